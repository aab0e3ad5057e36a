//! Rouwendal, Levkovich and Mulalic's two tests of a flow model.

use nalgebra::{DMatrix, DVector};

use crate::analysis::fit::estimates::Fit;
use crate::error::{Result, bail};
use crate::math::statistics::chi_squared_p;
use crate::model::Role;
use crate::zoning::Matrix;

/// Hausman and McFadden's test of whether the friction coefficients change when some zones are left out.
#[derive(Clone, Debug)]
pub struct Hausman {
    /// Each term, with its coefficient on all zones and on the subset.
    pub coefficients: Vec<(String, f64, f64)>,
    /// The statistic and its p-value. `None` where the difference of the covariances is not positive definite.
    pub test: Option<(f64, f64)>,
}

pub fn hausman(full: &Fit, subset: &Fit) -> Result<Hausman> {
    let is_comparable = |index: &usize| {
        [full, subset]
            .iter()
            .all(|fit| fit.parameters[*index].role == Role::Coefficient && fit.parameters[*index].se.is_some())
    };
    let terms: Vec<usize> = (0..full.parameters.len()).filter(is_comparable).collect();
    if terms.is_empty() || subset.observations == full.observations {
        bail!(
            "the test needs a zone with workers to be left out, and a coefficient that is estimated both with and without it."
        );
    }
    let difference = DVector::from_iterator(
        terms.len(),
        terms.iter().map(|term| subset.parameters[*term].value - full.parameters[*term].value),
    );
    let spread = DMatrix::from_fn(terms.len(), terms.len(), |a, b| {
        subset.covariance[terms[a]][terms[b]] - full.covariance[terms[a]][terms[b]]
    });
    let statistic = spread.cholesky().map(|factor| difference.dot(&factor.solve(&difference)));
    let described = |term: &usize| {
        Some((
            full.parameters.get_index(*term)?.0.clone(),
            full.parameters[*term].value,
            subset.parameters[*term].value,
        ))
    };
    Ok(Hausman {
        coefficients: terms.iter().filter_map(described).collect(),
        test: statistic.map(|value| (value, chi_squared_p(value, terms.len()))),
    })
}

/// A period's flows over all zones. Pairs outside the model are NaN.
pub struct Period {
    pub observed: Matrix,
    pub predicted: Matrix,
}

/// The predicted change in every flow, against the observed change.
#[derive(Clone, Debug)]
pub struct TwoPeriods {
    pub all_pairs: Agreement,
    /// Without those who work in their home zone, whose large flows can hide the rest.
    pub between_zones: Agreement,
    /// The largest changes: home, workplace, predicted and observed.
    pub largest: Vec<(usize, usize, f64, f64)>,
    /// For each zone, the change in commuters from other zones and to other zones: predicted, then observed.
    pub inflows: [Vec<f64>; 2],
    pub outflows: [Vec<f64>; 2],
}

#[derive(Clone, Copy, Debug)]
pub struct Agreement {
    pub pairs: usize,
    pub correlation: f64,
    /// Of the observed change on the predicted. It is 1 for a model that is right on average.
    pub slope: f64,
    pub rmse: f64,
    /// Of predicting no change at all.
    pub rmse_of_no_change: f64,
    /// Among the flows that changed.
    pub share_with_right_sign: f64,
}

const PLOTTED_PAIRS: usize = 4000;

pub fn two_periods(earlier: &Period, later: &Period) -> Result<TwoPeriods> {
    let zones = earlier.observed.zones();
    let change = |cell: usize| {
        let (home, work) = (cell / zones, cell % zones);
        (
            home,
            work,
            later.predicted.get(home, work) - earlier.predicted.get(home, work),
            later.observed.get(home, work) - earlier.observed.get(home, work),
        )
    };
    let mut changes: Vec<_> = (0..zones * zones)
        .map(change)
        .filter(|(_, _, predicted, observed)| (predicted + observed).is_finite())
        .collect();
    if changes.iter().all(|change| change.3 == 0.0) {
        bail!("the two periods have no pair in common whose flow changed. Choose models of two different matrices.");
    }
    let sides = || [vec![0.0; zones], vec![0.0; zones]];
    let (mut inflows, mut outflows) = (sides(), sides());
    let between = || changes.iter().filter(|(home, work, ..)| home != work);
    for (home, work, predicted, observed) in between() {
        for (side, change) in [predicted, observed].into_iter().enumerate() {
            inflows[side][*work] += change;
            outflows[side][*home] += change;
        }
    }
    let (all_pairs, between_zones) = (agreement(changes.iter()), agreement(between()));
    let size = |change: &(usize, usize, f64, f64)| change.2.abs().max(change.3.abs());
    changes.sort_by(|a, b| size(b).total_cmp(&size(a)));
    changes.truncate(PLOTTED_PAIRS);
    Ok(TwoPeriods { all_pairs, between_zones, largest: changes, inflows, outflows })
}

fn agreement<'a>(changes: impl Iterator<Item = &'a (usize, usize, f64, f64)> + Clone) -> Agreement {
    let pairs = changes.clone().count();
    let mean = |value: &dyn Fn(f64, f64) -> f64| {
        changes.clone().map(|change| value(change.2, change.3)).sum::<f64>() / pairs as f64
    };
    let (predicted, observed) = (mean(&|x, _| x), mean(&|_, y| y));
    let (covariance, variance) =
        (mean(&|x, y| (x - predicted) * (y - observed)), mean(&|x, _| (x - predicted).powi(2)));
    Agreement {
        pairs,
        correlation: covariance / (variance * mean(&|_, y| (y - observed).powi(2))).sqrt(),
        slope: covariance / variance,
        rmse: mean(&|x, y| (x - y).powi(2)).sqrt(),
        rmse_of_no_change: mean(&|_, y| y * y).sqrt(),
        share_with_right_sign: mean(&|x, y| f64::from(x * y > 0.0)) / mean(&|_, y| f64::from(y != 0.0)),
    }
}
