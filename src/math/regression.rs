//! Ordinary and two-stage least squares.

use nalgebra::{DMatrix, DVector};

/// A column that earlier ones explain but for this share of its spread adds nothing.
const DEPENDENT: f64 = 1e-6;

pub struct Regression {
    pub coefficients: DVector<f64>,
    pub residuals: DVector<f64>,
    /// What the responses are multiplied by to give the coefficients, with a column for each observation.
    pub weights: DMatrix<f64>,
    pub leverages: DVector<f64>,
}

impl Regression {
    /// `instruments` include the regressors that are their own. Each matrix has independent columns, and more rows.
    ///
    /// `None` if the instruments cannot tell the regressors apart.
    pub fn of(response: &DVector<f64>, regressors: &DMatrix<f64>, instruments: Option<&DMatrix<f64>>) -> Option<Self> {
        let projected = instruments.map_or_else(
            || regressors.clone(),
            |instruments| {
                let basis = instruments.clone().qr().q();
                &basis * basis.tr_mul(regressors)
            },
        );
        if first_dependent(&projected).is_some() {
            return None;
        }
        let (basis, triangle) = projected.qr().unpack();
        let weights = triangle.solve_upper_triangular(&basis.transpose())?;
        let coefficients = &weights * response;
        let leverages = DVector::from_iterator(basis.nrows(), basis.row_iter().map(|row| row.norm_squared()));
        Some(Self { residuals: response - regressors * &coefficients, coefficients, weights, leverages })
    }

    pub fn degrees(&self) -> usize {
        self.residuals.len() - self.coefficients.len()
    }

    /// For residuals that all have one variance.
    pub fn classical_covariance(&self) -> DMatrix<f64> {
        &self.weights * self.weights.transpose() * (self.residuals.norm_squared() / self.degrees() as f64)
    }
}

/// The first column that is a combination of those before it. The first of all is the intercept.
pub fn first_dependent(columns: &DMatrix<f64>) -> Option<usize> {
    let mut basis: Vec<DVector<f64>> = Vec::new();
    for (index, column) in columns.column_iter().enumerate() {
        let spread = if index == 0 { column.norm() } else { column.add_scalar(-column.mean()).norm() };
        let mut rest = column.into_owned();
        for earlier in basis.iter().chain(&basis) {
            rest.axpy(-earlier.dot(&rest), earlier, 1.0);
        }
        if rest.norm() <= (DEPENDENT * spread).max(1e-12 * column.norm()) {
            return Some(index);
        }
        basis.push(rest.normalize());
    }
    None
}

/// An intercept, and then each of `columns`.
pub fn with_intercept<'a>(rows: usize, columns: impl IntoIterator<Item = &'a DVector<f64>>) -> DMatrix<f64> {
    let all: Vec<DVector<f64>> =
        std::iter::once(DVector::repeat(rows, 1.0)).chain(columns.into_iter().cloned()).collect();
    DMatrix::from_columns(&all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_regressor_has_its_textbook_slopes() {
        let [y, x, z] = [[1.0, 3.0, 2.0, 7.0, 6.0], [0.0, 1.0, 2.0, 4.0, 3.0], [1.0, 1.0, 2.0, 5.0, 2.0]]
            .map(|values| DVector::from_row_slice(&values));
        let covariance = |a: &DVector<f64>, b: &DVector<f64>| a.add_scalar(-a.mean()).dot(b);
        let (regressors, instruments) = (with_intercept(5, [&x]), with_intercept(5, [&z]));
        let ordinary = Regression::of(&y, &regressors, None).unwrap();
        assert!((ordinary.coefficients[1] - covariance(&x, &y) / covariance(&x, &x)).abs() < 1e-12);
        assert!(
            (ordinary.classical_covariance()[(1, 1)] - ordinary.residuals.norm_squared() / 3.0 / 10.0).abs() < 1e-12
        );
        let two_stage = Regression::of(&y, &regressors, Some(&instruments)).unwrap();
        assert!((two_stage.coefficients[1] - covariance(&z, &y) / covariance(&z, &x)).abs() < 1e-12);
        assert_eq!(first_dependent(&with_intercept(5, [&x, &z, &(&x * 2.0 - &z).add_scalar(9.0)])), Some(3));
    }
}
