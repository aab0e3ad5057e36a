//! One look at a model's inputs before it is fitted: whether they are finite, how they vary, and what they separate.

use nalgebra::DMatrix;

use super::likelihood::weigh_deviations;
use super::{Model, Sample, Term};
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::math::rows::Rows;
use crate::math::vector::{LANES, dot, dot_rows, finished, lanes, padded, vectorised};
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

/// Of the rows of one chooser's sheet, over the zones.
struct Spreads {
    means: Vec<f64>,
    extremes: Vec<(f64, f64)>,
    covariance: DMatrix<f64>,
    is_filled: bool,
    weighted: Rows,
    products: Vec<f64>,
}

impl Spreads {
    fn new(rows: usize, zones: usize) -> Self {
        Self {
            means: vec![0.0; rows],
            extremes: vec![(0.0, 0.0); rows],
            covariance: DMatrix::zeros(rows, rows),
            is_filled: false,
            weighted: Rows::zeros(1, zones),
            products: vec![0.0; rows],
        }
    }

    /// The `fixed` rows are as they were the last time.
    fn update(&mut self, sheet: &Rows, shares: &[f64], fixed: &[bool]) {
        // They come first, so that each covariance is worked out in the same way every time.
        let rows = |are_fixed: bool| (0..fixed.len()).filter(move |row| fixed[*row] == are_fixed);
        for row in rows(true).filter(|_| !self.is_filled).chain(rows(false)).collect::<Vec<_>>() {
            (self.means[row], self.extremes[row]) = (dot(shares, &sheet[row]), extremes(&sheet[row], shares));
            weigh_deviations(&sheet[row], self.means[row], shares, &mut self.weighted[0]);
            dot_rows(&self.weighted[0], sheet.flat(), &mut self.products);
            self.products
                .iter()
                .enumerate()
                .for_each(|(other, product)| self.covariance[(row.max(other), row.min(other))] = *product);
        }
        self.is_filled = true;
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
        // A row of the sheet that is the same for all choosers need be looked at only once.
        let is_fixed = |term: &Term| {
            plain.available.is_none()
                && plain.size_parts().is_empty()
                && (!term.program.varies_by_row() || term.program.factored(0).is_some())
        };
        let fixed: Vec<bool> = plain.terms.iter().map(is_fixed).collect();
        let worker = || (setting.factoring_evaluator(), Spreads::new(count, zones), vec![0.0; padded(zones)]);
        let parts = sample.fold(zones, progress, worker, empty, |(evaluator, spreads, shares), total, group| {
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
            spreads.update(sheet, shares, &fixed);
            let factors = evaluator.factors();
            for (row, column) in (0..count).flat_map(|row| (0..=row).map(move |column| (row, column))) {
                total.within[(row, column)] +=
                    weight * factors[row] * factors[column] * spreads.covariance[(row, column)];
            }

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
            for (index, (input, factor)) in total.inputs.iter_mut().zip(factors).enumerate() {
                let (mean, (lowest, highest)) = (factor * spreads.means[index], spreads.extremes[index]);
                if !mean.is_finite() {
                    total.fault = total
                        .fault
                        .or(fault_in(Some(index), &Vec::from_iter(sheet[index].iter().map(|value| factor * value))));
                }
                input.varies_by_zone |= *factor != 0.0 && highest - lowest > 1e-12 * highest.abs().max(lowest.abs());
                let refused = |end: f64| {
                    sample.choices(group).iter().any(|choice| factor * sheet.at(index, choice.zone.0) != factor * end)
                };
                let (lowest, highest) = if *factor < 0.0 { (highest, lowest) } else { (lowest, highest) };
                input.higher_was_refused = input.higher_was_refused || refused(highest);
                input.lower_was_refused = input.lower_was_refused || refused(lowest);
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
