//! Decides, before a fit, which parameters the data cannot speak to, and on what scale the rest move.

use indexmap::IndexMap;
use nalgebra::DMatrix;

use super::status::Status;
use crate::analysis::quality::zone_terms::ZoneTerms;
use crate::error::{Result, bail};
use crate::estimate::Variable;
use crate::index::NestIndex;
use crate::messages::{Fault, Redundancy, Warning};
use crate::model::{Amount, Layout, Method, Model, Parameter, Part, Role, Summary};

/// A term is collinear if the terms before it explain all but this share of its variance.
const COLLINEAR: f64 = 1e-10;

/// How each parameter enters a fit.
#[derive(Clone)]
pub struct EstimationPlan {
    pub layout: Layout,
    pub variables: Vec<Variable>,
    /// Where nothing has an effect, but for what is fixed.
    pub neutral: Vec<f64>,
    /// Where each parameter has an effect, but for what is fixed.
    pub starts: Vec<f64>,
    /// For the parameters whose status is known beforehand.
    pub statuses: Vec<Option<Status>>,
    pub warnings: Vec<Warning>,
    /// The terms that constants absorb. They are held at 0, to be estimated from those.
    pub second_stage: Vec<usize>,
}

impl EstimationPlan {
    /// `input_scale` gives the coefficient of an input that moves utility by about 1.
    pub fn new(layout: Layout, fixed: &IndexMap<String, f64>, input_scale: impl Fn(usize) -> f64) -> Result<Self> {
        let size = |amount: Amount| match amount {
            Amount::Plain(value) => value,
            Amount::OfInput { input, utility } => utility * input_scale(input),
        };
        let variable = |parameter: &Parameter| Variable {
            lower: parameter.lower,
            upper: parameter.upper,
            scale: size(parameter.scale),
            is_held: false,
            is_stationary_at_lower: parameter.id.role == Role::Spread,
        };
        let names: Vec<String> = layout.ids().map(ToString::to_string).collect();
        let mut plan = Self {
            variables: layout.iter().map(variable).collect(),
            neutral: layout.ids().map(|id| id.role.neutral()).collect(),
            starts: layout.iter().map(|parameter| size(parameter.start)).collect(),
            statuses: vec![None; layout.len()],
            warnings: Vec::new(),
            second_stage: Vec::new(),
            layout,
        };
        for (name, value) in fixed {
            let Some(index) = names.iter().position(|other| other == name) else {
                bail!(Fault::UnknownFixed { name: name.clone(), known: names });
            };
            let Variable { lower, upper, .. } = plan.variables[index];
            if !value.is_finite() || !(lower..=upper).contains(value) {
                bail!(Fault::FixedOutOfBounds { parameter: name.clone(), value: *value, lower, upper });
            }
            plan.hold(index, *value, Status::Fixed);
        }
        Ok(plan)
    }

    /// The plan of the utility alone, as an MNL has it.
    pub fn of_utility(&self) -> Self {
        let block = self.layout.block(Part::Utility);
        Self {
            layout: Layout::default().with(Part::Utility, block.clone().map(|index| self.layout[index].clone())),
            variables: self.variables[block.clone()].to_vec(),
            neutral: self.neutral[block.clone()].to_vec(),
            starts: self.starts[block.clone()].to_vec(),
            statuses: self.statuses[block].to_vec(),
            warnings: self.warnings.clone(),
            second_stage: self.second_stage.clone(),
        }
    }

    pub fn scales(&self) -> Vec<f64> {
        self.variables.iter().map(|variable| variable.scale).collect()
    }

    /// `absorbed` is given for a model with constants.
    pub fn for_choices(
        model: &Model,
        summary: &Summary,
        fixed: &IndexMap<String, f64>,
        absorbed: Option<&ZoneTerms>,
    ) -> Result<Self> {
        let mut plan = Self::new(model.layout(), fixed, |input| summary.natural_scale(input))?;

        // A size has no weights to estimate while its power is 0.
        model.size_parts().for_each(|part| plan.neutral[part] = plan.starts[part]);
        for (term, input) in summary.inputs.iter().enumerate().take(model.terms.len()) {
            if !input.varies_by_zone {
                let why = if model.terms[term].program.varies_by_row() {
                    Redundancy::OnlyByChooser
                } else {
                    Redundancy::Constant
                };
                plan.set_aside(term, why);
            }
        }
        plan.set_aside_collinear(&summary.within, model.terms.len(), Redundancy::Collinear);
        if let Some(zone_terms) = absorbed {
            plan.allow_for_constants(model, zone_terms)?;
        }
        for (term, input) in summary.inputs.iter().enumerate().take(model.terms.len()) {
            if plan.statuses[term].is_none()
                && !model.terms[term].is_size()
                && !(input.higher_was_refused && input.lower_was_refused)
            {
                plan.statuses[term] = Some(Status::NotIdentified);
                plan.warnings.push(Warning::Separates {
                    term: model.terms[term].name.clone(),
                    at_highest: !input.higher_was_refused,
                });
            }
        }
        for (spread, (term, _)) in plan.layout.block(Part::Mixing).zip(model.random()) {
            if !summary.inputs[*term].varies_by_zone {
                plan.set_aside(spread, Redundancy::SpreadOfConstant);
            }
        }
        if let Some(classes) = &model.classes {
            let block = plan.layout.block(Part::Mixing).start;
            for (position, term) in (1..classes.count)
                .flat_map(|class| classes.coefficients_of(class, block).into_iter().zip(&classes.terms))
            {
                if !summary.inputs[*term].varies_by_zone {
                    plan.set_aside(position, Redundancy::Constant);
                }
            }
        }
        for (offset, reason) in model.structure.idle_parameters() {
            plan.set_aside(plan.layout.block(Part::Kernel).start + offset, Redundancy::IdleNests(vec![reason]));
        }
        if let Some(nesting) = model.structure.nesting() {
            let fixes_scale = (0..model.terms.len())
                .any(|term| plan.statuses[term] == Some(Status::Fixed) && plan.neutral[term] != 0.0);
            for index in plan.free(Role::Mu) {
                let nests = nesting.nests().filter(|nest| nesting.mu_id(*nest) == plan.layout[index].id);
                let is_excused = |nest: NestIndex| fixes_scale && nesting.members(nest).count() == model.zones;
                let why_idle = |nest: NestIndex| {
                    let why = model.structure.why_idle(nest).filter(|_| !is_excused(nest))?;
                    Some((nesting.names[nest].clone(), why))
                };
                if let Some(reasons) =
                    nests.map(why_idle).collect::<Option<Vec<_>>>().filter(|reasons| !reasons.is_empty())
                {
                    plan.set_aside(index, Redundancy::IdleNests(reasons));
                }
            }
        }
        Ok(plan)
    }

