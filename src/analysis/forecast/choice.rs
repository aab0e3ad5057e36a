//! A model of location choice, before and after a scenario.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::capacity::{self, Limit};
use super::gains::Totals;
use super::market::Clearing;
use super::newton::{self, Linearised};
use crate::analysis::effects::calibration::{NearEstimates, calibrated, mu_by_zone, sample_totals};
use crate::analysis::effects::demand::{demand, demand_slopes};
use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::problem::{Calibration, Counterfactual, Details, Effects, Scenario, Supply};
use crate::error::{Result, bail};
use crate::index::ZoneIndex;
use crate::math::vector::{LN_ZERO, add_scaled};
use crate::messages::{Fault, Warning};
use crate::model::{Model, Role, Sample, mark_alike};
use crate::progress::Progress;
use crate::words::Examples;

/// Today's city, with the constants that the scenario asks for.
struct Base {
    model: Model,
    totals: Vec<f64>,
    /// The households that each of the sample's stands for.
    expansion: f64,
    warnings: Vec<Warning>,
}

impl Base {
    fn new(problem: &ChoiceProblem, fit: &Fit, scenario: &Scenario, progress: &Progress) -> Result<Self> {
        let (zones, values, everyone) = (problem.model.zones, fit.values(), &*problem.sample);
        // A sample is blown up to the size of the totals that it is calibrated to.
        let mut model = problem.model_at(&fit.into());
        let (mut base, mut expansion, mut warnings) = (demand(&model, everyone, &values, progress)?, 1.0, Vec::new());
        let targets = match &scenario.calibration {
            None => None,
            Some(Calibration::ToChoices) => {
                let observed = everyone.observed(zones);
                let missed = ZoneIndex::all(zones).filter(|zone| observed[*zone] == 0.0 && base[*zone] > 0.0);
                warnings.extend(
                    Examples::of(missed.map(|zone| &scenario.scope.zones.ids[zone])).map(Warning::UnsampledZones),
                );
                Some(sample_totals(everyone, &base))
            }
            Some(Calibration::ToTotals(totals)) => {
                let empty = ZoneIndex::all(zones).filter(|zone| totals[*zone] == 0.0 && base[*zone] > 0.0);
                warnings
                    .extend(Examples::of(empty.map(|zone| &scenario.scope.zones.ids[zone])).map(Warning::StayEmpty));
                expansion = totals.iter().sum::<f64>() / everyone.population();
                Some(totals.iter().map(|total| total / expansion).collect())
            }
        };
        if let Some(targets) = targets {
            (model, base) = (calibrated(&model, everyone, &values, &targets, progress)?, targets);
        } else if fit.misfit.is_some_and(|misfit| misfit.is_significant()) {
            warnings.push(Warning::BaseMissesTotals);
        }

        Ok(Self { model, totals: base, expansion, warnings })
    }
}

/// What must balance once the changes are made, with an unknown for each zone.
enum Balance<'a> {
    Nothing,
    Capacity(Vec<Limit>),
    Market(Clearing<'a>),
}

/// Everything about a scenario that does not depend on the parameters.
struct Future<'a> {
    near: NearEstimates<'a>,
    everyone: &'a Sample,
    /// Today's choosers, group by group.
    groups: Vec<Sample>,
    /// The same after growth, and all of them together.
    grown_groups: Option<Vec<Sample>>,
    households: Arc<Sample>,
    changed: Model,
    closures: Vec<f64>,
    balance: Balance<'a>,
    expansion: f64,
    varying_unit: Option<usize>,
    progress: &'a Progress,
}

/// The city before and after, at some values of the parameters.
struct Worlds {
    before: Model,
    /// Before it is balanced.
    changed: Model,
    /// Today's demand, which only a market needs.
    base: Vec<f64>,
}

