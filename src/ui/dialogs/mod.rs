//! The dialogs. Each edits its own draft, and ends by closing or by queueing a command.

mod browser;
mod export;
mod import;
mod import_forms;
mod import_joins;
mod import_reading;
mod small;

use egui::{Context, Id, Modal, RichText, Ui};

use super::forms::Forms;
use super::{look, widgets};
use crate::app::Opening;
use crate::app::{Action, App, Command, Dialog, Edit, Failure, FileUse};
use crate::error::{Cause, Error};

/// How a dialog ended, if it did.
enum Ending {
    Closed,
    With(Command),
    /// It needs the dialog's own contents, which it is given as they are taken down.
    Taking(Box<dyn FnOnce(Dialog) -> Option<Command>>),
}

fn modal(
    context: &Context,
    title: &str,
    width: f32,
    contents: impl FnOnce(&mut Ui) -> Option<Ending>,
) -> Option<Ending> {
    let frame = egui::Frame::popup(&context.global_style()).inner_margin(14.0);
    // Held by its top, a dialog's fields stay under the pointer when it grows.
    // Lists open in the foreground. On that level too, a dialog that is tapped would come up over its own list.
    let area = Modal::default_area(Id::unique(title))
        .order(egui::Order::Middle)
        .anchor(egui::Align2::CENTER_TOP, [0.0, (0.12 * (context.content_rect().height() - 420.0)).clamp(6.0, 70.0)]);
    let shown = Modal::new(Id::unique(title)).area(area).frame(frame).show(context, |ui| {
        ui.set_width(width.min(context.content_rect().width() - 60.0));
        ui.add(egui::Label::new(RichText::new(title).font(look::bold(16.0))).truncate());
        ui.add_space(4.0);
        contents(ui)
    });
    // A stray click beside a dialog must not throw its contents away, so only Escape closes it.
    let is_escaped = shown.is_top_modal
        && !shown.any_popup_open
        && context.input_mut(|input| input.consume_key(egui::Modifiers::NONE, egui::Key::Escape));
    shown.inner.or(is_escaped.then_some(Ending::Closed))
}

/// A last row of buttons, with one that closes the dialog.
fn buttons(ui: &mut Ui, close: &str, others: impl FnOnce(&mut Ui) -> Option<Ending>) -> Option<Ending> {
    ui.add_space(6.0);
    let row = |ui: &mut Ui| {
        let ending = others(ui);
        ui.button(close).clicked().then_some(Ending::Closed).or(ending)
    };
    ui.horizontal(row).inner
}

pub fn show(
    context: &Context,
    app: &mut App,
    forms: &mut Forms,
    visible: Option<geo::Rect>,
    commands: &mut Vec<Command>,
) {
    let session = app.session.as_ref();
    let ending = match &mut app.dialog {
        None => None,
        Some(Dialog::Import(import)) => import::show(context, import, commands),
        Some(Dialog::Export(export)) => export::show(context, export, forms, visible),
        Some(Dialog::Browser(browser)) => browser::show(context, browser),
        Some(Dialog::Unsaved(_)) => small::unsaved(context, session),
        Some(Dialog::Basemap(basemap)) => small::basemap(context, basemap, &app.preferences),
        Some(Dialog::Details) => {
            session.map_or(Some(Ending::Closed), |session| small::details(context, session, commands))
        }
        Some(Dialog::Help) => small::help(context),
    };
    match ending.map(|ending| (ending, app.dialog.take())) {
        Some((Ending::With(command), _)) => commands.push(command),
        Some((Ending::Taking(make), Some(dialog))) => commands.extend(make(dialog)),
        _ => {}
    }
    if let Some(ending) = app.problem.as_ref().and_then(|problem| show_problem(context, problem)) {
        app.problem = None;
        commands.extend(if let Ending::With(command) = ending { Some(command) } else { None });
    }
}

fn show_problem(context: &Context, problem: &Failure) -> Option<Ending> {
    modal(
        context,
        if problem.opening.is_some() { "The study could not be opened" } else { "That did not work" },
        520.0,
        |ui| {
            egui::ScrollArea::vertical()
                .max_height(340.0)
                .show(ui, |ui| ui.add(egui::Label::new(problem.error.sentence()).wrap().selectable(true)));
            buttons(ui, "Close", |ui| remedy_button(ui, &problem.error, problem.opening.as_deref()).map(Ending::With))
        },
    )
}

/// The buttons for what can be done about a fault, if anything can.
pub fn remedy_button(ui: &mut Ui, fault: &Error, opening: Option<&Opening>) -> Option<Command> {
    match &fault.cause {
        Cause::MissingFile(path) if crate::io::files::extension(path) != "toml" => {
            let clicked = widgets::primary(ui, true, "Locate the file…").clicked();
            clicked.then(|| Command::Pick(FileUse::Locate(path.clone(), opening.cloned().map(Box::new))))
        }
        Cause::UnusableChoosers => {
            let drop = Edit::new("dropping rows", |file, _| {
                file.choices.iter_mut().for_each(|choices| choices.drop_unusable = true)
            });
            ui.button("Drop these rows")
                .on_hover_text("This is recorded in the study, and shown with its results.")
                .clicked()
                .then_some(Command::Edit(drop))
        }
        Cause::ChangedOnDisk => {
            let save_as =
                widgets::primary(ui, true, "Save under another name…").clicked().then_some(Command::Do(Action::SaveAs));
            ui.button("Overwrite their changes")
                .clicked()
                .then_some(Command::Save { overwrite: true, then: None })
                .or(save_as)
        }
        _ => None,
    }
}
