//! A value for every ordered pair of zones.

use std::sync::{Arc, OnceLock};

use crate::error::Result;
use crate::index::ZoneIndex;
use crate::versions::{Versions, mean_of_known};

/// NaN marks a pair with no value.
#[derive(Clone, Debug)]
pub struct Matrix {
    zones: usize,
    values: Vec<f64>,
    /// Columns are read whole and often, as in `time(zone, work)`.
    transposed: OnceLock<Vec<f64>>,
    /// Where it differs between choosers. Its own values are then their means.
    pub versions: Option<Versions<Vec<Arc<Self>>>>,
}

impl Matrix {
    /// `values` go row by row.
    pub fn new(zones: usize, values: Vec<f64>) -> Self {
        Self { zones, values, transposed: OnceLock::new(), versions: None }
    }

    pub fn of_versions(zones: usize, versions: Versions<Vec<Arc<Self>>>) -> Self {
        let means =
            Self::from_fn(zones, |from, to| mean_of_known(versions.items.iter().map(|version| version.get(from, to))));
        Self { versions: Some(versions), ..means }
    }

    /// Applies `change` to each of its versions, or else to itself.
    pub fn changed(&self, change: impl Fn(&Self) -> Result<Self>) -> Result<Self> {
        let Some(versions) = &self.versions else { return change(self) };
        let items = versions.items.iter().map(|version| change(version).map(Arc::new));
        Ok(Self::of_versions(self.zones, versions.with_items(items.collect::<Result<_>>()?)))
    }

    pub fn from_fn(zones: usize, value: impl Fn(ZoneIndex, ZoneIndex) -> f64) -> Self {
        Self::new(
            zones,
            (0..zones * zones).map(|cell| value(ZoneIndex(cell / zones), ZoneIndex(cell % zones))).collect(),
        )
    }

    pub fn zones(&self) -> usize {
        self.zones
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn get(&self, from: ZoneIndex, to: ZoneIndex) -> f64 {
        self.values[from.0 * self.zones + to.0]
    }

    pub fn row(&self, from: usize) -> &[f64] {
        &self.values[from * self.zones..][..self.zones]
    }

    pub fn column(&self, to: usize) -> &[f64] {
        let transposed =
            self.transposed.get_or_init(|| Self::from_fn(self.zones, |to, from| self.get(from, to)).values);
        &transposed[to * self.zones..][..self.zones]
    }
}
