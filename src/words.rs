//! Numbers and lists as they read in a sentence.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

/// The first few of a list that may be long, and its length.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Examples {
    first: Vec<String>,
    total: usize,
}

impl Examples {
    pub fn at_most<T: Display>(most: usize, items: impl IntoIterator<Item = T>) -> Self {
        let mut items = items.into_iter();
        let first: Vec<String> = items.by_ref().take(most).map(|item| item.to_string()).collect();
        Self { total: first.len() + items.count(), first }
    }

    /// Up to five. `None` if there are none.
    pub fn of<T: Display>(items: impl IntoIterator<Item = T>) -> Option<Self> {
        Some(Self::at_most(5, items)).filter(|examples| examples.total > 0)
    }

    /// Such as "3 zones".
    pub fn count(&self, noun: &str) -> String {
        count(self.total, noun)
    }
}

impl Display for Examples {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.total.saturating_sub(self.first.len()) {
            0 => out.write_str(&self.first.join(", ")),
            more => write!(out, "{} and {} more", self.first.join(", "), grouped(more as f64, 0)),
        }
    }
}

/// Up to five items, and how many more there are.
pub fn examples<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    at_most(5, items)
}

pub fn at_most<T: Display>(most: usize, items: impl IntoIterator<Item = T>) -> String {
    Examples::at_most(most, items).to_string()
}

/// "1 zone", "1,200 zones".
pub fn count(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number as f64, 0), if number == 1 { "" } else { "s" })
}

/// A sentence to follow the news that `wanted` is unknown: the nearest known name, or the choices.
pub fn suggestion<'a>(wanted: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    match nearest(wanted, &known) {
        Some((name, likeness)) if likeness >= 0.5 => format!("Did you mean \"{name}\"?"),
        Some(_) => format!("There are: {}.", at_most(12, known)),
        None => "There are none yet.".to_owned(),
    }
}

/// The most similar name, with its likeness from 0 to 1.
pub fn nearest<'a>(wanted: &str, known: &[&'a str]) -> Option<(&'a str, f64)> {
    let shortened = |name: &str| name.chars().take(80).collect::<String>().to_lowercase();
    let wanted = shortened(wanted);
    let likeness = |name: &str| strsim::normalized_damerau_levenshtein(&wanted, &shortened(name));
    known.iter().rev().map(|name| (*name, likeness(name))).max_by(|a, b| a.1.total_cmp(&b.1))
}

/// `wanted`, or `wanted` with the first number that makes it free.
pub fn unused_name(wanted: &str, taken: impl Fn(&str) -> bool) -> String {
    let gap = if wanted.contains(' ') || wanted.starts_with(char::is_uppercase) { ' ' } else { '_' };
    let numbered = (2..).map(|number| format!("{wanted}{gap}{number}"));
    std::iter::once(wanted.to_owned()).chain(numbered).find(|name| !taken(name)).unwrap_or_default()
}

/// With thousands separators and a fixed number of decimals.
pub fn grouped(value: f64, decimals: usize) -> String {
    if !value.is_finite() {
        return "–".to_owned();
    }
    let digits = format!("{:.decimals$}", value.abs());
    let whole = digits.find('.').unwrap_or(digits.len());
    let is_negative = value < 0.0 && digits.bytes().any(|digit| (b'1'..=b'9').contains(&digit));
    let mut text = String::from(if is_negative { "-" } else { "" });
    for (position, digit) in digits.char_indices() {
        if position > 0 && position < whole && (whole - position) % 3 == 0 {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// To `digits` significant digits, with an exponent only where plain digits would be unreadable.
pub fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return grouped(value, 0);
    }
    let magnitude = value.abs().log10().floor() as i32;
    if !(-5..12).contains(&magnitude) {
        return format!("{value:.*e}", digits.saturating_sub(1));
    }
    grouped(value, (digits as i32 - 1 - magnitude).max(0) as usize)
}

/// Like [`significant`], without zeros at the end of the decimals.
pub fn brief(value: f64, digits: usize) -> String {
    let text = significant(value, digits);
    if text.contains('.') && !text.contains('e') {
        return text.trim_end_matches('0').trim_end_matches('.').to_owned();
    }
    text
}

/// For HTML and SVG, which cannot hold control characters at all.
pub fn escaped(text: &str) -> String {
    let text: String = text
        .chars()
        .filter(|letter| !matches!(letter, '\0'..='\x08' | '\x0b'..='\x1f' | '\u{fffe}' | '\u{ffff}'))
        .collect();
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

pub fn p_value(p: f64) -> String {
    if p < 0.001 { "< 0.001".to_owned() } else { format!("{p:.3}") }
}

pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().map(|first| first.to_uppercase().chain(letters).collect()).unwrap_or_default()
}

/// The decimals that a value with this interval deserves: those of the first digit of its margin.
pub fn decimals_for([low, high]: [f64; 2]) -> usize {
    (-((high - low) / 2.0).log10().floor()).clamp(0.0, 12.0) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        assert_eq!(grouped(-5640163.398, 2), "-5,640,163.40");
        assert_eq!(grouped(-0.001, 1), "0.0");
        assert_eq!(significant(0.00012345, 3), "0.000123");
        assert_eq!(significant(2.5e-8, 2), "2.5e-8");
        assert_eq!(brief(1200.0, 6), "1,200");
    }

    #[test]
    fn long_lists_are_cut() {
        assert_eq!(examples(1..=7), "1, 2, 3, 4, 5 and 2 more");
        assert_eq!(suggestion("pirce", ["size", "price"]), "Did you mean \"price\"?");
    }
}
