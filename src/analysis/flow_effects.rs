//! What a fitted flow model predicts, and how that responds to a change. The constants stay as they were estimated.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::fit::Fit;
use super::flow_tests::Period;
use crate::error::{Result, error};
use crate::model::flow::{Constants, FlowKind, FlowModel, margins};
use crate::progress::Progress;
use crate::zoning::Matrix;

/// One end of a commute.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum End {
    #[default]
    Home,
    Work,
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
        let constants = fit
            .constants
            .as_ref()
            .filter(fits)
            .ok_or_else(|| error!("these results belong to other flows. Estimate the model again."))?;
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
            predicted: spread(&self.model.predicted(&self.values, &self.utilities())),
        }
    }

    /// The expected residents or jobs of each zone, at any utilities.
    pub fn totals(&self, end: End, utilities: &DMatrix<f64>) -> Vec<f64> {
        self.by_zone(end, totals(end, &self.model.predicted(&self.values, utilities)))
    }

    /// The elasticity of each zone's residents or jobs. `change_at` gives the change in every pair's utility that
    /// comes from 1 unit of relative growth in a zone.
    pub fn elasticities(
        &self,
        end: End,
        source: Option<usize>,
        change_at: impl Fn(usize) -> Result<DMatrix<f64>>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let utilities = self.utilities();
        let predicted = self.model.predicted(&self.values, &utilities);
        let base = totals(end, &predicted);
        let response = |zone: usize| {
            progress.check()?;
            let change = change_at(zone)?;
            let slopes = if matches!(self.model.kind, FlowKind::Mnl) {
                totals(end, &change.add_scalar(-change.dot(&predicted) / predicted.sum()).component_mul(&predicted))
            } else {
                let step = 1e-5 / change.amax().max(1.0);
                let [up, down] = [step, -step]
                    .map(|step| totals(end, &self.model.predicted(&self.values, &(&utilities + &change * step))));
                up.iter().zip(down).map(|(up, down)| (up - down) / (2.0 * step)).collect()
            };
            Ok::<Vec<f64>, crate::error::Error>(slopes.iter().zip(&base).map(|(slope, base)| slope / base).collect())
        };
        if let Some(source) = source {
            return Ok(self.by_zone(end, response(source)?));
        }
        let own = |(position, zone): (usize, &usize)| {
            progress.fraction(position, base.len());
            Ok(response(*zone)?[position])
        };
        Ok(self.by_zone(end, self.members(end).iter().enumerate().map(own).collect::<Result<Vec<f64>>>()?))
    }

    /// The change in utility when a term grows on every pair that has `zone` at one end.
    pub fn term_change(&self, term: usize, end: End, zone: usize) -> DMatrix<f64> {
        let (values, coefficient) = (&self.model.terms[term].1, self.values[term]);
        let mut change = DMatrix::zeros(values.nrows(), values.ncols());
        match (end, self.members(end).iter().position(|member| *member == zone)) {
            (End::Home, Some(row)) => change.set_row(row, &(values.row(row) * coefficient)),
            (End::Work, Some(column)) => change.set_column(column, &(values.column(column) * coefficient)),
            (_, None) => {}
        }
        change
    }
}

fn totals(end: End, flows: &DMatrix<f64>) -> Vec<f64> {
    let (by_home, by_workplace) = margins(flows);
    if end == End::Home { by_home.data.into() } else { by_workplace.data.into() }
}
