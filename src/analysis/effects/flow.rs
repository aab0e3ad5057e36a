//! What a fitted flow model predicts, and how that responds to a change. The constants stay as they were estimated.

use nalgebra::{DMatrix, DVector};

use crate::analysis::fit::estimates::Fit;
use crate::analysis::forecast::choice::{Forecast, unit_position};
use crate::analysis::inference::intervals::Uncertain;
use crate::analysis::specification::two_periods::Period;
use crate::error::{Error, Result, bail};
use crate::math::vector::LN_ZERO;
use crate::messages::Fault;
use crate::model::Role;
use crate::model::flow::{ChangeModel, Conditions, Constants, End, FlowModel};
use crate::progress::Progress;
use crate::zoning::Matrix;

/// The pairs whose utility changes, each as its row and column, and by how much.
pub type Changes = Vec<([usize; 2], f64)>;

/// An addition to one zone's constant.
#[derive(Clone, Copy)]
pub struct Shift {
    pub end: End,
    pub zone: usize,
    pub by: f64,
}

pub struct FittedFlows<'a> {
    pub model: &'a FlowModel,
    pub zones: usize,
    pub values: Vec<f64>,
    pub constants: &'a Constants,
}

impl<'a> FittedFlows<'a> {
    pub fn new(model: &'a FlowModel, fit: &'a Fit, zones: usize) -> Result<Self> {
        let fits = |constants: &&Constants| (constants.homes.len(), constants.workplaces.len()) == model.flows.shape();
        let constants = fit.constants.as_ref().filter(fits).ok_or_else(|| Error::from(Fault::ResultsDoNotFit))?;
        Ok(Self { model, zones, values: fit.values(), constants })
    }

    pub fn utilities(&self) -> DMatrix<f64> {
        self.model.utilities(&self.values, self.constants)
    }

    pub fn members(&self, end: End) -> &[usize] {
        if end == End::Home { &self.model.homes } else { &self.model.workplaces }
    }

    /// NaN for a zone that has no workers at this end.
    fn by_zone(&self, end: End, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut all = vec![f64::NAN; self.zones];
        self.members(end).iter().zip(values).for_each(|(zone, value)| all[*zone] = value);
        all
    }

    /// Only differences between constants mean anything, so they are given around their mean.
    pub fn centred_constants(&self, end: End) -> Vec<f64> {
        let constants = if end == End::Home { &self.constants.homes } else { &self.constants.workplaces };
        let mean = constants.iter().sum::<f64>() / constants.len() as f64;
        self.by_zone(end, constants.iter().map(|constant| constant - mean))
    }

    pub fn period(&self) -> Period {
        let spread = |matrix: &DMatrix<f64>| {
            let mut values = vec![f64::NAN; self.zones * self.zones];
            for (column, work) in matrix.column_iter().zip(&self.model.workplaces) {
                column
                    .iter()
                    .zip(&self.model.homes)
                    .for_each(|(value, home)| values[home * self.zones + work] = *value);
            }
            Matrix::new(self.zones, values)
        };
        Period {
            observed: spread(&self.model.flows),
            predicted: spread(&self.model.predicted(&self.values, &self.utilities()).flows),
        }
    }

    /// The elasticity of each zone's residents or jobs. `change_at` gives the change in the pairs' utilities that comes from
    /// 1 unit of relative growth in a zone.
    pub fn elasticities(
        &self,
        end: End,
        source: Option<usize>,
        change_at: impl Fn(usize) -> Result<Changes>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let utilities = self.utilities();
        if let Some(source) = source {
            let changes = change_at(source)?;
            let step = 1e-5 / changes.iter().fold(1.0, |largest, (_, change)| change.abs().max(largest));
            let [down, up] = [-step, step].map(|step| {
                let mut moved = utilities.clone();
                changes.iter().for_each(|([home, work], change)| moved[(*home, *work)] += step * change);
                moved
            });
            let predicted = ChangeModel::new(self.model, &self.values, [&down, &up], end).of(
                &self.values,
                [&down, &up],
                progress,
            )?;
            let elasticities = predicted
                .base
                .iter()
                .zip(&predicted.changes)
                .map(|(base, change)| change / (2.0 * step * (base + 0.5 * change)));
            return Ok(self.by_zone(end, elasticities));
        }
        let base = end.totals(&self.model.predicted(&self.values, &utilities).flows);
        // Shares are the logsum's derivatives, so a zone responds to a pair's utility as that pair does to the zone's constant.
        let (response, workers) = (self.model.responses(&self.values, &utilities, end), self.model.workers());
        let own = |(position, zone): (usize, &usize)| {
            progress.check()?;
            progress.fraction(position, base.len());
            let slope: f64 = change_at(*zone)?.iter().map(|(pair, change)| change * response(position, *pair)).sum();
            Ok(slope * workers / base[position])
        };
        Ok(self.by_zone(end, self.members(end).iter().enumerate().map(own).collect::<Result<Vec<f64>>>()?))
    }

