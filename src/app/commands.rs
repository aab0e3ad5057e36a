//! Everything that a view can ask for, and the one function that does it.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use super::import::{Draft, Import, Purpose};
use super::picker::FileUse;
use super::workbench::Controls;
use super::{Action, App, Dialog, Export, Preferences, Task};
use crate::progress::Progress;
use crate::study::{MapSpec, Step, StudyFile, View};

pub enum Command {
    Do(Action),
    Edit(Edit),
    Run(Task),
    Show(Box<MapSpec>),
    /// Longitude, latitude and zoom level.
    Look([f64; 3]),
    GoTo(Step),
    Select(BTreeSet<usize>),
    Hover(Option<usize>),
    /// A finished click, brush stroke or lasso. `is_reversed` erases or deselects.
    Stroke {
        zones: Vec<usize>,
        is_reversed: bool,
    },
    Control(Controls),
    /// A file that was dropped, named at start, or opened recently.
    Open(PathBuf),
    Pick(FileUse),
    Picked(FileUse, PathBuf),
    /// Reopens an import on a file that the study already has.
    Revise(Box<Draft>),
    FinishImport,
    /// Starts a new study on a zoning that has been read.
    Begin(super::history::Snapshot),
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

type Rewrite = Box<dyn FnOnce(&mut StudyFile, &mut View) + Send>;

/// A change to the study, which can be undone.
pub struct Edit {
    pub(super) label: String,
    /// It comes keystroke by keystroke, or from a drag.
    pub(super) is_typed: bool,
    pub(super) change: Rewrite,
}

impl Edit {
    /// `label` follows "Undo". The change may also turn the view to what it made.
    pub fn new(label: impl Into<String>, change: impl FnOnce(&mut StudyFile, &mut View) + Send + 'static) -> Self {
        Self { label: label.into(), is_typed: false, change: Box::new(change) }
    }

    pub fn typed(self) -> Self {
        Self { is_typed: true, ..self }
    }
}

impl Command {
    fn closes_study(&self, app: &App) -> bool {
        match self {
            Self::Do(Action::OpenSample | Action::Close | Action::Quit) | Self::Restore(_) => true,
            Self::Open(path) | Self::Picked(FileUse::Study, path) => crate::io::files::extension(path) == "toml",
            Self::FinishImport => matches!(&app.dialog, Some(Dialog::Import(import)) if import.starts_study()),
            _ => false,
        }
    }
}

impl App {
    pub fn apply(&mut self, command: Command) {
        if command.closes_study(self) && self.session.as_ref().is_some_and(super::Session::is_unsaved) {
            let command = match (command, self.dialog.take()) {
                (Command::FinishImport, Some(Dialog::Import(import))) => import.finished().map(Command::Begin),
                (command, _) => Some(command),
            };
            return self.dialog = command.map(|command| Dialog::Unsaved(Box::new(command)));
        }
        self.carry_out(command);
    }

    pub(super) fn carry_out(&mut self, command: Command) {
        match command {
            Command::Do(action) if action.is_possible(self) => self.act(action),
            Command::Do(_) => {}
            Command::Edit(edit) => self.edit(edit),
            Command::Run(task) => self.run(task),
            Command::Open(path) => self.open_any(path),
            Command::Pick(file_use) => self.pick(file_use),
            Command::Picked(file_use, path) => self.use_file(file_use, path),
            Command::Revise(draft) => {
                self.dialog = self
                    .session
                    .as_ref()
                    .map(|session| Dialog::Import(Box::new(Import::revising(*draft, &session.study))))
            }
            Command::FinishImport => self.finish_import(),
            Command::Begin(snapshot) => self.begin(snapshot),
            Command::Save { overwrite, then } => self.save(None, overwrite, then),
            Command::Discard(command) => self.carry_out(*command),
            Command::Restore(index) => match self.abandoned.get(index).map(super::Abandoned::opening) {
                Some(Ok(opening)) => self.open(move || Ok(opening)),
                other => other.and_then(Result::err).into_iter().for_each(|problem| self.fail(problem)),
            },
            Command::DiscardAbandoned(index) => self.abandoned.remove(index).discard(),
            Command::Prefer(preferences) => self.prefer(preferences),
            Command::Cancel(progress) => self.jobs.cancel(|job| Arc::ptr_eq(&job.progress, &progress)),
            Command::Stroke { zones, is_reversed } => {
                let edit = self.session.as_mut().and_then(|session| session.stroke(zones, is_reversed));
                edit.into_iter().for_each(|edit| self.edit(edit));
            }
            Command::Show(map) => self.in_session(|session| session.show(View { map: *map, ..session.view.clone() })),
            Command::Look(camera) => self.in_session(|session| session.view.camera = Some(camera)),
            Command::GoTo(step) => self.in_session(|session| session.go_to(step)),
            Command::Select(zones) => self.in_session(|session| session.selection = zones),
            Command::Hover(zone) => self.in_session(|session| session.hovered = zone),
            Command::Control(controls) => self.in_session(|session| session.workbench.controls = controls),
            Command::Retry => self.in_session(super::Session::retry),
        }
    }

    pub(super) fn in_session(&mut self, change: impl FnOnce(&mut super::Session)) {
        if let Some(session) = &mut self.session {
            change(session);
        }
    }

    pub(super) fn prefer(&mut self, preferences: Preferences) {
        self.home.iter().for_each(|home| preferences.write(home));
        self.preferences = preferences;
    }

    fn act(&mut self, action: Action) {
        match action {
            Action::OpenSample => self.open(super::Opening::sample),
            Action::OpenStudy => self.pick(FileUse::Study),
            Action::Import(purpose) => self.pick(FileUse::Import(purpose)),
            Action::Save => self.save(None, false, None),
            Action::SaveAs => self.pick(FileUse::SaveAs(None)),
            Action::Reload => self.reload(),
            Action::ExportMap => {
                self.dialog = self
                    .session
                    .as_ref()
                    .map(|session| Dialog::Export(Box::new(Export::new(session, self.basemap_source()))))
            }
            Action::ExportReport => self.pick(FileUse::Report),
            Action::ExportBorders => self.pick(FileUse::Borders),
            Action::Details => self.dialog = Some(Dialog::Details),
            Action::Close | Action::Quit => {
                self.set_session(None);
                self.is_leaving = action == Action::Quit;
            }
            Action::Undo | Action::Redo => {
                self.jobs.cancel(|job| job.label == super::documents::READING);
                self.in_session(|session| session.travel(action == Action::Redo));
            }
            Action::ClearSelection => self.in_session(|session| session.selection.clear()),
            Action::ZoomToAll => self.in_session(|session| session.view.camera = None),
            Action::Basemap => self.dialog = Some(Dialog::Basemap(self.preferences.basemap.clone())),
            Action::Estimate => self.run(Task::Estimate),
            Action::Help => self.dialog = Some(Dialog::Help),
        }
    }

    pub(super) fn import(&mut self, path: PathBuf, purpose: Option<Purpose>) {
        self.dialog = Some(Dialog::Import(Box::new(Import::new(path, purpose))));
    }
}
