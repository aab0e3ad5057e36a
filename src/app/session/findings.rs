//! Answers that are shown but not saved.

use std::sync::Arc;

use crate::analysis::nests::chance::AgainstChance;
use crate::analysis::nests::held_out::HeldOut;
use crate::analysis::specification::class_counts::ClassCount;
use crate::analysis::specification::hausman::Hausman;
use crate::analysis::specification::new_zones::ZoneValidation;
use crate::analysis::specification::segments::Segments;
use crate::error::Result;
use crate::report::Listing;
use crate::study::{Id, ModelSpec, Named, Study};

#[derive(Default)]
pub struct Findings {
    pub segments: Option<Finding<Segments>>,
    pub class_counts: Option<Finding<Vec<ClassCount>>>,
    pub tastes: Option<Finding<Arc<Listing>>>,
    pub selection: Option<Finding<Selection>>,
    pub thresholds: Option<Finding<(String, Vec<[f64; 2]>)>>,
    pub hausman: Option<Finding<(String, Hausman)>>,
    pub held_out: Option<HeldOutFinding>,
    pub new_zones: Option<Finding<ZoneValidation>>,
    /// Of the model that judges the nests, which need not be in the study.
    pub chance: Option<Finding<AgainstChance>>,
}

/// An answer, with the model and the data that it is about.
pub struct Finding<T> {
    pub model: String,
    pub spec: ModelSpec,
    pub study: Study,
    pub value: T,
}

pub struct Selection {
    pub is_of_random: bool,
    pub steps: Vec<String>,
    pub chosen: Result<Vec<String>>,
}

impl<T> Finding<T> {
    /// The answer, while it is still about the present `model` as that now is.
    pub fn about(&self, now: &Study, model: Option<(&String, &ModelSpec)>) -> Option<&T> {
        (model == Some((&self.model, &self.spec)) && is_unchanged(&self.spec, &self.study, now)).then_some(&self.value)
    }

    /// The same for a model that has no name.
    pub fn about_spec(&self, now: &Study, spec: &ModelSpec) -> Option<&T> {
        self.about(now, Some((&self.model, spec)))
    }
}

/// How a search's nests predict, against the drawing that it started from.
pub struct HeldOutFinding {
    /// The model that judged, on the drawn nests.
    pub spec: ModelSpec,
    pub study: Study,
    pub suggested: Named<Vec<Id>>,
    pub score: HeldOut,
}

impl HeldOutFinding {
    /// The score, while `judge` is the same model on the suggested nests, and neither design has been redrawn.
    pub fn about(&self, now: &Study, judge: &ModelSpec) -> Option<&HeldOut> {
        let design = judge.nests.as_ref()?;
        let is_same =
            now.file.nests.get(design) == Some(&self.suggested) && self.spec.for_design(design, &now.file) == *judge;
        (is_same && is_unchanged(&self.spec, &self.study, now)).then_some(&self.score)
    }
}

/// Whether all that a model refers to is the same in two studies.
fn is_unchanged(spec: &ModelSpec, then: &Study, now: &Study) -> bool {
    let same_design = |design: &String| then.file.nests.get(design) == now.file.nests.get(design);
    Arc::ptr_eq(&now.data, &then.data)
        && now.file.utilities.get(&spec.utility) == then.file.utilities.get(&spec.utility)
        && now.file.signs.get(&spec.utility) == then.file.signs.get(&spec.utility)
        && spec.nests.iter().chain(&spec.within).all(same_design)
}
