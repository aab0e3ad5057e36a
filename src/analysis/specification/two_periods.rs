//! Rouwendal, Levkovich and Mulalic's test of whether a flow model predicts how flows change.

use crate::error::{Result, bail};
use crate::index::ZoneIndex;
use crate::math::statistics::Z_95;
use crate::messages::Fault;
use crate::model::flow::End;
use crate::progress::Progress;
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
    /// The largest changes.
    pub largest: Vec<FlowChange>,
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
    /// Of the baseline, in which only the totals change: the earlier flows, balanced to the later totals.
    pub rmse_of_no_change: f64,
    pub correlation_of_no_change: f64,
    /// Whether the model's squared errors are significantly smaller than the baseline's.
    pub beats_no_change: bool,
    /// Of the earlier flows as they are. Any model beats that, as its fits are given both periods' totals.
    pub rmse_of_earlier_flows: f64,
    /// Among the flows that changed.
    pub share_with_right_sign: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct FlowChange {
    pub home: ZoneIndex,
    pub work: ZoneIndex,
    pub predicted: f64,
    pub observed: f64,
    baseline: f64,
}

const PLOTTED_PAIRS: usize = 4000;
const MOST_SWEEPS: usize = 2000;

pub fn two_periods(earlier: &Period, later: &Period, progress: &Progress) -> Result<TwoPeriods> {
    let zones = earlier.observed.zones();
    let pairs = (0..zones * zones).map(|cell| (ZoneIndex(cell / zones), ZoneIndex(cell % zones)));
    let pairs: Vec<(ZoneIndex, ZoneIndex)> = pairs
        .filter(|&(home, work)| (earlier.observed.get(home, work) + later.observed.get(home, work)).is_finite())
        .collect();
    let [before, after] = [earlier, later]
        .map(|period| pairs.iter().map(|&(home, work)| period.observed.get(home, work)).collect::<Vec<f64>>());
    let baseline = balanced(zones, &pairs, before.clone(), &after, progress)?;
    let change = |(pair, &(home, work)): (usize, &(ZoneIndex, ZoneIndex))| FlowChange {
        home,
        work,
        predicted: later.predicted.get(home, work) - earlier.predicted.get(home, work),
        observed: after[pair] - before[pair],
        baseline: baseline[pair] - before[pair],
    };
    let mut changes: Vec<FlowChange> = pairs.iter().enumerate().map(change).collect();
    if changes.iter().all(|change| change.observed == 0.0) {
        bail!(Fault::SamePeriods);
    }
    let sides = || [vec![0.0; zones], vec![0.0; zones]];
    let (mut inflows, mut outflows) = (sides(), sides());
    let between = || changes.iter().filter(|change| change.home != change.work);
    for FlowChange { home, work, predicted, observed, .. } in between() {
        for (side, change) in [predicted, observed].into_iter().enumerate() {
            inflows[side][*work] += change;
            outflows[side][*home] += change;
        }
    }
    let (all_pairs, between_zones) = (agreement(changes.iter()), agreement(between()));
    let size = |change: &FlowChange| change.predicted.abs().max(change.observed.abs());
    changes.sort_by(|a, b| size(b).total_cmp(&size(a)));
    changes.truncate(PLOTTED_PAIRS);
    Ok(TwoPeriods { all_pairs, between_zones, largest: changes, inflows, outflows })
}

/// `flows` on some `pairs`, scaled by home and by workplace until they have the totals of `goal`, or as nearly as they can.
fn balanced(
    zones: usize,
    pairs: &[(ZoneIndex, ZoneIndex)],
    mut flows: Vec<f64>,
    goal: &[f64],
    progress: &Progress,
) -> Result<Vec<f64>> {
    let zone_at = |end: End, &(home, work): &(ZoneIndex, ZoneIndex)| end.ordered([home, work])[0];
    let totals = |end: End, flows: &[f64]| {
        let mut totals = vec![0.0; zones];
        pairs.iter().zip(flows).for_each(|(pair, flow)| totals[zone_at(end, pair)] += flow);
        totals
    };
    let goals = End::BOTH.map(|end| totals(end, goal));
    for _ in 0..MOST_SWEEPS {
        progress.check()?;
        let before = flows.clone();
        for (end, goals) in End::BOTH.into_iter().zip(&goals) {
            let totals = totals(end, &flows);
            for (pair, flow) in pairs.iter().zip(&mut flows).filter(|(_, flow)| **flow > 0.0) {
                *flow *= goals[zone_at(end, pair)] / totals[zone_at(end, pair)];
            }
        }
        if flows.iter().zip(before).all(|(now, before)| (now - before).abs() < 1e-6) {
            break;
        }
    }
    Ok(flows)
}

fn agreement<'a>(changes: impl Iterator<Item = &'a FlowChange> + Clone) -> Agreement {
    type Measure<'a> = &'a dyn Fn(&FlowChange) -> f64;
    let pairs = changes.clone().count();
    let mean = |value: Measure| changes.clone().map(value).sum::<f64>() / pairs as f64;
    let covariance = |a: Measure, b: Measure| {
        let means = [mean(a), mean(b)];
        mean(&|change| (a(change) - means[0]) * (b(change) - means[1]))
    };
    let [predicted, observed, baseline]: [Measure; 3] =
        [&|change| change.predicted, &|change| change.observed, &|change| change.baseline];
    let correlation = |guess: Measure| {
        covariance(guess, observed) / (covariance(guess, guess) * covariance(observed, observed)).sqrt()
    };
    let rmse = |guess: Measure| mean(&|change| (guess(change) - change.observed).powi(2)).sqrt();
    let lead: Measure =
        &|change| (change.baseline - change.observed).powi(2) - (change.predicted - change.observed).powi(2);
    Agreement {
        pairs,
        correlation: correlation(predicted),
        slope: covariance(predicted, observed) / covariance(predicted, predicted),
        rmse: rmse(predicted),
        rmse_of_no_change: rmse(baseline),
        correlation_of_no_change: correlation(baseline),
        beats_no_change: mean(lead) > Z_95 * (covariance(lead, lead) / pairs as f64).sqrt(),
        rmse_of_earlier_flows: rmse(&|_| 0.0),
        share_with_right_sign: mean(&|change| f64::from(change.predicted * change.observed > 0.0))
            / mean(&|change| f64::from(change.observed != 0.0)),
    }
}
