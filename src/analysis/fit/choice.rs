//! A choice model with the choices to fit it to.

use std::sync::Arc;

use indexmap::IndexMap;

use super::condensed::condensed_maximum;
use super::constants::TwoStages;
use super::estimates::Fit;
use super::infinite::hold_infinite;
use super::plan::EstimationPlan;
use super::point::PointEstimate;

use crate::analysis::quality::cluster_errors::ClusterErrors;
use crate::analysis::quality::controls::{Control, controls};
use crate::analysis::quality::instruments::{Instruments, record_instruments};
use crate::analysis::quality::smoothness::Conley;
use crate::analysis::quality::zone_errors::add_zone_errors;
use crate::analysis::quality::zone_terms::ZoneTerms;
use crate::error::{Result, bail};
use crate::estimate::{ROUGH, TIGHT, maximise, with_covariance};
use crate::expr::{Scope, why_not_finite};
use crate::messages::{Fault, Input, Location, Warning};
use crate::model::{Likelihood, Model, Nesting, NotFinite, Record, Role, Sample, Summary, TermKind};
use crate::progress::Progress;
use crate::zoning::Zones;

#[derive(Clone)]
pub struct ChoiceProblem {
    pub model: Model,
    pub records: Arc<[Record]>,
    pub sample: Arc<Sample>,
    pub summary: Summary,
    pub fixed: IndexMap<String, f64>,
    /// About the data, such as choosers who were left out. They go with every fit.
    pub notes: Vec<Warning>,
    pub quality: QualityOptions,
    /// In place of the usual bound.
    pub lowest_mu: Option<f64>,
    /// Of a model with constants.
    absorbed: Option<Arc<ZoneTerms>>,
    /// Of a model with instruments and no constants.
    controls: Arc<[Control]>,
}

/// How a model allows for the qualities of zones that no column holds.
#[derive(Clone)]
pub struct QualityOptions {
    pub has_constants: bool,
    pub instruments: Option<Arc<Instruments>>,
    pub conley: Option<Arc<Conley>>,
    pub zones: Arc<Zones>,
}

impl ChoiceProblem {
    /// With no constants and no instruments.
    pub fn new(model: Model, records: Arc<[Record]>, zones: &Arc<Zones>, progress: &Progress) -> Result<Self> {
        let sample = Sample::new(records.iter().copied());
        if sample.groups.is_empty() {
            bail!(Fault::NoChoosers);
        }
        // Each choice's scores, twice over; and the sums by zone and working memory of each thread.
        let (parameters, threads) = (model.layout().len(), rayon::current_num_threads());
        let of_zones = model.zones * (parameters * parameters * (2 + threads) + 16 * (parameters + 16) * threads);
        crate::memory::require(8 * (2 * records.len() * parameters + of_zones), || {
            format!("a model of {parameters} parameters on {} zones", model.zones)
        })?;
        let summary = Summary::of(&model, &sample, progress)?;
        Ok(Self {
            model,
            records,
            sample: Arc::new(sample),
            summary,
            fixed: IndexMap::new(),
            notes: Vec::new(),
            quality: QualityOptions { has_constants: false, instruments: None, conley: None, zones: zones.clone() },
            lowest_mu: None,
            absorbed: None,
            controls: Arc::default(),
        })
    }

    /// The same model with other `quality`. Without constants, each instrumented term gets a control.
    pub fn with_quality(&self, quality: QualityOptions, progress: &Progress) -> Result<Self> {
        let mut model = self.model.clone();
        model.terms.retain(|term| !term.is_control());
        let plain = Self { quality, controls: Arc::default(), ..self.with_model(model) };
        let mut problem = if self.controls.is_empty() {
            plain.with_zone_terms(progress)?
        } else {
            plain.on(self.records.iter().copied(), progress)?
        };
        let Some(instruments) = problem.quality.instruments.clone().filter(|_| !problem.quality.has_constants) else {
            return Ok(problem);
        };

        let (zone_terms, plan) = (problem.zone_terms(progress)?, problem.plan()?);
        let estimated = (0..problem.model.terms.len()).filter(|term| !plan.variables[*term].is_held);
        let columns = estimated.filter_map(|term| {
            Some((problem.model.terms[term].name.clone(), zone_terms.column(term, &zone_terms.open)?))
        });
        problem.controls = controls(&instruments, &columns.collect(), &zone_terms.open)?.into();
        problem.model.terms.extend(problem.controls.iter().map(|control| control.term.clone()));
        problem.on(self.records.iter().copied(), progress)
    }

