//! Sortable tables, linked to the map where their rows are zones.

use std::cmp::Ordering;
use std::sync::Arc;

use egui::{Align, Label, Layout, RichText, ScrollArea, Sense, Ui};
use egui_extras::{Column, TableBuilder};

use super::{Cx, look};
use crate::app::{Command, FileUse};
use crate::index::ZoneIndex;
use crate::io::sheet::Cell;
use crate::map::text_width;
use crate::report::Listing;

const ROW_HEIGHT: f32 = 19.0;
const TEXT_SIZE: f32 = 12.5;
/// Columns are made as wide as this many rows need.
const MEASURED_ROWS: usize = 30;

#[derive(Default)]
pub struct Sorting {
    /// The column's name, and whether it falls.
    by: Option<(String, bool)>,
    /// The order of a long table, kept while it is the same table.
    kept: Option<(Arc<Listing>, Arc<[usize]>)>,
}

impl Sorting {
    fn order(&self, listing: &Listing) -> Arc<[usize]> {
        let (rows, mut order): (_, Vec<usize>) = (&listing.sheet.rows, (0..listing.sheet.rows.len()).collect());
        if let Some((column, falls)) = self
            .by
            .as_ref()
            .and_then(|(name, falls)| Some((listing.sheet.header.iter().position(|other| other == name)?, *falls)))
        {
            let directed = |ordering: Ordering| if falls { ordering.reverse() } else { ordering };
            order.sort_by(|a, b| match (&rows[*a][column], &rows[*b][column]) {
                // Shorter first puts ids such as 9 and 10 in order.
                (Cell::Text(a), Cell::Text(b)) => {
                    let key = |text: &str| {
                        if text.bytes().all(|byte| byte.is_ascii_digit()) { text.len() } else { usize::MAX }
                    };
                    directed(key(a).cmp(&key(b)).then_with(|| a.cmp(b)))
                }
                (a, b) => a.finite().zip(b.finite()).map_or_else(
                    || b.finite().is_some().cmp(&a.finite().is_some()),
                    |(a, b)| directed(a.total_cmp(&b)),
                ),
            });
        }
        order.into()
    }
}

/// Draws a table in `order`. Returns the rows that were clicked and hovered.
fn draw(
    ui: &mut Ui,
    listing: &Listing,
    order: &[usize],
    sorting: &mut Sorting,
    scrolls: bool,
    is_marked: impl Fn(usize) -> bool,
) -> [Option<usize>; 2] {
    let (header, mut touched) = (&listing.sheet.header, [None; 2]);
    // Text that follows numbers would otherwise run into them.
    let indent = |column: usize| {
        if column > 0 && listing.is_numeric(column - 1) && !listing.is_numeric(column) { 8.0 } else { 0.0 }
    };
    let width = |column: usize| {
        let cells =
            (0..order.len().min(MEASURED_ROWS)).map(|row| text_width(&listing.text(row, column), TEXT_SIZE.into()));
        cells.fold(text_width(&header[column], TEXT_SIZE.into()) + 10.0, f64::max).min(560.0) as f32
            + 2.0
            + indent(column)
    };
    ui.spacing_mut().item_spacing.y = 0.0;
    let table = TableBuilder::new(ui)
        .id_salt((&listing.sheet.name, header))
        .striped(true)
        .sense(Sense::click())
        .vscroll(scrolls)
        .min_scrolled_height(0.0)
        .auto_shrink([true, !scrolls]);
    let table = (0..header.len()).fold(table, |table, column| table.column(Column::exact(width(column)).clip(true)));
    let cell = |ui: &mut Ui, column: usize, text: RichText| {
        let layout = if listing.is_numeric(column) {
            Layout::right_to_left(Align::Center)
        } else {
            Layout::left_to_right(Align::Center)
        };
        ui.with_layout(layout, |ui| {
            ui.add_space(indent(column));
            ui.add(Label::new(text).truncate())
        });
    };
    let table = table.header(ROW_HEIGHT + 2.0, |mut row| {
        for (column, name) in header.iter().enumerate() {
            let direction = sorting.by.as_ref().filter(|(by, _)| by == name).map(|(_, falls)| *falls);
            let title = format!("{name}{}", direction.map_or("", |falls| if falls { "↓" } else { "↑" }));
            let (_, response) = row.col(|ui| cell(ui, column, RichText::new(title).font(look::bold(TEXT_SIZE))));
            let explanation =
                Some(listing.explanations[column].as_str()).filter(|text| !text.is_empty()).unwrap_or("Click to sort.");
            if response.on_hover_text(explanation).accessible_name(format!("Sort by {name}")).clicked() {
                *sorting =
                    Sorting { by: (direction != Some(true)).then(|| (name.clone(), direction.is_some())), kept: None };
            }
        }
    });
    table.body(|body| {
        body.rows(ROW_HEIGHT, order.len(), |mut row| {
            let index = order[row.index()];
            row.set_selected(is_marked(index));
            (0..header.len()).for_each(|column| {
                _ = row.col(|ui| cell(ui, column, RichText::new(listing.text(index, column)).size(TEXT_SIZE)))
            });
            let response = row.response();
            touched = [
                touched[0].or(response.clicked().then_some(index)),
                touched[1].or(response.hovered().then_some(index)),
            ];
        });
    });
    touched
}

