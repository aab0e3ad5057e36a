//! Finds the constants that fit best, by Newton's method in a trust region.
//!
//! Each step is solved by Steihaug's conjugate gradients (Nocedal and Wright, *Numerical Optimization*, 7.1), so no matrix
//! over the constants is ever formed.

use std::collections::VecDeque;

use nalgebra::DVector;

use super::likelihood::{ConstantsLikelihood, Counts, OfConstants};
use crate::error::Result;
use crate::progress::Progress;

const MOST_STEPS: usize = 200;
const MOST_ROUNDS: usize = 500;
const MOST_SECANTS: usize = 30;
/// The most that a [`Goal`]'s share may leave.
const MOST_LEFT: f64 = 0.01;
/// A change of this much in utility leaves the Hessian about as it was.
pub const SLIGHT: f64 = 0.003;

#[derive(Clone, Copy)]
pub struct Goal {
    /// The gain that may be left.
    pub tolerance: f64,
    /// So may this share of what the first step promises, up to a point.
    pub share: f64,
    /// The search gives up if the top is clearly below this.
    pub floor: f64,
}

pub struct BestConstants<'a> {
    pub constants: DVector<f64>,
    pub point: Box<dyn ConstantsLikelihood + 'a>,
    pub is_maximum: bool,
}

/// The latest steps, each with the slope that was lost along it.
#[derive(Clone, Default)]
pub struct Secants(VecDeque<Secant>);

#[derive(Clone)]
struct Secant {
    moved: DVector<f64>,
    slope_lost: DVector<f64>,
    /// The Hessian times `moved`. It is kept while the Hessian hardly changes.
    image: Option<DVector<f64>>,
}

impl Secants {
    fn add(&mut self, moved: DVector<f64>, slope_lost: DVector<f64>) {
        if self.0.len() == MOST_SECANTS {
            self.0.pop_front();
        }
        self.0.push_back(Secant { moved, slope_lost, image: None });
    }

    pub fn forget_images(&mut self) {
        self.0.iter_mut().for_each(|secant| secant.image = None);
    }

    /// The point's Hessian product, with a BFGS update for each secant.
    fn hessian_product<'a>(
        &mut self,
        point: &'a dyn ConstantsLikelihood,
    ) -> impl Fn(&DVector<f64>) -> DVector<f64> + use<'a> {
        let corrected = |terms: &[(f64, DVector<f64>)], direction: &DVector<f64>, mut image: DVector<f64>| {
            terms.iter().for_each(|(weight, vector)| image.axpy(weight * vector.dot(direction), vector, 1.0));
            image
        };
        let mut terms = Vec::new();
        for Secant { moved, slope_lost, image } in &mut self.0 {
            let expected = corrected(&terms, moved, image.get_or_insert_with(|| point.hessian_product(moved)).clone());
            let (modelled, seen) = (moved.dot(&expected), moved.dot(slope_lost));
            if modelled > 0.0 && seen > 1e-3 * modelled {
                terms.extend([(-1.0 / modelled, expected), (1.0 / seen, slope_lost.clone())]);
            }
        }
        move |direction| corrected(&terms, direction, point.hessian_product(direction))
    }
}

