//! The import dialog: a file's first rows, the guesses about it, and what would come of them.

use egui::{Context, RichText, ScrollArea, Ui};

use super::{Ending, buttons, import_forms, import_joins, import_reading, modal};
use crate::app::{Command, Import, Preview, Purpose};
use crate::io::no_data::Code;
use crate::io::sheet::Sheet;
use crate::messages::DataWarning;
use crate::ui::widgets::{self, choice, form, hint, maybe_named, section};
use crate::ui::{look, table};
use crate::words::count;

const SHOWN_ROWS: usize = 6;
const SHOWN_COLUMNS: usize = 40;

pub fn show(context: &Context, import: &mut Import, commands: &mut Vec<Command>) -> Option<Ending> {
    modal(context, &format!("Import {}", import.source.name()), 860.0, |ui| {
        let preview = import.preview.latest_value().cloned();
        let height = context.content_rect().height() - 170.0;
        ScrollArea::vertical()
            .max_height(height)
            .min_scrolled_height(height.min(480.0))
            .auto_shrink([false, true])
            .show(ui, |ui| {
                preview.iter().for_each(|preview| first_rows(ui, preview, import.trial.value().is_none()));
                ui.columns(2, |columns| {
                    if let Some(preview) = &preview {
                        what_it_is(&mut columns[0], import, preview);
                    }
                    import_reading::show(&mut columns[1], import, preview.as_deref());
                });
                ui.separator();
                outcome(ui, import);
                preview.iter().for_each(|preview| import_joins::show(ui, import, preview));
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

/// A trial that succeeds lists the guesses itself.
fn first_rows(ui: &mut Ui, preview: &Preview, with_guesses: bool) {
    let (table, columns) = (&preview.table, &preview.table.columns[..preview.table.columns.len().min(SHOWN_COLUMNS)]);
    if columns.is_empty() {
        return;
    }
    let rows = (0..table.rows().min(SHOWN_ROWS))
        .map(|row| columns.iter().map(|column| column.cell(row).chars().take(32).collect::<String>().into()).collect());
    let labels = columns.iter().map(|column| format!("{:.32}", column.label).into()).collect();
    let rows = columns.iter().any(|column| !column.label.is_empty()).then_some(labels).into_iter().chain(rows);
    let sheet = Sheet::new("Preview", &columns.iter().map(|column| column.name.as_str()).collect::<Vec<_>>(), rows);
    ScrollArea::horizontal().id_salt("first rows").show(ui, |ui| table::preview(ui, &sheet.into()));
    let rows = format!("{}{}", if preview.is_partial { "over " } else { "" }, count(table.rows(), "row"));
    let facts = [rows, count(table.columns.len(), "column")]
        .into_iter()
        .chain(table.guesses.iter().filter(|_| with_guesses).cloned());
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

fn outcome(ui: &mut Ui, import: &mut Import) {
    match (import.preview.error().or(import.trial.error()), import.trial.value()) {
        (Some(fault), _) => widgets::fault(ui, fault),
        (None, Some(trial)) => {
            widgets::paragraph(ui, RichText::new(&trial.finding).color(look::success(ui)));
            trial.notes.iter().for_each(|note| hint(ui, format!("Guessed for {note}")));
            for warning in &trial.warnings {
                widgets::warning(ui, warning);
                if let DataWarning::NoDataCode { code, .. } = warning
                    && ui.button(format!("Treat {code} as missing")).clicked()
                {
                    import.reading.missing.push(Code(code.clone()));
                }
            }
        }
        (None, None) => {
            ui.horizontal(|ui| {
                ui.spinner();
                ui.label(import.progress());
            });
        }
    }
}