fn export_button(ui: &mut Ui, cx: &mut Cx, listing: &Listing) {
    if ui
        .small_button("Export…")
        .on_hover_text("This table, as Excel or CSV.")
        .accessible_name(format!("Export {}", listing.sheet.name))
        .clicked()
    {
        cx.send(Command::Pick(FileUse::Table(listing.sheet.clone())));
    }
}

/// A table that is shown whole, outside a study's panels too.
pub fn preview(ui: &mut Ui, listing: &Listing) {
    ui.scope(|ui| draw(ui, listing, &Sorting::default().order(listing), &mut Sorting::default(), false, |_| false));
}

/// A short table, shown whole. Returns the row that was clicked.
pub fn short(ui: &mut Ui, cx: &mut Cx, listing: &Listing, marked: Option<usize>) -> Option<usize> {
    let beside = |ui: &mut Ui| {
        let sorting = cx.forms.sortings.entry(listing.sheet.name.clone()).or_default();
        let [clicked, _] = ui
            .vertical(|ui| draw(ui, listing, &sorting.order(listing), sorting, false, |row| Some(row) == marked))
            .inner;
        export_button(ui, cx, listing);
        clicked
    };
    ScrollArea::horizontal().id_salt(&listing.sheet.name).show(ui, |ui| ui.horizontal_top(beside).inner).inner
}

/// A table of any length, whose first `zone_columns` columns are zone ids.
pub fn of_zones(ui: &mut Ui, cx: &mut Cx, listing: &Arc<Listing>, zone_columns: usize) {
    let session = cx.session;
    let zones = |row: usize| {
        listing.sheet.rows[row][..zone_columns]
            .iter()
            .filter_map(|id| session.study.data.zones.ids.find(&id.text()))
            .collect::<Vec<ZoneIndex>>()
    };
    let beside = |ui: &mut Ui| {
        let sorting = cx.forms.sortings.entry(format!("zones {zone_columns}")).or_default();
        let order = sorting
            .kept
            .as_ref()
            .filter(|(kept, _)| Arc::ptr_eq(kept, listing))
            .map_or_else(|| sorting.order(listing), |(_, order)| order.clone());
        sorting.kept = Some((listing.clone(), order.clone()));
        let is_marked = |row: usize| {
            zone_columns > 0
                && zones(row)
                    .iter()
                    .all(|zone| session.selection.contains(zone) || session.maps.main.map.source == Some(*zone))
        };
        let [clicked, hovered] = ui.vertical(|ui| draw(ui, listing, &order, sorting, true, is_marked)).inner;
        export_button(ui, cx, listing);
        if let Some(row) = clicked {
            let kept = session
                .selection
                .iter()
                .copied()
                .filter(|_| ui.input(|input| input.modifiers.shift || input.modifiers.command));
            cx.send(Command::Select(kept.chain(zones(row)).collect()));
        }
        if let Some(zone) =
            hovered.and_then(|row| zones(row).first().copied()).filter(|zone| session.hovered != Some(*zone))
        {
            cx.send(Command::Hover(Some(zone)));
        }
    };
    ScrollArea::horizontal()
        .id_salt("zones")
        .auto_shrink(false)
        .show(ui, |ui| ui.with_layout(Layout::left_to_right(Align::Min), beside));
}

/// The numbers behind the map on screen.
pub fn of_map(ui: &mut Ui, cx: &mut Cx) {
    let (shown, study) = (&cx.session.maps.main, &cx.session.study);
    match shown.pair_table().filter(|pairs| !pairs.sheet.rows.is_empty()) {
        Some(pairs) => of_zones(ui, cx, pairs, 2),
        None => of_zones(ui, cx, shown.zone_table(study), 1),
    }
}
