//! The small parts that every panel is made of. Each input gets an accessible name from its label.

use std::ops::RangeInclusive;

use egui::{Button, Color32, ComboBox, DragValue, Grid, Response, RichText, TextEdit, Ui, emath::Numeric};

use super::look;
use crate::error::Error;

pub const SIDE_WIDTH: f32 = 312.0;
const LABEL_WIDTH: f32 = 92.0;
pub const FIELD_WIDTH: f32 = 188.0;

pub fn section(ui: &mut Ui, title: &str) {
    ui.add_space(7.0);
    ui.label(RichText::new(title).font(look::bold(13.0)));
}

pub fn folded(ui: &mut Ui, title: &str, is_in_use: bool, contents: impl FnOnce(&mut Ui)) {
    ui.add_space(2.0);
    egui::CollapsingHeader::new(RichText::new(title).font(look::bold(13.0)))
        .default_open(is_in_use)
        .show_unindented(ui, contents);
}

pub fn paragraph(ui: &mut Ui, text: impl Into<RichText>) -> Response {
    ui.add(egui::Label::new(text.into()).wrap())
}

pub fn hint(ui: &mut Ui, text: impl Into<String>) {
    paragraph(ui, RichText::new(text).weak().size(12.0));
}

pub fn warning(ui: &mut Ui, text: impl ToString) {
    paragraph(ui, RichText::new(text.to_string()).color(ui.visuals().warn_fg_color).size(12.5));
}

pub fn fault(ui: &mut Ui, error: &Error) {
    paragraph(ui, RichText::new(error.sentence()).color(ui.visuals().error_fg_color).size(12.5));
}

/// The main thing to do next.
pub fn primary(ui: &mut Ui, is_enabled: bool, label: &str) -> Response {
    ui.add_enabled(
        is_enabled,
        Button::new(RichText::new(label).font(look::bold(13.0)).color(Color32::WHITE)).fill(look::ACCENT),
    )
}

/// A small cross, whose `name` says what it removes.
pub fn remove_button(ui: &mut Ui, name: &str) -> bool {
    ui.add(Button::new("×").frame_when_inactive(false)).on_hover_text(name).accessible_name(name).clicked()
}

/// Rows of a label and a field.
pub fn form<R>(ui: &mut Ui, id: impl egui::AsIdSalt, rows: impl FnOnce(&mut Ui) -> R) -> R {
    Grid::new(id).num_columns(2).min_col_width(LABEL_WIDTH).show(ui, rows).inner
}

pub fn row<R>(ui: &mut Ui, label: &str, field: impl FnOnce(&mut Ui) -> R) -> R {
    ui.label(label);
    let result = ui.horizontal(field).inner;
    ui.end_row();
    result
}

/// Returns whether the value changed.
pub fn menu<T: PartialEq>(
    ui: &mut Ui,
    name: &str,
    width: f32,
    value: &mut T,
    options: impl IntoIterator<Item = (T, impl Into<String>)>,
) -> bool {
    let options: Vec<(T, String)> = options.into_iter().map(|(option, text)| (option, text.into())).collect();
    let shown = options.iter().find(|(option, _)| option == value).map_or("Choose…", |(_, text)| text).to_owned();
    let mut has_changed = false;
    let list = |ui: &mut Ui| {
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
        for (option, text) in options {
            if ui.selectable_label(option == *value, text).clicked() && option != *value {
                (*value, has_changed) = (option, true);
            }
        }
    };
    ui.allocate_ui(egui::vec2(width, ui.spacing().interact_size.y), |ui| {
        ComboBox::from_id_salt(name)
            .width(width)
            .height(380.0)
            .truncate()
            .selected_text(shown)
            .show_ui(ui, list)
            .response
            .accessible_name(name);
    });
    has_changed
}

pub fn choice<T: PartialEq>(
    ui: &mut Ui,
    label: &str,
    value: &mut T,
    options: impl IntoIterator<Item = (T, impl Into<String>)>,
) -> bool {
    row(ui, label, |ui| menu(ui, label, FIELD_WIDTH, value, options))
}

/// Names as options that stand for themselves.
pub fn named<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> impl Iterator<Item = (String, String)> {
    names.into_iter().map(|name| (name.as_ref().to_owned(), name.as_ref().to_owned()))
}

