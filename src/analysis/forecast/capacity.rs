//! Penalties on zones' utilities that keep their demand within limits. Only a full zone has one.

use std::ops::Range;

use nalgebra::DVector;

use super::newton::{Linearised, Product};
use crate::error::{Result, bail};
use crate::messages::Fault;

/// A smaller penalty is rounding.
const LEAST_PENALTY: f64 = 1e-8;

#[derive(Clone, Copy, PartialEq)]
pub enum Limit {
    None,
    AtMost(f64),
    Exactly(f64),
}

impl Limit {
    pub fn over(self, divisor: f64) -> Self {
        match self {
            Self::None => Self::None,
            Self::AtMost(total) => Self::AtMost(total / divisor),
            Self::Exactly(total) => Self::Exactly(total / divisor),
        }
    }
}

/// The limits of `capacities`, of which those where nobody can be do not count.
pub fn at_most(capacities: &[f64], demand: &[f64], wanted: f64) -> Result<Vec<Limit>> {
    let open = || capacities.iter().zip(demand).map(|(capacity, demand)| Some(*capacity).filter(|_| *demand > 0.0));
    let room: f64 = open().flatten().sum();
    if room < wanted * (1.0 - 1e-12) {
        bail!(Fault::TooLittleCapacity { room, wanted });
    }
    Ok(open().map(|capacity| capacity.map_or(Limit::None, Limit::AtMost)).collect())
}

/// `rise` gives the change in `demand` for a change in utility, and `own_slopes` are roughly the diagonal of that.
///
/// The same choosers are spread over each of the `sets` of zones: homes, and for flows also workplaces.
pub fn linearised<'a>(
    limits: &[Limit],
    sets: &[Range<usize>],
    penalties: &DVector<f64>,
    (demand, own_slopes): (DVector<f64>, DVector<f64>),
    rise: Box<Product<'a>>,
) -> Linearised<'a> {
    // A zone with room must lose its penalty, and a full one its excess.
    let gap = |zone: usize| match limits[zone] {
        Limit::Exactly(total) => ((demand[zone] / total).ln(), true),
        Limit::AtMost(capacity) if (demand[zone] / capacity).ln() > -penalties[zone] => {
            ((demand[zone] / capacity).ln(), true)
        }
        Limit::AtMost(_) | Limit::None => (-penalties[zone], false),
    };
    let (mut gaps, mut is_full): (Vec<f64>, Vec<bool>) = (0..limits.len()).map(gap).unzip();
    // A penalty on all of a set moves nobody, so one zone of it goes without. The others' totals imply its own.
    for set in sets {
        let open = || set.clone().filter(|zone| demand[*zone] > 0.0);
        let pressure = |zone: &usize| {
            if let Limit::Exactly(total) = limits[*zone] { -total } else { penalties[*zone] + gaps[*zone] }
        };
        if let Some(least) =
            open().min_by(|a, b| pressure(a).total_cmp(&pressure(b))).filter(|_| open().all(|zone| is_full[zone]))
        {
            (gaps[least], is_full[least]) = (-penalties[least], false);
        }
    }
    let pick = move |of_full: &DVector<f64>, of_others: &DVector<f64>| {
        DVector::from_fn(is_full.len(), |zone, _| if is_full[zone] { of_full[zone] } else { of_others[zone] })
    };
    Linearised {
        gaps: gaps.into(),
        diagonal: pick(&own_slopes, &demand),
        sizes: demand.clone(),
        product: Box::new(move |step| Ok(pick(&rise(step)?, &step.component_mul(&demand)))),
    }
}

pub fn without_rounding(penalties: &DVector<f64>) -> Vec<f64> {
    penalties.iter().map(|penalty| if *penalty < LEAST_PENALTY { 0.0 } else { *penalty }).collect()
}
