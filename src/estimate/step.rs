//! The best step under a quadratic model, within a box.

use nalgebra::{DMatrix, DVector};

/// Maximises `g'd − d'Bd/2` over `lower ≤ d ≤ upper`, a box that holds 0, by the primal active-set method
/// (Nocedal and Wright, *Numerical Optimization*, 16.5).
pub fn box_constrained_step(
    gradient: &DVector<f64>,
    curvature: &DMatrix<f64>,
    lower: &[f64],
    upper: &[f64],
) -> DVector<f64> {
    let count = gradient.len();
    let mut step = DVector::zeros(count);
    let presses_on =
        |i: usize, at: f64, slope: f64| (at <= lower[i] && slope <= 0.0) || (at >= upper[i] && slope >= 0.0);
    let mut is_pinned: Vec<bool> = (0..count).map(|i| presses_on(i, 0.0, gradient[i])).collect();
    for _ in 0..4 * count + 10 {
        let free: Vec<usize> = (0..count).filter(|i| !is_pinned[*i]).collect();
        let slope = gradient - curvature * &step;
        let direction = solve(curvature.select_rows(&free).select_columns(&free), &slope.select_rows(&free));
        let wall = |i: usize, heading: f64| if heading > 0.0 { upper[i] } else { lower[i] };
        let rooms = free.iter().zip(&direction).filter(|(_, heading)| **heading != 0.0);
        let blocking = rooms
            .map(|(&i, &heading)| (i, heading, (wall(i, heading) - step[i]) / heading))
            .min_by(|a, b| a.2.total_cmp(&b.2));
        let blocking = blocking.filter(|(_, _, room)| *room < 1.0);
        let length = blocking.map_or(1.0, |(_, _, room)| room);
        free.iter().zip(&direction).for_each(|(i, heading)| step[*i] += length * heading);
        if let Some((i, heading, _)) = blocking {
            (step[i], is_pinned[i]) = (wall(i, heading), true);
            continue;
        }
        let slope = gradient - curvature * &step;
        let releasable = (0..count).filter(|i| is_pinned[*i] && !presses_on(*i, step[*i], slope[*i]));
        match releasable.max_by(|a, b| slope[*a].abs().total_cmp(&slope[*b].abs())) {
            Some(i) => is_pinned[i] = false,
            None => break,
        }
    }
    step
}

/// Solves with the least ridge that makes the matrix positive definite.
fn solve(matrix: DMatrix<f64>, right: &DVector<f64>) -> DVector<f64> {
    let largest = matrix.diagonal().iter().fold(f64::MIN_POSITIVE, |largest, value| value.max(largest));
    let ridged = |ridge: f64| {
        let mut ridged = matrix.clone();
        ridged.set_diagonal(&matrix.diagonal().map(|value| value + ridge * largest));
        Some(ridged.cholesky()?.solve(right)).filter(|solution| solution.iter().all(|value| value.is_finite()))
    };
    [1e-13, 1e-10, 1e-7, 1e-4, 1e-1, 1e2].into_iter().find_map(ridged).unwrap_or_else(|| right.map(f64::signum))
}