pub fn counterfactual<'a>(
    problem: &'a ChoiceProblem,
    fit: &Fit,
    scenario: &'a Scenario<'a>,
    progress: &'a Progress,
) -> Result<Counterfactual<'a>> {
    let (zones, estimates, everyone) = (problem.model.zones, fit.values(), &*problem.sample);
    if !scenario.shifts.is_empty() {
        bail!(Fault::AttractivenessOfChoices);
    }
    let has_no_room =
        |zone: ZoneIndex| matches!(&scenario.supply, Supply::Capacity([Some(room), _]) if room[zone] == 0.0);
    let closures: Vec<f64> = ZoneIndex::all(zones)
        .map(|zone| if scenario.closed.contains(&zone) || has_no_room(zone) { LN_ZERO } else { 0.0 })
        .collect();
    if !closures.contains(&0.0) {
        bail!(Fault::EverythingClosed);
    }
    let Base { model, totals, expansion, mut warnings } = Base::new(problem, fit, scenario, progress)?;
    let (changed, mut records) = (problem.model.in_scope(scenario.scope)?, problem.records.to_vec());
    mark_alike(&mut records, problem.model.programs().chain(changed.programs()));
    let grown = scenario.growth.map(|grow| grow(&records, expansion)).transpose()?;
    let households = Arc::new(Sample::new(grown.as_ref().unwrap_or(&records).iter().copied()));
    let by_group = |records: &[_]| -> Result<(Vec<String>, Vec<Sample>)> {
        let split =
            scenario.groups.map_or_else(|| Ok(vec![(String::new(), records.to_vec())]), |split| split(records))?;
        Ok(split.into_iter().map(|(name, records)| (name, Sample::new(records))).unzip())
    };
    let ((names, groups), grown_groups) =
        (by_group(&records)?, grown.as_deref().map(by_group).transpose()?.map(|(_, groups)| groups));
    let unit = scenario.unit.and_then(|term| fit.coefficient_in(term, 0));
    let varying_unit = unit
        .filter(|(_, found)| matches!(found.role, Role::LogMean | Role::ClassCoefficient))
        .map(|(position, _)| position);
    let near = NearEstimates::new(model.clone(), everyone, estimates.clone());
    let mut future = Future {
        near,
        everyone,
        groups,
        grown_groups,
        households,
        changed,
        closures,
        balance: Balance::Nothing,
        expansion,
        varying_unit,
        progress,
    };

    if let Supply::Market(market) = &scenario.supply {
        // First, as a price of 0 also makes its term infinite.
        market.check(
            &totals
                .iter()
                .zip(&future.closures)
                .map(|(total, closure)| *total > 0.0 && *closure == 0.0)
                .collect::<Vec<_>>(),
            scenario.scope,
        )?;
        market.check_response(&model, everyone, fit, scenario.scope, progress)?;
    }
    ChoiceProblem::new(future.changed.clone(), records.as_slice().into(), scenario.scope.zones, progress)?
        .require_finite(scenario.scope)?;
    future.balance = future.balance_for(scenario, &estimates)?;
    let worlds = future.worlds(&estimates)?;
    let solution = match future.balance {
        Balance::Nothing => DVector::zeros(zones),
        _ => newton::solve(zones, |unknowns| future.linearised(&worlds, &estimates, unknowns), progress)?,
    };
    warnings.extend(
        matches!(&future.balance, Balance::Market(clearing) if clearing.has_fixed_stock())
            .then_some(Warning::OnlyRelativePrices),
    );

    let mut named = vec![(None, expansion * everyone.population())];
    if names.len() > 1 {
        named.extend(
            names
                .iter()
                .zip(&future.groups)
                .map(|(name, sample)| (Some(name.clone()), expansion * sample.population())),
        );
    }
    let details = future.details(&worlds, &estimates, &solution, &names)?;
    let at_estimates = future.effects(&worlds, &estimates, &solution)?;
    // A zone's change is in proportion to its base, which the sample measures only as well as its count there allows.
    let rests_on_sample =
        scenario.calibration.as_ref().map_or(fit.quality.is_some(), |totals| matches!(totals, Calibration::ToChoices));
    let sampling_variance = at_estimates
        .change
        .iter()
        .zip(everyone.effective_counts(zones))
        .map(|(change, count)| change * change / count.max(1.0));
    let further_variance =
        rests_on_sample.then(|| Effects { change: sampling_variance.collect(), ..Effects::default() });
    let effects = move |values: &[f64]| {
        if values == estimates {
            return Ok(at_estimates.clone());
        }
        let worlds = future.worlds(values)?;
        let unknowns = match future.balance {
            Balance::Nothing => solution.clone(),
            _ => &solution + future.linearised(&worlds, values, &solution)?.following_step()?,
        };
        future.effects(&worlds, values, &unknowns)
    };
    let base = totals.iter().map(|total| expansion * total).collect();
    Ok(Counterfactual { base, groups: named, effects: Box::new(effects), further_variance, details, warnings })
}

