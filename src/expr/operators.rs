//! Arithmetic on numbers and on rows of them. A missing value (NaN) stays missing, also through comparisons.

use crate::math::vector::vectorised;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Not,
    Ln,
    Exp,
    Abs,
    Sqrt,
    Known,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    And,
    Or,
    Min,
    Max,
    /// A product that is 0 wherever its right side is, even if the left is infinite. Only derivatives use it.
    Chain,
}

impl Unary {
    pub const FUNCTIONS: [(&str, Self); 5] =
        [("ln", Self::Ln), ("exp", Self::Exp), ("abs", Self::Abs), ("sqrt", Self::Sqrt), ("known", Self::Known)];

    #[inline(always)]
    pub fn of(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Not => Binary::Equal.of(x, 0.0),
            Self::Ln => x.ln(),
            Self::Exp => x.exp(),
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Known => f64::from(x.is_finite()),
        }
    }
}

impl Binary {
    #[inline(always)]
    pub fn of(self, a: f64, b: f64) -> f64 {
        let if_known = |value: f64| if a.is_nan() | b.is_nan() { f64::NAN } else { value };
        let truth = |holds: bool| if_known(if holds { 1.0 } else { 0.0 });
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => if_known(a.powf(b)),
            Self::Equal => truth(a == b),
            Self::Unequal => truth(a != b),
            Self::Less => truth(a < b),
            Self::AtMost => truth(a <= b),
            Self::Greater => truth(a > b),
            Self::AtLeast => truth(a >= b),
            // One side can decide alone, so that `known(x) and x > 3` works.
            Self::And if a == 0.0 || b == 0.0 => 0.0,
            Self::And => truth(true),
            Self::Or if a.abs() > 0.0 || b.abs() > 0.0 => 1.0,
            Self::Or => truth(false),
            Self::Min => if_known(a.min(b)),
            Self::Max => if_known(a.max(b)),
            Self::Chain if b == 0.0 => 0.0,
            Self::Chain => a * b,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply | Self::Chain => "*",
            Self::Divide => "/",
            Self::Power => "^",
            Self::Equal => "==",
            Self::Unequal => "!=",
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
            Self::And => "and",
            Self::Or => "or",
            Self::Min => "min",
            Self::Max => "max",
        }
    }

    /// Higher binds tighter.
    pub fn precedence(self) -> u8 {
        match self {
            Self::Or => 1,
            Self::And => 2,
            Self::Equal | Self::Unequal | Self::Less | Self::AtMost | Self::Greater | Self::AtLeast => COMPARISON,
            Self::Add | Self::Subtract => 5,
            Self::Multiply | Self::Divide | Self::Chain => 6,
            Self::Power => 8,
            Self::Min | Self::Max => ATOM,
        }
    }
}

pub const NOT: u8 = 3;
pub const COMPARISON: u8 = 4;
pub const NEGATION: u8 = 7;
pub const ATOM: u8 = 9;

#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Number(f64),
    Row(&'a [f64]),
}

#[inline(always)]
fn transform(operator: Unary, values: &mut [f64]) {
    for value in values {
        *value = operator.of(*value);
    }
}

vectorised! {
    pub fn apply_unary<_FMA>(operator: Unary, values: &mut [f64]) {
        // Naming the cheap operators gives each a loop of its own, with no branch in it.
        match operator {
            Unary::Negate => transform(Unary::Negate, values),
            Unary::Abs => transform(Unary::Abs, values),
            _ => transform(operator, values),
        }
    }
}

#[inline(always)]
fn combine(operator: Binary, left: &mut [f64], right: Operand) {
    match right {
        Operand::Number(b) => {
            for a in left {
                *a = operator.of(*a, b);
            }
        }
        Operand::Row(row) => {
            for (a, b) in left.iter_mut().zip(row) {
                *a = operator.of(*a, *b);
            }
        }
    }
}

vectorised! {
    /// The result replaces `left`.
    pub fn apply_binary<_FMA>(operator: Binary, left: &mut [f64], right: Operand<'_>) {
        match operator {
            Binary::Add => combine(Binary::Add, left, right),
            Binary::Subtract => combine(Binary::Subtract, left, right),
            Binary::Multiply => combine(Binary::Multiply, left, right),
            Binary::Divide => combine(Binary::Divide, left, right),
            Binary::Less => combine(Binary::Less, left, right),
            Binary::Greater => combine(Binary::Greater, left, right),
            _ => combine(operator, left, right),
        }
    }
}
