//! A choice model with the choices to fit it to.

use std::sync::Arc;

use indexmap::IndexMap;

use super::estimates::Fit;
use super::plan::EstimationPlan;
use super::point::PointEstimate;
use super::starts;
use crate::error::{Result, bail};
use crate::estimate::{TIGHT, maximise, with_covariance};
use crate::expr::{Scope, why_not_finite};
use crate::messages::{Fault, Input, Location, Warning};
use crate::model::{Likelihood, Model, Nesting, NotFinite, Record, Sample, Summary};
use crate::progress::Progress;

#[derive(Clone)]
pub struct ChoiceProblem {
    pub model: Model,
    pub records: Arc<[Record]>,
    pub sample: Arc<Sample>,
    pub summary: Summary,
    pub fixed: IndexMap<String, f64>,
    /// About the data, such as choosers who were left out. They go with every fit.
    pub notes: Vec<Warning>,
}

impl ChoiceProblem {
    pub fn new(model: Model, records: Arc<[Record]>, progress: &Progress) -> Result<Self> {
        let sample = Sample::new(records.iter().copied());
        if sample.groups.is_empty() {
            bail!(Fault::NoChoosers);
        }
        let summary = Summary::of(&model, &sample, progress)?;
        Ok(Self { model, records, sample: Arc::new(sample), summary, fixed: IndexMap::new(), notes: Vec::new() })
    }

    /// Names the first value of an input that is not finite. `scope` is the one that the model was compiled in.
    pub fn require_finite(&self, scope: &Scope) -> Result<()> {
        let (model, Some(NotFinite { input: position, row, zone })) = (&self.model, self.summary.fault) else {
            return Ok(());
        };
        let Some(term) = position.map_or(model.available.as_ref(), |input| model.inputs().nth(input)) else {
            return Ok(());
        };
        let input = match position {
            None => Input::Available,
            Some(position) if position < model.terms.len() => Input::Term(term.name.clone()),
            Some(_) => Input::Consideration(term.name.clone()),
        };
        let id = scope.zones.ids[zone].to_owned();
        let place = match scope.choosers().filter(|_| term.program.varies_by_row()) {
            Some(table) => Location::ZoneOfRow { zone: id, line: table.lines[row], file: table.file.clone() },
            None => Location::Zone(id),
        };
        bail!(Fault::NotFinite { input, place, why: why_not_finite(&term.expression, scope, row, zone.0) })
    }

    /// The same model on other choosers.
    pub fn on(&self, records: impl IntoIterator<Item = Record>, progress: &Progress) -> Result<Self> {
        Ok(Self {
            fixed: self.fixed.clone(),
            notes: self.notes.clone(),
            ..Self::new(self.model.clone(), records.into_iter().collect(), progress)?
        })
    }

    /// Another model over the same terms and signals. What it has no parameter for is no longer fixed.
    pub fn with_model(&self, model: Model) -> Self {
        let names: Vec<String> = model.layout().ids().map(ToString::to_string).collect();
        let fixed = self.fixed.iter().filter(|(name, _)| names.contains(name));
        Self { fixed: fixed.map(|(name, value)| (name.clone(), *value)).collect(), model, ..self.clone() }
    }

    pub fn with_nesting(&self, nesting: Nesting) -> Self {
        self.with_model(Model { structure: self.model.structure.with_nesting(nesting), ..self.model.clone() })
    }

    pub fn without_kernel(&self) -> Self {
        self.with_model(self.model.without_kernel())
    }

    pub fn unmixed(&self) -> Self {
        self.with_model(Model { mixing: None, ..self.model.clone() })
    }

    pub fn plan(&self) -> Result<EstimationPlan> {
        EstimationPlan::for_choices(&self.model, &self.summary, &self.fixed)
    }

    pub fn likelihood<'a>(&'a self, progress: &'a Progress) -> Likelihood<'a> {
        Likelihood { model: &self.model, sample: &self.sample, progress }
    }

    /// The maximum, with its errors. `seeds` are tried as starts too, such as the fits of models that this one nests.
    pub fn fit(&self, seeds: &[PointEstimate], progress: &Progress) -> Result<Fit> {
        let (plan, passes_before) = (self.plan()?, progress.passes());
        let maximum = starts::best_maximum(self, &plan, seeds, progress)?;
        if !maximum.value.is_finite() {
            bail!(Fault::ImpossibleChoice);
        }
        let solution = with_covariance(&self.likelihood(progress), &plan.variables, maximum, progress)?;
        let mut fit = Fit::from_solution(&plan, &solution, self.sample.is_weighted);
        (fit.observations, fit.null_log_likelihood) = (self.sample.observations, self.summary.null_log_likelihood);
        for term in (0..self.model.terms.len()).filter(|term| self.model.distribution(*term).is_none()) {
            fit.parameters[term].term_sd = Some(self.summary.within[(term, term)].max(0.0).sqrt());
        }
        fit.passes = progress.passes() - passes_before;
        fit.warnings.extend(self.notes.iter().cloned());
        Ok(fit)
    }

    /// The maximum, without its errors.
    pub fn maximum(&self, progress: &Progress) -> Result<PointEstimate> {
        let plan = self.plan()?;
        Ok(PointEstimate::at(&starts::best_maximum(self, &plan, &[], progress)?, &plan))
    }

    /// The nearest maximum to an earlier one, without its errors.
    pub fn refit(&self, earlier: &PointEstimate, tolerance: f64, progress: &Progress) -> Result<PointEstimate> {
        let plan = self.plan()?;
        let (start, tolerance) = (earlier.start_for(&plan), tolerance.max(TIGHT));
        let maximum = maximise(&self.likelihood(progress), &plan.variables, &start, None, tolerance, progress)?;
        Ok(PointEstimate::at(&maximum, &plan))
    }
}
