//! The panel beside the map: what it shows, its legend, and the zone under the pointer.

use egui::{Align, Label, Layout, RichText, ScrollArea, Sense, Stroke, StrokeKind, Ui, vec2};

use super::look::{bold, colour};
use super::{Cx, chart, overlays, steps, widgets};
use crate::app::Session;
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::map::overlay::{WATER, strokes};
use crate::map::{Description, Swatch, palette};
use crate::report::charts;
use crate::study::{OverlayKind, Show};
use crate::words::{brief, count, grouped};

const MOST_ATTRIBUTES: usize = 80;

pub fn panel(ui: &mut Ui, cx: &mut Cx) {
    let session = cx.session;
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 2.0;
        ui.add_space(4.0);
        steps::map_choice(ui, cx);
        let (shown, beside) =
            (session.maps.in_front(), session.maps.beside.as_ref().filter(|_| session.previewed.is_none()));
        dense(ui, |ui| {
            legend(ui, &shown.map);
            let entries = |map: &Description| map.legend.first().map(|group| group.entries.clone());
            if let Some(beside) = beside.filter(|beside| entries(&beside.map) != entries(&shown.map)) {
                widgets::section(ui, "On the right");
                legend(ui, &beside.map);
            }
        });
        let attribute = session.previewed.as_ref().or(session
            .view
            .map
            .attribute
            .as_ref()
            .filter(|_| session.view.map.show == Show::Attribute));
        attribute
            .and_then(|name| session.study.data.attributes.column(name).ok())
            .into_iter()
            .for_each(|column| distribution(ui, cx, column));
        ui.add_space(4.0);
        widgets::folded(ui, "Map options", false, |ui| steps::map_options(ui, cx));
        widgets::folded(ui, "Overlays", !session.atlas.faults.is_empty(), |ui| overlays::list(ui, cx));
        match session.hovered.or(shown.map.source).or(session.selection.first().copied()) {
            Some(zone) => dense(ui, |ui| describe(ui, session, zone)),
            None => {
                ui.add_space(10.0);
                widgets::hint(ui, "Point at a zone to see its values and its neighbours.");
            }
        }
    });
}

fn dense(ui: &mut Ui, rows: impl FnOnce(&mut Ui)) {
    ui.scope(|ui| {
        (ui.spacing_mut().item_spacing.y, ui.spacing_mut().interact_size.y) = (1.0, 16.0);
        rows(ui);
    });
}

fn distribution(ui: &mut Ui, cx: &mut Cx, column: &Column) {
    ui.add_space(6.0);
    charts::distribution(column).iter().for_each(|histogram| chart::bare(ui, cx, histogram));
    let blanks = || column.cells().filter(|cell| cell.is_empty()).count();
    match column.numbers().map_or_else(|_| blanks(), |values| values.iter().filter(|value| !value.is_finite()).count())
    {
        0 => widgets::hint(ui, "Every zone has a value."),
        missing => widgets::warning(
            ui,
            format!("Missing in {} of {}.", grouped(missing as f64, 0), count(column.len(), "zone")),
        ),
    }
}

fn legend(ui: &mut Ui, map: &Description) {
    for group in &map.legend {
        ui.add_space(6.0);
        if !group.title.is_empty() {
            widgets::paragraph(ui, RichText::new(&group.title).font(bold(12.5)));
        }
        for (swatch, label) in &group.entries {
            ui.horizontal(|ui| {
                let (area, _) = ui.allocate_exact_size(vec2(24.0, 14.0), Sense::hover());
                let (fill, edge) = match swatch {
                    Swatch::Area(fill) => (*fill, Stroke::new(0.6, colour(palette::OUTLINE))),
                    Swatch::Source => (palette::SOURCE, Stroke::new(1.5, colour(palette::INK))),
                    Swatch::Overlay(OverlayKind::Water) => (WATER, Stroke::NONE),
                    Swatch::Line(..) | Swatch::Dot | Swatch::Overlay(_) => (palette::LAND, Stroke::NONE),
                };
                ui.painter().rect(area, 1.0, colour(fill), edge, StrokeKind::Inside);
                match swatch {
                    Swatch::Line(ink, width) => {
                        _ = ui.painter().hline(area.x_range(), area.center().y, Stroke::new(*width, colour(*ink)))
                    }
                    Swatch::Dot => _ = ui.painter().circle_filled(area.center(), 3.5, colour(palette::VERMILION)),
                    Swatch::Overlay(OverlayKind::Places) => {
                        _ = ui.painter().circle(
                            area.center(),
                            2.5,
                            colour(palette::WHITE),
                            Stroke::new(1.2, colour(palette::INK)),
                        )
                    }
                    Swatch::Overlay(kind @ (OverlayKind::Roads | OverlayKind::Rail)) => {
                        for (ink, width) in strokes(*kind) {
                            ui.painter().hline(area.x_range(), area.center().y, Stroke::new(*width, colour(*ink)));
                        }
                    }
                    _ => {}
                }
                ui.add(Label::new(RichText::new(label).size(12.0)).truncate());
            });
        }
    }
}

fn fact(ui: &mut Ui, name: &str, value: &str) {
    ui.horizontal(|ui| {
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let room = ui.available_width();
            ui.scope(|ui| {
                ui.set_max_width(0.62 * room);
                ui.add(Label::new(RichText::new(value).size(12.0)).truncate());
            });
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                ui.add(Label::new(RichText::new(name).weak().size(12.0)).truncate())
            });
        });
    });
}

fn describe(ui: &mut Ui, session: &Session, zone: ZoneIndex) {
    let (study, data) = (&session.study, &session.study.data);
    ui.add_space(6.0);
    ui.separator();
    widgets::paragraph(ui, RichText::new(study.zone_name(zone)).font(bold(14.0)));
    let shown = session.maps.main.zone_table(study);
    for (column, name) in shown
        .sheet
        .header
        .iter()
        .enumerate()
        .filter(|(_, name)| !["name", "area km²", "neighbours"].contains(&name.as_str()))
    {
        fact(ui, name, Some(shown.text(zone.0, column)).filter(|text| !text.is_empty()).as_deref().unwrap_or("–"));
    }
    fact(ui, "area", &format!("{} km²", brief(data.zones.zones[zone].area_km2, 3)));

    widgets::section(ui, "Neighbours");
    if data.borders.of(zone).is_empty() {
        widgets::hint(ui, "None: this zone is an island.");
    } else {
        fact(ui, "", "border · distance");
    }
    for (other, length_m) in data.borders.of(zone).iter().take(40) {
        fact(
            ui,
            study.zone_name(*other),
            &format!(
                "{} m · {} km",
                grouped(*length_m, usize::from(*length_m < 10.0)),
                brief(data.zones.distance_km(zone, *other), 2)
            ),
        );
    }
    widgets::section(ui, "Attributes");
    for column in data.attributes.columns.iter().take(MOST_ATTRIBUTES) {
        let (cell, is_long_fraction) =
            (column.cell(zone.0), column.cell(zone.0).len() > 8 && column.cell(zone.0).contains('.'));
        let shortened = cell.parse().ok().filter(|_| is_long_fraction).map(|value| brief(value, 6));
        fact(ui, &column.title(), shortened.as_deref().unwrap_or(if cell.is_empty() { "–" } else { cell }));
    }
}
