//! Whether groups of choosers differ in their coefficients.

use nalgebra::{DMatrix, DVector};

use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::errors::Basis;
use crate::analysis::fit::estimates::{Estimate, Fit};
use crate::analysis::inference::ratio_test::{RatioTest, design_effect, mean_design_effect};
use crate::error::{Result, bail};
use crate::messages::Fault;
use crate::model::Record;
use crate::progress::Progress;

/// A model fitted to each of several groups of choosers, with a test of whether they differ.
#[derive(Clone, Debug)]
pub struct Segments {
    pub fits: Vec<(String, Fit)>,
    pub test: RatioTest,
    /// The errors that the test rests on.
    pub basis: Basis,
    /// With constants the test is Wald's, since the likelihoods would also differ by each group's own constants.
    pub is_wald: bool,
}

pub fn segments(problem: &ChoiceProblem, groups: Vec<(String, Vec<Record>)>, progress: &Progress) -> Result<Segments> {
    if groups.len() < 2 {
        bail!(Fault::OneGroup);
    }
    progress.stage("Estimating all groups together");
    let together = problem.on(groups.iter().flat_map(|(_, records)| records.iter().copied()), progress)?;
    let pooled = together.fit(&[], progress)?;
    let (mut fits, mut rescales, mut apart) = (Vec::new(), Vec::new(), 0.0);
    for (name, records) in groups {
        progress.stage(format!("Estimating {name}"));
        let part = problem.on(records, progress)?;
        let at_pooled = part.refit(&(&pooled).into(), 0.0, progress)?;
        let fit = part.fit(&[at_pooled], progress)?;
        // Each fit rescales its own survey weights, so it is put back on the pooled scale.
        let rescale = part.sample.population() / fit.observations * pooled.observations / together.sample.population();
        apart += rescale * fit.log_likelihood;
        rescales.push(rescale);
        fits.push((name, fit));
    }
    let degrees =
        fits.iter().map(|(_, fit)| fit.parameter_count()).sum::<usize>().saturating_sub(pooled.parameter_count());
    let (differences, is_wald) = (Differences::of(&fits), pooled.quality.is_some());
    let by_zone = differences.covariance_by_zone().filter(|_| pooled.basis().is_by_zone());
    let of_clusters = |group: usize| {
        let excess = |parameter: &Estimate| Some((parameter.robust_se?.powi(2) - parameter.se?.powi(2)).max(0.0));
        let each = fits[group]
            .1
            .parameters
            .values()
            .map(|parameter| pooled.clusters.and_then(|_| excess(parameter)).unwrap_or_default());
        DMatrix::from_diagonal(&DVector::from_vec(each.collect()))
    };
    let by_zone = by_zone.map(|covariance| covariance + differences.covariance(of_clusters));
    let test = if is_wald {
        let Some(factor) = by_zone.and_then(DMatrix::cholesky) else { bail!(Fault::GroupsCannotBeCompared) };
        let (values, zone_degrees) = (differences.values(), pooled.degrees().unwrap_or_default());
        if values.is_empty() || values.len() > zone_degrees {
            bail!(Fault::GroupsCannotBeCompared);
        }
        RatioTest::wald(values.dot(&factor.solve(&values)), values.len(), zone_degrees)
    } else {
        let plain = differences.covariance(|group| fits[group].1.plain_covariance_matrix() / rescales[group]);
        let advised = by_zone.unwrap_or_else(|| differences.covariance(|group| fits[group].1.covariance_matrix()));
        let design_effect = design_effect(plain, &advised).unwrap_or_else(|| mean_design_effect(&pooled));
        RatioTest::new(apart - pooled.log_likelihood, degrees, design_effect)
    };
    let basis = if pooled.basis().is_by_zone() && pooled.clusters.is_none() { Basis::Zone } else { pooled.basis() };
    Ok(Segments { fits, test, basis, is_wald })
}

/// Each later group's estimates less the first's, over the parameters that have errors in every group.
struct Differences<'a> {
    fits: &'a [(String, Fit)],
    /// A group and a parameter for each difference.
    entries: Vec<(usize, usize)>,
}

impl<'a> Differences<'a> {
    fn of(fits: &'a [(String, Fit)]) -> Self {
        let has_errors = |index: &usize| fits.iter().all(|(_, fit)| fit.parameters[*index].se.is_some());
        let known = (0..fits[0].1.parameters.len()).filter(has_errors);
        Self { fits, entries: known.flat_map(|index| (1..fits.len()).map(move |group| (group, index))).collect() }
    }

    fn values(&self) -> DVector<f64> {
        let value = |group: usize, index: usize| self.fits[group].1.parameters[index].value;
        DVector::from_iterator(
            self.entries.len(),
            self.entries.iter().map(|&(group, index)| value(group, index) - value(0, index)),
        )
    }

    /// If the groups are independent.
    fn covariance(&self, of_group: impl Fn(usize) -> DMatrix<f64>) -> DMatrix<f64> {
        let covariances: Vec<DMatrix<f64>> = (0..self.fits.len()).map(of_group).collect();
        DMatrix::from_fn(self.entries.len(), self.entries.len(), |row, column| {
            let ((group, a), (other, b)) = (self.entries[row], self.entries[column]);
            covariances[0][(a, b)] + if group == other { covariances[group][(a, b)] } else { 0.0 }
        })
    }

    /// The groups share their zones' quality, so what that does to all of them alike cancels.
    fn covariance_by_zone(&self) -> Option<DMatrix<f64>> {
        let influences: Vec<&DMatrix<f64>> =
            self.fits.iter().map(|(_, fit)| fit.zone_influence.as_deref()).collect::<Option<_>>()?;
        let by_zone = DMatrix::from_fn(self.entries.len(), influences[0].ncols(), |row, zone| {
            let (group, index) = self.entries[row];
            influences[group][(index, zone)] - influences[0][(index, zone)]
        });
        Some(&by_zone * by_zone.transpose())
    }
}