/// The same for an optional value. With `none`, that is offered first.
pub fn maybe_named<T: AsRef<str>>(
    none: Option<&str>,
    names: impl IntoIterator<Item = T>,
) -> impl Iterator<Item = (Option<String>, String)> {
    none.map(|text| (None, text.to_owned())).into_iter().chain(named(names).map(|(name, text)| (Some(name), text)))
}

pub fn number<N: Numeric>(ui: &mut Ui, name: &str, value: &mut N, range: RangeInclusive<N>, suffix: &str) -> bool {
    let speed = if N::INTEGRAL { 0.1 } else { (value.to_f64().abs() / 100.0).max(0.005) };
    let text = |value: f64, _| crate::words::brief(value, 6).replace(',', "");
    let read = |text: &str| text.trim().replace(',', ".").replace('−', "-").parse().ok();
    ui.add(
        DragValue::new(value)
            .range(range)
            .clamp_existing_to_range(false)
            .speed(speed)
            .suffix(suffix)
            .custom_formatter(text)
            .custom_parser(read),
    )
    .accessible_name(name)
    .changed()
}

pub const ANY_NUMBER: RangeInclusive<f64> = -1e15..=1e15;

/// The least size keeps a grid's column from squeezing it.
pub fn text_field(value: &mut String, width: f32) -> TextEdit<'_> {
    TextEdit::singleline(value).desired_width(width - 8.0).min_size([width, 0.0].into())
}

pub fn text(ui: &mut Ui, name: &str, width: f32, value: &mut String) -> Response {
    ui.add(text_field(value, width)).accessible_name(name)
}

/// Returns the new text once the user has finished typing it.
pub fn settled_text(ui: &mut Ui, name: &str, width: f32, value: &str) -> Option<String> {
    let id = ui.scope_id().with(("settled", name, value));
    let mut typed = ui.data(|data| data.get_temp(id)).unwrap_or_else(|| value.to_owned());
    let response = ui.add(text_field(&mut typed, width).id(id)).accessible_name(name);
    let has_focus = response.has_focus();
    ui.data_mut(|data| if has_focus { _ = data.insert_temp(id, typed.clone()) } else { data.remove::<String>(id) });
    (response.lost_focus() && typed.trim() != value && !ui.input(|input| input.key_pressed(egui::Key::Escape)))
        .then(|| typed.trim().to_owned())
}

/// A menu of ready-made expressions. Returns the one that was picked.
fn examples(ui: &mut Ui, name: &str, examples: &[String]) -> Option<String> {
    let list = |ui: &mut Ui| {
        egui::ScrollArea::vertical()
            .max_height(360.0)
            .show(ui, |ui| examples.iter().filter(|example| ui.button(*example).clicked()).last().cloned())
            .inner
    };
    let menu = ui.add_enabled_ui(!examples.is_empty(), |ui| ui.menu_button("…", list)).inner;
    menu.response.on_hover_text("Ready-made choices").accessible_name(format!("{name}: choices"));
    menu.inner.flatten()
}

/// An expression to type, or to pick from a menu.
pub fn expression(ui: &mut Ui, label: &str, value: &mut String, ready_made: &[String]) {
    row(ui, label, |ui| {
        text(ui, label, FIELD_WIDTH - 32.0, value).on_hover_text(value.as_str());
        examples(ui, label, ready_made).into_iter().for_each(|picked| *value = picked);
    });
}

/// The same, where empty means none.
pub fn optional_expression(ui: &mut Ui, label: &str, value: &mut Option<String>, ready_made: &[String]) {
    let mut typed = value.clone().unwrap_or_default();
    expression(ui, label, &mut typed, ready_made);
    *value = Some(typed).filter(|typed| !typed.trim().is_empty());
}

/// Returns the open tab.
pub fn tabs(
    ui: &mut Ui,
    open: &mut std::collections::HashMap<&'static str, &'static str>,
    id: &'static str,
    names: &[&'static str],
) -> &'static str {
    let mut current = open.get(id).copied().filter(|name| names.contains(name)).unwrap_or(names[0]);
    ui.add_space(3.0);
    ui.horizontal(|ui| {
        for name in names {
            if ui.selectable_label(current == *name, *name).accessible_name(format!("{name} tab")).clicked() {
                current = name;
                open.insert(id, name);
            }
        }
    });
    current
}

/// A table's columns as options, each with its label.
pub fn columns(table: &crate::io::table::Table) -> impl Iterator<Item = (String, String)> {
    table.columns.iter().map(|column| (column.name.clone(), column.title()))
}
