//! In step 2: the model that was guessed from the data, with each guess open to change.

use egui::Ui;

use super::choices::remedy;
use super::quality::why_no_constants;
use crate::app::{Command, Task, Work};
use crate::study::{Part, STARTING_MODEL, Step};
use crate::ui::widgets::{self, FIELD_WIDTH, form, hint, section};
use crate::ui::{Cx, columns};

pub fn show(ui: &mut Ui, cx: &mut Cx) {
    let (session, study) = (cx.session, &cx.session.study);
    if study.data.choosers().is_err() {
        return;
    }
    let Some(terms) = study.file.starting_terms() else { return offer(ui, cx) };
    section(ui, STARTING_MODEL);
    hint(ui, "Guessed from your data. Change a guess, and it is fitted again.");
    form(ui, "starting model", |ui| {
        for part in Part::ALL {
            let (mut chosen, mut candidates) =
                (terms.get(part.name()).cloned(), part.candidates(study, &session.term_inputs));
            candidates.extend(chosen.clone().filter(|own| !candidates.contains(own)));
            ui.label(part.name()).on_hover_text(part.explanation());
            if columns::ready_made(ui, study, (part.name(), FIELD_WIDTH), &mut chosen, Some("None"), &candidates) {
                cx.edit("changing the starting model", move |file, _| file.set_starting_term(part, chosen));
                cx.send(Command::Run(Task::EstimateOther(STARTING_MODEL.to_owned())));
            }
            ui.end_row();
        }
    });
    why_no_constants(session)
        .filter(|_| !study.file.models[STARTING_MODEL].constants)
        .into_iter()
        .for_each(|why| hint(ui, why));
    let is_fitted = session.overview.current.contains_key(STARTING_MODEL)
        || cx.jobs.is_running(&Work::Estimating(STARTING_MODEL.to_owned()));
    if widgets::primary(ui, !terms.is_empty(), "See the findings").clicked() {
        cx.with_map(|_, map| map.model = Some(STARTING_MODEL.to_owned()));
        cx.send(Command::GoTo(Step::Results));
        cx.commands.extend((!is_fitted).then(|| Command::Run(Task::Estimate)));
    }
    session.summary.error().into_iter().for_each(|fault| remedy(ui, cx, fault));
}

/// Where the study has choices but no model, as after an undo.
fn offer(ui: &mut Ui, cx: &mut Cx) {
    if !cx.session.study.file.models.is_empty() {
        return;
    }
    section(ui, STARTING_MODEL);
    if cx.session.proposal().terms.is_empty() {
        hint(
            ui,
            "No column looks like a workplace, a number of homes or a price. Add a zone table in step 1, or build terms in step 4.",
        );
    } else if widgets::primary(ui, true, "Propose one").clicked() {
        cx.send(Command::Propose);
    }
}
