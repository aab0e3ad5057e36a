//! How a model allows for the qualities of zones that no column holds: constants, instruments and Conley's errors.

use egui::Ui;

use super::term_builder::instrument_candidates;
use crate::analysis::quality::zone_terms::can_bear_constants;
use crate::app::{Command, Session, Task};
use crate::expr::Expr;
use crate::study::ModelSpec;
use crate::ui::Cx;
use crate::ui::columns::expression;
use crate::ui::widgets::{self, choice, form, hint};

const GOOD_INSTRUMENT: &str = "Prices are high where zones are good in unseen ways, so a plain estimate understates how much a \
    price deters. An instrument corrects that. A good one moves the price, is no reason itself to live in a zone, and is not \
    tied to its unseen qualities: building costs, say, or the housing some kilometres around. The data show only the first.";

/// Why a new model starts without constants, if it does.
pub fn why_no_constants(session: &Session) -> Option<String> {
    let (unchosen, zones) = (session.term_inputs.unchosen_zones?, session.study.zone_count());
    (!can_bear_constants(unchosen, zones)).then(|| {
        format!("Nobody chose {unchosen} of the {zones} zones, so their qualities cannot be measured. The intervals still allow for them.")
    })
}

pub fn constants(ui: &mut Ui, session: &Session, spec: &mut ModelSpec) {
    ui.checkbox(&mut spec.constants, "Allow for each zone's unseen qualities").on_hover_text(
        "Gives each zone a constant, for its views, its reputation and all else that no column holds. Without it, such \
         qualities can pass for the effect of a term, or of a nest.",
    );
    why_no_constants(session).into_iter().for_each(|why| hint(ui, why));
}

pub fn instruments(ui: &mut Ui, session: &Session, spec: &mut ModelSpec) {
    hint(ui, GOOD_INSTRUMENT);
    let (candidates, mut removed) = (instrument_candidates(session), None);
    for (term, instruments) in &mut spec.instruments {
        for (index, text) in instruments.iter_mut().enumerate() {
            form(ui, ("instrument", term, index), |ui| {
                expression(ui, &session.study, &format!("For {term}"), text, &candidates)
            });
            if ui.small_button("Remove").accessible_name(format!("Remove instrument {} of {term}", index + 1)).clicked()
            {
                removed = Some((term.clone(), index));
            }
        }
    }
    if let Some((term, index)) = removed {
        spec.instruments[&term].remove(index);
        spec.instruments.retain(|_, instruments| !instruments.is_empty());
    }
    // Only a term that reads the zones' attributes can go with their unseen qualities.
    let reads_zones = |text: &String| {
        text.parse::<Expr>().is_ok_and(|term| {
            term.names().iter().any(|name| *name != "zone" && session.study.data.attributes.column(name).is_ok())
        })
    };
    let terms =
        session.study.file.utilities.get(&spec.utility).into_iter().flatten().filter(|(_, text)| reads_zones(text));
    let (terms, mut chosen) = (terms.map(|(term, _)| (Some(term.clone()), term.clone())), None);
    let options = [(None, "a term…".to_owned())].into_iter().chain(terms);
    form(ui, "new instrument", |ui| choice(ui, "Add one for", &mut chosen, options));
    // No instrument is filled in, since only the user can know that one is valid.
    chosen.into_iter().for_each(|term| spec.instruments.entry(term).or_default().push(String::new()));
}

pub fn conley(ui: &mut Ui, spec: &mut ModelSpec) {
    let Some(km) = &mut spec.conley_km else { return };
    let is_removed = ui.horizontal(|ui| {
        ui.label("Conley's errors within");
        widgets::number(ui, "Distance of Conley's errors", km, 0.01..=1e4, " km");
        widgets::remove_button(ui, "Conley's errors")
    });
    spec.conley_km.take_if(|_| is_removed.inner);
}

pub fn offer_conley(ui: &mut Ui, cx: &mut Cx, model: &str, km: f64) {
    if ui.button("Use Conley's errors").clicked() {
        let model = model.to_owned();
        cx.edit("using Conley's errors", move |file, _| {
            file.models.get_mut(&model).into_iter().for_each(|spec| spec.conley_km = Some(km))
        });
        cx.send(Command::Run(Task::Estimate));
    }
}
