//! The parts of a model that most studies leave alone.

use egui::Ui;

use super::term_builder::{chooser_conditions, commute_conditions, pair_measures, zone_conditions, zone_measures};
use super::{bends, quality, tastes};
use crate::app::{Command, Task, Work};
use crate::model::{Method, Role};
use crate::study::Step;
use crate::study::{Cutoff, DEFAULT_ORDER, Kind, ModelSpec, Named, Threshold, edits};
use crate::ui::Cx;
use crate::ui::columns::{expression, optional_expression};
use crate::ui::widgets::{self, ANY_NUMBER, FIELD_WIDTH, choice, folded, form, hint};

pub fn sections(ui: &mut Ui, cx: &mut Cx, spec: &mut ModelSpec) {
    let session = cx.session;
    if spec.kind.has_metric() {
        folded(ui, "Spatial metric", spec.family().is_none(), |ui| metric(ui, cx, spec));
    }
    if !spec.random.is_empty() || spec.kind == Kind::FlowMixed {
        let mut draws =
            if spec.kind.is_flow() { spec.taste_draw_count(session.study.zone_count()) } else { spec.draw_count() };
        if form(ui, "draws", |ui| {
            widgets::row(ui, "Draws", |ui| widgets::number(ui, "Draws", &mut draws, 2..=crate::limits::DRAWS, ""))
        }) {
            spec.draws = Some(draws);
        }
    }
    if spec.random.len() > 1 && ui.checkbox(&mut spec.correlated, "Random coefficients are correlated").changed() {
        session.study.file.free(spec, |id| id.role == Role::Correlation);
    }

    if spec.kind == Kind::FlowMnl {
        folded(ui, "Suppressed small flows", spec.suppressed_below.is_some(), |ui| suppressed(ui, spec));
    }
    if spec.kind.is_flow() {
        folded(ui, "Bend a term", !spec.bends.is_empty(), |ui| bends::section(ui, session, spec));
        folded(ui, "Zones left out", !spec.exclude.is_empty(), |ui| exclusions(ui, cx, spec));
        folded(ui, "Available pairs", spec.available.is_some(), |ui| {
            form(ui, "pairs", |ui| {
                optional_expression(
                    ui,
                    &cx.session.study,
                    "Available",
                    &mut spec.available,
                    &commute_conditions(session),
                )
            });
            hint(
                ui,
                "A condition that a home and a workplace must meet for anyone to commute between them. Empty means all.",
            );
            ui.checkbox(&mut spec.drop_unusable, "Leave out the workers on other pairs")
                .on_hover_text("They are counted, and shown with the results.");
        });
    } else {
        let in_use = [!spec.bends.is_empty(), !spec.size.is_empty(), spec.classes.is_some()];
        folded(ui, "Bends, sizes and classes", in_use.contains(&true), |ui| {
            folded(ui, "Bend a term", in_use[0], |ui| bends::section(ui, session, spec));
            folded(ui, "Size from several columns", in_use[1], |ui| size(ui, cx, spec));
            folded(ui, "Classes with different tastes", in_use[2], |ui| tastes::classes(ui, cx, spec));
            ui.separator();
        });
        folded(ui, "Instruments for a price", !spec.instruments.is_empty(), |ui| {
            quality::instruments(ui, session, spec)
        });
        folded(ui, "Which zones are considered", spec.consideration.is_some(), |ui| consideration(ui, cx, spec));
        folded(ui, "Whom and which zones to include", spec.filter.is_some() || spec.available.is_some(), |ui| {
            form(ui, "limits", |ui| {
                optional_expression(
                    ui,
                    &cx.session.study,
                    &crate::words::capitalised(session.study.file.noun()),
                    &mut spec.filter,
                    &chooser_conditions(&session.term_inputs),
                );
                optional_expression(ui, &cx.session.study, "Available", &mut spec.available, &zone_conditions(session));
            });
            hint(ui, "Conditions that a chooser, or a zone, must meet. Empty means all.");
        });
        folded(ui, "Choose terms automatically", false, |ui| selection(ui, cx));
    }
    folded(ui, "Fixed parameters", !spec.fixed.is_empty(), |ui| fixed(ui, cx, &mut spec.fixed));
}

