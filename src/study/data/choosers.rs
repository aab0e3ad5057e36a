//! The rows of the choosers' table that a model can use, gathered into groups of like choosers.

use indexmap::IndexMap;

use super::id_forms::is_total;
use super::panel::PanelColumns;
use crate::analysis::specification::validation::{DEFAULT_FOLDS, MOST_FOLDS, deal};
use crate::error::{Cause, Error, Result, bail, error};
use crate::expr::Places;
use crate::expr::{Key, NO_ZONE, Program};
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::io::markers::is_dash;
use crate::io::numbers::is_missing;
use crate::io::table::Table;
use crate::messages::{DataWarning, Fault, UnusableRows};
use crate::model::{Model, Record, mark_alike};
use crate::study::Study;
use crate::study::file::spec::ChoicesSpec;

/// More groups than this means that the column is a measurement, not a category.
const MOST_CATEGORIES: usize = 30;

/// Some of the choosers.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Subset {
    pub filter: Option<String>,
    /// By the row's number in its file.
    pub row: Option<usize>,
}

/// Why a row cannot be used.
type Unusable = (usize, String);

impl Study {
    fn choices_spec(&self) -> Result<(&ChoicesSpec, &Table)> {
        let table = &self.data.choosers()?.table;
        Ok((self.file.choices.as_ref().ok_or_else(|| error!("the study has no choices yet."))?, table))
    }

    /// The rows that pass `filter` and that `model` can use, and a note on any that were dropped.
    pub fn records(&self, model: &Model, filter: Option<&str>) -> Result<(Vec<Record>, Option<DataWarning>)> {
        let ((spec, table), ids) = (self.choices_spec()?, &self.data.zones.ids);
        let chosen = table.column(&spec.chosen)?;
        let homes = self.data.zones_in(chosen)?;
        let amounts = |name: &Option<String>| {
            name.as_ref()
                .map(|name| table.column(name).and_then(|column| Ok((column, table.numbers(column)?))))
                .transpose()
        };
        let (amounts, filter) =
            ([amounts(&spec.count)?, amounts(&spec.weight)?], filter.map(|text| self.filter(text)).transpose()?);
        let keys: Vec<(&Program, Vec<Key>)> = model.programs().map(|program| (program, program.keys())).collect();

        let panel = PanelColumns::new(spec, table)?;
        let (mut records, mut unusable) = (Vec::with_capacity(table.rows()), Vec::<Unusable>::new());
        for row in 0..table.rows() {
            let [count, weight] = [0, 1].map(|which| amounts[which].as_ref().map_or(1.0, |(_, values)| values[row]));
            let passes = filter.as_ref().and_then(|filter| filter.of_row(row)).unwrap_or(1.0);
            let has_none = count == 0.0
                || (count.is_nan() && amounts[0].as_ref().is_some_and(|(counts, _)| is_dash(counts.cell(row))));
            let home = (homes[row] != NO_ZONE).then_some(ZoneIndex(homes[row] as usize));
            // A table of counts may have a row of totals for each place.
            let is_of_totals = || {
                table.columns.iter().take(2).chain([chosen]).any(|column| {
                    is_total(column.cell(row))
                        && self.data.zones_in(column).is_ok_and(|zones| zones[row] == NO_ZONE && zones[0] != NO_ZONE)
                })
            };
            if has_none || weight == 0.0 || passes == 0.0 {
                continue;
            }
            let bad_amount = amounts
                .iter()
                .flatten()
                .find(|(_, values)| values[row].is_nan() || values[row] < 0.0)
                .map(|(column, _)| described(column, row, "is below zero"));
            let bad_filter = || filter.as_ref().filter(|_| passes.is_nan()).map(|filter| why_unknown(filter, row));
            let bad_input = || {
                keys.iter()
                    .find(|(_, keys)| keys.iter().any(|key| is_unknown(key, row)))
                    .map(|(program, _)| why_unknown(program, row))
            };
            let no_id = || panel.lacking(row).map(|column| described(column, row, ""));
            match (home, bad_amount.or_else(bad_filter).or_else(bad_input).or_else(no_id)) {
                (None, _) | (_, Some(_)) if is_of_totals() => {}
                (None, _) => unusable.push((row, described(chosen, row, "is not a zone"))),
                (_, Some(why)) => unusable.push((row, why)),
                (Some(zone), None) => {
                    records.push(Record { row, like: row, zone, count, weight, person: None, cluster: None })
                }
            }
        }
        if records.is_empty() && homes.iter().all(|home| *home == NO_ZONE) {
            bail!("{}: {}", table.file, self.data.keys.no_match(chosen));
        }
        panel.assign(&mut records, model)?;
        mark_alike(&mut records, model.programs());
        if let Some(available) = &model.available {
            records.sort_by_key(|record| record.like);
            let mut kept = Vec::new();
            for like in records.chunk_by(|a, b| a.like == b.like) {
                let availability = available.program.values(like[0].like);
                let (open, shut): (Vec<Record>, Vec<Record>) =
                    like.iter().partition(|record| availability[record.zone] != 0.0);
                unusable.extend(
                    shut.iter()
                        .map(|record| (record.row, format!("the chosen zone {} is not available", &ids[record.zone]))),
                );
                kept.extend(open);
            }
            kept.sort_by_key(|record| record.row);
            records = kept;
        }
        unusable.sort();
        let listed = |most: usize| {
            UnusableRows::new(&table.file, most, unusable.iter().map(|(row, why)| (table.lines[*row], why.as_str())))
        };
        if !unusable.is_empty() && !spec.drop_unusable {
            let refusal = Error::from(Fault::UnusableRows(listed(10))).within(&table.file);
            return Err(refusal.because(Cause::UnusableChoosers).with_aside("`drop_unusable = true` under [choices]"));
        }
        let dropped: f64 =
            unusable.iter().map(|(row, _)| amounts[0].as_ref().map_or(1.0, |(_, counts)| counts[*row].max(0.0))).sum();
        let share = Some(dropped / (dropped + records.iter().map(|record| record.count).sum::<f64>()))
            .filter(|share| share.is_finite());
        let note =
            (!unusable.is_empty()).then(|| DataWarning::DroppedRows { rows: listed(3), choosers: dropped, share });
        Ok((records, note))
    }

