//! First guesses at which column is which. The user sees each, and can change it.

use std::collections::HashSet;

use super::long_choices::is_marked;
use super::matching::ZoneKeys;
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::io::table::Table;
use crate::study::file::joins::JoinSpec;
use crate::study::file::spec::LongSpec;
use crate::zoning::tidy_id;

/// Enough rows to tell what a column holds.
const SAMPLED_ROWS: usize = 2000;
/// Ids are looked for among this many.
const MOST_COLUMNS: usize = 300;
const MOST_CATEGORIES: usize = 80;
const ID_WORDS: [&str; 13] =
    ["geoid", "zone", "zona", "taz", "code", "cod", "cd", "id", "fips", "key", "nr", "no", "name"];
const ROW_NUMBERS: [&str; 3] = ["fid", "objectid", "ogc_fid"];
/// The column of all jobs in the US Census's LODES.
pub const LODES_JOBS: &str = "s000";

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
    few_values(column, if column.numbers().is_ok() { 8 } else { MOST_CATEGORIES })
}

/// The same, to keep rows by. Years count too.
pub fn row_filters(column: &Column) -> Option<Vec<String>> {
    let is_measured = column.numbers().is_ok_and(|values| values.iter().any(|value| value.fract() != 0.0));
    few_values(column, MOST_CATEGORIES.min(column.len() / 2)).filter(|_| !is_measured)
}

fn few_values(column: &Column, most: usize) -> Option<Vec<String>> {
    let mut values = std::collections::BTreeSet::new();
    let is_few =
        column.cells().filter(|cell| !cell.is_empty()).all(|cell| !values.insert(cell) || values.len() <= most);
    (is_few && values.len() > 1).then(|| values.into_iter().map(str::to_owned).collect())
}

/// The column with the most different values, preferring one that is named like an id and is not a measurement.
pub fn id_column(table: &Table) -> Option<String> {
    let merit = |column: &Column| {
        let is_measurement =
            column.numbers().is_ok_and(|values| values.iter().any(|value| value.fract() != 0.0 && value.is_finite()));
        let is_row_number = ROW_NUMBERS.contains(&column.name.to_lowercase().as_str());
        let named = rank(&column.name, &ID_WORDS);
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
    best_named(texts.map(|column| column.name.as_str()), &["name", "navn", "nombre", "nom", "naam", "nome", "nm"])
}

/// The columns that hold zone ids, those with the most different ones first.
pub fn place_columns<'a>(table: &'a Table, keys: &ZoneKeys) -> Vec<&'a str> {
    let zones = keys.zones.len();
    let merit = |column: &Column| {
        // A table of a whole country has few rows for these zones, and all of them must be seen.
        let cells: Vec<&str> = if column.len() <= 50 * SAMPLED_ROWS && table.columns.len() <= 60 {
            column.cells().collect()
        } else {
            sampled(column).collect()
        };
        let matcher = keys
            .matcher(&column.name, cells.iter().copied(), &JoinSpec::default())
            .ok()
            .filter(|matcher| matcher.finds_any)?;
        let cells: Vec<&str> = cells.into_iter().filter(|cell| !cell.is_empty()).collect();
        let found: Vec<ZoneIndex> = cells.iter().filter_map(|cell| matcher.find(cell)).collect();
        let distinct = found.iter().collect::<HashSet<_>>().len();
        // Small counts, such as persons, can pass for the ids of the first few zones.
        let is_mostly_ids = found.len() * 10 >= cells.len() * 6 && distinct * 3 >= zones.min(found.len()).min(30);
        // So can a measurement that runs through their range, but its values differ in length.
        let is_code =
            |cell: &&str| (cell.len() >= 4 && cell.len().abs_diff(cells[0].len()) <= 1) || cell.parse::<f64>().is_err();
        let covers_zones =
            distinct * 2 >= zones && 10 * cells.iter().copied().filter(is_code).count() >= 9 * cells.len();
        (is_mostly_ids || covers_zones).then_some((distinct * 2 / zones.max(1), matcher.guesses.is_empty()))
    };
    let mut found: Vec<_> = table
        .columns
        .iter()
        .take(MOST_COLUMNS)
        .filter_map(|column| Some((merit(column)?, column.name.as_str())))
        .collect();
    found.sort_by_key(|(merit, _)| std::cmp::Reverse(*merit));
    found.into_iter().map(|(_, name)| name).collect()
}

const HOME_WORDS: [&str; 12] =
    ["chosen", "home", "h_geocode", "resid", "orig", "from", "hogar", "bokom", "wohn", "zone", "zona", "taz"];

const WORK_WORDS: [&str; 9] = ["work", "w_geocode", "dest", "arbeit", "travail", "trabajo", "lavoro", "werk", "to"];

