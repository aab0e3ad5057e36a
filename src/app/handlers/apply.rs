//! The one function that does what a view has asked for.

use std::path::PathBuf;
use std::sync::Arc;

use crate::app::actions::Action;
use crate::app::commands::{Command, FileUse, Task};
use crate::app::dialogs::export::Export;
use crate::app::dialogs::import::{Import, Purpose};
use crate::app::jobs::Work;
use crate::app::opening::Opening;
use crate::app::preferences::Preferences;
use crate::app::recovery::Abandoned;
use crate::app::session::Session;
use crate::app::state::{App, Dialog};
use crate::study::View;

impl Command {
    fn closes_study(&self, app: &App) -> bool {
        match self {
            Self::Do(Action::OpenSample | Action::Tour | Action::Close | Action::Quit) | Self::Restore(_) => true,
            Self::Open(path) | Self::Picked(FileUse::Study, path) => crate::io::files::extension(path) == "toml",
            Self::FinishImport => matches!(&app.dialog, Some(Dialog::Import(import)) if import.starts_study()),
            _ => false,
        }
    }
}

impl App {
    pub fn is_possible(&self, action: Action) -> bool {
        match (action, &self.session) {
            (
                Action::OpenSample
                | Action::Tour
                | Action::OpenStudy
                | Action::Import(Purpose::Zoning)
                | Action::Quit
                | Action::Basemap
                | Action::Help,
                _,
            ) => true,
            (_, None) => false,
            (Action::Undo | Action::Redo, Some(session)) => session.history.next(action == Action::Redo).is_some(),
            (Action::ClearSelection, Some(session)) => !session.selection.is_empty(),
            (Action::Estimate, Some(session)) => session.model().is_some(),
            _ => true,
        }
    }

    pub fn apply(&mut self, command: Command) {
        if command.closes_study(self) && self.session.as_ref().is_some_and(Session::is_unsaved) {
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
            Command::Do(action) if self.is_possible(action) => self.act(action),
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
            Command::Restore(index) => match self.abandoned.get(index).map(Abandoned::opening) {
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
            Command::Control(controls) => self.in_session(|session| session.workbench.controls = *controls),
            Command::Preview(attribute) => self.in_session(|session| session.previewed = attribute),
            Command::Propose => self.propose(),
            Command::ExportChart(chart) => {
                self.dialog =
                    self.session.as_ref().map(|session| Dialog::Export(Box::new(Export::of_chart(*chart, session))))
            }
            Command::CopyChart(chart) => self.copy(|session| Export::of_chart(*chart, session)),
            Command::Copy(export) => self.copy(|_| *export),
            Command::Tour(stop) => self.go_on_tour(stop),
            Command::Retry => self.in_session(Session::retry),
        }
    }

    pub(super) fn in_session(&mut self, change: impl FnOnce(&mut Session)) {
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
            Action::OpenSample => self.open(Opening::sample),
            Action::OpenStudy => self.pick(FileUse::Study),
            Action::Import(purpose) => self.pick(FileUse::Import(purpose)),
            Action::Save => self.save(None, false, None),
            Action::SaveAs => self.pick(FileUse::SaveAs(None)),
            Action::Reload => self.reload(),
            Action::ExportMap => {
                self.dialog = self
                    .session
                    .as_ref()
                    .map(|session| Dialog::Export(Box::new(Export::of_map(session, self.basemap_source()))))
            }
            Action::CopyMap => {
                let basemap = self.basemap_source();
                self.copy(|session| Export::of_map(session, basemap))
            }
            Action::AddOverlay => self.pick(FileUse::Overlay),
            Action::Tour => self.open(|| Ok(Opening { with_tour: true, ..Opening::sample()? })),
            Action::ExportReport => self.pick(FileUse::Report),
            Action::ExportBorders => self.pick(FileUse::Borders),
            Action::Details => self.dialog = Some(Dialog::Details),
            Action::Close | Action::Quit => {
                self.set_session(None);
                self.is_leaving = action == Action::Quit;
            }
            Action::Undo | Action::Redo => {
                self.jobs.cancel(|job| job.work == Work::Reading);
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
