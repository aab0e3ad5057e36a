//! What the user has chosen for the program, as opposed to a study.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::io::files::write_atomically;
use crate::map::tiles::OPENSTREETMAP;

const FILE: &str = "preferences.json";
const MOST_RECENT: usize = 8;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    pub theme: ThemeChoice,
    pub recent: Vec<PathBuf>,
    /// It is kept here and not in the study, so that a colleague's study never turns the network on.
    pub basemap: Basemap,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ThemeChoice {
    #[default]
    Light,
    Dark,
    System,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Basemap {
    pub is_on: bool,
    pub is_custom: bool,
    pub address: String,
    pub credit: String,
}

impl Basemap {
    /// The tiles' address and credit, if the basemap is on.
    pub fn source(&self) -> Option<(&str, &str)> {
        self.is_on.then_some(if self.is_custom { (&self.address, &self.credit) } else { (OPENSTREETMAP, "") })
    }
}

impl Preferences {
    pub(super) fn read(home: &Path) -> Self {
        std::fs::read(home.join(FILE)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default()
    }

    /// Losing a preference is not worth an interruption, so failures pass in silence.
    pub(super) fn write(&self, home: &Path) {
        if let (Ok(()), Ok(bytes)) = (std::fs::create_dir_all(home), serde_json::to_vec_pretty(self)) {
            let _ = write_atomically(&home.join(FILE), &bytes);
        }
    }

    pub(super) fn remember(&mut self, study: &Path) {
        self.recent.retain(|path| path != study);
        self.recent.insert(0, study.to_owned());
        self.recent.truncate(MOST_RECENT);
    }
}
