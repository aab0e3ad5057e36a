//! The import dialog: a file's first rows, the guesses about it, and what would come of them.

use egui::{Context, RichText, ScrollArea, Ui};

use super::{Ending, buttons, import_forms, modal};
use crate::app::{Command, Import, Preview, Purpose};
use crate::io::delimited::SEPARATORS;
use crate::io::formats::LAYER_EXTENSIONS;
use crate::io::numbers::DecimalMark;
use crate::io::sheet::Sheet;
use crate::ui::widgets::{self, choice, form, hint, maybe_named, section};
use crate::ui::{look, table};
use crate::words::count;

const SHOWN_ROWS: usize = 6;
const SHOWN_COLUMNS: usize = 40;
const ENCODINGS: [(&str, &str); 9] = [
    ("utf-8", "UTF-8"),
    ("windows-1252", "Western European"),
    ("windows-1250", "Central European"),
    ("windows-1251", "Cyrillic"),
    ("windows-1254", "Turkish"),
    ("macintosh", "Mac Roman"),
    ("shift_jis", "Japanese"),
    ("gbk", "Chinese"),
    ("utf-16le", "UTF-16"),
];

pub fn show(context: &Context, import: &mut Import, commands: &mut Vec<Command>) -> Option<Ending> {
    modal(context, &format!("Import {}", import.source.name()), 860.0, |ui| {
        let preview = import.preview.latest_value().cloned();
        let height = context.content_rect().height() - 170.0;
        ScrollArea::vertical()
            .max_height(height)
            .min_scrolled_height(height.min(480.0))
            .auto_shrink([false, true])
            .show(ui, |ui| {
                preview.iter().for_each(|preview| first_rows(ui, preview));
                ui.columns(2, |columns| {
                    if let Some(preview) = &preview {
                        what_it_is(&mut columns[0], import, preview);
                    }
                    how_it_is_read(&mut columns[1], import, preview.as_deref());
                });
                ui.separator();
                outcome(ui, import);
            });
        buttons(ui, "Cancel", |ui| {
            let label = if import.starts_study() {
                "Start the study"
            } else if import.revised.is_some() {
                "Apply"
            } else {
                "Add it to the study"
            };
            commands.extend(widgets::primary(ui, import.is_ready(), label).clicked().then_some(Command::FinishImport));
            None
        })
    })
}

fn first_rows(ui: &mut Ui, preview: &Preview) {
    let (table, columns) = (&preview.table, &preview.table.columns[..preview.table.columns.len().min(SHOWN_COLUMNS)]);
    if columns.is_empty() {
        return;
    }
    let rows = (0..table.rows().min(SHOWN_ROWS))
        .map(|row| columns.iter().map(|column| column.cell(row).chars().take(32).collect::<String>().into()).collect());
    let sheet = Sheet::new("Preview", &columns.iter().map(|column| column.name.as_str()).collect::<Vec<_>>(), rows);
    ScrollArea::horizontal().id_salt("first rows").show(ui, |ui| table::preview(ui, &sheet.into()));
    let facts = [count(table.rows(), "row"), count(table.columns.len(), "column")]
        .into_iter()
        .chain(table.guesses.iter().cloned());
    hint(ui, facts.collect::<Vec<_>>().join(" · "));
}

fn what_it_is(ui: &mut Ui, import: &mut Import, preview: &Preview) {
    section(ui, "What it holds");
    form(ui, "what", |ui| {
        if preview.drafts.len() > 1 && import.revised.is_none() {
            choice(
                ui,
                "This is",
                &mut import.purpose,
                preview.drafts.iter().map(|draft| (Some(draft.purpose()), draft.purpose().noun())),
            );
        }
        if preview.parts.len() > 1 && import.purpose != Some(Purpose::Matrix) {
            let mut layer = import.layer.clone().or(preview.parts.first().cloned());
            if choice(ui, "Layer", &mut layer, maybe_named(None, &preview.parts)) {
                import.layer = layer;
            }
        }
    });
    import_forms::columns(ui, import, preview);
}

fn how_it_is_read(ui: &mut Ui, import: &mut Import, preview: Option<&Preview>) {
    let extension = import.source.extension();
    if ["omx", "gal", "gwt"].contains(&extension.as_str()) {
        return;
    }
    section(ui, "How it is read");
    let (reading, sheets) = (&mut import.reading, preview.map_or(&[][..], |preview| &preview.table.sheets));
    let is_table = !LAYER_EXTENSIONS.contains(&extension.as_str());
    form(ui, "how", |ui| {
        if sheets.is_empty() {
            choice(
                ui,
                "Encoding",
                &mut reading.encoding,
                [(None, "As detected")]
                    .into_iter()
                    .chain(ENCODINGS.map(|(label, name)| (Some(label.to_owned()), name))),
            );
        } else {
            choice(ui, "Sheet", &mut reading.sheet, maybe_named(Some("The first table"), sheets));
        }
        if is_table && sheets.is_empty() {
            choice(
                ui,
                "Separator",
                &mut reading.separator,
                [(None, "As detected")].into_iter().chain(SEPARATORS.map(|(mark, name)| (Some(mark), name))),
            );
        }
        choice(
            ui,
            "Decimal mark",
            &mut reading.decimal,
            [
                (None, "As detected"),
                (Some(DecimalMark::Point), "Point: 1,234.5"),
                (Some(DecimalMark::Comma), "Comma: 1.234,5"),
            ],
        );
        if is_table {
            choice(
                ui,
                "Header",
                &mut reading.header_row,
                [(None, "As detected".to_owned())]
                    .into_iter()
                    .chain((1..=30).map(|row| (Some(row), format!("Row {row}")))),
            );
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
            format!(
                "Numbers in {} can be read in two ways. Choose the decimal mark.",
                crate::words::examples(ambiguous)
            ),
        );
    }
    import_forms::projection(ui, import);
}

fn outcome(ui: &mut Ui, import: &Import) {
    match (import.preview.error().or(import.trial.error()), import.trial.value()) {
        (Some(fault), _) => widgets::fault(ui, fault),
        (None, Some(trial)) => {
            trial
                .findings
                .iter()
                .for_each(|finding| _ = widgets::paragraph(ui, RichText::new(finding).color(look::success(ui))));
            trial.warnings.iter().for_each(|warning| widgets::warning(ui, warning));
        }
        (None, None) => {
            ui.horizontal(|ui| {
                ui.spinner();
                ui.label("Reading…");
            });
        }
    }
}
