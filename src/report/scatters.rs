//! The plots of what was observed against what a model predicted.

use crate::analysis::specification::two_periods::{FlowChange, TwoPeriods};
use crate::analysis::specification::validation::Validation;
use crate::index::ZoneIndex;
use crate::map::Scatter;
use crate::study::Study;
use crate::words::grouped;

pub const CHANGES: [&str; 2] = ["Predicted change", "Observed change"];
pub const SHARES: [&str; 2] = ["Predicted share, %", "Observed share, %"];

pub fn two_periods(test: &TwoPeriods, [earlier, later]: [&str; 2], study: &Study) -> Scatter {
    let point = |FlowChange { home, work, predicted, observed, .. }: &FlowChange| {
        ([home, work].map(|zone| study.zone_id(*zone).into()).into(), [*predicted, *observed])
    };
    let [shown, all] = [test.largest.len(), test.all_pairs.pairs].map(|pairs| grouped(pairs as f64, 0));
    let which = if shown == all { format!("all {all} pairs") } else { format!("the {shown} largest changes of {all}") };
    Scatter {
        title: "Changes in commuting flows".to_owned(),
        subtitle: format!(
            "Workers, from {earlier} to {later}: {which}. A point on the diagonal was predicted exactly."
        ),
        credits: study.file.credits.clone().unwrap_or_default(),
        axes: CHANGES,
        keys: &["home", "work"],
        points: test.largest.iter().map(point).collect(),
    }
}

/// A point for each zone.
pub fn percent_shares(predicted: &[f64], observed: &[f64], study: &Study) -> Vec<[f64; 2]> {
    let shares = predicted.iter().zip(observed);
    shares.map(|(predicted, observed)| [100.0 * predicted, 100.0 * observed]).take(study.zone_count()).collect()
}

pub fn validation(validation: &Validation, model: &str, study: &Study) -> Scatter {
    let points =
        percent_shares(&validation.predicted_shares, &validation.observed_shares, study).into_iter().enumerate();
    Scatter {
        title: "Shares of households".to_owned(),
        subtitle: format!(
            "Each zone's share, as {model} predicts it for the households held out in {}-fold cross-validation.",
            validation.folds
        ),
        credits: study.file.credits.clone().unwrap_or_default(),
        axes: SHARES,
        keys: &["zone"],
        points: points.map(|(zone, point)| (vec![study.zone_id(ZoneIndex(zone)).into()], point)).collect(),
    }
}
