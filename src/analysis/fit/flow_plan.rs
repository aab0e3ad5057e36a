//! Which of a flow model's terms its constants leave something of.

use indexmap::IndexMap;
use nalgebra::DMatrix;

use super::plan::EstimationPlan;
use crate::error::Result;
use crate::math::objective::{Need, Objective};
use crate::messages::Redundancy;
use crate::model::Layout;

/// What a term's values are like, over some homes.
#[derive(Clone)]
pub struct TermShape {
    lowest: f64,
    highest: f64,
    is_only_by_home: bool,
    /// The values of every home, while they are all the same.
    by_workplace: Option<Vec<f64>>,
}

impl TermShape {
    pub fn of_home(values: &[f64]) -> Self {
        let (lowest, highest) = values
            .iter()
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(*value), high.max(*value)));
        Self { lowest, highest, is_only_by_home: lowest == highest, by_workplace: Some(values.to_vec()) }
    }

    pub fn of_all(values: &DMatrix<f64>) -> Self {
        Self {
            lowest: values.min(),
            highest: values.max(),
            is_only_by_home: values.column_iter().all(|column| column == values.column(0)),
            by_workplace: values
                .row_iter()
                .all(|row| row == values.row(0))
                .then(|| values.row(0).iter().copied().collect()),
        }
    }

    pub fn merged(self, other: Self) -> Self {
        Self {
            lowest: self.lowest.min(other.lowest),
            highest: self.highest.max(other.highest),
            is_only_by_home: self.is_only_by_home && other.is_only_by_home,
            by_workplace: self.by_workplace.filter(|values| other.by_workplace.as_ref() == Some(values)),
        }
    }
}

/// `gravity` is the likelihood of `flow-mnl`, for so many `workers`.
pub fn flow_plan(
    layout: Layout,
    fixed: &IndexMap<String, f64>,
    shapes: &[TermShape],
    gravity: &dyn Objective,
    workers: f64,
) -> Result<EstimationPlan> {
    // What the constants leave of each term, when home and workplace are independent.
    let left = gravity.evaluate(&vec![0.0; shapes.len()], Need::Curvature)?.information / workers;
    let is_absorbed = |term: usize| {
        left[(term, term)] <= 1e-18 * shapes[term].highest.max(-shapes[term].lowest).powi(2)
            || shapes[term].is_only_by_home
            || shapes[term].by_workplace.is_some()
    };
    // A rare term such as `home == work` hardly varies, but a long step in it would leave the totals beyond reach.
    let scale = |index: usize| match shapes.get(index).filter(|_| !is_absorbed(index)) {
        Some(shape) => (1.0 / left[(index, index)].sqrt()).min(2.0 / (shape.highest - shape.lowest)),
        None => 0.5,
    };
    let mut plan = EstimationPlan::new(layout, fixed, scale)?;
    for (term, shape) in shapes.iter().enumerate().filter(|(term, _)| is_absorbed(*term)) {
        let why = match shape {
            TermShape { is_only_by_home: true, .. } => Redundancy::OnlyByHome,
            TermShape { by_workplace: Some(_), .. } => Redundancy::OnlyByWorkplace,
            _ => Redundancy::ByHomePlusByWorkplace,
        };
        plan.set_aside(term, why);
    }
    plan.set_aside_collinear(&left, shapes.len(), Redundancy::Collinear);
    Ok(plan)
}
