//! Step 6: what a change to some zones would do.

use egui::{Button, ScrollArea, Ui};

use super::{classes, next_step, results};
use crate::app::{Command, Session};
use crate::model::flow::End;
use crate::report::tables;
use crate::study::{Change, Id, ModelSpec, ScenarioSpec, Show, Step, Trips, edits};
use crate::ui::widgets::{self, ANY_NUMBER, FIELD_WIDTH, choice, form, hint, maybe_named, menu, named, section};
use crate::ui::{Cx, table};
use crate::words::count;
use crate::workflow::{DISTANCE, OBSERVED_CHOICES};

#[derive(Clone, Default, PartialEq)]
enum Target {
    Attribute(String),
    Matrix(String),
    Attractiveness(End),
    #[default]
    Close,
}

#[derive(Clone, Copy, PartialEq)]
enum Operation {
    Percent,
    Add,
    Set,
}

pub struct ChangeForm {
    target: Option<Target>,
    trips: Trips,
    operation: Operation,
    amount: f64,
}

impl Default for ChangeForm {
    fn default() -> Self {
        Self { target: None, trips: Trips::Both, operation: Operation::Percent, amount: 10.0 }
    }
}

impl ChangeForm {
    fn change(&self, zones: Vec<Id>) -> Change {
        let amount = |operation: Operation| (self.operation == operation).then_some(self.amount);
        let change = Change {
            zones,
            percent: amount(Operation::Percent),
            add: amount(Operation::Add),
            set: amount(Operation::Set),
            ..Change::default()
        };
        match self.target.clone().unwrap_or_default() {
            Target::Attribute(name) => Change { attribute: Some(name), ..change },
            Target::Matrix(name) => Change { matrix: Some(name), trips: self.trips, ..change },
            Target::Attractiveness(end) => Change { attractiveness: Some(end), ..change },
            Target::Close => Change { zones: change.zones, close: true, ..Change::default() },
        }
    }
}

pub fn controls(ui: &mut Ui, cx: &mut Cx) {
    let (session, file) = (cx.session, &cx.session.study.file);
    let Some((model, _)) = session.model() else {
        hint(ui, "A scenario needs a model.");
        return next_step(ui, cx, "Build a model", Step::Models);
    };
    let add = |cx: &mut Cx, name: &str, scenario: ScenarioSpec| {
        let name = name.to_owned();
        cx.edit("adding a scenario", move |file, view| {
            view.map.scenario = Some(edits::add(&mut file.scenarios, &name, scenario))
        });
    };
    let blank = ScenarioSpec { model: model.clone(), ..ScenarioSpec::default() };
    let Some((name, saved)) = session.view.map.scenario.as_ref().and_then(|name| file.scenarios.get_key_value(name))
    else {
        hint(
            ui,
            "A scenario changes prices, dwellings or travel times in some zones, and shows where households would go.",
        );
        if widgets::primary(ui, true, "New scenario").clicked() {
            add(cx, "scenario", blank);
        }
        return;
    };
    let mut scenario = saved.clone();
    form(ui, "scenario", |ui| {
        cx.with_map(|_, map| _ = choice(ui, "Scenario", &mut map.scenario, maybe_named(None, file.scenarios.keys())));
        if let Some(new) =
            widgets::row(ui, "Name", |ui| widgets::settled_text(ui, "Name of the scenario", FIELD_WIDTH, name))
        {
            let old = name.clone();
            cx.edit("renaming a scenario", move |file, view| {
                view.map.scenario = Some(if edits::rename(&mut file.scenarios, &old, &new) { new } else { old })
            });
        }
        if choice(ui, "Model", &mut scenario.model, named(file.models.keys())) {
            let spec = &file.models[&scenario.model];
            scenario.unit.take_if(|unit| !file.terms_of(spec).any(|term| term == unit));
            if !spec.kind.has_choosers() {
                (scenario.groups, scenario.calibrate) = (None, None);
            }
        }
    });
    ui.horizontal(|ui| {
        if ui.button("New scenario").clicked() {
            add(cx, "scenario", blank);
        } else if ui.button("Duplicate").clicked() {
            add(cx, name, saved.clone());
        } else if ui.button("Delete").accessible_name("Delete the scenario").clicked() {
            let name = name.clone();
            cx.edit("deleting a scenario", move |file, _| _ = file.scenarios.shift_remove(&name));
        }
    });
    if let Some(spec) = file.models.get(&saved.model) {
        results::require_current(ui, cx, &saved.model);
        changes(ui, cx, spec, &mut scenario);
        options(ui, cx, spec, &mut scenario);
    }
    if scenario != *saved {
        let name = name.clone();
        cx.edit("changing the scenario", move |file, _| _ = file.scenarios.insert(name, scenario));
    }
}

