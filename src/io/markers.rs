//! What statistical offices write in place of a number, or beside one.

use serde::{Deserialize, Serialize};

use super::numbers::{self, DecimalMark};

/// These, and a few signs with no letter, mean "no value" only among numbers, as some could be categories.
const FOR_NO_VALUE: [&str; 19] = [
    "x",
    "n",
    "z",
    "c",
    "s",
    "d",
    "f",
    "Ø",
    "nd",
    "n.d.",
    "n.d",
    "n.a",
    "s.d.",
    "k.a.",
    "np",
    "..c",
    "-(x)",
    "x*",
    "suppressed",
];
/// Eurostat's, such as p for provisional. Letters that could be units, as k and m, are left out.
const FLAG_LETTERS: &str = "bcdefinprsuvz";
const FOOTNOTE_MARKS: [char; 10] = ['ᵖ', 'ᵉ', 'ʳ', '*', '†', '‡', '¹', '²', '³', '⁾'];

/// What "(393)" means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Brackets {
    /// A value of limited reliability, as in official tables.
    #[default]
    Value,
    /// As in accounts.
    Negative,
    Missing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Marking {
    /// "(X)", or "<5" for a count that is withheld.
    NoValue,
    /// "250,000+"
    OpenEnded,
    /// "12.5 p"
    Flagged,
    Bracketed,
    Percent,
}

/// As R and Python write a trip that cannot be made.
pub fn is_infinite(cell: &str) -> bool {
    ["inf", "+inf", "infinity"].iter().any(|word| word.eq_ignore_ascii_case(cell))
}

pub fn is_dash(cell: &str) -> bool {
    ["-", "–", "—", "−"].contains(&cell)
}

/// How a cell that is not a plain number is marked, and its text without the mark.
pub fn marking(cell: &str) -> Option<(Marking, &str)> {
    if cell.is_empty() {
        return None;
    }
    let inside = |open: char, close: char| cell.strip_prefix(open)?.strip_suffix(close).map(str::trim);
    let is_flag = |text: &str| {
        (1..=3).contains(&text.len()) && text.chars().all(|letter| FLAG_LETTERS.contains(letter.to_ascii_lowercase()))
    };
    let is_short_note = |text: &str| text.len() <= 3 && !text.contains(|letter: char| letter.is_ascii_digit());
    let is_withheld =
        cell.strip_prefix(['<', '≤']).is_some_and(|bound| bound.trim_start_matches(['=', ' ']).parse::<f64>().is_ok());
    let is_signs = cell.chars().count() <= 5 && !cell.contains(char::is_alphanumeric);
    if is_signs
        || FOR_NO_VALUE.iter().any(|marker| marker.eq_ignore_ascii_case(cell))
        || inside('(', ')').or(inside('[', ']')).is_some_and(is_short_note)
        || cell.strip_prefix(':').is_some_and(|rest| is_short_note(rest.trim()))
        || is_withheld
        || is_infinite(cell)
    {
        return Some((Marking::NoValue, ""));
    }
    let noted = cell
        .strip_suffix([']', ')'])
        .and_then(|rest| rest.rsplit_once(['[', '(']))
        .filter(|(_, note)| is_short_note(note));
    let is_footnote = |text: &str| text.len() == 2 && text.ends_with(')');
    let spaced = cell.rsplit_once([' ', '\u{a0}']).filter(|(_, flag)| is_flag(flag) || is_footnote(flag));
    // A short number with a letter, as "12e", is more likely a code.
    let attached = cell.strip_suffix(['p', 'e', 'r', 'E']).filter(|number| number.len() > 2);
    let flagged = noted.or(spaced).map(|(number, _)| number).or(attached);
    let starred = cell.ends_with(FOOTNOTE_MARKS).then(|| cell.trim_end_matches(FOOTNOTE_MARKS));
    let found = [
        (Marking::Bracketed, inside('(', ')')),
        (Marking::OpenEnded, cell.strip_suffix(['+', '-']).or(cell.strip_prefix(['>', '≥']))),
        (Marking::Percent, cell.strip_suffix('%')),
        (Marking::Flagged, flagged.or(starred)),
    ];
    let (marking, number) = found.into_iter().find_map(|(marking, number)| Some((marking, number?.trim())))?;
    number.contains(|letter: char| letter.is_ascii_digit()).then_some((marking, number))
}

/// The value of a marked cell, which is NaN if it has none.
pub fn parse(cell: &str, mark: DecimalMark, brackets: Brackets) -> Option<f64> {
    let (marking, number) = marking(cell)?;
    let value = numbers::parse(number, mark)?;
    Some(match (marking, brackets) {
        (Marking::Bracketed, Brackets::Negative) => -value,
        (Marking::Bracketed, Brackets::Missing) => f64::NAN,
        _ => value,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cell: &str) -> Option<f64> {
        parse(cell, DecimalMark::Point, Brackets::Value)
    }

    #[test]
    fn a_mark_leaves_its_number_or_no_value() {
        let marked = [("250,000+", 250_000.0), ("2,500-", 2500.0), ("12.5 p", 12.5), ("7 bu", 7.0), ("(393)", 393.0)];
        for (cell, value) in marked.into_iter().chain([("41*", 41.0), ("41 [r]", 41.0), ("12 %", 12.0)]) {
            assert_eq!(read(cell), Some(value), "{cell}");
        }
        for cell in ["(X)", "**", ": c", "x", "[c]", "<5", "…"] {
            assert!(read(cell).unwrap().is_nan(), "{cell}");
        }
        assert_eq!(parse("($1,200)", DecimalMark::Point, Brackets::Negative), Some(-1200.0));
    }

    #[test]
    fn units_ranges_and_codes_are_not_marks() {
        for cell in ["5 m", "12 km", "12a", "15-24", "Zone (A)", "North", "12e"] {
            assert_eq!(read(cell), None, "{cell}");
        }
    }
}
