//! Takes an expression apart into what it measures, and the arithmetic that is done on those.

use super::operators::{Binary, COMPARISON, Unary};
use super::syntax::Expr;

impl Expr {
    /// A column, a call or a condition.
    fn is_measure(&self) -> bool {
        match self {
            Self::Name(_) | Self::Attribute(..) | Self::Call(..) | Self::Unary(Unary::Not | Unary::Known, _) => true,
            Self::Binary(operator, ..) => {
                operator.precedence() == COMPARISON || matches!(operator, Binary::And | Binary::Or)
            }
            Self::Number(_) | Self::Text(_) | Self::Unary(..) => false,
        }
    }

    pub fn measures(&self) -> Vec<&Self> {
        if self.is_measure() { vec![self] } else { self.children().into_iter().flat_map(Self::measures).collect() }
    }

    /// The smallest part that holds all the measures that are `wanted`, or the one measure if they are all the same.
    pub fn part_with(&self, wanted: &impl Fn(&Self) -> bool) -> Option<&Self> {
        let measures: Vec<&Self> = self.measures().into_iter().filter(|measure| wanted(measure)).collect();
        let first = *measures.first()?;
        if measures.iter().all(|measure| *measure == first) {
            return Some(first);
        }
        let holders: Vec<&Self> =
            self.children().into_iter().filter(|child| child.measures().into_iter().any(wanted)).collect();
        if let [only] = holders[..] { only.part_with(wanted) } else { Some(self) }
    }

    /// Its value when the parts that `given` knows have those values. NaN if a measure is not given.
    pub fn value_with(&self, given: &impl Fn(&Self) -> Option<f64>) -> f64 {
        given(self).unwrap_or_else(|| match self {
            Self::Binary(operator, left, right) => operator.of(left.value_with(given), right.value_with(given)),
            _ if self.is_measure() => f64::NAN,
            Self::Number(value) => *value,
            Self::Unary(operator, inner) => operator.of(inner.value_with(given)),
            _ => f64::NAN,
        })
    }
}
