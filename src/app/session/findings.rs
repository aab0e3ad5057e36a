//! Answers that are shown but not saved.

use crate::analysis::nests::search::HeldOut;
use crate::analysis::specification::hausman::Hausman;
use crate::analysis::specification::segments::Segments;
use crate::error::Result;
use crate::study::{ModelSpec, Study};

#[derive(Default)]
pub struct Findings {
    pub segments: Option<Finding<Segments>>,
    pub selection: Option<Finding<Selection>>,
    pub thresholds: Option<Finding<(String, Vec<[f64; 2]>)>>,
    pub hausman: Option<Finding<(String, Hausman)>>,
    /// For the design of this name.
    pub held_out: Option<(String, HeldOut)>,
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
    /// The answer, while it is still about the present model as that now is.
    pub fn about(&self, now: &Study, model: Option<(&String, &ModelSpec)>) -> Option<&T> {
        let then = &self.study;
        let design =
            |study: &'_ Study| self.spec.nests.as_ref().and_then(|design| study.file.nests.get(design)).cloned();
        let is_unchanged = model == Some((&self.model, &self.spec))
            && std::sync::Arc::ptr_eq(&now.data, &then.data)
            && now.file.utilities.get(&self.spec.utility) == then.file.utilities.get(&self.spec.utility)
            && design(now) == design(then);
        is_unchanged.then_some(&self.value)
    }
}
