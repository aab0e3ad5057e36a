//! The gravity model where the source suppresses small flows: each is known only to be a Poisson count below a bound.

use std::sync::{Arc, Mutex, PoisonError};

use nalgebra::DMatrix;

use super::pairs::End;
use super::two_way::TwoWay;
use super::{Constants, FlowModel};
use crate::error::Result;
use crate::math::objective::{Evaluation, Need, Objective, Scores};
use crate::math::vector::weighted_dot;
use crate::messages::Fault;
use crate::progress::Progress;

const MOST_STEPS: usize = 200;
/// A Newton step of the constants that promises less than this is the last.
const SETTLED: f64 = 1e-10;

pub struct Censored<'a> {
    model: &'a FlowModel,
    below: u32,
    progress: &'a Progress,
    /// They start the next search.
    last: Mutex<Constants>,
}

/// The pairs at given utilities.
pub struct Cells {
    value: f64,
    pub fitted: DMatrix<f64>,
    /// The flows, with each suppressed one at its expected value.
    pub completed: DMatrix<f64>,
    /// Minus the second derivative for each pair's utility.
    information: DMatrix<f64>,
}

/// The logarithm of the chance that a Poisson count is below a bound, and its mean and variance if it is.
fn truncated(mean: f64, below: u32) -> [f64; 3] {
    // Each count's chance is taken relative to that of the likeliest, so that none overflows.
    let top = (mean as u32).min(below - 1);
    let ln_top: f64 = (1..=top).map(|count| (mean / f64::from(count)).ln()).sum();
    let (mut chance, mut sums) = (1.0, [1.0, 0.0, 0.0]);
    let mut add = |chance: f64, offset: f64| {
        sums = [sums[0] + chance, sums[1] + chance * offset, sums[2] + chance * offset * offset]
    };
    for count in top + 1..below {
        chance *= mean / f64::from(count);
        add(chance, f64::from(count - top));
    }
    chance = 1.0;
    for count in (0..top).rev() {
        chance *= f64::from(count + 1) / mean;
        add(chance, -f64::from(top - count));
    }
    let offset = sums[1] / sums[0];
    [ln_top + sums[0].ln() - mean, f64::from(top) + offset, sums[2] / sums[0] - offset * offset]
}

impl<'a> Censored<'a> {
    /// The search for the constants begins at `start`.
    pub fn new(model: &'a FlowModel, below: u32, start: Constants, progress: &'a Progress) -> Self {
        Self { model, below, progress, last: Mutex::new(start) }
    }

    fn cells(&self, utilities: DMatrix<f64>) -> Cells {
        let (fitted, flows) = (utilities.map(f64::exp), &self.model.flows);
        let (mut completed, mut information, mut value, mut known) = (flows.clone(), fitted.clone(), 0.0, 0.0);
        for (cell, (&flow, &mean)) in flows.iter().zip(&fitted).enumerate() {
            if flow < f64::from(self.below) {
                let [ln_chance, expected, variance] = truncated(mean, self.below);
                (value, completed[cell], information[cell]) = (value + ln_chance, expected, (mean - variance).max(0.0));
            } else {
                (value, known) = (value + flow * utilities[cell] - mean, known + flow);
            }
        }
        // With nothing suppressed, this makes it the log-likelihood of the shares.
        Cells { value: value + known * (1.0 - known.ln()), fitted, completed, information }
    }

    /// With the same expected flow on every pair that is available.
    pub fn null_log_likelihood(&self) -> f64 {
        let (mut level, flat) = (self.model.flows.mean().ln(), self.model.friction(&self.model.conditions, &[]));
        for _ in 0..MOST_STEPS {
            let cells = self.cells(flat.add_scalar(level));
            let slope = cells.completed.sum() - cells.fitted.sum();
            let step = slope / cells.information.sum();
            if step * slope < SETTLED {
                break;
            }
            level += step.clamp(-1.0, 1.0);
        }
        self.cells(flat.add_scalar(level)).value
    }

