//! Which zone a row is, in a file that gives only its number: OMX with no lookup, and weights with no id column.

use super::filling::Filling;
use super::matching::ZoneKeys;
use crate::error::{Result, error};
use crate::index::ZoneIndex;
use crate::io::weights::Weights;
use crate::study::file::joins::{JoinSpec, Numbering};
use crate::zoning::ZoneIds;

/// The id of each of `rows`.
fn ids_by(numbering: Numbering, rows: usize, zones: &ZoneIds) -> Result<Vec<String>> {
    let mut ids: Vec<String> = zones.iter().map(str::to_owned).collect();
    match numbering {
        Numbering::IdsFromZero => return Ok((0..rows).map(|row| row.to_string()).collect()),
        Numbering::Ids => return Ok((1..=rows).map(|row| row.to_string()).collect()),
        _ if rows != ids.len() => {
            return Err(error!("it has {rows} rows for {} zones, so they cannot be taken in order.", ids.len()));
        }
        Numbering::ZoningOrder => {}
        Numbering::IdOrder => ids.sort_by_key(|id| (id.parse::<u64>().ok(), id.clone())),
    }
    Ok(ids)
}

pub fn ids_of_omx(rows: usize, filling: &mut Filling) -> Result<Vec<String>> {
    let zones = &filling.keys.zones.ids;
    if let Some(numbering) = filling.spec.numbering {
        return ids_by(numbering, rows, zones);
    }
    let found = |first: usize| (first..first + rows).filter(|id| zones.find(&id.to_string()).is_some()).count();
    let first = usize::from(zones.find("0").is_none());
    // With a row for each zone, a zone that gets none shows that the numbers are not ids.
    let is_doubtful = (rows == zones.len() && found(first) < rows) || (first == 0 && found(1) >= found(0));
    if is_doubtful && filling.spec.join.on.is_none() {
        let message = error!(
            "it has no lookup, and the zones' ids are not the numbers of its rows. Say in which order its rows are."
        );
        return Err(message.with_aside("numbering = \"id-order\", \"zoning-order\", \"ids\" or \"ids-from-zero\""));
    }
    filling.guesses.push(format!("it has no lookup, so its rows are taken for zones {first} to {}", first + rows - 1));
    ids_by(if first == 0 { Numbering::IdsFromZero } else { Numbering::Ids }, rows, zones)
}

type Lookup = Box<dyn Fn(&str) -> Option<ZoneIndex>>;

/// Where the numbers could be read in several ways, the one that makes neighbours of the nearest zones is right.
pub fn zones_of_weights(weights: &Weights, filling: &mut Filling) -> Result<Lookup> {
    let (keys, spec) = (filling.keys, filling.spec);
    let ids = || weights.pairs.iter().flat_map(|(from, to, _)| [from.as_str(), to.as_str()]);
    let on = |column: Option<&str>| -> Result<Lookup> {
        let matcher = keys.matcher("", ids(), &JoinSpec { on: column.map(str::to_owned), ..spec.join.clone() })?;
        Ok(Box::new(move |id| matcher.find(id)))
    };
    let in_order = |numbering: Numbering| -> Result<Lookup> {
        let (first, zones) = (usize::from(ids().all(|id| id != "0")), keys.zones.clone());
        let order = ids_by(numbering, weights.zones, &zones.ids)?;
        Ok(Box::new(move |id| zones.ids.find(order.get(id.parse::<usize>().ok()?.checked_sub(first)?)?)))
    };
    let named =
        weights.id_field.as_deref().and_then(|field| keys.names().find(|name| name.eq_ignore_ascii_case(field)));
    match (spec.numbering, spec.join.on.as_deref().or(named)) {
        (Some(numbering @ (Numbering::ZoningOrder | Numbering::IdOrder)), _) => return in_order(numbering),
        (_, Some(column)) => return on(Some(column)),
        (Some(_), None) => return on(keys.names().next()),
        (None, None) => {}
    }
    let by_column = keys
        .names()
        .enumerate()
        .map(|(index, name)| (on(Some(name)), (index > 0).then(|| format!("joined on the zones' column \"{name}\""))));
    let mut readings: Vec<_> = by_column.collect();
    readings.insert(
        1,
        (in_order(Numbering::ZoningOrder), Some("its ids are taken for row numbers of the zoning".to_owned())),
    );
    let measured = readings.into_iter().filter_map(|(lookup, guess)| {
        lookup.ok().and_then(|lookup| Some((total_km(weights, &lookup, keys)?, lookup, guess)))
    });
    match measured.reduce(|best, other| if other.0 < 0.99 * best.0 { other } else { best }) {
        Some((_, lookup, guess)) => {
            filling.guesses.extend(guess);
            Ok(lookup)
        }
        None => on(None),
    }
}

/// `None` if an id finds no zone.
fn total_km(weights: &Weights, lookup: &Lookup, keys: &ZoneKeys) -> Option<f64> {
    weights.pairs.iter().map(|(from, to, _)| Some(keys.zones.distance_km(lookup(from)?, lookup(to)?))).sum()
}
