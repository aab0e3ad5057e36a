//! The joint choice of home and workplace: `v_ij = home_i + work_j + β·x_ij`, with the constants concentrated out.
//!
//! Matrices have a row for each home and a column for each workplace.

mod concentrated;
mod cross_nested;
mod gravity;
mod mixed;

pub use concentrated::Concentrated;
pub use gravity::Gravity;
pub use mixed::Tastes;
use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::Role;
use crate::math::vector::{LN_ZERO, add_scaled, dot, exp, vectorised};

pub struct FlowModel {
    /// The zone of each row, and of each column.
    pub homes: Vec<usize>,
    pub workplaces: Vec<usize>,
    pub flows: DMatrix<f64>,
    pub terms: Vec<(String, DMatrix<f64>)>,
    /// `LN_ZERO` for a pair that cannot be chosen, where there is any such, and 0 for the rest.
    pub barred: Option<DMatrix<f64>>,
    pub kind: FlowKind,
}

pub enum FlowKind {
    Mnl,
    CrossNested,
    Mixed(Tastes),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Constants {
    pub homes: Vec<f64>,
    pub workplaces: Vec<f64>,
}

/// The log-likelihood at given utilities.
struct Pass {
    value: f64,
    /// Its derivative for each pair's utility.
    residuals: DMatrix<f64>,
    /// Its derivative for each of the kind's own parameters.
    own_gradient: Vec<f64>,
}

impl FlowModel {
    pub fn parameters(&self) -> Vec<(String, Role)> {
        let own: &[(&str, Role)] = match self.kind {
            FlowKind::Mnl => &[],
            FlowKind::CrossNested => &[("mu.home", Role::Mu), ("mu.work", Role::Mu), ("alpha", Role::Alpha)],
            FlowKind::Mixed(_) => &[("sd.home", Role::Spread), ("sd.work", Role::Spread)],
        };
        let terms = self.terms.iter().map(|(name, _)| (name.clone(), Role::Coefficient));
        terms.chain(own.iter().map(|(name, role)| ((*name).to_owned(), *role))).collect()
    }

    pub fn workers(&self) -> f64 {
        self.flows.sum()
    }

    pub fn null_log_likelihood(&self) -> f64 {
        let pairs = self
            .barred
            .as_ref()
            .map_or(self.flows.len(), |barred| barred.iter().filter(|value| **value > LN_ZERO).count());
        -self.workers() * (pairs as f64).ln()
    }

    /// `β·x`, without the constants.
    fn friction(&self, values: &[f64]) -> DMatrix<f64> {
        let mut friction =
            self.barred.clone().unwrap_or_else(|| DMatrix::zeros(self.flows.nrows(), self.flows.ncols()));
        for ((_, term), coefficient) in self.terms.iter().zip(values) {
            add_scaled(friction.as_mut_slice(), *coefficient, term.as_slice());
        }
        friction
    }

    pub fn utilities(&self, values: &[f64], constants: &Constants) -> DMatrix<f64> {
        with_constants(self.friction(values), &constants.homes, &constants.workplaces)
    }

    /// The logarithm of each pair's probability.
    pub fn ln_shares(&self, values: &[f64], utilities: &DMatrix<f64>) -> DMatrix<f64> {
        let own = &values[self.terms.len()..];
        match &self.kind {
            FlowKind::Mnl => {
                let top = utilities.max();
                utilities.add_scalar(-top - exponentials(utilities, top).sum().ln())
            }
            FlowKind::CrossNested => cross_nested::ln_shares(utilities, own),
            FlowKind::Mixed(tastes) => tastes.ln_shares(utilities, own),
        }
    }

    /// The expected number of workers on each pair.
    pub fn predicted(&self, values: &[f64], utilities: &DMatrix<f64>) -> DMatrix<f64> {
        exponentials(&self.ln_shares(values, utilities), 0.0) * self.workers()
    }
}

fn with_constants(mut utilities: DMatrix<f64>, homes: &[f64], workplaces: &[f64]) -> DMatrix<f64> {
    for (column, workplace) in utilities.as_mut_slice().chunks_exact_mut(homes.len()).zip(workplaces) {
        column.iter_mut().zip(homes).for_each(|(utility, home)| *utility += home + workplace);
    }
    utilities
}

vectorised! {
    fn exponentiate<FMA>(values: &mut [f64], top: f64) {
        for value in values {
            *value = exp::<FMA>(*value - top);
        }
    }
}

/// `exp(values − top)`.
fn exponentials(values: &DMatrix<f64>, top: f64) -> DMatrix<f64> {
    let mut result = values.clone();
    exponentiate(result.as_mut_slice(), top);
    result
}

/// The totals by home, and by workplace.
pub fn margins(matrix: &DMatrix<f64>) -> (DVector<f64>, DVector<f64>) {
    let ones = |length: usize| DVector::repeat(length, 1.0);
    (sums_by_home(matrix, &ones(matrix.ncols())), sums_by_workplace(matrix, &ones(matrix.nrows())))
}

/// `matrix · weights`.
fn sums_by_home(matrix: &DMatrix<f64>, weights: &DVector<f64>) -> DVector<f64> {
    let mut sums = DVector::zeros(matrix.nrows());
    columns(matrix).zip(weights).for_each(|(column, weight)| add_scaled(sums.as_mut_slice(), *weight, column));
    sums
}

/// `matrix' · weights`.
fn sums_by_workplace(matrix: &DMatrix<f64>, weights: &DVector<f64>) -> DVector<f64> {
    DVector::from_iterator(matrix.ncols(), columns(matrix).map(|column| dot(column, weights.as_slice())))
}

fn columns(matrix: &DMatrix<f64>) -> impl Iterator<Item = &[f64]> {
    matrix.as_slice().chunks_exact(matrix.nrows().max(1))
}
