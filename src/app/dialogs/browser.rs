//! Our own file dialog, for systems that have none.

use std::path::{Path, PathBuf};

use crate::app::commands::FileUse;
use crate::io::files::extension;

const MOST_ENTRIES: usize = 3000;

pub struct Browser {
    pub file_use: FileUse,
    pub folder: PathBuf,
    /// Folders first, each marked as such.
    pub entries: Vec<(bool, String)>,
    /// A name in the folder, or a whole path.
    pub name: String,
}

impl Browser {
    pub fn new(file_use: FileUse, folder: &Path) -> Self {
        let mut browser = Self {
            name: file_use.proposed_name().unwrap_or_default(),
            file_use,
            folder: PathBuf::new(),
            entries: Vec::new(),
        };
        browser.enter(folder);
        browser
    }

    pub fn enter(&mut self, folder: &Path) {
        let (extensions, listed) =
            (self.file_use.extensions(), std::fs::read_dir(folder).into_iter().flatten().flatten().take(MOST_ENTRIES));
        let entries = listed.map(|entry| (entry.path().is_dir(), entry.file_name().to_string_lossy().into_owned()));
        let is_wanted = |(is_folder, name): &(bool, String)| {
            !name.starts_with('.')
                && (*is_folder || extensions.is_empty() || extensions.contains(&extension(name.as_ref()).as_str()))
        };
        self.entries = entries.filter(is_wanted).collect();
        self.entries.sort_by_key(|(is_folder, name)| (!is_folder, name.to_lowercase()));
        self.folder = std::path::absolute(folder).unwrap_or_else(|_| folder.to_owned());
    }
}