/// `places` are the table's [`place_columns`].
pub fn home_column(places: &[&str]) -> Option<String> {
    let not_work = places.iter().find(|name| rank(name, &WORK_WORDS).is_none());
    best_named(places.iter().copied(), &HOME_WORDS).or(not_work.or(places.first()).map(|name| (*name).to_owned()))
}

/// Whether most of its columns are named for zones, or most zones have one.
pub fn is_square(table: &Table, keys: &ZoneKeys) -> bool {
    let Ok(matcher) = keys.matcher("", table.names().skip(1), &JoinSpec::default()) else { return false };
    let named = table.names().filter(|name| matcher.find(name).is_some()).count();
    2 * named > table.columns.len() || (named > 3 && 2 * named > keys.zones.len())
}

/// The position of a square table's ids. A name or a row number may come before them.
pub fn square_id_column(table: &Table, keys: &ZoneKeys, spec: &JoinSpec) -> usize {
    let finds = |name: &str, cells: &mut dyn Iterator<Item = &str>| {
        keys.matcher(name, cells, spec).is_ok_and(|matcher| matcher.finds_any)
    };
    let mut leading =
        table.columns.iter().take(3).take_while(|column| !finds("", &mut [column.name.as_str()].into_iter()));
    leading.position(|column| finds(&column.name, &mut column.cells())).unwrap_or_default()
}

/// What the corner of a square table, or else the heading over its columns, says. `None` if neither names homes or work.
pub fn rows_are_workplaces(table: &Table) -> Option<bool> {
    let says_work = |text: &str| match (rank(text, &WORK_WORDS), rank(text, &HOME_WORDS[1..9])) {
        (Some(_), None) => Some(true),
        (None, Some(_)) => Some(false),
        _ => None,
    };
    let corner =
        table.columns.first().and_then(|ids| says_work(ids.name.split(['\\', '/']).next().unwrap_or_default()));
    corner.or_else(|| table.columns.last().and_then(|last| says_work(&last.label)).map(|says| !says))
}

pub fn is_named_like_id(name: &str) -> bool {
    rank(name, &ID_WORDS).is_some() && !ROW_NUMBERS.contains(&name.to_lowercase().as_str())
}

/// Its values cannot be added up over smaller units.
pub fn is_named_like_average(name: &str) -> bool {
    let words = [
        "median", "mean", "average", "avg", "rate", "ratio", "percent", "pct", "share", "density", "index", "per",
        "income", "margin", "year", "date",
    ];
    is_price(name) || is_named_like_skim(name) || rank(name, &words).is_some()
}

pub fn is_named_like_skim(name: &str) -> bool {
    rank(name, &["time", "minute", "min", "distance", "dist", "km", "mile", "cost", "fare", "skim", "duration"])
        .is_some()
}

fn numeric_names(table: &Table) -> impl Iterator<Item = &str> {
    table
        .columns
        .iter()
        .filter(|column| column.numbers().is_ok() || column.is_ambiguous())
        .map(|column| column.name.as_str())
}

pub fn count_column(table: &Table) -> Option<String> {
    best_named(numeric_names(table), &[LODES_JOBS, "flow", "commuters", "jobs", "trips", "count", "n"])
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

/// `from`, `to` and `value` of a long matrix. `places` are the table's [`place_columns`].
pub fn long_matrix_columns(table: &Table, places: &[&str]) -> Option<[String; 3]> {
    let from = home_column(places)?;
    // The first rows of a file that is sorted by workplace may have none in these zones.
    let of_lodes = table.names().find(|name| *name == "w_geocode");
    let repeats = |name: &&str| table.column(name).is_ok_and(|column| distinct_values(column) < table.rows());
    let to = places.iter().copied().filter(repeats).chain(of_lodes).find(|name| *name != from)?.to_owned();
    let values: Vec<&str> = numeric_names(table).filter(|name| *name != from && *name != to).collect();
    let value = best_named(values.iter().copied(), &[LODES_JOBS, "value", "time", "minutes", "flow"])
        .or(values.last().map(|name| (*name).to_owned()))?;
    Some([from, to, value])
}

/// Whether a column or a term is named like a price, whose coefficient should be negative.
pub fn is_price(name: &str) -> bool {
    rank(name, &["price", "precio", "prix", "preis", "cost"]).is_some()
        || name.to_lowercase().split(|letter: char| !letter.is_alphabetic()).any(|word| word == "rent")
}

const STOCK_WORDS: [&str; 10] =
    ["dwelling", "homes", "housing", "stock", "wohnung", "logement", "vivienda", "household", "popul", "pop"];

/// Of these zone attributes, the one that is named like a number of homes.
pub fn stock_column(names: &[String]) -> Option<String> {
    best_named(names.iter().map(String::as_str), &STOCK_WORDS)
}

pub fn is_workplace(name: &str) -> bool {
    rank(name, &["work", "w_geocode", "arbeit", "travail", "trabajo", "lavoro", "werk"]).is_some()
}

pub fn is_destination(name: &str) -> bool {
    rank(name, &WORK_WORDS).is_some()
}

pub fn unit_named(name: &str) -> Option<&'static str> {
    let words = [("minute", "minutes"), ("min", "minutes"), ("second", "seconds"), ("km", "km"), ("mile", "miles")];
    rank(name, &words.map(|(word, _)| word)).map(|found| words[found].1)
}

