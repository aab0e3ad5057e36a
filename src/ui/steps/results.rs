//! Step 5: which map of the results to show, and what the results say.

use egui::{RichText, Ui};

use super::term_builder::chooser_conditions;
use super::{classes, models, next_step, quality};
use crate::app::{Action, Command, Session, Task, Work};
use crate::messages::Warning;
use crate::model::flow::End;
use crate::report::findings;
use crate::study::{Id, MapSpec, ModelSpec, Show, Step};
use crate::ui::Cx;
use crate::ui::widgets::{self, FIELD_WIDTH, choice, form, hint, maybe_named, section};

fn map_name(show: Show) -> &'static str {
    match show {
        Show::Elasticity => "Elasticity",
        Show::Correlation => "Correlation",
        Show::Consideration => "Chance of being considered",
        Show::Predicted => "Predicted households",
        Show::Residuals => "Residuals",
        Show::Quality => "Zone quality",
        Show::Validation => "Held-out shares",
        Show::Flows => "Observed flows",
        Show::PredictedFlows => "Predicted flows",
        Show::ResidualFlows => "Residual flows",
        Show::Constants => "Constants",
        Show::FlowChange => "Observed change",
        Show::PredictedFlowChange => "Predicted change",
        _ => "Zones",
    }
}

/// Says if a model has no current results, with a button that gets them. Returns whether it has.
pub fn require_current(ui: &mut Ui, cx: &mut Cx, model: &str) -> bool {
    let is_current = cx.session.overview.current.contains_key(model);
    if !is_current {
        let saved = cx.session.study.results.models.get(model);
        widgets::warning(
            ui,
            saved.map_or_else(
                || format!("{model} has not been estimated yet."),
                |outcome| outcome.why_stale(model).to_string(),
            ),
        );
        let is_idle = !cx.jobs.is_running(&Work::Estimating(model.to_owned()));
        cx.commands.extend(
            widgets::primary(ui, is_idle, &format!("Estimate {model}"))
                .clicked()
                .then(|| Command::Run(Task::EstimateOther(model.to_owned()))),
        );
    }
    is_current
}

pub fn controls(ui: &mut Ui, cx: &mut Cx) {
    let session = cx.session;
    let Some((name, spec)) = session.model() else {
        hint(ui, "There is no model yet.");
        return next_step(ui, cx, "Build a model", Step::Models);
    };
    form(ui, "result model", |ui| models::picker(ui, cx));
    let is_current = require_current(ui, cx, name);
    section(ui, "Map");
    cx.with_map(|cx, map| {
        form(ui, "result map", |ui| {
            if choice(
                ui,
                "Show",
                &mut map.show,
                session.maps_of(Step::Results, Some(spec)).into_iter().map(|show| (show, map_name(show))),
            ) {
                map.style.reset_breaks();
            }
            map_options(ui, session, spec, map);
            classes::rows(ui, &mut map.style);
        });
        if map.show.has_source() {
            hint(
                ui,
                if map.source.is_some() {
                    "Click another zone, or this one again to return."
                } else {
                    "Click a zone to see the map from there."
                },
            );
        }
        if spec.nests.is_some() {
            let mut has_outlines = !map.style.hide_nest_outlines;
            ui.checkbox(&mut has_outlines, "Nest outlines");
            map.style.hide_nest_outlines = !has_outlines;
        }
        if let Some(later) =
            map.later.as_ref().filter(|_| matches!(map.show, Show::FlowChange | Show::PredictedFlowChange))
        {
            require_current(ui, cx, later);
        }
    });
    if let Some(outcome) = session.outcome().filter(|_| is_current) {
        let (sentences, cautions) =
            (findings::sentences(outcome, spec), findings::cautions(&outcome.fit, spec, &session.study));
        if !sentences.is_empty() || !cautions.is_empty() {
            section(ui, "What it says");
        }
        for caution in cautions {
            widgets::warning(ui, &caution);
            if let Warning::SmoothQuality { km, .. } = caution {
                quality::offer_conley(ui, cx, name, km);
            }
        }
        sentences.into_iter().for_each(|sentence| _ = widgets::paragraph(ui, RichText::new(sentence).size(12.5)));
    }
    ui.add_space(8.0);
    cx.button(ui, Action::ExportReport);
    next_step(ui, cx, "Next: test a policy", Step::Scenarios);
}

