//! The likelihood of `flow-cnl` and `flow-mixed`, as one whose constants can be concentrated out.

use nalgebra::{DMatrix, DVector};

use super::cross_nested::CrossNested;
use super::mixed::Mixed;
use super::observed::ObservedPairs;
use super::{FlowKind, FlowModel};
use crate::error::Result;
use crate::math::vector::dot;
use crate::model::constants::{ConstantsLikelihood, Counts, OfConstants, WithConstants};

/// A vector of its constants holds the homes', then the workplaces'.
pub struct FlowLikelihood<'a> {
    model: &'a FlowModel,
    kind: &'a FlowKind,
    observed: ObservedPairs,
    counts: Counts,
}

impl<'a> FlowLikelihood<'a> {
    /// `kind` may have fewer draws than the model's own.
    pub fn new(model: &'a FlowModel, kind: &'a FlowKind) -> Self {
        let observed = ObservedPairs::new(&model.flows);
        let counts = Counts {
            by_constant: observed.totals(&observed.flows).into(),
            weights: observed.flows.clone(),
            square_weights: observed.flows.clone(),
        };
        Self { model, kind, observed, counts }
    }
}

impl WithConstants for FlowLikelihood<'_> {
    fn counts(&self) -> &Counts {
        &self.counts
    }

    fn at<'a>(&'a self, values: &'a [f64]) -> Box<dyn OfConstants + 'a> {
        let friction = self.model.friction(&self.model.conditions, values);
        Box::new(FlowsAt { likelihood: self, friction, own: self.model.own_values(values) })
    }
}

struct FlowsAt<'a> {
    likelihood: &'a FlowLikelihood<'a>,
    friction: DMatrix<f64>,
    own: &'a [f64],
}

impl OfConstants for FlowsAt<'_> {
    fn likelihood(&self, constants: &DVector<f64>) -> Result<Box<dyn ConstantsLikelihood + '_>> {
        let FlowLikelihood { model, kind, observed, .. } = self.likelihood;
        let (friction, constants) = (&self.friction, observed.parted(constants));
        Ok(match kind {
            FlowKind::Mixed(tastes) => Box::new(Mixed::new(model, tastes, friction, observed, constants, self.own)),
            FlowKind::CrossNested => Box::new(CrossNested::new(model, friction, observed, constants, self.own)),
            // With both μ at 1 it is the gravity model.
            FlowKind::Mnl => Box::new(CrossNested::new(model, friction, observed, constants, &[1.0, 1.0, 0.5])),
        })
    }
}

/// The derivative for each parameter, from those for each pair's utility and for the kind's own parameters.
pub(super) fn gradient(model: &FlowModel, by_pair: &DMatrix<f64>, own: impl IntoIterator<Item = f64>) -> DVector<f64> {
    let by_term = model.conditions.terms.iter().map(|(_, term)| dot(by_pair.as_slice(), term.as_slice()));
    DVector::from_iterator(model.layout().len(), by_term.chain(own))
}
