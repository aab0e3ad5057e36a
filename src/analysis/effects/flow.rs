//! What a fitted flow model predicts, and how that responds to a change. The constants stay as they were estimated.

use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::analysis::fit::estimates::Fit;
use crate::analysis::fit::flow::FlowProblem;
use crate::analysis::problem::{Growing, Quantity, Response};
use crate::analysis::specification::two_periods::Period;
use crate::error::{Error, Result, bail};
use crate::expr::{Growth, Program, Scope, derivative};
use crate::index::ZoneIndex;
use crate::messages::Fault;
use crate::model::flow::{ChangeModel, Constants, End, FlowModel, Formulas};
use crate::progress::Progress;
use crate::zoning::Matrix;

/// The pairs whose utility changes, each as its row and column, and by how much.
pub type Changes = Vec<([usize; 2], f64)>;

pub struct FittedFlows<'a> {
    pub model: &'a FlowModel,

    pub values: Vec<f64>,
    pub constants: Constants,
}

impl<'a> FittedFlows<'a> {
    pub fn new(model: &'a FlowModel, fit: &Fit) -> Result<Self> {
        let fits = |constants: &&Constants| (constants.homes.len(), constants.workplaces.len()) == model.flows.shape();
        let constants = fit.constants.as_ref().filter(fits).ok_or_else(|| Error::from(Fault::ResultsDoNotFit))?;
        Ok(Self { model, values: fit.values(), constants: constants.clone() })
    }

    /// At other values of the parameters, with the constants that fit best there.
    pub fn at(&self, values: &[f64], progress: &Progress) -> Result<Self> {
        let constants = if values == self.values {
            self.constants.clone()
        } else {
            self.model.best_constants(values, &self.constants, progress)?
        };
        Ok(Self { model: self.model, values: values.to_vec(), constants })
    }

    pub fn utilities(&self) -> DMatrix<f64> {
        self.model.utilities(&self.values, &self.constants)
    }

    pub fn members(&self, end: End) -> &[ZoneIndex] {
        if end == End::Home { &self.model.homes } else { &self.model.workplaces }
    }

