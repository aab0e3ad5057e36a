//! Linear algebra that nalgebra lacks.

use nalgebra::{DMatrix, DVector};

use crate::error::Result;

const MOST_ROUNDS: usize = 100;

pub struct Solved {
    pub solution: DMatrix<f64>,
    pub is_accurate: bool,
}

/// Solves `A X = right` by block generalised conjugate residuals, with one `product` of `A` and some columns in each round.
///
/// `A` need not be symmetric, and may be singular if the equations are consistent. `diagonal` is roughly its own, with 0 for
/// a row and column that are left out. `tolerance` is the share of each column of `right` that may remain.
pub fn solve_by_products(
    product: impl Fn(&DMatrix<f64>) -> Result<DMatrix<f64>>,
    diagonal: &DVector<f64>,
    right: &DMatrix<f64>,
    tolerance: f64,
) -> Result<Solved> {
    let scales = diagonal.map(|value| if value > 0.0 { 1.0 / value.sqrt() } else { 0.0 });
    let scaled = |mut columns: DMatrix<f64>| {
        columns.column_iter_mut().for_each(|mut column| column.component_mul_assign(&scales));
        columns
    };
    let mut residuals = scaled(right.clone());
    let goals: Vec<f64> = residuals.column_iter().map(|column| tolerance * column.norm()).collect();
    let open = |residuals: &DMatrix<f64>| -> Vec<usize> {
        (0..goals.len()).filter(|column| residuals.column(*column).norm() > goals[*column]).collect()
    };
    let mut solution = DMatrix::zeros(right.nrows(), right.ncols());
    // Directions, each with its image. The images are orthonormal.
    let mut basis: Vec<(DVector<f64>, DVector<f64>)> = Vec::new();
    for _ in 0..MOST_ROUNDS {
        let (directions, known) = (scaled(residuals.select_columns(&open(&residuals))), basis.len());
        if directions.ncols() == 0 {
            break;
        }
        let images = scaled(product(&directions)?);
        for (direction, image) in directions.column_iter().zip(images.column_iter()) {
            let (mut direction, mut image, size) = (direction.into_owned(), image.into_owned(), image.norm());
            for (earlier, its_image) in &basis {
                let overlap = its_image.dot(&image);
                direction.axpy(-overlap, earlier, 1.0);
                image.axpy(-overlap, its_image, 1.0);
            }
            let new_part = image.norm();
            if new_part > 1e-6 * size {
                let (direction, image) = (direction / new_part, image / new_part);
                let lengths = residuals.tr_mul(&image);
                solution.ger(1.0, &direction, &lengths, 1.0);
                residuals.ger(-1.0, &image, &lengths, 1.0);
                basis.push((direction, image));
            }
        }
        if basis.len() == known {
            break;
        }
    }
    Ok(Solved { solution, is_accurate: open(&residuals).is_empty() })
}

/// The nearest matrix that can be a covariance, in units of its own diagonal.
pub fn without_negative_part(matrix: DMatrix<f64>) -> DMatrix<f64> {
    let variances = matrix.diagonal().abs();
    positive_part(matrix, &variances)
}

/// The same in units of other `variances`. A difference of covariances needs that, as its own diagonal may be next to 0.
pub fn positive_part(matrix: DMatrix<f64>, variances: &DVector<f64>) -> DMatrix<f64> {
    let scales = variances.map(|variance| if variance > 0.0 { variance.sqrt() } else { 1.0 });
    let units = &scales * scales.transpose();
    let scaled = (&matrix + matrix.transpose()).component_div(&units) / 2.0;
    let is_usable = !scaled.is_empty() && scaled.iter().all(|entry| entry.is_finite());
    let Some(mut eigen) = is_usable.then(|| scaled.try_symmetric_eigen(f64::EPSILON, 100_000)).flatten() else {
        return matrix;
    };
    eigen.eigenvalues.apply(|value| *value = value.max(0.0));
    eigen.recompose().component_mul(&units)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_noise_has_no_positive_part_to_speak_of() {
        let noise = DMatrix::from_row_slice(3, 3, &[0.0, 1e-16, 2e-16, 1e-16, 1e-40, -1e-16, 2e-16, -1e-16, 1e-16]);
        assert!(positive_part(noise, &DVector::repeat(3, 1.0)).iter().all(|entry| entry.abs() < 1e-15));
    }

    #[test]
    fn singular_and_unsymmetric_equations_are_solved() {
        // Each row and column sums to 0.
        let ring = DMatrix::from_fn(30, 30, |row, column| match (column + 30 - row) % 30 {
            0 => 1.0,
            1 => -0.7,
            29 => -0.3,
            _ => 0.0,
        });
        let right = &ring * DMatrix::from_fn(30, 3, |row, column| ((row * column) as f64).sin());
        let solved = solve_by_products(|columns| Ok(&ring * columns), &ring.diagonal(), &right, 1e-9).unwrap();
        assert!(solved.is_accurate && (&ring * solved.solution - right).amax() < 1e-8);
    }
}
