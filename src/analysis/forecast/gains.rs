//! Where choosers go between two worlds, and what they gain by it.

use crate::error::{Result, bail};
use crate::math::vector::add_scaled;
use crate::messages::Fault;
use crate::model::{Model, Sample};
use crate::progress::Progress;

/// Sums over some choosers.
pub struct Totals {
    pub population: f64,
    pub change: Vec<f64>,
    pub gain: f64,
    pub gain_in_units: f64,
    /// Some of them are left with no zone to choose.
    is_stranded: bool,
}

impl Totals {
    pub fn zeros(zones: usize) -> Self {
        Self { population: 0.0, change: vec![0.0; zones], gain: 0.0, gain_in_units: 0.0, is_stranded: false }
    }

    pub fn plus(mut self, other: &Self) -> Self {
        add_scaled(&mut self.change, 1.0, &other.change);
        self.population += other.population;
        self.gain += other.gain;
        self.gain_in_units += other.gain_in_units;
        self.is_stranded |= other.is_stranded;
        self
    }

    pub fn of(
        models: [&Model; 2],
        sample: &Sample,
        values: &[f64],
        unit: Option<usize>,
        progress: &Progress,
    ) -> Result<Self> {
        let (settings, empty) = (models.map(|model| model.at(values)), || Self::zeros(models[0].zones));
        let worker = || settings.each_ref().map(|setting| setting.evaluator());
        let parts =
            sample.fold(models[0].work_per_group(), progress, worker, empty, |[before, after], totals, group| {
                before.load(group.row);
                after.load(group.row);
                totals.population += group.population;
                match before.gain_to(after, unit, group.population, &mut totals.change) {
                    Some(gain) => {
                        totals.gain += group.population * gain.utility;
                        totals.gain_in_units += group.population * gain.in_random_units;
                    }
                    None => totals.is_stranded = true,
                }
            })?;
        let totals = parts.iter().fold(empty(), Self::plus);
        if totals.is_stranded { bail!(Fault::NothingToChoose) } else { Ok(totals) }
    }
}
