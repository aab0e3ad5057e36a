//! Latent classes, and the tastes that a fitted model expects of each chooser.

use egui::{Button, Ui};

use super::model_options::named_expressions;
use super::term_builder::chooser_conditions;
use crate::analysis::specification::class_counts::best_count;
use crate::app::{Command, Task, Work};
use crate::limits;
use crate::report::parts;
use crate::study::{ModelSpec, Step};
use crate::ui::widgets::{self, choice, form, hint};
use crate::ui::{Cx, table};

pub const CLASSES: &str = "Classes";

pub fn classes(ui: &mut Ui, cx: &mut Cx, spec: &mut ModelSpec) {
    let (file, inputs) = (&cx.session.study.file, &cx.session.term_inputs);
    if !spec.random.is_empty() && spec.classes.is_none() {
        return hint(
            ui,
            "Classes and random coefficients cannot be combined. Make each coefficient the same for all first.",
        );
    }
    let mut count = spec.classes.unwrap_or(1);
    let counts =
        (1..=limits::CLASSES).map(|count| (count, if count == 1 { "None".to_owned() } else { count.to_string() }));
    if form(ui, "classes", |ui| choice(ui, "Classes", &mut count, counts)) {
        let first = file.terms_of(spec).next().filter(|_| spec.by_class.is_empty()).cloned();
        spec.by_class.extend(first);
        *spec = spec.with_classes(count, file);
    }
    if spec.classes.is_none() {
        return hint(ui, "Finds kinds of choosers with different tastes, which no column need name.");
    }
    hint(ui, "Terms that differ by class:");
    for term in Vec::from_iter(file.terms_of(spec).cloned()) {
        let mut differs = spec.by_class.contains(&term);
        if ui.checkbox(&mut differs, &term).accessible_name(format!("{term} differs by class")).changed() {
            file.free(spec, |id| id.role.is_of_tastes() || id.to_string() == term);
            spec.by_class.retain(|other| *other != term);
            spec.by_class.extend(differs.then_some(term));
        }
    }
    hint(ui, "What tells who is in which class:");
    let numbers = inputs.chooser_numbers.iter().map(|name| inputs.reference(name, "chooser"));
    named_expressions(
        ui,
        cx,
        "membership term",
        &mut spec.membership,
        &Vec::from_iter(chooser_conditions(inputs).into_iter().chain(numbers)),
    );
    ask_for_counts(ui, cx, count);
}

fn ask_for_counts(ui: &mut Ui, cx: &mut Cx, count: usize) {
    let most = (count + 2).min(limits::CLASSES);
    let button = ui.add_enabled(!cx.jobs.is_running(&Work::ClassCounts), Button::new("How many classes?"));
    if button.on_hover_text(format!("Fits from 1 to {most} classes, and compares them by BIC.")).clicked() {
        cx.forms.tabs.insert(Step::Models, Some(CLASSES));
        cx.send(Command::Run(Task::ClassCounts { most }));
    }
}

pub fn counts(ui: &mut Ui, cx: &mut Cx, model: &str, spec: &ModelSpec) {
    let Some(counts) = cx.session.still_current(&cx.session.findings.class_counts) else {
        hint(ui, "More classes always fit better. The BIC says whether they are worth their parameters.");
        return ask_for_counts(ui, cx, spec.classes.unwrap_or(1));
    };
    table::short(
        ui,
        cx,
        &parts::class_counts(counts),
        counts.iter().position(|found| Some(found.count) == spec.classes),
    );
    if let Some(best) = best_count(counts).filter(|best| Some(*best) != spec.classes)
        && widgets::primary(
            ui,
            true,
            &if best == 1 { "Use no classes".to_owned() } else { format!("Use {best} classes") },
        )
        .clicked()
    {
        let (model, spec) = (model.to_owned(), spec.with_classes(best, &cx.session.study.file));
        cx.forms.tabs.remove(&Step::Models);
        cx.edit("the number of classes", move |file, _| _ = file.models.insert(model, spec));
    }
}

pub fn expected(ui: &mut Ui, cx: &mut Cx) {
    hint(
        ui,
        "What each chooser's own choices say of their tastes. With one choice each, these stay near the average. The map “Expected tastes” has their mean by zone.",
    );
    match cx.session.still_current(&cx.session.findings.tastes) {
        Some(listing) => table::of_zones(ui, cx, listing, 1),
        None => cx.commands.extend(
            ui.button("Work out each chooser's tastes").clicked().then_some(Command::Run(Task::ExpectedTastes)),
        ),
    }
}
