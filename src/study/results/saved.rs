//! Fitted models, each with a fingerprint of what it was fitted to, so that a stale one is known for what it is.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::analysis::fit::estimates::Fit;
use crate::analysis::specification::validation::Validation;
use crate::error::{Result, bail, error};
use crate::io::files::{Source, file_name};
use crate::study::Study;
use crate::study::file::document::plain;
use crate::study::file::spec::{ModelSpec, Named, StudyFile};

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
    pub fit: Arc<Fit>,
    pub validation: Option<Arc<Validation>>,
}

/// FNV-1a over eight bytes at a time. It is stored in results files, so it must never change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Digest(u64);

impl Digest {
    pub const EMPTY: Self = Self(0xcbf2_9ce4_8422_2325);

    pub fn with(self, bytes: impl AsRef<[u8]>) -> Self {
        let (words, rest) = bytes.as_ref().as_chunks::<8>();
        let words = words
            .iter()
            .map(|word| u64::from_le_bytes(*word))
            .chain(rest.iter().map(|byte| u64::from(*byte)))
            .chain([bytes.as_ref().len() as u64]);
        Self(words.fold(self.0, |hash, word| (hash ^ word).wrapping_mul(0x0100_0000_01b3).rotate_left(29)))
    }

    pub fn and(self, other: Self) -> Self {
        self.with(other.0.to_le_bytes())
    }

    pub fn with_keys(self, spec: &impl Serialize) -> Self {
        let json = serde_json::to_value(spec).unwrap_or_default();
        // An absent key counts for nothing, so that keys can be added to the format.
        fn visit(digest: Digest, value: &serde_json::Value) -> Digest {
            match value {
                serde_json::Value::Object(entries) => entries
                    .iter()
                    .filter(|(_, value)| !value.is_null())
                    .fold(digest.with("{"), |digest, (key, value)| visit(digest.with(key), value))
                    .with("}"),
                serde_json::Value::Array(items) => items.iter().fold(digest.with("["), visit).with("]"),
                serde_json::Value::Number(number) => digest.with(number.as_f64().unwrap_or_default().to_le_bytes()),
                other => digest.with(other.to_string()),
            }
        }
        visit(self, &json)
    }

    /// Of a file's contents, and for a shapefile of its table and projection too.
    pub fn of_file(source: &Source) -> Self {
        let companions = ["dbf", "prj"]
            .into_iter()
            .filter(|_| source.extension() == "shp")
            .filter_map(|extension| source.companion(extension));
        std::iter::once(source.clone())
            .chain(companions)
            .fold(Self::EMPTY, |digest, part| digest.with(part.read().unwrap_or_default()))
    }
}

impl std::fmt::Display for Digest {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{:016x}", self.0)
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

impl Study {
    /// Changes whenever anything that the model's fit depends on does, but not when files move or things are renamed.
    pub fn fingerprint(&self, spec: &ModelSpec) -> String {
        let (utility, nests) = (
            self.file.utilities.get(&spec.utility),
            spec.nests.as_ref().and_then(|design| self.file.nests.get(design)),
        );
        let anonymous = ModelSpec { utility: String::new(), nests: None, ..spec.clone() };
        let mut digest = self.data.zones_digest().with_keys(&anonymous).with_keys(&utility).with_keys(&nests);
        if spec.kind.has_choosers() {
            digest = digest.and(self.data.choices_digest());
        }
        let words = format!("{} {:?}", plain(spec).unwrap_or_default(), utility).to_lowercase();
        for name in self.file.matrices.keys().filter(|name| words.contains(&name.to_lowercase())) {
            digest = digest.with(name).and(self.data.matrix_digest(name));
        }
        digest.to_string()
    }

    /// A model's results, unless its inputs have changed since.
    pub fn current(&self, model: &str) -> Option<&Outcome> {
        self.results
            .models
            .get(model)
            .filter(|outcome| self.file.models.get(model).is_some_and(|spec| outcome.inputs == self.fingerprint(spec)))
    }

    pub fn with_outcome(&self, model: &str, outcome: Outcome) -> Self {
        let mut study = self.clone();
        Arc::make_mut(&mut study.results).models.insert(model.to_owned(), outcome);
        study
    }
}
