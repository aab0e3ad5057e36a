//! Asking for a file: with the system's dialog, or with our own where the system has none.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::app::commands::{Command, FileUse};
use crate::app::dialogs::browser::Browser;
use crate::app::dialogs::export::Export;
use crate::app::jobs::Work;
use crate::app::session::Session;
use crate::app::state::{App, Dialog};
use crate::error::Result;
use crate::io::files::{Folder, file_name, folder_of, write_atomically};
use crate::io::formats::write_sheet;

use crate::messages::DataWarning;
use crate::progress::Progress;
use crate::report::html_report;
use crate::workflow;

/// Nobody cancels a dialog this fast, so a refusal this soon means that none was shown.
const NO_DIALOG: Duration = Duration::from_millis(700);

const COPIED_PIXELS: f64 = 2200.0;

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
        self.start(Work::Quiet, move |_, outbox| {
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
            (FileUse::Overlay, _) => self.add_overlay(path),
            (FileUse::Figure(export, _), Some((open, _))) => {
                let Some(layout) = self.session.as_ref().map(|session| export.layout(session)) else { return };
                self.write(path, move |path, progress| layout(progress)?.write(&open.study, path, progress))
            }
            (FileUse::Report, Some((open, model))) => self.write(path, move |path, progress| {
                write_atomically(path, html_report(&open.study, &open.atlas, model.as_deref(), progress)?.as_bytes())
                    .map(|()| None)
            }),
            (FileUse::Borders, Some((open, _))) => {
                self.write(path, move |path, _| workflow::export_borders(&open.study, path).map(|()| None))
            }
            (_, None) => {}
        }
    }

    pub(super) fn copy(&mut self, export: impl FnOnce(&Session) -> Export) {
        let Some(layout) = self.session.as_ref().map(|session| export(session).layout(session)) else { return };
        self.restart(Work::Exporting("a picture".to_owned()), move |progress, outbox| {
            let image = layout(progress)?.image(COPIED_PIXELS, progress)?;
            outbox.send(|app| {
                app.copied = Some(image);
                app.tell("Copied. Paste it into a document or a slide.");
            });
            Ok(())
        });
    }

    /// `work` may return a warning.
    fn write(
        &mut self,
        path: PathBuf,
        work: impl FnOnce(&Path, &Progress) -> Result<Option<DataWarning>> + Send + 'static,
    ) {
        self.start(Work::Exporting(file_name(&path)), move |progress, outbox| {
            let warning = work(&path, progress)?;
            outbox.send(move |app| {
                app.tell(format!("Exported {}", path.display()));
                warning.into_iter().for_each(|warning| app.fail(crate::Error::new(warning.to_string())));
            });
            Ok(())
        });
    }
}
