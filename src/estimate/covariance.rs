//! Confirms that a peak is a maximum, finds what the data leave open there, and gives the standard errors.

use nalgebra::{DMatrix, DVector};

use super::maximise::{Peak, Stop, TIGHT, climb, proposal, shifted};
use super::{Unknown, noise};
use crate::error::Result;
use crate::math::objective::{Evaluation, Need, Objective};
use crate::progress::Progress;

/// For differences of the gradient, in units of the parameters' scales.
const DIFFERENCE_STEP: f64 = 1e-5;
/// A direction with less than this share of the greatest curvature is flat.
const FLAT: f64 = 1e-11;
/// A parameter with more than this share in an open direction is open too.
const LOADING: f64 = 0.01;
const MOST_ROUNDS: usize = 6;

pub struct Conclusion {
    pub at: Vec<f64>,
    pub value: f64,
    pub iterations: usize,
    pub converged: bool,
    pub standings: Vec<Standing>,
    /// The inverse Hessian, and the sandwich. They are zero for parameters that are held or at a bound.
    pub covariance: DMatrix<f64>,
    pub robust_covariance: DMatrix<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    Free,
    Held,
    AtBound,
    /// The likelihood does not change along some direction that moves it.
    Flat,
    /// The likelihood keeps rising as it grows without limit.
    Runaway,
}

/// The likelihood's shape over the parameters that are neither held nor at a bound.
struct Shape {
    /// Columns are directions in the parameters' own units, one scale long, along which the Hessian is diagonal.
    axes: DMatrix<f64>,
    /// Minus the second derivative along each axis.
    curvatures: DVector<f64>,
    standings: Vec<Standing>,
}

pub fn conclude(
    objective: &dyn Objective,
    unknowns: &[Unknown],
    mut peak: Peak,
    progress: &Progress,
) -> Result<Conclusion> {
    let count = unknowns.len();
    let mut round = 0;
    loop {
        progress.detail("standard errors");
        round += 1;
        if peak.last.information.len() != count * count {
            peak.last = objective.evaluate(&peak.at, Need::Curvature)?;
        }
        if !peak.last.is_finite() {
            let (standings, zeros) = (vec![Standing::Flat; count], DMatrix::zeros(count, count));
            let Peak { at, value, iterations, .. } = peak;
            return Ok(Conclusion {
                at,
                value,
                iterations,
                converged: false,
                standings,
                covariance: zeros.clone(),
                robust_covariance: zeros,
            });
        }
        let mut shape = Shape::at(objective, unknowns, &peak.at, &peak.last)?;
        let runs_away = shape.mark_runaways(objective, unknowns, &peak)?;
        let information = shape.information(unknowns, &peak.last.information);
        let (step, gain) = proposal(unknowns, &peak.at, &peak.last.gradient, &information, 1.0);
        let is_concave = shape.curvatures.iter().all(|curvature| *curvature > 0.0);
        // Where no step helps, rounding or a kink has the last word, and a hundredth of a standard error is near enough.
        let allowed =
            if peak.stop == Stop::NoStepHelps && round > 1 { 100.0 } else { 10.0 } * TIGHT.max(noise(peak.value));
        let is_maximum = is_concave && gain <= allowed;
        if is_maximum || runs_away || round == MOST_ROUNDS {
            let covariance = &shape.axes
                * DMatrix::from_diagonal(&shape.curvatures.map(|curvature| 1.0 / curvature.abs()))
                * shape.axes.transpose();
            let robust_covariance = &covariance * &peak.last.score_spread * &covariance;
            let Peak { mut at, mut value, iterations, .. } = peak;
            // The last Newton step is free, and is too short to change the errors.
            let polished = shifted(unknowns, &at, &step, 1.0);
            let keeps_standing = |((to, from), unknown): ((&f64, &f64), &Unknown)| {
                unknown.is_at_bound(*to) == unknown.is_at_bound(*from)
            };
            if is_maximum && polished.iter().zip(&at).zip(unknowns).all(keeps_standing) {
                (at, value) = (polished, value + gain);
            }
            let converged =
                is_maximum && !runs_away && covariance.iter().chain(&robust_covariance).all(|value| value.is_finite());
            return Ok(Conclusion {
                at,
                value,
                iterations,
                converged,
                standings: shape.standings,
                covariance,
                robust_covariance,
            });
        }
        let start = if is_concave { peak.at.clone() } else { shape.off_saddle(objective, unknowns, &peak)? };
        let next = climb(objective, unknowns, &start, Some(information), TIGHT / 10.0, progress)?;
        peak = Peak { iterations: peak.iterations + next.iterations, ..next };
    }
}