/// A row that switches between the map of all zones and the map from one.
fn viewpoint(ui: &mut Ui, session: &Session, map: &mut MapSpec, [all, one]: [&str; 2]) {
    let mut has_source = map.source.is_some();
    if choice(ui, "Kind", &mut has_source, [(false, all), (true, one)]) {
        let zone = session.selection.first().copied().or(session.hovered).unwrap_or_default();
        map.source = has_source.then(|| Id(session.study.zone_id(zone).to_owned()));
    }
}

/// A row that picks one of a model's totals, if it has several.
pub fn total(ui: &mut Ui, spec: &ModelSpec, map: &mut MapSpec) {
    if let totals @ [_, _, ..] = spec.kind.totals() {
        choice(ui, "Of", &mut map.end, totals.iter().copied());
    }
}

pub fn later_period(ui: &mut Ui, session: &Session, map: &mut MapSpec) {
    let others = session
        .study
        .file
        .models
        .iter()
        .filter(|(name, other)| other.flows.is_some() && Some(*name) != map.model.as_ref());
    let names: Vec<&String> = others.map(|(name, _)| name).collect();
    choice(ui, "Later period", &mut map.later, maybe_named(None, names));
}

fn map_options(ui: &mut Ui, session: &Session, spec: &ModelSpec, map: &mut MapSpec) {
    let ends = |ui: &mut Ui, map: &mut MapSpec, [home, work]: [&str; 2]| {
        _ = choice(ui, "Of", &mut map.end, [(End::Home, home), (End::Work, work)])
    };
    match map.show {
        Show::Elasticity => {
            let terms =
                session.study.file.terms_of(spec).map(|term| ((Some(term.clone()), None), format!("term {term}")));
            let variables = session
                .overview
                .variables
                .iter()
                .map(|variable| ((None, Some(variable.clone())), format!("variable {variable}")));
            let mut driver = (map.term.clone().filter(|_| map.variable.is_none()), map.variable.clone());
            if choice(ui, "To", &mut driver, terms.chain(variables)) {
                (map.term, map.variable) = driver;
            }
            viewpoint(ui, session, map, ["Direct: a zone's own", "Cross: from one zone"]);
            total(ui, spec, map);
            if spec.kind.has_choosers() {
                households(ui, session, map);
            }
            widgets::row(ui, "", |ui| {
                ui.checkbox(&mut map.intervals, "95% intervals")
                    .on_hover_text("In the inspector and the table. They take a little longer.")
            });
        }
        Show::Correlation => {
            viewpoint(ui, session, map, ["Along borders", "From one zone"]);
            choice(ui, "Method", &mut map.approximate, [(false, "Exact"), (true, "Approximate (Papola)")]);
        }
        Show::Predicted | Show::Residuals | Show::Consideration => households(ui, session, map),
        Show::Flows | Show::PredictedFlows | Show::ResidualFlows => {
            viewpoint(ui, session, map, ["Desire lines", "Of one zone"]);
            if map.source.is_some() {
                ends(ui, map, ["Those who live there", "Those who work there"]);
            }
        }
        Show::Constants => ends(ui, map, ["Homes", "Workplaces"]),
        Show::FlowChange | Show::PredictedFlowChange => {
            later_period(ui, session, map);
            ends(ui, map, ["Outflows", "Inflows"]);
        }
        _ => {}
    }
}

fn households(ui: &mut Ui, session: &Session, map: &mut MapSpec) {
    let (conditions, lines) = (
        chooser_conditions(&session.term_inputs),
        session.study.data.choosers().map_or(&[][..], |choosers| &choosers.table.lines),
    );
    let (first, last) = (lines.first().map_or(1, |line| *line as usize), lines.last().map_or(1, |line| *line as usize));
    let mut whom = if map.row.is_some() { 2 } else { u8::from(map.filter.is_some()) };
    if choice(ui, "For", &mut whom, [(0, "All households"), (1, "A group of them"), (2, "One household")]) {
        (map.filter, map.row) = (
            (whom == 1).then(|| conditions.last().cloned().unwrap_or_else(|| "1".to_owned())),
            (whom == 2).then_some(first),
        );
    }
    if let Some(filter) = &mut map.filter {
        widgets::expression(ui, "With", filter, &conditions);
    }
    if let Some(row) = &mut map.row {
        widgets::row(ui, "In row", |ui| {
            ui.set_max_width(FIELD_WIDTH);
            widgets::number(ui, "Row of the household", row, first..=last, "");
            hint(ui, "of the choices' file");
        });
    }
}
