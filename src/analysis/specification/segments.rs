//! Whether groups of choosers differ in their coefficients.

use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::inference::comparison::RatioTest;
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
    let (mut fits, mut apart) = (Vec::new(), 0.0);
    for (name, records) in groups {
        progress.stage(format!("Estimating {name}"));
        let part = problem.on(records, progress)?;
        let at_pooled = part.refit(&(&pooled).into(), 0.0, progress)?;
        let fit = part.fit(&[at_pooled], progress)?;
        // Each fit rescales its own survey weights, so it is put back on the pooled scale.
        apart += fit.log_likelihood / fit.observations * part.sample.population() / together.sample.population()
            * pooled.observations;
        fits.push((name, fit));
    }
    let degrees =
        fits.iter().map(|(_, fit)| fit.parameter_count()).sum::<usize>().saturating_sub(pooled.parameter_count());
    Ok(Segments { fits, test: RatioTest::new(apart - pooled.log_likelihood, degrees) })
}
