//! Asking for a file: with the system's dialog, or with our own where the system has none.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::export::Export;
use super::import::Purpose;
use super::{App, Command, Dialog, Opening};
use crate::error::Result;
use crate::io::files::{Folder, extension, file_name, folder_of, write_atomically};
use crate::io::formats::{LAYER_EXTENSIONS, TABLE_EXTENSIONS, write_sheet};
use crate::io::sheet::Sheet;
use crate::map::{Scatter, export_data};
use crate::progress::Progress;
use crate::report::html_report;

/// Nobody cancels a dialog this fast, so a refusal this soon means that none was shown.
const NO_DIALOG: Duration = Duration::from_millis(700);
const MOST_ENTRIES: usize = 3000;

/// What a file is wanted for.
pub enum FileUse {
    Study,
    Import(Purpose),
    Locate(PathBuf, Option<Box<Opening>>),
    SaveAs(Option<Box<Command>>),
    /// With the extension of its format.
    Map(Box<Export>, &'static str),
    Plot(Box<Scatter>, &'static str),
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
            Self::Map(..) => "Export the map".into(),
            Self::Plot(..) => "Export the plot".into(),
            Self::Table(_) => "Export the table".into(),
            Self::Report => "Export a report".into(),
            Self::Borders => "Export the borders".into(),
        }
    }

    /// Empty for any.
    pub fn extensions(&self) -> Vec<&'static str> {
        match self {
            Self::Study | Self::SaveAs(_) => vec!["toml"],
            Self::Import(Purpose::Zoning) => LAYER_EXTENSIONS.into(),
            Self::Import(Purpose::Points) => [&LAYER_EXTENSIONS[..], &TABLE_EXTENSIONS].concat(),
            Self::Import(Purpose::Matrix) => [&TABLE_EXTENSIONS[..], &["omx", "gal", "gwt"]].concat(),
            Self::Import(_) => TABLE_EXTENSIONS.into(),
            Self::Locate(..) => Vec::new(),
            Self::Map(_, extension) | Self::Plot(_, extension) => vec![extension],
            Self::Table(_) => vec!["xlsx", "csv"],
            Self::Report => vec!["html"],
            Self::Borders => vec!["csv", "gal", "gwt"],
        }
    }

    /// The name to propose, for a file that will be written.
    pub fn proposed_name(&self) -> Option<String> {
        let stem = match self {
            Self::Study | Self::Import(_) | Self::Locate(..) => return None,
            Self::SaveAs(_) => "study",
            Self::Map(export, _) => &export.shown.map.title,
            Self::Plot(plot, _) => &plot.title,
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

/// Our own file dialog.
pub struct Browser {
    pub file_use: FileUse,
    pub folder: PathBuf,
    /// Folders first, each marked as such.
    pub entries: Vec<(bool, String)>,
    /// A name in the folder, or a whole path.
    pub name: String,
}

impl Browser {
    fn new(file_use: FileUse, folder: &Path) -> Self {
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

impl App {
    fn usual_folder(&self) -> PathBuf {
        let of_study = self.session.as_ref().and_then(|session| match (&session.origin.path, &session.study.folder) {
            (Some(path), _) => Some(folder_of(path).to_owned()),
            (None, Folder::Disk(folder)) => Some(folder.clone()),
            (None, Folder::Embedded(_)) => None,
        });
        of_study
            .or(self.preferences.recent.first().map(|path| folder_of(path).to_owned()))
            .unwrap_or_else(|| std::env::current_dir().unwrap_or_default())
    }

    pub(super) fn pick(&mut self, file_use: FileUse) {
        let folder = self.usual_folder();
        if !self.uses_system_dialogs {
            return self.dialog = Some(Dialog::Browser(Box::new(Browser::new(file_use, &folder))));
        }
        let mut dialog = rfd::AsyncFileDialog::new().set_title(file_use.title()).set_directory(&folder);
        let extensions: Vec<String> = file_use
            .extensions()
            .iter()
            .flat_map(|extension| [(*extension).to_owned(), extension.to_uppercase()])
            .collect();
        if !extensions.is_empty() {
            dialog = dialog.add_filter(file_use.extensions().join(", "), &extensions);
        }
        // The dialog is made on this thread, as macOS requires, and waited for on another.
        let (answer, asked): (std::pin::Pin<Box<dyn Future<Output = _> + Send>>, _) = match file_use.proposed_name() {
            Some(name) => (Box::pin(dialog.set_file_name(name).save_file()), Instant::now()),
            None => (Box::pin(dialog.pick_file()), Instant::now()),
        };
        self.jobs.start("", move |_, outbox| {
            match pollster::block_on(answer).map(|file| file.path().to_owned()) {
                // The system has not asked about replacing a file whose extension we add, so our own dialog does.
                Some(path) if file_use.completed(path.clone()) != path && file_use.completed(path.clone()).exists() => {
                    let browser = Browser { name: file_name(&path), ..Browser::new(file_use, folder_of(&path)) };
                    outbox.send(|app| app.dialog = Some(Dialog::Browser(Box::new(browser))));
                }
                Some(path) => outbox.send(move |app| app.apply(Command::Picked(file_use, path))),
                None if asked.elapsed() < NO_DIALOG => outbox.send(|app| {
                    app.uses_system_dialogs = false;
                    app.pick(file_use);
                }),
                None => {}
            }
            Ok(())
        });
    }

    pub(super) fn use_file(&mut self, file_use: FileUse, path: PathBuf) {
        let path = file_use.completed(path);
        let open = self.session.as_ref().map(|session| (session.snapshot(), session.view.map.model.clone()));
        match (file_use, open) {
            (FileUse::Study, _) => self.open_any(path),
            (FileUse::Import(purpose), _) => self.import(path, Some(purpose)),
            (FileUse::Locate(missing, opening), _) => self.locate(missing, opening, path),
            (FileUse::SaveAs(then), _) => self.save(Some(path), true, then),
            (FileUse::Table(sheet), _) => self.write(path, move |path, _| write_sheet(&sheet, path).map(|()| None)),
            (FileUse::Plot(plot, _), _) => self.write(path, move |path, progress| plot.export(path, progress)),
            (FileUse::Map(export, _), Some((open, _))) => self.write(path, move |path, progress| {
                if crate::map::is_picture(path) {
                    export.write_picture(&open.atlas, path, progress)
                } else {
                    export_data(&export.shown.theme, &open.study, path).map(|()| None)
                }
            }),
            (FileUse::Report, Some((open, model))) => self.write(path, move |path, progress| {
                write_atomically(path, html_report(&open.study, &open.atlas, model.as_deref(), progress)?.as_bytes())
                    .map(|()| None)
            }),
            (FileUse::Borders, Some((open, _))) => {
                self.write(path, move |path, _| open.study.export_borders(path).map(|()| None))
            }
            (_, None) => {}
        }
    }

    /// `work` may return a warning.
    fn write(&mut self, path: PathBuf, work: impl FnOnce(&Path, &Progress) -> Result<Option<String>> + Send + 'static) {
        self.jobs.start(format!("Exporting {}", file_name(&path)), move |progress, outbox| {
            let warning = work(&path, progress)?;
            outbox.send(move |app| {
                app.tell(format!("Exported {}", path.display()));
                warning.into_iter().for_each(|warning| app.fail(crate::Error::new(warning)));
            });
            Ok(())
        });
    }
}
