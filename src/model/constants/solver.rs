//! Finds the constants that fit best, by Newton's method in a trust region.
//!
//! Each step is solved by Steihaug's conjugate gradients (Nocedal and Wright, *Numerical Optimization*, 7.1), so no matrix
//! over the constants is ever formed. A vector of constants holds the homes', then the workplaces'.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

use crate::error::Result;
use crate::model::flow::{ObservedPairs, joined};
use crate::progress::Progress;

const MOST_STEPS: usize = 200;
const MOST_ROUNDS: usize = 500;
const MOST_SECANTS: usize = 30;

pub struct Tangent {
    pub value: f64,
    /// Of the pairs that have workers.
    pub ln_shares: Vec<f64>,
    /// The derivative for each constant.
    pub slopes: DVector<f64>,
}

/// A model's likelihood around one value of its parameters and constants.
pub trait ConstantsLikelihood {
    /// Whether [`Self::hessian_product`] is exact. If not, BFGS corrects it.
    const IS_EXACT: bool;

    fn tangent(&self) -> &Tangent;
    /// Minus the Hessian over the constants, times a direction.
    fn hessian_product(&self, direction: &DVector<f64>) -> DVector<f64>;
    /// A positive stand-in for that matrix's diagonal.
    fn diagonal(&self) -> DVector<f64>;
    /// The derivative for each pair's utility, and for each of the kind's own parameters.
    fn gradient(&self) -> (DMatrix<f64>, Vec<f64>);
}

#[derive(Clone, Copy)]
pub struct Goal {
    /// The gain that may be left.
    pub tolerance: f64,
    /// The search gives up if the top is clearly below this.
    pub floor: f64,
}

pub struct BestConstants<P> {
    pub constants: DVector<f64>,
    pub point: P,
    pub is_maximum: bool,
}

/// The latest steps, each with the slope that was lost along it.
#[derive(Clone, Default)]
pub struct Secants(VecDeque<[DVector<f64>; 2]>);

impl Secants {
    fn add(&mut self, moved: DVector<f64>, slope_lost: DVector<f64>) {
        if self.0.len() == MOST_SECANTS {
            self.0.pop_front();
        }
        self.0.push_back([moved, slope_lost]);
    }

    /// The point's Hessian product, with a BFGS update for each secant.
    fn hessian_product(&self, point: &impl ConstantsLikelihood) -> impl Fn(&DVector<f64>) -> DVector<f64> {
        let corrected = |terms: &[(f64, DVector<f64>)], direction: &DVector<f64>| {
            let mut image = point.hessian_product(direction);
            terms.iter().for_each(|(weight, vector)| image.axpy(weight * vector.dot(direction), vector, 1.0));
            image
        };
        let mut terms = Vec::new();
        for [moved, slope_lost] in &self.0 {
            let expected = corrected(&terms, moved);
            let (modelled, seen) = (moved.dot(&expected), moved.dot(slope_lost));
            if modelled > 0.0 && seen > 1e-3 * modelled {
                terms.extend([(-1.0 / modelled, expected), (1.0 / seen, slope_lost.clone())]);
            }
        }
        move |direction| corrected(&terms, direction)
    }
}

/// Searches from `constants`, where `point` is.
pub fn maximise_constants<P: ConstantsLikelihood>(
    point_at: impl Fn(&DVector<f64>) -> P,
    (mut constants, mut point): (DVector<f64>, P),
    (observed, secants): (&ObservedPairs, &mut Secants),
    Goal { tolerance, floor }: Goal,
    progress: &Progress,
) -> Result<BestConstants<P>> {
    let totals = observed.totals(&observed.flows);
    let (mut radius, least_metric) = (0.4 * observed.workers.sqrt(), joined(totals.clone()) * 0.1);
    let mut is_maximum = false;
    for done in 0..MOST_STEPS {
        let here = point.tangent();
        if !here.value.is_finite() || !here.slopes.iter().all(|slope| slope.is_finite()) {
            break;
        }
        let (slopes, metric) =
            (without_shifts(observed.parted(&here.slopes), &totals), point.diagonal() + &least_metric);
        let step = steihaug_step(secants.hessian_product(&point), slopes, &metric, (radius, tolerance), progress)?;
        is_maximum = step.gain <= tolerance;
        // A step that the region cut short says little of what is left to gain.
        let is_trusted = step.length < 0.99 * radius || done >= 10;
        if is_maximum || (is_trusted && here.value + 20.0 * step.gain < floor) {
            break;
        }
        let moved = &constants + &step.by;
        let trial = point_at(&moved);
        let there = trial.tangent();
        // Near the top the rise is lost in rounding, and the slopes at both ends measure it instead.
        let is_lost = (there.value - here.value).abs() < 1e-11 * here.value.abs();
        let rise = if is_lost { 0.5 * (&here.slopes + &there.slopes).dot(&step.by) } else { there.value - here.value };
        radius = match rise / step.gain {
            ratio if ratio > 0.75 => radius.max(2.5 * step.length),
            ratio if ratio > 0.25 => radius,
            _ => 0.3 * step.length,
        };
        if !P::IS_EXACT && rise > -step.gain {
            secants.add(step.by, &here.slopes - &there.slopes);
        }
        if rise > 0.0 {
            (constants, point) = (moved, trial);
        }
    }
    Ok(BestConstants { constants, point, is_maximum })
}

/// A common shift of one end's constants changes nothing, so rounding along it is taken out.
fn without_shifts(slopes: [&[f64]; 2], totals: &[DVector<f64>; 2]) -> DVector<f64> {
    joined([0, 1].map(|end| {
        DVector::from_column_slice(slopes[end]) - &totals[end] * (slopes[end].iter().sum::<f64>() / totals[end].sum())
    }))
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
