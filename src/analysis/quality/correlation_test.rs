//! Is there spatial correlation? A score test of μ = 1, with a constant for each zone on both sides.
//!
//! Without constants, a μ below 1 can be no more than a way to fit the zones' totals. With them, it must come from how
//! different choosers substitute between zones. The statistic is divided by the design effect of the errors by zone.

use indexmap::IndexMap;
use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::zone_errors::Influence;
use super::zone_sums::{Scored, ZoneSums};
use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::estimates::{Estimate, Fit};
use crate::analysis::inference::ratio_test::{RatioTest, design_effect};
use crate::error::Result;
use crate::estimate::box_constrained_step;
use crate::math::statistics::{SIGNIFICANCE, critical_value};
use crate::math::vector::LN_ZERO;
use crate::model::Role;
use crate::progress::Progress;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CorrelationTest {
    /// No term differs between choosers, or no μ is estimated.
    Impossible,
    Made {
        statistic: f64,
        degrees: usize,
        design_effect: f64,
        p: f64,
        /// If not, too many zones have no chooser, and only the design effect allows for their quality.
        has_constants: bool,
        /// For each μ by name, whether it is clearly below 1 itself.
        is_below_one: IndexMap<String, bool>,
    },
}

impl CorrelationTest {
    pub fn p(&self) -> f64 {
        if let Self::Made { p, .. } = self { *p } else { 1.0 }
    }

    /// Whether both the model and this μ of it pass.
    pub fn passes(&self, mu: &str) -> bool {
        matches!(self, Self::Made { p, is_below_one, .. } if *p < SIGNIFICANCE && is_below_one.get(mu) == Some(&true))
    }
}

/// `fit` is the problem's own, which gives the allocations.
pub fn correlation_test(problem: &ChoiceProblem, fit: &Fit, progress: &Progress) -> Result<CorrelationTest> {
    // A lognormal zone term cannot go with constants, and its mean is all that matters to the totals.
    let has_lognormal = fit.with_role(Role::LogMean).next().is_some();
    let has_zone_term_by_class = problem
        .model
        .classes
        .iter()
        .flat_map(|classes| &classes.terms)
        .any(|term| !problem.model.terms[*term].program.varies_by_row());
    let plain = if has_lognormal || has_zone_term_by_class { problem.unmixed() } else { problem.clone() };
    // Neither can a size that is still to be estimated, or a taste that lasts from row to row.
    let mut plain = plain.with_separate_rows();
    let of_size = fit.with_role(Role::SizePower).chain(fit.with_role(Role::SizeWeight));
    plain.fixed.extend(of_size.map(|(name, parameter)| (name.clone(), parameter.value)));
    let tested = plain.with_constants(progress)?.unwrap_or(plain);
    let (plan, null) = (tested.plan()?, tested.without_kernel().maximum(progress)?);
    let mus = plan.free(Role::Mu);
    if mus.is_empty() {
        return Ok(CorrelationTest::Impossible);
    }
    let mut values = null.start_for(&plan);
    for (index, id) in plan.layout.ids().enumerate() {
        match id.role {
            Role::Mu => values[index] = 1.0,
            Role::Phi => values[index] = fit.find(id).map_or(0.0, |(_, phi)| phi.value),
            _ => {}
        }
    }
    let is_free = |index: &usize| {
        let variable = &plan.variables[*index];
        !plan.layout[*index].id.role.is_of_kernel() && !variable.is_held && values[*index] > variable.lower
    };
    let free: Vec<usize> = mus.iter().copied().chain((0..values.len()).filter(is_free)).collect();
    let (mut model, has_constants) = (tested.model_at(&null), tested.quality.has_constants);
    if has_constants {
        let totals = tested.sample.weight_by_zone(model.zones);
        model = model.with_added_constants(
            &totals.iter().map(|total| if *total > 0.0 { 0.0 } else { LN_ZERO }).collect::<Vec<_>>(),
        );
    }
    let scored = Scored { model: &model, sample: &tested.sample, values: &values, free: &free };
    let absorbed = has_constants.then(|| scored.absorbed(1e-4, progress)).transpose()?;
    let names = mus.iter().map(|mu| plan.layout[*mu].id.to_string()).collect();
    from_sums(&scored.sums(absorbed.as_ref(), progress)?, names, (has_constants, cluster_effect(fit)), progress)
}

/// How much the fit's persons or clusters widen its variances, on average. It is at least 1.
fn cluster_effect(fit: &Fit) -> f64 {
    let ratio = |parameter: &Estimate| Some((parameter.robust_se? / parameter.se?).powi(2));
    let ratios: Vec<f64> = fit.parameters.values().filter(|_| fit.clusters.is_some()).filter_map(ratio).collect();
    (ratios.iter().sum::<f64>() / ratios.len() as f64).max(1.0)
}

/// The μ's, with these `names`, are the first parameters of `sums`.
fn from_sums(
    sums: &ZoneSums,
    names: Vec<String>,
    (has_constants, of_clusters): (bool, f64),
    progress: &Progress,
) -> Result<CorrelationTest> {
    let (score, information, count) = (sums.total_score(), sums.total_information(), names.len());
    let Some(plain) = information.clone().cholesky().map(|factor| factor.inverse()) else {
        return Ok(CorrelationTest::Impossible);
    };
    let of_mus = |matrix: &DMatrix<f64>| matrix.view((0, 0), (count, count)).into_owned();
    let step = &plain * &score;
    let Some(mu_information) = of_mus(&plain).try_inverse() else { return Ok(CorrelationTest::Impossible) };

    // Only a μ below 1 counts.
    let mu_score: DVector<f64> = &mu_information * step.rows(0, count);
    let down = box_constrained_step(&mu_score, &mu_information, &vec![-1e12; count], &vec![0.0; count]);
    let gain = mu_score.dot(&down) - 0.5 * down.dot(&(&mu_information * &down));
    let by_zone = of_mus(&Influence::jackknife(sums, None, progress)?.covariance());
    let Some(design_effect) = design_effect(of_mus(&plain), &by_zone) else { return Ok(CorrelationTest::Impossible) };
    let design_effect = design_effect + of_clusters - 1.0;
    let RatioTest { statistic, degrees, p, .. } = RatioTest::new(gain, count, design_effect);

    // One nest's error is taken around the step, so that its own signal, and the other nests', are not counted as noise.
    let around_step = Influence::jackknife(sums, Some(&step), progress)?.covariance();
    let critical = critical_value(Some(sums.zones().count().saturating_sub(score.len()).max(1)));
    let is_below = |mu: usize| {
        step[mu]
            < -critical * (around_step[(mu, mu)].max(plain[(mu, mu)]) + (of_clusters - 1.0) * plain[(mu, mu)]).sqrt()
    };
    let is_below_one = names.into_iter().zip((0..count).map(is_below)).collect();
    Ok(CorrelationTest::Made { statistic, degrees, design_effect, p, has_constants, is_below_one })
}
