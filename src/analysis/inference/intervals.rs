//! Intervals for anything computed from the estimates, by the delta method.

use nalgebra::DMatrix;

use crate::analysis::fit::estimates::{Estimate, Fit};
use crate::analysis::fit::status::Status;
use crate::error::Result;
use crate::math::statistics::Z_95;
use crate::progress::Progress;

/// In standard errors.
const STEP: f64 = 0.02;

/// Values, each with half the width of its 95% interval if that was asked for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Uncertain {
    pub values: Vec<f64>,
    pub margins: Option<Vec<f64>>,
}

impl Uncertain {
    pub fn certain(values: Vec<f64>) -> Self {
        Self { values, margins: None }
    }

    /// Parameters without a standard error, such as a μ at its bound, are taken as known.
    pub fn of(fit: &Fit, progress: &Progress, compute: impl Fn(&[f64]) -> Result<Vec<f64>>) -> Result<Self> {
        let at = fit.values();
        let values = compute(&at)?;
        let free: Vec<usize> = (0..at.len()).filter(|index| fit.covariance[*index][*index] > 0.0).collect();
        let is_withheld = |parameter: &Estimate| parameter.status == Status::NotIdentified;
        if free.is_empty() && fit.parameters.values().any(is_withheld) {
            return Ok(Self { margins: Some(vec![f64::NAN; values.len()]), values });
        }
        let mut slopes = DMatrix::zeros(free.len(), values.len());
        for (row, index) in free.iter().copied().enumerate() {
            progress.fraction(row + 1, free.len() + 1);
            let se = fit.covariance[index][index].sqrt();
            // A vague parameter moves by at most a hundredth of itself, so that a ratio to it stays nearly linear.
            let step = (STEP * se).min(0.01 * at[index].abs().max(1e-3 * se));
            let step = if at[index] + step > fit.parameters[index].role.bounds().1 { -step } else { step };
            let mut moved = at.clone();
            moved[index] += step;
            for ((slope, there), here) in slopes.row_mut(row).iter_mut().zip(compute(&moved)?).zip(&values) {
                *slope = (there - here) / step;
            }
        }
        let critical = fit.critical_value();
        let covariance = DMatrix::from_fn(free.len(), free.len(), |a, b| fit.covariance[free[a]][free[b]]);
        let margins =
            slopes.column_iter().map(|slope| critical * slope.dot(&(&covariance * slope)).abs().sqrt()).collect();
        Ok(Self { values, margins: Some(margins) })
    }

    /// With a further, independent variance in each value.
    pub fn widened(mut self, variances: &[f64]) -> Self {
        self.margins
            .iter_mut()
            .flatten()
            .zip(variances)
            .for_each(|(margin, variance)| *margin = margin.hypot(Z_95 * variance.sqrt()));
        self
    }

    pub fn interval(&self, index: usize) -> Option<[f64; 2]> {
        let margin = self.margins.as_ref()?[index];
        margin.is_finite().then(|| [self.values[index] - margin, self.values[index] + margin])
    }

    /// Into runs of these lengths.
    pub fn split<const PARTS: usize>(&self, lengths: [usize; PARTS]) -> [Self; PARTS] {
        let mut end = 0;
        lengths.map(|length| {
            let run = end..end + length;
            end = run.end;
            Self {
                values: self.values[run.clone()].to_vec(),
                margins: self.margins.as_ref().map(|margins| margins[run].to_vec()),
            }
        })
    }
}
