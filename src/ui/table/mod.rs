//! Tables that fill their panel and can be sorted, linked to the map where their rows are zones.

mod filter;

use std::cmp::Ordering;
use std::sync::Arc;

use egui::{Align, Label, Layout, RichText, ScrollArea, Sense, Ui};
use egui_extras::{Column, TableBuilder};

use super::icons::Icon;
use super::{Cx, look, widgets};
use crate::app::{Command, FileUse};
use crate::index::ZoneIndex;
use crate::io::sheet::Cell;
use crate::map::text_width;
use crate::report::Listing;
use filter::Filter;

const ROW_HEIGHT: f32 = 19.0;
const TEXT_SIZE: f32 = 12.5;
/// Columns are made as wide as this many rows need.
const MEASURED_ROWS: usize = 30;

#[derive(Default)]
pub struct Sorting {
    /// The column's name, and whether it falls.
    by: Option<(String, bool)>,
    filter: Filter,
    /// Of a long table, kept while it is the same table.
    kept: Option<(Arc<Listing>, Arc<Laid>)>,
}

/// The rows to show, and the width that each column needs.
struct Laid {
    order: Vec<usize>,
    widths: Vec<f32>,
}

/// Text that follows numbers would otherwise run into them.
fn indent(listing: &Listing, column: usize) -> f32 {
    if column > 0 && listing.is_numeric(column - 1) && !listing.is_numeric(column) { 14.0 } else { 0.0 }
}

impl Sorting {
    fn lay(&self, listing: &Listing) -> Laid {
        let (rows, mut order): (_, Vec<usize>) = (&listing.sheet.rows, self.filter.rows(listing));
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
        let width = |column: usize| {
            let cells =
                (0..rows.len().min(MEASURED_ROWS)).map(|row| text_width(&listing.text(row, column), TEXT_SIZE.into()));
            let heading = (text_width(&listing.sheet.header[column], TEXT_SIZE.into()) + 10.0).min(220.0);
            cells.fold(heading, f64::max).min(560.0) as f32 + 2.0 + indent(listing, column)
        };
        Laid { order, widths: (0..listing.sheet.header.len()).map(width).collect() }
    }
}

/// Draws a table, stretched to `room`. Returns the rows that were clicked and hovered.
fn draw(
    ui: &mut Ui,
    listing: &Listing,
    (Laid { order, widths }, room): (&Laid, f32),
    sorting: &mut Sorting,
    scrolls: bool,
    is_marked: impl Fn(usize) -> bool,
) -> [Option<usize>; 2] {
    let (header, mut touched) = (&listing.sheet.header, [None; 2]);
    let needed = widths.iter().sum::<f32>() + ui.spacing().item_spacing.x * widths.len() as f32;
    let spare = ((room - needed - if scrolls { 12.0 } else { 0.0 }) / widths.len() as f32).floor().max(0.0);
    ui.spacing_mut().item_spacing.y = 0.0;
    let table = TableBuilder::new(ui)
        .id_salt((&listing.sheet.name, header))
        .striped(true)
        .sense(Sense::click())
        .vscroll(scrolls)
        .min_scrolled_height(0.0)
        .auto_shrink([true, !scrolls]);
    let table =
        (0..header.len()).fold(table, |table, column| table.column(Column::exact(widths[column] + spare).clip(true)));
    let cell = |ui: &mut Ui, column: usize, text: &dyn Fn() -> RichText| {
        if !ui.is_rect_visible(ui.max_rect()) {
            return;
        }
        let layout = if listing.is_numeric(column) {
            Layout::right_to_left(Align::Center)
        } else {
            Layout::left_to_right(Align::Center)
        };
        ui.with_layout(layout, |ui| {
            ui.add_space(indent(listing, column));
            ui.add(Label::new(text()).truncate())
        });
    };
    let table = table.header(ROW_HEIGHT + 2.0, |mut row| {
        for (column, name) in header.iter().enumerate() {
            let direction = sorting.by.as_ref().filter(|(by, _)| by == name).map(|(_, falls)| *falls);
            let title = format!("{name}{}", direction.map_or("", |falls| if falls { "↓" } else { "↑" }));
            let (_, response) = row.col(|ui| cell(ui, column, &|| RichText::new(&title).font(look::bold(TEXT_SIZE))));
            let explanation =
                Some(listing.explanations[column].as_str()).filter(|text| !text.is_empty()).unwrap_or("Click to sort.");
            if response.on_hover_text(explanation).accessible_name(format!("Sort by {name}")).clicked() {
                (sorting.by, sorting.kept) =
                    ((direction != Some(true)).then(|| (name.clone(), direction.is_some())), None);
            }
        }
    });
    table.body(|body| {
        body.rows(ROW_HEIGHT, order.len(), |mut row| {
            let index = order[row.index()];
            row.set_selected(is_marked(index));
            (0..header.len()).for_each(|column| {
                _ = row.col(|ui| cell(ui, column, &|| RichText::new(listing.text(index, column)).size(TEXT_SIZE)))
            });
            let response = listing
                .row_explanations
                .get(index)
                .into_iter()
                .fold(row.response(), |response, text| response.on_hover_text_at_pointer(text));
            touched = [
                touched[0].or(response.clicked().then_some(index)),
                touched[1].or(response.hovered().then_some(index)),
            ];
        });
    });
    touched
}