    /// The usable rows, before any model has a say.
    pub fn plain_records(&self) -> Result<(Vec<Record>, Option<DataWarning>)> {
        self.records(&Model::mnl(self.zone_count(), Vec::new()), None)
    }

    pub fn filter(&self, text: &str) -> Result<Program> {
        let program = self.data.choosers_scope()?.compile_text(text).map_err(|problem| problem.within("the filter"))?;
        if program.of_row(0).is_none() {
            bail!("the filter \"{text}\" depends on the zone, but may only use the choosers' columns.");
        }
        Ok(program)
    }

    pub fn subset(&self, records: &[Record], subset: &Subset) -> Result<Vec<Record>> {
        let (table, filter) =
            (self.choices_spec()?.1, subset.filter.as_deref().map(|text| self.filter(text)).transpose()?);
        let is_wanted = |record: &&Record| {
            subset.row.is_none_or(|line| table.lines[record.row] as usize == line)
                && filter.as_ref().is_none_or(|filter| filter.of_row(record.row).is_some_and(|value| value.abs() > 0.0))
        };
        let found: Vec<Record> = records.iter().filter(is_wanted).copied().collect();
        match (found.is_empty(), subset.row) {
            (true, Some(line)) => bail!("row {line} of {} is not one of the model's choosers.", table.file),
            (true, None) => bail!("no chooser passes the filter."),
            _ => Ok(found),
        }
    }

