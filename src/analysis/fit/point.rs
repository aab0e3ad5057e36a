//! Estimates without their errors, which can start the search of a related model.

use indexmap::IndexMap;

use super::estimates::Fit;
use super::plan::EstimationPlan;
use crate::estimate::Maximum;
use crate::model::{ParameterId, Role};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PointEstimate {
    pub values: IndexMap<ParameterId, f64>,
    pub log_likelihood: f64,
    /// What is added to each zone's utility, in a model with constants.
    pub constants: Option<Vec<f64>>,
}

impl PointEstimate {
    pub fn at(maximum: &Maximum, plan: &EstimationPlan) -> Self {
        Self {
            values: plan.layout.ids().cloned().zip(maximum.at.iter().copied()).collect(),
            log_likelihood: maximum.value,
            constants: None,
        }
    }

    pub fn vector(&self) -> Vec<f64> {
        self.values.values().copied().collect()
    }

    /// A start for a related model, with what this has of it. A shared μ stands for each nest's, and a coefficient for each class's.
    pub fn start_for(&self, plan: &EstimationPlan) -> Vec<f64> {
        let value = |(index, id): (usize, &ParameterId)| {
            let shared = self.values.get(&ParameterId::SHARED_MU).filter(|_| id.role == Role::Mu);
            let common =
                id.term_and_class().and_then(|(term, _)| self.values.get(&ParameterId::new(Role::Coefficient, term)));
            let known = self.values.get(id).or(shared).or(common).filter(|_| !plan.variables[index].is_held);
            known.copied().unwrap_or(plan.neutral[index])
        };
        plan.layout.ids().enumerate().map(value).collect()
    }
}

impl From<&Fit> for PointEstimate {
    fn from(fit: &Fit) -> Self {
        Self {
            values: fit.ids().zip(fit.values()).collect(),
            log_likelihood: fit.log_likelihood,
            constants: fit.quality.as_ref().map(|quality| quality.residuals.clone()),
        }
    }
}
