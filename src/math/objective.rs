//! What an optimiser needs to know of a log-likelihood.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use crate::error::Result;

pub trait Objective: Sync {
    fn evaluate(&self, at: &[f64], need: Need) -> Result<Evaluation>;

    fn scores(&self, at: &[f64]) -> Result<Arc<Scores>>;

    /// The evaluation with its curvature, and beside it minus the exact Hessian, where that is quicker than differences.
    fn with_hessian(&self, _at: &[f64]) -> Result<Option<(Evaluation, DMatrix<f64>)>> {
        Ok(None)
    }

    /// For a caller with no use for a point below `floor`. There, the value may be rough and the rest left out.
    fn evaluate_above(&self, at: &[f64], need: Need, _floor: f64) -> Result<Evaluation> {
        self.evaluate(at, need)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Need {
    Value,
    Gradient,
    Curvature,
}

/// Parts that were not asked for are empty or zero.
#[derive(Clone, Debug)]
pub struct Evaluation {
    pub value: f64,
    pub gradient: DVector<f64>,
    /// Minus the Hessian if `is_exact`. Otherwise a stand-in that is never negative: the scores' outer product.
    pub information: DMatrix<f64>,
    pub is_exact: bool,
    /// Only where working out the curvature has given them anyway.
    pub scores: Option<Arc<Scores>>,
}

impl Evaluation {
    pub fn zeros(parameters: usize, need: Need) -> Self {
        let side = if need == Need::Curvature { parameters } else { 0 };
        Self {
            value: 0.0,
            gradient: DVector::zeros(parameters),
            information: DMatrix::zeros(side, side),
            is_exact: false,
            scores: None,
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.value += other.value;
        self.gradient += &other.gradient;
        self.information += &other.information;
    }

    /// Copies the lower triangle, which [`add_outer`] fills, to the upper one.
    pub fn mirror(&mut self) {
        self.information.fill_upper_triangle_with_lower_triangle();
    }

    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && self.gradient.iter().chain(&self.information).all(|value| value.is_finite())
    }
}

/// The gradient of each independent unit's log-likelihood. Units that are alike share a column.
#[derive(Clone, Debug)]
pub struct Scores {
    /// A row for each parameter.
    pub by_unit: DMatrix<f64>,
    /// For each column, the sum of its units' squared weights: their number, if there are no weights.
    pub square_weights: Vec<f64>,
}

impl Scores {
    /// The middle of the sandwich.
    pub fn outer_product(&self) -> DMatrix<f64> {
        weighted_outer_product(&self.by_unit, &self.square_weights)
    }
}

/// `Σ weight · v v'` over the columns `v`.
pub fn weighted_outer_product(columns: &DMatrix<f64>, weights: &[f64]) -> DMatrix<f64> {
    let side = columns.nrows();
    let mut product = DMatrix::zeros(side, side);
    for (column, weight) in columns.as_slice().chunks_exact(side.max(1)).zip(weights) {
        add_outer(&mut product, *weight, column);
    }
    product.fill_upper_triangle_with_lower_triangle();
    product
}

/// Adds `weight * v v'` to the lower triangle.
#[inline]
pub fn add_outer(matrix: &mut DMatrix<f64>, weight: f64, vector: &[f64]) {
    for (index, column) in matrix.as_mut_slice().chunks_exact_mut(vector.len().max(1)).enumerate() {
        let factor = weight * vector[index];
        for (cell, value) in column[index..].iter_mut().zip(&vector[index..]) {
            *cell += factor * value;
        }
    }
}
