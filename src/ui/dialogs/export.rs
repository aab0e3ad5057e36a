//! Laying a map out for export, beside a preview of the page.

use std::sync::Arc;

use egui::{Context, TextEdit, Ui};

use super::{Ending, buttons, modal};
use crate::app::{Command, Dialog, Export, FileUse};
use crate::map::{DATA_FORMATS, PAPERS, PICTURE_FORMATS};
use crate::ui::forms::Forms;
use crate::ui::widgets::{self, choice, form, hint, section};

pub fn show(context: &Context, export: &mut Export, forms: &mut Forms, visible: Option<geo::Rect>) -> Option<Ending> {
    let room = context.content_rect().size();
    modal(context, "Export the map", (0.86 * room.x).min(1400.0), |ui| {
        let columns = |ui: &mut Ui| {
            let ending = ui
                .allocate_ui_with_layout([292.0, 0.0].into(), egui::Layout::top_down(egui::Align::Min), |ui| {
                    options(ui, export, visible)
                })
                .inner;
            ui.vertical(|ui| preview(ui, export, forms, [ui.available_width(), room.y - 140.0].into()));
            ending
        };
        ui.horizontal_top(columns).inner
    })
}

fn options(ui: &mut Ui, export: &mut Export, visible: Option<geo::Rect>) -> Option<Ending> {
    let page = &mut export.page;
    for (label, text) in [
        ("Title", page.title.get_or_insert_default()),
        ("Subtitle", page.subtitle.get_or_insert_default()),
        ("Credits", &mut page.credits),
    ] {
        ui.label(label);
        ui.add(TextEdit::multiline(text).desired_rows(1).desired_width(f32::INFINITY).char_limit(400))
            .accessible_name(label);
    }
    form(ui, "page", |ui| {
        choice(
            ui,
            "Page",
            &mut page.size_mm,
            PAPERS.map(|(size, name)| {
                (
                    size,
                    format!(
                        "{}{} ({:.0} × {:.0} mm)",
                        name[..1].to_uppercase(),
                        name[1..].replace('-', " "),
                        size[0],
                        size[1]
                    ),
                )
            }),
        );
        widgets::row(ui, "Resolution", |ui| widgets::number(ui, "Resolution", &mut page.dpi, 36.0..=1200.0, " DPI"));
        choice(
            ui,
            "Area",
            &mut page.extent,
            [(None, "All zones")].into_iter().chain(visible.map(|visible| (Some(visible), "As on screen"))),
        );
    });
    ui.horizontal_wrapped(|ui| {
        ui.checkbox(&mut page.has_legend, "Legend");
        ui.checkbox(&mut page.has_scale_bar, "Scale bar");
        ui.checkbox(&mut page.has_north_arrow, "North arrow");
        export.basemap.as_ref().map(|_| ui.checkbox(&mut export.with_basemap, "Basemap"));
    });
    let mut chosen = None;
    section(ui, "Save as a picture");
    ui.horizontal(|ui| {
        PICTURE_FORMATS.map(|(extension, name)| {
            chosen = chosen.or(widgets::primary(ui, true, name).clicked().then_some(extension))
        })
    });
    section(ui, "Save the numbers");
    ui.horizontal_wrapped(|ui| {
        for (extension, name) in DATA_FORMATS {
            chosen = chosen.or(ui.button(name).clicked().then_some(extension));
        }
    });
    let pick = |extension| {
        move |dialog| {
            if let Dialog::Export(export) = dialog {
                Some(Command::Pick(FileUse::Map(export, extension)))
            } else {
                None
            }
        }
    };
    buttons(ui, "Close", |_| chosen.map(|extension| Ending::Taking(Box::new(pick(extension)))))
}

fn preview(ui: &mut Ui, export: &Export, forms: &mut Forms, room: egui::Vec2) {
    if let Some(fault) = export.preview.error() {
        return widgets::fault(ui, fault);
    }
    let Some(image) = export.preview.latest_value() else { return hint(ui, "Drawing the preview…") };
    forms.preview.take_if(|(shown, _)| !Arc::ptr_eq(shown, image));
    let (_, texture) = forms.preview.get_or_insert_with(|| {
        (
            image.clone(),
            ui.ctx().load_texture(
                "preview",
                image.clone(),
                egui::TextureOptions::LINEAR.with_mipmap_mode(Some(egui::TextureFilter::Linear)),
            ),
        )
    });
    let shown = ui.add(egui::Image::new(&*texture).fit_to_exact_size(room).alt_text("Preview of the page"));
    ui.painter().rect_stroke(shown.rect, 0.0, ui.visuals().window_stroke, egui::StrokeKind::Outside);
}
