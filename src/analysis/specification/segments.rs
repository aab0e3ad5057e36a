//! Whether groups of choosers differ in their coefficients.

use nalgebra::DMatrix;

use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::estimates::Fit;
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
    let design_effect = design_effect_of_differences(&fits, &rescales).unwrap_or_else(|| mean_design_effect(&pooled));
    Ok(Segments { fits, test: RatioTest::new(apart - pooled.log_likelihood, degrees, design_effect) })
}

/// Of each later group's estimates less the first's, over the parameters that have errors in every group.
fn design_effect_of_differences(fits: &[(String, Fit)], rescales: &[f64]) -> Option<f64> {
    let has_errors = |index: &usize| fits.iter().all(|(_, fit)| fit.parameters[*index].se.is_some());
    let known: Vec<usize> = (0..fits[0].1.parameters.len()).filter(has_errors).collect();
    let of_differences = |covariances: Vec<DMatrix<f64>>| {
        let side = known.len() * (fits.len() - 1);
        DMatrix::from_fn(side, side, |row, column| {
            let [groups, entry] = [
                [row, column].map(|index| 1 + index / known.len()),
                [row, column].map(|index| known[index % known.len()]),
            ];
            let own = if groups[0] == groups[1] { covariances[groups[0]][(entry[0], entry[1])] } else { 0.0 };
            own + covariances[0][(entry[0], entry[1])]
        })
    };
    let plain = fits.iter().zip(rescales).map(|((_, fit), rescale)| fit.plain_covariance_matrix() / *rescale).collect();
    design_effect(of_differences(plain), &of_differences(fits.iter().map(|(_, fit)| fit.covariance_matrix()).collect()))
}
