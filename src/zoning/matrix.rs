//! A value for every ordered pair of zones.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use crate::error::Result;
use crate::index::ZoneIndex;
use crate::versions::{Versions, mean_of_known};

/// NaN marks a pair with no value.
#[derive(Clone, Debug)]
pub struct Matrix {
    zones: usize,
    cells: Cells,
    /// Columns are read whole and often, as in `time(zone, work)`. `None` if there was no room for them.
    transposed: OnceLock<Option<Cells>>,
    /// Where it differs between choosers. Its own values are then their means.
    pub versions: Option<Versions<Vec<Arc<Self>>>>,
}

#[derive(Clone, Debug)]
enum Cells {
    /// Row by row.
    Dense(Vec<f64>),
    /// For each row, its columns in rising order with their values. The other pairs have the value `absent`.
    Sparse { rows: Vec<Vec<(u32, f64)>>, absent: f64 },
}

impl Cells {
    fn row(&self, row: usize, zones: usize) -> Cow<'_, [f64]> {
        match self {
            Self::Dense(values) => Cow::Borrowed(&values[row * zones..][..zones]),
            Self::Sparse { rows, absent } => {
                let mut values = vec![*absent; zones];
                rows[row].iter().for_each(|(column, value)| values[*column as usize] = *value);
                Cow::Owned(values)
            }
        }
    }
}

impl Matrix {
    /// `values` go row by row.
    pub fn new(zones: usize, values: Vec<f64>) -> Self {
        Self { zones, cells: Cells::Dense(values), transposed: OnceLock::new(), versions: None }
    }

    /// Each row lists its columns in rising order, with their values. Other pairs have the value `absent`.
    pub fn sparse(rows: Vec<Vec<(u32, f64)>>, absent: f64) -> Self {
        Self { zones: rows.len(), cells: Cells::Sparse { rows, absent }, ..Self::new(0, Vec::new()) }
    }

    pub fn from_fn(zones: usize, value: impl Fn(ZoneIndex, ZoneIndex) -> f64) -> Self {
        Self::new(
            zones,
            (0..zones * zones).map(|cell| value(ZoneIndex(cell / zones), ZoneIndex(cell % zones))).collect(),
        )
    }

    /// For so many whole matrices.
    pub fn require_room(zones: usize, count: usize) -> Result<()> {
        crate::memory::require(8 * zones * zones * count, || format!("a value for every pair of {zones} zones"))
    }

    pub fn of_versions(zones: usize, versions: Versions<Vec<Arc<Self>>>) -> Self {
        let means =
            Self::from_fn(zones, |from, to| mean_of_known(versions.items.iter().map(|version| version.get(from, to))));
        Self { versions: Some(versions), ..means }
    }

    /// Applies `change` to each of its versions, or else to itself.
    pub fn changed(&self, change: impl Fn(&Self) -> Result<Self>) -> Result<Self> {
        Self::require_room(self.zones, 1 + self.versions.as_ref().map_or(0, |versions| versions.items.len()))?;
        let Some(versions) = &self.versions else { return change(self) };
        let items = versions.items.iter().map(|version| change(version).map(Arc::new));
        Ok(Self::of_versions(self.zones, versions.with_items(items.collect::<Result<_>>()?)))
    }

    pub fn zones(&self) -> usize {
        self.zones
    }

    pub fn rows(&self) -> impl Iterator<Item = Cow<'_, [f64]>> {
        (0..self.zones).map(|from| self.row(from))
    }

    /// The pairs that have no value.
    pub fn gaps(&self) -> usize {
        self.rows().map(|row| row.iter().filter(|value| value.is_nan()).count()).sum()
    }

    /// Row by row. It is for small matrices.
    pub fn values(&self) -> Vec<f64> {
        Vec::from_iter(self.rows()).concat()
    }

    pub fn get(&self, from: ZoneIndex, to: ZoneIndex) -> f64 {
        match &self.cells {
            Cells::Dense(values) => values[from.0 * self.zones + to.0],
            Cells::Sparse { rows, absent } => rows[from]
                .binary_search_by_key(&(to.0 as u32), |(column, _)| *column)
                .map_or(*absent, |found| rows[from][found].1),
        }
    }

    pub fn row(&self, from: usize) -> Cow<'_, [f64]> {
        self.cells.row(from, self.zones)
    }

    pub fn column(&self, to: usize) -> Cow<'_, [f64]> {
        let transposed = self.transposed.get_or_init(|| match &self.cells {
            Cells::Dense(_) => Self::require_room(self.zones, 1)
                .ok()
                .map(|()| Self::from_fn(self.zones, |to, from| self.get(from, to)).cells),
            Cells::Sparse { rows, absent } => {
                let mut columns = vec![Vec::new(); self.zones];
                (0..).zip(rows).for_each(|(from, row)| {
                    row.iter().for_each(|(to, value)| columns[*to as usize].push((from, *value)))
                });
                Some(Cells::Sparse { rows: columns, absent: *absent })
            }
        });
        let gathered = || ZoneIndex::all(self.zones).map(|from| self.get(from, ZoneIndex(to))).collect();
        transposed.as_ref().map_or_else(gathered, |cells| cells.row(to, self.zones))
    }
}
