//! Errors by zone: how far the estimates would move if each zone in turn were left out.
//!
//! A zone's quality is the same for all choosers, so it does not average out over them. These errors count it.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::cluster_errors::ClusterErrors;
use super::controls::{Control, first_stage_influence};
use super::smoothness::Conley;
use super::zone_sums::{Scored, ZoneSums};
use crate::analysis::fit::errors::{Advice, Basis, Misfit};
use crate::analysis::fit::estimates::Fit;
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::math::statistics::chi_squared_p;
use crate::messages::Warning;
use crate::model::{Model, Sample};
use crate::progress::Progress;
use crate::words::Examples;

/// A direction with less than this share of its information left without a zone rests on that zone alone.
pub const ALONE: f64 = 1e-8;

pub struct Influence {
    /// A row for each parameter, and a column for each zone.
    pub by_zone: DMatrix<f64>,
    /// The parameters that one zone decides, so that the other zones cannot show their error.
    pub rests_on_one_zone: Vec<bool>,
}

impl Influence {
    pub fn zeros(parameters: usize, zones: usize) -> Self {
        Self { by_zone: DMatrix::zeros(parameters, zones), rests_on_one_zone: vec![false; parameters] }
    }

    /// The one-step jackknife `(ΣH − H_j)⁻¹ s_j`. With a `step`, the scores are taken that far from where they were summed.
    pub fn jackknife(sums: &ZoneSums, step: Option<&DVector<f64>>, progress: &Progress) -> Result<Self> {
        let total = sums.total_information();
        let scales = total.diagonal().map(|information| if information > 0.0 { 1.0 / information.sqrt() } else { 0.0 });
        let mut influence = Self::zeros(total.nrows(), sums.expected.len());
        for zone in sums.zones().filter(|_| !total.is_empty()) {
            progress.check()?;
            let own = sums.information(zone);
            let score =
                step.map_or_else(|| sums.score(zone), |step| sums.score(zone) - &own * step).component_mul(&scales);
            let others = (&total - own).component_mul(&(&scales * scales.transpose()));
            let factor = others.clone().cholesky().filter(|factor| factor.l_dirty().diagonal().min().powi(2) > ALONE);
            let moved = factor.map_or_else(|| influence.solved_in_part(others, &score), |factor| factor.solve(&score));
            influence.by_zone.set_column(zone.0, &moved.component_mul(&scales));
        }
        Ok(influence)
    }

    /// Solves along the directions that have information, and marks the parameters of the rest.
    fn solved_in_part(&mut self, information: DMatrix<f64>, score: &DVector<f64>) -> DVector<f64> {
        let mut moved = DVector::zeros(score.len());
        let is_usable = information.iter().all(|entry| entry.is_finite());
        let Some(eigen) = is_usable.then(|| information.try_symmetric_eigen(f64::EPSILON, 100_000)).flatten() else {
            self.rests_on_one_zone.fill(true);
            return moved;
        };
        for (axis, curvature) in eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues) {
            if *curvature > ALONE {
                moved += axis * (axis.dot(score) / curvature);
            } else {
                self.rests_on_one_zone
                    .iter_mut()
                    .zip(&axis)
                    .for_each(|(rests, loading)| *rests |= loading.abs() > 0.01);
            }
        }
        moved
    }

    pub fn covariance(&self) -> DMatrix<f64> {
        &self.by_zone * self.by_zone.transpose()
    }

    /// Takes `part` as the influence on the parameters at `positions`.
    pub fn set(&mut self, positions: &[usize], part: &Self) {
        for (row, position) in positions.iter().enumerate() {
            self.by_zone.set_row(*position, &part.by_zone.row(row));
            self.rests_on_one_zone[*position] = part.rests_on_one_zone[row];
        }
    }
}

/// The positions of the parameters that have errors.
pub fn free_parameters(fit: &Fit) -> Vec<usize> {
    (0..fit.parameters.len()).filter(|index| fit.parameters[*index].se.is_some()).collect()
}

