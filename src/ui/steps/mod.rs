//! The six steps. Each has its controls on the left, its choice of map on the right, and its tabs underneath.

mod bends;
mod chance;
mod choices;
mod classes;
mod findings;
mod model_options;
mod models;
mod nests;
mod quality;
mod result_maps;
mod result_tabs;
mod results;
mod scenario_changes;
mod scenario_supply;
mod scenarios;
mod starting_model;
mod tastes;
mod term_builder;
mod terms;
mod zones;

pub use choices::remedy;
use egui::{Button, Key, RichText, Ui};
pub use scenario_changes::ChangeForm;
pub use term_builder::TermForm;

use super::drawer::Tabs;
use super::{Cx, look, table, widgets};
use crate::app::{Command, Draft, Session};
use crate::io::files::file_name;
use crate::study::Step;

/// Each with the key that goes to it.
pub const STEPS: [(Step, &str, Key); 6] = [
    (Step::Zones, "Zones", Key::Num1),
    (Step::Choices, "Choices", Key::Num2),
    (Step::Nests, "Nests", Key::Num3),
    (Step::Models, "Models", Key::Num4),
    (Step::Results, "Results", Key::Num5),
    (Step::Scenarios, "Scenarios", Key::Num6),
];
const ON_THE_MAP: &str = "Table of the map";
const ATTRIBUTES: &str = "All attributes";

/// What a step still needs, if anything.
fn need(session: &Session, step: Step) -> Option<&'static str> {
    let file = &session.study.file;
    let has_terms =
        file.models.values().any(|model| file.utilities.get(&model.utility).is_some_and(|terms| !terms.is_empty()));
    match step {
        Step::Choices if file.choices.is_none() && !file.models.values().any(|model| model.flows.is_some()) => {
            Some("Needs a table of who lives where.")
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
    let width = (widgets::SIDE_WIDTH - 19.0) / 2.0;
    egui::Grid::new("steps").spacing([3.0, 2.0]).show(ui, |ui| {
        for row in 0..3 {
            for (index, (step, name, key)) in [row, row + 3].map(|index| (index, STEPS[index])) {
                let need = need(cx.session, step);
                let mark = RichText::new(if need.is_none() { "✓" } else { "" }).color(look::success(ui));
                let button = Button::selectable(
                    cx.session.view.step == step,
                    RichText::new(format!("{}  {name}", index + 1)).font(look::bold(13.0)),
                )
                .right_text(mark);
                if ui
                    .add(button.min_size([width, 25.0].into()))
                    .on_hover_text(widgets::with_shortcut(
                        ui,
                        need.unwrap_or("Has what it needs."),
                        Some(egui::KeyboardShortcut::new(egui::Modifiers::COMMAND, key)),
                    ))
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
    ui.set_max_width(ui.available_width() - 6.0);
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

/// Over the legend: which map to show.
pub fn map_choice(ui: &mut Ui, cx: &mut Cx) {
    match cx.session.view.step {
        Step::Nests => nests::map_choice(ui, cx),
        Step::Results => result_maps::map_choice(ui, cx),
        Step::Scenarios => scenarios::map_choice(ui, cx),
        // The zones' list of columns is on the left, where it does not hide the legend of its preview.
        Step::Zones | Step::Choices | Step::Models => {}
    }
}

/// Under the legend: what few need to change.
pub fn map_options(ui: &mut Ui, cx: &mut Cx) {
    let session = cx.session;
    cx.with_map(|_, map| {
        if session.view.step == Step::Results {
            result_maps::options(ui, session, map);
        }
        let theme = &session.maps.main.theme;
        if matches!(theme.fill, crate::map::Fill::Values { .. }) || theme.valued_lines.is_some() {
            classes::rows(ui, &mut map.style);
        }
        let switches = [
            (true, "Labels", &mut map.style.hide_labels),
            (theme.nest_of.is_some(), "Nest outlines", &mut map.style.hide_nest_outlines),
        ];
        for (_, label, is_hidden) in switches.into_iter().filter(|(applies, ..)| *applies) {
            *is_hidden ^= ui.checkbox(&mut !*is_hidden, label).changed();
        }
    });
}

pub fn tabs(session: &Session) -> Tabs {
    let (has_model, has_scenario) = (session.model().is_some(), session.view.map.scenario.is_some());
    let (mut names, usual) = match session.view.step {
        Step::Zones => (vec![ATTRIBUTES], None),
        Step::Choices => (Vec::new(), None),
        Step::Nests => (nests::TABS.into(), None),
        Step::Models => {
            let names = terms::tab_names(session);
            return Tabs { usual: names.first().copied(), names };
        }
        Step::Results if has_model => (result_tabs::tab_names(session), None),
        Step::Scenarios if has_scenario => (scenarios::TABS.into(), Some(scenarios::TABS[0])),
        Step::Results | Step::Scenarios => return Tabs { names: Vec::new(), usual: None },
    };
    names.push(ON_THE_MAP);
    Tabs { names, usual }
}

/// For a tab that needs only so much.
pub fn tab_height(session: &Session, tab: &str) -> Option<f32> {
    match session.view.step {
        Step::Models if tab == terms::TERMS => Some(terms::height(session)),
        Step::Scenarios if tab != ON_THE_MAP => Some(165.0),
        _ => None,
    }
}

pub fn tab(ui: &mut Ui, cx: &mut Cx, tab: &str) {
    let session = cx.session;
    match session.view.step {
        _ if tab == ON_THE_MAP => table::of_map(ui, cx),
        Step::Zones | Step::Choices => {
            session.attributes.value().into_iter().for_each(|listing| table::of_zones(ui, cx, listing, 1))
        }
        Step::Nests => nests::tab(ui, cx, tab),
        Step::Models => terms::tab(ui, cx, tab),
        Step::Results => result_tabs::tab(ui, cx, tab),
        Step::Scenarios => scenarios::tab(ui, cx, tab),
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
