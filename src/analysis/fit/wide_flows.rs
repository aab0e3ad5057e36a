//! Fits the gravity model on a zoning whose pairs are too many to hold.

use indexmap::IndexMap;

use super::estimates::Fit;
use super::flow_plan::{TermShape, flow_plan};
use crate::analysis::quality::clusters::{advise_clusters, covariance_of_sums};
use crate::error::Result;
use crate::estimate::{TIGHT, maximise, with_covariance};
use crate::expr::Scope;
use crate::index::ZoneIndex;
use crate::messages::{Fault, Warning};
use crate::model::Layout;
use crate::model::flow::{Formulas, WideGravity, WideModel};
use crate::progress::Progress;

pub struct WideFlowProblem {
    model: WideModel,
    pub layout: Layout,
    shapes: Vec<TermShape>,
    available_pairs: usize,
    pub fixed: IndexMap<String, f64>,
    /// About the data. They go with every fit.
    pub notes: Vec<Warning>,
}

#[derive(Default)]
struct Survey {
    shapes: Vec<TermShape>,
    available_pairs: usize,
    /// The first with a value that is not finite.
    faulty_home: Option<ZoneIndex>,
}

impl Survey {
    fn add(&mut self, other: Self) {
        let earlier = std::mem::take(&mut self.shapes);
        self.shapes = if earlier.is_empty() {
            other.shapes
        } else {
            earlier.into_iter().zip(other.shapes).map(|(a, b)| a.merged(b)).collect()
        };
        (self.available_pairs, self.faulty_home) =
            (self.available_pairs + other.available_pairs, self.faulty_home.or(other.faulty_home));
    }
}

impl WideFlowProblem {
    /// The model's programs are those of the `formulas` in this `scope`.
    pub fn new(model: WideModel, formulas: &Formulas, scope: &Scope, progress: &Progress) -> Result<Self> {
        let mut survey = Survey::default();
        let parts = model.fold(progress, Survey::default, |survey, home, row| {
            survey.add(Survey {
                shapes: row.terms.iter().map(|values| TermShape::of_home(&values[..model.workplaces.len()])).collect(),
                available_pairs: row.barred.iter().filter(|barred| **barred == 0.0).count(),
                faulty_home: row.terms.flat().iter().any(|value| !value.is_finite()).then_some(model.homes[home]),
            })
        })?;
        parts.into_iter().for_each(|part| survey.add(part));
        // This names the pair and the cause.
        survey.faulty_home.map(|home| formulas.conditions(scope, [&[home], &model.workplaces])).transpose()?;
        let Survey { shapes, available_pairs, .. } = survey;
        Ok(Self {
            model,
            layout: Formulas::layout(formulas.terms.iter().map(|(name, _)| name)),
            shapes,
            available_pairs,
            fixed: IndexMap::new(),
            notes: Vec::new(),
        })
    }

    pub fn fit(&self, progress: &Progress) -> Result<Fit> {
        let (model, passes_before) = (&self.model, progress.passes());
        let (gravity, workers) = (WideGravity::new(model, progress), model.totals()[0].sum());
        let plan = flow_plan(self.layout.clone(), &self.fixed, &self.shapes, &gravity, workers)?;
        let maximum = maximise(&gravity, &plan.variables, &plan.neutral, None, TIGHT, progress)?;
        let solution = with_covariance(&gravity, &plan.variables, maximum, progress)?;
        let balanced = gravity.balanced(&solution.at)?.ok_or(Fault::UnreachableTotals)?;
        let mut fit = Fit {
            constants: Some(balanced.constants.clone()),
            passes: progress.passes() - passes_before,
            observations: workers,
            null_log_likelihood: -workers * (self.available_pairs as f64).ln(),
            ..Fit::from_solution(&plan, &solution, false)
        };
        advise_clusters(
            &mut fit,
            &covariance_of_sums(&balanced.cluster_sums, &solution.covariance),
            model.homes.len().min(model.workplaces.len()) - 1,
        );
        fit.warnings.extend(self.notes.iter().cloned());
        Ok(fit)
    }
}