fn suppressed(ui: &mut Ui, spec: &mut ModelSpec) {
    ui.horizontal(|ui| {
        let mut is_on = spec.suppressed_below.is_some();
        ui.checkbox(&mut is_on, "The source hides flows under");
        spec.suppressed_below = is_on.then(|| spec.suppressed_below.unwrap_or(5));
        spec.suppressed_below.as_mut().map(|below| {
            widgets::number(ui, "Smallest published flow", below, 2..=crate::limits::SUPPRESSED_BELOW, "")
        });
    });
    hint(
        ui,
        "Such a flow is then known only to be small. Counted as none, it would overstate how much distance deters.",
    );
}

fn size(ui: &mut Ui, cx: &Cx, spec: &mut ModelSpec) {
    hint(
        ui,
        "Counts that make a zone large, such as flats and houses. The weight of each is estimated, and a zone with none cannot be chosen.",
    );
    let (inputs, parts) = (&cx.session.term_inputs, spec.size.len());
    named_expressions(
        ui,
        cx,
        "size part",
        &mut spec.size,
        &Vec::from_iter(inputs.zone_numbers.iter().map(|name| inputs.reference(name, "zone"))),
    );
    if spec.size.len() != parts {
        cx.session.study.file.free(spec, |id| matches!(id.role, Role::SizePower | Role::SizeWeight));
    }
}

/// Expressions with names, each with a button that removes it.
pub fn named_expressions(ui: &mut Ui, cx: &Cx, noun: &str, items: &mut Named<String>, ready_made: &[String]) {
    let (mut removed, mut renamed) = (None, None);
    let study = &cx.session.study;
    for (index, (name, text)) in items.iter_mut().enumerate() {
        let before = text.clone();
        form(ui, (noun, index), |ui| {
            widgets::row(ui, "Name", |ui| {
                if let Some(new) =
                    widgets::settled_text(ui, &format!("Name of {noun} {name}"), FIELD_WIDTH - 32.0, name)
                {
                    renamed = Some((name.clone(), new));
                }
                if widgets::remove_button(ui, &format!("Remove {name}")) {
                    removed = Some(name.clone());
                }
            });
            let field = expression(ui, study, "Value", text, ready_made);
            // A name that came from the list must not outlive what it named.
            let is_outdated = field.lost_focus() && ready_made.iter().any(|other| study.text_in_words(other) == *name);
            if is_outdated || (*text != before && !field.has_focus()) {
                renamed = Some((name.clone(), study.text_in_words(text)));
            }
        });
    }
    removed.map(|name| items.shift_remove(&name));
    renamed.map(|(old, new)| edits::rename(items, &old, &new));
    if ui.button(format!("Add a {noun}")).clicked() {
        let unused = ready_made.iter().find(|text| !items.values().any(|other| other == *text)).cloned();
        edits::add(
            items,
            &unused.as_ref().map_or(noun.to_owned(), |text| cx.session.study.text_in_words(text)),
            unused.unwrap_or_default(),
        );
    }
}

fn metric(ui: &mut Ui, cx: &Cx, spec: &mut ModelSpec) {
    let measures = pair_measures(cx.session, ["a", "b"]);
    let of_matrices = cx
        .session
        .study
        .file
        .matrices
        .keys()
        .map(|name| crate::expr::quoted_name(name))
        .flat_map(|name| [format!("{name}(a, b)"), format!("{name}(a, b)^-2")]);
    let metrics: Vec<String> = ["border", "contiguity", "gravity", "1 / distance(a, b)"]
        .map(str::to_owned)
        .into_iter()
        .chain(of_matrices)
        .collect();
    form(ui, "metric", |ui| optional_expression(ui, &cx.session.study, "Metric", &mut spec.metric, &metrics));
    hint(ui, "How strongly zones a and b are tied. Pair terms adjust it, with estimated weights φ.");
    named_expressions(
        ui,
        cx,
        "pair term",
        &mut spec.allocation,
        &[vec!["ln(distance(a, b))".to_owned(), "ln(1 + border(a, b))".to_owned()], measures].concat(),
    );
    if spec.kind == Kind::Scnl && ui.checkbox(&mut spec.between, "A μ between nests too").changed() {
        cx.session.study.file.free(spec, |id| *id == crate::model::ParameterId::between());
    }
    if spec.kind.has_nests() && ui.checkbox(&mut spec.shared_mu, "One μ for all nests").changed() {
        cx.session.study.file.free(spec, |id| id.role == Role::Mu);
    }
}

