//! A flow model, before and after a scenario. The constants stay as they were estimated.
//!
//! Intervals allow for the constants' following the other parameters, and for simulation. They take the flows as known.

use nalgebra::{DMatrix, DVector};

use super::flow_limits;
use crate::analysis::effects::flow::FittedFlows;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::fit::flow::FlowProblem;
use crate::analysis::problem::{Counterfactual, Effects, Scenario, Shift};
use crate::analysis::problem::{Details, Supply};
use crate::error::{Result, bail};
use crate::index::ZoneIndex;
use crate::math::vector::LN_ZERO;
use crate::messages::{Fault, Warning};
use crate::model::Role;
use crate::model::flow::TotalsChange;
use crate::model::flow::{ChangeModel, Conditions, End};
use crate::progress::Progress;

pub fn counterfactual<'a>(
    problem: &'a FlowProblem,
    fit: &Fit,
    scenario: &'a Scenario<'a>,
    progress: &'a Progress,
) -> Result<Counterfactual<'a>> {
    let (model, end) = (&problem.model, scenario.end);
    let changed = problem.formulas.conditions(scenario.scope, [&model.homes, &model.workplaces])?;
    let fitted = FittedFlows::new(model, fit)?;
    let utilities = before_and_after(&fitted, &changed, scenario)?;
    // Welfare is in units of utility, which have no scale where μ has none.
    let has_scale = fit.with_role(Role::Mu).all(|(_, mu)| mu.estimate().is_some());
    let today = model.predicted(&fitted.values, &utilities[0]).flows;
    let [homes, workplaces] = End::BOTH.map(|end| fitted.by_zone(end, end.totals(&today).iter().copied()));
    let grown = (scenario.flow_growth)([&homes, &workplaces])?;
    if grown.totals.iter().any(Option::is_some) || !matches!(scenario.supply, Supply::Unlimited) {
        return flow_limits::counterfactual(fitted, changed, scenario, &grown, has_scale, progress);
    }
    let factor = grown.factor;
    let change_model = ChangeModel::new(model, &fitted.values, utilities.each_ref(), end);
    let at_estimates = change_model.of(&fitted.values, utilities.each_ref(), progress)?;

    let laid_out = move |fitted: &FittedFlows, values: &DVector<f64>| Effects {
        change: fitted.by_zone(end, values.iter().copied()),
        welfare: Vec::from_iter(has_scale.then(|| values[values.len() - 1])),
        ..Effects::default()
    };
    let with_growth = move |TotalsChange { base, mut changes, .. }: TotalsChange| {
        changes.iter_mut().zip(&base).for_each(|(change, base)| *change = factor * *change + (factor - 1.0) * base);
        changes
    };
    let has_unused_settings = scenario.groups.is_some() || scenario.calibration.is_some();
    let warnings =
        [(!has_scale).then_some(Warning::NoWelfareScale), has_unused_settings.then_some(Warning::NoChoosersToGroup)];
    Ok(Counterfactual {
        base: fitted.by_zone(end, at_estimates.base.iter().copied()),
        groups: Vec::from_iter(has_scale.then(|| (None, model.workers()))),
        further_variance: Some(laid_out(&fitted, &at_estimates.variances)),
        warnings: warnings.into_iter().flatten().collect(),
        details: Details::default(),
        effects: Box::new(move |values| {
            if values == fitted.values {
                return Ok(laid_out(&fitted, &with_growth(at_estimates.clone())));
            }
            let utilities = before_and_after(&fitted.at(values, progress)?, &changed, scenario)?;
            Ok(laid_out(&fitted, &with_growth(change_model.of(values, utilities.each_ref(), progress)?)))
        }),
    })
}

/// Each pair's utility. A closed zone is closed as a home.
pub(super) fn before_and_after(
    fitted: &FittedFlows,
    changed: &Conditions,
    scenario: &Scenario,
) -> Result<[DMatrix<f64>; 2]> {
    let closures = scenario.closed.iter().map(|zone| Shift { end: End::Home, zone: *zone, by: LN_ZERO });
    let mut constants = fitted.constants.clone();
    let capacities = if let Supply::Capacity(capacities) = &scenario.supply { &capacities[..] } else { &[] };
    let without_room = End::BOTH.into_iter().zip(capacities).flat_map(|(end, room)| {
        room.iter().flatten().zip(0..).filter(|(room, _)| **room == 0.0).map(move |(_, zone)| Shift {
            end,
            zone: ZoneIndex(zone),
            by: LN_ZERO,
        })
    });
    for shift in scenario.shifts.iter().copied().chain(closures).chain(without_room) {
        let [side, _] = shift.end.ordered([&mut constants.homes, &mut constants.workplaces]);
        if let Some(position) = fitted.members(shift.end).iter().position(|zone| *zone == shift.zone) {
            side[position] = (side[position] + shift.by).max(LN_ZERO);
        }
    }
    let after = fitted.model.utilities_under(changed, &fitted.values, &constants);
    if after.iter().all(|utility| *utility < LN_ZERO / 2.0) {
        bail!(Fault::EverythingClosed);
    }
    Ok([fitted.utilities(), after])
}