impl Shape {
    fn at(objective: &dyn Objective, unknowns: &[Unknown], at: &[f64], here: &Evaluation) -> Result<Self> {
        let standing = |(unknown, value): (&Unknown, &f64)| match () {
            () if unknown.is_held => Standing::Held,
            () if unknown.is_at_bound(*value) => Standing::AtBound,
            () => Standing::Free,
        };
        let standings: Vec<Standing> = unknowns.iter().zip(at).map(standing).collect();
        let free: Vec<usize> = (0..at.len()).filter(|index| standings[*index] == Standing::Free).collect();
        let unit = DMatrix::from_fn(
            at.len(),
            free.len(),
            |row, column| if row == free[column] { unknowns[row].scale } else { 0.0 },
        );
        let mut shape = Self::diagonalised(&unit, unit.transpose() * &here.information * &unit, standings);

        // The outer product is exactly singular along a flat direction, even one that curves.
        let largest = unknowns
            .iter()
            .enumerate()
            .map(|(i, unknown)| here.information[(i, i)] * unknown.scale.powi(2))
            .fold(0.0, f64::max);
        let (flat, informed): (Vec<usize>, Vec<usize>) =
            (0..free.len()).partition(|axis| shape.curvatures[*axis] <= FLAT * largest);
        flat.into_iter().for_each(|axis| shape.mark(axis, Standing::Flat, unknowns));
        let axes = shape.axes.select_columns(&informed);
        if here.is_exact {
            return Ok(Self { axes, curvatures: shape.curvatures.select_rows(&informed), ..shape });
        }
        // Differences along these axes keep their accuracy however alike two terms are.
        let mut hessian = DMatrix::zeros(informed.len(), informed.len());
        for (index, axis) in axes.column_iter().enumerate() {
            let moved =
                |step: f64| at.iter().zip(&axis).map(|(value, heading)| value + step * heading).collect::<Vec<f64>>();
            let fits = moved(DIFFERENCE_STEP).iter().zip(unknowns).all(|(value, unknown)| unknown.allows(*value));
            let step = if fits { DIFFERENCE_STEP } else { -DIFFERENCE_STEP };
            let there = objective.evaluate(&moved(step), Need::Gradient)?;
            hessian.set_column(index, &(axes.transpose() * (&here.gradient - there.gradient) / step));
        }
        Ok(Self::diagonalised(&axes, (&hessian + hessian.transpose()) / 2.0, shape.standings))
    }

    fn diagonalised(axes: &DMatrix<f64>, curvature: DMatrix<f64>, standings: Vec<Standing>) -> Self {
        let is_usable = !curvature.is_empty() && curvature.iter().all(|value| value.is_finite());
        match is_usable.then(|| curvature.try_symmetric_eigen(f64::EPSILON, 100_000)).flatten() {
            Some(eigen) => Self { axes: axes * eigen.eigenvectors, curvatures: eigen.eigenvalues, standings },
            None => Self { axes: axes.clone(), curvatures: DVector::repeat(axes.ncols(), f64::NAN), standings },
        }
    }

    fn mark(&mut self, axis: usize, standing: Standing, unknowns: &[Unknown]) {
        for (index, unknown) in unknowns.iter().enumerate() {
            if (self.axes[(index, axis)] / unknown.scale).abs() > LOADING {
                self.standings[index] = standing;
            }
        }
    }

    /// One standard error from a true maximum costs about half a point. Towards a supremum at infinity it costs nothing.
    fn mark_runaways(&mut self, objective: &dyn Objective, unknowns: &[Unknown], peak: &Peak) -> Result<bool> {
        for axis in 0..self.curvatures.len() {
            let curvature = self.curvatures[axis].abs();
            for sign in [1.0, -1.0].into_iter().filter(|_| curvature < 1.0) {
                let far: Vec<f64> = peak
                    .at
                    .iter()
                    .zip(&self.axes.column(axis))
                    .map(|(value, heading)| value + sign * heading / curvature.sqrt())
                    .collect();
                let is_allowed = far.iter().zip(unknowns).all(|(value, unknown)| unknown.allows(*value));
                if !is_allowed {
                    continue;
                }
                let loss = peak.value - objective.evaluate(&far, Need::Value)?.value;
                // So far out the likelihood may be past computing, and then the curvature alone must tell.
                if loss.abs() < 1e-3 || (!loss.is_finite() && curvature < 1e-4) {
                    self.mark(axis, Standing::Runaway, unknowns);
                }
            }
        }
        Ok(self.standings.contains(&Standing::Runaway))
    }

    /// The Hessian with its signs mended, and `outer`'s diagonal for the parameters that it does not cover.
    fn information(&self, unknowns: &[Unknown], outer: &DMatrix<f64>) -> DMatrix<f64> {
        let duals = DMatrix::from_fn(self.axes.nrows(), self.axes.ncols(), |row, axis| {
            self.axes[(row, axis)] / unknowns[row].scale.powi(2)
        });
        let mut information =
            &duals * DMatrix::from_diagonal(&self.curvatures.map(|value| value.abs().max(1e-300))) * duals.transpose();
        for (index, standing) in self.standings.iter().enumerate().filter(|(_, standing)| **standing != Standing::Free)
        {
            let least = if *standing == Standing::AtBound { 1e-6 } else { 1.0 } / unknowns[index].scale.powi(2);
            information[(index, index)] += outer[(index, index)].max(least);
        }
        information
    }

    /// The best point found along the axis that curves upward most.
    fn off_saddle(&self, objective: &dyn Objective, unknowns: &[Unknown], peak: &Peak) -> Result<Vec<f64>> {
        let axis = self.axes.column(self.curvatures.imin()).into_owned();
        let mut best = (peak.value, peak.at.clone());
        for length in [0.5, -0.5, 0.05, -0.05, 0.005, -0.005] {
            let at = shifted(unknowns, &peak.at, &axis, length);
            let value = objective.evaluate(&at, Need::Value)?.value;
            if value > best.0 {
                best = (value, at);
            }
        }
        Ok(best.1)
    }
}
