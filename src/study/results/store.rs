//! Opening and saving a study, with its results in a file beside it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::saved::Results;
use crate::error::{Cause, Result, bail, error};
use crate::io::files::{self, Folder, Source, Staged};
use crate::io::text;
use crate::limits;
use crate::progress::Progress;
use crate::study::Study;
use crate::study::file::spec::StudyFile;

/// A study's file as it was last read or written.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Origin {
    /// `None` until it has been saved.
    pub path: Option<PathBuf>,
    pub text: String,
}

pub fn results_path(study: &Path) -> PathBuf {
    study.with_extension("results.json")
}

fn read_text(path: &Path) -> Result<String> {
    let bytes = Source::on_disk(path).read()?;
    if bytes.len() > limits::STUDY_BYTES {
        bail!("{} is larger than the limit of {} MB for a study file.", path.display(), limits::STUDY_BYTES >> 20);
    }
    // TOML does not allow the line ends of old Macs.
    let with_line_feeds = |text: String| if text.contains('\n') { text } else { text.replace('\r', "\n") };
    text::decode(&bytes, None).map(|(text, _)| with_line_feeds(text)).map_err(|problem| problem.within(path.display()))
}

impl Origin {
    pub fn read(path: &Path) -> Result<(StudyFile, Self)> {
        let text = read_text(path)?;
        let file = StudyFile::parse(&text).map_err(|problem| problem.within(files::file_name(path)))?;
        Ok((file, Self { path: Some(std::path::absolute(path).unwrap_or_else(|_| path.to_owned())), text }))
    }

    pub fn folder(&self) -> Folder {
        Folder::Disk(self.path.as_deref().map(files::folder_of).map(Path::to_owned).unwrap_or_default())
    }
}

impl Study {
    pub fn open(path: &Path, progress: &Progress) -> Result<(Self, Origin)> {
        let (file, origin) = Origin::read(path)?;
        Ok((Self::new(file, origin.folder(), progress)?.with_results_of(path), origin))
    }

    /// With the results that were saved beside the study at `path`.
    pub fn with_results_of(self, path: &Path) -> Self {
        Self { results: Arc::new(Results::read(&results_path(path))), ..self }
    }

    /// A path as this study should write it.
    pub fn written_path(&self, path: &Path) -> String {
        match &self.folder {
            Folder::Disk(folder) => files::relative_path(path, folder),
            Folder::Embedded(_) => {
                std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).to_string_lossy().into_owned()
            }
        }
    }

    /// Saves to `path`, keeping the comments of `origin`. If `path` is the origin's and someone else has changed it
    /// since, this refuses unless told to `overwrite`.
    pub fn save(&self, path: &Path, origin: &Origin, overwrite: bool) -> Result<Origin> {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        if !overwrite
            && origin.path.as_ref() == Some(&path)
            && path.exists()
            && read_text(&path).ok().as_ref() != Some(&origin.text)
        {
            return Err(error!("{} has been changed by someone else since it was opened.", files::file_name(&path))
                .because(Cause::ChangedOnDisk));
        }
        let (folder, mut file) = (files::folder_of(&path), (*self.file).clone());
        let mut staged = Vec::new();
        let data_folder = format!("{}_data", path.file_stem().unwrap_or_default().to_string_lossy());
        if let Folder::Embedded(embedded) = self.folder {
            std::fs::create_dir_all(folder.join(&data_folder))
                .map_err(|problem| error!("{} cannot be written to: {problem}.", folder.display()))?;
            // A copy that is already there may have been edited, and is the user's.
            for (name, bytes) in embedded
                .iter()
                .filter(|(name, _)| !name.ends_with(".toml") && !folder.join(&data_folder).join(name).exists())
            {
                staged.push(Staged::new(&folder.join(&data_folder).join(name), bytes)?);
            }
        }
        for written in file.paths_mut().filter(|_| self.folder != Folder::Disk(folder.to_owned())) {
            let is_embedded = matches!(self.folder, Folder::Embedded(_)) && Path::new(written).is_relative();
            *written = if is_embedded {
                format!("{data_folder}/{written}")
            } else {
                files::relative_path(&self.folder.source(written).path, folder)
            };
        }
        let text = file.to_text(&origin.text)?;
        let results = results_path(&path);
        if !self.results.models.is_empty() || results.exists() {
            if Results::read(&results).unreadable.is_some() {
                staged.push(Staged::new(&results.with_extension("json.bak"), &Source::on_disk(&results).read()?)?);
            }
            staged.push(Staged::new(&results, &self.results.to_json(&self.file)?)?);
        }
        // Nothing is replaced until everything is on the disk, and the study itself goes last.
        staged.push(Staged::new(&path, text.as_bytes())?);
        staged.into_iter().try_for_each(Staged::commit)?;
        Ok(Origin { path: Some(path), text })
    }
}
