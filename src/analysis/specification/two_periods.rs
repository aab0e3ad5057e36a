//! Rouwendal, Levkovich and Mulalic's test of whether a flow model predicts how flows change.

use crate::error::{Result, bail};
use crate::messages::Fault;
use crate::zoning::Matrix;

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
        bail!(Fault::SamePeriods);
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
