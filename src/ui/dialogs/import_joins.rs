//! Saying how an imported file's rows find their zones, where the guess falls short.

use egui::Ui;

use super::import_reading::detected;
use crate::app::{Import, Pairing, Preview};
use crate::error::Cause;
use crate::io::no_data::Code;
use crate::study::{IdForm, JoinSpec};
use crate::ui::widgets::{self, FIELD_WIDTH, choice, form, hint, maybe_named, named};
use crate::words::count;

const MOST_SHOWN: usize = 30;

pub fn show(ui: &mut Ui, import: &mut Import, preview: &Preview) {
    kept_rows(ui, import, preview);
    let (Some(join), Some(pairing)) =
        (import.draft.as_mut().and_then(|draft| draft.join_mut()), import.pairing.latest_value())
    else {
        return;
    };
    let has_near_match = pairing.strangers.iter().any(|(_, zone)| zone.is_some());
    widgets::folded(ui, "How ids find their zones", has_near_match || *join != JoinSpec::default(), |ui| {
        ui.columns(2, |columns| {
            form(&mut columns[0], "join", |ui| {
                detected(ui, "Join on", &mut join.on, named(&pairing.keys));
                let forms = [
                    (IdForm::Plain, "The zones' own"),
                    (IdForm::Wrapped, "Longer texts that hold them"),
                    (IdForm::Finer, "Of smaller units"),
                ];
                detected(ui, "The ids are", &mut join.ids, forms);
            });
            columns[0].set_max_width(340.0);
            hint(&mut columns[0], "For ids of another kind, such as postcodes, first choose File, Add a crosswalk.");
            pairs(&mut columns[1], join, pairing);
        });
    });
}

fn pairs(ui: &mut Ui, join: &mut JoinSpec, pairing: &Pairing) {
    let suggested = || pairing.strangers.iter().filter_map(|(id, zone)| Some((id.clone(), zone.clone()?)));
    let open = suggested().filter(|(id, _)| !join.pairs.contains_key(id)).count();
    if open > 0 && ui.horizontal(|ui| ui.button(format!("Accept {}", count(open, "suggestion")))).inner.clicked() {
        suggested().for_each(|(id, zone)| _ = join.pairs.entry(id).or_insert(zone));
    }
    form(ui, "pairs", |ui| {
        for (id, near) in pairing.strangers.iter().take(MOST_SHOWN) {
            let name_of = |wanted| pairing.zones.iter().find(|(zone, _)| zone == wanted).map(|(_, name)| name);
            let unpaired =
                near.as_ref().and_then(name_of).map_or("Left out".to_owned(), |name| format!("Left out ({name}?)"));
            let paired = join.pairs.get(id).cloned();
            let options = [(None, unpaired)]
                .into_iter()
                .chain(pairing.zones.iter().map(|(zone, name)| (Some(zone), name.clone())));
            let mut zone = paired.as_ref();
            if widgets::row(ui, &format!("{id:.28}"), |ui| {
                widgets::menu(ui, &format!("Zone of {id}"), FIELD_WIDTH, &mut zone, options)
            }) {
                match zone {
                    Some(zone) => _ = join.pairs.insert(id.clone(), zone.clone()),
                    None => _ = join.pairs.shift_remove(id),
                }
            }
        }
    });
    if pairing.strangers.len() > MOST_SHOWN {
        hint(ui, format!("And {} that no zone has.", count(pairing.strangers.len() - MOST_SHOWN, "more id")));
    }
}

/// For a table that has a row for each zone and year, say.
fn kept_rows(ui: &mut Ui, import: &mut Import, preview: &Preview) {
    let is_needed = import.trial.error().is_some_and(|fault| fault.cause == Cause::RepeatedRows);
    let only = &mut import.reading.only;
    if preview.categories.is_empty() && only.is_empty() {
        return;
    }
    let choose = |ui: &mut Ui| {
        form(ui, "only", |ui| {
            only.retain(|name, cell| {
                widgets::row(ui, name, |ui| {
                    ui.label(&cell.0);
                    !widgets::remove_button(ui, &format!("Keep every {name}"))
                })
            });
            for (name, values) in preview.categories.iter().take(8) {
                let mut wanted = None;
                if !only.contains_key(name) && choice(ui, name, &mut wanted, maybe_named(Some("Any"), values)) {
                    only.extend(wanted.map(|cell| (name.clone(), Code(cell))));
                }
            }
        });
    };
    ui.push_id(is_needed, |ui| widgets::folded(ui, "Keep only some rows", is_needed, choose));
}
