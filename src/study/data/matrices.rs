//! Lays a matrix file over the zones: a long or square table, OMX, or GAL and GWT weights.

use std::collections::HashSet;
use std::sync::Arc;

use indexmap::IndexSet;

use super::filling::{Entry, Filling};
use super::guess::{rows_are_workplaces, square_id_column};
use super::matching::{Matcher, ZoneKeys};
use super::numbering::{ids_of_omx, zones_of_weights};
use crate::error::{Result, bail, error};
use crate::index::ZoneIndex;
use crate::io::archive::Unpacked;
use crate::io::column::Column;
use crate::io::files::Source;
use crate::io::format::Format;
use crate::io::formats::{Holding, unpack, visit_table};
use crate::io::no_data::{Code, is_code};
use crate::io::numbers::is_missing;
use crate::io::table::Table;
use crate::io::{omx, weights};
use crate::limits;
use crate::messages::DataWarning;
use crate::progress::Progress;
use crate::study::file::spec::MatrixSpec;
use crate::versions::Versions;
use crate::words::count;
use crate::zoning::{Matrix, tidy_id};

const MOST_VERSIONS: usize = 100;

pub struct LoadedMatrix {
    pub matrix: Arc<Matrix>,
    /// The pairs that the file gives.
    pub given: usize,
    /// Some pairs are declared to have none.
    pub has_no_path: bool,
    /// The cells that hold a dash.
    pub(super) dashes: HashSet<usize>,
    pub warnings: Vec<DataWarning>,
    /// What was guessed.
    pub note: Option<String>,
}

impl LoadedMatrix {
    pub fn read(spec: &MatrixSpec, source: &Source, keys: &ZoneKeys, progress: &Progress) -> Result<Self> {
        let file = unpack(source, &spec.read, progress)?;
        let loaded = match &spec.by {
            Some(by) => Self::of_versions(spec, by, &file, keys, progress),
            None => Self::of_unpacked(spec, &file, keys, progress),
        };
        loaded.map_err(|problem| problem.within(file.source.name()))
    }

    /// The file is read once for each value of `by`, so that only the matrices are ever in memory.
    fn of_versions(spec: &MatrixSpec, by: &str, file: &Unpacked, keys: &ZoneKeys, progress: &Progress) -> Result<Self> {
        if spec.from.is_none() {
            bail!("only a long table, with `from`, `to` and `value`, can vary `by` a column.");
        }
        let (mut cells, zones) = (IndexSet::<String>::new(), keys.zones.len());
        visit_table(file, &spec.read, Holding::Piece, progress, &mut |table, _| {
            let column = table.column(by)?;
            if let Some(row) = column.cells().position(is_missing) {
                bail!("row {}: {by} is missing.", table.lines[row]);
            }
            cells.extend(column.cells().map(str::to_owned));
            Ok(cells.len() <= MOST_VERSIONS)
        })?;
        if cells.len() > MOST_VERSIONS.min(limits::VERSIONED_CELLS / (zones * zones)) {
            bail!("{by} has too many different values for a matrix of {zones} zones to vary by.");
        }
        let version = |cell: &String| {
            let mut spec = MatrixSpec { by: None, ..spec.clone() };
            spec.read.only.insert(by.to_owned(), Code(cell.clone()));
            Self::of_unpacked(&spec, file, keys, progress).map_err(|problem| problem.within(format!("{by} {cell}")))
        };
        let mut each = cells.iter().map(version).collect::<Result<Vec<Self>>>()?;
        let tidy: IndexSet<String> = cells.iter().map(|cell| tidy_id(cell).to_owned()).collect();
        if tidy.len() < cells.len() {
            bail!("column \"{by}\" spells one value in two ways, as 2020 and 2020.0 would. Use one.");
        }
        let versions = Versions {
            by: by.to_owned(),
            file: file.source.name(),
            keys: Arc::new(tidy),
            items: each.iter().map(|loaded| loaded.matrix.clone()).collect(),
        };
        let (has_no_path, warnings) = (
            each.iter().any(|loaded| loaded.has_no_path),
            each.iter().flat_map(|loaded| loaded.warnings.clone()).collect(),
        );
        let last = each.pop().ok_or_else(|| error!("it has no rows."))?;
        Ok(Self { matrix: Arc::new(Matrix::of_versions(zones, versions)), has_no_path, warnings, ..last })
    }

    fn of_unpacked(spec: &MatrixSpec, file: &Unpacked, keys: &ZoneKeys, progress: &Progress) -> Result<Self> {
        let is_weights = file.format == Format::Weights;
        let absent = spec.missing.unwrap_or(if is_weights { 0.0 } else { f64::NAN });
        let mut filling = Filling::new(spec, keys, file.source.name(), absent)?;
        match (&spec.from, &spec.to, &spec.value) {
            _ if is_weights => from_weights(&weights::read(&file.source)?, &mut filling)?,
            _ if file.format == Format::Omx => from_omx(
                omx::read(&file.source, spec.matrix.as_deref(), spec.lookup.as_deref())?,
                &mut filling,
                progress,
            )?,
            (Some(from), Some(to), Some(value)) => from_long(file, [from, to, value], &mut filling, progress)?,
            (None, None, None) => visit_table(file, &spec.read, Holding::Whole, progress, &mut |table, _| {
                from_square(&table, &mut filling, progress).map(|()| true)
            })?,
            _ => bail!("a long table needs all of `from`, `to` and `value`, and a square one none of them."),
        }
        filling.finish(!is_weights)
    }

    /// To each workplace. A dash is no flow, though it is no time or distance.
    pub fn flows_from(&self, home: ZoneIndex) -> Vec<f64> {
        let flow = |(work, value): (usize, &f64)| {
            if value.is_nan() && self.dashes.contains(&(home.0 * self.matrix.zones() + work)) { 0.0 } else { *value }
        };
        self.matrix.row(home.0).iter().enumerate().map(flow).collect()
    }
}

