//! Takes the wanted file out of a zip or a gzip, into a temporary folder.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use zip::ZipArchive;

use super::files::{Source, check_size, extension, file_name, unreadable};
use super::format::Format;
use super::formats::{LAYER_EXTENSIONS, MATRIX_EXTENSIONS, TABLE_EXTENSIONS};
use super::layer::Wanted;
use super::shapefile;
use crate::error::{Error, Result, bail, error};
use crate::limits;
use crate::progress::Progress;
use crate::words::{at_most, suggestion};

/// A zip in a zip is common, and one that holds itself must end.
const DEEPEST: usize = 3;

/// A file that is ready to be read.
pub struct Unpacked {
    pub source: Source,
    pub format: Format,
    /// What could have been taken from a zip, with the one that was first.
    pub members: Vec<String>,
    /// Those are shapefiles, which are chosen as the layers of one file are.
    pub has_layers: bool,
    folders: Vec<TempDir>,
}

/// What to take from a zip.
#[derive(Clone, Copy)]
pub struct Choice<'a> {
    pub member: Option<&'a str>,
    /// `None` if a table is wanted.
    pub layer: Option<Wanted<'a>>,
}

struct Entry {
    index: usize,
    name: String,
    size: u64,
}

fn unzippable(problem: zip::result::ZipError) -> Error {
    error!("it cannot be unzipped ({problem}).")
}

impl Unpacked {
    pub fn new(source: &Source, choice: Choice, progress: &Progress) -> Result<Self> {
        let format = Format::of(source)?;
        let mut file =
            Self { source: source.clone(), format, members: Vec::new(), has_layers: false, folders: Vec::new() };
        for _ in 0..DEEPEST {
            file.unpack(choice, progress).map_err(|problem| problem.within(source.name()))?;
        }
        Ok(file)
    }

    /// Says which member was taken, if there was a choice that the user did not make.
    pub fn guess(&self, reading: &super::reading::Reading) -> Option<String> {
        (self.members.len() > 1 && reading.member.is_none()).then(|| format!("{} taken from the zip", self.members[0]))
    }

    fn unpack(&mut self, choice: Choice, progress: &Progress) -> Result<()> {
        if !self.format.needs_path() || self.source.path.is_dir() {
            return Ok(());
        }
        let (opened, mut room) = (self.source.open()?, limits::UNZIPPED_BYTES);
        if opened.is_gzipped {
            let name = self.source.name();
            let path = self.new_folder()?.join(name.strip_suffix(".gz").unwrap_or(&name));
            copy(opened.contents, &path, &mut room, progress)?;
            self.source = Source::on_disk(path);
        } else if self.format == Format::Zip {
            let mut zip = ZipArchive::new(File::open(&self.source.path).map_err(unreadable)?).map_err(unzippable)?;
            let entries = entries(&mut zip)?;
            if entries.iter().any(|entry| ["[Content_Types].xml", "mimetype"].contains(&entry.name.as_str())) {
                self.format = Format::Workbook;
                return Ok(());
            }
            let member = self.choose(&mut zip, &entries, choice)?;
            let (folder, is_geodatabase) = (self.new_folder()?, extension(Path::new(&member)) == "gdb");
            // Only the last part of a name is used, so that nothing lands outside the folder.
            let (path, stem) = (folder.join(last_part(&member)), without_extension(&member).to_lowercase());
            if is_geodatabase {
                std::fs::create_dir(&path).map_err(unreadable)?;
            }
            let is_alone = ["csv", "txt", "tsv", "xlsx", "zip", "gz"].contains(&extension(&path).as_str());
            for entry in &entries {
                let to = match () {
                    () if is_geodatabase && entry.name.starts_with(&format!("{member}/")) => &path,
                    () if entry.name == member
                        || (!is_alone && without_extension(&entry.name).to_lowercase() == stem) =>
                    {
                        &folder
                    }
                    () => continue,
                };
                check_size(entry.size, limits::UNZIPPED_BYTES)?;
                copy(
                    zip.by_index(entry.index).map_err(unzippable)?,
                    &to.join(last_part(&entry.name)),
                    &mut room,
                    progress,
                )?;
            }
            self.source = Source::on_disk(path);
            self.format = Format::of(&self.source)?;
        }
        Ok(())
    }