    /// NaN for a zone that has no workers at this end.
    pub fn by_zone(&self, end: End, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut all = vec![f64::NAN; self.model.zones];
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
            let mut values = vec![f64::NAN; self.model.zones * self.model.zones];
            for (column, work) in matrix.column_iter().zip(&self.model.workplaces) {
                column
                    .iter()
                    .zip(&self.model.homes)
                    .for_each(|(value, home)| values[home.0 * self.model.zones + work.0] = *value);
            }
            Matrix::new(self.model.zones, values)
        };
        Period {
            observed: spread(&self.model.flows),
            predicted: spread(&self.model.predicted(&self.values, &self.utilities()).flows),
        }
    }

    /// The utilities a small step before and after the changes, and that step.
    fn straddling(&self, changes: &Changes) -> (f64, [DMatrix<f64>; 2]) {
        let largest = changes.iter().fold(1.0, |largest, (_, change)| change.abs().max(largest));
        let (step, utilities) = (1e-5 / largest, self.utilities());
        let moved = |step: f64| {
            let mut moved = utilities.clone();
            changes.iter().for_each(|([home, work], change)| moved[(*home, *work)] += step * change);
            moved
        };
        (step, [-step, step].map(moved))
    }

    fn cross_elasticities(
        &self,
        changes: &Changes,
        change_model: &ChangeModel,
        end: End,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let (step, utilities) = self.straddling(changes);
        let totals = change_model.of(&self.values, utilities.each_ref(), progress)?;
        let elasticity = |(base, change): (&f64, &f64)| change / (2.0 * step * (base + 0.5 * change));
        Ok(self.by_zone(end, totals.base.iter().zip(&totals.changes).map(elasticity)))
    }

    /// `change_at` gives the change in the pairs' utilities that comes from 1 unit of relative growth in a zone.
    fn own_elasticities(
        &self,
        change_at: impl Fn(ZoneIndex) -> Result<Changes>,
        end: End,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let utilities = self.utilities();
        let base = end.totals(&self.model.predicted(&self.values, &utilities).flows);
        // Shares are the logsum's derivatives, so a zone responds to a pair's utility as that pair does to the zone's constant.
        let (response, workers) = (self.model.responses(&self.values, &utilities, end), self.model.workers());
        let own = |(position, zone): (usize, &ZoneIndex)| {
            progress.check()?;
            progress.fraction(position, base.len());
            let slope: f64 = change_at(*zone)?.iter().map(|(pair, change)| change * response(position, *pair)).sum();
            Ok(slope * workers / base[position])
        };
        Ok(self.by_zone(end, self.members(end).iter().enumerate().map(own).collect::<Result<Vec<f64>>>()?))
    }

    /// The change in utility when an attribute grows in one zone.
    fn attribute_change(
        &self,
        formulas: &Formulas,
        attribute: &str,
        zone: ZoneIndex,
        scope: &Scope,
    ) -> Result<Changes> {
        let (growth, mut changes) =
            (Growth { attribute, zone: Some(&scope.zones.ids[zone]), along: None }, Changes::new());
        for ((_, expression), coefficient) in formulas.terms.iter().zip(&self.values) {
            if let Some(slope) = derivative(expression, growth, scope) {
                changes.extend(nonzero(&scope.compile(&slope)?, *coefficient, self.model));
            }
        }
        Ok(changes)
    }

    /// The change in utility when a term grows on every pair that has `zone` at one end.
    fn term_change(&self, term: usize, end: End, zone: ZoneIndex) -> Changes {
        let (values, coefficient) = (&self.model.conditions.terms[term].1, self.values[term]);
        let Some(position) = self.members(end).iter().position(|member| *member == zone) else { return Vec::new() };
        let pairs = (0..self.members(end.other()).len()).map(|other| end.ordered([position, other]));
        pairs.map(|pair| (pair, coefficient * values[(pair[0], pair[1])])).collect()
    }
}

pub fn elasticities<'a>(
    problem: &'a FlowProblem,
    fit: &Fit,
    growing: Growing<'a>,
    of: &'a Response<'a>,
    progress: &'a Progress,
) -> Result<Quantity<'a>> {
    if of.choosers.is_some() {
        bail!(Fault::NoChoosersToPick);
    }
    let (fitted, end) = (FittedFlows::new(&problem.model, fit)?, of.end);
    let change_at = move |fitted: &FittedFlows, zone: ZoneIndex| match growing {
        Growing::Term(term) => Ok(fitted.term_change(term, end, zone)),
        Growing::Attribute(attribute) => fitted.attribute_change(&problem.formulas, attribute, zone, of.scope),
    };
    let Some(source) = of.source else {
        return Ok(Box::new(move |values| {
            let fitted = fitted.at(values, progress)?;
            fitted.own_elasticities(|zone| change_at(&fitted, zone), end, progress)
        }));
    };
    let (_, utilities) = fitted.straddling(&change_at(&fitted, source)?);
    let change_model = ChangeModel::new(&problem.model, &fitted.values, utilities.each_ref(), end);
    Ok(Box::new(move |values| {
        let fitted = fitted.at(values, progress)?;
        fitted.cross_elasticities(&change_at(&fitted, source)?, &change_model, end, progress)
    }))
}

/// `factor` times a program's values, on the available pairs where they are not 0.
fn nonzero(program: &Program, factor: f64, model: &FlowModel) -> Changes {
    let of_home = |(row, home): (usize, &ZoneIndex)| {
        let values = program.values(home.0);
        let is_available =
            move |column: usize| model.conditions.barred.as_ref().is_none_or(|barred| barred[(row, column)] == 0.0);
        let cells =
            model.workplaces.iter().enumerate().filter(|(column, work)| values[**work] != 0.0 && is_available(*column));
        cells.map(|(column, work)| ([row, column], factor * values[*work])).collect::<Changes>()
    };
    model.homes.par_iter().enumerate().flat_map_iter(of_home).collect()
}