/// One end of the pairs of a long table, from piece to piece of it.
#[derive(Default)]
struct LongEnd {
    /// A piece of a sorted file may hold no zone's id, and so not show their form.
    matcher: Option<Matcher>,
    no_match: Option<String>,
    /// Of a column that is filled down.
    last_id: Option<String>,
}

impl LongEnd {
    fn read(&mut self, column: &Arc<Column>, filling: &mut Filling) -> Result<(Arc<Column>, Vec<Option<ZoneIndex>>)> {
        let mut column = column.clone();
        if filling.spec.read.fill_down.unwrap_or_else(|| self.last_id.is_some() || column.is_printed_once()) {
            column = Arc::new(column.filled_down(self.last_id.as_deref().unwrap_or_default()));
            self.last_id = column.cells().last().map(str::to_owned);
            filling.guesses.extend(filling.spec.read.fill_down.is_none().then(|| filled_down_guess(&column)));
        }
        let matcher = match self.matcher.take().filter(|matcher| matcher.finds_any) {
            Some(matcher) => matcher,
            None => filling.matcher(&column.name, column.cells())?,
        };
        self.no_match = (!matcher.finds_any).then(|| filling.keys.no_match(&column));
        let zones = self.matcher.insert(matcher).find_all(&column);
        Ok((column, zones))
    }
}

pub(super) fn filled_down_guess(column: &Column) -> String {
    format!("an empty cell of \"{}\" repeats the one above", column.name)
}

/// The rows are added to the matrix piece by piece, so a file of any length takes little memory.
fn from_long(file: &Unpacked, names: [&String; 3], filling: &mut Filling, progress: &Progress) -> Result<()> {
    let (mut origins, mut destinations, mut rows) = (LongEnd::default(), LongEnd::default(), 0);
    visit_table(file, &filling.spec.read, Holding::Piece, progress, &mut |table, _| {
        filling.guesses.extend(table.guesses.iter().cloned());
        let (from, from_zones) = origins.read(table.column(names[0])?, filling)?;
        let (to, to_zones) = destinations.read(table.column(names[1])?, filling)?;
        let column = table.column(names[2])?;
        for (row, value) in table.numbers(column)?.iter().enumerate() {
            let put = filling.put(
                (from.cell(row), from_zones[row]),
                (to.cell(row), to_zones[row]),
                Entry::of_cell(column, row, *value),
            );
            put.map_err(|problem| problem.within(format!("row {}", table.lines[row])))?;
        }
        filling.note_marks(column);
        rows += table.rows();
        progress.detail(count(rows, "row"));
        Ok(true)
    })?;
    origins.no_match.or(destinations.no_match).map_or(Ok(()), |why| bail!("{why}"))
}

fn from_square(table: &Table, filling: &mut Filling, progress: &Progress) -> Result<()> {
    filling.guesses.extend(table.guesses.iter().cloned());
    let first = square_id_column(table, filling.keys, &filling.spec.join);
    let (ids, columns) = (&table.columns[first], &table.columns[first + 1..]);
    let origins = filling.matcher(&ids.name, ids.cells())?.find_all(ids);
    let destinations = filling.matcher("", columns.iter().map(|column| column.name.as_str()))?;
    if filling.spec.transpose.is_none() && rows_are_workplaces(table) == Some(true) {
        filling.warnings.push(DataWarning::RowsMayBeWorkplaces { file: filling.file.clone() });
    }
    for column in columns {
        progress.check()?;
        // R puts an X before a name that starts with a digit.
        let to = destinations.find(&column.name).or_else(|| destinations.find(column.name.strip_prefix('X')?));
        if to.is_none() && column.numbers().is_err() {
            continue;
        }
        for (row, value) in table.numbers(column)?.iter().enumerate().filter(|(row, _)| !column.cell(*row).is_empty()) {
            let put =
                filling.put((ids.cell(row), origins[row]), (&column.name, to), Entry::of_cell(column, row, *value));
            put.map_err(|problem| problem.within(format!("row {}", table.lines[row])))?;
        }
        filling.note_marks(column);
    }
    Ok(())
}

fn from_omx(matrix: omx::OpenMatrix, filling: &mut Filling, progress: &Progress) -> Result<()> {
    let ids = matrix.ids.map_or_else(|| ids_of_omx(matrix.side, filling), Ok)?;
    let matcher =
        filling.matcher(filling.spec.lookup.as_deref().unwrap_or_default(), ids.iter().map(String::as_str))?;
    let ends: Vec<_> = ids.iter().map(|id| (id.as_str(), matcher.find(id))).collect();
    let codes: Vec<f64> = filling.spec.read.missing.iter().filter_map(Code::number).chain(matrix.no_value).collect();
    for (from, row) in ends.iter().zip(matrix.values.chunks(matrix.side.max(1))) {
        progress.check()?;
        for (to, value) in ends.iter().zip(row) {
            let has_no_path = value.is_infinite() || codes.iter().any(|code| is_code(*value, *code));
            filling.put(*from, *to, if has_no_path { Entry::NoPath } else { Entry::Value(*value) })?;
        }
    }
    Ok(())
}

fn from_weights(weights: &weights::Weights, filling: &mut Filling) -> Result<()> {
    let (zone_of, mut seen) = (zones_of_weights(weights, filling)?, HashSet::new());
    // Some programs list a pair twice.
    let mut pairs = weights.pairs.iter().rev().filter(|(from, to, _)| seen.insert((from, to)));
    pairs
        .try_for_each(|(from, to, weight)| filling.put((from, zone_of(from)), (to, zone_of(to)), Entry::Value(*weight)))
}
