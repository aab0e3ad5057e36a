//! What an optimiser needs to know of a log-likelihood.

use nalgebra::{DMatrix, DVector};

use crate::error::Result;

pub trait Objective: Sync {
    fn evaluate(&self, at: &[f64], need: Need) -> Result<Evaluation>;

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
    /// The scores' outer product with squared survey weights: the middle of the sandwich.
    pub score_spread: DMatrix<f64>,
}

impl Evaluation {
    pub fn zeros(parameters: usize, need: Need) -> Self {
        let side = if need == Need::Curvature { parameters } else { 0 };
        Self {
            value: 0.0,
            gradient: DVector::zeros(parameters),
            information: DMatrix::zeros(side, side),
            is_exact: false,
            score_spread: DMatrix::zeros(side, side),
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.value += other.value;
        self.gradient += &other.gradient;
        self.information += &other.information;
        self.score_spread += &other.score_spread;
    }

    /// Copies the lower triangles, which [`add_outer`] fills, to the upper ones.
    pub fn mirror(&mut self) {
        self.information.fill_upper_triangle_with_lower_triangle();
        self.score_spread.fill_upper_triangle_with_lower_triangle();
    }

    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && self.gradient.iter().chain(&self.information).all(|value| value.is_finite())
    }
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
