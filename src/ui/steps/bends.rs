//! Bending a model's terms, so that the data choose their shape.

use egui::Ui;

use crate::app::Session;
use crate::study::{Bend, BendForm, ModelSpec};
use crate::ui::widgets::{self, ANY_NUMBER, choice, form, hint};

pub fn section(ui: &mut Ui, session: &Session, spec: &mut ModelSpec) {
    hint(
        ui,
        "A bent term gets a coefficient for each stretch of its values. Its curve is plotted under Checks, in step 5.",
    );
    let terms = session.study.file.utilities.get(&spec.utility);
    spec.bends.retain(|term, bend| {
        let expression = terms.and_then(|terms| terms.get(term)).map_or("", String::as_str);
        ui.push_id(term, |ui| bend_form(ui, term, expression, bend)).inner
    });
    let straight = session.study.file.terms_of(spec).map(|term| (Some(term.clone()), term.clone()));
    let (options, mut chosen) = (Vec::from_iter([(None, "a term…".to_owned())].into_iter().chain(straight)), None);
    form(ui, "new bend", |ui| choice(ui, "Bend", &mut chosen, options));
    if let Some(term) = chosen {
        spec.fixed.shift_remove(&term);
        let is_logarithm = crate::workflow::is_logarithmic(&session.study, spec, &term);
        spec.bends.insert(
            term,
            Bend { at: if is_logarithm { vec![1.0, 2.0] } else { vec![5.0, 10.0] }, form: BendForm::Spline },
        );
    }
}

/// Returns whether the bend is kept.
fn bend_form(ui: &mut Ui, term: &str, expression: &str, bend: &mut Bend) -> bool {
    ui.separator();
    form(ui, "bend", |ui| {
        choice(
            ui,
            term,
            &mut bend.form,
            [(BendForm::Spline, "A line with bends"), (BendForm::Bands, "Bands, each level")],
        )
    });
    hint(ui, format!("At these values of {expression}:"));
    ui.horizontal_wrapped(|ui| {
        for (index, at) in bend.at.iter_mut().enumerate() {
            widgets::number(ui, &format!("Bend {} of {term}", index + 1), at, ANY_NUMBER, "");
        }
    });
    let buttons = |ui: &mut Ui| {
        if ui.button("One more").clicked() {
            bend.at.push(bend.at.last().map_or(1.0, |last| last + last.abs().max(1.0)));
        }
        if ui.add_enabled(bend.at.len() > 1, egui::Button::new("One less")).clicked() {
            bend.at.pop();
        }
        !ui.button("Straighten").accessible_name(format!("Straighten {term}")).clicked()
    };
    ui.horizontal(buttons).inner
}
