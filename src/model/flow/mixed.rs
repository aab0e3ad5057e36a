//! `flow-mixed`: each worker has a normal taste for every home and every workplace, integrated out by simulation.
//!
//! With `u = exp(sd_home θ)` and `w = exp(sd_work ϑ)`, a draw's denominator is `u' Y w`, so everything is matrix products.

use nalgebra::{DMatrix, DVector};

use super::{Pass, exponentials};
use crate::math::draws::normal_draws;

/// Standard normal draws, a row for each zone and a column for each draw.
pub struct Tastes {
    homes: DMatrix<f64>,
    workplaces: DMatrix<f64>,
}

struct Simulated {
    top: f64,
    y: DMatrix<f64>,
    /// `u` over the draw's denominator and the number of draws.
    homes: DMatrix<f64>,
    workplaces: DMatrix<f64>,
    /// `Y w`.
    reach: DMatrix<f64>,
    /// `P / y`.
    lift: DMatrix<f64>,
}

impl Tastes {
    pub fn new(homes: usize, workplaces: usize, draws: usize, seed: u32) -> Self {
        let points = normal_draws(draws, homes + workplaces, seed);
        Self {
            homes: DMatrix::from_fn(homes, draws, |home, draw| points[draw][home]),
            workplaces: DMatrix::from_fn(workplaces, draws, |work, draw| points[draw][homes + work]),
        }
    }

    /// `own` is `sd_home` and `sd_work`.
    fn simulate(&self, utilities: &DMatrix<f64>, own: &[f64]) -> Simulated {
        let top = utilities.max();
        let (y, workplaces) = (exponentials(utilities, top), exponentials(&(&self.workplaces * own[1]), 0.0));
        let (mut homes, reach) = (exponentials(&(&self.homes * own[0]), 0.0), product(&y, &workplaces));
        for (mut tastes, reach) in homes.column_iter_mut().zip(reach.column_iter()) {
            tastes /= tastes.dot(&reach) * self.homes.ncols() as f64;
        }
        Simulated { top, lift: product(&homes, &workplaces.transpose()), y, homes, workplaces, reach }
    }

    pub(super) fn ln_shares(&self, utilities: &DMatrix<f64>, own: &[f64]) -> DMatrix<f64> {
        let simulated = self.simulate(utilities, own);
        utilities.zip_map(&simulated.lift, |utility, lift| utility - simulated.top + lift.ln())
    }

    /// The gradient for the two spreads costs half as much again, so it is left at zero unless `with_own`.
    pub(super) fn pass(&self, flows: &DMatrix<f64>, utilities: &DMatrix<f64>, own: &[f64], with_own: bool) -> Pass {
        let Simulated { top, y, homes, workplaces, reach, lift } = self.simulate(utilities, own);
        let cells = flows.iter().zip(utilities).zip(&lift).filter(|((flow, _), _)| **flow > 0.0);
        let value = cells.map(|((flow, utility), lift)| flow * (utility - top + lift.ln())).sum();
        let evidence = flows.component_div(&lift);
        // The workers that each draw accounts for, by home.
        let credited = product(&evidence, &workplaces).component_mul(&homes);
        let draw_weights: DVector<f64> = credited.row_sum_tr() * self.homes.ncols() as f64;
        let mut weighted = homes.clone();
        weighted.column_iter_mut().zip(&draw_weights).for_each(|(mut tastes, weight)| tastes *= *weight);
        let residuals = flows - product(&weighted, &workplaces.transpose()).component_mul(&y);
        let mut own_gradient = vec![0.0; 2];
        if with_own {
            own_gradient[0] = (credited - weighted.component_mul(&reach)).dot(&self.homes);
            let by_workplace = product(&evidence.transpose(), &homes) - product(&y.transpose(), &weighted);
            own_gradient[1] = by_workplace.component_mul(&workplaces).dot(&self.workplaces);
        }
        Pass { value, residuals, own_gradient }
    }
}

/// On all cores, in blocks of columns that do not depend on their number.
fn product(left: &DMatrix<f64>, right: &DMatrix<f64>) -> DMatrix<f64> {
    use rayon::prelude::*;
    const BLOCK: usize = 128;
    let mut result = DMatrix::zeros(left.nrows(), right.ncols());
    result.as_mut_slice().par_chunks_mut(BLOCK * left.nrows()).enumerate().for_each(|(block, values)| {
        let columns = values.len() / left.nrows();
        nalgebra::DMatrixViewMut::from_slice(values, left.nrows(), columns).gemm(
            1.0,
            left,
            &right.columns(block * BLOCK, columns),
            0.0,
        );
    });
    result
}
