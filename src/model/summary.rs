//! One look at a model's inputs before it is fitted: whether they are finite, how they vary, and what they separate.

use nalgebra::DMatrix;

use super::likelihood::Covariance;
use super::{Model, Sample};
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::math::rows::Rows;
use crate::math::vector::{LANES, finished, lanes, padded, vectorised};
use crate::progress::Progress;

/// Of the terms and then the signals, with equal shares over each chooser's available zones.
#[derive(Clone, Debug)]
pub struct Summary {
    pub null_log_likelihood: f64,
    /// The mean covariance within a chooser.
    pub within: DMatrix<f64>,
    pub inputs: Vec<InputSummary>,
    pub fault: Option<NotFinite>,
}

#[derive(Clone, Debug, Default)]
pub struct InputSummary {
    pub varies_by_zone: bool,
    /// Whether some chooser passed over a zone with a higher value, and one with a lower.
    pub higher_was_refused: bool,
    pub lower_was_refused: bool,

    mean_square: f64,
}

/// The first value that is not finite.
#[derive(Clone, Copy, Debug)]
pub struct NotFinite {
    /// A position among the terms and signals. `None` is the model's `available`.
    pub input: Option<usize>,
    pub row: usize,
    pub zone: ZoneIndex,
}

vectorised! {
    /// The lowest and the highest value among the zones with a share.
    fn extremes<_FMA>(values: &[f64], shares: &[f64]) -> (f64, f64) {
        let (mut lowest, mut highest) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
        for (values, shares) in lanes(values).iter().zip(lanes(shares)) {
            for lane in 0..LANES {
                let (low, high) = if shares[lane] > 0.0 { (values[lane], values[lane]) } else { (f64::INFINITY, f64::NEG_INFINITY) };
                lowest[lane] = if low < lowest[lane] { low } else { lowest[lane] };
                highest[lane] = if high > highest[lane] { high } else { highest[lane] };
            }
        }
        (finished(lowest).into_iter().fold(f64::INFINITY, f64::min), finished(highest).into_iter().fold(f64::NEG_INFINITY, f64::max))
    }
}

impl Summary {
    pub fn of(model: &Model, sample: &Sample, progress: &Progress) -> Result<Self> {
        let (count, zones) = (model.inputs().count(), model.zones);
        let (plain, zeros) = model.blank(model.inputs().cloned().collect());
        let setting = plain.at(&zeros);
        let empty = || Self {
            null_log_likelihood: 0.0,
            within: DMatrix::zeros(count, count),
            inputs: vec![InputSummary::default(); count],
            fault: None,
        };
        let worker = || (setting.evaluator(), Covariance::new(count, zones), vec![0.0; padded(zones)]);
        let parts = sample.fold(zones, progress, worker, empty, |(evaluator, covariance, shares), total, group| {
            evaluator.load(group.row);
            let (availability, sheet): (&[f64], &Rows) = (evaluator.availability(), evaluator.sheet());
            let available = availability.iter().filter(|value| **value != 0.0).count() as f64;
            let equal_share = 1.0 / available.max(1.0);
            shares
                .iter_mut()
                .zip(availability)
                .for_each(|(share, value)| *share = if *value == 0.0 { 0.0 } else { equal_share });
            let weight = group.weight / sample.observations;
            total.null_log_likelihood -= group.weight * available.ln();
            covariance.add(evaluator, shares, weight, &mut total.within);

            let fault_in = |input: Option<usize>, values: &[f64]| {
                values.iter().position(|value| !value.is_finite()).map(|zone| NotFinite {
                    input,
                    row: group.row,
                    zone: ZoneIndex(zone),
                })
            };
            if plain.available.is_some() {
                total.fault = total.fault.or(fault_in(None, availability));
            }
            for (index, (input, mean)) in total.inputs.iter_mut().zip(&covariance.means).enumerate() {
                if !mean.is_finite() {
                    total.fault = total.fault.or(fault_in(Some(index), &sheet[index]));
                }
                let (lowest, highest) = extremes(&sheet[index], shares);
                input.varies_by_zone |= highest - lowest > 1e-12 * highest.abs().max(lowest.abs());
                input.higher_was_refused |=
                    sample.choices(group).iter().any(|choice| sheet.at(index, choice.zone.0) < highest);
                input.lower_was_refused |=
                    sample.choices(group).iter().any(|choice| sheet.at(index, choice.zone.0) > lowest);

                input.mean_square += weight * mean * mean;
            }
        })?;
        let mut summary = parts.into_iter().fold(empty(), Self::merged);
        summary.within.fill_upper_triangle_with_lower_triangle();

        Ok(summary)
    }

    fn merged(mut self, other: Self) -> Self {
        self.null_log_likelihood += other.null_log_likelihood;
        self.within += other.within;
        self.fault = self.fault.or(other.fault);
        for (input, other) in self.inputs.iter_mut().zip(other.inputs) {
            input.varies_by_zone |= other.varies_by_zone;
            input.higher_was_refused |= other.higher_was_refused;
            input.lower_was_refused |= other.lower_was_refused;

            input.mean_square += other.mean_square;
        }
        self
    }

    /// The size of a coefficient that moves utility by about 1 from zone to zone.
    pub fn natural_scale(&self, input: usize) -> f64 {
        let spread = if self.inputs[input].varies_by_zone {
            self.within[(input, input)].sqrt()
        } else {
            self.inputs[input].mean_square.sqrt()
        };
        if spread.is_normal() { 1.0 / spread } else { 1.0 }
    }
}
