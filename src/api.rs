//! The public library. Everything here is promised to keep working, so it is small and hides the types behind it.

use std::path::Path;

use crate::analysis::effects::elasticity::Driver;
use crate::error::Error;
use crate::progress::Progress;
use crate::study::{self, Id};
use crate::workflow;
use crate::workflow::ElasticityRequest;

/// A study file with its data.
#[derive(Clone)]
pub struct Study(study::Study);

/// An estimated model.
#[derive(Clone)]
pub struct Fit {
    study: study::Study,
    model: String,
    warnings: Vec<String>,
}

/// One parameter of a [`Fit`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// A term's name, or a name such as `mu.north` or `sd.price`.
    pub name: String,
    /// `None` if the parameter is not identified.
    pub estimate: Option<f64>,
    /// From the inverse Hessian. `None` if the parameter is fixed, at a bound or not identified.
    pub se: Option<f64>,
    /// From the sandwich.
    pub robust_se: Option<f64>,
    /// Whether the estimate is at one end of its allowed range.
    pub at_bound: bool,
}

impl Study {
    /// Opens a study file, and reads its zoning.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        study::Study::open(path.as_ref(), &Progress::default()).map(|(study, _)| Self(study))
    }

    /// The simulated sample study that is built into the library.
    pub fn sample() -> Result<Self, Error> {
        crate::sample::open(&Progress::default()).map(Self)
    }

    /// The names of the study's models, in their written order.
    pub fn models(&self) -> Vec<String> {
        self.0.file.models.keys().cloned().collect()
    }

    /// Estimates one model, on all cores. Check [`Fit::converged`] before relying on the result.
    pub fn estimate(&self, model: &str) -> Result<Fit, Error> {
        let study = workflow::estimated(&self.0, model, &Progress::default())?;
        let warnings = study.results.models[model].fit.warnings.iter().map(ToString::to_string).collect();
        Ok(Fit { study, model: model.to_owned(), warnings })
    }
}

impl Fit {
    fn inner(&self) -> &crate::analysis::fit::estimates::Fit {
        &self.study.results.models[&self.model].fit
    }

    /// Whether a maximum was reached. One on a bound counts.
    pub fn converged(&self) -> bool {
        self.inner().converged
    }

    /// The log-likelihood at the estimates.
    pub fn log_likelihood(&self) -> f64 {
        self.inner().log_likelihood
    }

    /// What a reader of these estimates should know.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Every parameter, the terms first.
    pub fn parameters(&self) -> Vec<Parameter> {
        self.inner().parameters.keys().filter_map(|name| self.parameter(name)).collect()
    }

    /// One parameter, by its name.
    pub fn parameter(&self, name: &str) -> Option<Parameter> {
        let found = self.inner().parameters.get(name)?;
        let at_bound = found.status == crate::analysis::fit::status::Status::AtBound;
        Some(Parameter {
            name: name.to_owned(),
            estimate: found.estimate(),
            se: found.se,
            robust_se: found.robust_se,
            at_bound,
        })
    }

    /// Each zone's id, with the percent change in its households when `term` grows by 1% in the `source` zone, or in
    /// the zone itself if there is no source. It is NaN for a zone that nobody can choose.
    pub fn elasticities(&self, term: &str, source: Option<&str>) -> Result<Vec<(String, f64)>, Error> {
        let source = source.map(|id| self.study.data.zone(&Id(id.to_owned()))).transpose()?;
        let asked = ElasticityRequest::plain(Driver::Term(term.to_owned()), source);
        let found = workflow::elasticities(&self.study, &self.model, &asked, &Progress::default())?;
        Ok(self.study.data.zones.ids.iter().map(str::to_owned).zip(found.values).collect())
    }
}
