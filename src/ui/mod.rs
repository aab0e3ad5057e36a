//! The window. Everything here draws the [`App`]'s state and queues commands; nothing here computes.

mod chart;
mod columns;
mod dialogs;
mod drawer;
mod forms;
pub mod frame_times;
mod icons;
mod inspector;
mod launch;
mod look;
mod map;
mod menu;
mod overlays;
mod software;
mod status;
mod steps;
mod table;
mod tour;
mod welcome;
mod widgets;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use egui::{CentralPanel, Panel, ScrollArea, Ui, ViewportCommand};
use forms::Forms;
pub use launch::open_window;
use map::MapView;

use crate::app::{Action, App, Command, Edit, Jobs, Session, Work};
use crate::study::{MapSpec, Step, StudyFile, View};

/// How often progress is redrawn while work is running.
const PROGRESS_TICK: Duration = Duration::from_millis(100);

pub struct Window {
    pub app: App,
    forms: Forms,
    map: MapView,
    title: String,
    identity: Option<u64>,
}

/// What the views of an open study get.
struct Cx<'a> {
    session: &'a Session,
    jobs: &'a Jobs,
    forms: &'a mut Forms,
    commands: &'a mut Vec<Command>,
}

impl Cx<'_> {
    fn send(&mut self, command: Command) {
        self.commands.push(command);
    }

    fn edit(&mut self, label: impl Into<String>, change: impl FnOnce(&mut StudyFile, &mut View) + Send + 'static) {
        self.send(Command::Edit(Edit::new(label, change)));
    }

    fn button(&mut self, ui: &mut Ui, action: Action) {
        let (label, tooltip) = action.label_and_tooltip();
        if ui.button(label).on_hover_text(tooltip).clicked() {
            self.send(Command::Do(action));
        }
    }

    /// Lets widgets change a copy of the map's description, and asks for that map if they do.
    fn with_map(&mut self, widgets: impl FnOnce(&mut Self, &mut MapSpec)) {
        let mut map = self.session.view.map.clone();
        widgets(self, &mut map);
        if map != self.session.view.map {
            self.send(Command::Show(Box::new(map)));
        }
    }

    fn with_controls(&mut self, widgets: impl FnOnce(&mut Self, &mut crate::app::Controls)) {
        let mut controls = self.session.workbench.controls.clone();
        widgets(self, &mut controls);
        if controls != self.session.workbench.controls {
            self.send(Command::Control(Box::new(controls)));
        }
    }
}

impl Window {
    pub fn new(context: &egui::Context, home: Option<PathBuf>, uses_system_dialogs: bool) -> Self {
        look::install(context);
        let waker = context.clone();
        let app = App::new(home, uses_system_dialogs, move || waker.request_repaint());
        Self { app, forms: Forms::default(), map: MapView::default(), title: String::new(), identity: None }
    }

    /// One frame.
    pub fn show(&mut self, ui: &mut Ui) {
        self.app.refresh();
        let (context, mut commands) = (ui.ctx().clone(), Vec::new());
        let identity = self.app.session.as_ref().map(|session| session.identity);
        if std::mem::replace(&mut self.identity, identity) != identity {
            (self.forms, self.map) = Default::default();
        }
        look::choose_theme(&context, self.app.preferences.theme);
        self.listen(&context, &mut commands);
        Panel::top("menu").show(ui, |ui| menu::bar(ui, &self.app, &mut commands));
        Panel::bottom("status").show(ui, |ui| status::bar(ui, &self.app, &mut commands));
        match &self.app.session {
            None => {
                _ = CentralPanel::default()
                    .show(ui, |ui| welcome::screen(ui, &self.app, &mut self.forms, &mut commands))
            }
            Some(session) => {
                let cx = &mut Cx { session, jobs: &self.app.jobs, forms: &mut self.forms, commands: &mut commands };
                study_panels(ui, cx, &mut self.map, self.app.basemap_source());
            }
        }
        dialogs::show(&context, &mut self.app, &mut self.forms, self.map.visible, &mut commands);
        let pointed = columns::take_pointed(&context);
        commands.extend(
            self.app
                .session
                .as_ref()
                .is_some_and(|session| session.previewed != pointed)
                .then_some(Command::Preview(pointed)),
        );
        self.app.copied.take().into_iter().for_each(|picture| context.copy_image(picture));
        if !commands.is_empty() {
            commands.into_iter().for_each(|command| self.app.apply(command));
            context.request_repaint();
        }
        self.mind_window(&context);
    }