fn export_button(ui: &mut Ui, cx: &mut Cx, listing: &Listing) {
    if Icon::Export
        .button(ui, format!("Export {}", listing.sheet.name), "Export this table, as Excel or CSV…")
        .clicked()
    {
        cx.send(Command::Pick(FileUse::Table(listing.sheet.clone())));
    }
}

/// A table that is shown whole, outside a study's panels too.
pub fn preview(ui: &mut Ui, listing: &Listing) {
    ui.scope(|ui| {
        draw(ui, listing, (&Sorting::default().lay(listing), 0.0), &mut Sorting::default(), false, |_| false)
    });
}

/// A short table, shown whole. Returns the row that was clicked.
pub fn short(ui: &mut Ui, cx: &mut Cx, listing: &Listing, marked: Option<usize>) -> Option<usize> {
    titled_bar(ui, cx, listing);
    rows(ui, cx, listing, marked)
}

/// The same for a wide one: its `main` columns, with the others folded under the title `rest`. It is exported whole.
pub fn with_details(
    ui: &mut Ui,
    cx: &mut Cx,
    listing: &Listing,
    (main, rest): (&[&str], &str),
    marked: Option<usize>,
) -> Option<usize> {
    titled_bar(ui, cx, listing);
    let [main, details] = listing.split(main);
    let mut clicked = rows(ui, cx, &main, marked);
    widgets::folded(ui, rest, false, |ui| clicked = clicked.or(rows(ui, cx, &details, marked)));
    clicked
}

fn rows(ui: &mut Ui, cx: &mut Cx, listing: &Listing, marked: Option<usize>) -> Option<usize> {
    let (id, room) = (format!("{} {:?}", listing.sheet.name, listing.sheet.header.get(1)), ui.available_width());
    let sorting = cx.forms.sortings.entry(id.clone()).or_default();
    let table =
        |ui: &mut Ui| draw(ui, listing, (&sorting.lay(listing), room), sorting, false, |row| Some(row) == marked);
    ScrollArea::horizontal().id_salt(id).show(ui, table).inner[0]
}

fn titled_bar(ui: &mut Ui, cx: &mut Cx, listing: &Listing) {
    bar(ui, cx, listing, |ui, _| _ = ui.label(RichText::new(&listing.sheet.name).weak().size(12.0)));
}

/// The line over a table, which ends in its button for export.
fn bar(ui: &mut Ui, cx: &mut Cx, listing: &Listing, start: impl FnOnce(&mut Ui, &mut Cx)) {
    ui.allocate_ui_with_layout([ui.available_width(), 20.0].into(), Layout::right_to_left(Align::Center), |ui| {
        export_button(ui, cx, listing);
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| start(ui, cx));
    });
}

/// Returns whether it changed.
fn filter_fields(ui: &mut Ui, listing: &Listing, filter: &mut Filter) -> bool {
    let before = filter.clone();
    filter.column.take_if(|name| !listing.sheet.header.contains(name));
    ui.label("Filter");
    widgets::menu(
        ui,
        "Filter on",
        150.0,
        &mut filter.column,
        widgets::maybe_named(Some("Any column"), &listing.sheet.header),
    );
    ui.add(widgets::text_field(&mut filter.text, 150.0).hint_text("a word, or > 500")).accessible_name("Filter");
    *filter != before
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
    let mut sorting = cx.forms.sortings.remove(&listing.sheet.name).unwrap_or_default();
    let kept = sorting.kept.take().filter(|(kept, _)| Arc::ptr_eq(kept, listing));
    let laid = kept.map_or_else(|| Arc::new(sorting.lay(listing)), |(_, laid)| laid);
    bar(ui, cx, listing, |ui, cx| {
        sorting.kept = (!filter_fields(ui, listing, &mut sorting.filter)).then(|| (listing.clone(), laid.clone()));
        if laid.order.len() < listing.sheet.rows.len()
            && ui.button(format!("Select these {}", laid.order.len())).clicked()
        {
            cx.send(Command::Select(laid.order.iter().flat_map(|row| zones(*row)).collect()));
        }
    });
    let room = ui.available_width();
    let table = |ui: &mut Ui| {
        let is_marked = |row: usize| {
            zone_columns > 0
                && zones(row)
                    .iter()
                    .all(|zone| session.selection.contains(zone) || session.maps.main.map.source == Some(*zone))
        };
        let [clicked, hovered] = draw(ui, listing, (&laid, room), &mut sorting, true, is_marked);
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
    ScrollArea::horizontal().id_salt("zones").auto_shrink(false).show(ui, table);
    cx.forms.sortings.insert(listing.sheet.name.clone(), sorting);
}

/// The numbers behind the map on screen.
pub fn of_map(ui: &mut Ui, cx: &mut Cx) {
    let (shown, study) = (&cx.session.maps.main, &cx.session.study);
    match shown.pair_table().filter(|pairs| !pairs.sheet.rows.is_empty()) {
        Some(pairs) => of_zones(ui, cx, pairs, 2),
        None => of_zones(ui, cx, shown.zone_table(study), 1),
    }
}
