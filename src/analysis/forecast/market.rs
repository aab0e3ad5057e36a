//! Prices that move until each zone's demand meets its supply, in a region that nobody enters or leaves.
//!
//! The unknowns are `ln(p/p⁰)`, of the price that owners get. Households pay that and any tax.

use std::sync::Arc;

use nalgebra::DVector;

use super::newton::{self, Linearised};
use crate::analysis::effects::choice::Change;
use crate::analysis::effects::demand::demand;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::inference::intervals::Uncertain;
use crate::error::{Result, bail};
use crate::expr::{Growth, Scope};
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::io::table::Table;
use crate::messages::Fault;
use crate::model::{Model, Part, ResponseTo, Sample};
use crate::progress::Progress;

/// An attribute that no file can have.
const DIRECTION: &str = "\0direction";

/// A zone attribute, with its name.
pub type Attribute = (String, Arc<[f64]>);

#[derive(Clone)]
pub struct Market {
    pub price: Attribute,
    pub stock: Attribute,
    pub new_stock: Arc<[f64]>,
    pub elasticities: Attribute,
    pub taxes: Vec<Tax>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Tax {
    pub rate: f64,
    pub amount: f64,
}

#[derive(Clone, Debug)]
pub struct TaxBurden {
    /// For each zone, with the tax.
    pub paid_percent: Vec<f64>,
    /// In the price's units. A subsidy's is negative.
    pub revenue: f64,
    /// The part of it that shows in what households pay in the taxed zones. Owners there bear the rest.
    /// `None` if taxes and subsidies are mixed, as a share of their balance means nothing.
    pub households_share: Option<f64>,
}

impl Market {
    /// The zones that take part need usable numbers.
    pub fn check(&self, is_open: &[bool], scope: &Scope) -> Result<()> {
        for zone in ZoneIndex::all(is_open.len()).filter(|zone| is_open[*zone]) {
            let positive = [
                (&self.price.0, self.price.1[zone]),
                (&self.stock.0, self.stock.1[zone]),
                (&self.stock.0, self.new_stock[zone]),
            ];
            let unusable = positive.into_iter().find(|(_, value)| !(*value > 0.0 && value.is_finite()));
            let elasticity = Some((&self.elasticities.0, self.elasticities.1[zone]))
                .filter(|(_, value)| !(*value >= 0.0 && value.is_finite()));
            let id = scope.zones.ids[zone].to_owned();
            if let Some((attribute, value)) = unusable.or(elasticity) {
                bail!(Fault::UnusableInMarket { attribute: attribute.clone(), zone: id, value });
            }
            if self.paid(zone.0, 0.0) <= 0.0 {
                bail!(Fault::SubsidyAbovePrice { zone: id });
            }
        }
        Ok(())
    }

    /// A higher price must clearly put households off, in every zone.
    pub fn check_response(
        &self,
        model: &Model,
        sample: &Sample,
        fit: &Fit,
        scope: &Scope,
        progress: &Progress,
    ) -> Result<()> {
        let (price, estimates, kernel) = (self.price.0.clone(), fit.values(), model.layout().block(Part::Kernel));
        let change = Change::of_growth(model, Growth { attribute: &price, zone: None, along: None }, scope)?;
        let own = |values: &[f64]| {
            change.totals(model, sample, ResponseTo::OwnChange, values, progress).map(|[_, slopes]| slopes)
        };
        let slopes = own(&estimates)?;
        let total: f64 = slopes.iter().sum();
        match slopes.iter().position(|slope| *slope > 0.0) {
            Some(_) if total > 0.0 => bail!(Fault::PriceAttracts { price, zone: None }),
            Some(zone) => {
                bail!(Fault::PriceAttracts { price, zone: Some(scope.zones.ids[ZoneIndex(zone)].to_owned()) })
            }
            None if total == 0.0 => bail!(Fault::PriceNotRead { price }),
            None => {}
        }
        // A vague μ makes the response vague, but says nothing of its sign.
        let response = Uncertain::of(fit, progress, |values| {
            let is_as_estimated = values == estimates || values[kernel.clone()] != estimates[kernel.clone()];
            Ok(vec![if is_as_estimated { total } else { own(values)?.iter().sum() }])
        })?;
        if response.interval(0).is_none_or(|[_, high]| high >= 0.0) {
            bail!(Fault::PriceNotSignificant { price });
        }
        Ok(())
    }

