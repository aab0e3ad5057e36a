//! Numbers that stand for "no data" or "no path", such as −666666666 and 1e20.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize};

/// No measurement of a zone or a trip is as large.
const HUGE: f64 = 1e19;
/// The ends of the usual integer types.
const INTEGER_ENDS: [f64; 8] =
    [32_767.0, -32_767.0, -32_768.0, 65_535.0, 2_147_483_647.0, -2_147_483_647.0, -2_147_483_648.0, 4_294_967_295.0];
/// A code is at least this many times as large as every other value.
const APART: f64 = 2.0;

/// A cell that the user has declared to be missing: a number, however it is spelled, or a text.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(extend("type" = ["string", "number"])))]
pub struct Code(pub String);

impl<'de> Deserialize<'de> for Code {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "a number, or a text in quotes")]
        enum Written {
            Text(String),
            Number(f64),
        }
        Ok(match Written::deserialize(deserializer)? {
            Written::Text(text) => Self(text),
            Written::Number(number) => Self::of(number),
        })
    }
}

impl Code {
    pub fn of(value: f64) -> Self {
        Self(match value as f32 {
            _ if value.abs() < 1e15 => value.to_string(),
            single if single.is_finite() => format!("{single:e}").replace('e', "e+"),
            _ => format!("{value:e}").replace('e', "e+"),
        })
    }

    pub fn number(&self) -> Option<f64> {
        self.0.trim().replace('−', "-").parse().ok()
    }
}

impl fmt::Display for Code {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

/// Files often hold a code in single precision, where 1e20 is 1.00000002e20.
pub fn is_code(value: f64, code: f64) -> bool {
    value == code || ((code.abs() >= 1e15 || code.fract() != 0.0) && (value - code).abs() <= 1e-6 * code.abs())
}

/// The values that look like codes and stand apart from the rest, each with its count.
pub fn suspects(values: &[f64]) -> Vec<(Code, usize)> {
    let (mut found, mut lowest, mut largest) = (Vec::<(f64, usize)>::new(), f64::INFINITY, 0.0_f64);
    for value in values.iter().copied().filter(|value| value.is_finite()) {
        if !looks_like_code(value) {
            (lowest, largest) = (lowest.min(value), largest.max(value.abs()));
        } else if let Some((_, count)) = found.iter_mut().find(|(code, _)| is_code(value, *code)) {
            *count += 1;
        } else if found.len() < 20 {
            found.push((value, 1));
        }
    }
    let is_apart = |code: f64| {
        code.abs() >= HUGE
            || (code.abs() >= 99.0 && code.abs() > APART * largest)
            || (code < 0.0 && lowest >= 0.0 && largest > 10.0)
    };
    found.into_iter().filter(|(code, _)| is_apart(*code)).map(|(code, count)| (Code::of(code), count)).collect()
}

fn looks_like_code(value: f64) -> bool {
    let size = value.abs();
    if size < 99.0 {
        return value == -1.0 || value == -9.0;
    }
    if size >= HUGE || INTEGER_ENDS.contains(&value) {
        return true;
    }
    let (whole, fraction) = (size as u64, size.fract());
    let digits = whole.ilog10() + 1;
    let ones = (10_u64.pow(digits) - 1) / 9;
    // Surveys use 99997 and 99998 for other reasons to have no value.
    let is_nines = 9 * ones - whole <= if digits >= 5 { 2 } else { 0 }
        && (fraction == 0.0 || fraction > 0.89)
        && (value < 0.0 || digits >= 3);
    // Single precision rounds eight nines or more up to a power of ten.
    let is_rounded_nines = digits >= 9 && whole == 10_u64.pow(digits - 1);
    let is_repeated = fraction == 0.0 && whole.is_multiple_of(ones) && digits >= if value < 0.0 { 4 } else { 5 };
    is_nines || is_rounded_nines || is_repeated
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(values: &[f64]) -> Vec<String> {
        suspects(values).iter().map(|(code, count)| format!("{code}×{count}")).collect()
    }

    #[test]
    fn codes_are_found_with_their_counts() {
        assert_eq!(found(&[52_000.0, -666_666_666.0, 61_000.0, -666_666_666.0, -999.0]), ["-666666666×2", "-999×1"]);
        assert_eq!(
            found(&[3.0, 99_999.0, f64::from(1e20_f32), f64::from(f32::MAX)]),
            ["99999×1", "1e+20×1", "3.4028235e+38×1"]
        );
        assert!(is_code(f64::from(f32::MAX), Code::of(f64::from(f32::MAX)).number().unwrap()));
    }

    #[test]
    fn nines_among_their_like_are_values() {
        assert_eq!(found(&[850.0, 999.0, 1200.0, 99_999.0, 180_000.0, -99.0, -140.0]), [""; 0]);
    }
}
