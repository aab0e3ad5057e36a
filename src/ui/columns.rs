//! Menus of the study's columns and expressions. They show words, and pointing at an attribute previews it on the map.

use egui::containers::menu::{MenuButton, MenuConfig};
use egui::{Context, Id, PopupCloseBehavior, Response, Ui};

use super::widgets::{self, FIELD_WIDTH, Menu};
use crate::expr::Expr;
use crate::study::Study;

fn pointed_id() -> Id {
    Id::unique("pointed attribute")
}

/// The attribute that was pointed at in this frame.
pub fn take_pointed(context: &Context) -> Option<String> {
    context.data_mut(|data| data.remove_temp(pointed_id()))
}

pub fn point_at(context: &Context, attribute: &str) {
    context.data_mut(|data| data.insert_temp(pointed_id(), attribute.to_owned()));
}

/// At the first attribute that it reads.
fn point_at_expression(response: Response, study: &Study, text: &str) {
    let Ok(expression) = text.parse::<Expr>() else { return };
    let first = expression
        .names()
        .into_iter()
        .filter(|name| *name != "zone")
        .find_map(|name| study.data.attributes.find(name).ok()?);
    first.into_iter().for_each(|column| point_at(&response.ctx, &column.name));
}

/// Picks one of the zones' attributes by name. With `none`, that is offered first.
pub fn attribute(
    ui: &mut Ui,
    study: &Study,
    (name, width): (&str, f32),
    value: &mut Option<String>,
    none: Option<&str>,
    names: &[impl AsRef<str>],
) -> bool {
    let text = |_, option: &Option<String>| match option {
        Some(name) => study.data.attributes.column(name).map_or(name.clone(), |column| column.title()),
        None => none.unwrap_or_default().to_owned(),
    };
    let pointed_at =
        |response: Response, option: &Option<String>| option.iter().for_each(|name| point_at(&response.ctx, name));
    let options = none.map(|_| None).into_iter().chain(names.iter().map(|name| Some(name.as_ref().to_owned())));
    Menu { is_of_columns: true, name, width, text: &text, pointed_at: &pointed_at }.show(ui, value, options.collect())
}

/// The same as a row of a form, where one must be picked.
pub fn attribute_row(ui: &mut Ui, study: &Study, label: &str, value: &mut String, names: &[impl AsRef<str>]) {
    let mut picked = Some(value.clone());
    widgets::row(ui, label, |ui| attribute(ui, study, (label, FIELD_WIDTH), &mut picked, None, names));
    *value = picked.unwrap_or_default();
}

/// Picks one of some expressions. With `none`, that is offered first.
pub fn ready_made(
    ui: &mut Ui,
    study: &Study,
    (name, width): (&str, f32),
    value: &mut Option<String>,
    none: Option<&str>,
    expressions: &[String],
) -> bool {
    let text = |_, option: &Option<String>| {
        option.as_ref().map_or(none.unwrap_or_default().to_owned(), |text| study.text_in_words(text))
    };
    let pointed_at = |response: Response, option: &Option<String>| {
        option.iter().for_each(|text| point_at_expression(response.clone(), study, text))
    };
    let options = none.map(|_| None).into_iter().chain(expressions.iter().cloned().map(Some));
    Menu { is_of_columns: true, name, width, text: &text, pointed_at: &pointed_at }.show(ui, value, options.collect())
}

/// A row with an expression to type, or to pick from a list.
pub fn expression(
    ui: &mut Ui,
    study: &Study,
    label: &str,
    value: &mut String,
    expressions: &[String],
) -> egui::Response {
    let (text, pointed_at) = (
        |_, text: &String| study.text_in_words(text),
        |response, text: &String| point_at_expression(response, study, text),
    );
    let menu = Menu { is_of_columns: true, name: label, width: FIELD_WIDTH, text: &text, pointed_at: &pointed_at };
    widgets::row(ui, label, |ui| {
        // With an id of its own it keeps the cursor when a message about a half-typed expression appears above it.
        let field = ui.add(widgets::text_field(value, FIELD_WIDTH - 32.0).id_salt(label));
        let button =
            MenuButton::new("…").config(MenuConfig::new().close_behavior(PopupCloseBehavior::CloseOnClickOutside));
        let (response, list) =
            ui.add_enabled_ui(!expressions.is_empty(), |ui| button.ui(ui, |ui| menu.list(ui, expressions, None))).inner;
        response.on_hover_text("Ready-made choices").accessible_name(format!("{label}: choices"));
        list.and_then(|list| list.inner).into_iter().for_each(|index| value.clone_from(&expressions[index]));
        field.accessible_name(label).on_hover_text(value.as_str())
    })
}

/// The same, where empty means none.
pub fn optional_expression(
    ui: &mut Ui,
    study: &Study,
    label: &str,
    value: &mut Option<String>,
    expressions: &[String],
) {
    let mut typed = value.clone().unwrap_or_default();
    expression(ui, study, label, &mut typed, expressions);
    *value = Some(typed).filter(|typed| !typed.trim().is_empty());
}