    fn paid(&self, zone: usize, ln_ratio: f64) -> f64 {
        self.price.1[zone] * ln_ratio.exp() * (1.0 + self.taxes[zone].rate) + self.taxes[zone].amount
    }

    /// What owners gain on the new stock, by the area beside its supply curve.
    pub fn owners_gain(&self, base: &[f64], ln_ratios: &DVector<f64>) -> f64 {
        let of_zone = |zone: usize| {
            let power = 1.0 + self.elasticities.1[zone];
            base[zone] * self.new_stock[zone] / self.stock.1[zone]
                * self.price.1[zone]
                * (power * ln_ratios[zone]).exp_m1()
                / power
        };
        (0..base.len()).filter(|zone| ln_ratios[*zone] != 0.0).map(of_zone).sum()
    }
}

/// A market, and the households who meet in it.
#[derive(Clone)]
pub struct Clearing<'a> {
    pub market: &'a Market,
    /// With the scenario's other changes.
    pub scope: &'a Scope<'a>,
    pub households: Arc<Sample>,
    pub is_open: Vec<bool>,
    pub progress: &'a Progress,
}

impl Clearing<'_> {
    /// With a fixed stock everywhere, nothing ties down the level of prices.
    pub fn has_fixed_stock(&self) -> bool {
        self.market.elasticities.1.iter().zip(&self.is_open).all(|(elasticity, is_open)| !is_open || *elasticity == 0.0)
    }

    /// The unknowns as `ln(p/p⁰)`, and the logarithm of a factor on every zone's supply.
    ///
    /// With a fixed stock the first have a mean of 0, and the unknowns' own mean is the second.
    pub fn split(&self, unknowns: &DVector<f64>, base: &[f64]) -> (DVector<f64>, f64) {
        let weights = || base.iter().zip(&self.is_open).map(|(total, is_open)| if *is_open { *total } else { 0.0 });
        let mean =
            || weights().zip(unknowns).map(|(weight, value)| weight * value).sum::<f64>() / weights().sum::<f64>();
        let level = if self.has_fixed_stock() { mean() } else { 0.0 };
        (DVector::from_fn(base.len(), |zone, _| if self.is_open[zone] { unknowns[zone] - level } else { 0.0 }), level)
    }

    /// What households pay.
    pub fn paid(&self, ln_ratios: &DVector<f64>) -> DVector<f64> {
        ln_ratios.map_with_location(|zone, _, ln_ratio| self.market.paid(zone, ln_ratio))
    }

    fn attributes(&self, paid: &DVector<f64>) -> Table {
        self.scope.attributes.clone().with_column(Column::from_numbers(&self.market.price.0, "", paid.iter().copied()))
    }

    fn scope_with<'a>(&'a self, attributes: &'a Table) -> Scope<'a> {
        Scope { attributes, budget: Arc::default(), ..self.scope.clone() }
    }

    pub fn model_at(&self, model: &Model, paid: &DVector<f64>) -> Result<Model> {
        model.with_changed(&self.market.price.0, &self.scope_with(&self.attributes(paid)))
    }

    /// `base` is today's demand at these `values`.
    pub fn linearised<'a>(
        &'a self,
        model: &Model,
        values: &'a [f64],
        base: &'a [f64],
        unknowns: &DVector<f64>,
    ) -> Result<Linearised<'a>> {
        let (Self { market, is_open, progress, .. }, (ln_ratios, level)) = (self, self.split(unknowns, base));
        let paid = self.paid(&ln_ratios);
        let (model, attributes) = (self.model_at(model, &paid)?, self.attributes(&paid));
        let by_zone = move |value: &dyn Fn(usize) -> f64| {
            DVector::from_fn(base.len(), |zone, _| if is_open[zone] { value(zone) } else { 0.0 })
        };
        let passed_on = by_zone(&|zone| 1.0 - market.taxes[zone].amount / paid[zone]);
        let respond = move |direction: &DVector<f64>, to: ResponseTo| {
            let direction = Column::from_numbers(DIRECTION, "", direction.component_mul(&passed_on).iter().copied());
            let (attributes, growth) = (
                attributes.clone().with_column(direction),
                Growth { attribute: &market.price.0, zone: None, along: Some(DIRECTION) },
            );
            Change::of_growth(&model, growth, &self.scope_with(&attributes))?.totals(
                &model,
                &self.households,
                to,
                values,
                progress,
            )
        };
        let [demand, own_slopes] = respond(&by_zone(&|_| 1.0), ResponseTo::OwnChange)?;
        let elasticities = by_zone(&|zone| market.elasticities.1[zone]);
        let supply = |zone: usize| base[zone] * market.new_stock[zone] / market.stock.1[zone];
        Ok(Linearised {
            gaps: by_zone(&|zone| (demand[zone] / supply(zone)).ln() - elasticities[zone] * ln_ratios[zone] - level),
            sizes: by_zone(&|zone| demand[zone]),
            diagonal: by_zone(&|zone| own_slopes[zone].abs() + (elasticities[zone] + 1e-3) * demand[zone]),
            product: Box::new(move |step| {
                let (step, level) = self.split(step, base);
                let [_, rise] = respond(&step, ResponseTo::AllChanges)?;
                Ok(by_zone(&|zone| demand[zone] * (elasticities[zone] * step[zone] + level) - rise[zone]))
            }),
        })
    }

    /// What each of some `groups` pays more in all, as prices go from today's to `paid`: `∫ Σ D dp` by Simpson's rule.
    pub fn cost_of_prices(
        &self,
        model: &Model,
        values: &[f64],
        paid: &DVector<f64>,
        groups: &[Sample],
    ) -> Result<Vec<f64>> {
        let today = DVector::from_column_slice(&self.market.price.1);
        let (rise, mut costs) = (paid - &today, vec![0.0; groups.len()]);
        for (along, weight) in [(0.0, 1.0 / 6.0), (0.5, 4.0 / 6.0), (1.0, 1.0 / 6.0)] {
            let model = self.model_at(model, &(&today + &rise * along))?;
            for (cost, group) in costs.iter_mut().zip(groups) {
                let totals = demand(&model, group, values, self.progress)?;
                *cost += weight
                    * (0..totals.len())
                        .filter(|zone| self.is_open[*zone])
                        .map(|zone| totals[zone] * rise[zone])
                        .sum::<f64>();
            }
        }
        Ok(costs)
    }

    /// `None` if there is no tax. `demand` is that at the `solution`.
    pub fn tax_burden(
        &self,
        model: &Model,
        values: &[f64],
        base: &[f64],
        solution: &DVector<f64>,
        demand: &[f64],
    ) -> Result<Option<TaxBurden>> {
        let (market, zones) = (self.market, demand.len());
        let taxed =
            Vec::from_iter((0..zones).filter(|zone| market.taxes[*zone] != Tax::default() && demand[*zone] > 0.0));
        if taxed.is_empty() {
            return Ok(None);
        }
        // Growth and the other changes move prices too, and that is not the tax's doing.
        let free_market = Market { taxes: vec![Tax::default(); zones], ..market.clone() };
        let untaxed = Clearing { market: &free_market, ..self.clone() };
        let without_tax =
            newton::solve(zones, |unknowns| untaxed.linearised(model, values, base, unknowns), self.progress)?;

        let ln_ratios = self.split(solution, base).0;
        let paid = self.paid(&ln_ratios);
        let paid_above = |ln_ratios: &DVector<f64>| {
            let prices = untaxed.paid(ln_ratios);
            Vec::from_iter(taxed.iter().map(|zone| demand[*zone] * (paid[*zone] - prices[*zone])))
        };
        let (revenues, rises) = (paid_above(&ln_ratios), paid_above(&untaxed.split(&without_tax, base).0));
        let revenue: f64 = revenues.iter().sum();
        let has_one_sign = revenues.iter().all(|part| part * revenue > 0.0);
        Ok(Some(TaxBurden {
            paid_percent: (0..zones).map(|zone| 100.0 * (paid[zone] / market.price.1[zone] - 1.0)).collect(),
            revenue,
            households_share: has_one_sign.then(|| rises.iter().sum::<f64>() / revenue),
        }))
    }

    /// A change in all prices that is too small to move anyone.
    pub fn small_amount(&self) -> f64 {
        1e-5 * (0..self.is_open.len())
            .filter(|zone| self.is_open[*zone])
            .map(|zone| self.market.price.1[zone])
            .fold(f64::INFINITY, f64::min)
    }
}
