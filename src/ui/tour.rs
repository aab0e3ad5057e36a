//! The tour's strip over the map.

use egui::{Align, Frame, Layout, Panel, RichText, Ui};

use super::{Cx, look, widgets};
use crate::app::{Command, TOUR};

pub fn show(ui: &mut Ui, cx: &mut Cx) {
    let Some(stop) = cx.session.tour else { return };
    let frame = Frame::new().fill(ui.visuals().selection.bg_fill).inner_margin(8);
    Panel::top(("tour", stop)).resizable(false).frame(frame).show(ui, |ui| {
        ui.allocate_ui_with_layout([ui.available_width(), 0.0].into(), Layout::right_to_left(Align::Min), |ui| {
            let is_last = stop + 1 == TOUR.len();
            let wanted = [
                widgets::remove_button(ui, "End the tour").then_some(None),
                widgets::primary(ui, true, if is_last { "Finish" } else { "Next" }).clicked().then_some(Some(stop + 1)),
                (stop > 0 && ui.button("Back").clicked()).then(|| Some(stop - 1)),
            ];
            cx.commands.extend(wanted.into_iter().flatten().map(Command::Tour));
            ui.with_layout(Layout::left_to_right(Align::Min), |ui| {
                ui.label(RichText::new(format!("{} of {}", stop + 1, TOUR.len())).font(look::bold(13.0)));
                widgets::paragraph(ui, TOUR[stop].1);
            });
        });
    });
}
