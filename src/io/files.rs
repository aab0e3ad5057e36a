//! Where a study's files are, and how a file is replaced without ever being half written.

use std::io::{BufRead, BufReader, ErrorKind, Read, Seek, Write};
use std::path::{Component, Path, PathBuf};

use crate::error::{Cause, Error, Result, bail, error};
use crate::limits;
use crate::progress::Progress;

const GZIP_SIGNATURE: &[u8] = b"\x1f\x8b";

pub type EmbeddedFiles = &'static [(&'static str, &'static [u8])];

/// What relative paths are relative to.
#[derive(Clone, Debug, PartialEq)]
pub enum Folder {
    Disk(PathBuf),
    /// Files inside the program. Absolute paths still lead to the disk.
    Embedded(EmbeddedFiles),
}

/// A file that may or may not exist.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    pub path: PathBuf,
    embedded: Option<EmbeddedFiles>,
}

/// A file's contents, unpacked as they are read if it is gzipped.
pub struct Opened {
    pub contents: Box<dyn Read>,
    pub is_gzipped: bool,
    pub position: Position,
}

/// How far a file has been read.
#[derive(Default)]
pub struct Position {
    /// Shares its offset with the handle that reads.
    file: Option<std::fs::File>,
    size: u64,
}

impl Position {
    pub fn report(&self, progress: &Progress) {
        let offset = self.file.as_ref().and_then(|mut file| file.stream_position().ok());
        progress.fraction(offset.unwrap_or_default() as usize, self.size as usize);
    }
}

impl Default for Folder {
    fn default() -> Self {
        Self::Disk(PathBuf::new())
    }
}

impl Folder {
    /// Backslashes and the case of the name are forgiven, since a study may have been written on Windows.
    pub fn source(&self, written: &str) -> Source {
        match self {
            Self::Embedded(files) if Path::new(written).is_relative() => {
                Source { path: written.into(), embedded: Some(files) }
            }
            Self::Embedded(_) => Source::on_disk(written),
            Self::Disk(folder) if folder.join(written).exists() => Source::on_disk(folder.join(written)),
            Self::Disk(folder) => {
                let path = folder.join(written.replace('\\', "/"));
                Source::on_disk(in_any_case(&path).unwrap_or(path))
            }
        }
    }
}

impl Source {
    pub fn on_disk(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), embedded: None }
    }

    pub fn name(&self) -> String {
        file_name(&self.path)
    }

    /// That of "flows.csv.gz" is "csv".
    pub fn extension(&self) -> String {
        match extension(&self.path) {
            outer if outer == "gz" => extension(&self.path.with_extension("")),
            outer => outer,
        }
    }

    pub fn open(&self) -> Result<Opened> {
        if let Some(files) = self.embedded {
            let found = files.iter().find(|(name, _)| Path::new(name) == self.path);
            let (_, bytes) = found.ok_or_else(|| self.unreadable(&ErrorKind::NotFound.into()))?;
            return Ok(Opened { contents: Box::new(*bytes), is_gzipped: false, position: Position::default() });
        }
        let file = std::fs::File::open(&self.path).map_err(|problem| self.unreadable(&problem))?;
        let position =
            Position { file: file.try_clone().ok(), size: file.metadata().map_or(0, |metadata| metadata.len()) };
        let mut raw = BufReader::new(file);
        let is_gzipped = raw.fill_buf().map_err(|problem| self.unreadable(&problem))?.starts_with(GZIP_SIGNATURE);
        let contents: Box<dyn Read> =
            if is_gzipped { Box::new(flate2::bufread::MultiGzDecoder::new(raw)) } else { Box::new(raw) };
        Ok(Opened { contents, is_gzipped, position })
    }

    pub fn read(&self) -> Result<Vec<u8>> {
        let Opened { contents, position, .. } = self.open()?;
        crate::memory::require(2 * position.size.min(limits::FILE_BYTES) as usize, || {
            format!("reading {}", self.name())
        })?;
        read_at_most(contents, position.size, limits::FILE_BYTES).map_err(|problem| problem.within(self.name()))
    }

    pub fn first_bytes(&self, count: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.open()?
            .contents
            .take(count)
            .read_to_end(&mut bytes)
            .map_err(|problem| unreadable(problem).within(self.name()))?;
        Ok(bytes)
    }

    /// The file beside this one with another extension, in any case.
    pub fn companion(&self, extension: &str) -> Option<Self> {
        let path = self.path.with_extension(extension);
        let path = match self.embedded {
            Some(files) => files.iter().any(|(name, _)| Path::new(name) == path).then_some(path)?,
            None if path.is_file() => path,
            None => in_any_case(&path)?,
        };
        Some(Self { path, embedded: self.embedded })
    }

    /// For readers that open the file themselves.
    pub fn existing_path(&self) -> Result<&Path> {
        std::fs::metadata(&self.path).map(|_| self.path.as_path()).map_err(|problem| self.unreadable(&problem))
    }

    fn unreadable(&self, problem: &std::io::Error) -> Error {
        if problem.kind() == ErrorKind::NotFound {
            return error!(
                "{} was not found. Put it back, or point the study to where it is now.",
                self.path.display()
            )
            .because(Cause::MissingFile(self.path.clone()));
        }
        if is_held_open(problem) {
            return error!("{} cannot be read, as {HELD_OPEN}", self.path.display());
        }
        error!("{} cannot be read: {problem}.", self.path.display())
    }
}

