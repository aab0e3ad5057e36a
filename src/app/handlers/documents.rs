//! Opening, editing and saving the study, with whatever reads or writes files in the background.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::app::commands::{Command, FileUse};
use crate::app::dialogs::import::Purpose;
use crate::app::jobs::Work;
use crate::app::opening::Opening;
use crate::app::session::history::Snapshot;
use crate::app::session::{Edit, Session};
use crate::app::state::{App, Dialog, Failure};
use crate::error::{Error, Result, error};
use crate::io::files::{Folder, extension, file_name, folder_of, relative_path};
use crate::progress::Progress;
use crate::study::{Origin, OverlaySpec, Study, StudyFile, edits};
use crate::words::capitalised;

/// Points every path that led to `missing` at `found`. Other lost files are looked for beside it.
fn relocate(file: &mut StudyFile, folder: &Folder, missing: &Path, found: &Path) {
    for written in file.paths_mut() {
        let source = folder.source(written);
        let beside = folder_of(found).join(file_name(&source.path));
        let new = if source.path == missing {
            Some(found)
        } else {
            (source.companion(&source.extension()).is_none() && beside.exists()).then_some(beside.as_path())
        };
        if let Some(new) = new {
            *written = written_path(new, folder);
        }
    }
}

/// As a study in `folder` names the file.
fn written_path(path: &Path, folder: &Folder) -> String {
    if let Folder::Disk(folder) = folder { relative_path(path, folder) } else { path.to_string_lossy().into_owned() }
}

impl App {
    pub(super) fn set_session(&mut self, session: Option<Session>) {
        self.jobs.cancel(|_| true);
        self.autosave.clear();
        self.session = session;
    }

    pub(super) fn open_any(&mut self, path: PathBuf) {
        if extension(&path) == "toml" {
            self.open(move || Origin::read(&path).map(|read| Opening::new(read.clone(), read.1.folder())));
        } else {
            self.import(path, self.session.is_none().then_some(Purpose::Zoning));
        }
    }

    /// The open study stays until the new one has been read.
    pub(super) fn open(&mut self, describe: impl FnOnce() -> Result<Opening> + Send + 'static) {
        self.restart(Work::Opening, move |progress, outbox| {
            let opening = describe()?;
            let read = Study::new(opening.file.clone(), opening.folder.clone(), progress).and_then(|study| {
                let study = match (&opening.results, &opening.origin.path) {
                    (Some(results), _) => Study { results: results.clone(), ..study },
                    (None, Some(path)) => study.with_results_of(path),
                    (None, None) => study,
                };
                Snapshot::prepared(study, None, progress)
            });
            outbox.send(move |app| match read {
                Ok((snapshot, faults)) => app.opened(snapshot, opening, faults),
                Err(error) => app.problem = Some(Failure { error, opening: Some(Box::new(opening)) }),
            });
            Ok(())
        });
    }

    fn opened(&mut self, snapshot: Snapshot, opening: Opening, faults: Vec<Error>) {
        let unreadable = snapshot.study.results.unreadable.clone().map(Error::new);
        opening.origin.path.iter().for_each(|path| self.remember(path));
        let session = Session::new(snapshot, opening.origin, opening.is_unsaved);
        let revision = session.revision;
        self.set_session(Some(session));
        self.go_on_tour(opening.with_tour.then_some(0));
        if let Some(copy) = &opening.recovered_from {
            self.autosave.adopt(copy, revision);
            self.abandoned.retain(|abandoned| !abandoned.is_at(copy));
        }
        faults.into_iter().chain(unreadable).take(1).for_each(|fault| self.fail(fault));
    }

    pub(super) fn begin(&mut self, snapshot: Snapshot) {
        self.set_session(Some(Session::new(snapshot, Origin::default(), true)));
    }

    fn remember(&mut self, study: &Path) {
        let mut preferences = self.preferences.clone();
        preferences.remember(study);
        self.prefer(preferences);
    }

    pub(super) fn locate(&mut self, missing: PathBuf, opening: Option<Box<Opening>>, found: PathBuf) {
        if let Some(mut opening) = opening {
            relocate(&mut opening.file, &opening.folder, &missing, &found);
            return self.open(move || Ok(Opening { is_unsaved: true, ..*opening }));
        }
        if let Some(folder) = self.session.as_ref().map(|session| session.study.folder.clone()) {
            self.edit(Edit::new("locating a file", move |file, _| relocate(file, &folder, &missing, &found)));
        }
    }