    /// The best constants, by Newton's method. `None` if they cannot be found at these values.
    pub fn concentrated(&self, values: &[f64]) -> Result<Option<(Constants, Cells)>> {
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let mut constants = last.clone();
        // The coefficients have moved since, so each home's level is first put right.
        let totals = [self.model.flows.clone(), self.model.utilities(values, &constants).map(f64::exp)]
            .map(|flows| End::Home.totals(&flows));
        constants
            .homes
            .iter_mut()
            .zip(&totals[0].component_div(&totals[1]))
            .for_each(|(constant, ratio)| *constant += ratio.ln());
        let mut cells = self.cells(self.model.utilities(values, &constants));
        for _ in 0..MOST_STEPS {
            let (residuals, totals) =
                (&cells.completed - &cells.fitted, End::BOTH.map(|end| end.totals(&cells.information)));
            let slopes = End::BOTH.map(|end| end.totals(&residuals));
            let steps = TwoWay { weights: &cells.information, totals: totals.each_ref(), progress: self.progress }
                .effects(slopes.clone())?;
            let promise = steps[0].dot(&slopes[0]) + steps[1].dot(&slopes[1]);
            if !(promise + cells.value).is_finite() {
                break;
            }
            if promise < SETTLED {
                last.clone_from(&constants);
                return Ok(Some((constants, cells)));
            }
            let mut length = 1.0_f64.min(2.0 / steps[0].amax().max(steps[1].amax()));
            (constants, cells) = loop {
                let [homes, workplaces] = [(&constants.homes, &steps[0]), (&constants.workplaces, &steps[1])]
                    .map(|(old, step)| old.iter().zip(step).map(|(old, step)| old + length * step).collect());
                let moved = Constants { homes, workplaces };
                let there = self.cells(self.model.utilities(values, &moved));
                // Near the maximum, rounding hides the gain.
                if there.value >= cells.value || length * promise < 1e-3 {
                    break (moved, there);
                }
                length /= 2.0;
            };
        }
        Ok(None)
    }

    /// The derivative of the logarithm of each flow for each coefficient, as the constants follow it.
    pub fn log_slopes(&self, cells: &Cells) -> Result<Vec<DMatrix<f64>>> {
        let totals = End::BOTH.map(|end| end.totals(&cells.information));
        let two_way = TwoWay { weights: &cells.information, totals: totals.each_ref(), progress: self.progress };
        self.model.conditions.terms.iter().map(|(_, term)| two_way.unabsorbed(term)).collect()
    }
}

impl Objective for Censored<'_> {
    fn evaluate(&self, at: &[f64], need: Need) -> Result<Evaluation> {
        self.progress.count_pass();
        let mut evaluation =
            Evaluation { is_exact: true, value: f64::NEG_INFINITY, ..Evaluation::zeros(at.len(), need) };
        let Some((_, cells)) = self.concentrated(at)? else { return Ok(evaluation) };
        let (residuals, slopes) = (&cells.completed - &cells.fitted, self.log_slopes(&cells)?);
        evaluation.value = cells.value;
        evaluation.gradient.iter_mut().zip(&slopes).for_each(|(sum, slopes)| *sum = slopes.dot(&residuals));
        if need == Need::Curvature {
            evaluation.information = DMatrix::from_fn(at.len(), at.len(), |a, b| {
                weighted_dot(cells.information.as_slice(), slopes[a].as_slice(), slopes[b].as_slice())
            });
            let known: Vec<usize> = (0..residuals.len()).filter(|cell| cells.information[*cell] > 0.0).collect();
            evaluation.scores = Some(Arc::new(Scores {
                by_unit: DMatrix::from_fn(at.len(), known.len(), |term, unit| slopes[term][known[unit]]),
                square_weights: known.iter().map(|cell| cells.information[*cell]).collect(),
            }));
        }
        Ok(evaluation)
    }

    fn scores(&self, at: &[f64]) -> Result<Arc<Scores>> {
        Ok(self.evaluate(at, Need::Curvature)?.scores.ok_or(Fault::UnreachableTotals)?)
    }
}

#[cfg(test)]
mod tests {
    use super::truncated;

    #[test]
    fn a_truncated_count_has_the_moments_of_its_definition_and_never_overflows() {
        for mean in [0.01, 0.7, 3.0, 12.0_f64] {
            let chances = [1.0, 1.0, 2.0, 6.0, 24.0]
                .into_iter()
                .zip(0..)
                .map(|(factorial, count)| (f64::from(count), mean.powi(count) / factorial));
            let moment = |power: i32| chances.clone().map(|(count, chance)| count.powi(power) * chance).sum::<f64>();
            let expected =
                [moment(0).ln() - mean, moment(1) / moment(0), moment(2) / moment(0) - (moment(1) / moment(0)).powi(2)];
            assert!(
                truncated(mean, 5).iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-12),
                "{mean}"
            );
        }
        assert!([0.0, 1e9].iter().all(|mean| truncated(*mean, 200).iter().all(|value| value.is_finite())));
    }
}