/// Reads to the end, unless the `declared` or the real size is past `limit`.
pub fn read_at_most(reader: impl Read, declared: u64, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if declared <= limit {
        bytes.try_reserve_exact(declared as usize).map_err(|_| error!("there is not enough memory to read it."))?;
        reader.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    }
    check_size(declared.max(bytes.len() as u64), limit).map(|()| bytes)
}

pub fn check_size(size: u64, limit: u64) -> Result<()> {
    if size > limit {
        bail!(
            "it is larger than the limit of {} MB. Keep only the rows and columns that the study needs.",
            limit >> 20
        );
    }
    Ok(())
}

pub fn unreadable(problem: std::io::Error) -> Error {
    match problem.kind() {
        ErrorKind::UnexpectedEof | ErrorKind::InvalidInput | ErrorKind::InvalidData => {
            error!("it is damaged or cut short ({problem}). Download it again.")
        }
        _ if is_held_open(&problem) => error!("{HELD_OPEN}"),
        _ => error!("it cannot be read: {problem}."),
    }
}

/// The folder for preferences, recovery files and tiles.
pub fn program_home() -> Option<PathBuf> {
    let usual = || Some(directories::ProjectDirs::from("", "", "zonechoice")?.data_local_dir().to_owned());
    // Absolute, because a file dialog on Windows changes the current folder and drive.
    std::env::var_os("ZONECHOICE_HOME").and_then(|folder| std::path::absolute(folder).ok()).or_else(usual)
}

fn in_any_case(path: &Path) -> Option<PathBuf> {
    let wanted = path.file_name()?.to_string_lossy().to_lowercase();
    let entries = std::fs::read_dir(folder_of(path)).ok()?.flatten();
    entries.filter(|entry| entry.file_name().to_string_lossy().to_lowercase() == wanted).map(|entry| entry.path()).min()
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// In lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// `path` as seen from `folder`, with forward slashes. It stays absolute if the two share only the root.
pub fn relative_path(path: &Path, folder: &Path) -> String {
    let resolved =
        |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.to_owned());
    let (whole, folder) = (resolved(folder_of(path)).join(file_name(path)), resolved(folder));
    let common = whole.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    if !folder.components().take(common).any(|part| matches!(part, Component::Normal(_))) {
        return std::path::absolute(path).unwrap_or(whole).to_string_lossy().into_owned();
    }
    let up = folder.components().skip(common).map(|_| "..".into());
    up.chain(whole.components().skip(common).map(|part| part.as_os_str().to_string_lossy()))
        .collect::<Vec<_>>()
        .join("/")
}

/// New contents for a file, safely on the disk beside it but not yet in its place.
pub struct Staged {
    file: tempfile::NamedTempFile,
    target: PathBuf,
}

