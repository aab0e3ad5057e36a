//! Loops over a matrix with a row for each home and a column for each workplace.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::math::vector::{LANES, LN_ZERO, add_scaled, dot, exp, vectorised, weighted_dot};

/// One end of a commute.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum End {
    #[default]
    Home,
    Work,
}

impl End {
    pub const BOTH: [Self; 2] = [Self::Home, Self::Work];

    /// As parameters' names have it.
    pub fn name(self) -> &'static str {
        self.ordered(["home", "work"])[0]
    }

    pub fn other(self) -> Self {
        if self == Self::Home { Self::Work } else { Self::Home }
    }

    /// Turns the homes' and the workplaces' into this end's and the other's, and back.
    pub fn ordered<T>(self, [first, second]: [T; 2]) -> [T; 2] {
        if self == Self::Home { [first, second] } else { [second, first] }
    }

    /// For each zone at this end, the sum of its pairs, with a weight for each zone at the other.
    pub(super) fn sums(self, matrix: &DMatrix<f64>, weights: &DVector<f64>) -> DVector<f64> {
        if self == Self::Work {
            return DVector::from_iterator(
                matrix.ncols(),
                columns(matrix).map(|column| dot(column, weights.as_slice())),
            );
        }
        let mut sums = DVector::zeros(matrix.nrows());
        columns(matrix).zip(weights).for_each(|(column, weight)| add_scaled(sums.as_mut_slice(), *weight, column));
        sums
    }

    /// The same for the squares of the pairs.
    pub(super) fn sums_of_squares(self, matrix: &DMatrix<f64>, weights: &DVector<f64>) -> DVector<f64> {
        if self == Self::Work {
            let sums = columns(matrix).map(|column| weighted_dot(weights.as_slice(), column, column));
            return DVector::from_iterator(matrix.ncols(), sums);
        }
        let mut sums = vec![0.0; matrix.nrows()];
        for (column, weight) in columns(matrix).zip(weights) {
            sums.iter_mut().zip(column).for_each(|(sum, value)| *sum += weight * value * value);
        }
        DVector::from_vec(sums)
    }

    pub fn totals(self, matrix: &DMatrix<f64>) -> DVector<f64> {
        self.sums(matrix, &DVector::repeat(if self == Self::Home { matrix.ncols() } else { matrix.nrows() }, 1.0))
    }

    /// For each zone at this end, its largest pair, with an addend for each zone at the other.
    pub(super) fn tops(self, matrix: &DMatrix<f64>, addends: &[f64]) -> DVector<f64> {
        if self == Self::Work {
            return DVector::from_iterator(matrix.ncols(), columns(matrix).map(|column| largest_sum(column, addends)));
        }
        let mut tops = DVector::repeat(matrix.nrows(), LN_ZERO);
        columns(matrix).zip(addends).for_each(|(column, addend)| raise(tops.as_mut_slice(), column, *addend));
        tops
    }
}

vectorised! {
    fn raise<_FMA>(tops: &mut [f64], values: &[f64], addend: f64) {
        for (top, value) in tops.iter_mut().zip(values) {
            *top = if value + addend > *top { value + addend } else { *top };
        }
    }
}

fn largest_sum(values: &[f64], addends: &[f64]) -> f64 {
    let mut tops = [LN_ZERO; LANES];
    for (values, addends) in values.chunks(LANES).zip(addends.chunks(LANES)) {
        for ((top, value), addend) in tops.iter_mut().zip(values).zip(addends) {
            *top = if value + addend > *top { value + addend } else { *top };
        }
    }
    tops.into_iter().fold(LN_ZERO, f64::max)
}

pub(super) fn columns(matrix: &DMatrix<f64>) -> impl Iterator<Item = &[f64]> {
    matrix.as_slice().chunks_exact(matrix.nrows().max(1))
}

pub(super) fn columns_mut(matrix: &mut DMatrix<f64>) -> impl Iterator<Item = &mut [f64]> {
    let rows = matrix.nrows().max(1);
    matrix.as_mut_slice().chunks_exact_mut(rows)
}

pub(super) fn with_constants(mut utilities: DMatrix<f64>, homes: &[f64], workplaces: &[f64]) -> DMatrix<f64> {
    for (column, workplace) in columns_mut(&mut utilities).zip(workplaces) {
        column.iter_mut().zip(homes).for_each(|(utility, home)| *utility += home + workplace);
    }
    utilities
}

/// Each pair times its home's factor and its workplace's.
pub(super) fn with_factors(mut matrix: DMatrix<f64>, homes: &[f64], workplaces: &[f64]) -> DMatrix<f64> {
    for (column, workplace) in columns_mut(&mut matrix).zip(workplaces) {
        column.iter_mut().zip(homes).for_each(|(value, home)| *value *= home * workplace);
    }
    matrix
}

vectorised! {
    fn exponentiate<FMA>(out: &mut [f64], values: &[f64], homes: &[f64], workplace: f64, scale: f64) {
        for ((out, value), home) in out.iter_mut().zip(values).zip(homes) {
            *out = exp::<FMA>((value + (home + workplace)) * scale);
        }
    }
}

/// `exp(scale · (value + home + workplace))` for each pair.
pub(super) fn exponentials(values: &DMatrix<f64>, homes: &[f64], workplaces: &[f64], scale: f64) -> DMatrix<f64> {
    let mut result = DMatrix::zeros(values.nrows(), values.ncols());
    for ((out, values), workplace) in columns_mut(&mut result).zip(columns(values)).zip(workplaces) {
        exponentiate(out, values, homes, *workplace, scale);
    }
    result
}
