//! A study: its file, the data that the file names, and the results that have been worked out from them.

pub mod data;
pub mod file;
pub mod models;
pub mod results;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use crate::error::Result;
use crate::index::ZoneIndex;
use crate::io::files::Folder;
use crate::progress::Progress;

pub use data::choosers::Subset;
pub use data::guess;
pub use data::loaded::Data;
pub use data::mismatch::Mismatch;
pub use data::starting_model::{Part, Proposal, STARTING_MODEL};
pub use data::term_inputs::TermInputs;
pub use data::zone_tables::Join;
pub use file::bend::{Bend, BendForm};
pub use file::edits;
pub use file::family::Family;
pub use file::joins::*;
pub use file::overlay::*;
pub use file::scenario::*;
pub use file::spec::*;
pub use file::view::*;
pub use models::nests::Design;
pub use results::saved::{Outcome, Results};
pub use results::store::Origin;

/// Cheap to clone, so that undo and background jobs each hold their own.
#[derive(Clone)]
pub struct Study {
    pub file: Arc<StudyFile>,
    pub folder: Folder,
    pub data: Arc<Data>,
    pub results: Arc<Results>,
}

impl Study {
    /// Reads the zoning now, and the other data when they are first needed.
    pub fn new(file: StudyFile, folder: Folder, progress: &Progress) -> Result<Self> {
        let data = Arc::new(Data::load(&file, &folder, None, progress)?);
        Ok(Self { file: Arc::new(file), folder, data, results: Arc::default() })
    }

    /// Whether `file` names other data than this study has loaded.
    pub fn needs_reading(&self, file: &StudyFile) -> bool {
        (&file.zones, &file.choices, &file.matrices) != (&self.file.zones, &self.file.choices, &self.file.matrices)
    }

    /// The study with another file. Only data whose description changed are read again.
    pub fn with_file(&self, file: StudyFile, progress: &Progress) -> Result<Self> {
        let data = if self.needs_reading(&file) {
            Arc::new(Data::load(&file, &self.folder, Some(&self.data), progress)?)
        } else {
            self.data.clone()
        };
        Ok(Self { file: Arc::new(file), data, ..self.clone() })
    }

    pub fn zone_count(&self) -> usize {
        self.data.zones.len()
    }

    pub fn zones(&self) -> impl DoubleEndedIterator<Item = ZoneIndex> + ExactSizeIterator + Clone + use<> {
        ZoneIndex::all(self.zone_count())
    }

    pub fn zone_id(&self, zone: ZoneIndex) -> &str {
        &self.data.zones.ids[zone]
    }

    /// The zone's name if the study has a column for that, and otherwise its id.
    pub fn zone_name(&self, zone: ZoneIndex) -> &str {
        self.data
            .names
            .as_ref()
            .map(|names| names.cell(zone.0))
            .filter(|name| !name.is_empty())
            .unwrap_or(self.zone_id(zone))
    }
}