    pub(super) fn edit(&mut self, Edit { label, is_typed, change }: Edit) {
        let Some(session) = &mut self.session else { return };
        let (mut file, mut view) = ((*session.study.file).clone(), session.view.clone());
        change(&mut file, &mut view);
        if !session.study.needs_reading(&file) && file.overlays == session.study.file.overlays {
            let study = Study { file: Arc::new(file), ..session.study.clone() };
            return session.commit(&label, is_typed, Snapshot { study, ..session.snapshot() }, view);
        }
        let before = session.snapshot();
        self.read(label, move |progress| before.with_file(file, progress).map(|after| (after, Vec::new())));
    }

    pub(super) fn add_overlay(&mut self, path: PathBuf) {
        let Some(before) = self.session.as_ref().map(Session::snapshot) else { return };
        self.read("adding an overlay".to_owned(), move |progress| {
            let (mut file, written) = ((*before.study.file).clone(), written_path(&path, &before.study.folder));
            let spec = OverlaySpec {
                kind: before.study.guess_overlay_kind(&written, progress)?,
                file: written,
                ..OverlaySpec::default()
            };
            let stem = file_name(&path).split('.').next().unwrap_or_default().replace(['_', '-'], " ");
            edits::add(&mut file.overlays, &capitalised(&stem), spec);
            Ok((before.with_file(file, progress)?, Vec::new()))
        });
    }

    pub(super) fn reload(&mut self) {
        let Some(Study { file, folder, .. }) = self.session.as_ref().map(|session| session.study.clone()) else {
            return;
        };
        self.read("reading the data again".to_owned(), move |progress| {
            Snapshot::prepared(Study::new((*file).clone(), folder, progress)?, None, progress)
        });
    }

    fn read(&mut self, label: String, work: impl FnOnce(&Progress) -> Result<(Snapshot, Vec<Error>)> + Send + 'static) {
        if self.jobs.is_running(&Work::Reading) {
            return self
                .fail(error!("The data are still being read for the last change. Try again when that has finished."));
        }
        self.start(Work::Reading, move |progress, outbox| {
            let (snapshot, faults) = work(progress)?;
            outbox.send(move |app| {
                app.in_session(|session| session.take_data(&label, snapshot));
                faults.into_iter().take(1).for_each(|fault| app.fail(fault));
            });
            Ok(())
        });
    }

    pub(super) fn finish_import(&mut self) {
        let Some(Dialog::Import(import)) = self.dialog.take() else { return };
        match import.finished() {
            Some(snapshot) if import.starts_study() => self.begin(snapshot),
            Some(snapshot) => {
                let takes_proposals = self.session.as_ref().is_some_and(Session::takes_proposals);
                self.in_session(|session| session.take_data(&format!("loading {}", import.source.name()), snapshot));
                if takes_proposals {
                    self.propose();
                }
            }
            None => self.dialog = Some(Dialog::Import(import)),
        }
    }

    /// To `path`, or else to where the study came from, or else wherever the user then says.
    pub(super) fn save(&mut self, path: Option<PathBuf>, overwrite: bool, then: Option<Box<Command>>) {
        let Some(session) = self.session.as_ref().filter(|_| !self.jobs.is_running(&Work::Saving)) else { return };
        let Some(path) = path.or(session.origin.path.clone()) else { return self.pick(FileUse::SaveAs(then)) };
        let (study, origin, saved, identity) =
            (session.study_with_view(), session.origin.clone(), session.study.clone(), session.identity);
        self.start_uncancellable(Work::Saving, move |_, outbox| {
            let origin = study.save(&path, &origin, overwrite)?;
            outbox.send(move |app| {
                app.remember(origin.path.as_deref().unwrap_or(&path));
                app.tell(format!("Saved {}", file_name(&path)));
                app.session
                    .iter_mut()
                    .filter(|session| session.identity == identity)
                    .for_each(|session| session.mark_saved(&saved, origin.clone()));
                then.into_iter().for_each(|command| app.apply(*command));
            });
            Ok(())
        });
    }
}