fn consideration(ui: &mut Ui, cx: &mut Cx, spec: &mut ModelSpec) {
    let measures = zone_measures(cx.session);
    let new_cutoff = || Cutoff {
        value: measures.first().cloned().unwrap_or_default(),
        upper: Some(Threshold::Number(10.0)),
        lower: None,
        tolerance: 0.3,
        piecewise: false,
    };
    let methods = [
        (None, "All zones"),
        (Some(Method::Cmnl), "CMNL: soft cut-offs"),
        (Some(Method::Rcmnl), "rCMNL: higher order"),
        (Some(Method::Icmnl), "ICMNL: second order"),
        (Some(Method::Manski), "Manski: exact, MNL only"),
        (Some(Method::Iap), "IAP: estimated terms"),
    ];
    form(ui, "consideration", |ui| {
        if choice(ui, "Method", &mut spec.consideration, methods) {
            let (has_cutoffs, is_iap) = (
                spec.consideration.is_some_and(|method| method != Method::Iap),
                spec.consideration == Some(Method::Iap),
            );
            spec.cutoffs.retain(|_, _| has_cutoffs);
            spec.cutoffs.extend((has_cutoffs && spec.cutoffs.is_empty()).then(|| ("reach".to_owned(), new_cutoff())));
            spec.perception = [("constant", "1"), ("reach", &new_cutoff().value)]
                .into_iter()
                .filter(|_| is_iap)
                .map(|(name, text)| (name.to_owned(), text.to_owned()))
                .collect();
            cx.session
                .study
                .file
                .free(spec, |id| id.role == Role::Perception || (id.role == Role::Scale && !has_cutoffs));
            spec.order = None;
        }
        let mut order = spec.order.unwrap_or(DEFAULT_ORDER);
        if spec.consideration == Some(Method::Rcmnl)
            && widgets::row(ui, "Order", |ui| widgets::number(ui, "Order", &mut order, 1..=20, ""))
        {
            spec.order = Some(order);
        }
    });
    match spec.consideration {
        None => hint(ui, "People may ignore zones that are too far, or too dear."),
        Some(Method::Iap) => named_expressions(ui, cx, "perception term", &mut spec.perception, &measures),
        Some(_) => {
            spec.cutoffs
                .retain(|name, cutoff| ui.push_id(name, |ui| cutoff_form(ui, cx, name, cutoff, &measures)).inner);
            if ui.button("Add a cut-off").clicked() {
                edits::add(&mut spec.cutoffs, "limit", new_cutoff());
            }
        }
    }
}