impl<'a> Future<'a> {
    fn worlds(&self, values: &[f64]) -> Result<Worlds> {
        let before = self.near.at(values, self.progress)?;
        let changed =
            Model { constants: before.constants.clone(), ..self.changed.clone() }.with_added_constants(&self.closures);
        let is_market = matches!(self.balance, Balance::Market(_));
        let base = if is_market { demand(&before, self.everyone, values, self.progress)? } else { Vec::new() };
        Ok(Worlds { before, changed, base })
    }

    fn balance_for(&self, scenario: &'a Scenario<'a>, estimates: &[f64]) -> Result<Balance<'a>> {
        let (worlds, progress) = (self.worlds(estimates)?, self.progress);
        let wanted = || demand(&worlds.changed, &self.households, estimates, progress);
        Ok(match &scenario.supply {
            Supply::Capacity([Some(room), _]) => {
                let limits = capacity::at_most(room, &wanted()?, self.expansion * self.households.population())?;
                Balance::Capacity(limits.into_iter().map(|limit| limit.over(self.expansion)).collect())
            }
            Supply::Market(market) => {
                let today = demand(&worlds.before, self.everyone, estimates, progress)?;
                let wanted = wanted()?;
                if let Some(zone) = ZoneIndex::all(today.len()).find(|zone| today[*zone] == 0.0 && wanted[*zone] > 0.0)
                {
                    bail!(Fault::NoSupplyToday { zone: scenario.scope.zones.ids[zone].to_owned() });
                }
                let is_open = wanted.iter().map(|wanted| *wanted > 0.0).collect();
                Balance::Market(Clearing {
                    market,
                    scope: scenario.scope,
                    households: self.households.clone(),
                    is_open,
                    progress,
                })
            }
            Supply::Unlimited | Supply::Capacity([None, _]) => Balance::Nothing,
        })
    }

    fn balanced(&self, worlds: &Worlds, unknowns: &DVector<f64>) -> Result<Model> {
        match &self.balance {
            Balance::Nothing => Ok(worlds.changed.clone()),
            Balance::Capacity(_) => Ok(worlds.changed.with_added_constants((-unknowns).as_slice())),
            Balance::Market(clearing) => {
                clearing.model_at(&worlds.changed, &clearing.paid(&clearing.split(unknowns, &worlds.base).0))
            }
        }
    }

    fn linearised<'b>(
        &'b self,
        worlds: &'b Worlds,
        values: &'b [f64],
        unknowns: &DVector<f64>,
    ) -> Result<Linearised<'b>> {
        let limits = match &self.balance {
            Balance::Market(clearing) => return clearing.linearised(&worlds.changed, values, &worlds.base, unknowns),
            Balance::Capacity(limits) => limits,
            Balance::Nothing => &vec![Limit::None; unknowns.len()],
        };
        let model = self.balanced(worlds, unknowns)?;
        let wanted = DVector::from_vec(demand(&model, &self.households, values, self.progress)?);
        let own_slopes = wanted.component_div(&DVector::from_vec(mu_by_zone(&model, values)));
        let rise = move |step: &DVector<f64>| {
            let direction = DMatrix::from_columns(std::slice::from_ref(step));
            Ok(demand_slopes(&model, &self.households, values, Some(&direction), self.progress)?.column(0).into())
        };
        Ok(capacity::linearised(
            limits,
            std::slice::from_ref(&(0..limits.len())),
            unknowns,
            (wanted, own_slopes),
            Box::new(rise),
        ))
    }

    /// Everyone's, and then each group's if there are several. Newcomers have no before, and so no gain.
    fn gains(&self, models: [&Model; 2], values: &[f64]) -> Result<Vec<Totals>> {
        let of_group = |sample: &Sample| Totals::of(models, sample, values, self.varying_unit, self.progress);
        let mut totals = self.groups.iter().map(of_group).collect::<Result<Vec<_>>>()?;
        if totals.len() > 1 {
            totals.insert(0, totals.iter().fold(Totals::zeros(models[0].zones), Totals::plus));
        }
        Ok(totals)
    }

    fn effects(&self, worlds: &Worlds, values: &[f64], unknowns: &DVector<f64>) -> Result<Effects> {
        let after = self.balanced(worlds, unknowns)?;
        let totals = self.gains([&worlds.before, &after], values)?;
        let mut change = totals[0].change.clone();
        if self.grown_groups.is_some() {
            change = demand(&after, &self.households, values, self.progress)?;
            add_scaled(&mut change, -1.0, &demand(&worlds.before, self.everyone, values, self.progress)?);
        }
        let means = |total: fn(&Totals) -> f64| totals.iter().map(|group| total(group) / group.population).collect();
        let mut effects = Effects {
            change: change.iter().map(|change| self.expansion * change).collect(),
            welfare: means(|group| group.gain),
            welfare_in_varying_units: self.varying_unit.map(|_| means(|group| group.gain_in_units)),
            ..Effects::default()
        };
        if let Balance::Market(clearing) = &self.balance {
            let (ln_ratios, _) = clearing.split(unknowns, &worlds.base);
            let percent =
                |(ln_ratio, is_open): (&f64, &bool)| if *is_open { 100.0 * ln_ratio.exp_m1() } else { f64::NAN };
            effects.price_percent = ln_ratios.iter().zip(&clearing.is_open).map(percent).collect();
            effects.money = self.in_money(clearing, worlds, values, &ln_ratios)?;
            effects.money.push(clearing.market.owners_gain(&worlds.base, &ln_ratios) / self.everyone.population());
        }
        Ok(effects)
    }

    /// Each group's mean gain: what the other changes are worth at today's prices, less what the new prices cost it.
    fn in_money(
        &self,
        clearing: &Clearing,
        worlds: &Worlds,
        values: &[f64],
        ln_ratios: &DVector<f64>,
    ) -> Result<Vec<f64>> {
        let (rise, today) = (clearing.small_amount(), DVector::from_column_slice(&clearing.market.price.1));
        let dearer = clearing.model_at(&worlds.changed, &today.add_scalar(rise))?;
        let costs = clearing.cost_of_prices(&worlds.changed, values, &clearing.paid(ln_ratios), &self.groups)?;
        let of_group = |(group, cost): (&Sample, f64)| {
            let gain = |from: &Model| {
                Totals::of([from, &worlds.changed], group, values, None, self.progress).map(|totals| totals.gain)
            };
            let per_unit = gain(&dearer)? / (rise * group.population());
            Ok(if per_unit > 0.0 { gain(&worlds.before)? / per_unit - cost } else { f64::NAN })
        };
        let totals = self.groups.iter().zip(costs).map(of_group).collect::<Result<Vec<f64>>>()?;
        let of_groups = totals
            .iter()
            .zip(&self.groups)
            .map(|(total, group)| total / group.population())
            .filter(|_| totals.len() > 1);
        Ok(std::iter::once(totals.iter().sum::<f64>() / self.everyone.population()).chain(of_groups).collect())
    }

    fn details(&self, worlds: &Worlds, values: &[f64], solution: &DVector<f64>, names: &[String]) -> Result<Details> {
        let (after, mut details) = (self.balanced(worlds, solution)?, Details::default());
        match &self.balance {
            Balance::Nothing => {}
            Balance::Capacity(_) => {
                let unless_closed = |(penalty, closure): (f64, &f64)| if *closure == 0.0 { penalty } else { f64::NAN };
                details.shadow = Some(
                    capacity::without_rounding(solution).into_iter().zip(&self.closures).map(unless_closed).collect(),
                );
            }
            Balance::Market(clearing) => {
                let households: Vec<f64> = demand(&after, &self.households, values, self.progress)?
                    .iter()
                    .map(|total| self.expansion * total)
                    .collect();
                details.tax = clearing.tax_burden(&worlds.changed, values, &worlds.base, solution, &households)?;
            }
        }
        if names.len() > 1 {
            let percents = |model: &Model, groups: &[Sample]| -> Result<Vec<DVector<f64>>> {
                let totals = groups
                    .iter()
                    .map(|group| demand(model, group, values, self.progress).map(DVector::from_vec))
                    .collect::<Result<Vec<_>>>()?;
                let all: DVector<f64> = totals.iter().sum();
                Ok(totals.iter().map(|total| 100.0 * total.component_div(&all)).collect())
            };
            let (old, new) = (
                percents(&worlds.before, &self.groups)?,
                percents(&after, self.grown_groups.as_ref().unwrap_or(&self.groups))?,
            );
            details.mix = names
                .iter()
                .cloned()
                .zip(new.iter().zip(old).map(|(new, old)| (new - old).as_slice().to_vec()))
                .collect();
        }
        Ok(details)
    }
}
