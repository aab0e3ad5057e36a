//! How tastes differ between a study's choosers.

use super::estimation::fitted_choices;
use crate::analysis::effects::tastes::ExpectedTastes;
use crate::analysis::specification::class_counts::ClassCount;
use crate::error::{Result, bail};
use crate::limits;
use crate::progress::Progress;
use crate::study::{ModelSpec, Study};

pub fn expected_tastes(study: &Study, model: &str, progress: &Progress) -> Result<ExpectedTastes> {
    let (problem, fit) = fitted_choices(study, model, progress)?;
    ExpectedTastes::of(&problem, &fit, progress)
}

/// The model with each number of classes from 1 to `most`.
pub fn class_counts(study: &Study, spec: &ModelSpec, most: usize, progress: &Progress) -> Result<Vec<ClassCount>> {
    if spec.classes.is_none() || !(2..=limits::CLASSES).contains(&most) {
        bail!("this needs a model with `classes`, and a highest number of them from 2 to {}.", limits::CLASSES);
    }
    let with = |count: usize| {
        progress.stage(format!("Estimating with {count} of up to {most} classes"));
        ClassCount::of(&study.choice_problem(&spec.with_classes(count, &study.file), progress)?, progress)
    };
    (1..=most).map(with).collect()
}
