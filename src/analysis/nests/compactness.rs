//! What a search charges for the outline of its nests, so that a nest snakes only where the choices clearly call for it.

use crate::index::{NestIndex, ZoneIndex};
use crate::zoning::Borders;

/// In log-likelihood, for a border of mean length, where the plain errors hold.
const COST_OF_A_BORDER: f64 = 0.25;

/// Where luck could explain all that nests can gain, compact ones still cost no more than this share of that.
const MOST_OF_THE_GAIN: f64 = 0.25;

#[derive(Clone, Copy)]
pub struct OutlineCost<'a> {
    borders: &'a Borders,
    per_metre: f64,
}

impl<'a> OutlineCost<'a> {
    /// Luck gains as much more as the `design_effect`, so the cost grows with it.
    pub fn new(borders: &'a Borders, design_effect: f64) -> Self {
        let length: f64 = borders.iter().map(|border| border.length_m).sum();
        let per_metre =
            COST_OF_A_BORDER * design_effect * borders.iter().count() as f64 / length.max(f64::MIN_POSITIVE);
        Self { borders, per_metre }
    }

    pub fn none(self) -> Self {
        Self { per_metre: 0.0, ..self }
    }

    /// Lowered if need be, so that this compact design, with the `gain` of a ragged one, stays well ahead of having no nests.
    pub fn affordable_for(self, nest_of: &[Option<NestIndex>], gain: f64) -> Self {
        let affordable = MOST_OF_THE_GAIN * gain.max(0.0) / self.of(nest_of).max(f64::MIN_POSITIVE);
        Self { per_metre: self.per_metre * affordable.min(1.0), ..self }
    }

    pub fn of(&self, nest_of: &[Option<NestIndex>]) -> f64 {
        let outline = self.borders.iter().filter(|border| nest_of[border.a] != nest_of[border.b]);
        self.per_metre * outline.map(|border| border.length_m).sum::<f64>()
    }

    pub fn of_move(&self, nest_of: &[Option<NestIndex>], zone: ZoneIndex, to: Option<NestIndex>) -> f64 {
        let shared_with = |nest: Option<NestIndex>| {
            self.borders
                .of(zone)
                .iter()
                .filter(|(other, _)| nest_of[*other] == nest)
                .map(|(_, length)| length)
                .sum::<f64>()
        };
        self.per_metre * (shared_with(nest_of[zone]) - shared_with(to))
    }
}
