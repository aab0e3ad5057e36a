//! In step 5: which map of the results to show.

use egui::Ui;

use super::results::require_current;
use super::term_builder::chooser_conditions;
use crate::analysis::effects::elasticity::Driver;
use crate::app::Session;
use crate::model::flow::End;
use crate::study::{Id, MapSpec, ModelSpec, Show, Step};
use crate::ui::widgets::{self, FIELD_WIDTH, choice, hint, maybe_named};
use crate::ui::{Cx, columns};
use crate::words::capitalised;

pub fn map_choice(ui: &mut Ui, cx: &mut Cx) {
    let session = cx.session;
    let Some((_, spec)) = session.model() else { return };
    cx.with_map(|cx, map| {
        let maps = session.maps_of(Step::Results, Some(spec));
        if choice(ui, "Show", &mut map.show, maps.into_iter().map(|show| (show, map_name(show)))) {
            map.style.reset_breaks();
        }
        let ends = |ui: &mut Ui, map: &mut MapSpec, [home, work]: [&str; 2]| {
            _ = choice(ui, "Of", &mut map.end, [(End::Home, home), (End::Work, work)])
        };
        match map.show {
            Show::Elasticity => {
                driver(ui, session, spec, map);
                total(ui, session, spec, map);
            }
            Show::Classes => {
                let mut class = map.class.unwrap_or(1);
                if choice(
                    ui,
                    "Of",
                    &mut class,
                    (1..=spec.classes.unwrap_or(1)).map(|class| (class, format!("Class {class}"))),
                ) {
                    map.class = Some(class);
                }
            }
            Show::Tastes => _ = choice(ui, "For", &mut map.term, maybe_named(None, spec.varying_terms())),
            Show::Flows | Show::PredictedFlows | Show::ResidualFlows | Show::PairResiduals if map.source.is_some() => {
                ends(ui, map, ["Those who live there", "Those who work there"])
            }
            Show::Constants => ends(ui, map, ["Homes", "Workplaces"]),
            Show::FlowChange | Show::PredictedFlowChange => {
                later_period(ui, session, map);
                ends(ui, map, ["Outflows", "Inflows"]);
                map.later.iter().for_each(|later| _ = require_current(ui, cx, later));
            }
            _ => {}
        }
        match (map.show.has_source(), &map.source) {
            (true, Some(_)) => hint(ui, "Click another zone, or this one again to return."),
            (true, None) => hint(ui, "Click a zone to see the map from there."),
            (false, _) => {}
        }
    });
}

pub fn options(ui: &mut Ui, session: &Session, map: &mut MapSpec) {
    let Some((_, spec)) = session.model() else { return };
    match map.show {
        Show::Elasticity => {
            viewpoint(ui, session, map, ["Direct: a zone's own", "Cross: from one zone"]);
            if spec.kind.has_choosers() {
                whose(ui, session, map);
            }
            ui.checkbox(&mut map.intervals, "95% intervals")
                .on_hover_text("In the inspector and the table. They take a little longer.");
        }
        Show::Correlation => {
            viewpoint(ui, session, map, ["Along borders", "From one zone"]);
            choice(ui, "Method", &mut map.approximate, [(false, "Exact"), (true, "Approximate (Papola)")]);
        }
        Show::Predicted | Show::Residuals | Show::Consideration => whose(ui, session, map),
        Show::Flows | Show::PredictedFlows | Show::ResidualFlows | Show::PairResiduals => {
            viewpoint(ui, session, map, ["Desire lines", "Of one zone"])
        }
        _ => {}
    }
}

/// The logarithms come last.
fn driver(ui: &mut Ui, session: &Session, spec: &ModelSpec, map: &mut MapSpec) {
    let (usual, mut driver) = (&session.overview.drivers, map.driver());
    let logarithms = session.study.file.terms_of(spec).cloned().map(Driver::Term).filter(|term| !usual.contains(term));
    let option = |driver: Driver| {
        let words = session.study.driver_in_words(&driver);
        let text = if matches!(driver, Driver::Term(_)) { format!("The term {words}") } else { capitalised(&words) };
        (Some(driver), text)
    };
    if choice(ui, "To", &mut driver, usual.iter().cloned().chain(logarithms).map(option))
        && let Some(driver) = driver
    {
        *map = map.clone().with_driver(&driver);
    }
}

/// A row that picks one of a model's totals, if it has several.
pub fn total(ui: &mut Ui, session: &Session, spec: &ModelSpec, map: &mut MapSpec) {
    let totals = session.study.file.totals(spec.kind);
    if totals.len() > 1 {
        choice(ui, "Of", &mut map.end, totals);
    }
}

fn map_name(show: Show) -> &'static str {
    match show {
        Show::Elasticity => "Elasticity",
        Show::Correlation => "Correlation",
        Show::Consideration => "Chance of being considered",
        Show::Predicted => "Predicted totals",
        Show::Residuals => "Residuals",
        Show::Quality => "Zone quality",
        Show::Validation => "Held-out shares",
        Show::Flows => "Observed flows",
        Show::PredictedFlows => "Predicted flows",
        Show::ResidualFlows => "Residual flows",
        Show::PairResiduals => "Residual friction",
        Show::Classes => "Where each class lives",
        Show::Tastes => "Expected tastes",
        Show::Constants => "Constants",
        Show::FlowChange => "Observed change",
        Show::PredictedFlowChange => "Predicted change",
        _ => "Zones",
    }
}

/// A row that switches between the map of all zones and the map from one.
fn viewpoint(ui: &mut Ui, session: &Session, map: &mut MapSpec, [all, one]: [&str; 2]) {
    let mut has_source = map.source.is_some();
    if choice(ui, "Kind", &mut has_source, [(false, all), (true, one)]) {
        let zone = session.selection.first().copied().or(session.hovered).unwrap_or_default();
        map.source = has_source.then(|| Id(session.study.zone_id(zone).to_owned()));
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

fn whose(ui: &mut Ui, session: &Session, map: &mut MapSpec) {
    let (conditions, lines) = (
        chooser_conditions(&session.term_inputs),
        session.study.data.choosers().map_or(&[][..], |choosers| &choosers.table.lines),
    );
    let (first, last) = (lines.first().map_or(1, |line| *line as usize), lines.last().map_or(1, |line| *line as usize));
    let mut whom = if map.row.is_some() { 2 } else { u8::from(map.filter.is_some()) };
    if choice(ui, "For", &mut whom, [(0, "Everyone"), (1, "A group"), (2, "One chooser")]) {
        (map.filter, map.row) = (
            (whom == 1).then(|| conditions.last().cloned().unwrap_or_else(|| "1".to_owned())),
            (whom == 2).then_some(first),
        );
    }
    if let Some(filter) = &mut map.filter {
        columns::expression(ui, &session.study, "With", filter, &conditions);
    }
    if let Some(row) = &mut map.row {
        widgets::row(ui, "In row", |ui| {
            ui.set_max_width(FIELD_WIDTH);
            widgets::number(ui, "Row of the chooser", row, first..=last, "");
            hint(ui, "of the choices' file");
        });
    }
}
