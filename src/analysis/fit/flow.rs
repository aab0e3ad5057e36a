//! Fits the models of commuting flows, and withholds whatever their constants leave unidentified.

use indexmap::IndexMap;
use nalgebra::DMatrix;

use super::estimates::Fit;
use super::flow_degeneracy::{Degeneracy, SimulationError, note_on_gain, notes_on_spreads};
use super::flow_plan::{TermShape, flow_plan};
use super::plan::EstimationPlan;
use super::status::Status;
use crate::analysis::quality::clusters;
use crate::analysis::quality::clusters::{advise_clusters, two_way_covariance};
use crate::error::{Error, Result, bail};
use crate::estimate::{Maximum, ROUGH, Solution, TIGHT, maximise, maximise_from_one_curvature, with_covariance};
use crate::messages::{Fault, Warning};
use crate::model::Role;
use crate::model::constants::Concentrated;
use crate::model::flow::{Censored, Constants, FlowKind, FlowLikelihood, FlowModel, Formulas, Gravity};
use crate::progress::Progress;

/// In units of a parameter's scale.
const SLOPE_STEP: f64 = 1e-4;

pub struct FlowProblem {
    pub model: FlowModel,
    pub formulas: Formulas,
    pub fixed: IndexMap<String, f64>,
    /// About the data. They go with every fit.
    pub notes: Vec<Warning>,
    /// Where flows are suppressed. The model then holds the expected value of each, under this fit.
    pub censored_fit: Option<Fit>,
}

impl FlowProblem {
    #[cfg(test)]
    pub fn new(model: FlowModel) -> Self {
        Self { model, formulas: Formulas::default(), fixed: IndexMap::new(), notes: Vec::new(), censored_fit: None }
    }

    /// Takes each flow under a bound as suppressed. It must be fitted at once, as all else needs their expected values.
    pub fn with_suppressed(mut self, below: u32, progress: &Progress) -> Result<Self> {
        let (model, gravity) = (&self.model, Gravity::new(&self.model, progress));
        let plan = self.plan(&gravity)?;
        let likelihood = Censored::new(model, below, gravity.constants(&plan.neutral)?, progress);
        let maximum = maximise(&likelihood, &plan.variables, &plan.neutral, None, TIGHT, progress)?;
        let solution = with_covariance(&likelihood, &plan.variables, maximum, progress)?;
        let (constants, cells) = likelihood.concentrated(&solution.at)?.ok_or(Fault::UnreachableTotals)?;
        let mut fit = Fit {
            constants: Some(constants),
            observations: model.workers(),
            null_log_likelihood: likelihood.null_log_likelihood(),
            ..Fit::from_solution(&plan, &solution, false)
        };
        let clustered =
            two_way_covariance(&cells.completed, &cells.fitted, &likelihood.log_slopes(&cells)?, &solution.covariance);
        advise_clusters(&mut fit, &clustered, clusters::degrees(&model.flows));
        let suppressed = Warning::Suppressed { below, workers: cells.completed.sum() - model.workers() };
        fit.warnings.extend(self.notes.iter().cloned().chain([suppressed]));
        (self.model.flows, self.censored_fit) = (cells.completed, Some(fit));
        Ok(self)
    }

    pub fn fit(&self, progress: &Progress) -> Result<Fit> {
        if let Some(fit) = &self.censored_fit {
            return Ok(fit.clone());
        }
        let (model, passes_before) = (&self.model, progress.passes());
        let gravity = Gravity::new(model, progress);
        let mut plan = self.plan(&gravity)?;
        let of_terms = plan.of_utility();
        let maximum = maximise(&gravity, &of_terms.variables, &of_terms.neutral, None, TIGHT, progress)?;
        let solution = with_covariance(&gravity, &of_terms.variables, maximum, progress)?;
        let constants = gravity.constants(&solution.at)?;
        let mut fit = Fit { constants: Some(constants.clone()), ..Fit::from_solution(&of_terms, &solution, false) };
        let (fitted, slopes) = gravity.log_slopes(&solution.at)?;
        let clustered = two_way_covariance(&model.flows, &fitted, &slopes, &solution.covariance);
        advise_clusters(&mut fit, &clustered, clusters::degrees(&model.flows));
        if !matches!(model.kind, FlowKind::Mnl) {
            // A term that has no finite estimate in the gravity model has none beyond it.
            for (index, term) in
                fit.parameters.values().enumerate().filter(|(_, term)| term.status == Status::NotIdentified)
            {
                plan.hold(index, term.value, term.status);
            }
            plan.warnings.clone_from(&fit.warnings);
            fit = self.fit_beyond_gravity(&plan, fit, &constants, progress)?;
        }
        fit.warnings.extend(self.notes.iter().cloned());
        Ok(Fit {
            passes: progress.passes() - passes_before,
            observations: model.workers(),
            null_log_likelihood: model.null_log_likelihood(),
            ..fit
        })
    }

    pub fn plan(&self, gravity: &Gravity) -> Result<EstimationPlan> {
        let model = &self.model;
        if model.homes.len() < 2 || model.workplaces.len() < 2 {
            bail!(Fault::TooFewFlows);
        }
        let shapes = Vec::from_iter(model.conditions.terms.iter().map(|(_, values)| TermShape::of_all(values)));
        flow_plan(model.layout(), &self.fixed, &shapes, gravity, model.workers())
    }

