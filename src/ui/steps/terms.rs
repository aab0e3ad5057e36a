//! Under the map in step 4: the utility's terms, and the results of the searches over them.

use egui::{Grid, RichText, ScrollArea, TextEdit, Ui};

use super::term_builder;
use crate::analysis::fit::Sign;
use crate::app::{Command, Edit, SELECTING};
use crate::expr::Expr;
use crate::model::Distribution;
use crate::study::{ModelSpec, Threshold};
use crate::ui::widgets::{self, hint, menu, named};
use crate::ui::{Cx, look, plots};
use crate::words::{brief, grouped};

pub fn tables(ui: &mut Ui, cx: &mut Cx) {
    let session = cx.session;
    let Some((model, spec)) = session.model() else {
        ui.add_space(8.0);
        return hint(ui, "A model's terms appear here.");
    };
    let names: &[_] = if spec.kind.is_flow() {
        &["Terms"]
    } else if spec.cutoffs.is_empty() {
        &["Terms", "Selection"]
    } else {
        &["Terms", "Selection", "Thresholds"]
    };
    match widgets::tabs(ui, &mut cx.forms.tabs, "models", names) {
        "Selection" => selection(ui, cx, model),
        "Thresholds" => thresholds(ui, cx, model),
        _ => {
            term_builder::show(ui, cx, &spec.utility, spec.kind.is_flow());
            ui.separator();
            ScrollArea::both().auto_shrink(false).show(ui, |ui| {
                list(ui, cx, model, spec);
                utility(ui, cx, model, spec);
            });
        }
    }
}

fn list(ui: &mut Ui, cx: &mut Cx, model: &str, spec: &ModelSpec) {
    let session = cx.session;
    let (Some(terms), signs) = (
        session.study.file.utilities.get(&spec.utility).filter(|terms| !terms.is_empty()),
        session.study.file.signs_of(spec),
    ) else {
        return;
    };
    let width = (ui.available_width() - 440.0).clamp(200.0, 700.0);
    Grid::new("terms").num_columns(5).min_col_width(10.0).spacing([6.0, 3.0]).show(ui, |ui| {
        let headings = ["Term", "Expression", "Expected sign", if spec.kind.is_flow() { "" } else { "Coefficient" }];
        headings.into_iter().for_each(|heading| _ = ui.label(RichText::new(heading).font(look::bold(12.5))));
        ui.end_row();
        for (name, saved) in terms {
            let (utility, term) = (|| spec.utility.clone(), || name.clone());
            if let Some(new) =
                ui.horizontal(|ui| widgets::settled_text(ui, &format!("Name of term {name}"), 140.0, name)).inner
            {
                let (utility, old) = (utility(), term());
                cx.edit("renaming a term", move |file, _| file.rename_term(&utility, &old, Some(&new)));
            }
            let mut text = saved.clone();
            let field = TextEdit::singleline(&mut text)
                .id_salt(("expression", name))
                .font(egui::TextStyle::Monospace)
                .hint_text("such as price / income")
                .min_size([width, 0.0].into());
            if ui.add(field).accessible_name(format!("Expression of {name}")).changed() {
                let (utility, term) = (utility(), term());
                cx.send(Command::Edit(
                    Edit::new(format!("typing term {name}"), move |file, _| {
                        _ = file.utilities.entry(utility).or_default().insert(term, text)
                    })
                    .typed(),
                ));
            }
            let mut sign = signs.get(name).copied();
            if menu(
                ui,
                &format!("Expected sign of {name}"),
                100.0,
                &mut sign,
                [(None, "either"), (Some(Sign::Positive), "attracts (+)"), (Some(Sign::Negative), "repels (−)")],
            ) {
                let (utility, term) = (utility(), term());
                cx.edit("an expected sign", move |file, _| set(file.signs.entry(utility).or_default(), term, sign));
            }
            let mut distribution = spec.random.get(name).copied();
            let distributions = [
                (None, "same for all"),
                (Some(Distribution::Normal), "normal"),
                (Some(Distribution::Lognormal), "lognormal (+)"),
                (Some(Distribution::NegativeLognormal), "lognormal (−)"),
            ];
            if spec.kind.is_flow() {
                ui.label("");
            } else if menu(ui, &format!("Coefficient of {name}"), 116.0, &mut distribution, distributions) {
                let (model, term) = (model.to_owned(), term());
                cx.edit("a random coefficient", move |file, _| {
                    file.models[&model].fixed.shift_remove(&format!("sd.{term}"));
                    set(&mut file.models[&model].random, term, distribution);
                });
            }
            if widgets::remove_button(ui, &format!("Remove term {name}")) {
                let (utility, term) = (utility(), term());
                cx.edit("removing a term", move |file, _| file.rename_term(&utility, &term, None));
            }
            ui.end_row();
            let check = session.check.latest_value();
            let of_values = || {
                check?
                    .fault
                    .clone()
                    .filter(|fault| fault.to_string().starts_with(&format!("term {name} is not finite")))
            };
            if let Some(fault) = saved
                .parse::<Expr>()
                .err()
                .or_else(|| check?.term_faults.get(name).cloned())
                .or_else(of_values)
                .filter(|_| !saved.is_empty())
            {
                ui.label("");
                ui.allocate_ui_with_layout([width, 0.0].into(), egui::Layout::top_down(egui::Align::Min), |ui| {
                    widgets::fault(ui, &fault)
                });
                ui.end_row();
            }
        }
    });
}

