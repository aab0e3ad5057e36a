//! The six steps. Each has its controls on the left, and its tables under the map.

mod chance;
mod choices;
mod classes;
mod model_options;
mod models;
mod nests;
mod quality;
mod result_tabs;
mod results;
mod scenario_changes;
mod scenario_supply;
mod scenarios;
mod term_builder;
mod terms;
mod zones;

use egui::{Button, RichText, Ui};
pub use scenario_changes::ChangeForm;
pub use term_builder::TermForm;

use super::{Cx, look, widgets};
use crate::app::{Command, Draft, Session};
use crate::io::files::file_name;
use crate::study::Step;

const STEPS: [(Step, &str); 6] = [
    (Step::Zones, "Zones"),
    (Step::Choices, "Choices"),
    (Step::Nests, "Nests"),
    (Step::Models, "Models"),
    (Step::Results, "Results"),
    (Step::Scenarios, "Scenarios"),
];

/// What a step still needs, if anything.
fn need(session: &Session, step: Step) -> Option<&'static str> {
    let file = &session.study.file;
    let has_terms =
        file.models.values().any(|model| file.utilities.get(&model.utility).is_some_and(|terms| !terms.is_empty()));
    match step {
        Step::Choices if file.choices.is_none() && !file.models.values().any(|model| model.flows.is_some()) => {
            Some("Needs a table of households, or of counts.")
        }
        Step::Nests if file.nests.values().all(|nests| nests.values().all(Vec::is_empty)) => {
            Some("No nests are drawn yet. Only the nested models need them.")
        }
        Step::Models if !has_terms => Some("Needs a model with at least one term."),
        Step::Results if session.overview.current.is_empty() => Some("Needs an estimate that is up to date."),
        Step::Scenarios if file.scenarios.is_empty() => Some("There are no scenarios yet."),
        _ => None,
    }
}

pub fn list(ui: &mut Ui, cx: &mut Cx) {
    ui.add_space(6.0);
    let width = (ui.available_width() - 3.0) / 2.0;
    egui::Grid::new("steps").spacing([3.0, 2.0]).show(ui, |ui| {
        for row in 0..3 {
            for (index, (step, name)) in [row, row + 3].map(|index| (index, STEPS[index])) {
                let need = need(cx.session, step);
                let mark = RichText::new(if need.is_none() { "✓" } else { "" }).color(look::success(ui));
                let button = Button::selectable(
                    cx.session.view.step == step,
                    RichText::new(format!("{}  {name}", index + 1)).font(look::bold(13.0)),
                )
                .right_text(mark);
                if ui
                    .add(button.min_size([width, 25.0].into()))
                    .on_hover_text(need.unwrap_or("Has what it needs."))
                    .accessible_name(format!("Step {name}"))
                    .clicked()
                {
                    cx.send(Command::GoTo(step));
                }
            }
            ui.end_row();
        }
    });
    ui.separator();
}

pub fn controls(ui: &mut Ui, cx: &mut Cx) {
    ui.set_max_width(widgets::SIDE_WIDTH - 24.0);
    match cx.session.view.step {
        Step::Zones => zones::controls(ui, cx),
        Step::Choices => choices::controls(ui, cx),
        Step::Nests => nests::controls(ui, cx),
        Step::Models => models::controls(ui, cx),
        Step::Results => results::controls(ui, cx),
        Step::Scenarios => scenarios::controls(ui, cx),
    }
    ui.add_space(8.0);
}

/// The share of the window's height that a step's tables start with.
pub fn table_share(step: Step) -> f32 {
    match step {
        Step::Models => 0.46,
        Step::Results => 0.37,
        Step::Scenarios => 0.25,
        _ => 0.2,
    }
}

pub fn tables(ui: &mut Ui, cx: &mut Cx) {
    match cx.session.view.step {
        Step::Zones | Step::Choices => super::table::of_map(ui, cx),
        Step::Nests => nests::tables(ui, cx),
        Step::Models => terms::tables(ui, cx),
        Step::Results => result_tabs::tables(ui, cx),
        Step::Scenarios => scenarios::tables(ui, cx),
    }
}

/// A data file of the study, which a click opens for revising. Returns whether it is to be removed.
fn file_row(ui: &mut Ui, cx: &mut Cx, name: Option<&str>, path: &str, draft: impl FnOnce() -> Draft) -> bool {
    let text = name.map_or_else(|| file_name(path.as_ref()), |name| format!("{name}: {}", file_name(path.as_ref())));
    let line = |ui: &mut Ui| {
        let is_removed = widgets::remove_button(ui, &format!("Remove {text}"));
        if ui
            .add(Button::new(&text).frame_when_inactive(false).truncate())
            .on_hover_text("Click to change how this file is read.")
            .clicked()
        {
            cx.send(Command::Revise(Box::new(draft())));
        }
        is_removed
    };
    ui.horizontal(line).inner
}

fn next_step(ui: &mut Ui, cx: &mut Cx, label: &str, step: Step) {
    ui.add_space(8.0);
    cx.commands.extend(ui.link(format!("{label} →")).clicked().then_some(Command::GoTo(step)));
}
