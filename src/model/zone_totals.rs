//! What constants would win back, by restoring the zones' totals after a change of nests has moved them.

use crate::index::ZoneIndex;

pub struct ZoneTotals {
    observed: Vec<f64>,
    /// Expected less observed, before all are rescaled to the sample.
    excess: Vec<f64>,
    all_observed: f64,
    all_excess: f64,
}

impl ZoneTotals {
    pub fn new(observed: Vec<f64>) -> Self {
        Self { excess: vec![0.0; observed.len()], all_observed: observed.iter().sum(), all_excess: 0.0, observed }
    }

    pub fn observed(&self, zone: ZoneIndex) -> f64 {
        self.observed[zone]
    }

    /// The log-likelihood that these changes in expected totals cost. Each zone is listed once at most.
    pub fn loss(&self, changes: &[(ZoneIndex, f64)]) -> f64 {
        let ln_ratio = |observed: f64, excess: f64, change: f64| {
            let ln_expected = |excess: f64| (observed + excess).max(1e-3 * observed).ln();
            if observed > 0.0 { observed * (ln_expected(excess + change) - ln_expected(excess)) } else { 0.0 }
        };
        let of_zones: f64 =
            changes.iter().map(|(zone, change)| ln_ratio(self.observed[*zone], self.excess[*zone], *change)).sum();
        ln_ratio(self.all_observed, self.all_excess, changes.iter().map(|(_, change)| change).sum()) - of_zones
    }

    pub fn shift(&mut self, changes: &[(ZoneIndex, f64)]) {
        for (zone, change) in changes {
            self.excess[*zone] += change;
            self.all_excess += change;
        }
    }
}