    /// The records by the value of a column, or of an expression in the choosers' columns.
    pub fn categories(&self, records: &[Record], by: &str) -> Result<Vec<(String, Vec<Record>)>> {
        let table = self.choices_spec()?.1;
        let column = match table.find(by)? {
            Some(column) => (**column).clone(),
            None => {
                let program = self.filter(by)?;
                Column::from_numbers(by, "", (0..table.rows()).map(|row| program.of_row(row).unwrap_or(f64::NAN)))
            }
        };
        let groups = by_cell(records, &column);
        if groups.len() > MOST_CATEGORIES {
            bail!(
                "\"{by}\" has {} different values, too many for groups. Write a condition instead, as in {} > 3.",
                groups.len(),
                crate::expr::quoted_name(by)
            );
        }
        let label = |cell: &str| {
            if column.name.contains(['<', '>', '=']) {
                format!(
                    "{by}: {}",
                    if cell == "1" {
                        "yes"
                    } else if cell == "0" {
                        "no"
                    } else {
                        "unknown"
                    }
                )
            } else {
                format!("{by} = {}", if cell.is_empty() { "unknown" } else { cell })
            }
        };
        Ok(groups.into_iter().map(|(cell, records)| (label(cell), records)).collect())
    }

    /// `count` folds at random, or else the study's own, or else ten at random.
    pub fn folds(&self, records: &[Record], count: Option<usize>, seed: u64) -> Result<Vec<Vec<Record>>> {
        let (spec, table) = self.choices_spec()?;
        let folds = match (count, &spec.fold) {
            (None, Some(name)) => {
                let column = table.column(name)?;
                if let Some(record) = records.iter().find(|record| is_missing(column.cell(record.row))) {
                    bail!(
                        "{}, row {}: column \"{name}\" gives no fold. Fill it in, or ask for a number of random folds.",
                        table.file,
                        table.lines[record.row]
                    );
                }
                let folds: Vec<_> = by_cell(records, column).into_values().collect();
                PanelColumns::new(spec, table)?.require_whole(&folds)?;
                folds
            }
            (Some(count), _) if !(2..=MOST_FOLDS).contains(&count) => {
                bail!("the number of folds must be from 2 to {MOST_FOLDS}.")
            }
            _ => deal(records, count.unwrap_or(DEFAULT_FOLDS), seed),
        };
        if folds.len() > MOST_FOLDS {
            bail!("the fold column has {} different values; the limit is {MOST_FOLDS}.", folds.len());
        }
        Ok(folds)
    }
}

fn by_cell<'a>(records: &[Record], column: &'a Column) -> IndexMap<&'a str, Vec<Record>> {
    let mut groups = IndexMap::<&str, Vec<Record>>::new();
    records.iter().for_each(|record| groups.entry(column.cell(record.row)).or_default().push(*record));
    let number = |cell: &str| cell.parse::<f64>().unwrap_or(f64::INFINITY);
    groups.sort_by(|a, _, b, _| number(a).total_cmp(&number(b)).then(a.cmp(b)));
    groups
}

fn described(column: &Column, row: usize, fault: &str) -> String {
    match column.cell(row) {
        cell if is_missing(cell) => format!("{} is missing", column.name),
        cell => format!("{} \"{cell}\" {fault}", column.name),
    }
}

fn is_unknown(key: &Key, row: usize) -> bool {
    match key {
        Key::Place(_, codes) | Key::Version(_, _, codes) => codes[row] == NO_ZONE,
        Key::Value(values) => !values[row].is_finite(),
    }
}

fn why_unknown(program: &Program, row: usize) -> String {
    let keys = program.keys();
    let lost = keys.iter().filter(|key| is_unknown(key, row)).find_map(|key| match key {
        Key::Place(column, _) => Some(described(column, row, "is not a zone")),
        Key::Version(column, file, _) => Some(described(column, row, &format!("has no table in {file}"))),
        Key::Value(_) => None,
    });
    let missing = || {
        program.columns().iter().find(|column| is_missing(column.cell(row))).map(|column| described(column, row, ""))
    };
    let places = keys.iter().filter_map(|key| if let Key::Place(column, _) = key { Some(*column) } else { None });
    let read = program
        .columns()
        .iter()
        .map(|column| &**column)
        .chain(places)
        .map(|column| format!("{} = {}", column.name, column.cell(row)));
    lost.or_else(missing).unwrap_or_else(|| format!("a term has no finite value with {}", crate::words::examples(read)))
}
