//! Fitted models, each with a fingerprint of what it was fitted to, so that a stale one is known for what it is.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::analysis::fit::estimates::Fit;
use crate::analysis::quality::correlation_test::CorrelationTest;
use crate::analysis::specification::validation::Validation;
use crate::error::{Result, bail, error};
use crate::io::files::{Source, file_name};
use crate::messages::Warning;
use crate::study::file::spec::{Named, StudyFile};

/// Raised by every correction that changes what a fit holds, so that earlier results are out of date.
pub const MODEL_VERSION: u32 = 2;

/// Format 1 has its warnings as words, and this one as data.
const RESULTS_FORMAT: i64 = 2;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Results {
    #[serde(default)]
    format: i64,
    pub models: Named<Outcome>,
    /// Why the saved results could not be read.
    #[serde(skip)]
    pub unreadable: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub inputs: String,
    /// The [`MODEL_VERSION`] that it was worked out under.
    #[serde(default)]
    pub version: u32,
    pub fit: Arc<Fit>,
    pub validation: Option<Arc<Validation>>,
    /// Of a model of location choice that has a μ, once it has been asked for.
    pub correlation: Option<Arc<CorrelationTest>>,
}

/// A results file whose models are read one by one, so that damage to one does not cost the others.
#[derive(Deserialize)]
struct Unread {
    #[serde(default)]
    format: i64,
    models: Option<Named<serde_json::Value>>,
}

impl Outcome {
    fn from_json(json: serde_json::Value) -> Result<Self> {
        let outcome: Self = serde_json::from_value(json).map_err(|problem| error!("{problem}"))?;
        let Fit { covariance, parameters, .. } = &*outcome.fit;
        if covariance.iter().map(Vec::len).chain([covariance.len()]).any(|side| side != parameters.len()) {
            bail!("its sizes disagree");
        }
        Ok(outcome)
    }

    pub fn new(inputs: String, fit: Fit) -> Self {
        Self { inputs, version: MODEL_VERSION, fit: Arc::new(fit), validation: None, correlation: None }
    }

    /// Whether it holds for a model with this fingerprint.
    pub fn is_for(&self, inputs: &str) -> bool {
        self.version == MODEL_VERSION && self.inputs == inputs
    }

    /// For one that is not current.
    pub fn why_stale(&self, model: &str) -> Warning {
        Warning::OutOfDate { model: model.to_owned(), is_by_other_version: self.version != MODEL_VERSION }
    }
}

impl Default for Results {
    fn default() -> Self {
        Self::of([])
    }
}

impl Results {
    pub fn of(models: impl IntoIterator<Item = (String, Outcome)>) -> Self {
        Self { format: RESULTS_FORMAT, models: models.into_iter().collect(), unreadable: None }
    }

    /// Damaged results never keep a study from opening: they can be estimated again.
    pub fn read(path: &Path) -> Self {
        let read = || {
            let bytes = Source::on_disk(path).read()?;
            let file: Unread = serde_json::from_slice(&bytes).map_err(|problem| error!("{problem}"))?;
            if file.format > RESULTS_FORMAT {
                bail!("it is from a newer zonechoice");
            }
            file.models.ok_or_else(|| error!("it has no models"))
        };
        if !path.exists() {
            return Self::default();
        }
        let (mut results, mut faults) = (Self::default(), Vec::new());
        for (name, json) in read().inspect_err(|problem| faults.push(problem.to_string())).unwrap_or_default() {
            match Outcome::from_json(json) {
                Ok(outcome) => _ = results.models.insert(name, outcome),
                Err(problem) => faults.push(format!("model {name}: {problem}")),
            }
        }
        let part = if results.models.is_empty() { "The" } else { "Some of the" };
        results.unreadable = faults.first().map(|fault| {
            format!("{part} saved results in {} cannot be read ({fault}). Estimate the models again.", file_name(path))
        });
        results
    }

    pub fn to_json(&self, file: &StudyFile) -> Result<Vec<u8>> {
        let models = self
            .models
            .iter()
            .filter(|(name, _)| file.models.contains_key(*name))
            .map(|(name, outcome)| (name.clone(), outcome.clone()));
        serde_json::to_vec_pretty(&Self::of(models))
            .map_err(|problem| error!("the results cannot be written: {problem}"))
    }
}