/// Returns whether the cut-off is kept.
fn cutoff_form(ui: &mut Ui, cx: &mut Cx, name: &str, cutoff: &mut Cutoff, measures: &[String]) -> bool {
    ui.separator();
    form(ui, "cutoff", |ui| {
        expression(ui, &cx.session.study, name, &mut cutoff.value, measures);
        let mut is_upper = cutoff.lower.is_none();
        if choice(ui, "Should be", &mut is_upper, [(true, "at most"), (false, "at least")]) {
            std::mem::swap(&mut cutoff.upper, &mut cutoff.lower);
        }
        let threshold = cutoff.threshold_mut();
        let mut written = threshold.as_ref().map_or(String::new(), |threshold| match threshold {
            Threshold::Number(value) => value.to_string(),
            Threshold::Expression(text) => text.clone(),
        });
        let (before, columns) = (
            written.clone(),
            cx.session.term_inputs.chooser_numbers.iter().map(|column| crate::expr::quoted_name(column)),
        );
        expression(ui, &cx.session.study, "Threshold", &mut written, &columns.collect::<Vec<_>>());
        if written != before {
            // Text such as "2." stays as typed, so that typing can go on.
            *threshold = Some(
                written
                    .parse()
                    .ok()
                    .filter(|value: &f64| value.is_finite() && value.to_string() == written)
                    .map_or(Threshold::Expression(written), Threshold::Number),
            );
        }
        widgets::row(ui, "Tolerance", |ui| {
            widgets::number(ui, "Tolerance", &mut cutoff.tolerance, 0.001..=0.999, "");
            ui.checkbox(&mut cutoff.piecewise, "Piecewise").on_hover_text("The tolerance is the chance of considering a zone at the threshold. Piecewise, every zone inside it is considered.");
        });
        let (lowest, highest, count) = &mut cx.forms.thresholds;
        widgets::row(ui, "Try from", |ui| {
            widgets::number(ui, "Lowest threshold", lowest, ANY_NUMBER, "");
            ui.label("to");
            widgets::number(ui, "Highest threshold", highest, ANY_NUMBER, "");
            widgets::number(ui, "Number of thresholds", count, 2..=50, " steps");
        });
    });
    let buttons = |ui: &mut Ui| {
        if ui.button("Search thresholds").on_hover_text("Fits the model at each, and plots the fit.").clicked() {
            let (lowest, highest, count) = cx.forms.thresholds;
            let candidates =
                (0..count).map(|step| lowest + (highest - lowest) * step as f64 / (count - 1) as f64).collect();
            cx.forms.tabs.insert(Step::Models, Some("Thresholds"));
            cx.send(Command::Run(Task::Thresholds { cutoff: name.to_owned(), candidates }));
        }
        !ui.button("Remove").accessible_name(format!("Remove cut-off {name}")).clicked()
    };
    ui.horizontal(buttons).inner
}

fn selection(ui: &mut Ui, cx: &mut Cx) {
    let searches = [
        (false, "Select terms stepwise", "Drops terms until all are significant and have their expected signs."),
        (
            true,
            "Select random coefficients",
            "Makes coefficients random one at a time, while their spreads are significant.",
        ),
    ];
    for (random, label, tooltip) in searches {
        if ui
            .add_enabled(!cx.jobs.is_running(&Work::Selecting), egui::Button::new(label))
            .on_hover_text(tooltip)
            .clicked()
        {
            cx.forms.tabs.insert(Step::Models, Some("Selection"));
            cx.send(Command::Run(Task::Select { random }));
        }
    }
}

fn exclusions(ui: &mut Ui, cx: &Cx, spec: &mut ModelSpec) {
    let (study, selection) = (&cx.session.study, &cx.session.selection);
    let all = || spec.exclude.iter().chain(&spec.exclude_homes).chain(&spec.exclude_workplaces);
    hint(
        ui,
        all().next().map_or_else(
            || "None. Select zones on the map to leave them out.".to_owned(),
            |_| crate::words::at_most(12, all().map(|id| &id.0)),
        ),
    );
    ui.horizontal(|ui| {
        if ui.add_enabled(!selection.is_empty(), egui::Button::new("Leave out the selection")).clicked() {
            spec.exclude = selection.iter().map(|zone| crate::study::Id(study.zone_id(*zone).to_owned())).collect();
        }
        if ui.button("Use all").clicked() {
            (spec.exclude, spec.exclude_homes, spec.exclude_workplaces) = Default::default();
        }
    });
}

fn fixed(ui: &mut Ui, cx: &Cx, fixed: &mut Named<f64>) {
    fixed.retain(|name, value| {
        let line = |ui: &mut Ui| {
            let is_kept = !widgets::remove_button(ui, &format!("Free {name}"));
            ui.label(format!("{name} ="));
            widgets::number(ui, &format!("Value of {name}"), value, ANY_NUMBER, "");
            is_kept
        };
        ui.horizontal(line).inner
    });
    let parameters = cx.session.check.latest_value().into_iter().flat_map(|check| &check.parameters);
    let free = parameters.map(|id| (Some(id), id.to_string())).filter(|(_, name)| !fixed.contains_key(name));
    let mut chosen = None;
    form(ui, "fix", |ui| widgets::row(ui, "Hold", |ui| widgets::menu(ui, "Hold", FIELD_WIDTH, &mut chosen, free)));
    if let Some(id) = chosen {
        fixed.insert(id.to_string(), if matches!(id.role, Role::Mu | Role::Alpha) { 0.5 } else { 1.0 });
    }
}
