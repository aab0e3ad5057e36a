//! Joins a table to the zones, and says what did not match.

use std::sync::Arc;

use super::grid::Grid;
use super::guess::{is_named_like_average, row_filters};
use super::matching::ZoneKeys;
use super::mismatch::Mismatch;
use crate::error::{Cause, Result, error};
use crate::io::column::Column;
use crate::io::table::Table;
use crate::messages::DataWarning;
use crate::study::file::joins::JoinSpec;
use crate::study::file::spec::TableSpec;
use crate::words::Examples;

/// How a column of ids lines up with the zones.
pub struct Join {
    /// For each zone, its rows. Only smaller units give it several.
    rows: Vec<Vec<usize>>,
    /// Something to tell the user, for each kind of mismatch.
    pub mismatches: Vec<DataWarning>,
    pub guesses: Vec<String>,
}

impl Join {
    /// With the table's columns as attributes.
    pub fn of(
        table: &Table,
        spec: &TableSpec,
        keys: &ZoneKeys,
        warnings: &mut Vec<DataWarning>,
    ) -> Result<(Vec<Column>, Self)> {
        if let Some(by) = &spec.by {
            return Grid::attributes(table, spec, by, keys);
        }
        let join = Self::new(table, &spec.id, &spec.join, keys)?;
        Ok((join.columns(table, &spec.id, warnings), join))
    }

    pub fn new(table: &Table, id: &str, spec: &JoinSpec, keys: &ZoneKeys) -> Result<Self> {
        let (ids, file) = (table.column(id)?, &table.file);
        let matcher = keys.matcher_that_finds(ids, spec)?;
        let (mut rows, mut mismatch) = (vec![Vec::new(); keys.zones.len()], Mismatch::new(keys.zones.len()));
        let mut first_row_of = std::collections::HashMap::new();
        for (row, zone) in matcher.find_all(ids).into_iter().enumerate() {
            mismatch.note(&[(ids.cell(row), zone)], 1.0);
            let Some(zone) = zone else { continue };
            if let Some(first) = first_row_of.insert((zone, matcher.merges.then(|| ids.cell(row))), row) {
                let differs =
                    |column: &&Arc<Column>| column.cell(first) != column.cell(row) && row_filters(column).is_some();
                let which =
                    table.columns.iter().find(differs).map_or(String::new(), |column| {
                        format!(", such as those with one value of \"{}\"", column.name)
                    });
                let (first, second, zone) = (table.lines[first], table.lines[row], &keys.zones.ids[zone]);
                let message =
                    error!("{file}: rows {first} and {second} are both for zone {zone}. Keep one row a zone{which}.");
                return Err(message
                    .because(Cause::RepeatedRows)
                    .with_aside("read = { only = { COLUMN = \"VALUE\" } } in the study file"));
            }
            rows[zone].push(row);
        }
        let of_zones = mismatch
            .described_absent(&matcher.key, keys)
            .map(|zones| DataWarning::ZonesWithoutRow { file: file.clone(), zones });
        let of_rows = mismatch.described_strangers(&matcher.key, keys).map(|rows| DataWarning::RowsWithoutZone {
            file: file.clone(),
            rows,
            share: mismatch.lost_share(),
        });
        Ok(Self { rows, mismatches: of_zones.into_iter().chain(of_rows).collect(), guesses: matcher.guesses })
    }

    pub fn matched(&self) -> usize {
        self.rows.iter().filter(|rows| !rows.is_empty()).count()
    }

    /// Every column but the ids, with a row for each zone. Counts are summed over smaller units.
    pub fn columns(&self, table: &Table, id: &str, warnings: &mut Vec<DataWarning>) -> Vec<Column> {
        let (ids, is_merged) = (table.column(id).ok(), self.rows.iter().any(|rows| rows.len() > 1));
        let (mut columns, mut summed, mut split) = (Vec::new(), Vec::new(), Vec::new());
        for column in table.columns.iter().filter(|column| !ids.is_some_and(|ids| Arc::ptr_eq(ids, column))) {
            let Some(values) = is_merged.then(|| column.numbers().ok()).flatten() else {
                let agreed = |rows: &Vec<usize>| {
                    rows.first()
                        .copied()
                        .filter(|first| rows.iter().all(|row| column.cell(*row) == column.cell(*first)))
                };
                columns.push(column.picked(self.rows.iter().map(agreed)));
                continue;
            };
            let combined = |suffix: &str, of: &dyn Fn(Vec<f64>) -> f64| {
                let of_zone = |rows: &Vec<usize>| {
                    if rows.is_empty() { f64::NAN } else { of(rows.iter().map(|row| values[*row]).collect()) }
                };
                let mut combined = Column::from_numbers(
                    &format!("{}{suffix}", column.name),
                    &column.file,
                    self.rows.iter().map(of_zone),
                );
                combined.label.clone_from(&column.label);
                combined
            };
            let sum = |parts: Vec<f64>| parts.iter().sum();
            if is_named_like_average(&column.title()) || values.iter().any(|value| value.fract().abs() > 0.0) {
                let mean = |mut parts: Vec<f64>| {
                    parts.retain(|part| !part.is_nan());
                    parts.iter().sum::<f64>() / parts.len() as f64
                };
                columns.extend([combined("_mean", &mean), combined("_sum", &sum)]);
                split.push(&column.name);
            } else {
                columns.push(combined("", &sum));
                summed.push(&column.name);
            }
            // A code is lost from sight in a sum.
            warnings.extend(super::remarks::about_numbers([&**column].into_iter()));
        }
        if is_merged {
            warnings.push(DataWarning::MergedRows {
                file: table.file.clone(),
                summed: Examples::of(summed),
                split: Examples::of(split),
            });
        }
        columns
    }
}

/// Adds a column. If another file has a different one of that name, both take their file's name, so that neither is
/// used by mistake.
pub fn add_column(attributes: &mut Table, mut column: Column, warnings: &mut Vec<DataWarning>) {
    let is_rival = |other: &&mut Arc<Column>| other.name == column.name && other.file != column.file;
    if let Some(rival) = attributes.columns.iter_mut().find(is_rival) {
        let is_alike =
            rival.cells().eq(column.cells()) || rival.numbers().is_ok_and(|values| column.numbers() == Ok(values));
        if is_alike && rival.versions.is_none() && column.versions.is_none() {
            return;
        }
        let name = column.name.clone();
        for each in [Arc::make_mut(rival), &mut column] {
            each.name = format!("{}_{name}", each.file.replace(|letter: char| !letter.is_alphanumeric(), "_"));
        }
        warnings.push(DataWarning::RenamedColumns { name, renamed: [rival.name.clone(), column.name.clone()] });
    }
    attributes.columns.push(Arc::new(column));
}
