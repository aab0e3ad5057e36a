//! A study that is about to be opened.

use std::path::PathBuf;
use std::sync::Arc;

use crate::error::Result;
use crate::io::files::Folder;
use crate::study::{Origin, Results, StudyFile};

#[derive(Clone)]
pub struct Opening {
    pub(super) file: StudyFile,
    pub(super) origin: Origin,
    pub(super) folder: Folder,
    /// In place of those saved beside it.
    pub(super) results: Option<Arc<Results>>,
    pub(super) is_unsaved: bool,
    pub(super) with_tour: bool,
    pub(super) recovered_from: Option<PathBuf>,
}

impl Opening {
    pub(super) fn new((file, origin): (StudyFile, Origin), folder: Folder) -> Self {
        Self { file, origin, folder, results: None, is_unsaved: false, with_tour: false, recovered_from: None }
    }

    pub(super) fn sample() -> Result<Self> {
        Ok(Self::new(crate::sample::file()?, Folder::Embedded(crate::sample::FILES)))
    }
}
