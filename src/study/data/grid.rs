//! A table with a row for each zone and each value of a choosers' column, such as the year.

use std::sync::Arc;

use indexmap::IndexSet;

use super::matching::ZoneKeys;
use super::zone_tables::Join;
use crate::error::{Cause, Result, bail, error};
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::io::numbers::is_missing;
use crate::io::table::Table;
use crate::limits;
use crate::study::file::spec::TableSpec;
use crate::versions::Versions;
use crate::zoning::tidy_id;

pub struct Grid {
    /// The row for each zone, version after version.
    rows: Versions<Vec<Option<usize>>>,
    zones: usize,
}

/// Adds a column's values to `keys`, and returns the position of each row's.
pub fn key_positions(table: &Table, by: &Column, keys: &mut IndexSet<String>) -> Result<Vec<usize>> {
    let position = |(cell, line): (&str, &u32)| {
        if is_missing(cell) {
            bail!("{}, row {line}: {} is missing.", table.file, by.name);
        }
        Ok(keys.get_index_of(tidy_id(cell)).unwrap_or_else(|| keys.insert_full(tidy_id(cell).to_owned()).0))
    };
    by.cells().zip(&table.lines).map(position).collect()
}

impl Grid {
    /// `places` are each row's position among the `versions`, and its zone.
    pub fn new(
        table: &Table,
        (by, versions): (&Column, IndexSet<String>),
        places: impl Iterator<Item = (usize, Option<ZoneIndex>)>,
        keys: &ZoneKeys,
    ) -> Result<Self> {
        let (file, zones) = (&table.file, keys.zones.len());
        if versions.len() * zones > limits::VERSIONED_CELLS {
            bail!(
                "{file} has {} values of {}. Times {zones} zones, that is over the limit of {}.",
                versions.len(),
                by.name,
                limits::VERSIONED_CELLS
            );
        }
        let mut rows = vec![None; versions.len() * zones];
        for (row, (version, zone)) in places.enumerate() {
            if let Some(zone) = zone
                && let Some(first) = rows[version * zones + zone.0].replace(row)
            {
                let (first, second, zone) = (table.lines[first], table.lines[row], &keys.zones.ids[zone]);
                let message = error!(
                    "{file}: rows {first} and {second} are both for {} {} and zone {zone}. Keep one.",
                    by.name, versions[version]
                );
                return Err(message.because(Cause::RepeatedRows));
            }
        }
        Ok(Self {
            rows: Versions { by: by.name.clone(), file: file.clone(), keys: Arc::new(versions), items: rows },
            zones,
        })
    }

    /// The attributes of a zone table that varies `by` a column, and how its ids line up with the zones.
    pub fn attributes(table: &Table, spec: &TableSpec, by: &str, keys: &ZoneKeys) -> Result<(Vec<Column>, Join)> {
        let (ids, by, mut versions) = (table.column(&spec.id)?, table.column(by)?, IndexSet::new());
        let positions = key_positions(table, by, &mut versions)?;
        let zones = keys.matcher_that_finds(ids, &spec.join)?.find_all(ids);
        let mut seen = std::collections::HashSet::new();
        let firsts: Vec<usize> =
            (0..table.rows()).filter(|row| seen.insert(zones[*row].ok_or(ids.cell(*row)))).collect();
        let grid = Self::new(table, (by, versions), positions.into_iter().zip(zones), keys)?;
        let others = table.columns.iter().filter(|column| !Arc::ptr_eq(column, ids) && !Arc::ptr_eq(column, by));
        Ok((
            others.map(|column| grid.attribute(column)).collect(),
            Join::new(&table.picked(&firsts), &spec.id, &spec.join, keys)?,
        ))
    }

    /// A plain one, if each zone has the same cell in all its rows.
    pub fn attribute(&self, column: &Column) -> Column {
        let rows_of = |zone: usize| self.rows.items[zone..].iter().step_by(self.zones).flatten().copied();
        let is_alike =
            |zone: usize| rows_of(zone).zip(rows_of(zone).skip(1)).all(|(a, b)| column.cell(a) == column.cell(b));
        if (0..self.zones).all(is_alike) {
            column.picked((0..self.zones).map(|zone| rows_of(zone).next()))
        } else {
            Column::of_versions(self.rows.with_items(column.picked(self.rows.items.iter().copied())))
        }
    }

    /// An attribute that is 1 where there is a row. `None` if there always is.
    pub fn presence(&self, name: &str) -> Option<Column> {
        let cells = self.rows.items.iter().map(|row| if row.is_some() { "1" } else { "0" });
        self.rows
            .items
            .contains(&None)
            .then(|| Column::of_versions(self.rows.with_items(Column::from_cells(name, &self.rows.file, cells))))
    }
}
