//! Weighted least squares with an effect for each home and for each workplace.

use nalgebra::{DMatrix, DVector};

use super::pairs::{End, columns, with_constants};
use crate::error::Result;
use crate::math::vector::dot;
use crate::progress::Progress;

/// A step of the balancing need not be exact, as the next one mends it.
pub enum Accuracy {
    Step,
    /// Where only the square of the error matters.
    Half,
    Full,
}

pub struct TwoWay<'a> {
    pub weights: &'a DMatrix<f64>,
    /// The weights' totals by home, and by workplace.
    pub totals: [&'a DVector<f64>; 2],
    pub progress: &'a Progress,
}

impl TwoWay<'_> {
    /// What is left of a term once the effects have absorbed all that they can.
    pub fn unabsorbed(&self, term: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        let (mut by_home, mut by_workplace) = (DVector::zeros(term.nrows()), DVector::zeros(term.ncols()));
        for ((term, weights), sum) in columns(term).zip(columns(self.weights)).zip(&mut by_workplace) {
            by_home
                .as_mut_slice()
                .iter_mut()
                .zip(term)
                .zip(weights)
                .for_each(|((sum, value), weight)| *sum += value * weight);
            *sum = dot(term, weights);
        }
        let [homes, workplaces] = self.effects([by_home, by_workplace])?.map(|effects| -effects);
        Ok(with_constants(term.clone(), homes.as_slice(), workplaces.as_slice()))
    }

    /// Solves the normal equations that have this right-hand side.
    pub fn effects(&self, [by_home, by_workplace]: [DVector<f64>; 2]) -> Result<[DVector<f64>; 2]> {
        let home_means = by_home.component_div(self.totals[0]);
        let workplaces =
            self.workplace_effects(by_workplace - End::Work.sums(self.weights, &home_means), Accuracy::Full)?;
        Ok([home_means - End::Home.sums(self.weights, &workplaces).component_div(self.totals[0]), workplaces])
    }

    pub fn workplace_effects(&self, right: DVector<f64>, accuracy: Accuracy) -> Result<DVector<f64>> {
        let through_homes = |direction: &DVector<f64>| {
            Ok(End::Work.sums(self.weights, &End::Home.sums(self.weights, direction).component_div(self.totals[0])))
        };
        solve_workplaces(self.totals[1], through_homes, right, accuracy, self.progress)
    }
}

/// Solves `(diag(jobs) − F' diag(workers)⁻¹ F) b = right` by conjugate gradients: the workplace constants' normal
/// equations, with the homes' eliminated. `through_homes` multiplies by the second matrix.
pub fn solve_workplaces(
    jobs: &DVector<f64>,
    through_homes: impl Fn(&DVector<f64>) -> Result<DVector<f64>>,
    right: DVector<f64>,
    accuracy: Accuracy,
    progress: &Progress,
) -> Result<DVector<f64>> {
    let (tolerance, most_rounds) = match accuracy {
        Accuracy::Step => (1e-4, 200),
        Accuracy::Half => (1e-5, 4 * jobs.len() + 20),
        Accuracy::Full => (1e-8, 4 * jobs.len() + 20),
    };
    // A common shift of all constants changes nothing, so rounding along it is taken out.
    let mut residual = &right - jobs * (right.sum() / jobs.sum());
    let (mut solution, mut direction) = (DVector::zeros(jobs.len()), residual.component_div(jobs));
    let mut size = residual.dot(&direction);
    let goal = tolerance * tolerance * size;
    for _ in 0..most_rounds {
        progress.check()?;
        let image = direction.component_mul(jobs) - through_homes(&direction)?;
        let curvature = direction.dot(&image);
        if size <= goal || curvature <= 1e-14 * direction.component_mul(jobs).dot(&direction) {
            break;
        }
        solution.axpy(size / curvature, &direction, 1.0);
        residual.axpy(-size / curvature, &image, 1.0);
        let preconditioned = residual.component_div(jobs);
        let next = residual.dot(&preconditioned);
        direction = preconditioned + direction * (next / size);
        size = next;
    }
    Ok(solution)
}
