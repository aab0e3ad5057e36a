//! The list of the user's roads, rail, water and places.

use egui::{Label, Ui};

use super::Cx;
use super::widgets::{self, FIELD_WIDTH, maybe_named};
use crate::app::Action;
use crate::study::OverlayKind;

pub fn list(ui: &mut Ui, cx: &mut Cx) {
    let session = cx.session;
    for (name, saved) in &session.study.file.overlays {
        let (mut spec, mut is_kept) = (saved.clone(), true);
        ui.horizontal(|ui| {
            is_kept = !widgets::remove_button(ui, &format!("Remove the overlay {name}"));
            widgets::menu(ui, &format!("Kind of {name}"), 76.0, &mut spec.kind, OverlayKind::ALL);
            ui.add(Label::new(name).truncate());
        });
        if let Some(overlay) =
            session.atlas.overlays.iter().find(|overlay| overlay.name == *name && overlay.layers.len() > 1)
        {
            let mut layer = overlay.layers.first().cloned();
            if widgets::menu(
                ui,
                &format!("Layer of {name}"),
                FIELD_WIDTH,
                &mut layer,
                maybe_named(None, &overlay.layers),
            ) {
                spec.layer = layer;
            }
        }
        let name = name.clone();
        if !is_kept {
            cx.edit("removing an overlay", move |file, _| _ = file.overlays.shift_remove(&name));
        } else if spec != *saved {
            cx.edit("changing an overlay", move |file, _| _ = file.overlays.insert(name, spec));
        }
    }
    session.atlas.faults.iter().for_each(|fault| super::steps::remedy(ui, cx, fault));
    cx.button(ui, Action::AddOverlay);
    cx.button(ui, Action::Basemap);
}
