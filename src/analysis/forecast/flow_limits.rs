//! A flow model's scenario in which zones have capacities, or given totals, at either end.
//!
//! The unknowns are a penalty for each home, and then for each workplace.

use nalgebra::{DMatrix, DVector};

use super::capacity::{self, Limit};
use super::flow::before_and_after;
use super::newton::{self, Linearised};
use crate::analysis::effects::flow::FittedFlows;
use crate::analysis::problem::{Counterfactual, Details, Effects, GrownFlows, Scenario, Supply};
use crate::error::{Result, bail};
use crate::messages::{Fault, Warning};
use crate::model::flow::{Conditions, End, FlowModel};
use crate::progress::Progress;

/// In utility, for the derivative along a direction by central differences.
const STEP: f64 = 1e-5;

/// The flows after the changes, at some values of the parameters.
struct Penalised<'a> {
    model: &'a FlowModel,
    values: &'a [f64],
    utilities: &'a DMatrix<f64>,
    factor: f64,
    progress: &'a Progress,
}

impl<'a> Penalised<'a> {
    /// The totals of both ends, and the logsum.
    fn totals(&self, penalties: &DVector<f64>) -> Result<(DVector<f64>, f64)> {
        self.progress.check()?;
        let homes = self.utilities.nrows();
        let utilities =
            self.utilities.map_with_location(|home, work, utility| utility - penalties[home] - penalties[homes + work]);
        let predicted = self.model.predicted(self.values, &utilities);
        let [of_homes, of_workplaces] = End::BOTH.map(|end| end.totals(&predicted.flows));
        Ok((
            DVector::from_iterator(
                penalties.len(),
                of_homes.iter().chain(&of_workplaces).map(|total| self.factor * total),
            ),
            predicted.logsum,
        ))
    }

    fn linearised(&'a self, limits: &[Limit], penalties: &DVector<f64>) -> Result<Linearised<'a>> {
        let ((totals, _), at) = (self.totals(penalties)?, penalties.clone());
        let rise = move |direction: &DVector<f64>| {
            let step = STEP / direction.amax().max(f64::MIN_POSITIVE);
            Ok((self.totals(&(&at - direction * step))?.0 - self.totals(&(&at + direction * step))?.0) / (2.0 * step))
        };
        let homes = self.utilities.nrows();
        Ok(capacity::linearised(
            limits,
            &[0..homes, homes..limits.len()],
            penalties,
            (totals.clone(), totals),
            Box::new(rise),
        ))
    }
}

pub fn counterfactual<'a>(
    fitted: FittedFlows<'a>,
    changed: Conditions,
    scenario: &'a Scenario<'a>,
    grown: &GrownFlows,
    has_scale: bool,
    progress: &'a Progress,
) -> Result<Counterfactual<'a>> {
    let (model, factor, end) = (fitted.model, grown.factor, scenario.end);
    let (homes, length) = (model.homes.len(), model.homes.len() + model.workplaces.len());
    let span = move |end: End| if end == End::Home { 0..homes } else { homes..length };
    let [before, after] = before_and_after(&fitted, &changed, scenario)?;
    let penalised = Penalised { model, values: &fitted.values, utilities: &after, factor, progress };
    let (wanted, _) = penalised.totals(&DVector::zeros(length))?;
    let capacities = match &scenario.supply {
        Supply::Market(_) => bail!(Fault::MarketOfFlows),
        Supply::Capacity(capacities) => capacities,
        Supply::Unlimited => &[None, None],
    };
    let mut limits = Vec::new();
    for ((end, capacity), given) in End::BOTH.into_iter().zip(capacities).zip(&grown.totals) {
        let of_members = |by_zone: &Vec<f64>| fitted.members(end).iter().map(|zone| by_zone[*zone]).collect::<Vec<_>>();
        match (capacity, given) {
            (Some(_), Some(_)) => bail!(Fault::TotalsAndCapacity),
            (Some(room), None) => limits.extend(capacity::at_most(
                &of_members(room),
                &wanted.as_slice()[span(end)],
                factor * model.workers(),
            )?),
            (None, Some(totals)) => limits.extend(of_members(totals).into_iter().map(Limit::Exactly)),
            (None, None) => limits.extend(span(end).map(|_| Limit::None)),
        }
    }
    let solution = newton::solve(length, |penalties| penalised.linearised(&limits, penalties), progress)?;

    // Given totals leave the level of their penalties open, and welfare with it.
    let has_welfare = has_scale && grown.totals.iter().all(Option::is_none);
    let shadow = capacities[usize::from(end == End::Work)]
        .as_ref()
        .map(|_| fitted.by_zone(end, capacity::without_rounding(&solution)[span(end)].to_vec()));
    let base = fitted.by_zone(end, end.totals(&model.predicted(&fitted.values, &before).flows).iter().copied());
    let effects = move |values: &[f64]| {
        let [before, after] = before_and_after(&fitted.at(values, progress)?, &changed, scenario)?;
        let penalised = Penalised { model, values, utilities: &after, factor, progress };
        let step = (values != fitted.values)
            .then(|| penalised.linearised(&limits, &solution)?.following_step())
            .transpose()?;
        let ((totals, logsum), today) = (
            penalised.totals(&step.map_or(solution.clone(), |step| &solution + step))?,
            model.predicted(values, &before),
        );
        let change = totals.rows_range(span(end)) - end.totals(&today.flows);
        let welfare = Vec::from_iter(has_welfare.then_some(logsum - today.logsum));
        Ok(Effects { change: fitted.by_zone(end, change.iter().copied()), welfare, ..Effects::default() })
    };
    Ok(Counterfactual {
        base,
        groups: Vec::from_iter(has_welfare.then(|| (None, model.workers()))),
        effects: Box::new(effects),
        further_variance: None,
        details: Details { shadow, ..Details::default() },
        warnings: Vec::from_iter(
            (scenario.groups.is_some() || scenario.calibration.is_some()).then_some(Warning::NoChoosersToGroup),
        ),
    })
}