/// What the model reads comes first.
fn targets(session: &Session, spec: &ModelSpec) -> Vec<(Target, String)> {
    let texts = session
        .study
        .file
        .utilities
        .get(&spec.utility)
        .map(|terms| terms.values().cloned().collect::<Vec<_>>().join(" "))
        .unwrap_or_default();
    let is_read = |name: &str| texts.contains(name);
    let attributes =
        session.term_inputs.zone_numbers.iter().map(|name| (Target::Attribute(name.clone()), name.clone()));
    let matrices = session
        .study
        .file
        .matrices
        .keys()
        .filter(|name| spec.flows.as_ref() != Some(name))
        .cloned()
        .chain([DISTANCE.to_owned()])
        .map(|name| (Target::Matrix(name.clone()), name));
    let (read, unread): (Vec<_>, Vec<_>) = attributes.chain(matrices).partition(|(_, name)| is_read(name));
    let pulls = [(End::Home, "attractiveness as a home"), (End::Work, "attractiveness as a workplace")]
        .into_iter()
        .filter(|_| spec.flows.is_some());
    let special = pulls
        .map(|(end, name)| (Target::Attractiveness(end), name.to_owned()))
        .chain([(Target::Close, "close the zones".to_owned())]);
    read.into_iter()
        .chain(special)
        .chain(unread.into_iter().map(|(target, name)| (target, format!("{name} (in no term)"))))
        .collect()
}

fn changes(ui: &mut Ui, cx: &mut Cx, spec: &ModelSpec, scenario: &mut ScenarioSpec) {
    let session = cx.session;
    section(ui, "Changes");
    scenario.changes.retain(|change| {
        let text = change.described(&session.study);
        let line = |ui: &mut Ui| {
            let is_kept = !widgets::remove_button(ui, &format!("Remove {text}"));
            if ui
                .add(Button::new(&text).frame_when_inactive(false).truncate())
                .on_hover_text(format!("{text}. Click to select these zones."))
                .clicked()
            {
                cx.send(Command::Select(
                    session.study.data.zones_named(&change.zones).unwrap_or_default().into_iter().collect(),
                ));
            }
            is_kept
        };
        ui.horizontal(line).inner
    });
    let (draft, targets) = (&mut cx.forms.change, targets(session, spec));
    draft.target = draft
        .target
        .take()
        .filter(|target| targets.iter().any(|(other, _)| other == target))
        .or(targets.first().map(|(target, _)| target.clone()));
    form(ui, "change", |ui| {
        choice(ui, "Change", &mut draft.target, targets.into_iter().map(|(target, name)| (Some(target), name)));
        if matches!(draft.target, Some(Target::Matrix(_))) {
            choice(
                ui,
                "For trips",
                &mut draft.trips,
                [Trips::Both, Trips::From, Trips::To, Trips::Within]
                    .map(|trips| (trips, format!("{} the zones", trips.words()))),
            );
        }
        if draft.target != Some(Target::Close) {
            widgets::row(ui, "How", |ui| {
                menu(
                    ui,
                    "How",
                    110.0,
                    &mut draft.operation,
                    [(Operation::Percent, "by percent"), (Operation::Add, "add"), (Operation::Set, "set to")],
                );
                widgets::number(
                    ui,
                    "Amount",
                    &mut draft.amount,
                    ANY_NUMBER,
                    if draft.operation == Operation::Percent { "%" } else { "" },
                );
            });
        }
    });
    let label = if session.selection.is_empty() {
        "Select zones on the map".to_owned()
    } else {
        format!("Apply to {}", count(session.selection.len(), "selected zone"))
    };
    if widgets::primary(ui, !session.selection.is_empty(), &label).clicked() {
        scenario.changes.push(
            draft.change(session.selection.iter().map(|zone| Id(session.study.zone_id(*zone).to_owned())).collect()),
        );
        cx.send(Command::Select(Default::default()));
    }
}