/// Gives the fit of a model without constants its misfit and its errors by zone, which are advised if the misfit is significant.
pub fn add_zone_errors(
    fit: &mut Fit,
    model: &Model,
    sample: &Sample,
    controls: &[Control],
    conley: Option<&Conley>,
    clusters: Option<&mut ClusterErrors>,
    progress: &Progress,
) -> Result<()> {
    progress.detail("errors by zone");
    let (values, free) = (fit.values(), free_parameters(fit));
    let (scored, is_of_persons) =
        (Scored { model, sample, values: &values, free: &free }, model.is_mixed() && !sample.persons().is_empty());
    let sums = if is_of_persons { scored.sums_given_histories(progress)? } else { scored.sums(None, progress)? };
    let degrees = sums.zones().count().saturating_sub(fit.parameter_count());
    if degrees == 0 {
        fit.warnings.push(Warning::TooFewZonesForErrors);
        return Ok(());
    }
    let pearson = |zone: ZoneIndex| (sums.observed[zone] - sums.expected[zone]).powi(2) / sums.expected[zone];
    let of_clusters =
        sample.panel.as_ref().map(|panel| panel.chance_misfit(model, &values, &sums.expected, progress)).transpose()?;
    let design_effect = sample.design_effect().max(of_clusters.unwrap_or_default() / sums.zones().count() as f64);
    let statistic = (sums.zones().map(pearson).sum::<f64>() / design_effect).min(f64::MAX);
    let misfit = Misfit { statistic, degrees, p: chi_squared_p(statistic, degrees) };
    fit.misfit = Some(misfit);
    let mut influence = Influence::zeros(values.len(), model.zones);
    if let Some(clusters) = clusters.filter(|_| is_of_persons) {
        // A person's rows do not add up to the Hessian, so no zone can be taken out of it.
        let bread = fit.plain_covariance_matrix().select_columns(&free);
        sums.zones().for_each(|zone| influence.by_zone.set_column(zone.0, &(&bread * sums.score(zone))));
        clusters.of_separate_rows = &bread * sums.total_information() * bread.transpose() * sample.design_effect();
    } else {
        influence.set(&free, &Influence::jackknife(&sums, None, progress)?);
    }
    if controls.is_empty() {
        take_influence(fit, influence, (misfit.is_significant() || conley.is_some()).then_some(degrees), conley);
    } else {
        // A control is estimated from the zones, so its error counts even where the totals are met.
        let by_first_stage = first_stage_influence(controls, model, fit);
        take_two_step_influence(fit, influence, &by_first_stage, degrees, conley);
    }
    Ok(())
}

/// The errors by zone take an earlier step's estimates as known. The advised ones add each zone's influence `by_way_of_it`.
pub fn take_two_step_influence(
    fit: &mut Fit,
    mut influence: Influence,
    by_way_of_it: &DMatrix<f64>,
    degrees: usize,
    conley: Option<&Conley>,
) {
    let of_one_step = influence.covariance().diagonal();
    influence.by_zone += by_way_of_it;
    take_influence(fit, influence, Some(degrees), conley);
    if by_way_of_it.iter().all(|moved| *moved == 0.0) {
        return;
    }
    for (parameter, variance) in fit.parameters.values_mut().zip(&of_one_step) {
        (parameter.two_step_se, parameter.zone_se) = (parameter.zone_se, parameter.zone_se.map(|_| variance.sqrt()));
    }
    fit.advice.iter_mut().filter(|advice| advice.basis == Basis::Zone).for_each(|advice| advice.basis = Basis::TwoStep);
}

/// Sets the errors by zone, and with `advised_degrees` makes them the advised ones.
pub fn take_influence(fit: &mut Fit, influence: Influence, advised_degrees: Option<usize>, conley: Option<&Conley>) {
    let by_zone = influence.covariance();
    let mut advised = conley.map_or_else(|| by_zone.clone(), |conley| conley.covariance(&influence.by_zone));
    let mut lone = Vec::new();
    for (index, (name, parameter)) in fit.parameters.iter_mut().enumerate() {
        let Some(se) = parameter.robust_se else { continue };
        if influence.rests_on_one_zone[index] {
            advised[(index, index)] += se * se;
            lone.push(name.clone());
            continue;
        }
        let error = |covariance: &DMatrix<f64>| Some(covariance[(index, index)].sqrt()).filter(|se| se.is_finite());
        (parameter.zone_se, parameter.conley_se) = (error(&by_zone), conley.and_then(|_| error(&advised)));
    }
    if let Some(degrees) = advised_degrees.filter(|_| advised.iter().all(|entry| entry.is_finite())) {
        let advice =
            conley.map_or(Advice { basis: Basis::Zone, degrees: Some(degrees) }, |conley| conley.advice(degrees));
        fit.advise(advice, &advised);
        fit.warnings.extend(Examples::of(lone).map(Warning::RestOnOneZone));
    }
    fit.zone_influence = Some(Arc::new(influence.by_zone));
}
