//! Step 2: the choosers, and the matrices between zones.

use egui::Ui;

use super::{file_row, next_step, starting_model};
use crate::app::{Action, Command, Draft, Purpose};
use crate::study::Step;
use crate::ui::Cx;
use crate::ui::widgets::{self, form, hint, section};
use crate::words::{capitalised, grouped};

pub fn controls(ui: &mut Ui, cx: &mut Cx) {
    let study = &cx.session.study;
    section(ui, &capitalised(study.file.noun()));
    match &study.file.choices {
        None => {
            hint(
                ui,
                "Load a table with a row for each household, or for each pair of home and workplace with a count. You can also drop it on the window.",
            );
            cx.commands.extend(
                widgets::primary(ui, true, "Load choices…")
                    .clicked()
                    .then_some(Command::Do(Action::Import(Purpose::Choices))),
            );
        }
        Some(spec) => {
            if file_row(ui, cx, None, &spec.file, || Draft::Choices(spec.clone(), None)) {
                cx.edit("removing the choices", |file, _| file.choices = None);
            }
            match study.data.choosers() {
                Ok(choosers) => form(ui, "choices", |ui| {
                    let columns = [
                        ("Chosen zone", Some(&spec.chosen)),
                        ("Count", spec.count.as_ref()),
                        ("Weight", spec.weight.as_ref()),
                        ("Fold", spec.fold.as_ref()),
                    ];
                    widgets::row(ui, "Rows", |ui| ui.label(grouped(choosers.table.rows() as f64, 0)));
                    noun(ui, cx);
                    columns
                        .into_iter()
                        .filter_map(|(role, column)| Some((role, column?)))
                        .for_each(|(role, column)| _ = widgets::row(ui, role, |ui| ui.label(column)));
                }),
                Err(fault) => remedy(ui, cx, &fault),
            }
            let mut drops = spec.drop_unusable;
            let tooltip = "Rows with a missing value or an unknown zone are otherwise an error. The results say how many were dropped.";
            if ui.checkbox(&mut drops, "Drop rows that cannot be used").on_hover_text(tooltip).changed() {
                drop_unusable(cx, drops);
            }
            cx.button(ui, Action::Import(Purpose::Choices));
        }
    }
    starting_model::show(ui, cx);
    section(ui, "Matrices");
    for (name, matrix) in &study.file.matrices {
        if file_row(ui, cx, Some(name), &matrix.file, || Draft::Matrix(name.clone(), matrix.clone())) {
            let name = name.clone();
            cx.edit("removing a matrix", move |file, _| _ = file.matrices.shift_remove(&name));
        }
        study.data.loaded_matrix(name).err().into_iter().for_each(|fault| remedy(ui, cx, &fault));
    }
    if study.file.matrices.is_empty() {
        hint(ui, "Travel times, or commuting flows. Distances need no file.");
    }
    cx.button(ui, Action::Import(Purpose::Matrix));
    next_step(ui, cx, "Next: draw nests", Step::Nests);
}

fn noun(ui: &mut Ui, cx: &mut Cx) {
    const USUAL: [&str; 6] = ["households", "commuters", "movers", "people", "students", "firms"];
    let mut noun = cx.session.study.file.noun().to_owned();
    let own = Some(noun.clone()).filter(|noun| !USUAL.contains(&noun.as_str()));
    if widgets::choice(ui, "They are", &mut noun, widgets::named(USUAL).chain(widgets::named(own))) {
        cx.edit("naming the choosers", move |file, _| file.noun = Some(noun));
    }
}

fn drop_unusable(cx: &mut Cx, drops: bool) {
    cx.edit("dropping rows", move |file, _| file.choices.iter_mut().for_each(|choices| choices.drop_unusable = drops));
}

/// A fault, with a button for its remedy where it has one.
pub fn remedy(ui: &mut Ui, cx: &mut Cx, fault: &crate::Error) {
    if fault.is_cancelled() {
        return cx.commands.extend(ui.link("Cancelled. Try again").clicked().then_some(Command::Retry));
    }
    widgets::fault(ui, fault);
    cx.commands.extend(crate::ui::dialogs::remedy_button(ui, fault, None));
}
