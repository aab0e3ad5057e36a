//! Constants that make a model's demand equal given totals, and how they follow the parameters.

use std::cell::OnceCell;

use nalgebra::{DMatrix, DVector};

use crate::analysis::effects::demand::{demand, demand_slopes};
use crate::error::{Result, bail};
use crate::math::linear::solve_by_products;
use crate::math::vector::LN_ZERO;
use crate::messages::Fault;
use crate::model::{Model, Sample};
use crate::progress::Progress;

/// The largest relative error that is left in a total.
const TOLERANCE: f64 = 1e-8;
/// Newton's method takes over within this.
const NEWTON_RANGE: f64 = 0.3;
const MOST_ROUNDS: usize = 5000;

/// A fitted model, for values of the parameters at or near the estimates.
///
/// If it has constants, they follow the parameters so that its zone totals stay as they are.
pub struct NearEstimates<'a> {
    model: Model,
    sample: &'a Sample,
    estimates: Vec<f64>,
    /// A column for each parameter, by the implicit function theorem. It is worked out when first needed.
    constant_slopes: OnceCell<Result<DMatrix<f64>>>,
}

impl<'a> NearEstimates<'a> {
    pub fn new(model: Model, sample: &'a Sample, estimates: Vec<f64>) -> Self {
        Self { model, sample, estimates, constant_slopes: OnceCell::new() }
    }

    pub fn at(&self, values: &[f64], progress: &Progress) -> Result<Model> {
        let Self { model, sample, estimates, .. } = self;
        if model.constants.is_none() || values == estimates {
            return Ok(model.clone());
        }
        let slopes = self.constant_slopes.get_or_init(|| {
            let (expected, by_parameter) =
                (demand(model, sample, estimates, progress)?, demand_slopes(model, sample, estimates, None, progress)?);
            constants_that_add(model, sample, estimates, &expected, &-by_parameter, 1e-7, progress)
        });
        let moved = DVector::from_column_slice(values) - DVector::from_column_slice(estimates);
        Ok(model.with_added_constants((slopes.as_ref().map_err(Clone::clone)? * moved).as_slice()))
    }
}

/// The changes in the constants that add each column of `wanted` to the demand, to first order.
fn constants_that_add(
    model: &Model,
    sample: &Sample,
    values: &[f64],
    expected: &[f64],
    wanted: &DMatrix<f64>,
    tolerance: f64,
    progress: &Progress,
) -> Result<DMatrix<f64>> {
    let product = |directions: &DMatrix<f64>| demand_slopes(model, sample, values, Some(directions), progress);
    let diagonal = DVector::from_column_slice(expected).component_div(&DVector::from_vec(mu_by_zone(model, values)));
    let solved = solve_by_products(product, &diagonal, wanted, tolerance)?;
    if !solved.is_accurate {
        log::debug!("the constants' equations were solved only roughly");
    }
    Ok(solved.solution)
}

/// A zone's share responds up to `1/μ` times as much as in the MNL.
pub fn mu_by_zone(model: &Model, values: &[f64]) -> Vec<f64> {
    model.structure.lowest_mus(model.kernel_values(values)).unwrap_or_else(|| vec![1.0; model.zones])
}

/// The sample's totals, but with a small share for each zone that it missed. They still sum to its population.
///
/// With an exponential prior on a zone's demand around the `m` households that the model expects of the sample, seeing none
/// leaves `m / (1 + m)` of them.
pub fn sample_totals(sample: &Sample, expected: &[f64]) -> Vec<f64> {
    let (mut totals, population) = (sample.observed(expected.len()), sample.population());
    let household = population / sample.observations;
    for (total, expected) in totals.iter_mut().zip(expected).filter(|(total, _)| **total == 0.0) {
        *total = expected / (1.0 + expected / household);
    }
    let rescale = population / totals.iter().sum::<f64>();
    totals.iter().map(|total| total * rescale).collect()
}

/// The model with constants that make its demand equal `targets`, which sum to the population.
///
/// A zone that could be chosen and has a target of 0 is shut.
pub fn calibrated(
    model: &Model,
    sample: &Sample,
    values: &[f64],
    targets: &[f64],
    progress: &Progress,
) -> Result<Model> {
    let (expected, damping) = (demand(model, sample, values, progress)?, mu_by_zone(model, values));
    let closed = |(target, expected): (&f64, &f64)| if *target == 0.0 && *expected > 0.0 { LN_ZERO } else { 0.0 };
    let mut model = model.with_added_constants(&targets.iter().zip(&expected).map(closed).collect::<Vec<_>>());
    let (mut before_newton, mut newton_range): (Option<(Model, f64)>, _) = (None, NEWTON_RANGE);
    for _ in 0..MOST_ROUNDS {
        let expected = demand(&model, sample, values, progress)?;
        let shortfall = |(target, expected): (&f64, &f64)| {
            if *target > 0.0 { (target / expected).ln().clamp(-5.0, 5.0) } else { 0.0 }
        };
        let shortfalls = DVector::from_iterator(model.zones, targets.iter().zip(&expected).map(shortfall));
        let worst = shortfalls.amax();
        if worst < TOLERANCE {
            return Ok(model);
        }
        if let Some((earlier, earlier_worst)) = before_newton.take()
            && worst >= earlier_worst
        {
            (model, newton_range) = (earlier, 0.5 * earlier_worst);
            continue;
        }
        let step = if worst < newton_range {
            before_newton = Some((model.clone(), worst));
            let missing = DMatrix::from_fn(model.zones, 1, |zone, _| targets[zone] - expected[zone]);
            constants_that_add(&model, sample, values, &expected, &missing, 1e-3, progress)?.as_slice().to_vec()
        } else {
            // Berry's contraction.
            shortfalls.iter().zip(&damping).map(|(shortfall, mu)| mu * shortfall).collect()
        };
        model = model.with_added_constants(&step);
        if model
            .constants
            .iter()
            .flat_map(|constants| constants.iter())
            .any(|constant| constant.is_nan() || *constant > 300.0)
        {
            break;
        }
    }
    bail!(Fault::CannotCalibrate)
}
