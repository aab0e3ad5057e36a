//! What the views need to know of the study, worked out once for each change and not for each frame.

use std::collections::HashMap;

use crate::error::{Error, Result};
use crate::messages::DataWarning;
use crate::model::{Nesting, ParameterId};
use crate::progress::Progress;
use crate::report::{Listing, tables};
use crate::study::{MapSpec, Named, Study};
use crate::workflow;

#[derive(Default)]
pub struct Overview {
    key: (u64, Option<String>, Option<String>),
    /// The models whose results are up to date, with their fingerprints.
    pub current: HashMap<String, String>,
    /// Of the present design.
    pub nesting: Option<Result<Nesting>>,
    pub warnings: Vec<DataWarning>,
    /// The zone attributes that the present model has an elasticity for.
    pub variables: Vec<String>,
    pub compared: Compared,
}

/// The models that can be compared with the present one.
#[derive(Default)]
pub struct Compared {
    pub table: Listing,
    pub tests: Listing,
    pub verdict: Vec<String>,
    /// Each model's name, its gain in log-likelihood over the worst less its extra parameters, and whether it is accepted.
    pub bars: Vec<(String, f64, bool)>,
    /// The same for the held-out log-likelihood, once every model has one.
    held_out: Option<Vec<f64>>,
}

impl Compared {
    pub fn charts(&self) -> impl Iterator<Item = (&'static str, Vec<(String, f64, bool)>)> {
        let validated = self.held_out.as_ref().map(|values| {
            let worst = values.iter().copied().fold(f64::INFINITY, f64::min);
            (
                "Held-out log-likelihood, over the worst",
                self.bars
                    .iter()
                    .zip(values)
                    .map(|((name, _, is_accepted), value)| (name.clone(), value - worst, *is_accepted))
                    .collect(),
            )
        });
        std::iter::once(("Log-likelihood less parameters, over the worst", self.bars.clone())).chain(validated)
    }
}

impl Overview {
    pub(in crate::app) fn update(&mut self, study: &Study, revision: u64, map: &MapSpec) {
        let key = (revision, map.model.clone(), map.design.clone());
        if key == self.key {
            return;
        }
        let current = study
            .file
            .models
            .keys()
            .filter_map(|name| Some((name.clone(), study.current(name)?.inputs.clone())))
            .collect();
        let comparison =
            workflow::comparison(study, map.model.as_deref().unwrap_or_default(), study.file.models.keys());
        let worst = comparison.candidates.iter().map(|candidate| candidate.fit.aic()).fold(f64::NEG_INFINITY, f64::max);
        let bars = comparison.candidates.iter().map(|candidate| {
            (candidate.name.to_owned(), (worst - candidate.fit.aic()) / 2.0, candidate.objections.is_empty())
        });
        let held_out = comparison
            .candidates
            .iter()
            .map(|candidate| {
                Some(candidate.fit.observations * study.results.models[candidate.name].validation.as_ref()?.pg.ln())
            })
            .collect();
        *self = Self {
            current,
            nesting: map.design.as_ref().map(|design| study.nesting(design)),
            warnings: study.data.all_warnings(),
            variables: map
                .model
                .as_ref()
                .map(|model| workflow::variables(study, &study.file.models[model]))
                .unwrap_or_default(),
            compared: Compared {
                table: tables::comparison(&comparison, study),
                tests: tables::pairwise_tests(&comparison),
                verdict: crate::report::verdict(&comparison),
                bars: bars.collect(),
                held_out,
            },
            key,
        };
    }
}

/// What is wrong with a model before it is estimated.
#[derive(Default)]
pub struct ModelCheck {
    pub term_faults: Named<Error>,
    /// A fault of the model as a whole, where its terms have none.
    pub fault: Option<Error>,
    pub parameters: Vec<ParameterId>,
}

impl ModelCheck {
    pub(in crate::app) fn of(study: &Study, model: &str, progress: &Progress) -> Result<Self> {
        let spec = study.file.model(model)?;
        let mut check = Self::default();
        let scope = study.scope_of(spec);
        for (name, text) in study.file.utilities.get(&spec.utility).into_iter().flatten() {
            progress.check()?;
            check.term_faults.extend(
                scope.as_ref().ok().and_then(|scope| scope.compile_text(text).err()).map(|fault| (name.clone(), fault)),
            );
        }
        if check.term_faults.is_empty() {
            let free = crate::study::ModelSpec { fixed: Named::new(), ..spec.clone() };
            match study.problem(&free, progress) {
                Ok(problem) => check.parameters = problem.layout().ids().cloned().collect(),
                Err(fault) => check.fault = Some(fault),
            }
        }
        progress.check().map(|()| check)
    }
}
