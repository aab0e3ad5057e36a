//! The analyses that only flow models have.

use std::sync::Arc;

use super::estimation::{accepted, estimate, fit_of};
use crate::analysis::effects::flow::FittedFlows;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::specification;
use crate::analysis::specification::hausman::Hausman;
use crate::analysis::specification::two_periods::TwoPeriods;
use crate::error::Result;
use crate::progress::Progress;
use crate::study::{Id, Study};

/// Runs `work` on a named flow model at its current fit.
pub fn with_flows<T>(
    study: &Study,
    model: &str,
    progress: &Progress,
    work: impl FnOnce(&FittedFlows, &Arc<Fit>) -> Result<T>,
) -> Result<T> {
    let spec = study.file.model(model)?;

    let problem = study.flow_problem(spec, progress)?;
    let fit = accepted(&problem, fit_of(study, model, progress)?)?;
    work(&FittedFlows::new(&problem.model, &fit)?, &fit)
}

/// Refits a flow model without some homes and workplaces, and tests whether its coefficients change.
pub fn hausman(study: &Study, model: &str, homes: &[Id], workplaces: &[Id], progress: &Progress) -> Result<Hausman> {
    let (full, mut spec) =
        (with_flows(study, model, progress, |_, fit| Ok(fit.clone()))?, study.file.model(model)?.clone());
    spec.exclude_homes.extend_from_slice(homes);
    spec.exclude_workplaces.extend_from_slice(workplaces);
    progress.stage("Estimating without the zones");
    specification::hausman::hausman(&full, &estimate(study, &spec, progress)?)
}

pub fn two_periods(study: &Study, earlier: &str, later: &str, progress: &Progress) -> Result<TwoPeriods> {
    let period = |model: &str| with_flows(study, model, progress, |fitted, _| Ok(fitted.period()));
    specification::two_periods::two_periods(&period(earlier)?, &period(later)?, progress)
}
