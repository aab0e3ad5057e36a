//! A model's spatial metric and pair terms, worked out for every pair that they relate.

use crate::error::{Result, bail};
use crate::expr::{Expr, Program, Scope, Subject, why_not_finite};
use crate::index::ZoneIndex;
use crate::model::{Affinity, AffinityBuilder};
use crate::progress::Progress;
use crate::study::file::spec::ModelSpec;

pub const PAIRS: Subject = Subject::Pairs { from: "a", to: "b" };

const BYTES_A_PAIR: usize = 80;

/// The metrics that have names, as expressions.
pub fn metric_expression(metric: Option<&str>) -> &str {
    match metric.map(str::trim) {
        Some("border") => "border(a, b)",
        Some("contiguity") => "contiguous(a, b)",
        Some("gravity") => "distance(a, b)^-2",
        Some(expression) => expression,
        None => "1",
    }
}

pub fn affinity(spec: &ModelSpec, scope: &Scope, progress: &Progress) -> Result<Affinity> {
    if spec.metric.is_none() && spec.allocation.is_empty() {
        bail!("it needs a `metric`: border, contiguity, gravity, or an expression in a and b.");
    }
    // A scenario's `distance` is the length of trips: the zones still lie where they did.
    let (scope, zones) = (Scope { distances: None, ..scope.with_subject(PAIRS) }, scope.zones.len());
    let compiled = |what: String, text: &str| {
        let expression: Expr = text.parse().map_err(|problem: crate::Error| problem.within(&what))?;
        let program = scope.compile(&expression).map_err(|problem| problem.within(&what))?;
        Ok::<(String, Expr, Program), crate::Error>((what, expression, program))
    };
    let text = metric_expression(spec.metric.as_deref());
    // A matrix's name alone stands for the matrix.
    let of_matrix = scope.matrices.names().contains(&text).then(|| format!("{}(a, b)", crate::expr::quoted_name(text)));
    let metric = compiled("the metric".to_owned(), of_matrix.as_deref().unwrap_or(text))?;
    let terms = spec
        .allocation
        .iter()
        .map(|(name, text)| compiled(format!("pair term {name}"), text))
        .collect::<Result<Vec<_>>>()?;
    if matches!(spec.metric.as_deref(), None | Some("gravity")) {
        AffinityBuilder::check_size(zones * (zones - 1))?;
        crate::memory::require(BYTES_A_PAIR * zones * zones, || format!("a metric that relates all {zones} zones"))?;
    }

    let mut builder = AffinityBuilder::new(spec.allocation.keys().cloned().collect());
    for a in 0..zones {
        progress.check()?;
        let (weights, values): (Vec<f64>, Vec<Vec<f64>>) =
            (metric.2.values(a), terms.iter().map(|term| term.2.values(a)).collect());
        let partners = || weights.iter().copied().enumerate().filter(|(b, weight)| *b != a && *weight != 0.0);
        for ((what, expression, _), values) in std::iter::once((&metric, &weights)).chain(terms.iter().zip(&values)) {
            if let Some((b, _)) = partners().find(|(b, _)| !values[*b].is_finite()) {
                let why = why_not_finite(expression, &scope, a, b);
                bail!(
                    "{what} has no finite value between zones {} and {}: {why}",
                    &scope.zones.ids[ZoneIndex(a)],
                    &scope.zones.ids[ZoneIndex(b)]
                );
            }
        }
        if let Some((b, weight)) = partners().find(|(_, weight)| *weight < 0.0) {
            bail!(
                "the metric is {weight} between zones {} and {}, but cannot be negative.",
                &scope.zones.ids[ZoneIndex(a)],
                &scope.zones.ids[ZoneIndex(b)]
            );
        }
        builder.push(partners(), &values)?;
    }
    Ok(builder.finish())
}