/// Searches from `constants`, where `point` is.
pub fn maximise_constants<'a>(
    model: &'a dyn OfConstants,
    (mut constants, mut point): (DVector<f64>, Box<dyn ConstantsLikelihood + 'a>),
    (counts, secants): (&Counts, &mut Secants),
    Goal { mut tolerance, share, floor }: Goal,
    progress: &Progress,
) -> Result<BestConstants<'a>> {
    let least_metric =
        DVector::from_iterator(constants.len(), counts.by_constant.iter().flatten().map(|count| 0.1 * count));
    let mut radius = 0.4 * counts.weights.iter().sum::<f64>().sqrt();
    let mut is_maximum = false;
    for done in 0..MOST_STEPS {
        let here = point.tangent();
        if !here.value.is_finite() || !here.slopes.iter().all(|slope| slope.is_finite()) {
            break;
        }
        let (slopes, metric) = (without_shifts(here.slopes.clone(), counts), point.diagonal() + &least_metric);
        let step = steihaug_step(secants.hessian_product(&*point), slopes, &metric, (radius, tolerance), progress)?;
        if done == 0 {
            tolerance = tolerance.max((share * step.gain).min(MOST_LEFT));
        }
        is_maximum = step.gain <= tolerance;
        // A step that the region cut short says little of what is left to gain.
        let is_trusted = step.length < 0.99 * radius || done >= 10;
        if is_maximum || (is_trusted && here.value + 20.0 * step.gain < floor) {
            break;
        }
        let moved = &constants + &step.by;
        progress.count_pass();
        let trial = model.likelihood(&moved)?;
        let there = trial.tangent();
        // Near the top the rise is lost in rounding, and the slopes at both ends measure it instead.
        let is_lost = (there.value - here.value).abs() < 1e-11 * here.value.abs();
        let rise = if is_lost { 0.5 * (&here.slopes + &there.slopes).dot(&step.by) } else { there.value - here.value };
        radius = match rise / step.gain {
            ratio if ratio > 0.75 => radius.max(2.5 * step.length),
            ratio if ratio > 0.25 => radius,
            _ => 0.3 * step.length,
        };
        if step.by.amax() > SLIGHT {
            secants.forget_images();
        }
        if !point.is_hessian_exact() && rise > -step.gain {
            secants.add(step.by, &here.slopes - &there.slopes);
        }
        if rise > 0.0 {
            (constants, point) = (moved, trial);
        }
    }
    Ok(BestConstants { constants, point, is_maximum })
}

/// A common shift of a set of constants changes nothing, so rounding along it is taken out.
fn without_shifts(mut slopes: DVector<f64>, counts: &Counts) -> DVector<f64> {
    let mut start = 0;
    for set in &counts.by_constant {
        let mut of_set = slopes.rows_mut(start, set.len());
        of_set -= set * (of_set.sum() / set.sum());
        start += set.len();
    }
    slopes
}

struct Step {
    by: DVector<f64>,
    /// In the metric.
    length: f64,
    /// What the quadratic model promises.
    gain: f64,
}

fn steihaug_step(
    hessian_product: impl Fn(&DVector<f64>) -> DVector<f64>,
    mut residual: DVector<f64>,
    metric: &DVector<f64>,
    (radius, tolerance): (f64, f64),
    progress: &Progress,
) -> Result<Step> {
    let inner = |a: &DVector<f64>, b: &DVector<f64>| a.component_mul(metric).dot(b);
    let (mut by, mut gain, mut direction) = (DVector::zeros(residual.len()), 0.0, residual.component_div(metric));
    let mut size = residual.dot(&direction);
    // Far from the top a rough step is as good as an exact one.
    let goal = (size * (1e-3 * size).clamp(1e-8, 1e-2)).max(1e-3 * tolerance);
    for _ in 0..MOST_ROUNDS {
        progress.check()?;
        if size <= goal || size.is_nan() {
            break;
        }
        let image = hessian_product(&direction);
        let (curvature, along, square) = (direction.dot(&image), inner(&by, &direction), inner(&direction, &direction));
        let to_the_edge = ((along * along + square * (radius * radius - inner(&by, &by))).sqrt() - along) / square;
        let is_inside = curvature * to_the_edge > size;
        let length = if is_inside { size / curvature } else { to_the_edge };
        by.axpy(length, &direction, 1.0);
        gain += length * (size - 0.5 * length * curvature);
        if !is_inside {
            break;
        }
        residual.axpy(-length, &image, 1.0);
        let preconditioned = residual.component_div(metric);
        let next = residual.dot(&preconditioned);
        direction = preconditioned + direction * (next / size);
        size = next;
    }
    Ok(Step { length: inner(&by, &by).sqrt(), by, gain })
}
