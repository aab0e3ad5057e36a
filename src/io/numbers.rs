//! Numbers as people write them: with either decimal mark, and with or without thousands marks.

use serde::{Deserialize, Serialize};

use super::markers::{self, Marking};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub enum DecimalMark {
    #[serde(rename = ".")]
    Point,
    #[serde(rename = ",")]
    Comma,
}

const MISSING: [&str; 17] = [
    "", "na", "n/a", "n.a.", "nan", "null", "none", "-", "–", "—", ".", "..", ":", "#n/a", "#div/0!", "#value!", "<na>",
];
const TRUE: [&str; 6] = ["true", "yes", "wahr", "vrai", "verdadero", "vero"];
const FALSE: [&str; 6] = ["false", "no", "falsch", "faux", "falso", "onwaar"];
const SPACES: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
const CURRENCIES: [char; 6] = ['$', '€', '£', '¥', '₹', ' '];

fn is_among(words: &[&str], text: &str) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(text))
}

pub fn is_missing(text: &str) -> bool {
    is_among(&MISSING, text)
}

/// The value of a cell: NaN if it is missing, and `None` if it is not a number under this decimal mark.
pub fn parse(text: &str, mark: DecimalMark) -> Option<f64> {
    if (mark == DecimalMark::Point || !text.contains('.'))
        && let Some(value) = text.parse().ok().filter(|value: &f64| value.is_finite())
    {
        return Some(value);
    }
    if is_missing(text) {
        return Some(f64::NAN);
    }
    if is_among(&TRUE, text) || is_among(&FALSE, text) {
        return Some(f64::from(is_among(&TRUE, text)));
    }
    let text = text.replace('\u{a0}', " ").replace('−', "-");
    let text = text.trim_matches(CURRENCIES);
    let negated = text.strip_prefix('-');
    let unsigned = negated.unwrap_or(text.trim_start_matches('+')).trim_matches(CURRENCIES);
    let (decimal, thousands) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = unsigned.split_once(decimal).unwrap_or((unsigned, ""));
    let groups: Vec<&str> = whole.split(|letter| letter == thousands || SPACES.contains(&letter)).collect();
    if let [first, middle @ .., last] = groups.as_slice() {
        // Groups of two are India's lakhs and crores.
        let is_even = [2, 3].iter().any(|size| middle.iter().all(|group| group.len() == *size));
        if !(1..=3).contains(&first.len()) || first.starts_with('0') || !is_even || last.len() != 3 {
            return None;
        }
    }
    let plain = if fraction.is_empty() { groups.concat() } else { format!("{}.{fraction}", groups.concat()) };
    let value: f64 = plain.parse().ok().filter(|value: &f64| value.is_finite() && !plain.starts_with(['-', '+']))?;
    Some(if negated.is_some() { -value } else { value })
}

/// What a column's cells say about its decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Evidence {
    /// No cell depends on the mark, or the column is text.
    Silent,
    Proves(DecimalMark),
    /// Every marked cell is like "1,234". `row` is the first, and `if_decimal` the mark that it shows.
    Ambiguous {
        row: usize,
        if_decimal: DecimalMark,
        has_ungrouped_thousands: bool,
        /// As "2.164" beside "640", which would be far apart if the mark were a decimal one.
        fits_thousands: bool,
    },
}

pub fn evidence<'a>(cells: impl Iterator<Item = &'a str>) -> Evidence {
    let (mut first_ambiguous, mut has_ungrouped_thousands) = (None, false);
    let (mut largest_unmarked, mut least_marked) = (0.0_f64, f64::INFINITY);
    let mut of_limits = Evidence::Silent;
    for (row, cell) in cells.enumerate().filter(|(_, cell)| !is_missing(cell)) {
        let (marking, cell) = markers::marking(cell).map_or((None, cell), |(marking, number)| (Some(marking), number));
        if !cell.contains(['.', ',']) {
            has_ungrouped_thousands |= cell.len() > 3 && cell.bytes().all(|byte| byte.is_ascii_digit());
            largest_unmarked = largest_unmarked.max(cell.parse().unwrap_or_default());
            continue;
        }
        match (parse(cell, DecimalMark::Point), parse(cell, DecimalMark::Comma)) {
            (Some(_), None) => return Evidence::Proves(DecimalMark::Point),
            (None, Some(_)) => return Evidence::Proves(DecimalMark::Comma),
            (None, None) => return Evidence::Silent,
            // "250,000+" has its thousands mark even where the other cells have none.
            (Some(_), Some(_)) if marking == Some(Marking::OpenEnded) => {
                of_limits = Evidence::Proves(if cell.contains(',') { DecimalMark::Point } else { DecimalMark::Comma });
            }
            (Some(with_point), Some(with_comma)) => {
                least_marked = least_marked.min(with_point.abs().min(with_comma.abs()));
                first_ambiguous
                    .get_or_insert((row, if cell.contains('.') { DecimalMark::Point } else { DecimalMark::Comma }));
            }
        }
    }
    first_ambiguous.map_or(of_limits, |(row, if_decimal)| Evidence::Ambiguous {
        row,
        if_decimal,
        has_ungrouped_thousands,
        fits_thousands: largest_unmarked > 10.0 * least_marked,
    })
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point};
    use super::*;

    #[test]
    fn usual_spellings_are_read() {
        let spellings = [
            ("1,234.5", Point, 1234.5),
            ("1.234,5", Comma, 1234.5),
            ("1\u{a0}234,5", Comma, 1234.5),
            ("1'234.5", Point, 1234.5),
            ("12,34,567", Point, 1_234_567.0),
            ("−2,5E-3", Comma, -0.0025),
            ("-$1,200", Point, -1200.0),
            ("TRUE", Comma, 1.0),
        ];
        for (text, mark, value) in spellings {
            assert_eq!(parse(text, mark), Some(value), "{text}");
        }
    }

    #[test]
    fn doubtful_spellings_are_not_numbers_and_blanks_are_not_zero() {
        for text in ["1,5", "0,123", "1,23,4", "12%", "inf", "1e999", "--1", "01.02.2024", "<5", "$"] {
            assert_eq!(parse(text, Point), None, "{text}");
        }
        assert!(["", "NA", "-"].iter().all(|text| parse(text, Point).unwrap().is_nan()));
    }
}