fn options(ui: &mut Ui, cx: &mut Cx, spec: &ModelSpec, scenario: &mut ScenarioSpec) {
    let (session, term_inputs) = (cx.session, &cx.session.term_inputs);
    section(ui, "Forecast");
    form(ui, "forecast", |ui| {
        if spec.kind.has_choosers() {
            let bases = [
                (None, "As the model predicts".to_owned()),
                (Some(OBSERVED_CHOICES.to_owned()), "Calibrated to the choices".to_owned()),
            ];
            choice(
                ui,
                "Base",
                &mut scenario.calibrate,
                bases.into_iter().chain(
                    term_inputs.zone_numbers.iter().map(|name| (Some(name.clone()), format!("Calibrated to {name}"))),
                ),
            );
            choice(
                ui,
                "Welfare by",
                &mut scenario.groups,
                maybe_named(Some("Everyone together"), term_inputs.chooser_categories.keys()),
            );
        }
        let terms = session.study.file.terms_of(spec);
        choice(ui, "In units of", &mut scenario.unit, maybe_named(Some("Utility"), terms));
        cx.with_map(|_, map| {
            results::total(ui, spec, map);
            if spec.without_kernel(&cx.session.study.file).kind != spec.kind {
                choice(
                    ui,
                    "Map",
                    &mut map.show,
                    [(Show::Scenario, spec.label()), (Show::ScenarioMnl, "MNL".to_owned())],
                );
            }
            classes::rows(ui, &mut map.style);
        });
    });
    if spec.without_kernel(&cx.session.study.file).kind != spec.kind {
        cx.with_controls(|_, controls| {
            _ = ui
                .checkbox(&mut controls.shows_mnl_beside, "Show the MNL beside it")
                .on_hover_text("The difference is what spatial correlation changes.")
        });
    }
    session
        .scenario
        .value()
        .iter()
        .flat_map(|result| &result.warnings)
        .for_each(|warning| widgets::warning(ui, warning));
    session.scenario.value().into_iter().for_each(|result| hint(ui, crate::report::trust::intervals_use(result.basis)));
}

pub fn tables(ui: &mut Ui, cx: &mut Cx) {
    let session = cx.session;
    if widgets::tabs(ui, &mut cx.forms.tabs, "scenarios", &["On the map", "Welfare"]) != "Welfare" {
        return table::of_map(ui, cx);
    }
    let scenario = session.view.map.scenario.as_ref().map(|name| &session.study.file.scenarios[name]);
    match session.scenario.value().zip(scenario) {
        Some((result, scenario)) if result.forecast.welfare.values.iter().any(|value| value.is_finite()) => {
            ScrollArea::vertical()
                .auto_shrink(false)
                .show(ui, |ui| table::short(ui, cx, &tables::welfare(result, scenario.unit.as_deref()), None));
        }
        Some(_) => hint(ui, "Welfare is not worked out for a flow model that has collapsed."),
        None => hint(ui, "The change in each household's welfare appears here once the scenario has run."),
    }
}
