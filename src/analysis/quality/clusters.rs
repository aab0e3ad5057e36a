//! A flow model's errors, clustered by home and by workplace (Cameron, Gelbach and Miller).

use nalgebra::DMatrix;

use crate::analysis::fit::errors::{Advice, Basis};
use crate::analysis::fit::estimates::Fit;
use crate::math::linear::without_negative_part;
use crate::model::flow::End;

/// `slopes` hold the derivative of each `fitted` flow's logarithm for each parameter, and `bread` is the inverse Hessian.
pub fn two_way_covariance(
    flows: &DMatrix<f64>,
    fitted: &DMatrix<f64>,
    slopes: &[DMatrix<f64>],
    bread: &DMatrix<f64>,
) -> DMatrix<f64> {
    let residuals = flows - fitted;
    let scores: Vec<DMatrix<f64>> = slopes.iter().map(|slope| slope.component_mul(&residuals)).collect();
    let totals =
        End::BOTH.map(|end| DMatrix::from_columns(&scores.iter().map(|score| end.totals(score)).collect::<Vec<_>>()));
    covariance_of_sums(&(totals, DMatrix::from_fn(scores.len(), scores.len(), |a, b| scores[a].dot(&scores[b]))), bread)
}

/// From the scores summed by home and by workplace, and their outer product pair by pair.
pub fn covariance_of_sums(
    ([by_home, by_workplace], of_pairs): &([DMatrix<f64>; 2], DMatrix<f64>),
    bread: &DMatrix<f64>,
) -> DMatrix<f64> {
    let [clusters, pairs] =
        [by_home.nrows().min(by_workplace.nrows()), by_home.nrows() * by_workplace.nrows()].map(|count| count as f64);
    let correction = clusters / (clusters - 1.0) * (pairs - 1.0) / (pairs - bread.nrows() as f64).max(1.0);
    let [homes, workplaces, pairs] = [by_home.tr_mul(by_home), by_workplace.tr_mul(by_workplace), of_pairs.clone()]
        .map(|meat| bread * meat * bread * correction);
    let both = &homes + &workplaces - pairs;
    // With few zones the subtraction can leave less than nothing. The sum of the two is then a safe bound.
    let is_spent = |index: usize| bread[(index, index)] > 0.0 && both[(index, index)] <= 0.0;
    if (0..bread.nrows()).any(is_spent) { homes + workplaces } else { without_negative_part(both) }
}

pub fn degrees(flows: &DMatrix<f64>) -> usize {
    flows.nrows().min(flows.ncols()) - 1
}

pub fn advise_clusters(fit: &mut Fit, covariance: &DMatrix<f64>, degrees: usize) {
    if covariance.iter().all(|entry| entry.is_finite()) {
        for (index, parameter) in fit.parameters.values_mut().enumerate() {
            parameter.zone_se = parameter.se.map(|_| covariance[(index, index)].sqrt());
        }
        fit.advise(Advice { basis: Basis::HomeAndWork, degrees: Some(degrees) }, covariance);
    }
}
