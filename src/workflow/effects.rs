//! Elasticities and correlations of a study's models, and the tables that the command line prints them as.

use std::path::Path;

use super::estimation::fitted;
use crate::analysis::effects::correlation::Correlation;
use crate::analysis::effects::elasticity;
use crate::analysis::effects::elasticity::Driver;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::inference::intervals::Uncertain;
use crate::analysis::problem::{PickChoosers, Response};
use crate::error::{Result, bail};
use crate::expr::{Expr, Growth, Scope, Unary, derivative};
use crate::index::ZoneIndex;
use crate::io::files::{extension, write_atomically};
use crate::io::sheet::Sheet;
use crate::io::{delimited, weights};
use crate::messages::Warning;
use crate::model::flow::End;
use crate::model::{Record, Role};
use crate::progress::Progress;
use crate::study::{BendForm, ModelSpec, Study, Subset, guess};
use crate::words::Examples;

pub struct ElasticityRequest {
    pub driver: Driver,
    /// Where the change happens. Without one, each zone responds to a change in itself.
    pub source: Option<ZoneIndex>,
    pub end: End,
    pub subset: Subset,
    pub with_intervals: bool,
}

impl ElasticityRequest {
    /// Of all residents, with no intervals.
    pub fn plain(driver: Driver, source: Option<ZoneIndex>) -> Self {
        Self { driver, source, end: End::Home, subset: Subset::default(), with_intervals: false }
    }
}

pub fn elasticities(study: &Study, model: &str, asked: &ElasticityRequest, progress: &Progress) -> Result<Uncertain> {
    let ((problem, fit), scope) = (fitted(study, model, progress)?, study.scope_of(study.file.model(model)?)?);
    progress.stage("Working out elasticities");
    let pick = |records: &[Record]| study.subset(records, &asked.subset);
    let choosers = (asked.subset != Subset::default()).then_some(&pick as &PickChoosers);
    let response = Response { scope: &scope, source: asked.source, end: asked.end, choosers };
    elasticity::elasticities(&*problem, &fit, &asked.driver, &response, asked.with_intervals, progress)
}

/// Why some zones have no value, or no interval.
pub fn blanks(study: &Study, values: &Uncertain) -> Vec<Warning> {
    let zones_where = |is_blank: &dyn Fn(ZoneIndex) -> bool| {
        Examples::of(study.zones().filter(|zone| is_blank(*zone)).map(|zone| study.zone_id(zone)))
    };
    let has_value = |zone: ZoneIndex| values.values[zone].is_finite();
    let no_value = zones_where(&|zone| !has_value(zone)).map(Warning::NoValue);
    let no_interval =
        zones_where(&|zone| has_value(zone) && values.margins.is_some() && values.interval(zone.0).is_none());
    no_value.into_iter().chain(no_interval.map(Warning::NoInterval)).collect()
}

/// The zone attributes and trip measures that a model has an elasticity for. It reads no data, so the window can ask.
fn variables(study: &Study, spec: &ModelSpec) -> Vec<String> {
    let is_smooth =
        |(term, _): &(&String, &String)| spec.bends.get(*term).is_none_or(|bend| bend.form == BendForm::Spline);
    let terms = study
        .file
        .utilities
        .get(&spec.utility)
        .into_iter()
        .flatten()
        .filter(is_smooth)
        .map(|(_, text)| text)
        .chain(spec.size.values());
    variables_in(
        study,
        spec,
        terms.chain(spec.cutoffs.values().map(|cutoff| &cutoff.value)).chain(spec.perception.values()),
    )
}

/// The zone attributes and trip measures that some of a model's expressions vary smoothly with.
fn variables_in<'a>(study: &Study, spec: &ModelSpec, texts: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    let scope = study.scope_of(spec).ok();
    let expressions: Vec<_> = texts.into_iter().filter_map(|text| text.parse().ok()).collect();
    let is_read = |attribute: &&str| {
        scope.as_ref().is_some_and(|scope| {
            expressions.iter().any(|expression| {
                derivative(expression, Growth { attribute, zone: None, along: None }, scope).is_some()
            })
        })
    };
    scope.iter().flat_map(Scope::variables).filter(is_read).map(str::to_owned).collect()
}

/// Whether a term holds a logarithm, so that 1% more of the term is not 1% more of anything that a planner counts.
pub fn is_logarithmic(study: &Study, spec: &ModelSpec, term: &str) -> bool {
    let expression = study.file.utilities.get(&spec.utility).and_then(|terms| terms.get(term)?.parse::<Expr>().ok());
    expression.is_some_and(|expression| expression.any(&|part| matches!(part, Expr::Unary(Unary::Ln, _))))
}

/// The elasticities that a model has, the one to lead with first: to a price that clearly deters, to a trip, to other
/// variables, and to terms. That to a logarithm is left out, as it is easily misread.
pub fn drivers(study: &Study, spec: &ModelSpec, fit: Option<&Fit>) -> Vec<Driver> {
    let terms = study.file.utilities.get(&spec.utility).into_iter().flatten();
    let deters = |term: &str| {
        let parameter = fit.and_then(|fit| Some((fit, fit.parameters.get(term)?)));
        parameter.is_some_and(|(fit, parameter)| {
            parameter.role == Role::LogMean || (parameter.value < 0.0 && fit.is_significant(parameter))
        })
    };
    let is_price =
        |name: &String| study.data.attributes.column(name).is_ok_and(|column| guess::is_price(&column.title()));
    let prices_in = |(term, text): (&String, &String)| {
        let read = variables_in(study, spec, [text]);
        read.iter()
            .filter(|name| is_price(name) || (read.len() == 1 && guess::is_price(term)))
            .cloned()
            .collect::<Vec<_>>()
    };
    let prices: Vec<String> = terms.filter(|(term, _)| deters(term)).flat_map(prices_in).collect();
    let mut variables = variables(study, spec);
    variables.sort_by_key(|name| (!prices.contains(name), study.data.attributes.column(name).is_ok()));
    let terms = study.file.terms_of(spec).filter(|term| !is_logarithmic(study, spec, term)).cloned();
    variables.into_iter().map(Driver::Variable).chain(terms.map(Driver::Term)).collect()
}

/// As GAL or GWT weights, or as CSV.
pub fn export_borders(study: &Study, path: &Path) -> Result<()> {
    let bytes = match extension(path).as_str() {
        "csv" => delimited::write(&border_sheet(study))?,
        kind @ ("gal" | "gwt") => {
            weights::write(&study.data.borders, &study.data.zones.ids, &study.file.zones.id, kind == "gal")?
                .into_bytes()
        }
        _ => bail!("{} must end in .csv, .gal or .gwt.", path.display()),
    };
    write_atomically(path, &bytes)
}

pub fn correlation_sheet(study: &Study, pairs: &[Correlation]) -> Sheet {
    let row = |pair: &Correlation| {
        vec![
            study.zone_id(pair.zones[0]).into(),
            study.zone_id(pair.zones[1]).into(),
            pair.exact.into(),
            pair.approximate.into(),
        ]
    };
    Sheet::new("Correlations", &["a", "b", "exact", "approximate"], pairs.iter().map(row))
}

pub fn border_sheet(study: &Study) -> Sheet {
    let (ids, zones) = (&study.data.zones.ids, &study.data.zones);
    let rows = study.data.borders.iter().map(|border| {
        vec![
            ids[border.a].into(),
            ids[border.b].into(),
            border.length_m.into(),
            zones.distance_km(border.a, border.b).into(),
        ]
    });
    Sheet::new("Borders", &["a", "b", "border_m", "distance_km"], rows)
}
