//! Fits a model of location choice with a constant for each zone, in two stages.
//!
//! The first maximises the likelihood with the zone terms held at 0 and the constants concentrated out. The second regresses
//! the constants on those terms. Its residuals are the zones' quality.

use nalgebra::{DMatrix, DVector};

use super::choice::ChoiceProblem;
use super::classes;
use super::errors::Quality;
use super::estimates::Fit;
use super::infinite::hold_infinite;
use super::plan::EstimationPlan;
use super::point::PointEstimate;
use crate::analysis::effects::demand::demand;
use crate::analysis::quality::cluster_errors::ClusterErrors;
use crate::analysis::quality::instruments::{FirstStage, record_instruments};
use crate::analysis::quality::second_stage::SecondStage;
use crate::analysis::quality::zone_errors::{Influence, free_parameters, take_two_step_influence};
use crate::analysis::quality::zone_sums::Scored;
use crate::analysis::quality::zone_terms::ZoneTerms;
use crate::error::{Result, bail};
use crate::estimate::{Maximum, ROUGH, TIGHT, maximise, maximise_from_one_curvature, with_covariance};
use crate::index::ZoneIndex;
use crate::math::objective::{Need, Objective};
use crate::math::vector::LN_ZERO;
use crate::messages::{Fault, Warning};
use crate::model::constants::Concentrated;
use crate::model::{Model, ParameterId, Role, ZoneConstants};
use crate::progress::Progress;
use crate::words::Examples;

/// With a μ this low, the likelihood may have several maxima.
const LOW_MU: f64 = 0.15;

pub type FirstStageLikelihood<'a> = Concentrated<'a, ZoneConstants<'a>>;

pub struct TwoStages<'a> {
    problem: &'a ChoiceProblem,
    zone_terms: &'a ZoneTerms,
    plan: EstimationPlan,
    chosen: Vec<ZoneIndex>,
    progress: &'a Progress,
}

impl<'a> TwoStages<'a> {
    pub fn new(problem: &'a ChoiceProblem, zone_terms: &'a ZoneTerms, progress: &'a Progress) -> Result<Self> {
        Ok(Self {
            problem,
            zone_terms,
            plan: problem.plan()?,
            chosen: problem.sample.chosen_zones(problem.model.zones),
            progress,
        })
    }