    fn listen(&mut self, context: &egui::Context, commands: &mut Vec<Command>) {
        if context.input(|input| input.viewport().close_requested()) && !self.app.is_leaving {
            context.send_viewport_cmd(ViewportCommand::CancelClose);
            commands.push(Command::Do(Action::Quit));
        }
        if self.app.dialog.is_some() || self.app.problem.is_some() {
            return;
        }
        // Of several files, a study or a map layer counts, so that a shapefile can be dropped with its companions.
        let dropped: Vec<PathBuf> =
            context.input(|input| input.raw.dropped_files.iter().map(|file| file.path().to_owned()).collect());
        let rank = |path: &PathBuf| {
            ["toml", "shp", "gpkg", "geojson", "zip"]
                .iter()
                .position(|kind| *kind == crate::io::files::extension(path))
                .unwrap_or(usize::MAX)
        };
        commands.extend(dropped.into_iter().min_by_key(rank).map(Command::Open));
        let is_typing = context.text_edit_focused();
        for action in Action::WITH_SHORTCUTS
            .into_iter()
            .filter(|action| !(is_typing && matches!(action, Action::Undo | Action::Redo)))
        {
            if action.shortcut().is_some_and(|shortcut| context.input_mut(|input| input.consume_shortcut(&shortcut))) {
                commands.push(Command::Do(action));
            }
        }
        for (step, _, key) in steps::STEPS {
            commands.extend(
                context
                    .input_mut(|input| input.consume_key(egui::Modifiers::COMMAND, key))
                    .then_some(Command::GoTo(step)),
            );
        }
    }

    /// The title, closing, and the only repaints that nothing else asks for. An idle window asks for none.
    fn mind_window(&mut self, context: &egui::Context) {
        let of_study = |session: &Session| {
            format!("{}{} – zonechoice", session.name(), if session.is_unsaved() { " (unsaved)" } else { "" })
        };
        let title = self.app.session.as_ref().map_or_else(|| "zonechoice".to_owned(), of_study);
        if title != self.title {
            context.send_viewport_cmd(ViewportCommand::Title(title.clone()));
            self.title = title;
        }
        if self.app.is_leaving && self.app.jobs.running.iter().all(|job| job.is_cancellable) {
            context.send_viewport_cmd(ViewportCommand::Close);
        }
        if self.app.jobs.running.iter().any(|job| job.work != Work::Quiet) {
            context.request_repaint_after(PROGRESS_TICK);
        }
        self.app
            .next_wake()
            .into_iter()
            .for_each(|due| context.request_repaint_after(due.saturating_duration_since(Instant::now())));
    }
}

fn study_panels(ui: &mut Ui, cx: &mut Cx, map: &mut MapView, basemap: Option<crate::app::BasemapSource>) {
    let step = cx.session.view.step;
    // Findings are for reading, and get a wider column where there is room.
    let width = widgets::SIDE_WIDTH
        + if step == Step::Results { (ui.available_width() - 1200.0).clamp(0.0, 64.0) } else { 0.0 };
    Panel::left("steps").resizable(false).exact_size(width).show(ui, |ui| {
        steps::list(ui, cx);
        ScrollArea::vertical().id_salt(step as u8).auto_shrink(false).show(ui, |ui| steps::controls(ui, cx));
    });
    tour::show(ui, cx);
    drawer::show(ui, cx);
    Panel::right("inspector")
        .resizable(true)
        .default_size(216.0)
        .size_range(216.0..=420.0)
        .show(ui, |ui| inspector::panel(ui, cx));
    CentralPanel::no_frame().show(ui, |ui| map.show(ui, cx, basemap));
}

impl eframe::App for Window {
    fn ui(&mut self, ui: &mut Ui, _: &mut eframe::Frame) {
        self.show(ui);
    }
}

#[cfg(test)]
mod tests;
