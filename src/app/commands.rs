//! Everything that a view can ask for.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use super::dialogs::import::{Draft, Purpose};
use super::opening::Opening;
use super::session::history::Snapshot;
use super::session::{Controls, Edit};
use super::{Action, Export, Preferences};
use crate::index::ZoneIndex;
use crate::io::files::{extension, file_name};
use crate::io::formats::{LAYER_EXTENSIONS, MATRIX_EXTENSIONS, TABLE_EXTENSIONS};
use crate::io::sheet::Sheet;
use crate::map::chart::Chart;
use crate::progress::Progress;
use crate::study::{MapSpec, Step};
use crate::workflow::NestWish;

pub enum Command {
    Do(Action),
    Edit(Edit),
    Run(Task),
    Show(Box<MapSpec>),
    /// Longitude, latitude and zoom level.
    Look([f64; 3]),
    GoTo(Step),
    Select(BTreeSet<ZoneIndex>),
    Hover(Option<ZoneIndex>),
    /// A finished click, brush stroke or lasso. `is_reversed` erases or deselects.
    Stroke {
        zones: Vec<ZoneIndex>,
        is_reversed: bool,
    },
    Control(Box<Controls>),
    /// Shows this attribute in place of the map, while it is pointed at in a list.
    Preview(Option<String>),
    /// Adds the starting model, and fits it.
    Propose,
    /// Opens the dialog that lays a chart out.
    ExportChart(Box<Chart>),
    CopyChart(Box<Chart>),
    /// To the clipboard, as a picture.
    Copy(Box<Export>),
    /// Goes to this stop of the tour, or ends it.
    Tour(Option<usize>),
    /// A file that was dropped, named at start, or opened recently.
    Open(PathBuf),
    Pick(FileUse),
    Picked(FileUse, PathBuf),
    /// Reopens an import on a file that the study already has.
    Revise(Box<Draft>),
    FinishImport,
    /// Starts a new study on a zoning that has been read.
    Begin(Snapshot),
    /// Saves, and then goes on with the command, if there is one.
    Save {
        overwrite: bool,
        then: Option<Box<Command>>,
    },
    /// Goes on with a command although it drops unsaved work.
    Discard(Box<Command>),
    Restore(usize),
    DiscardAbandoned(usize),
    Prefer(Preferences),
    Cancel(Arc<Progress>),
    /// Starts again whatever was cancelled.
    Retry,
}

#[derive(Clone, Debug)]
pub enum Task {
    /// The present model.
    Estimate,
    EstimateOther(String),
    CompareAll {
        with_dscl: bool,
        with_mixed: bool,
        with_validation: bool,
    },
    Validate {
        folds: Option<usize>,
    },
    ValidateOnZones {
        folds: Option<usize>,
    },
    Profile,
    ClassCounts {
        most: usize,
    },
    ExpectedTastes,
    Groups {
        by: String,
    },
    Select {
        random: bool,
    },
    Thresholds {
        cutoff: String,
        candidates: Vec<f64>,
    },
    Hausman {
        as_homes: bool,
        as_workplaces: bool,
    },
    SuggestNests(NestWish),
    AgainstChance,
}

/// What a file is wanted for.
pub enum FileUse {
    Study,
    Import(Purpose),
    Locate(PathBuf, Option<Box<Opening>>),
    SaveAs(Option<Box<Command>>),
    /// With the extension of its format.
    Figure(Box<Export>, &'static str),
    Overlay,
    Table(Sheet),
    Report,
    Borders,
}

impl FileUse {
    pub fn title(&self) -> String {
        match self {
            Self::Study => "Open a study".into(),
            Self::Import(purpose) => format!("Choose {}", purpose.noun()),
            Self::Locate(missing, _) => format!("Locate {}", file_name(missing)),
            Self::SaveAs(_) => "Save the study".into(),
            Self::Figure(export, _) => export.heading().into(),
            Self::Overlay => "Choose a layer of roads, rail, water or places".into(),
            Self::Table(_) => "Export the table".into(),
            Self::Report => "Export a report".into(),
            Self::Borders => "Export the borders".into(),
        }
    }

    /// Empty for any.
    pub fn extensions(&self) -> Vec<&'static str> {
        match self {
            Self::Study | Self::SaveAs(_) => vec!["toml"],
            Self::Import(Purpose::Zoning | Purpose::Points) => [&LAYER_EXTENSIONS[..], &TABLE_EXTENSIONS].concat(),
            Self::Import(Purpose::Matrix) => [&TABLE_EXTENSIONS[..], &MATRIX_EXTENSIONS].concat(),
            Self::Import(_) => TABLE_EXTENSIONS.into(),
            Self::Locate(..) => Vec::new(),
            Self::Figure(_, extension) => vec![extension],
            Self::Overlay => LAYER_EXTENSIONS.into(),
            Self::Table(_) => vec!["xlsx", "csv"],
            Self::Report => vec!["html"],
            Self::Borders => vec!["csv", "gal", "gwt"],
        }
    }

    /// The name to propose, for a file that will be written.
    pub fn proposed_name(&self) -> Option<String> {
        let stem = match self {
            Self::Study | Self::Import(_) | Self::Overlay | Self::Locate(..) => return None,
            Self::SaveAs(_) => "study",
            Self::Figure(export, _) => {
                export.page.title.as_deref().filter(|title| title.contains(char::is_alphanumeric)).unwrap_or("figure")
            }
            Self::Table(sheet) => &sheet.name,
            Self::Report => "report",
            Self::Borders => "borders",
        };
        let words: Vec<&str> =
            stem.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).take(8).collect();
        Some(format!("{}.{}", words.join("-").to_lowercase(), self.extensions()[0]))
    }

    /// A file to be written gets one of its extensions, if it has none of them.
    pub fn completed(&self, mut path: PathBuf) -> PathBuf {
        if self.proposed_name().is_some() && !self.extensions().contains(&extension(&path).as_str()) {
            path.add_extension(self.extensions()[0]);
        }
        path
    }
}
