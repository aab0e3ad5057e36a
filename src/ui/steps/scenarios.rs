//! Step 6: what a change to some zones would do.

use egui::{ScrollArea, Ui};

use super::{next_step, result_maps, results, scenario_changes, scenario_supply};
use crate::app::Edit;
use crate::app::{Command, Session};
use crate::report::{scenario, trust};
use crate::study::Measure;
use crate::study::{ModelSpec, ScenarioSpec, Show, Step, edits};
use crate::ui::widgets::{self, FIELD_WIDTH, choice, form, hint, maybe_named, named, section};
use crate::ui::{Cx, table};
use crate::workflow::{OBSERVED_CHOICES, ScenarioResult};

const UNNAMED: &str = "New scenario";

pub fn controls(ui: &mut Ui, cx: &mut Cx) {
    let (session, file) = (cx.session, &cx.session.study.file);
    let Some((model, model_spec)) = session.model() else {
        hint(ui, "A scenario needs a model.");
        return next_step(ui, cx, "Build a model", Step::Models);
    };
    let add = |cx: &mut Cx, name: &str, scenario: ScenarioSpec| {
        let name = name.to_owned();
        cx.edit("adding a scenario", move |file, view| {
            view.map.scenario = Some(edits::add(&mut file.scenarios, &name, scenario))
        });
    };
    let calibrate = model_spec.kind.has_choosers().then(|| OBSERVED_CHOICES.to_owned());
    let blank = ScenarioSpec { model: model.clone(), calibrate, ..ScenarioSpec::default() };
    let Some((name, saved)) = session.view.map.scenario.as_ref().and_then(|name| file.scenarios.get_key_value(name))
    else {
        hint(
            ui,
            "A scenario adds people, homes, jobs or a line, and shows where they would go and what prices would do.",
        );
        if widgets::primary(ui, true, "New scenario").clicked() {
            add(cx, UNNAMED, blank);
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
                (scenario.groups, scenario.calibrate, scenario.market, scenario.group_growth) = Default::default();
            } else {
                scenario.job_capacity = None;
            }
        }
    });
    ui.horizontal(|ui| {
        if ui.button("New scenario").clicked() {
            add(cx, UNNAMED, blank);
        } else if ui.button("Duplicate").clicked() {
            add(cx, name, saved.clone());
        } else if ui.button("Delete").accessible_name("Delete the scenario").clicked() {
            let name = name.clone();
            cx.edit("deleting a scenario", move |file, _| _ = file.scenarios.shift_remove(&name));
        }
    });
    if let Some(spec) = file.models.get(&saved.model) {
        results::require_current(ui, cx, &saved.model);
        scenario_changes::show(ui, cx, spec, &mut scenario);
        scenario_supply::show(ui, cx.session, spec, &mut scenario);

        widgets::folded(ui, "Base and welfare", scenario.groups.is_some(), |ui| {
            base_and_welfare(ui, cx.session, spec, &mut scenario)
        });
        session
            .scenario
            .value()
            .iter()
            .flat_map(|result| &result.warnings)
            .for_each(|warning| widgets::warning(ui, warning));
    }
    if scenario != *saved {
        // Until the user names it, a scenario is called after its first change.
        let is_unnamed = name.trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == ' ') == UNNAMED
            && saved.changes.is_empty();
        let title = scenario
            .changes
            .first()
            .filter(|_| is_unnamed)
            .map(|change| crate::words::capitalised(&format!("{:.60}", change.described(&session.study))));
        let name = name.clone();
        let has_other_changes = scenario.changes != saved.changes;
        let edit = Edit::new(
            if has_other_changes { "changing the scenario" } else { "the scenario's settings" },
            move |file, view| {
                file.scenarios.insert(name.clone(), scenario);
                view.map.scenario =
                    title.filter(|title| edits::rename(&mut file.scenarios, &name, title)).or(Some(name));
            },
        );
        cx.send(Command::Edit(if has_other_changes { edit } else { edit.typed() }));
    }
}

fn base_and_welfare(ui: &mut Ui, session: &Session, spec: &ModelSpec, scenario: &mut ScenarioSpec) {
    let inputs = &session.term_inputs;
    form(ui, "forecast", |ui| {
        if spec.kind.has_choosers() {
            let bases = [
                (Some(OBSERVED_CHOICES.to_owned()), "The observed choices".to_owned()),
                (None, "As the model predicts".to_owned()),
            ];
            let totals = inputs.zone_numbers.iter().map(|name| (Some(name.clone()), format!("Calibrated to {name}")));
            choice(ui, "Base", &mut scenario.calibrate, bases.into_iter().chain(totals));
            choice(
                ui,
                "Welfare by",
                &mut scenario.groups,
                maybe_named(Some("Everyone together"), inputs.chooser_categories.keys()),
            );
        }
        let usual_unit = if scenario.market.is_some() { "Money" } else { "Utility" };
        choice(ui, "In units of", &mut scenario.unit, maybe_named(Some(usual_unit), session.study.file.terms_of(spec)));
    });
}