    fn new_folder(&mut self) -> Result<PathBuf> {
        let folder = tempfile::tempdir()
            .map_err(|problem| error!("there is no temporary folder to unpack it in: {problem}."))?;
        let path = folder.path().to_owned();
        self.folders.push(folder);
        Ok(path)
    }

    /// The member that is asked for, or else the largest of the wanted kind.
    fn choose(&mut self, zip: &mut ZipArchive<File>, entries: &[Entry], choice: Choice) -> Result<String> {
        let shapefiles: Vec<&Entry> =
            entries.iter().filter(|entry| extension(Path::new(&entry.name)) == "shp").collect();
        if let Some(wanted) = choice.layer.filter(|_| !shapefiles.is_empty() && choice.member.is_none()) {
            let mut described = |entry: &&Entry| {
                let mut header = Vec::new();
                zip.by_index(entry.index)
                    .map_err(unzippable)?
                    .take(100)
                    .read_to_end(&mut header)
                    .map_err(unreadable)?;
                Ok((without_extension(&entry.name).to_owned(), shapefile::holds(&header)))
            };
            (self.members, self.has_layers) =
                (wanted.choose(shapefiles.iter().map(&mut described).collect::<Result<_>>()?)?, true);
            let chosen = shapefiles.iter().find(|entry| without_extension(&entry.name) == self.members[0]);
            return Ok(chosen.map(|entry| entry.name.clone()).unwrap_or_default());
        }
        let member_of =
            |entry: &Entry| entry.name.find(".gdb/").map_or(entry.name.as_str(), |at| &entry.name[..at + 4]).to_owned();
        let rank = |name: &str| {
            let kind = Source::on_disk(name).extension();
            let is_layer = LAYER_EXTENSIONS.contains(&kind.as_str());
            let is_readable =
                is_layer || TABLE_EXTENSIONS.contains(&kind.as_str()) || MATRIX_EXTENSIONS.contains(&kind.as_str());
            let is_about_data =
                ["readme", "metadata", "notes", "licen"].iter().any(|word| name.to_lowercase().contains(word));
            is_readable.then_some((is_about_data, is_layer != choice.layer.is_some(), kind == "txt"))
        };
        let mut ranked: Vec<_> = entries
            .iter()
            .filter_map(|entry| Some((rank(&member_of(entry))?, std::cmp::Reverse(entry.size), member_of(entry))))
            .collect();
        ranked.sort();
        let mut names: indexmap::IndexSet<String> = ranked.into_iter().map(|(.., name)| name).collect();
        if let Some(wanted) = choice.member.filter(|_| self.members.is_empty()) {
            let Some(index) = names.get_index_of(wanted) else {
                bail!("it holds no \"{wanted}\". {}", suggestion(wanted, names.iter().map(String::as_str)));
            };
            names.move_index(index, 0);
        }
        let Some(member) = names.first().cloned() else {
            bail!("it holds no table or map layer, only {}.", at_most(5, entries.iter().map(|entry| &entry.name)));
        };
        if self.members.is_empty() {
            self.members = names.into_iter().collect();
        }
        Ok(member)
    }
}

fn entries(zip: &mut ZipArchive<File>) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for index in 0..zip.len() {
        let name = zip.name_for_index(index).and_then(Result::ok).unwrap_or_default().replace('\\', "/");
        // macOS adds a "._" twin of every file.
        if !name.ends_with('/') && !last_part(&name).starts_with('.') {
            entries.push(Entry { index, name, size: zip.by_index_raw(index).map_err(unzippable)?.size() });
        }
    }
    Ok(entries)
}

fn last_part(name: &str) -> String {
    file_name(Path::new(name.rsplit(['/', ':']).next().unwrap_or_default()))
}

fn without_extension(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

/// `room` is what may still be unpacked.
fn copy(mut contents: impl Read, path: &Path, room: &mut u64, progress: &Progress) -> Result<()> {
    let mut file = File::create(path).map_err(unreadable)?;
    loop {
        progress.check()?;
        match std::io::copy(&mut (&mut contents).take(8 << 20), &mut file).map_err(unreadable)? {
            0 => return Ok(()),
            copied if copied > *room => return check_size(u64::MAX, limits::UNZIPPED_BYTES),
            copied => *room -= copied,
        }
    }
}
