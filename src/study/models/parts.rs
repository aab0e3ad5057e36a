//! From a model's description to its size, its random coefficients and its latent classes.

use super::choice::term;
use crate::error::{Result, bail, error};
use crate::expr::Scope;
use crate::math::statistics::sorted_finite;
use crate::model::{Classes, Mixing, Term, TermKind};
use crate::study::file::spec::{ModelSpec, Named};
use crate::words::suggestion;

/// Enough choosers to tell how large a value usually is.
const SAMPLED_ROWS: usize = 200;

fn rows(scope: &Scope) -> usize {
    scope.choosers().map_or(1, |table| table.rows())
}

/// Of a term that the key `key` names.
pub fn position_of(terms: &Named<String>, key: &str, name: &str) -> Result<usize> {
    let unknown = || {
        error!("`{key}` names \"{name}\", which is not a term. {}", suggestion(name, terms.keys().map(String::as_str)))
    };
    terms.get_index_of(name).ok_or_else(unknown)
}

/// They start with weights that make them all about as large, whatever their units.
pub fn size_parts(spec: &ModelSpec, scope: &Scope) -> Result<Vec<Term>> {
    let (mut parts, mut first) = (Vec::new(), None);
    for (name, text) in &spec.size {
        let part = term(name, text.parse(), "size", scope)?;
        let sampled = (0..rows(scope)).step_by(rows(scope) / SAMPLED_ROWS + 1).flat_map(|row| part.program.values(row));
        let values = sorted_finite(sampled.filter(|value| *value > 0.0));
        let mean = if values.is_empty() { 1.0 } else { values.iter().sum::<f64>() / values.len() as f64 };
        let start = first.map_or(1.0, |first: f64| (first / mean).ln());
        first.get_or_insert(mean);
        parts.push(Term { kind: TermKind::Size { start }, ..part });
    }
    Ok(parts)
}

pub fn mixing(spec: &ModelSpec, terms: &Named<String>) -> Result<Option<Mixing>> {
    let random =
        spec.random.iter().map(|(name, distribution)| Ok((position_of(terms, "random", name)?, *distribution)));
    let random = random.collect::<Result<Vec<_>>>()?;
    let mut mixing = (!random.is_empty()).then(|| Mixing::new(random, spec.draw_count(), spec.draw_seed()));
    mixing.iter_mut().for_each(|mixing| mixing.is_correlated = spec.correlated);
    Ok(mixing)
}

pub fn classes(spec: &ModelSpec, terms: &Named<String>, scope: &Scope) -> Result<Option<Classes>> {
    let Some(count) = spec.classes else { return Ok(None) };
    let mut by_class =
        spec.by_class.iter().map(|name| position_of(terms, "by_class", name)).collect::<Result<Vec<_>>>()?;
    by_class.sort_unstable();
    by_class.dedup();
    let membership = |(name, text): (&String, &String)| {
        let term = term(name, text.parse(), "membership term", scope)?;
        if term.program.of_row(0).is_none() {
            bail!("the membership term {name} depends on the zone, but may only use the choosers' columns.");
        }
        let values = sorted_finite((0..rows(scope)).filter_map(|row| term.program.of_row(row)));
        if values.first() == values.last() {
            bail!("the membership term {name} is the same for all choosers. Each class has its own constant already.");
        }
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        Ok((term, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt()))
    };
    Ok(Some(Classes {
        count,
        terms: by_class,
        membership: spec.membership.iter().map(membership).collect::<Result<_>>()?,
    }))
}