fn set<T>(items: &mut crate::study::Named<T>, name: String, value: Option<T>) {
    _ = match value {
        Some(value) => items.insert(name, value),
        None => items.shift_remove(&name),
    };
}

fn utility(ui: &mut Ui, cx: &mut Cx, model: &str, spec: &ModelSpec) {
    let file = &cx.session.study.file;
    let sharers: Vec<&String> = file
        .models
        .iter()
        .filter(|(name, other)| *name != model && other.utility == spec.utility)
        .map(|(name, _)| name)
        .collect();
    ui.horizontal(|ui| {
        let (mut utility, model) = (spec.utility.clone(), model.to_owned());
        ui.label("Set of terms");
        if menu(ui, "Set of terms", 130.0, &mut utility, named(file.utilities.keys())) {
            return cx.edit("changing the terms", move |file, _| {
                (file.models[&model].utility, file.models[&model].random, file.models[&model].fixed) =
                    (utility, Default::default(), Default::default())
            });
        }
        if !sharers.is_empty() {
            if ui.button("Give this model its own copy").clicked() {
                cx.edit("copying the terms", move |file, _| _ = file.copy_utility_for(&model, &utility));
            }
            ui.label(RichText::new(format!("Shared with {}.", crate::words::at_most(3, sharers))).weak());
        }
    });
}

fn selection(ui: &mut Ui, cx: &mut Cx, model: &str) {
    let running = cx.jobs.running.iter().find(|job| job.label == SELECTING).map(|job| job.progress.status().steps);
    let found = cx.session.findings.selection.as_ref().and_then(|finding| finding.about(cx.session));
    let Some(steps) = running.as_ref().or(found.map(|found| &found.steps)) else {
        return hint(ui, "Start a search under “Choose terms automatically”, on the left. Its steps appear here.");
    };
    match found.map(|found| (&found.chosen, found.is_of_random)) {
        Some((Ok(chosen), true)) if chosen.is_empty() => {
            _ = widgets::paragraph(ui, "No random coefficient is accepted.")
        }
        Some((Ok(chosen), is_of_random)) => {
            widgets::paragraph(
                ui,
                format!(
                    "{}: {}.",
                    if is_of_random { "Best made random" } else { "Best accepted terms" },
                    chosen.join(", ")
                ),
            );
            if widgets::primary(ui, true, "Make this a new model").clicked() {
                let (model, chosen) = (model.to_owned(), chosen.clone());
                cx.forms.tabs.remove("models");
                cx.edit("adding the selected model", move |file, view| {
                    view.map.model = file.add_selected(&model, &chosen, is_of_random)
                });
            }
        }
        Some((Err(fault), _)) => widgets::fault(ui, fault),
        None => {}
    }
    ScrollArea::vertical()
        .auto_shrink(false)
        .stick_to_bottom(true)
        .show(ui, |ui| steps.iter().for_each(|step| hint(ui, step)));
}

fn thresholds(ui: &mut Ui, cx: &mut Cx, model: &str) {
    let Some((cutoff, points)) = cx.session.findings.thresholds.as_ref().and_then(|finding| finding.about(cx.session))
    else {
        return hint(ui, "“Search thresholds”, under a cut-off on the left, plots the fit at each threshold here.");
    };
    let Some(&[best, log_likelihood]) = points.iter().max_by(|a, b| a[1].total_cmp(&b[1])) else { return };
    ui.horizontal(|ui| {
        ui.label(format!(
            "The best threshold for {cutoff} is {}, with a log-likelihood of {}.",
            brief(best, 4),
            grouped(log_likelihood, 2)
        ));
        if ui.button("Use it").clicked() {
            let (model, cutoff) = (model.to_owned(), cutoff.clone());
            cx.forms.tabs.remove("models");
            cx.edit("a threshold", move |file, _| {
                *file.models[&model].cutoffs[&cutoff].threshold_mut() = Some(Threshold::Number(best))
            });
        }
    });
    plots::curve(
        ui,
        ["Threshold", "Log-likelihood less the best"],
        &points.iter().map(|[threshold, value]| [*threshold, value - log_likelihood]).collect::<Vec<_>>(),
    );
}
