//! The percent change in each zone's expected choosers, when something grows by 1%.

use crate::analysis::fit::estimates::Fit;
use crate::analysis::inference::intervals::Uncertain;
use crate::analysis::problem::{Growing, Problem, Response};
use crate::error::{Result, bail};
use crate::expr::{Growth, derivative};
use crate::messages::Fault;
use crate::model::Role;
use crate::progress::Progress;

/// What grows by 1%.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Driver {
    /// A term's value.
    Term(String),
    /// A zone attribute, or the measure of the trips of those who choose a zone, through every term and cut-off that reads it.
    Variable(String),
}

impl Driver {
    pub fn name(&self) -> &str {
        let (Self::Term(name) | Self::Variable(name)) = self;
        name
    }
}

/// NaN for a zone that nobody can choose.
pub fn elasticities(
    problem: &dyn Problem,
    fit: &Fit,
    driver: &Driver,
    of: &Response,
    with_intervals: bool,
    progress: &Progress,
) -> Result<Uncertain> {
    let (inputs, scope) = (problem.inputs(), of.scope);
    let readers = |attribute: &str| -> Vec<usize> {
        let reads = |input: &usize| {
            derivative(inputs[*input].1, Growth { attribute, zone: None, along: None }, scope).is_some()
        };
        (0..inputs.len()).filter(reads).collect()
    };
    let (growing, affected) = match driver {
        Driver::Term(name) => {
            let linear = inputs
                .iter()
                .zip(fit.parameters.values())
                .take_while(|(_, found)| found.role.is_of_term() || found.role == Role::ClassCoefficient);
            let known: Vec<String> = linear.map(|((name, _), _)| (*name).to_owned()).collect();
            let Some(term) = known.iter().position(|other| other == name) else {
                bail!(Fault::UnknownTerm { name: name.clone(), known });
            };
            (Growing::Term(term), vec![term])
        }
        Driver::Variable(name) => {
            let exact = scope.attributes.find(name)?.map_or(name, |column| &column.name);
            if readers(exact).is_empty() {
                let known = scope.variables().filter(|attribute| !readers(attribute).is_empty());
                bail!(Fault::UnreadAttribute { name: name.clone(), known: known.map(str::to_owned).collect() });
            };
            (Growing::Attribute(exact), readers(exact))
        }
    };
    affected.into_iter().try_for_each(|input| fit.require_identified(input))?;
    let quantity = problem.elasticities(fit, growing, of, progress)?;
    if with_intervals {
        Uncertain::of(fit, progress, quantity)
    } else {
        quantity(&fit.values()).map(Uncertain::certain)
    }
}
