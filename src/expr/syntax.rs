//! An expression as it was written, before its names mean anything.

use std::fmt;

use super::operators::{ATOM, Binary, COMPARISON, NEGATION, NOT, Unary};

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Number(f64),
    Text(String),
    Name(String),
    /// `owner.name`
    Attribute(String, String),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
    /// A matrix, or a function of places or of the whole zoning.
    Call(String, Vec<Expr>),
}

impl Expr {
    pub fn binary(operator: Binary, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new(left), Box::new(right))
    }

    pub fn negated(self) -> Self {
        Self::Unary(Unary::Negate, Box::new(self))
    }

    pub(super) fn children(&self) -> Vec<&Self> {
        match self {
            Self::Unary(_, inner) => vec![inner],
            Self::Binary(_, left, right) => vec![left, right],
            Self::Call(_, arguments) => arguments.iter().collect(),
            _ => Vec::new(),
        }
    }

    /// Every column, place, matrix and function that it names.
    pub fn names(&self) -> Vec<&str> {
        let own = match self {
            Self::Name(name) | Self::Attribute(_, name) | Self::Call(name, _) => Some(name.as_str()),
            Self::Number(_) | Self::Text(_) | Self::Unary(..) | Self::Binary(..) => None,
        };
        own.into_iter().chain(self.children().into_iter().flat_map(Self::names)).collect()
    }

    /// The calls whose values go straight into it, and not into a sum or a test of whether they are known.
    pub fn direct_calls(&self) -> Vec<&Self> {
        match self {
            Self::Call(name, _) if name != "min" && name != "max" => vec![self],
            Self::Unary(Unary::Known, _) => Vec::new(),
            _ => self.children().into_iter().flat_map(Self::direct_calls).collect(),
        }
    }

    /// Whether this or any part of it passes `test`.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.children().into_iter().any(|child| child.any(test))
    }

    fn precedence(&self) -> u8 {
        match self {
            Self::Unary(Unary::Negate, _) => NEGATION,
            Self::Number(value) if value.is_sign_negative() => NEGATION,
            Self::Unary(Unary::Not, _) => NOT,
            Self::Binary(operator, ..) => operator.precedence(),
            _ => ATOM,
        }
    }

    /// In brackets if it binds less tightly than `precedence`.
    fn bound(&self, precedence: u8) -> String {
        if self.precedence() < precedence { format!("({self})") } else { self.to_string() }
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(value) => write!(out, "{value}"),
            Self::Text(text) => out.write_str(&quoted_text(text)),
            Self::Name(name) => out.write_str(&quoted_name(name)),
            Self::Attribute(owner, name) => write!(out, "{}.{}", quoted_name(owner), quoted_name(name)),
            Self::Unary(Unary::Negate, inner) => write!(out, "-{}", inner.bound(NEGATION)),
            Self::Unary(Unary::Not, inner) => write!(out, "not {}", inner.bound(NOT)),
            Self::Unary(function, inner) => {
                let name = Unary::FUNCTIONS.iter().find(|(_, known)| known == function).map_or("", |(name, _)| name);
                write!(out, "{name}({inner})")
            }
            Self::Binary(function @ (Binary::Min | Binary::Max), a, b) => {
                write!(out, "{}({a}, {b})", function.symbol())
            }
            Self::Binary(Binary::Power, base, power) => write!(out, "{}^{}", base.bound(ATOM), power.bound(NEGATION)),
            Self::Binary(operator, left, right) => {
                let own = operator.precedence();
                write!(
                    out,
                    "{} {} {}",
                    left.bound(own + u8::from(own == COMPARISON)),
                    operator.symbol(),
                    right.bound(own + 1)
                )
            }
            Self::Call(name, arguments) => {
                write!(
                    out,
                    "{}({})",
                    quoted_name(name),
                    arguments.iter().map(Self::to_string).collect::<Vec<_>>().join(", ")
                )
            }
        }
    }
}

pub(super) fn is_name_letter(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// A name as it must be written in an expression: in backticks, unless it is a plain word.
pub fn quoted_name(name: &str) -> String {
    let is_word = name.chars().all(is_name_letter) && name.starts_with(|first: char| !first.is_ascii_digit());
    let is_keyword = ["and", "or", "not"].iter().any(|word| name.eq_ignore_ascii_case(word));
    if is_word && !is_keyword { name.to_owned() } else { format!("`{}`", name.replace('`', "``")) }
}

pub fn quoted_text(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}
