//! A model's findings: its effects, the verdict on its nests, and how far to trust them.

use egui::text::LayoutJob;
use egui::{FontId, RichText, TextFormat, Ui};

use super::choices::remedy;
use super::quality;
use super::result_tabs::ESTIMATES;
use crate::app::Command;
use crate::messages::Warning;
use crate::report::effects::{Statement, WHAT_ATTRACTIVE_MEANS};
use crate::study::{Kind, ModelSpec, Step};
use crate::ui::widgets::{self, hint, paragraph, section};
use crate::ui::{Cx, chart, look};

const TEXT_SIZE: f32 = 12.5;

pub fn show(ui: &mut Ui, cx: &mut Cx, model: &str, spec: &ModelSpec) {
    let session = cx.session;
    let Some(summary) = session.current_summary() else {
        return match session.summary.error() {
            Some(fault) => remedy(ui, cx, fault),
            None => _ = ui.spinner(),
        };
    };
    section(ui, "Findings");
    // These say that a number below is not to be believed, so they come before it.
    let is_urgent =
        |caution: &&Warning| matches!(caution, Warning::PriceAttracts { .. } | Warning::UnexpectedSign { .. });
    summary.cautions.iter().filter(is_urgent).for_each(|caution| widgets::warning(ui, caution));
    summary.statements.iter().for_each(|found| statement(ui, found));
    chart::show(ui, cx, &summary.effects);
    hint(ui, WHAT_ATTRACTIVE_MEANS);
    if ui.link("The full table of estimates").clicked() {
        cx.forms.tabs.insert(Step::Results, Some(ESTIMATES));
    }

    let sentences = |ui: &mut Ui, all: &[String]| {
        all.iter().for_each(|sentence| _ = paragraph(ui, RichText::new(sentence).size(TEXT_SIZE)))
    };
    if !summary.nests.is_empty() {
        section(ui, "Are some zones close substitutes?");
        sentences(ui, &summary.nests);
    }
    if spec.kind == Kind::Mnl && ui.link("Draw nests to find out").clicked() {
        cx.send(Command::GoTo(Step::Nests));
    }
    section(ui, "How far to trust it");
    for caution in summary.cautions.iter().filter(|caution| !is_urgent(caution)) {
        widgets::warning(ui, caution);
        if let Warning::SmoothQuality { km, .. } = caution {
            quality::offer_conley(ui, cx, model, *km);
        }
    }
    sentences(ui, &summary.trust);
}

fn statement(ui: &mut Ui, found: &Statement) {
    let (mut text, ink) = (LayoutJob::default(), ui.visuals().text_color());
    text.append(&format!("{}: ", found.topic), 0.0, TextFormat::simple(look::bold(TEXT_SIZE), ink));
    text.append(&found.sentence, 0.0, TextFormat::simple(FontId::proportional(TEXT_SIZE), ink));
    ui.add(egui::Label::new(text).wrap()).on_hover_text(WHAT_ATTRACTIVE_MEANS);
}