/// Its name and its label together, since a census's codes say nothing.
fn described(column: &Column) -> String {
    format!("{} {}", column.name, column.label)
}

/// The column that is most like a count of homes, or else of people. A share or a median is no count.
pub fn size_column<'a>(columns: &[&'a Column]) -> Option<&'a Column> {
    let counts =
        columns.iter().filter(|column| !is_named_like_average(&described(column)) && !described(column).contains('%'));
    let total = |column: &Column| column.numbers().map_or(0.0, |values| values.iter().sum::<f64>()) as u64;
    // Of several, the largest is the whole and the others are its parts.
    let ranked = counts.filter_map(|column| {
        Some(((rank(&described(column), &STOCK_WORDS)?, std::cmp::Reverse(total(column))), *column))
    });
    ranked.min_by_key(|(rank, _)| *rank).map(|(_, column)| column)
}

/// The column that is most like the price of a home. A share of renters is none.
pub fn price_column<'a>(columns: &[&'a Column]) -> Option<&'a Column> {
    let is_level = |text: &str| {
        !text.contains('%')
            && rank(text, &["percent", "pct", "share", "margin", "change", "growth", "number"]).is_none()
    };
    let words =
        ["price", "precio", "prix", "preis", "median value", "house value", "home value", "gross rent", "median rent"];
    let rank_of = |text: &str| {
        rank(&text.replace('_', " "), &words).or(rank(text, &["rent"]).filter(|_| is_price(text)).map(|_| words.len()))
    };
    let ranked = columns
        .iter()
        .filter(|column| is_level(&described(column)))
        .filter_map(|column| Some((rank_of(&described(column))?, *column)));
    ranked.min_by_key(|(rank, _)| *rank).map(|(_, column)| column)
}

pub fn person_column(table: &Table) -> Option<String> {
    let repeats = |name: &&str| {
        table.column(name).is_ok_and(|ids| (table.rows() / 50 + 10..table.rows()).contains(&distinct_values(ids)))
    };
    best_named(table.names().filter(repeats), &["personid", "person_id", "respondent", "pid"])
}

/// Choices in long form: each chooser has several rows, and one of them is marked. `zone` is the column of zone ids.
pub fn long_choices(table: &Table, zone: &str) -> Option<LongSpec> {
    let others = || table.columns.iter().take(MOST_COLUMNS).filter(|column| column.name != zone);
    let mut marks: Vec<_> = others().filter(|column| column.cells().all(|cell| is_marked(cell).is_some())).collect();
    marks.sort_by_key(|column| rank(&column.name, &["choice", "chosen"]).is_none());
    let marks_one_each = |marks: &Column, ids: &Column| {
        let (mut chosen, choosers) = (HashSet::new(), distinct_values(ids));
        let marked = ids
            .cells()
            .zip(marks.cells())
            .filter(|(_, mark)| is_marked(mark) == Some(true))
            .map(|(id, _)| chosen.insert(id))
            .count();
        // A few may be at fault, which the reader will name.
        choosers > 1 && 2 * choosers <= table.rows() && 10 * chosen.len() >= 9 * choosers.max(marked)
    };
    marks.into_iter().take(5).find_map(|marks| {
        let ids = others().take(10).find(|ids| marks_one_each(marks, ids))?;
        Some(LongSpec { chooser: ids.name.clone(), choice: marks.name.clone() })
    })
}

/// The column that the `choosers` have too, and that tells apart the rows with the same `ids`.
pub fn version_column(table: &Table, ids: &[&str], choosers: &Table) -> Option<String> {
    let ids: Vec<_> = ids.iter().filter_map(|name| table.column(name).ok()).collect();
    let is_key = |by: Option<&Column>| {
        let mut seen = HashSet::new();
        (0..table.rows())
            .all(|row| seen.insert((Vec::from_iter(ids.iter().map(|ids| ids.cell(row))), by.map(|by| by.cell(row)))))
    };
    let mut shared = table.columns.iter().filter(|column| matches!(choosers.find(&column.name), Ok(Some(_))));
    shared.find(|column| is_key(Some(column)) && !is_key(None)).map(|column| column.name.clone())
}
