//! First guesses at which column is which. The user sees each, and can change it.

use std::collections::HashSet;

use crate::index::ZoneIndex;
use crate::io::table::{Column, Table};
use crate::zoning::{ZoneIds, tidy_id};

/// Enough rows to tell what a column holds.
const SAMPLED_ROWS: usize = 2000;

fn sampled(column: &Column) -> impl Iterator<Item = &str> {
    (0..column.len()).step_by(column.len() / SAMPLED_ROWS + 1).map(|row| column.cell(row))
}

/// Earlier `words` rank higher. A short word must be a whole part of the name.
fn rank(name: &str, words: &[&str]) -> Option<usize> {
    let name = name.to_lowercase();
    let has = |word: &&str| {
        if word.len() > 3 {
            name.contains(*word)
        } else {
            name.split(|letter: char| !letter.is_alphabetic()).any(|part| part == *word)
        }
    };
    words.iter().position(has)
}

fn best_named<'a>(names: impl IntoIterator<Item = &'a str>, words: &[&str]) -> Option<String> {
    names
        .into_iter()
        .filter_map(|name| Some((rank(name, words)?, name)))
        .min_by_key(|(rank, _)| *rank)
        .map(|(_, name)| name.to_owned())
}

pub fn distinct_values(column: &Column) -> usize {
    column.cells().filter(|cell| !cell.is_empty()).map(tidy_id).collect::<HashSet<_>>().len()
}

/// A column's values, if it has few enough to be offered as categories.
pub fn categories(column: &Column) -> Option<Vec<String>> {
    let (most, mut values) = (if column.numbers().is_ok() { 8 } else { 80 }, std::collections::BTreeSet::new());
    let is_few =
        column.cells().filter(|cell| !cell.is_empty()).all(|cell| !values.insert(cell) || values.len() <= most);
    (is_few && values.len() > 1).then(|| values.into_iter().map(str::to_owned).collect())
}

/// The column with the most different values, preferring one that is named like an id and is not a measurement.
pub fn id_column(table: &Table) -> Option<String> {
    let merit = |column: &Column| {
        let is_measurement =
            column.numbers().is_ok_and(|values| values.iter().any(|value| value.fract() != 0.0 && value.is_finite()));
        let is_row_number = ["fid", "objectid", "ogc_fid"].contains(&column.name.to_lowercase().as_str());
        let named = rank(
            &column.name,
            &["geoid", "zone", "zona", "taz", "code", "cod", "id", "fips", "key", "nr", "no", "name"],
        );
        (
            !is_measurement,
            distinct_values(column) * 20 / table.rows().max(1) >= 19,
            !is_row_number,
            distinct_values(column),
            named.map(|rank| std::cmp::Reverse((rank, column.name.len()))),
        )
    };
    table.columns.iter().rev().max_by_key(|column| merit(column)).map(|column| column.name.clone())
}

pub fn name_column(table: &Table) -> Option<String> {
    let texts =
        table.columns.iter().filter(|column| column.numbers().is_err() && distinct_values(column) * 2 > table.rows());
    best_named(texts.map(|column| column.name.as_str()), &["name", "navn", "nombre", "nom", "naam", "nome"])
}

/// The columns that mostly hold zone ids, those with the most different ones first.
pub fn place_columns<'a>(table: &'a Table, ids: &ZoneIds) -> Vec<&'a str> {
    let merit = |column: &Column| {
        let found: Vec<ZoneIndex> = sampled(column).filter_map(|cell| ids.find(cell)).collect();
        let distinct = found.iter().collect::<HashSet<_>>().len();
        // Small counts, such as persons, can pass for the ids of the first few zones.
        (found.len() * 10 >= sampled(column).count() * 6 && distinct * 3 >= ids.len().min(found.len()).min(30))
            .then_some(distinct)
    };
    let mut found: Vec<(usize, &str)> =
        table.columns.iter().filter_map(|column| Some((merit(column)?, column.name.as_str()))).collect();
    found.sort_by_key(|(distinct, _)| std::cmp::Reverse(distinct * 2 / ids.len().max(1)));
    found.into_iter().map(|(_, name)| name).collect()
}

const HOME_WORDS: [&str; 11] =
    ["chosen", "home", "resid", "orig", "from", "hogar", "bokom", "wohn", "zone", "zona", "taz"];

pub fn home_column(table: &Table, ids: &ZoneIds) -> Option<String> {
    let places = place_columns(table, ids);
    best_named(places.iter().copied(), &HOME_WORDS).or(places.first().map(|name| (*name).to_owned()))
}

fn numeric_names(table: &Table) -> impl Iterator<Item = &str> {
    table
        .columns
        .iter()
        .filter(|column| column.numbers().is_ok() || column.is_ambiguous())
        .map(|column| column.name.as_str())
}

pub fn count_column(table: &Table) -> Option<String> {
    best_named(numeric_names(table), &["flow", "commuters", "jobs", "trips", "count", "n"])
        .filter(|name| !name.to_lowercase().contains("county"))
}

pub fn weight_column(table: &Table) -> Option<String> {
    best_named(numeric_names(table), &["weight", "wgt", "factor", "expansion"])
}

pub fn fold_column(table: &Table) -> Option<String> {
    best_named(table.names(), &["fold"])
}

/// East and north.
pub fn coordinate_columns(table: &Table) -> Option<(String, String)> {
    let named = |words: &[&str]| best_named(numeric_names(table), words);
    named(&["longitude", "lon", "lng", "easting", "x"]).zip(named(&["latitude", "lat", "northing", "y"]))
}

/// `from`, `to` and `value` of a long matrix. `None` if the table looks square.
pub fn long_matrix_columns(table: &Table, ids: &ZoneIds) -> Option<[String; 3]> {
    if table.names().filter(|name| ids.find(name).is_some()).count() * 2 > table.columns.len() {
        return None;
    }
    let from = home_column(table, ids)?;
    let to = place_columns(table, ids).into_iter().find(|name| *name != from)?.to_owned();
    let values: Vec<&str> = numeric_names(table).filter(|name| *name != from && *name != to).collect();
    let value = best_named(values.iter().copied(), &["value", "time", "minutes", "flow"])
        .or(values.last().map(|name| (*name).to_owned()))?;
    Some([from, to, value])
}

/// Whether a column or a term is named like a price, whose coefficient should be negative.
pub fn is_price(name: &str) -> bool {
    rank(name, &["price", "precio", "prix", "preis", "cost"]).is_some()
        || name.to_lowercase().split(|letter: char| !letter.is_alphabetic()).any(|word| word == "rent")
}
