//! The elasticities of a model of location choice: the mean of the choosers' own, weighted by `count · P`.

use std::sync::Arc;

use super::calibration::NearEstimates;
use super::demand::sum_over_groups;
use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::problem::{Growing, Quantity, Response};
use crate::error::Result;
use crate::expr::{Growth, Program, Scope, derivative, is_read_locally};
use crate::index::ZoneIndex;
use crate::math::rows::Rows;
use crate::model::{Evaluator, Group, Model, ResponseTo, Sample, Term};
use crate::progress::Progress;

/// How the model's terms and signals change.
pub enum Change {
    /// One term, by its own value, in one zone or in all.
    Term(usize, Option<ZoneIndex>),
    Derivatives(Vec<Option<Program>>),
}

pub fn elasticities<'a>(
    problem: &'a ChoiceProblem,
    fit: &Fit,
    growing: Growing<'a>,
    of: &'a Response<'a>,
    progress: &'a Progress,
) -> Result<Quantity<'a>> {
    let (model, scope) = (&problem.model, of.scope);
    let sample = match of.choosers {
        Some(pick) => Arc::new(Sample::new(pick(&problem.records)?)),
        None => problem.sample.clone(),
    };
    let near = NearEstimates::new(problem.model_at(&fit.into()), &problem.sample, fit.values());
    let is_local = |attribute: &str| model.inputs().all(|input| is_read_locally(&input.expression, attribute, scope));
    let change = match growing {
        Growing::Term(term) => Change::Term(term, of.source),
        Growing::Attribute(attribute) if of.source.is_some() || is_local(attribute) => {
            Change::of_attribute(model, attribute, of.source, scope)?
        }
        // A zone's attribute reaches other zones' utilities too, so each zone needs a pass of its own.
        Growing::Attribute(attribute) => {
            return Ok(Box::new(move |values| {
                let model = &near.at(values, progress)?;
                let own = |zone: ZoneIndex| {
                    progress.fraction(zone.0, model.zones);
                    let change = Change::of_attribute(model, attribute, Some(zone), scope)?;
                    Ok(change.response(model, &sample, ResponseTo::AllChanges, values, progress)?[zone])
                };
                ZoneIndex::all(model.zones).map(own).collect()
            }));
        }
    };
    let response_to = if of.source.is_some() { ResponseTo::AllChanges } else { ResponseTo::OwnChange };
    Ok(Box::new(move |values| change.response(&near.at(values, progress)?, &sample, response_to, values, progress)))
}

impl Change {
    fn of_attribute(model: &Model, attribute: &str, source: Option<ZoneIndex>, scope: &Scope) -> Result<Self> {
        Self::of_growth(
            model,
            Growth { attribute, zone: source.map(|zone| &scope.zones.ids[zone]), along: None },
            scope,
        )
    }

    pub fn of_growth(model: &Model, growth: Growth, scope: &Scope) -> Result<Self> {
        let compiled =
            |input: &Term| derivative(&input.expression, growth, scope).map(|slope| scope.compile(&slope)).transpose();
        model.inputs().map(compiled).collect::<Result<_>>().map(Self::Derivatives)
    }

    fn response(
        &self,
        model: &Model,
        sample: &Sample,
        response_to: ResponseTo,
        values: &[f64],
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let [expected, response] = self.totals(model, sample, response_to, values, progress)?;
        Ok(response.iter().zip(expected).map(|(response, expected)| response / expected).collect())
    }

    /// Each zone's demand, and its derivative.
    pub fn totals(
        &self,
        model: &Model,
        sample: &Sample,
        response_to: ResponseTo,
        values: &[f64],
        progress: &Progress,
    ) -> Result<[Vec<f64>; 2]> {
        let (zones, inputs) = (model.zones, model.inputs().count());
        let visit = |evaluator: &mut Evaluator, group: &Group, _: &mut [f64], sums: &mut [f64]| {
            let mut changes = Rows::zeros(inputs, zones);
            self.fill(evaluator, group.row, &mut changes);
            let (expected, response) = sums.split_at_mut(zones);
            evaluator.respond(&changes, response_to, group.population, expected, response);
        };
        let sums = sum_over_groups(model, sample, values, 2 * zones, progress, visit)?;
        Ok(<[&[f64]; 2]>::from(sums.split_at(zones)).map(<[f64]>::to_vec))
    }

    /// For the chooser in `row`, whom the evaluator has loaded.
    fn fill(&self, loaded: &Evaluator, row: usize, changes: &mut Rows) {
        match self {
            Self::Term(term, source) => {
                let Some(values) = loaded.inputs().nth(*term) else { return };
                match source {
                    Some(zone) => changes[*term][*zone] = values[*zone],
                    None => changes[*term].copy_from_slice(values),
                }
            }
            Self::Derivatives(programs) => {
                for (program, out) in programs.iter().zip(changes.iter_mut()) {
                    let Some(program) = program else { continue };
                    program.fill(row, out);
                    let unavailable =
                        out.iter_mut().zip(loaded.availability()).filter(|(_, available)| **available == 0.0);
                    unavailable.for_each(|(change, _)| *change = 0.0);
                }
            }
        }
    }
}
