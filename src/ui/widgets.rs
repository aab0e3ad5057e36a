//! The small parts that every panel is made of. Each input gets an accessible name from its label.

use std::ops::RangeInclusive;
use std::sync::Arc;

use egui::{
    Button, Color32, ColorImage, ComboBox, DragValue, Grid, PopupCloseBehavior, Response, RichText, TextEdit,
    TextureHandle, Ui, emath::Numeric,
};

use super::look;
use crate::error::Error;

pub const SIDE_WIDTH: f32 = 312.0;
const MOST_WITHOUT_SEARCH: usize = 7;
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

/// Rows of a label and a field. Outside a form, each label stands over its field.
pub fn form<R>(ui: &mut Ui, id: impl egui::AsIdSalt, rows: impl FnOnce(&mut Ui) -> R) -> R {
    // A grid alone would not give its fields ids of their own.
    ui.push_id(id, |ui| Grid::new("form").num_columns(2).min_col_width(LABEL_WIDTH).show(ui, rows).inner).inner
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
    let (values, texts): (Vec<T>, Vec<String>) =
        options.into_iter().map(|(option, text)| (option, text.into())).unzip();
    Menu { is_of_columns: false, name, width, text: &|index, _| texts[index].clone(), pointed_at: &|_, _| {} }
        .show(ui, value, values)
}

/// A menu whose options are put into words only while it is open, since there may be hundreds.
pub struct Menu<'a, T> {
    /// Such a list always has a search, and any other only if it is long.
    pub is_of_columns: bool,
    pub name: &'a str,
    pub width: f32,
    /// Of the option at a position.
    pub text: &'a dyn Fn(usize, &T) -> String,
    pub pointed_at: &'a dyn Fn(Response, &T),
}

impl<T: PartialEq> Menu<'_, T> {
    /// Returns whether the value changed.
    pub fn show(&self, ui: &mut Ui, value: &mut T, mut options: Vec<T>) -> bool {
        let present = options.iter().position(|option| option == value);
        let shown = present.map_or("Choose…".to_owned(), |index| (self.text)(index, &options[index]));
        let picked = ui.allocate_ui(egui::vec2(self.width, ui.spacing().interact_size.y), |ui| {
            let combo =
                ComboBox::from_id_salt(self.name).width(self.width).height(420.0).truncate().selected_text(shown);
            let shown = combo
                .close_behavior(PopupCloseBehavior::CloseOnClickOutside)
                .show_ui(ui, |ui| self.list(ui, &options, present));
            shown.response.accessible_name(self.name);
            shown.inner.flatten()
        });
        picked.inner.filter(|index| Some(*index) != present).map(|index| *value = options.swap_remove(index)).is_some()
    }

    /// The open list. Returns the position that was picked.
    pub fn list(&self, ui: &mut Ui, options: &[T], present: Option<usize>) -> Option<usize> {
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
        let (words, is_entered) = if self.is_of_columns || options.len() > MOST_WITHOUT_SEARCH {
            search(ui, self.name)
        } else {
            Default::default()
        };
        let texts = options.iter().enumerate().map(|(index, option)| (index, (self.text)(index, option)));
        let found: Vec<(usize, String)> =
            texts.filter(|(_, text)| words.iter().all(|word| folded_case(text).contains(word))).collect();
        let mut picked = found.first().filter(|_| is_entered && !words.is_empty()).map(|(index, _)| *index);
        let height = (options.len() as f32 * 27.0 - 5.0).min(340.0).min(0.45 * ui.ctx().content_rect().height());
        egui::ScrollArea::vertical().max_height(height).min_scrolled_height(height).show(ui, |ui| {
            for (index, text) in &found {
                let response = ui.selectable_label(present == Some(*index), text);
                picked = picked.or(response.clicked().then_some(*index));
                if response.hovered() {
                    (self.pointed_at)(response, &options[*index]);
                }
            }
            if found.is_empty() {
                hint(ui, if options.is_empty() { "There are none." } else { "Nothing matches." });
            }
        });
        picked.inspect(|_| ui.close())
    }
}

/// Without capitals and accents, for searching.
pub fn folded_case(text: &str) -> String {
    deunicode::deunicode(text).to_lowercase()
}

/// Returns the words that were typed, and whether Enter was pressed. It is empty each time that its list opens.
fn search(ui: &mut Ui, name: &str) -> (Vec<String>, bool) {
    let (id, pass) = (ui.scope_id().with("search"), ui.ctx().cumulative_pass_nr());
    let kept = ui.data(|data| data.get_temp::<(u64, String)>(id)).filter(|(last, _)| last + 1 >= pass);
    let mut typed = kept.map(|(_, typed)| typed).unwrap_or_default();
    let field = ui
        .add(text_field(&mut typed, FIELD_WIDTH).hint_text("Type to search"))
        .accessible_name(format!("Search {name}"));
    let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
    if ui.memory(|memory| memory.focused().is_none()) || (typed.is_empty() && !field.has_focus()) {
        field.request_focus();
    }
    let words = folded_case(&typed).split_whitespace().map(str::to_owned).collect();
    ui.data_mut(|data| data.insert_temp(id, (pass, typed)));
    (words, is_entered)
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

/// A table's columns as options, each with its label.
pub fn columns(table: &crate::io::table::Table) -> impl Iterator<Item = (String, String)> {
    table.columns.iter().map(|column| (column.name.clone(), column.title()))
}

/// The same for an optional column. With `none`, that is offered first.
pub fn maybe_columns(
    none: Option<&str>,
    table: &crate::io::table::Table,
) -> impl Iterator<Item = (Option<String>, String)> {
    none.map(|text| (None, text.to_owned())).into_iter().chain(columns(table).map(|(name, title)| (Some(name), title)))
}

/// A picture that was drawn in the background, as large as `room` allows. `kept` holds its texture between frames.
pub fn picture(
    ui: &mut Ui,
    kept: &mut Option<(Arc<ColorImage>, TextureHandle)>,
    image: &Arc<ColorImage>,
    room: egui::Vec2,
    name: &str,
) {
    kept.take_if(|(shown, _)| !Arc::ptr_eq(shown, image));
    let smooth = egui::TextureOptions::LINEAR.with_mipmap_mode(Some(egui::TextureFilter::Linear));
    let (_, texture) = kept.get_or_insert_with(|| (image.clone(), ui.ctx().load_texture(name, image.clone(), smooth)));
    let shown = ui.add(egui::Image::new(&*texture).fit_to_exact_size(room).alt_text(name));
    ui.painter().rect_stroke(shown.rect, 0.0, ui.visuals().window_stroke, egui::StrokeKind::Outside);
}

/// A tooltip, with the keys that do the same.
pub fn with_shortcut(ui: &Ui, tooltip: &str, shortcut: Option<egui::KeyboardShortcut>) -> String {
    shortcut.map_or(tooltip.to_owned(), |shortcut| format!("{tooltip} ({})", ui.ctx().format_shortcut(&shortcut)))
}