    /// `gravity` is the fit of `flow-mnl`, and `constants` are its.
    fn fit_beyond_gravity(
        &self,
        plan: &EstimationPlan,
        gravity: Fit,
        constants: &Constants,
        progress: &Progress,
    ) -> Result<Fit> {
        // The search goes most of its way on a few of the draws.
        let fewer = self.model.kind.tastes().map(|tastes| FlowKind::Mixed(tastes.fewer()));
        let rough_kind = fewer.as_ref().unwrap_or(&self.model.kind);
        let (objective, rough) = self.best_of_starts(plan, rough_kind, (&gravity.values(), constants), progress)?;
        let is_free: Vec<bool> = self.model.own_values(&plan.statuses).iter().map(Option::is_none).collect();
        let degenerate = |maximum: &Maximum| {
            let (own, gain) = (self.model.own_values(&maximum.at), maximum.value - gravity.log_likelihood);
            let degeneracy = Degeneracy::of(own, &is_free, gain)?;
            let mut fit = degeneracy.applied_to(gravity.clone(), plan);
            if degeneracy != Degeneracy::OneSided
                && gain > 1.0
                && let [.., alpha] = *own
            {
                fit.warnings.push(Warning::GainBeforeCollapse { alpha, gain });
            }
            Some(fit)
        };
        if let Some(fit) = degenerate(&rough) {
            return Ok(fit);
        }
        progress.fraction(2, 3);
        let objective = objective.exact(FlowLikelihood::new(&self.model, &self.model.kind));
        let maximum =
            maximise(&objective, &plan.variables, &rough.at, Some(rough.information.clone()), TIGHT, progress)?;
        if let Some(fit) = degenerate(&maximum) {
            return Ok(fit);
        }
        let mut solution = with_covariance(&objective, &plan.variables, maximum, progress)?;
        let (constants, are_best) = objective.constants(&solution.at)?;
        solution.converged &= are_best;
        let mut clustered = self.clustered_covariance(&objective, plan, &solution)?;
        let on_draws = rough_kind.tastes().zip(self.model.kind.tastes()).and_then(|(fewer, all)| {
            SimulationError::between((&rough.at, fewer.count()), (&solution.at, all.count())).widen(
                &mut solution,
                &mut clustered,
                plan,
            )
        });
        let mut fit =
            Fit { constants: Some(self.model.parted(&constants)), ..Fit::from_solution(plan, &solution, false) };
        advise_clusters(&mut fit, &clustered, clusters::degrees(&self.model.flows));
        fit.warnings.extend(note_on_gain(&gravity, &fit).into_iter().chain(notes_on_spreads(&fit)).chain(on_draws));
        Ok(fit)
    }

    /// The flows' slopes are differences along the path of the best constants.
    fn clustered_covariance(
        &self,
        likelihood: &Concentrated<FlowLikelihood>,
        plan: &EstimationPlan,
        solution: &Solution,
    ) -> Result<DMatrix<f64>> {
        let model = &self.model;
        let flows_at = |values: &[f64]| {
            let constants = model.parted(&likelihood.constants(values)?.0);
            Ok::<_, Error>(model.predicted(values, &model.utilities(values, &constants)).flows)
        };
        let (fitted, mut slopes) = (flows_at(&solution.at)?, Vec::new());
        for (index, variable) in plan.variables.iter().enumerate() {
            let mut moved = solution.at.clone();
            let step =
                if moved[index] + SLOPE_STEP * variable.scale > variable.upper { -SLOPE_STEP } else { SLOPE_STEP }
                    * variable.scale;
            moved[index] += step;
            let there = if solution.covariance[(index, index)] > 0.0 { flows_at(&moved)? } else { fitted.clone() };
            slopes.push(
                there.zip_map(&fitted, |there, here| if there * here > 0.0 { (there / here).ln() / step } else { 0.0 }),
            );
        }
        Ok(two_way_covariance(&model.flows, &fitted, &slopes, &solution.covariance))
    }

    fn best_of_starts<'a>(
        &'a self,
        plan: &EstimationPlan,
        kind: &'a FlowKind,
        (coefficients, constants): (&[f64], &Constants),
        progress: &'a Progress,
    ) -> Result<(Concentrated<'a, FlowLikelihood<'a>>, Maximum)> {
        // The cross-nested likelihood can have a mirror maximum, on the other side of α = 0.5. Only β/μ shows within a
        // nest, so its start is shrunk with μ.
        let mirrored = || {
            let mut start = plan.starts.clone();
            plan.free(Role::Alpha).into_iter().for_each(|alpha| start[alpha] = 1.0 - start[alpha]);
            start
        };
        let (starts, shrink) = match kind {
            FlowKind::CrossNested => (vec![plan.starts.clone(), mirrored()], 0.7),
            FlowKind::Mnl | FlowKind::Mixed(_) => (vec![plan.starts.clone()], 1.0),
        };
        let shrunk = |values: &[f64]| values.iter().map(|value| shrink * value).collect::<Vec<f64>>();
        let constants = Constants { homes: shrunk(&constants.homes), workplaces: shrunk(&constants.workplaces) };
        let mut best: Option<(_, Maximum)> = None;
        for (index, mut start) in starts.into_iter().enumerate() {
            progress.fraction(index, 3);
            plan.free(Role::Coefficient).into_iter().for_each(|term| start[term] = shrink * coefficients[term]);
            let objective = self.model.concentrated(kind, &constants, plan.scales(), progress).rough();
            let maximum = maximise_from_one_curvature(&objective, &plan.variables, &start, ROUGH, progress)?;
            if best.as_ref().is_none_or(|(_, best)| maximum.value > best.value) {
                best = Some((objective, maximum));
            }
        }
        best.filter(|(_, maximum)| maximum.value.is_finite()).ok_or_else(|| Error::from(Fault::ImpossibleFlow))
    }
}