    /// The search for its constants starts from those of `start`, or else from the zones' shares.
    pub fn likelihood(&self, start: &PointEstimate) -> FirstStageLikelihood<'a> {
        let (model, sample, plan) = (&self.problem.model, &*self.problem.sample, &self.plan);
        let known = start
            .constants
            .clone()
            .unwrap_or_else(|| sample.weight_by_zone(model.zones).iter().map(|total| total.ln()).collect());
        let mut constants = DVector::from_iterator(self.chosen.len(), self.chosen.iter().map(|zone| known[*zone]));
        for term in 0..model.terms.len() {
            let (Some(values), true) = (self.zone_terms.column(term, &self.chosen), plan.variables[term].is_held)
            else {
                continue;
            };
            let there = start.values.get(&plan.layout[term].id).filter(|_| start.constants.is_some());
            constants += values * (there.copied().unwrap_or_default() - plan.neutral[term]);
        }
        let likelihood = ZoneConstants::new(model, sample, self.progress);
        Concentrated::new(likelihood, constants, plan.scales(), &plan.layout, self.progress)
            .holding(plan.variables.iter().map(|variable| variable.is_held).collect())
    }

    /// The first stage's nearest maximum to an earlier one.
    pub fn refit(&self, earlier: &PointEstimate, tolerance: f64) -> Result<PointEstimate> {
        self.search(earlier, &earlier.start_for(&self.plan), tolerance)
    }

    fn search(&self, constants_from: &PointEstimate, start: &[f64], tolerance: f64) -> Result<PointEstimate> {
        let likelihood = self.likelihood(constants_from).rough();
        let maximum = maximise_from_one_curvature(&likelihood, &self.plan.variables, start, tolerance, self.progress)?;
        if !maximum.value.is_finite() {
            bail!(Fault::ImpossibleChoice);
        }
        let constants = likelihood.constants(&maximum.at)?.0;
        let constants = self.with_unchosen(&constants.add_scalar(-constants.mean()), &maximum.at)?;
        Ok(PointEstimate { constants: Some(constants), ..PointEstimate::at(&maximum, &self.plan) })
    }

    /// The first stage's best maximum. It is approached through the models that this one nests, so it cannot end below them.
    pub fn maximum(&self, seeds: &[PointEstimate], tolerance: f64) -> Result<PointEstimate> {
        let (model, plan) = (&self.problem.model, &self.plan);
        let simpler = match () {
            () if model.structure.is_independent() && model.consideration.is_none() && !model.is_mixed() => {
                return self.refit(&PointEstimate::default(), tolerance);
            }
            () if model.is_mixed() => self.problem.unmixed(),
            () => self.problem.with_model(Model { consideration: None, ..model.without_kernel() }),
        };
        let base = TwoStages::new(&simpler, self.zone_terms, self.progress)?.maximum(&[], ROUGH)?;
        let with = |start: &[f64], role: Role, value: &dyn Fn(usize) -> f64| {
            let mut start = start.to_vec();
            plan.free(role).into_iter().for_each(|index| start[index] = value(index));
            start
        };
        let better =
            |a: PointEstimate, b: PointEstimate| if b.log_likelihood > a.log_likelihood + ROUGH { b } else { a };
        let log_mean = |term: usize| base.values[term].abs().max(1e-9).ln();
        let start =
            with(&with(&base.start_for(plan), Role::LogMean, &log_mean), Role::Spread, &|index| plan.starts[index]);
        let mut best = self.search(&base, &start, tolerance)?;
        for start in model.classes.iter().flat_map(|of_model| classes::starts(of_model, plan, &start)) {
            best = better(best, self.search(&base, &start, tolerance)?);
        }
        if !model.is_mixed() {
            if !plan.free(Role::Scale).is_empty() {
                best = better(
                    best,
                    self.search(&base, &with(&start, Role::Scale, &|index| plan.starts[index]), tolerance)?,
                );
            }
            // μ = 1 can be a local maximum, and so can a low μ.
            if plan.free(Role::Mu).iter().any(|mu| !(LOW_MU..1.0).contains(&best.values[*mu])) {
                let other =
                    self.search(&best, &with(&best.vector(), Role::Mu, &|index| plan.starts[index]), tolerance)?;
                best = better(best, other);
            }
        }
        for seed in
            seeds.iter().filter(|seed| seed.constants.as_ref().is_some_and(|constants| constants.len() == model.zones))
        {
            if seed.log_likelihood > best.log_likelihood + ROUGH {
                best = better(best, self.refit(seed, tolerance)?);
            }
        }
        Ok(best)
    }

    pub fn fit(&self, seeds: &[PointEstimate]) -> Result<Fit> {
        let (problem, mut plan, progress) = (self.problem, self.plan.clone(), self.progress);
        let ZoneTerms { unchosen, open, .. } = self.zone_terms;
        if !self.zone_terms.can_bear_constants() {
            bail!(Fault::TooFewChoosers { unchosen: unchosen.len(), zones: open.len() });
        }
        let second = self.second_stage()?;
        let first_stage = self.instruments_stage(&second)?;

        let start = self.maximum(seeds, ROUGH)?;
        let likelihood = self.likelihood(&start).rough();
        let ordered = classes::largest_first(&problem.model, &problem.sample, &plan, &start.vector());
        let (information, likelihood) =
            (likelihood.evaluate(&ordered, Need::Curvature)?.information, likelihood.precise());
        let maximum: Maximum = maximise(&likelihood, &plan.variables, &ordered, Some(information), TIGHT, progress)?;
        let maximum = hold_infinite(&likelihood, &mut plan, maximum, progress)?;
        let mut solution = with_covariance(&likelihood, &plan.variables, maximum, progress)?;
        let (constants, are_best) = likelihood.constants(&solution.at)?;
        solution.converged &= are_best;
        let clusters = ClusterErrors::applied_to(&mut solution, &problem.sample, false);
        let first = Fit::from_solution(&plan, &solution, problem.sample.is_weighted);

        let mut fit =
            self.completed(&first, &second, &constants, first_stage.as_ref().map(|stage| &stage.regressors))?;
        if let Some(stage) = first_stage {
            let without = self.completed(&first, &second, &constants, None)?;
            record_instruments(&mut fit, stage.by_term.into_iter().map(|(term, (f, _))| (term, f)), &without);
        }
        clusters.iter().for_each(|clusters| clusters.advise(&mut fit));
        let ids = unchosen.iter().map(|zone| &problem.quality.zones.ids[*zone]);
        fit.warnings.extend(Examples::of(ids).map(Warning::ZonesWithoutConstant));
        Ok(fit)
    }

    fn second_stage(&self) -> Result<SecondStage> {
        let column =
            |term: &usize| Some((self.plan.layout[*term].id.to_string(), self.zone_terms.column(*term, &self.chosen)?));
        SecondStage::new(self.chosen.clone(), self.plan.second_stage.iter().filter_map(column))
    }

    /// `None` for a model without instruments.
    fn instruments_stage(&self, second: &SecondStage) -> Result<Option<FirstStage>> {
        let instruments = self.problem.quality.instruments.as_ref();
        instruments.map(|instruments| instruments.first_stage(&second.terms, &self.chosen)).transpose()
    }

    /// The `first` stage's fit with the second's, and the errors of both.
    fn completed(
        &self,
        first: &Fit,
        second: &SecondStage,
        constants: &DVector<f64>,
        instruments: Option<&DMatrix<f64>>,
    ) -> Result<Fit> {
        let (model, sample) = (&self.problem.model, &*self.problem.sample);
        let (mut fit, mut influence) = (first.clone(), Influence::zeros(first.parameters.len(), model.zones));
        let mut by_first_stage = influence.by_zone.clone();
        if first.converged {
            self.progress.detail("errors by zone");
            let with_constants = model.with_added_constants(&self.by_zone(constants, LN_ZERO));
            let (values, free) = (first.values(), free_parameters(first));
            let scored = Scored { model: &with_constants, sample, values: &values, free: &free };
            let absorbed = scored.absorbed(1e-4, self.progress)?;
            let own = Influence::jackknife(&scored.sums(Some(&absorbed), self.progress)?, None, self.progress)?;
            influence.set(&free, &own);
            // The constants follow the first stage's estimates, above all a μ, and pass their error on to the second.
            let following = -absorbed.select_rows(&self.chosen.iter().map(|zone| zone.0).collect::<Vec<_>>());
            let passed_on = second.regression(constants, instruments)?.weights * following * own.by_zone;
            for (row, index) in (1..)
                .zip(second.terms.keys())
                .filter_map(|(row, term)| Some((row, first.parameters.get_index_of(term)?)))
            {
                by_first_stage.set_row(index, &passed_on.row(row));
            }
        }
        let residuals = second.complete(&mut fit, &mut influence, constants, instruments)?;
        fit.quality = Some(Quality {
            residuals: self.with_unchosen(&residuals, &fit.values())?,
            unchosen: (0..model.zones).filter(|zone| self.chosen.binary_search(&ZoneIndex(*zone)).is_err()).collect(),
            zone_terms: second.terms.keys().cloned().collect(),
        });
        let degrees = self.chosen.len().saturating_sub(fit.parameter_count()).max(1);
        if first.converged {
            take_two_step_influence(
                &mut fit,
                influence,
                &by_first_stage,
                degrees,
                self.problem.quality.conley.as_deref(),
            );
        }
        Ok(fit)
    }

    /// The second stage at a maximum of the first, with no errors. Zones that have no constant are taken as average.
    pub fn with_zone_terms(&self, first: &PointEstimate) -> Result<PointEstimate> {
        let (second, known) = (self.second_stage()?, first.constants.as_deref().unwrap_or_default());
        let constants = DVector::from_iterator(self.chosen.len(), self.chosen.iter().map(|zone| known[*zone]));
        let stage = self.instruments_stage(&second)?;
        let found = second.regression(&constants, stage.as_ref().map(|stage| &stage.regressors))?;
        let mut point = PointEstimate { constants: Some(self.by_zone(&found.residuals, 0.0)), ..first.clone() };
        for (term, coefficient) in second.terms.keys().zip(found.coefficients.iter().skip(1)) {
            point.values.insert(ParameterId::new(Role::Coefficient, term), *coefficient);
        }
        Ok(point)
    }

    fn by_zone(&self, constants: &DVector<f64>, absent: f64) -> Vec<f64> {
        let mut all = vec![absent; self.problem.model.zones];
        self.chosen.iter().zip(constants).for_each(|(zone, constant)| all[*zone] = *constant);
        all
    }

    /// `constants` have a mean of 0. A zone that nobody chose keeps a small share, as it does in a calibration.
    fn with_unchosen(&self, constants: &DVector<f64>, values: &[f64]) -> Result<Vec<f64>> {
        let (mut all, sample) = (self.by_zone(constants, 0.0), &self.problem.sample);
        if !self.zone_terms.unchosen.is_empty() {
            let expected = demand(&self.problem.model.with_added_constants(&all), sample, values, self.progress)?;
            let per_household = sample.observations / sample.population();
            self.zone_terms.unchosen.iter().for_each(|zone| all[*zone] = -(expected[*zone] * per_household).ln_1p());
        }
        Ok(all)
    }
}
