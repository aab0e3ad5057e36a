//! Reads the table of choosers, and finds the zones in its columns of places.

use std::sync::{Arc, Mutex, PoisonError};

use indexmap::IndexMap;

use super::matching::ZoneKeys;
use super::matrices::{LoadedMatrix, filled_down_guess};
use super::points::place_column;
use super::remarks::{about_numbers, note};
use crate::error::{Result, bail};
use crate::expr::NO_ZONE;
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::io::files::Source;
use crate::io::formats::read_table;
use crate::io::table::Table;
use crate::messages::DataWarning;
use crate::progress::Progress;
use crate::study::file::joins::JoinSpec;
use crate::study::file::spec::{ChoicesSpec, MatrixSpec};

pub struct Choosers {
    pub table: Table,
    join: JoinSpec,
    warnings: Vec<DataWarning>,
    /// About a file that was summed.
    note: Option<String>,
    /// For each column that has been used as a place.
    places: Mutex<IndexMap<String, Place>>,
}

struct Place {
    zones: Arc<[u32]>,
    guesses: Vec<String>,
}

impl ChoicesSpec {
    /// Its counts from the chosen zone to a workplace.
    pub fn flows_to(&self, workplace: &str) -> MatrixSpec {
        MatrixSpec {
            file: self.file.clone(),
            from: Some(self.chosen.clone()),
            to: Some(workplace.to_owned()),
            value: self.count.clone(),
            missing: Some(0.0),
            sum_repeats: true,
            join: self.join.clone(),
            read: self.read.clone(),
            ..MatrixSpec::default()
        }
    }
}

impl Choosers {
    pub fn read(spec: &ChoicesSpec, source: &Source, keys: &ZoneKeys, progress: &Progress) -> Result<Self> {
        if let Some(workplace) = &spec.sum_by {
            return Self::summed(spec, workplace, source, keys, progress);
        }
        Self::of_table(read_table(source, &spec.read, progress)?, spec, keys)
    }

    pub fn of_table(mut table: Table, spec: &ChoicesSpec, keys: &ZoneKeys) -> Result<Self> {
        let mut warnings = Vec::new();
        // Only a table of counts is laid out so, and only in its first columns.
        for column in table.columns.iter_mut().take(2).filter(|_| spec.count.is_some()) {
            let is_count = spec.count.as_ref() == Some(&column.name);
            if !is_count && spec.read.fill_down.unwrap_or_else(|| column.is_printed_once()) {
                *column = Arc::new(column.filled_down(""));
                table.guesses.extend(spec.read.fill_down.is_none().then(|| filled_down_guess(column)));
            }
        }
        for (name, coordinates) in &spec.places {
            if table.names().any(|taken| taken == name) {
                bail!("{} already has a column \"{name}\". Give the place from coordinates another name.", table.file);
            }
            let (column, outside) = place_column(name, coordinates, &table, &keys.zones)?;
            table.columns.push(Arc::new(column));
            warnings.extend(outside);
        }
        spec.named_columns().try_for_each(|name| table.column(name).map(drop))?;
        Ok(Self { table, join: spec.join.clone(), warnings, note: None, places: Mutex::default() })
    }

    /// A row for each pair of zones that has choosers.
    fn summed(
        spec: &ChoicesSpec,
        workplace: &str,
        source: &Source,
        keys: &ZoneKeys,
        progress: &Progress,
    ) -> Result<Self> {
        let (Some(count), 2, true) = (&spec.count, spec.named_columns().count(), spec.places.is_empty()) else {
            bail!(
                "rows can be summed only with a count, and with no weight, fold, person, cluster or place from coordinates."
            );
        };
        let (flows, file, ids) =
            (LoadedMatrix::read(&spec.flows_to(workplace), source, keys, progress)?, source.name(), &keys.zones.ids);
        let mut pairs = Vec::new();
        for (home, row) in ZoneIndex::all(ids.len()).zip(flows.matrix.rows()) {
            pairs.extend(
                (0_u32..).zip(&*row).filter(|(_, count)| **count != 0.0).map(|(work, _)| [home.0 as u32, work]),
            );
        }
        let pairs = || {
            pairs
                .iter()
                .map(|pair| pair.map(|zone| ZoneIndex(zone as usize)).into())
                .map(|pair: (ZoneIndex, ZoneIndex)| pair)
        };
        let columns = [
            Column::from_cells(&spec.chosen, &file, pairs().map(|(home, _)| &ids[home])),
            Column::from_cells(workplace, &file, pairs().map(|(_, work)| &ids[work])),
            Column::from_numbers(count, &file, pairs().map(|(home, work)| flows.matrix.get(home, work))),
        ];
        let lines = (1..=columns[0].len() as u32).collect();
        let table = Table { file, lines, columns: columns.map(Arc::new).into(), ..Table::default() };
        Ok(Self {
            table,
            join: JoinSpec::default(),
            warnings: flows.warnings,
            note: flows.note,
            places: Mutex::default(),
        })
    }

    /// The zone of each row of one of its columns, or [`NO_ZONE`].
    pub fn zones_in(&self, column: &Column, keys: &ZoneKeys) -> Result<Arc<[u32]>> {
        let mut places = self.places.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(place) = places.get(&column.name) {
            return Ok(place.zones.clone());
        }
        let matcher =
            keys.matcher(&column.name, column.cells(), &self.join).map_err(|problem| problem.within(&column.file))?;
        let zones: Arc<[u32]> =
            matcher.find_all(column).into_iter().map(|zone| zone.map_or(NO_ZONE, |zone| zone.0 as u32)).collect();
        let guesses = matcher.guesses.iter().map(|guess| format!("in \"{}\", {guess}", column.name)).collect();
        places.insert(column.name.clone(), Place { zones: zones.clone(), guesses });
        Ok(zones)
    }

    /// Only columns that have been used are looked at, as the table may be very large.
    pub fn warnings(&self) -> Vec<DataWarning> {
        let used = self.table.columns.iter().filter(|column| column.has_been_read_as_numbers());
        self.warnings.iter().cloned().chain(about_numbers(used.map(|column| &**column))).collect()
    }

    pub fn note(&self) -> Option<String> {
        let places = self.places.lock().unwrap_or_else(PoisonError::into_inner);
        let guesses = self.table.guesses.iter().chain(places.values().flat_map(|place| &place.guesses));
        self.note.clone().or_else(|| note(&self.table.file, guesses.cloned()))
    }
}