    fn allow_for_constants(&mut self, model: &Model, zone_terms: &ZoneTerms) -> Result<()> {
        for term in (0..model.terms.len()).filter(|term| zone_terms.values[*term].is_some()) {
            if self.layout[term].id.role == Role::LogMean {
                bail!(Fault::LognormalZoneTerm { term: model.terms[term].name.clone() });
            }
            if self.layout[term].id.role == Role::ClassCoefficient {
                bail!(Fault::ZoneTermByClass { term: model.terms[term].name.clone() });
            }
            if self.statuses[term].is_none() {
                self.hold(term, 0.0, Status::Fixed);
                self.second_stage.push(term);
            }
        }
        self.set_aside_collinear(&zone_terms.unabsorbed, model.terms.len(), Redundancy::CollinearWithConstants);
        let is_added = !matches!(model.method(), Some(Method::Rcmnl | Method::Manski));
        let signals = self.layout.block(Part::Consideration);
        for screen in model.consideration.iter().flat_map(|stage| &stage.screens).filter(|_| is_added) {
            if !model.signals()[screen.signals.clone()].iter().any(|signal| signal.program.varies_by_row()) {
                signals
                    .clone()
                    .skip(screen.signals.start)
                    .take(screen.signals.len())
                    .for_each(|index| self.set_aside(index, Redundancy::SameForEveryChooser));
            }
        }
        let differs = |term: usize| {
            zone_terms.values[term].is_none() && (!self.variables[term].is_held || self.neutral[term] != 0.0)
        };
        if !(0..model.terms.len()).any(differs)
            && !model.signals().iter().chain(&model.available).any(|input| input.program.varies_by_row())
        {
            (signals.start..self.layout.len()).for_each(|index| self.set_aside(index, Redundancy::NoChooserDiffers));
        }
        Ok(())
    }

    /// The positions of the parameters with a role that are not held.
    pub fn free(&self, role: Role) -> Vec<usize> {
        (0..self.layout.len())
            .filter(|index| self.layout[*index].id.role == role && !self.variables[*index].is_held)
            .collect()
    }

    pub fn hold(&mut self, index: usize, value: f64, status: Status) {
        (self.variables[index].is_held, self.neutral[index], self.statuses[index]) = (true, value, Some(status));
        self.starts[index] = value;
    }

    /// Leaves a parameter out, unless the user has fixed it.
    pub fn set_aside(&mut self, index: usize, why: Redundancy) {
        if self.statuses[index].is_none() {
            let (name, role) = (self.layout[index].id.to_string(), self.layout[index].id.role);
            // A lognormal coefficient is zero only in the limit.
            self.hold(index, if role == Role::LogMean { -700.0 } else { role.neutral() }, Status::Redundant);
            self.warnings.push(Warning::LeftOut { parameter: name, why });
        }
    }

    /// Leaves out each of the first `terms` parameters whose term is a combination of earlier ones.
    pub fn set_aside_collinear(&mut self, covariance: &DMatrix<f64>, terms: usize, why: fn(Vec<String>) -> Redundancy) {
        let correlation = DMatrix::from_fn(terms, terms, |a, b| {
            covariance[(a, b)] / covariance[(a, a)].sqrt() / covariance[(b, b)].sqrt()
        });
        let mut kept = Vec::new();
        for term in (0..terms).filter(|term| self.statuses[*term].is_none()).collect::<Vec<_>>() {
            let with_kept = correlation.column(term).select_rows(&kept);
            let weights =
                correlation.select_rows(&kept).select_columns(&kept).cholesky().map(|factor| factor.solve(&with_kept));
            match weights.filter(|weights| 1.0 - weights.dot(&with_kept) < COLLINEAR) {
                None => kept.push(term),
                Some(weights) => {
                    let others = kept
                        .iter()
                        .zip(&weights)
                        .filter(|(_, weight)| weight.abs() > 1e-5)
                        .map(|(other, _)| self.layout[*other].id.to_string());
                    self.set_aside(term, why(others.collect()));
                }
            }
        }
    }
}