    /// The same model with constants, which take the place of any instruments. `None` if too many zones have no chooser.
    pub fn with_constants(&self, progress: &Progress) -> Result<Option<Self>> {
        let quality = QualityOptions { has_constants: true, instruments: None, ..self.quality.clone() };
        let problem = if self.quality.has_constants {
            Self { quality, ..self.clone() }
        } else {
            self.with_quality(quality, progress)?
        };
        Ok(problem.absorbed.as_ref().is_some_and(|absorbed| absorbed.can_bear_constants()).then_some(problem))
    }

    pub fn zone_terms(&self, progress: &Progress) -> Result<ZoneTerms> {
        ZoneTerms::of(&self.model, &self.sample, &self.summary, progress)
    }

    /// Constants leave nothing to judge nests by where no term differs between choosers. It is an error if the model has them.
    pub fn can_judge_nests_with_constants(&self, progress: &Progress) -> Result<bool> {
        let zone_terms = self.absorbed.clone().map_or_else(|| self.zone_terms(progress).map(Arc::new), Ok)?;
        let differs = zone_terms.values.iter().any(Option::is_none)
            || self.model.programs().skip(self.model.terms.len()).any(|program| program.varies_by_row());
        if self.quality.has_constants && !differs {
            bail!(Fault::NothingToJudgeNestsBy);
        }
        Ok(differs)
    }

    fn with_zone_terms(self, progress: &Progress) -> Result<Self> {
        let absorbed = self.quality.has_constants.then(|| self.zone_terms(progress)).transpose()?;
        Ok(Self { absorbed: absorbed.map(Arc::new), ..self })
    }

    /// `None` for a model without constants.
    pub fn two_stages<'a>(&'a self, progress: &'a Progress) -> Result<Option<TwoStages<'a>>> {
        if self.absorbed.is_some() && self.likelihood(progress).is_of_persons() {
            bail!(Fault::PanelWithConstants);
        }
        self.absorbed.as_ref().map(|absorbed| TwoStages::new(self, absorbed, progress)).transpose()
    }

    /// The model with the constants of an estimate, if that has any.
    pub fn model_at(&self, estimate: &PointEstimate) -> Model {
        estimate
            .constants
            .as_ref()
            .map_or_else(|| self.model.clone(), |constants| self.model.with_added_constants(constants))
    }

    /// Names the first value of an input that is not finite. `scope` is the one that the model was compiled in.
    pub fn require_finite(&self, scope: &Scope) -> Result<()> {
        let (model, Some(NotFinite { input: position, row, zone })) = (&self.model, self.summary.fault) else {
            return Ok(());
        };
        // Every part of a size shows a fault in any of them.
        let is_faulty = |part: &usize| !(0.0..f64::INFINITY).contains(&model.terms[*part].program.values(row)[zone]);
        let part = model
            .size_parts()
            .find(is_faulty)
            .filter(|_| position.is_some_and(|input| model.size_parts().contains(&input)));
        let position = part.or(position);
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
        if part.is_some() && term.program.values(row)[zone] < 0.0 {
            bail!(Fault::NotFinite {
                input,
                place,
                why: "it is below 0 there, which a part of a size cannot be.".to_owned()
            });
        }
        bail!(Fault::NotFinite { input, place, why: why_not_finite(&term.expression, scope, row, zone.0) })
    }

    /// The same model on other choosers.
    pub fn on(&self, records: impl IntoIterator<Item = Record>, progress: &Progress) -> Result<Self> {
        let Self { records, sample, summary, .. } =
            Self::new(self.model.clone(), records.into_iter().collect(), &self.quality.zones, progress)?;
        Self { records, sample, summary, ..self.clone() }.with_zone_terms(progress)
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
        self.with_model(Model { mixing: None, classes: None, ..self.model.clone() })
    }

    /// Each row has its own taste, whoever its person is.
    pub fn with_separate_rows(&self) -> Self {
        let records: Arc<[Record]> = self.records.iter().map(|record| Record { person: None, ..*record }).collect();
        Self { sample: Arc::new(Sample::new(records.iter().copied())), records, ..self.clone() }
    }

