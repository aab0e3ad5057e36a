use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::*;
use crate::error::Result;
use crate::math::objective::{Evaluation, Need, Objective, Scores};
use crate::progress::Progress;

/// A function of two parameters with its gradient, and no help with its curvature.
struct Surface(fn(f64, f64) -> [f64; 3]);

impl Objective for Surface {
    fn evaluate(&self, at: &[f64], _: Need) -> Result<Evaluation> {
        let [value, by_x, by_y] = self.0(at[0], at[1]);
        let identity = DMatrix::identity(2, 2);
        Ok(Evaluation {
            value,
            gradient: DVector::from_vec(vec![by_x, by_y]),
            information: identity,
            is_exact: false,
            scores: None,
        })
    }

    fn scores(&self, _: &[f64]) -> Result<Arc<Scores>> {
        Ok(Arc::new(Scores { by_unit: DMatrix::identity(2, 2), square_weights: vec![1.0; 2] }))
    }
}

const FREE: Variable = Variable {
    lower: f64::NEG_INFINITY,
    upper: f64::INFINITY,
    scale: 1.0,
    is_held: false,
    is_stationary_at_lower: false,
};
const BANANA: Surface = Surface(|x, y| {
    [-(1.0 - x).powi(2) - 100.0 * (y - x * x).powi(2), 2.0 * (1.0 - x) + 400.0 * x * (y - x * x), -200.0 * (y - x * x)]
});

fn maximum(surface: &Surface, variables: [Variable; 2], start: [f64; 2]) -> Solution {
    let progress = Progress::default();
    with_covariance(
        surface,
        &variables,
        maximise(surface, &variables, &start, None, TIGHT, &progress).unwrap(),
        &progress,
    )
    .unwrap()
}

#[test]
fn a_curved_valley_is_followed_to_its_top_and_its_hessian_inverted() {
    let found = maximum(&BANANA, [FREE; 2], [-1.2, 1.0]);
    assert!(found.converged && (found.at[0] - 1.0).abs() < 1e-3);
    assert!((found.covariance[(0, 0)] - 0.5).abs() < 0.01, "{}", found.covariance);
}

#[test]
fn a_maximum_on_a_bound_has_converged() {
    let found = maximum(&BANANA, [Variable { upper: 0.5, ..FREE }, FREE], [-1.2, 1.0]);
    assert!(found.converged && found.at[0] == 0.5 && (found.at[1] - 0.25).abs() < 1e-6);
    assert_eq!(found.identification, [Identification::AtBound, Identification::Free]);
}

#[test]
fn a_stationary_zero_is_left_only_if_it_is_not_the_maximum() {
    let spread = Variable { lower: 0.0, is_stationary_at_lower: true, ..FREE };
    let humped = Surface(|x, y| [x * x - x.powi(4) / 2.0 - y * y, 2.0 * x - 2.0 * x.powi(3), -2.0 * y]);
    assert!((maximum(&humped, [spread, FREE], [0.0, 1.0]).at[0] - 1.0).abs() < 1e-4);
    let falling = Surface(|x, y| [-x * x - x.powi(4) - y * y, -2.0 * x - 4.0 * x.powi(3), -2.0 * y]);
    assert_eq!(maximum(&falling, [spread, FREE], [0.7, 1.0]).identification[0], Identification::AtBound);
}

#[test]
fn a_supremum_at_infinity_has_not_converged() {
    let found = maximum(&Surface(|x, y| [-(-x).exp() - y * y, (-x).exp(), -2.0 * y]), [FREE; 2], [0.0, 1.0]);
    assert!(!found.converged);
    assert_eq!(found.identification, [Identification::Runaway, Identification::Free]);
}

#[test]
fn a_cancelled_search_stops() {
    let progress = Progress::default();
    progress.cancel();
    assert!(maximise(&BANANA, &[FREE; 2], &[0.0; 2], None, TIGHT, &progress).unwrap_err().is_cancelled());
}

#[test]
fn a_likelihood_that_is_level_only_by_the_lower_bound_ends_on_that_bound() {
    /// Its scores vanish with its slope, as those of a μ do.
    struct Plateau(Surface);
    impl Objective for Plateau {
        fn evaluate(&self, at: &[f64], need: Need) -> Result<Evaluation> {
            let here = self.0.evaluate(at, need)?;
            Ok(Evaluation {
                information: DMatrix::from_diagonal(&DVector::from_vec(vec![here.gradient[0].powi(2), 2.0])),
                ..here
            })
        }

        fn scores(&self, at: &[f64]) -> Result<Arc<Scores>> {
            self.0.scores(at)
        }
    }
    let (variables, progress) = ([Variable { lower: 0.01, upper: 1.0, scale: 0.2, ..FREE }, FREE], Progress::default());
    let solved = |surface: Surface| {
        let plateau = Plateau(surface);
        with_covariance(
            &plateau,
            &variables,
            maximise(&plateau, &variables, &[0.03, 1.0], None, TIGHT, &progress).unwrap(),
            &progress,
        )
        .unwrap()
    };
    let found =
        solved(Surface(|x, y| [-50.0 * (-1.0 / x).exp() - y * y, -50.0 * (-1.0 / x).exp() / (x * x), -2.0 * y]));
    assert!(found.converged && found.at[0] == 0.01 && found.identification[0] == Identification::AtBound);
    assert_eq!(solved(Surface(|_, y| [-y * y, 0.0, -2.0 * y])).identification[0], Identification::Flat);
}
