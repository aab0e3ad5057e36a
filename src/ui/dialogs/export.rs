//! Laying a map or a chart out for export, beside a preview of the page.

use egui::{Context, TextEdit, Ui};

use super::{Ending, buttons, modal};
use crate::app::{Command, Dialog, Export, Figure, FileUse};
use crate::map::{DATA_FORMATS, PAPERS, PICTURE_FORMATS};
use crate::ui::forms::Forms;
use crate::ui::widgets::{self, choice, form, hint};
use crate::words::capitalised;

const MOST_MAPS: usize = 9;

pub fn show(context: &Context, export: &mut Export, forms: &mut Forms, visible: Option<geo::Rect>) -> Option<Ending> {
    let room = context.content_rect().size();
    let height = (room.y - 210.0).max(0.7 * room.y).min(820.0);
    modal(context, export.heading(), (0.92 * room.x).min(1400.0), |ui| {
        ui.horizontal_top(|ui| {
            ui.allocate_ui_with_layout([300.0, height].into(), egui::Layout::top_down(egui::Align::Min), |ui| {
                egui::ScrollArea::vertical()
                    .max_height(height)
                    .min_scrolled_height(height)
                    .auto_shrink(false)
                    .show(ui, |ui| options(ui, export, visible))
            });
            ui.vertical(|ui| preview(ui, export, forms, [ui.available_width(), height].into()));
        });
        endings(ui, export)
    })
}

fn options(ui: &mut Ui, export: &mut Export, visible: Option<geo::Rect>) {
    let (page, is_map) = (&mut export.page, matches!(export.figure, Figure::Map(_)));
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
        let own = if let Figure::Chart(chart) = &export.figure { Some((chart.usual_paper(), "fitted")) } else { None };
        let paper = |(size, name): ([f64; 2], &str)| {
            (size, format!("{} ({:.0} × {:.0} mm)", capitalised(name).replace('-', " "), size[0], size[1]))
        };
        choice(ui, "Page", &mut page.size_mm, own.into_iter().chain(PAPERS).map(paper));
        widgets::row(ui, "Resolution", |ui| widgets::number(ui, "Resolution", &mut page.dpi, 36.0..=1200.0, " DPI"));
        if is_map {
            choice(
                ui,
                "Area",
                &mut page.extent,
                [(None, "All zones")].into_iter().chain(visible.map(|visible| (Some(visible), "As on screen"))),
            );
        }
    });
    if is_map {
        ui.horizontal_wrapped(|ui| {
            ui.checkbox(&mut page.has_legend, "Legend");
            ui.checkbox(&mut page.has_scale_bar, "Scale bar");
            ui.checkbox(&mut page.has_north_arrow, "North arrow");
            export.basemap.as_ref().map(|_| ui.checkbox(&mut export.with_basemap, "Basemap"));
        });
        companions(ui, export);
    }
}

/// The other maps on the page, which share its legend.
fn companions(ui: &mut Ui, export: &mut Export) {
    let (offered, mut added, mut next) = (&export.companions.offered, export.added.clone(), None);
    added.retain(|index| {
        let line = |ui: &mut Ui| {
            let is_kept = !widgets::remove_button(ui, &format!("Take {} off the page", offered[*index].0));
            ui.add(egui::Label::new(&offered[*index].0).truncate());
            is_kept
        };
        ui.horizontal(line).inner
    });
    if added.len() < offered.len().min(MOST_MAPS - 1) {
        let others = offered
            .iter()
            .enumerate()
            .filter(|(index, _)| !added.contains(index))
            .map(|(index, (caption, _))| (Some(index), caption));
        form(ui, "companions", |ui| choice(ui, "Add a map", &mut next, others));
    }
    added.extend(next);
    if added != export.added {
        export.set_added(added);
    }
}

fn endings(ui: &mut Ui, export: &Export) -> Option<Ending> {
    let taking = |command: Box<dyn FnOnce(Box<Export>) -> Command>| {
        Ending::Taking(Box::new(
            move |dialog| if let Dialog::Export(export) = dialog { Some(command(export)) } else { None },
        ))
    };
    let numbers = DATA_FORMATS
        .into_iter()
        .filter(|(extension, _)| matches!(export.figure, Figure::Map(_)) || ["csv", "xlsx"].contains(extension));
    buttons(ui, "Close", |ui| {
        let mut chosen = None;
        ui.label("Save as");
        for (extension, name) in PICTURE_FORMATS {
            chosen = chosen.or(widgets::primary(ui, true, name).clicked().then_some(extension));
        }
        let is_copied = ui.button("Copy").on_hover_text("To the clipboard, as a picture.").clicked();
        ui.separator();
        ui.label("The numbers").on_hover_text("Those of the first map, where a page has several.");
        numbers.for_each(|(extension, name)| chosen = chosen.or(ui.button(name).clicked().then_some(extension)));
        ui.separator();
        let saving =
            chosen.map(|extension| taking(Box::new(move |export| Command::Pick(FileUse::Figure(export, extension)))));
        saving.or(is_copied.then(|| taking(Box::new(Command::Copy))))
    })
}

fn preview(ui: &mut Ui, export: &Export, forms: &mut Forms, room: egui::Vec2) {
    match (export.panels.error().or(export.preview.error()), export.preview.latest_value()) {
        (Some(fault), _) => widgets::fault(ui, fault),
        (None, Some(image)) => widgets::picture(ui, &mut forms.pictures[0], image, room, "Preview of the page"),
        (None, None) => hint(ui, "Drawing the preview…"),
    }
}
