//! In step 3: the drawn nests against random ones.

use egui::{Button, RichText, Ui};

use crate::app::{Command, Task, Work};
use crate::report::{charts, trust};
use crate::study::Step;
use crate::ui::widgets::{hint, paragraph};
use crate::ui::{Cx, chart, look};

pub const AGAINST_CHANCE: &str = "Against chance";
const WHAT_IT_DOES: &str =
    "Fits 99 random designs with nests of the same sizes, and counts how many do as well as these.";

pub fn ask_against_chance(ui: &mut Ui, cx: &mut Cx) {
    let has_nests = matches!(&cx.session.overview.design, Some(Ok(design)) if design.nests_of.iter().any(|nests| !nests.is_empty()));
    let can_run = has_nests && cx.session.judging_model().is_some() && !cx.jobs.is_running(&Work::AgainstChance);
    let button = ui.add_enabled(can_run, Button::new("Are my nests better than chance?"));
    if button.on_hover_text(WHAT_IT_DOES).on_disabled_hover_text("Needs a nest, and a model with terms.").clicked() {
        cx.forms.tabs.insert(Step::Nests, Some(AGAINST_CHANCE));
        cx.send(Command::Run(Task::AgainstChance));
    }
}

pub fn against_chance(ui: &mut Ui, cx: &mut Cx) {
    let session = cx.session;
    let finding = session.findings.chance.as_ref().zip(session.judging_model());
    let Some(found) = finding.and_then(|(finding, judge)| finding.about_spec(&session.study, &judge)) else {
        let is_running = cx.jobs.is_running(&Work::AgainstChance);
        return hint(
            ui,
            if is_running {
                "Fitting 99 random designs…"
            } else {
                "Click “Are my nests better than chance?” on the left."
            },
        );
    };
    paragraph(ui, RichText::new(trust::against_chance(found)).font(look::bold(13.0)));
    chart::filling(ui, cx, &charts::against_chance(found));
}