    pub fn plan(&self) -> Result<EstimationPlan> {
        let mut plan = EstimationPlan::for_choices(&self.model, &self.summary, &self.fixed, self.absorbed.as_deref())?;
        if let Some(lowest) = self.lowest_mu {
            plan.free(Role::Mu).into_iter().for_each(|mu| plan.variables[mu].lower = lowest);
        }
        Ok(plan)
    }

    pub fn likelihood<'a>(&'a self, progress: &'a Progress) -> Likelihood<'a> {
        Likelihood { model: &self.model, sample: &self.sample, progress }
    }

    /// The maximum, with its errors. `seeds` are tried as starts too, such as the fits of models that this one nests.
    pub fn fit(&self, seeds: &[PointEstimate], progress: &Progress) -> Result<Fit> {
        let passes_before = progress.passes();
        let mut fit = match self.two_stages(progress)? {
            Some(stages) => stages.fit(seeds)?,
            None => self.fit_without_constants(seeds, progress)?,
        };
        (fit.observations, fit.null_log_likelihood) = (self.sample.observations, self.summary.null_log_likelihood);
        for term in (0..self.model.terms.len())
            .filter(|term| !self.model.varies(*term) && self.model.terms[*term].kind == TermKind::Linear)
        {
            fit.parameters[term].term_sd = Some(self.summary.within[(term, term)].max(0.0).sqrt());
        }
        fit.passes = progress.passes() - passes_before;
        fit.warnings.extend(self.notes.iter().cloned());
        Ok(fit)
    }

    fn fit_without_constants(&self, seeds: &[PointEstimate], progress: &Progress) -> Result<Fit> {
        let mut plan = self.plan()?;
        let (condensed, maximum) = condensed_maximum(self, &plan, seeds, progress)?;
        if !maximum.value.is_finite() {
            bail!(Fault::ImpossibleChoice);
        }
        let likelihood = condensed.likelihood(progress);
        let maximum = hold_infinite(&likelihood, &mut plan, maximum, progress)?;
        let mut solution = with_covariance(&likelihood, &plan.variables, maximum, progress)?;
        let mut clusters = ClusterErrors::applied_to(&mut solution, &self.sample, likelihood.is_of_persons());
        let mut fit = Fit::from_solution(&plan, &solution, self.sample.is_weighted);
        if fit.converged {
            add_zone_errors(
                &mut fit,
                &condensed.model,
                &self.sample,
                &self.controls,
                self.quality.conley.as_deref(),
                clusters.as_mut(),
                progress,
            )?;
        }
        clusters.iter().for_each(|clusters| clusters.advise(&mut fit));
        if !self.controls.is_empty() {
            let without = self
                .with_quality(QualityOptions { instruments: None, ..self.quality.clone() }, progress)?
                .fit(&[], progress)?;
            record_instruments(&mut fit, self.controls.iter().map(|control| (control.of.clone(), control.f)), &without);
        }
        Ok(fit)
    }

    /// The maximum, without its errors. With constants, those stand for the zone terms too.
    pub fn maximum(&self, progress: &Progress) -> Result<PointEstimate> {
        if let Some(stages) = self.two_stages(progress)? {
            return stages.maximum(&[], ROUGH / 10.0);
        }
        let plan = self.plan()?;
        Ok(PointEstimate::at(&condensed_maximum(self, &plan, &[], progress)?.1, &plan))
    }

    /// The maximum of a problem on part of a sample. With constants it starts from that of the `whole`, as a search is slow.
    pub fn maximum_of_part(&self, whole: &PointEstimate, progress: &Progress) -> Result<PointEstimate> {
        if self.quality.has_constants { self.refit(whole, ROUGH, progress) } else { self.maximum(progress) }
    }

    /// The nearest maximum to an earlier one, without its errors.
    pub fn refit(&self, earlier: &PointEstimate, tolerance: f64, progress: &Progress) -> Result<PointEstimate> {
        if let Some(stages) = self.two_stages(progress)? {
            return stages.refit(earlier, tolerance.max(ROUGH / 10.0));
        }
        let plan = self.plan()?;
        let (start, tolerance) = (earlier.start_for(&plan), tolerance.max(TIGHT));
        let maximum = maximise(&self.likelihood(progress), &plan.variables, &start, None, tolerance, progress)?;
        Ok(PointEstimate::at(&maximum, &plan))
    }
}
