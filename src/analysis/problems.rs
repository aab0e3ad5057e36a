//! The models of location choice and of commuting flows, as [`Problem`]s.

use super::effects::flow::FittedFlows;
use super::fit::choice::ChoiceProblem;
use super::fit::estimates::Fit;
use super::fit::flow::FlowProblem;
use super::fit::plan::EstimationPlan;
use super::fit::point::PointEstimate;
use super::problem::{Counterfactual, Growing, Problem, Quantity, Response, Scenario};
use super::{effects, forecast};
use crate::error::Result;
use crate::expr::Expr;
use crate::math::objective::Objective;
use crate::model::Layout;
use crate::model::flow::{FlowKind, Gravity};
use crate::progress::Progress;

impl Problem for ChoiceProblem {
    fn layout(&self) -> Layout {
        self.model.layout()
    }

    fn inputs(&self) -> Vec<(&str, &Expr)> {
        self.model.inputs().map(|input| (input.name.as_str(), &input.expression)).collect()
    }

    fn plan(&self, _: &Progress) -> Result<EstimationPlan> {
        self.plan()
    }

    fn fit(&self, seeds: &[PointEstimate], progress: &Progress) -> Result<Fit> {
        self.fit(seeds, progress)
    }

    fn accepts(&self, fit: &Fit) -> bool {
        let constants = fit.quality.as_ref().map(|quality| quality.residuals.len());
        self.layout().ids().cloned().eq(fit.ids())
            && constants == self.quality.has_constants.then_some(self.model.zones)
    }

    fn likelihood<'a>(&'a self, fit: &Fit, progress: &'a Progress) -> Result<Box<dyn Objective + 'a>> {
        Ok(match self.two_stages(progress)? {
            Some(stages) => Box::new(stages.likelihood(&fit.into())),
            None => Box::new(self.likelihood(progress)),
        })
    }

    fn elasticities<'a>(
        &'a self,
        fit: &'a Fit,
        growing: Growing<'a>,
        of: &'a Response<'a>,
        progress: &'a Progress,
    ) -> Result<Quantity<'a>> {
        effects::choice::elasticities(self, fit, growing, of, progress)
    }

    fn counterfactual<'a>(
        &'a self,
        fit: &Fit,
        scenario: &'a Scenario<'a>,
        progress: &'a Progress,
    ) -> Result<Counterfactual<'a>> {
        forecast::choice::counterfactual(self, fit, scenario, progress)
    }
}

impl Problem for FlowProblem {
    fn layout(&self) -> Layout {
        self.model.layout()
    }

    fn inputs(&self) -> Vec<(&str, &Expr)> {
        self.formulas.terms.iter().map(|(name, expression)| (name.as_str(), expression)).collect()
    }

    fn plan(&self, progress: &Progress) -> Result<EstimationPlan> {
        self.plan(&Gravity::new(&self.model, progress))
    }

    fn fit(&self, _: &[PointEstimate], progress: &Progress) -> Result<Fit> {
        self.fit(progress)
    }

    fn accepts(&self, fit: &Fit) -> bool {
        self.layout().ids().cloned().eq(fit.ids()) && FittedFlows::new(&self.model, fit).is_ok()
    }

    fn likelihood<'a>(&'a self, fit: &Fit, progress: &'a Progress) -> Result<Box<dyn Objective + 'a>> {
        let model = &self.model;
        let (start, scales) = (FittedFlows::new(model, fit)?.constants, Problem::plan(self, progress)?.scales());
        Ok(match model.kind {
            FlowKind::Mnl => Box::new(Gravity::new(model, progress)),
            FlowKind::CrossNested | FlowKind::Mixed(_) => {
                Box::new(model.concentrated(&model.kind, &start, scales, progress))
            }
        })
    }

    fn elasticities<'a>(
        &'a self,
        fit: &'a Fit,
        growing: Growing<'a>,
        of: &'a Response<'a>,
        progress: &'a Progress,
    ) -> Result<Quantity<'a>> {
        effects::flow::elasticities(self, fit, growing, of, progress)
    }

    fn counterfactual<'a>(
        &'a self,
        fit: &Fit,
        scenario: &'a Scenario<'a>,
        progress: &'a Progress,
    ) -> Result<Counterfactual<'a>> {
        forecast::flow::counterfactual(self, fit, scenario, progress)
    }
}
