//! Fitting and validating several of a study's models, to choose among them.

use std::sync::Arc;

use super::estimation::{fitted_choices, up_to_date};
use crate::analysis::inference::comparison::{Candidate, Comparison};
use crate::analysis::specification::new_zones::{ZoneValidation, validate_on_zones};
use crate::analysis::specification::validation::{DEFAULT_FOLDS, validate};
use crate::error::Result;
use crate::progress::Progress;
use crate::study::{ModelSpec, Outcome, Study};

/// The study with a model estimated and cross-validated.
pub fn validated(study: &Study, model: &str, folds: Option<usize>, seed: u64, progress: &Progress) -> Result<Study> {
    let study = up_to_date(study, model, progress)?;
    let (problem, fit) = fitted_choices(&study, model, progress)?;
    let validation =
        validate(&problem, &(&*fit).into(), &study.folds(&problem.records, folds, seed)?, model, progress)?;
    Ok(study
        .with_outcome(model, Outcome { validation: Some(Arc::new(validation)), ..study.results.models[model].clone() }))
}

pub fn validated_on_zones(
    study: &Study,
    model: &str,
    folds: Option<usize>,
    seed: u64,
    progress: &Progress,
) -> Result<ZoneValidation> {
    let (problem, fit) = fitted_choices(study, model, progress)?;
    validate_on_zones(&problem, &(&*fit).into(), folds.unwrap_or(DEFAULT_FOLDS), seed, progress)
}

/// Among `names`, the models with current results on the same observations as `reference`.
pub fn comparison<'a>(study: &'a Study, reference: &str, names: impl Iterator<Item = &'a String>) -> Comparison<'a> {
    let of = |name: &str| Some((study.file.models.get(name)?, &*study.current(name)?.fit));
    let is_comparable = |spec: &ModelSpec, fit: &crate::analysis::fit::estimates::Fit| {
        let is_near = |a: f64, b: f64| (a - b).abs() <= 1e-9 * a.abs();
        of(reference).is_some_and(|(other, theirs)| {
            spec.has_sample_of(other)
                && is_near(fit.observations, theirs.observations)
                && is_near(fit.null_log_likelihood, theirs.null_log_likelihood)
        })
    };
    let chosen: Vec<_> = names
        .filter_map(|name| of(name).filter(|(spec, fit)| is_comparable(spec, fit)).map(|(spec, fit)| (name, spec, fit)))
        .collect();
    let candidates = chosen.iter().map(|(name, spec, fit)| Candidate {
        name,
        fit,
        nests: (0..chosen.len()).filter(|other| study.file.is_special_case(chosen[*other].1, spec)).collect(),
        is_plain_mnl: spec.is_plain_mnl(),
        correlation: study.results.models[*name].correlation.as_deref(),
        objections: fit.objections(&study.file.signs_of(spec)),
    });
    Comparison { candidates: candidates.collect() }
}
