//! Where a fit starts, and when it starts again from elsewhere.
//!
//! A model is approached through the models that it nests: the MNL, then the kernel and the consideration stage, then
//! the mixing. So it cannot end below them. The early searches use part of a large sample, or fewer draws.

use nalgebra::DMatrix;

use super::choice::ChoiceProblem;
use super::classes;
use super::plan::EstimationPlan;
use super::point::PointEstimate;
use crate::error::Result;
use crate::estimate::{Maximum, ROUGH, TIGHT, maximise};
use crate::math::objective::{Need, Objective};
use crate::model::{Classes, Likelihood, Model, Mus, Nesting, ParameterId, Role};
use crate::progress::Progress;

/// A sample of more than twice this many groups is first fitted on this many.
const PREVIEW_GROUPS: usize = 1500;
const PREVIEW_DRAWS: usize = 64;
/// With a μ this uncertain, or this low, the likelihood may have several maxima.
const LOOSE_MU_SE: f64 = 0.06;
const LOW_MU: f64 = 0.15;

struct Search<'a> {
    problem: &'a ChoiceProblem,
    plan: &'a EstimationPlan,
    progress: &'a Progress,
}

pub fn best_maximum(
    problem: &ChoiceProblem,
    plan: &EstimationPlan,
    seeds: &[PointEstimate],
    progress: &Progress,
) -> Result<Maximum> {
    let search = Search { problem, plan, progress };
    let mut best = match (&problem.model.mixing, &problem.model.classes) {
        (Some(_), _) => search.mixed()?,
        (_, Some(classes)) => search.of_classes(classes)?,
        _ => search.unmixed()?.swap_remove(0),
    };
    for seed in seeds {
        if seed.log_likelihood > best.value {
            best = higher(best, search.maximise(&seed.start_for(plan), None, TIGHT)?);
        }
    }
    let ordered = classes::largest_first(&problem.model, &problem.sample, plan, &best.at);
    if ordered == best.at { Ok(best) } else { search.maximise(&ordered, None, TIGHT) }
}

fn higher(a: Maximum, b: Maximum) -> Maximum {
    if b.value > a.value { b } else { a }
}

