//! Why a model is not accepted, and the steps of a search for one that is.

use std::fmt;

use crate::words::{Examples, grouped, p_value};

/// Why the thesis would not accept a model.
#[derive(Clone, Debug, PartialEq)]
pub enum Objection {
    NotConverged,
    WrongSign {
        term: String,
    },
    /// `p` is `None` for a parameter that has no standard error.
    NotSignificant {
        parameter: String,
        is_random_mean: bool,
        p: Option<f64>,
    },
}

impl Objection {
    /// Whether the two find the same fault with the same parameter.
    pub fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::NotSignificant { parameter, .. }, Self::NotSignificant { parameter: other, .. }) => {
                parameter == other
            }
            _ => self == other,
        }
    }
}

impl fmt::Display for Objection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotConverged => out.write_str("it did not converge"),
            Self::WrongSign { term } => write!(out, "{term} has the wrong sign"),
            Self::NotSignificant { parameter, is_random_mean, .. } => {
                write!(out, "{}{parameter} is not significant", if *is_random_mean { "the mean of " } else { "" })
            }
        }
    }
}

pub enum SelectionStep {
    Accepted { without: Option<Examples>, akaike_index: f64 },
    Dropped { without: Option<Examples>, term: String, why: Objection },
    Random { terms: Examples, log_likelihood: f64, objection: Option<Objection> },
}

impl fmt::Display for SelectionStep {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let model = |without: &Option<Examples>| {
            without.as_ref().map_or("All terms".to_owned(), |terms| format!("Without {terms}"))
        };
        match self {
            Self::Accepted { without, akaike_index } => {
                write!(out, "{}: accepted, Akaike index {akaike_index:.5}", model(without))
            }
            Self::Dropped { without, term, why } => {
                let why = match why {
                    Objection::WrongSign { .. } => "wrong sign".to_owned(),
                    Objection::NotSignificant { p: Some(p), .. } => format!("not significant (p {})", p_value(*p)),
                    Objection::NotSignificant { p: None, .. } | Objection::NotConverged => "not identified".to_owned(),
                };
                write!(out, "{}: drop {term}, {why}", model(without))
            }
            Self::Random { terms, log_likelihood, objection } => {
                let outcome = objection.as_ref().map_or("accepted".to_owned(), ToString::to_string);
                write!(out, "Random {terms}: log-likelihood {}, {outcome}", grouped(*log_likelihood, 2))
            }
        }
    }
}