    /// The change in utility when a term grows on every pair that has `zone` at one end.
    pub fn term_change(&self, term: usize, end: End, zone: usize) -> Changes {
        let (values, coefficient) = (&self.model.conditions.terms[term].1, self.values[term]);
        let Some(position) = self.members(end).iter().position(|member| *member == zone) else { return Vec::new() };
        let pairs = (0..self.members(end.other()).len()).map(|other| end.ordered([position, other]));
        pairs.map(|pair| (pair, coefficient * values[(pair[0], pair[1])])).collect()
    }

    /// What becomes of each zone's residents or jobs under the conditions `after`, and with `shifts` added to the constants.
    ///
    /// The intervals allow for the constants' following the other parameters and for simulation, and take the observed flows as known.
    pub fn forecast(
        &self,
        fit: &Fit,
        after: &Conditions,
        shifts: &[Shift],
        (end, unit): (End, Option<&str>),
        progress: &Progress,
    ) -> Result<Forecast> {
        let unit = unit.map(|name| unit_position(fit, name)).transpose()?;
        let before_and_after = |values: &[f64], mut constants: Constants| {
            let before = self.model.utilities(values, &constants);
            for shift in shifts {
                let side = if shift.end == End::Home { &mut constants.homes } else { &mut constants.workplaces };
                self.members(shift.end)
                    .iter()
                    .zip(side)
                    .filter(|(zone, _)| **zone == shift.zone)
                    .for_each(|(_, constant)| *constant += shift.by);
            }
            let after = self.model.utilities_under(after, values, &constants);
            if after.iter().all(|utility| *utility < LN_ZERO / 2.0) {
                bail!(Fault::EverythingClosed);
            }
            Ok([before, after])
        };
        // The zones' values, and then the logsum's, which is repeated in units.
        let laid_out = |values: &DVector<f64>, per_unit: f64| {
            let logsum = values[values.len() - 1];
            [self.by_zone(end, values.iter().copied()), vec![logsum, logsum * per_unit]].concat()
        };
        let per_unit = |values: &[f64]| unit.map_or(f64::NAN, |term| 1.0 / values[term].abs());
        let utilities = before_and_after(&self.values, self.constants.clone())?;
        let change_model = ChangeModel::new(self.model, &self.values, utilities.each_ref(), end);
        let fitted = change_model.of(&self.values, utilities.each_ref(), progress)?;
        let changes = |values: &[f64]| {
            if values == self.values {
                return Ok(laid_out(&fitted.changes, per_unit(values)));
            }
            let utilities = before_and_after(values, self.model.best_constants(values, self.constants, progress)?)?;
            Ok(laid_out(&change_model.of(values, utilities.each_ref(), progress)?.changes, per_unit(values)))
        };
        let all = if fit.parameters.values().any(|parameter| parameter.se.is_some()) {
            Uncertain::of(fit, progress, changes)?.widened(&laid_out(&fitted.variances, per_unit(&self.values).powi(2)))
        } else {
            Uncertain::certain(changes(&self.values)?)
        };
        let zones = self.zones;
        // Welfare is in units of utility, which have no scale where μ has none.
        let has_scale = fit.with_role(Role::Mu).all(|(_, mu)| mu.estimate().is_some());
        Ok(Forecast {
            base: self.by_zone(end, fitted.base.iter().copied()),
            change: all.part(0..zones),
            groups: Vec::from_iter(has_scale.then(|| ("Everyone".to_owned(), self.model.workers()))),
            welfare: all.part(zones..zones + usize::from(has_scale)),
            welfare_in_units: unit.map(|_| all.part(zones + 1..zones + 2)),
        })
    }
}