impl Staged {
    pub fn new(path: &Path, bytes: &[u8]) -> Result<Self> {
        Self::filled(path, |file| file.write_all(bytes))
    }

    fn filled(path: &Path, fill: impl FnOnce(&mut std::fs::File) -> std::io::Result<()>) -> Result<Self> {
        // Replace what a link points to, not the link.
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let stage = || {
            let existing = std::fs::metadata(&target).ok().map(|metadata| metadata.permissions());
            if existing.as_ref().is_some_and(std::fs::Permissions::readonly) {
                return Err(std::io::Error::new(ErrorKind::PermissionDenied, "it is read-only"));
            }
            // Created like any file, so that a new one gets the usual permissions and not a temporary file's.
            let mut file = tempfile::Builder::new()
                .prefix(".zonechoice-")
                .make_in(folder_of(&target), |path| std::fs::File::create_new(path))?;
            if let Some(permissions) = existing {
                file.as_file().set_permissions(permissions)?;
            }
            fill(file.as_file_mut())?;
            file.as_file().sync_all()?;
            Ok(file)
        };
        Ok(Self { file: stage().map_err(|problem| unwritable(path, &problem))?, target })
    }

    pub fn commit(self) -> Result<()> {
        self.file.persist(&self.target).map(drop).map_err(|failure| {
            // Windows only denies a replacement. It tells the reason to one who opens the file.
            let reason = std::fs::File::options().write(true).open(&self.target).err().filter(is_held_open);
            unwritable(&self.target, &reason.unwrap_or(failure.error))
        })
    }
}

/// Replaces the file in one step: whatever happens, it holds either all the old bytes or all the new.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    Staged::new(path, bytes)?.commit()
}

fn unwritable(path: &Path, problem: &std::io::Error) -> Error {
    let why = match problem.kind() {
        _ if is_held_open(problem) => HELD_OPEN.to_owned(),
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
            format!("{problem}. Choose another place, or free some space.")
        }
        _ => format!("{problem}. Choose another place."),
    };
    error!("{} could not be written, and is unchanged: {why}", path.display())
}

const HELD_OPEN: &str = "it is open in another program, such as Excel or a GIS. Close it there, and try again.";

fn is_held_open(problem: &std::io::Error) -> bool {
    const SHARING_VIOLATION: i32 = 32;
    const LOCK_VIOLATION: i32 = 33;
    const USER_MAPPED_FILE: i32 = 1224;
    cfg!(windows) && matches!(problem.raw_os_error(), Some(SHARING_VIOLATION | LOCK_VIOLATION | USER_MAPPED_FILE))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disk_that_fills_midway_leaves_the_old_file_and_no_litter() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("study.toml");
        write_atomically(&path, b"old").unwrap();
        let failed = Staged::filled(&path, |file| file.write_all(b"ne").and(Err(ErrorKind::StorageFull.into())));
        assert!(failed.err().unwrap().to_string().contains("study.toml could not be written"));
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    #[cfg(windows)]
    fn a_file_that_another_program_holds_is_said_to_be_open() {
        use std::os::windows::fs::OpenOptionsExt;
        const SHARE_READ: u32 = 1;
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.csv");
        write_atomically(&path, b"old").unwrap();
        let hold = |sharing| std::fs::File::options().write(true).share_mode(sharing).open(&path).unwrap();
        let as_excel_does = hold(SHARE_READ);
        assert!(write_atomically(&path, b"new").unwrap_err().to_string().contains("open in another program"));
        assert_eq!(Source::on_disk(&path).read().unwrap(), b"old");
        drop(as_excel_does);
        let _alone = hold(0);
        assert!(Source::on_disk(&path).read().unwrap_err().to_string().contains("open in another program"));
    }

    #[test]
    fn paths_written_on_windows_are_found() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir(folder.path().join("data")).unwrap();
        std::fs::write(folder.path().join("data/Zones.CSV"), "x").unwrap();
        assert_eq!(Folder::Disk(folder.path().into()).source("data\\zones.csv").read().unwrap(), b"x");
        assert_eq!(relative_path(&folder.path().join("a.csv"), &folder.path().join("data")), "../a.csv");
    }
}
