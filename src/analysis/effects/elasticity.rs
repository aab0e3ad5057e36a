//! The elasticity of each zone's expected choosers: the mean of the choosers' own, weighted by `count · P`.

use super::demand::sum_over_groups;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::inference::intervals::Uncertain;
use crate::error::{Error, Result, bail};
use crate::expr::{Growth, Program, Scope, derivative, is_read_locally};
use crate::math::rows::Rows;
use crate::messages::Fault;
use crate::model::{Model, ResponseTo, Sample};
use crate::progress::Progress;

/// What grows by 1%.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Driver {
    /// A term's value.
    Term(String),
    /// A zone attribute, through every term and cut-off that reads it.
    Variable(String),
}

impl Driver {
    pub fn name(&self) -> &str {
        let (Self::Term(name) | Self::Variable(name)) = self;
        name
    }
}

pub struct Elasticity<'a> {
    pub model: &'a Model,
    pub sample: &'a Sample,
    pub scope: &'a Scope<'a>,
    pub driver: &'a Driver,
    /// Where the change happens. Without one, each zone responds to a change in itself.
    pub source: Option<usize>,
}

/// How the model's terms and signals change.
enum Change {
    /// One term, by its own value, in one zone or in all.
    Term(usize, Option<usize>),
    Derivatives(Vec<Option<Program>>),
}

impl Elasticity<'_> {
    /// NaN for a zone that nobody can choose.
    pub fn of(&self, fit: &Fit, with_intervals: bool, progress: &Progress) -> Result<Uncertain> {
        let response_to = if self.source.is_some() { ResponseTo::AllChanges } else { ResponseTo::OwnChange };
        let change = match self.driver {
            Driver::Term(name) => {
                let names = self.model.terms.iter().map(|term| term.name.as_str());
                let unknown = || {
                    Error::from(Fault::UnknownTerm {
                        name: name.clone(),
                        known: names.clone().map(str::to_owned).collect(),
                    })
                };
                let term = names.clone().position(|other| other == name).ok_or_else(unknown)?;
                fit.require_identified(term)?;
                Change::Term(term, self.source)
            }
            Driver::Variable(name) => {
                let attribute = self.attribute(name, fit)?;
                if self.source.is_none()
                    && !self.model.inputs().all(|input| is_read_locally(&input.expression, &attribute, self.scope))
                {
                    return self.zone_by_zone(&attribute, &fit.values(), progress).map(Uncertain::certain);
                }
                self.derivatives(&attribute, self.source)?
            }
        };
        let compute = |values: &[f64]| self.response(&change, response_to, values, progress);
        if with_intervals {
            Uncertain::of(fit, progress, compute)
        } else {
            compute(&fit.values()).map(Uncertain::certain)
        }
    }

    /// The attribute's exact name, if the model responds to it.
    fn attribute(&self, name: &str, fit: &Fit) -> Result<String> {
        let known = variables(self.model, self.scope);
        let found =
            self.scope.attributes.find(name)?.map(|column| column.name.clone()).filter(|exact| known.contains(exact));
        let Some(attribute) = found else {
            bail!(Fault::UnreadAttribute { name: name.to_owned(), known });
        };
        for (index, input) in self.model.inputs().enumerate() {
            if derivative(&input.expression, Growth { attribute: &attribute, zone: None }, self.scope).is_some() {
                fit.require_identified(index)?;
            }
        }
        Ok(attribute)
    }

    fn derivatives(&self, attribute: &str, source: Option<usize>) -> Result<Change> {
        let growth = Growth { attribute, zone: source.map(|zone| &self.scope.zones.ids[zone]) };
        let compiled = self.model.inputs().map(|input| {
            derivative(&input.expression, growth, self.scope).map(|slope| self.scope.compile(&slope)).transpose()
        });
        compiled.collect::<Result<_>>().map(Change::Derivatives)
    }

    /// Where a zone's attribute reaches other zones' utilities too, each zone needs a pass of its own.
    fn zone_by_zone(&self, attribute: &str, values: &[f64], progress: &Progress) -> Result<Vec<f64>> {
        let own = |zone: usize| {
            progress.fraction(zone, self.model.zones);
            Ok(self.response(&self.derivatives(attribute, Some(zone))?, ResponseTo::AllChanges, values, progress)?
                [zone])
        };
        (0..self.model.zones).map(own).collect()
    }

    fn response(
        &self,
        change: &Change,
        response_to: ResponseTo,
        values: &[f64],
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let (zones, inputs) = (self.model.zones, self.model.inputs().count());
        let sums =
            sum_over_groups(self.model, self.sample, values, 2 * zones, progress, |evaluator, group, _, sums| {
                let mut changes = Rows::zeros(inputs, zones);
                match change {
                    Change::Term(term, source) => {
                        let changed = source.map_or(0..zones, |zone| zone..zone + 1);
                        evaluator.inputs().nth(*term).into_iter().for_each(|values| {
                            changes[*term][changed.clone()].copy_from_slice(&values[changed.clone()])
                        });
                    }
                    Change::Derivatives(programs) => {
                        for (program, row) in programs
                            .iter()
                            .zip(changes.iter_mut())
                            .filter_map(|(program, row)| Some((program.as_ref()?, row)))
                        {
                            program.fill(group.row, row);
                            row.iter_mut()
                                .zip(evaluator.availability())
                                .filter(|(_, available)| **available == 0.0)
                                .for_each(|(change, _)| *change = 0.0);
                        }
                    }
                }
                let (expected, response) = sums.split_at_mut(zones);
                evaluator.respond(&changes, response_to, group.population, expected, response);
            })?;
        Ok((0..zones).map(|zone| sums[zones + zone] / sums[zone]).collect())
    }
}

/// The zone attributes that the model has an elasticity for.
fn variables(model: &Model, scope: &Scope) -> Vec<String> {
    let is_read = |attribute: &&str| {
        model.inputs().any(|input| derivative(&input.expression, Growth { attribute, zone: None }, scope).is_some())
    };
    scope.attributes.names().filter(is_read).map(str::to_owned).collect()
}
