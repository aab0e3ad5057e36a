//! Gauss's rule for a set of equally likely points: a few weighted ones that have the same mean of any smooth function.

use nalgebra::{DMatrix, DVector};

/// Each node with its weight. The rule is exact for polynomials under twice their number in degree (Golub and Welsch).
pub fn gauss_rule(points: &[f64], nodes: usize) -> Option<Vec<(f64, f64)>> {
    let points = DVector::from_column_slice(points);
    let (mut basis, mut jacobi) = (vec![DVector::repeat(points.len(), 1.0).normalize()], DMatrix::zeros(nodes, nodes));
    for degree in 0..nodes {
        let mut next = basis[degree].component_mul(&points);
        jacobi[(degree, degree)] = next.dot(&basis[degree]);
        // Twice, as rounding undoes the first time.
        for earlier in basis.iter().chain(&basis) {
            next.axpy(-next.dot(earlier), earlier, 1.0);
        }
        if degree + 1 < nodes {
            (jacobi[(degree + 1, degree)], jacobi[(degree, degree + 1)]) = (next.norm(), next.norm());
            basis.push(next.try_normalize(1e-9)?);
        }
    }
    let eigen = jacobi.try_symmetric_eigen(f64::EPSILON, 100_000)?;
    Some(eigen.eigenvalues.iter().zip(&eigen.eigenvectors.row(0)).map(|(node, first)| (*node, first * first)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_nodes_give_the_mean_of_a_thousand_draws() {
        let draws = crate::math::draws::normal_draws(1000, 1, 3).concat();
        let logistic = |x: f64| 1.0 / (1.0 + (1.0 - 1.2 * x).exp());
        let mean: f64 = gauss_rule(&draws, 24).unwrap().iter().map(|(node, weight)| weight * logistic(*node)).sum();
        assert!((mean - draws.iter().map(|draw| logistic(*draw)).sum::<f64>() / 1000.0).abs() < 1e-13);
        assert!(gauss_rule(&[1.0, 2.0, 2.0], 3).is_none());
    }
}
