//! Overruling what was detected about an imported file's text and numbers.

use egui::Ui;

use super::import_forms;
use crate::app::{Import, Preview, Purpose};
use crate::io::delimited::SEPARATORS;
use crate::io::format::Format;
use crate::io::markers::Brackets;
use crate::io::no_data::Code;
use crate::io::numbers::DecimalMark;
use crate::io::reading::Reading;
use crate::ui::widgets::{self, FIELD_WIDTH, choice, form, maybe_named, section};
use crate::words::examples;

const ENCODINGS: [(&str, &str); 13] = [
    ("utf-8", "UTF-8"),
    ("windows-1252", "Western European"),
    ("windows-1250", "Central European"),
    ("windows-1251", "Cyrillic"),
    ("windows-1254", "Turkish"),
    ("macintosh", "Mac Roman"),
    ("shift_jis", "Japanese"),
    ("gbk", "Chinese"),
    ("utf-16le", "UTF-16"),
    ("cp437", "DOS, United States"),
    ("cp850", "DOS, Western European"),
    ("cp852", "DOS, Central European"),
    ("cp866", "DOS, Cyrillic"),
];

/// A choice that may be left to detection.
pub fn detected<T: PartialEq>(
    ui: &mut Ui,
    label: &str,
    value: &mut Option<T>,
    options: impl IntoIterator<Item = (T, impl Into<String>)>,
) {
    let options = options.into_iter().map(|(option, text)| (Some(option), text.into()));
    choice(ui, label, value, [(None, "As detected".to_owned())].into_iter().chain(options));
}

pub fn show(ui: &mut Ui, import: &mut Import, preview: Option<&Preview>) {
    let format = preview.map_or(Format::Text, |preview| preview.format);
    if format == Format::Weights {
        return;
    }
    section(ui, "How it is read");
    let reading = &mut import.reading;
    let (sheets, members) =
        preview.map_or((&[][..], &[][..]), |preview| (&preview.table.sheets, &preview.table.members));
    let is_laid_out = [Format::Text, Format::Workbook].contains(&format);
    form(ui, "how", |ui| {
        if members.len() > 1 {
            choice(ui, "File in the zip", &mut reading.member, maybe_named(Some("As detected"), members));
        }
        match format {
            Format::Omx => return,
            Format::Workbook => {
                _ = choice(ui, "Sheet", &mut reading.sheet, maybe_named(Some("The first table"), sheets))
            }
            _ => {
                detected(ui, "Encoding", &mut reading.encoding, ENCODINGS.map(|(label, name)| (label.to_owned(), name)))
            }
        }
        if format == Format::Text {
            detected(ui, "Separator", &mut reading.separator, SEPARATORS);
        }
        detected(
            ui,
            "Decimal mark",
            &mut reading.decimal,
            [(DecimalMark::Point, "Point: 1,234.5"), (DecimalMark::Comma, "Comma: 1.234,5")],
        );
        if is_laid_out {
            detected(ui, "Header", &mut reading.header_row, (1..=30).map(|row| (row, format!("Row {row}"))));
        }
    });
    let ambiguous = preview
        .iter()
        .flat_map(|preview| &preview.table.columns)
        .filter(|column| column.is_ambiguous())
        .map(|column| &column.name);
    if ambiguous.clone().next().is_some() {
        widgets::warning(
            ui,
            format!("Numbers in {} can be read in two ways. Choose the decimal mark.", examples(ambiguous)),
        );
    }
    let has_ends = is_laid_out && matches!(import.purpose, Some(Purpose::Matrix | Purpose::Choices));
    widgets::folded(ui, "Missing values and layout", false, |ui| {
        form(ui, "layout", |ui| {
            missing_values(ui, reading);
            let meanings = [(Brackets::Value, "393"), (Brackets::Negative, "−393"), (Brackets::Missing, "Missing")];
            detected(ui, "(393) means", &mut reading.brackets, meanings);
            if is_laid_out {
                detected(ui, "Header rows", &mut reading.header_rows, (1..=4).map(|rows| (rows, rows.to_string())));
            }
            if has_ends {
                detected(
                    ui,
                    "An empty id",
                    &mut reading.fill_down,
                    [(true, "Repeats the one above"), (false, "Is missing")],
                );
            }
        });
    });
    import_forms::projection(ui, import);
}

fn missing_values(ui: &mut Ui, reading: &mut Reading) {
    reading.missing.retain(|code| {
        widgets::row(ui, "Missing", |ui| {
            ui.label(&code.0);
            !widgets::remove_button(ui, &format!("Use {code} as a value"))
        })
    });
    widgets::row(ui, "Also missing", |ui| {
        let id = ui.scope_id().with("code");
        let mut typed: String = ui.data(|data| data.get_temp(id)).unwrap_or_default();
        widgets::text(ui, "A number or text that means no data", FIELD_WIDTH - 50.0, &mut typed);
        if ui.add_enabled(!typed.trim().is_empty(), egui::Button::new("Add")).clicked() {
            reading.missing.push(Code(std::mem::take(&mut typed).trim().to_owned()));
        }
        ui.data_mut(|data| data.insert_temp(id, typed));
    });
}
