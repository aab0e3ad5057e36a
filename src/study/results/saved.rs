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

impl Outcome {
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
            let format =
                serde_json::from_slice::<serde_json::Value>(&bytes).ok().and_then(|json| json["format"].as_i64());
            if format.is_some_and(|format| format > RESULTS_FORMAT) {
                bail!("it is from a newer zonechoice");
            }
            let results: Self = serde_json::from_slice(&bytes).map_err(|problem| error!("{problem}"))?;
            let is_square = |fit: &Fit| {
                fit.covariance
                    .iter()
                    .map(Vec::len)
                    .chain([fit.covariance.len()])
                    .all(|side| side == fit.parameters.len())
            };
            if !results.models.values().all(|outcome| is_square(&outcome.fit)) {
                bail!("its sizes disagree");
            }
            Ok(results)
        };
        if !path.exists() {
            return Self::default();
        }
        read().unwrap_or_else(|problem| {
            let unreadable = format!(
                "The saved results in {} cannot be read ({problem}). Estimate the models again.",
                file_name(path)
            );
            Self { unreadable: Some(unreadable), ..Self::default() }
        })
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