pub fn map_choice(ui: &mut Ui, cx: &mut Cx) {
    let (session, file) = (cx.session, &cx.session.study.file);
    let Some(spec) =
        session.view.map.scenario.as_ref().and_then(|name| file.models.get(&file.scenarios.get(name)?.model))
    else {
        return;
    };
    let (result, has_twin) = (session.scenario.latest_value(), spec.without_kernel(file).kind != spec.kind);

    cx.with_map(|_, map| {
        let measures = result.map(|result| result.measures()).unwrap_or_default();
        let choosers = crate::words::capitalised(file.choosers(spec.kind));
        let words = |measure| match measure {
            Measure::Households => choosers.as_str(),
            Measure::Prices => "Prices",
            Measure::Pressure => "Full zones",
            Measure::Mix => "The mix of groups",
        };
        let mut shown = Some(map.measure).filter(|measure| measures.contains(measure)).unwrap_or_default();
        if measures.len() > 1
            && choice(ui, "Show", &mut shown, measures.iter().map(|measure| (*measure, words(*measure))))
        {
            map.measure = shown;
            map.style.reset_breaks();
        }
        if let Some(result) = result.filter(|_| shown == Measure::Mix) {
            let names = || result.forecast.details.mix.iter().map(|(name, _)| name);
            let mut group =
                map.group.clone().filter(|group| names().any(|name| name == group)).or(names().next_back().cloned());
            if choice(ui, "Share of", &mut group, maybe_named(None, names())) {
                map.group = group;
            }
        }
        result_maps::total(ui, session, spec, map);
        if file.scenarios.len() > 1 {
            let others = file.scenarios.keys().filter(|name| Some(*name) != map.scenario.as_ref());
            choice(ui, "Compare with", &mut map.against, maybe_named(Some("Nothing"), others));
        }
        if map.against.is_some() {
            map.show = if map.show == Show::ScenarioMnl { Show::Scenario } else { map.show };
            choice(
                ui,
                "As",
                &mut map.show,
                [(Show::Scenario, "Two maps"), (Show::ScenarioDifference, "Their difference")],
            );
        } else if has_twin {
            choice(ui, "Map", &mut map.show, [(Show::Scenario, spec.label()), (Show::ScenarioMnl, "MNL".to_owned())]);
        }
    });
    if has_twin && session.view.map.against.is_none() {
        cx.with_controls(|_, controls| {
            ui.checkbox(&mut controls.shows_mnl_beside, "Show the MNL beside it")
                .on_hover_text("The difference is what spatial correlation changes.");
        });
    }
}

pub const TABS: [&str; 2] = ["Summary", "Welfare"];

pub fn tab(ui: &mut Ui, cx: &mut Cx, tab: &str) {
    let session = cx.session;
    // While a slider moves, the last figures stay until the next are there.
    let is_live = session.workbench.controls.draft.is_some();
    let Some(result) = session.scenario.value().or(session.scenario.latest_value().filter(|_| is_live)) else {
        return hint(ui, "What the scenario does, and who gains, appears here once it has run.");
    };
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| match tab {
        "Summary" => {
            let other = session.view.map.against.as_ref().zip(session.other_scenario.value());
            let both: Vec<_> = session.view.map.scenario.iter().map(|name| (name, result)).chain(other).collect();
            ui.columns(both.len(), |columns| {
                for (ui, (name, result)) in columns.iter_mut().zip(&both) {
                    ui.vertical(|ui| summary(ui, session, (both.len() > 1).then_some(name), result));
                }
            });
        }
        _ if result.forecast.groups.is_empty() => {
            hint(ui, "Welfare has no scale in a flow model that has collapsed, or whose totals are given.")
        }
        _ => _ = table::short(ui, cx, &scenario::welfare(result), None),
    });
}

fn summary(ui: &mut Ui, session: &Session, name: Option<&str>, result: &ScenarioResult) {
    name.into_iter().for_each(|name| section(ui, name));
    ui.spacing_mut().item_spacing.y = 3.0;
    scenario::summary(result, session.view.map.end, &session.study)
        .into_iter()
        .for_each(|sentence| _ = widgets::paragraph(ui, sentence));
    let intervals = match result.forecast.change.margins {
        Some(_) => trust::intervals_use(result.basis),
        None => "This is a preview. Apply the change to get intervals.".to_owned(),
    };
    hint(ui, [scenario::assumptions(&result.spec), vec![intervals]].concat().join(" "));
}
