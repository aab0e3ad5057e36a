//! Choices in long form: a row for each chooser and zone.
//!
//! A column that is the same in all of a chooser's rows is the chooser's. Any other is an attribute of the zones.

use std::sync::Arc;

use indexmap::IndexSet;

use super::grid::Grid;
use super::matching::ZoneKeys;
use crate::error::{Result, bail};
use crate::io::column::Column;
use crate::io::numbers::is_missing;
use crate::io::table::Table;
use crate::study::file::spec::{ChoicesSpec, LongSpec};
use crate::words::unused_name;
use crate::zoning::tidy_id;

pub struct LongChoices {
    /// The chosen rows.
    pub choosers: Table,
    pub attributes: Vec<Column>,
    /// The name of the attribute that is 1 where a chooser has a row for a zone, unless all have one for all.
    pub listed: Option<String>,
}

/// `None` for a cell that says neither yes nor no.
pub fn is_marked(cell: &str) -> Option<bool> {
    let is_one_of = |words: [&str; 5]| words.iter().any(|word| tidy_id(cell).eq_ignore_ascii_case(word));
    if is_one_of(["1", "true", "yes", "t", "y"]) {
        Some(true)
    } else {
        is_one_of(["0", "false", "no", "f", "n"]).then_some(false)
    }
}

impl LongChoices {
    pub fn of(table: &Table, spec: &ChoicesSpec, long: &LongSpec, keys: &ZoneKeys) -> Result<Self> {
        let (ids, zone_ids, marks) =
            (table.column(&long.chooser)?, table.column(&spec.chosen)?, table.column(&long.choice)?);
        let (file, zones) = (&table.file, keys.matcher_that_finds(zone_ids, &spec.join)?.find_all(zone_ids));
        let (mut choosers, mut chooser_of, mut chosen) =
            (IndexSet::<String>::new(), Vec::new(), Vec::<Option<usize>>::new());
        for (row, line) in table.lines.iter().enumerate() {
            let (name, id) = (&ids.name, tidy_id(ids.cell(row)));
            if is_missing(id) {
                bail!("{file}, row {line}: {name} is missing.");
            }
            if zones[row].is_none() && !spec.drop_unusable {
                bail!(
                    "{file}, row {line}: {} \"{}\" is not a zone. Correct it, or drop the rows that cannot be used.",
                    zone_ids.name,
                    zone_ids.cell(row)
                );
            }
            let chooser = choosers.get_index_of(id).unwrap_or_else(|| choosers.insert_full(id.to_owned()).0);
            chooser_of.push(chooser);
            chosen.resize(choosers.len(), None);
            match is_marked(marks.cell(row)) {
                None => bail!(
                    "{file}, row {line}, column \"{}\": \"{}\" must be 1 for the chosen zone, and 0 for the others.",
                    marks.name,
                    marks.cell(row)
                ),
                Some(true) if let Some(first) = chosen[chooser].replace(row) => bail!(
                    "{file}: {name} {id} has two chosen rows, {} and {line}. Each chooser takes one zone.",
                    table.lines[first]
                ),
                Some(_) => {}
            }
        }
        if let Some(chooser) = chosen.iter().position(Option::is_none) {
            bail!(
                "{file}: {} {} has no chosen row. Mark one with 1 in column \"{}\".",
                ids.name,
                choosers[chooser],
                marks.name
            );
        }
        let chosen: Vec<usize> = chosen.into_iter().flatten().collect();
        let grid = Grid::new(table, (ids, choosers), chooser_of.iter().copied().zip(zones), keys)?;

        let (mut own, mut attributes) = (vec![zone_ids.clone(), ids.clone()], Vec::new());
        for column in
            table.columns.iter().filter(|column| ![ids, zone_ids, marks].iter().any(|other| Arc::ptr_eq(column, other)))
        {
            match (0..table.rows()).find(|row| column.cell(*row) != column.cell(chosen[chooser_of[*row]])) {
                None => own.push(column.clone()),
                Some(row) if spec.named_columns().any(|name| name.eq_ignore_ascii_case(&column.name)) => bail!(
                    "{file}, row {}: {} differs between the rows of {} {}, but must be the same in all.",
                    table.lines[row],
                    column.name,
                    ids.name,
                    ids.cell(row)
                ),
                Some(_) => attributes.push(grid.attribute(column)),
            }
        }
        let listed = grid.presence(&unused_name("has_row", |name| table.names().any(|taken| taken == name)));
        Ok(Self {
            choosers: Table { columns: own, ..table.clone() }.picked(&chosen),
            listed: listed.as_ref().map(|column| column.name.clone()),
            attributes: attributes.into_iter().chain(listed).collect(),
        })
    }
}
