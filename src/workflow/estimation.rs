//! Estimating a study's models, and taking up their results.

use std::sync::Arc;

use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::fit::point::PointEstimate;
use crate::analysis::inference::profile::with_profiles;
use crate::analysis::problem::Problem;
use crate::analysis::quality::correlation_test::correlation_test;
use crate::analysis::quality::smoothness::{Conley, Moran};
use crate::error::{Result, bail};
use crate::messages::{Fault, Warning};
use crate::model::Role;
use crate::progress::Progress;
use crate::study::{ModelSpec, Outcome, Study};

/// Fits a model, also from the current results of the models that it nests.
pub fn estimate(study: &Study, spec: &ModelSpec, progress: &Progress) -> Result<Fit> {
    if study.is_wide(spec) {
        return study.wide_flow_problem(spec, progress)?.fit(progress);
    }
    let nested = study.file.models.iter().filter(|(_, other)| study.file.is_special_case(other, spec));
    let seeds: Vec<PointEstimate> =
        nested.filter_map(|(name, other)| Some(other.as_start_of(spec, &study.current(name)?.fit))).collect();
    let mut fit = study.problem(spec, progress)?.fit(&seeds, progress)?;
    let moran = fit.quality.as_ref().and_then(|quality| Moran::of(&quality.measured(), &study.data.borders));
    if let Some(moran) = moran.filter(|moran| moran.is_significant() && spec.conley_km.is_none()) {
        fit.warnings.push(Warning::SmoothQuality {
            moran: moran.i,
            km: Conley::usual_km(&study.data.zones, &study.data.borders),
        });
    }
    log::info!("{}: log-likelihood {} after {} passes", spec.label(), fit.log_likelihood, fit.passes);
    if study.file.has_searched_nests(spec) {
        fit.warnings.push(Warning::SearchedNests);
    }
    Ok(fit)
}

/// The study with a named model freshly estimated.
pub fn estimated(study: &Study, model: &str, progress: &Progress) -> Result<Study> {
    let spec = study.file.model(model)?;
    progress.stage(format!("Estimating {model}"));
    let fit = estimate(study, spec, progress).map_err(|problem| problem.within(format!("model {model}")))?;
    Ok(study.with_outcome(model, Outcome::new(study.fingerprint(spec), fit)))
}

/// The study with a model's results up to date, whether or not that takes a fit.
pub fn up_to_date(study: &Study, model: &str, progress: &Progress) -> Result<Study> {
    if study.current(model).is_some() { Ok(study.clone()) } else { estimated(study, model, progress) }
}

/// A model's current fit, saved or new, if it converged.
pub fn fit_of(study: &Study, model: &str, progress: &Progress) -> Result<Arc<Fit>> {
    let fit = up_to_date(study, model, progress)?.results.models[model].fit.clone();
    if !fit.converged {
        bail!(Fault::NotConverged { model: model.to_owned(), warnings: fit.warnings.clone() });
    }
    Ok(fit)
}

/// A named model with its current fit.
pub fn fitted(study: &Study, model: &str, progress: &Progress) -> Result<(Box<dyn Problem>, Arc<Fit>)> {
    let (fit, problem) = (fit_of(study, model, progress)?, study.problem(study.file.model(model)?, progress)?);
    let fit = accepted(&*problem, fit)?;
    Ok((problem, fit))
}

/// A model that need not be in the study, with the current fit of one like it if there is any.
pub fn fitted_like(study: &Study, spec: &ModelSpec, progress: &Progress) -> Result<(Box<dyn Problem>, Arc<Fit>)> {
    let problem = study.problem(spec, progress)?;
    let saved = study.file.models.iter().filter(|(_, other)| *other == spec).find_map(|(name, _)| study.current(name));
    let fit = match saved.filter(|outcome| problem.accepts(&outcome.fit)) {
        Some(outcome) => outcome.fit.clone(),
        None => Arc::new(estimate(study, spec, progress)?),
    };
    Ok((problem, fit))
}

/// The same, for what only models of location choice have.
pub fn fitted_choices(study: &Study, model: &str, progress: &Progress) -> Result<(ChoiceProblem, Arc<Fit>)> {
    let problem = study
        .choice_problem(study.file.model(model)?, progress)
        .map_err(|problem| problem.within(format!("model {model}")))?;
    let fit = accepted(&problem, fit_of(study, model, progress)?)?;
    Ok((problem, fit))
}

pub fn can_be_profiled(study: &Study, model: &str) -> bool {
    let has_mu = |outcome: &Outcome| {
        outcome.fit.converged && outcome.fit.with_role(Role::Mu).any(|(_, mu)| mu.estimate().is_some())
    };
    study.current(model).is_some_and(has_mu)
}

/// The study with a model's results up to date, and with the test of whether its μ shows spatial correlation.
pub fn tested(study: &Study, model: &str, progress: &Progress) -> Result<Study> {
    let study = up_to_date(study, model, progress)?;
    let outcome = &study.results.models[model];
    if outcome.correlation.is_some() || !study.file.models[model].kind.has_choosers() || !can_be_profiled(&study, model)
    {
        return Ok(study);
    }
    progress.stage(format!("Testing {model} for spatial correlation"));
    let (problem, fit) = fitted_choices(&study, model, progress)?;
    // A fit is not lost because its test fails. Its nests are then said to be untested.
    let correlation = correlation_test(&problem, &fit, progress)
        .inspect_err(|problem| log::warn!("{model}: {problem}"))
        .ok()
        .map(Arc::new);
    progress.check()?;
    Ok(study.with_outcome(model, Outcome { correlation, ..outcome.clone() }))
}

/// The study with profile intervals for a model's μ.
pub fn profiled(study: &Study, model: &str, progress: &Progress) -> Result<Study> {
    let study = up_to_date(study, model, progress)?;
    let (problem, fit) = fitted(&study, model, progress)?;
    let fit = Arc::new(with_profiles(&*problem, &fit, progress)?);
    Ok(study.with_outcome(model, Outcome { fit, ..study.results.models[model].clone() }))
}

/// A results file may have been edited or damaged, so nothing is worked out from a fit before this.
pub(super) fn accepted(problem: &dyn Problem, fit: Arc<Fit>) -> Result<Arc<Fit>> {
    if problem.accepts(&fit) { Ok(fit) } else { bail!(Fault::ResultsDoNotFit) }
}
