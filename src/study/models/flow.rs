//! From a flow model's description to a model that can be fitted.

use nalgebra::DMatrix;

use super::choice::require_distinct;
use super::commutes::Commutes;
use crate::analysis::fit::flow::FlowProblem;
use crate::analysis::fit::wide_flows::WideFlowProblem;
use crate::error::{Error, Result, bail};
use crate::expr::{Expr, Scope, Subject};
use crate::memory;
use crate::messages::{Fault, Input};
use crate::model::flow::{FlowKind, FlowModel, Formulas, Tastes, WideModel};
use crate::progress::Progress;
use crate::study::Study;
use crate::study::file::spec::{Kind, ModelSpec};

pub const COMMUTES: Subject = Subject::Pairs { from: "home", to: "work" };
/// A gravity model that would need more bytes than this is fitted without holding its terms.
const MOST_HELD: usize = 1_200_000_000;

/// What a model that holds its terms needs for each pair. It keeps each term about three times, beside its own matrices.
fn bytes_a_pair(spec: &ModelSpec, terms: usize) -> usize {
    let own = if spec.kind != Kind::FlowMnl {
        22
    } else if spec.suppressed_below.is_some() {
        14
    } else {
        6
    };
    8 * (3 * terms + own)
}

impl Study {
    fn flow_inputs(&self, spec: &ModelSpec, scope: &Scope, progress: &Progress) -> Result<(Commutes, Formulas)> {
        spec.check_keys()?;
        if spec.kind == Kind::FlowNl {
            bail!(
                "a nested logit by home or by workplace is not identified: with a constant for every home and workplace, any μ fits exactly as flow-mnl does. Use flow-mnl or flow-cnl."
            );
        } else if !spec.kind.is_flow() {
            bail!(Fault::NotOfFlows);
        }
        let available = self.availability(spec, scope)?;
        let commutes = self.commutes(spec, available.as_ref().map(|available| &*available.program), progress)?;
        let parsed = |(name, text): (String, String)| {
            let expression = text.parse().map_err(|problem: Error| problem.within(Input::Term(name.clone())))?;
            Ok((name, expression))
        };
        let terms = self.terms_of(spec)?.into_iter().map(parsed).collect::<Result<_>>()?;
        Ok((commutes, Formulas { terms, available: available.map(|available| available.expression) }))
    }

    /// With its terms in memory, as maps and scenarios need.
    pub fn flow_problem(&self, spec: &ModelSpec, progress: &Progress) -> Result<FlowProblem> {
        let (scope, zones) = (self.data.scope(COMMUTES), self.zone_count());
        let (Commutes { homes, workplaces, flows: listed, notes }, formulas) =
            self.flow_inputs(spec, &scope, progress)?;
        let what = || format!("holding {} homes by {} workplaces", homes.len(), workplaces.len());
        memory::require(homes.len() * workplaces.len() * bytes_a_pair(spec, formulas.terms.len()), what)?;
        let (conditions, mut flows) =
            (formulas.conditions(&scope, [&homes, &workplaces])?, DMatrix::zeros(homes.len(), workplaces.len()));
        listed
            .iter()
            .enumerate()
            .for_each(|(home, own)| own.iter().for_each(|(work, flow)| flows[(home, *work)] = *flow));
        let tastes = || Tastes::new(&flows, spec.taste_draw_count(zones), spec.draw_seed());
        let kind = match (spec.kind, &spec.nests) {
            (Kind::FlowMixed, Some(design)) => {
                FlowKind::Mixed(tastes().by_nest(&self.nesting(design)?, [&homes, &workplaces]))
            }
            (Kind::FlowMixed, None) => FlowKind::Mixed(tastes()),
            (Kind::FlowCnl, _) => FlowKind::CrossNested,
            _ => FlowKind::Mnl,
        };
        let model = FlowModel { zones, homes, workplaces, flows, conditions, kind };
        require_distinct(&model.layout())?;
        let problem = FlowProblem { model, formulas, fixed: spec.fixed.clone(), notes, censored_fit: None };
        match spec.suppressed_below {
            Some(below) => problem.with_suppressed(below, progress),
            None => Ok(problem),
        }
    }

    /// Whether it is a gravity model on so many zones that it is fitted as a [`WideFlowProblem`].
    pub fn is_wide(&self, spec: &ModelSpec) -> bool {
        let bytes = self.zone_count().pow(2) * bytes_a_pair(spec, self.terms_of(spec).map_or(0, |terms| terms.len()));
        spec.kind == Kind::FlowMnl && spec.suppressed_below.is_none() && (bytes > MOST_HELD || !memory::has_room(bytes))
    }

    pub fn wide_flow_problem(&self, spec: &ModelSpec, progress: &Progress) -> Result<WideFlowProblem> {
        let scope = self.data.scope(COMMUTES);
        let (Commutes { homes, workplaces, flows, notes }, formulas) = self.flow_inputs(spec, &scope, progress)?;
        if homes.len() < 2 || workplaces.len() < 2 {
            bail!(Fault::TooFewFlows);
        }
        let of_observed = 32 * (formulas.terms.len() + 1) * flows.iter().map(Vec::len).sum::<usize>();
        memory::require(4 * homes.len() * workplaces.len() + of_observed, || {
            format!("a flow model of {} homes and {} workplaces", homes.len(), workplaces.len())
        })?;
        let compiled = |(name, term): &(String, Expr)| {
            scope.compile(term).map_err(|problem| problem.within(Input::Term(name.clone())))
        };
        let terms = formulas.terms.iter().map(compiled).collect::<Result<_>>()?;
        let available = formulas.available.as_ref().map(|available| scope.compile(available)).transpose()?;
        let mut problem = WideFlowProblem::new(
            WideModel { homes, workplaces, flows, terms, available },
            &formulas,
            &scope,
            progress,
        )?;
        (problem.fixed, problem.notes) = (spec.fixed.clone(), notes);
        Ok(problem)
    }
}