impl Search<'_> {
    fn maximise(&self, start: &[f64], information: Option<DMatrix<f64>>, tolerance: f64) -> Result<Maximum> {
        maximise(
            &self.problem.likelihood(self.progress),
            &self.plan.variables,
            start,
            information,
            tolerance,
            self.progress,
        )
    }

    fn with(&self, start: &[f64], indices: &[usize], value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut start = start.to_vec();
        indices.iter().for_each(|index| start[*index] = value(*index));
        start
    }

    /// The distinct maxima that were found, the highest first.
    fn unmixed(&self) -> Result<Vec<Maximum>> {
        let (model, sample, plan, progress) = (&self.problem.model, &*self.problem.sample, self.plan, self.progress);
        let thinned = (sample.groups.len() > 2 * PREVIEW_GROUPS).then(|| sample.thinned(PREVIEW_GROUPS));
        if model.is_plain_mnl() && thinned.is_none() {
            return Ok(vec![self.maximise(&plan.neutral, None, TIGHT)?]);
        }
        let preview = thinned.as_ref().unwrap_or(sample);
        let tolerance = if thinned.is_some() { 0.05 } else { TIGHT };
        let (mnl, mnl_plan) = (Model { consideration: None, ..model.without_kernel() }, plan.of_utility());
        let mnl_likelihood = Likelihood { model: &mnl, sample: preview, progress };
        let base = maximise(&mnl_likelihood, &mnl_plan.variables, &mnl_plan.neutral, None, tolerance, progress)?;
        let start = PointEstimate::at(&base, &mnl_plan).start_for(plan);

        let (mus, screens) = (plan.free(Role::Mu), plan.free(Role::Scale));
        let first_look = |start: &[f64]| {
            maximise(
                &Likelihood { model, sample: preview, progress },
                &plan.variables,
                start,
                None,
                tolerance,
                progress,
            )
        };
        let mut best = if model.is_plain_mnl() { base } else { first_look(&start)? };
        if !screens.is_empty() {
            best = higher(best, first_look(&self.with(&start, &screens, |index| plan.starts[index]))?);
        }
        // μ = 1 can be a local maximum however large the sample is.
        if mus.iter().any(|mu| best.at[*mu] == 1.0) {
            let other = first_look(&self.with(&best.at, &mus, |index| plan.starts[index]))?;
            best = if other.value > best.value + ROUGH { other } else { best };
        }
        if thinned.is_some() {
            // The preview's Hessian is a better guide than an outer product, and costs next to nothing.
            let hessian =
                Likelihood { model, sample: preview, progress }.with_hessian(&best.at)?.map(|(_, hessian)| hessian);
            let information = hessian
                .filter(|hessian| self.variances(hessian).is_some())
                .map(|hessian| hessian * (sample.observations / preview.observations));
            best = self.maximise(&best.at, information, TIGHT)?;
        }
        let mut maxima = vec![best];
        if self.is_loose(&maxima[0], thinned.is_some())? {
            for other in self.other_starts(&maxima[0].at)? {
                let maximum = self.maximise(&other, None, ROUGH)?;
                if maxima.iter().all(|known| (known.value - maximum.value).abs() > 20.0 * ROUGH)
                    || maximum.value > maxima[0].value + ROUGH
                {
                    maxima.push(maximum);
                }
            }
            maxima.sort_by(|a, b| b.value.total_cmp(&a.value));
            maxima[0] = self.maximise(&maxima[0].at, Some(maxima[0].information.clone()), TIGHT)?;
        }
        Ok(maxima)
    }

    /// Each free parameter's, with its position. `None` if the `information` is not positive definite.
    fn variances(&self, information: &DMatrix<f64>) -> Option<Vec<(usize, f64)>> {
        let free: Vec<usize> = (0..information.nrows()).filter(|index| !self.plan.variables[*index].is_held).collect();
        let inverse = information.select_rows(&free).select_columns(&free).cholesky()?.inverse();
        Some(free.into_iter().zip(inverse.diagonal().iter().copied()).collect())
    }

    /// In a large sample, the search's own curvature tells that well enough.
    fn is_loose(&self, maximum: &Maximum, is_large: bool) -> Result<bool> {
        let mus = self.plan.free(Role::Mu);
        if mus.is_empty() || !maximum.value.is_finite() {
            return Ok(false);
        }
        let has_idle_phi = !self.plan.free(Role::Phi).is_empty() && mus.iter().all(|mu| maximum.at[*mu] == 1.0);
        if has_idle_phi || mus.iter().any(|mu| maximum.at[*mu] < LOW_MU) {
            return Ok(true);
        }
        let information = if is_large {
            maximum.information.clone()
        } else {
            self.problem.likelihood(self.progress).evaluate(&maximum.at, Need::Curvature)?.information
        };
        Ok(self.variances(&information).is_none_or(|variances| {
            variances.iter().any(|(index, variance)| mus.contains(index) && variance.sqrt() > LOOSE_MU_SE)
        }))
    }

    /// Each μ near its lower bound, all of them low, and the maxima of the restricted models.
    fn other_starts(&self, best: &[f64]) -> Result<Vec<Vec<f64>>> {
        let (mus, phis) = (self.plan.free(Role::Mu), self.plan.free(Role::Phi));
        let mut starts: Vec<Vec<f64>> = mus.iter().map(|mu| self.with(best, &[*mu], |_| 0.02)).collect();
        starts.push(self.with(best, &mus, |_| 0.05));
        let has_several = |nesting: &&Nesting| nesting.mus == Mus::OneEach && mus.len() > 1;
        if let Some(nesting) = self.problem.model.structure.nesting().filter(has_several) {
            let shared = self.problem.with_nesting(Nesting { mus: Mus::Shared, ..nesting.clone() });
            starts.push(shared.maximum(self.progress)?.start_for(self.plan));
        }
        if mus.iter().any(|mu| self.plan.layout[*mu].id == ParameterId::between()) {
            let mut closed_nests = self.problem.clone();
            closed_nests.fixed.insert(ParameterId::between().to_string(), 1.0);
            starts.push(closed_nests.maximum(self.progress)?.start_for(self.plan));
        }
        for phi in &phis {
            // For a logarithm, −2 gives the gravity metric and 1 the border metric.
            let scale = self.plan.variables[*phi].scale;
            let unit = if (0.1..10.0).contains(&scale) { 1.0 } else { scale };
            for value in [0.0, -2.0 * unit, unit] {
                let start = self.with(&self.with(best, &mus, |_| 0.6), &[*phi], |_| value);
                starts.push(self.best_holding(*phi, &start)?);
            }
        }
        Ok(starts)
    }

    fn best_holding(&self, index: usize, start: &[f64]) -> Result<Vec<f64>> {
        let mut variables = self.plan.variables.clone();
        variables[index].is_held = true;
        Ok(maximise(&self.problem.likelihood(self.progress), &variables, start, None, ROUGH, self.progress)?.at)
    }

    fn of_classes(&self, classes: &Classes) -> Result<Maximum> {
        let (common, sample) =
            (self.problem.unmixed().maximum(self.progress)?, self.problem.sample.thinned(2 * PREVIEW_GROUPS));
        let preview = Likelihood { model: &self.problem.model, sample: &sample, progress: self.progress };
        let mut maxima = Vec::new();
        for start in classes::starts(classes, self.plan, &common.start_for(self.plan)) {
            maxima.push(maximise(&preview, &self.plan.variables, &start, None, ROUGH, self.progress)?);
        }
        self.maximise(&maxima.into_iter().reduce(higher).map_or(self.plan.neutral.clone(), |best| best.at), None, TIGHT)
    }

    fn mixed(&self) -> Result<Maximum> {
        let (model, plan, progress) = (&self.problem.model, self.plan, self.progress);
        let log_means: Vec<usize> =
            (0..model.terms.len()).filter(|term| plan.layout[*term].id.role == Role::LogMean).collect();
        let mut unmixed = self.problem.unmixed();
        log_means.iter().for_each(|term| _ = unmixed.fixed.shift_remove(&model.terms[*term].name));
        let unmixed_plan = unmixed.plan()?;
        let bases = Search { problem: &unmixed, plan: &unmixed_plan, progress }.unmixed()?;
        let lifted = |base: &Maximum| {
            let start = PointEstimate::at(base, &unmixed_plan).start_for(plan);
            self.with(&start, &plan.free(Role::LogMean), |term| {
                base.at[term].abs().max(0.01 * unmixed_plan.variables[term].scale).ln()
            })
        };

        let preview_model =
            Model { mixing: model.mixing.as_ref().map(|mixing| mixing.with_at_most(PREVIEW_DRAWS)), ..model.clone() };
        let preview_sample = self.problem.sample.thinned(2 * PREVIEW_GROUPS);
        let preview = Likelihood { model: &preview_model, sample: &preview_sample, progress };
        let spreads = plan.free(Role::Spread);
        let mut maxima = Vec::new();
        for base in bases.iter().take(3).filter(|base| base.value > bases[0].value - 3.0) {
            let start = self.with(&lifted(base), &spreads, |index| plan.starts[index]);
            maxima.push(maximise(&preview, &plan.variables, &start, None, ROUGH / 10.0, progress)?);
        }
        let Some(first_look) = maxima.into_iter().reduce(higher) else {
            return self.maximise(&plan.neutral, None, TIGHT);
        };
        let expansion = self.problem.sample.observations / preview_sample.observations;
        let best = self.maximise(&first_look.at, Some(first_look.information * expansion), TIGHT)?;
        if best.value < bases[0].value {
            return Ok(higher(best, self.maximise(&lifted(&bases[0]), None, TIGHT)?));
        }
        Ok(best)
    }
}
