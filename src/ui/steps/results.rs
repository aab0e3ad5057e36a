//! Step 5: what a model found.

use egui::Ui;

use super::{findings, models, next_step};
use crate::app::{Action, Command, Task, Work};
use crate::study::Step;
use crate::ui::Cx;
use crate::ui::widgets::{self, form, hint};

/// Says if a model has no current results, with a button that gets them. Returns whether it has.
pub fn require_current(ui: &mut Ui, cx: &mut Cx, model: &str) -> bool {
    let is_current = cx.session.overview.current.contains_key(model);
    if !is_current && cx.jobs.is_running(&Work::Estimating(model.to_owned())) {
        ui.horizontal(|ui| {
            ui.spinner();
            hint(ui, format!("Estimating {model}…"));
        });
    } else if !is_current {
        let saved = cx.session.study.results.models.get(model);
        widgets::warning(
            ui,
            saved.map_or_else(
                || format!("{model} has not been estimated yet."),
                |outcome| outcome.why_stale(model).to_string(),
            ),
        );

        cx.commands.extend(
            widgets::primary(ui, true, &format!("Estimate {model}"))
                .clicked()
                .then(|| Command::Run(Task::EstimateOther(model.to_owned()))),
        );
    }
    is_current
}

pub fn controls(ui: &mut Ui, cx: &mut Cx) {
    let Some((name, spec)) = cx.session.model() else {
        hint(ui, "There is no model yet.");
        return next_step(ui, cx, "Build a model", Step::Models);
    };
    form(ui, "result model", |ui| models::picker(ui, cx));
    if !require_current(ui, cx, name) {
        return;
    }
    findings::show(ui, cx, name, spec);
    ui.add_space(8.0);
    cx.commands
        .extend(widgets::primary(ui, true, "Export a report…").clicked().then_some(Command::Do(Action::ExportReport)));
    next_step(ui, cx, "Next: test a policy", Step::Scenarios);
}
