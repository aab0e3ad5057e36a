//! Joins a table to the zones, and says what did not match.

use std::sync::Arc;

use crate::error::{Result, bail};
use crate::io::table::{Column, Table};
use crate::messages::DataWarning;
use crate::words::Examples;
use crate::zoning::ZoneIds;

/// How a column of ids lines up with the zones.
pub struct Join {
    /// For each zone, its row.
    rows: Vec<Option<usize>>,
    /// Something to tell the user, for each kind of mismatch.
    pub mismatches: Vec<DataWarning>,
}

impl Join {
    pub fn new(table: &Table, id: &str, zones: &ZoneIds) -> Result<Self> {
        let (ids, file) = (table.column(id)?, &table.file);
        let (mut rows, mut strangers) = (vec![None; zones.len()], Vec::new());
        for (row, cell) in ids.cells().enumerate() {
            match zones.find(cell) {
                None => strangers.push(format!("\"{cell}\" (row {})", table.lines[row])),
                Some(zone) => {
                    if let Some(first) = rows[zone].replace(row) {
                        bail!(
                            "{file}: rows {} and {} are both for zone {}. Keep one row a zone.",
                            table.lines[first],
                            table.lines[row],
                            &zones[zone]
                        );
                    }
                }
            }
        }
        if strangers.len() == table.rows() {
            bail!("{file}: {}", no_match(ids, zones));
        }
        let absent: Vec<&str> = zones.iter().zip(&rows).filter(|(_, row)| row.is_none()).map(|(id, _)| id).collect();
        let of_zones = Examples::of(absent).map(|zones| DataWarning::ZonesWithoutRow { file: file.clone(), zones });
        let of_rows = Examples::of(strangers).map(|rows| DataWarning::RowsWithoutZone { file: file.clone(), rows });
        Ok(Self { rows, mismatches: of_zones.into_iter().chain(of_rows).collect() })
    }

    pub fn matched(&self) -> usize {
        self.rows.iter().flatten().count()
    }

    /// Every column but the ids, with a row for each zone.
    pub fn columns(&self, table: &Table, id: &str) -> Vec<Column> {
        let ids = table.column(id).ok();
        let others = table
            .columns
            .iter()
            .filter(|column| !column.name.is_empty() && !ids.is_some_and(|ids| Arc::ptr_eq(ids, column)));
        others.map(|column| column.picked(self.rows.iter().copied())).collect()
    }
}

pub fn no_match(ids: &Column, zones: &ZoneIds) -> String {
    let hint = if ids.cell(0).contains("E+") {
        " A spreadsheet seems to have rounded them; export them again as text."
    } else {
        " Choose the column that holds them, or another id column for the zones."
    };
    format!(
        "no value in column \"{}\" is a zone's id. It has {}; the zones are {}.{hint}",
        ids.name,
        crate::words::at_most(2, ids.cells()),
        crate::words::at_most(2, zones.iter())
    )
}

/// Adds a column. If another file has a different one of that name, both take their file's name, so that neither is
/// used by mistake.
pub fn add_column(attributes: &mut Table, mut column: Column, warnings: &mut Vec<DataWarning>) {
    let is_rival = |other: &&mut Arc<Column>| other.name == column.name && other.file != column.file;
    if let Some(rival) = attributes.columns.iter_mut().find(is_rival) {
        if rival.cells().eq(column.cells()) || rival.numbers().is_ok_and(|values| column.numbers() == Ok(values)) {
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
