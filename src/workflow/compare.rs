//! Fitting and validating several of a study's models, to choose among them.

use std::sync::Arc;

use crate::analysis::inference::comparison::{Candidate, Comparison};
use crate::analysis::specification::validation::validate;
use crate::error::Result;
use crate::progress::Progress;
use crate::study::{Family, ModelSpec, Outcome, Study, StudyFile};
use crate::words::unused_name;

impl StudyFile {
    /// The name of a model that is `spec`, which is added if there is none.
    pub fn adopt_model(&mut self, wanted_name: &str, spec: ModelSpec) -> String {
        let normal = |spec: &ModelSpec| ModelSpec {
            draws: (!spec.random.is_empty()).then_some(spec.draw_count()),
            ..spec.clone()
        };
        if let Some((name, _)) = self.models.iter().find(|(_, other)| normal(other) == normal(&spec)) {
            return name.clone();
        }
        let name = unused_name(wanted_name, |name| self.models.contains_key(name));
        self.models.insert(name.clone(), spec);
        name
    }

    /// Makes sure that the study has each usual family on `base`'s utility and on `design`, and returns their names.
    /// With `with_mixed`, each also comes with `base`'s random coefficients.
    pub fn adopt_families(
        &mut self,
        base: &ModelSpec,
        design: Option<&str>,
        with_dscl: bool,
        with_mixed: bool,
    ) -> Vec<String> {
        let design = design.filter(|design| self.nests.get(*design).is_some_and(|nests| !nests.is_empty()));
        let unmixed = base.unmixed(self);
        let bases = [Some(("", &unmixed)), (with_mixed && !base.random.is_empty()).then_some(("m", base))];
        let mut names = Vec::new();
        for (prefix, base) in bases.into_iter().flatten() {
            for family in Family::COMPARED.into_iter().chain(with_dscl.then_some(Family::Dscl)) {
                let spec = family.applied_to(base, design, self);
                if spec.check_keys().is_ok() && (design.is_some() || !spec.kind.has_nests()) {
                    names.push(self.adopt_model(&format!("{prefix}{}", family.name().to_lowercase()), spec));
                }
            }
        }
        names
    }
}

impl Study {
    /// The study with a model's results up to date, whether or not that takes a fit.
    pub fn up_to_date(&self, model: &str, progress: &Progress) -> Result<Self> {
        if self.current(model).is_some() { Ok(self.clone()) } else { self.estimated(model, progress) }
    }

    /// The study with a model estimated and cross-validated.
    pub fn validated(&self, model: &str, folds: Option<usize>, seed: u64, progress: &Progress) -> Result<Self> {
        let study = self.up_to_date(model, progress)?;
        let (problem, _) = study.fitted(model, progress)?;
        let validation = validate(&problem, &study.folds(&problem.records, folds, seed)?, model, progress)?;
        Ok(study.with_outcome(
            model,
            Outcome { validation: Some(Arc::new(validation)), ..study.results.models[model].clone() },
        ))
    }

    /// Among `names`, the models with current results on the same observations as `reference`.
    pub fn comparison<'a>(&'a self, reference: &str, names: impl Iterator<Item = &'a String>) -> Comparison<'a> {
        let of = |name: &str| Some((self.file.models.get(name)?, &*self.current(name)?.fit));
        let is_comparable = |spec: &ModelSpec, fit: &crate::analysis::fit::estimates::Fit| {
            let is_near = |a: f64, b: f64| (a - b).abs() <= 1e-9 * a.abs();
            of(reference).is_some_and(|(other, theirs)| {
                spec.has_sample_of(other)
                    && is_near(fit.observations, theirs.observations)
                    && is_near(fit.null_log_likelihood, theirs.null_log_likelihood)
            })
        };
        let chosen: Vec<_> = names
            .filter_map(|name| {
                of(name).filter(|(spec, fit)| is_comparable(spec, fit)).map(|(spec, fit)| (name, spec, fit))
            })
            .collect();
        let candidates = chosen.iter().map(|(name, spec, fit)| Candidate {
            name,
            fit,
            nests: (0..chosen.len()).filter(|other| self.is_special_case(chosen[*other].1, spec)).collect(),
            is_plain_mnl: spec.is_plain_mnl(),
            objections: fit.objections(&self.file.signs_of(spec)),
        });
        Comparison { candidates: candidates.collect() }
    }
}
