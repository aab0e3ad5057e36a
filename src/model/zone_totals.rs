//! What constants do to the gain of a move, by restoring the zones' totals after it.
//!
//! Each zone's probabilities are taken to be rescaled to its total, with every chooser's `G` as it was. That is the
//! likelihood's Poisson form, which is never above the likelihood itself.

use crate::index::ZoneIndex;

pub struct ZoneTotals {
    observed: Vec<f64>,
    expected: Vec<f64>,
}

impl ZoneTotals {
    pub fn new(observed: Vec<f64>) -> Self {
        Self { expected: observed.clone(), observed }
    }

    pub fn observed(&self, zone: ZoneIndex) -> f64 {
        self.observed[zone]
    }

    /// The log-likelihood that is given back when these changes in expected totals are undone. Each zone is listed once at most.
    pub fn cost_of_undoing(&self, changes: &[(ZoneIndex, f64)]) -> f64 {
        let of_zone = |(zone, change): &(ZoneIndex, f64)| {
            let (observed, expected) = (self.observed[*zone], self.expected[*zone]);
            let ln = |total: f64| total.max(1e-3 * observed).ln();
            if observed > 0.0 { observed * (ln(expected + change) - ln(expected)) } else { 0.0 }
        };
        changes.iter().map(of_zone).sum()
    }

    pub fn shift(&mut self, changes: &[(ZoneIndex, f64)]) {
        changes.iter().for_each(|(zone, change)| self.expected[*zone] += change);
    }
}
