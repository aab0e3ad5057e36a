//! What the views need to know of the study, worked out once for each change and not for each frame.

use std::collections::HashMap;

use super::workbench::FIRST_DESIGN;
use crate::analysis::effects::elasticity::Driver;
use crate::error::{Error, Result};
use crate::map::chart::Chart;
use crate::messages::DataWarning;
use crate::model::ParameterId;
use crate::progress::Progress;
use crate::report::{Listing, charts, tables};
use crate::study::{Design, MapSpec, ModelSpec, Named, Study, StudyFile};
use crate::workflow;

#[derive(Default)]
pub struct Overview {
    key: (u64, Option<String>, Option<String>),
    /// The models whose results are up to date, with their fingerprints.
    pub current: HashMap<String, String>,
    /// Of the present design.
    pub design: Option<Result<Design>>,
    /// The model that judges the present design.
    pub judge: Option<ModelSpec>,
    pub warnings: Vec<DataWarning>,
    /// What the present model has an elasticity to, the one to lead with first.
    pub drivers: Vec<Driver>,
    pub compared: Compared,
}

/// The models that can be compared with the present one.
#[derive(Default)]
pub struct Compared {
    pub table: Listing,
    pub tests: Listing,
    pub verdict: Vec<String>,
    /// In the table's order.
    pub names: Vec<String>,
    pub charts: Vec<Chart>,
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
        *self = Self {
            current,
            design: map.design.as_ref().map(|design| study.design(design)),
            judge: judge(&study.file, map),
            warnings: study.data.all_warnings(),
            drivers: map
                .model
                .as_ref()
                .map(|model| {
                    workflow::drivers(
                        study,
                        &study.file.models[model],
                        study.current(model).map(|outcome| &*outcome.fit),
                    )
                })
                .unwrap_or_default(),
            compared: Compared {
                table: tables::comparison(&comparison, study),
                tests: tables::pairwise_tests(&comparison),
                verdict: crate::report::verdict(&comparison),
                names: comparison.candidates.iter().map(|candidate| candidate.name.to_owned()).collect(),
                charts: charts::comparison(&comparison, study),
            },
            key,
        };
    }
}

/// It takes the terms of the present choice model, or else of the first.
fn judge(file: &StudyFile, map: &MapSpec) -> Option<ModelSpec> {
    let has_terms = |spec: &&ModelSpec| {
        spec.kind.has_choosers() && file.utilities.get(&spec.utility).is_some_and(|terms| !terms.is_empty())
    };
    let present = map.model.as_ref().and_then(|name| file.models.get(name));
    let base = present.into_iter().chain(file.models.values()).find(has_terms)?;
    Some(base.for_design(map.design.as_deref().unwrap_or(FIRST_DESIGN), file))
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
            let free = ModelSpec { fixed: Named::new(), ..spec.clone() };
            match study.layout(&free, progress) {
                Ok(layout) => check.parameters = layout.ids().cloned().collect(),
                Err(fault) => check.fault = Some(fault),
            }
        }
        progress.check().map(|()| check)
    }
}
