//! Whether a fit says that households are drawn to a higher price.

use crate::analysis::fit::estimates::Fit;
use crate::expr::{Binary, Expr, Unary};
use crate::model::Role;
use crate::study::{Named, guess};

/// How an expression moves with a price. Other columns are taken to be positive.
#[derive(Clone, Copy)]
struct Trend {
    /// 1 if it rises, and −1 if it falls.
    sign: f64,
    /// The price is multiplied by another column, as in `income * price`, so the term only modifies a price's effect.
    is_interaction: bool,
}

/// The price terms that attract, where no other term on the same price can make up for that.
pub fn attracting_terms(fit: &Fit, terms: &Named<String>) -> Vec<String> {
    let estimated = |(name, text): (&String, &String)| {
        let parameter = fit.parameters.get(name).filter(|parameter| parameter.role.is_of_term())?;
        Some((
            name.clone(),
            text.parse::<Expr>().ok()?,
            parameter.estimate().filter(|_| parameter.role == Role::Coefficient),
        ))
    };
    let terms: Vec<(String, Expr, Option<f64>)> = terms.iter().filter_map(estimated).collect();
    let attracts = |(name, expression, _): &&(String, Expr, Option<f64>)| {
        price_in(name, expression).is_some_and(|price| {
            let is_plain = trend(expression, price).is_some_and(|trend| !trend.is_interaction);
            let mut readers = terms.iter().filter(|(_, other, _)| reads(other, price));
            is_plain
                && readers.all(|(_, other, value)| {
                    trend(other, price).zip(*value).is_some_and(|(trend, value)| trend.sign * value > 0.0)
                })
        })
    };
    terms.iter().filter(attracts).map(|(name, ..)| name.clone()).collect()
}

/// The column that is named like a price, or else the only column of a term that is.
fn price_in<'a>(term: &str, expression: &'a Expr) -> Option<&'a str> {
    let columns = columns(expression);
    let only = Some(&columns).filter(|columns| columns.len() == 1 && guess::is_price(term)).map(|columns| columns[0]);
    columns.iter().copied().find(|column| guess::is_price(column)).or(only)
}

fn columns(expression: &Expr) -> Vec<&str> {
    match expression {
        Expr::Name(name) | Expr::Attribute(_, name) | Expr::Call(name, _) => vec![name],
        Expr::Unary(_, inner) => columns(inner),
        Expr::Binary(_, left, right) => [columns(left), columns(right)].concat(),
        Expr::Number(_) | Expr::Text(_) => Vec::new(),
    }
}

fn reads(expression: &Expr, price: &str) -> bool {
    columns(expression).iter().any(|column| column.to_lowercase() == price.to_lowercase())
}

/// `None` where it cannot be told.
fn trend(expression: &Expr, price: &str) -> Option<Trend> {
    let times = |inner: &Expr, sign: f64| trend(inner, price).map(|trend| Trend { sign: sign * trend.sign, ..trend });
    match expression {
        _ if !reads(expression, price) => None,
        Expr::Unary(Unary::Negate, inner) => times(inner, -1.0),
        Expr::Unary(Unary::Ln | Unary::Sqrt | Unary::Exp, inner) => trend(inner, price),
        Expr::Unary(..) => None,
        Expr::Binary(operator, left, right) => {
            let (is_left, is_right) = (reads(left, price), reads(right, price));
            let (priced, other) = if is_left { (left, right) } else { (right, left) };
            let side = if is_left { 1.0 } else { -1.0 };
            match operator {
                _ if is_left && is_right => None,
                Binary::Add | Binary::Min | Binary::Max => trend(priced, price),
                Binary::Subtract => times(priced, side),
                Binary::Divide => times(priced, side * sign_of(other)),
                Binary::Power if is_left => times(priced, sign_of(other)),
                Binary::Multiply => {
                    let trend = times(priced, sign_of(other))?;
                    Some(Trend { is_interaction: trend.is_interaction || !columns(other).is_empty(), ..trend })
                }
                _ => None,
            }
        }
        _ => Some(Trend { sign: 1.0, is_interaction: false }),
    }
}

fn sign_of(factor: &Expr) -> f64 {
    match factor {
        Expr::Number(value) => value.signum(),
        Expr::Unary(Unary::Negate, inner) => -sign_of(inner),
        _ => 1.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::fit::estimates::Estimate;
    use crate::analysis::fit::status::Status;

    fn attracting(terms: &[(&str, &str, f64)]) -> Vec<String> {
        let parameters = terms
            .iter()
            .map(|(name, _, value)| ((*name).to_owned(), Estimate::new(Role::Coefficient, Status::Estimated, *value)));
        let texts = terms.iter().map(|(name, text, _)| ((*name).to_owned(), (*text).to_owned())).collect();
        attracting_terms(&Fit { parameters: parameters.collect(), ..Fit::default() }, &texts)
    }

    #[test]
    fn only_a_higher_price_that_draws_everyone_is_reported() {
        for (text, value) in [
            ("price", 1.0),
            ("ln(zone.rent / income)", 1.0),
            ("-price", -1.0),
            ("income / price", -1.0),
            ("0.001 * price", 1.0),
        ] {
            assert_eq!(attracting(&[("a", text, value)]), ["a"], "{text}");
            assert!(attracting(&[("a", text, -value)]).is_empty(), "{text}");
        }
        assert_eq!(attracting(&[("price", "ln(p2020)", 1.0)]), ["price"]);
        assert!(attracting(&[("a", "income * price", 1.0)]).is_empty());
        assert!(attracting(&[("a", "price", -1.0), ("b", "income * price", 1.0)]).is_empty());
        assert!(attracting(&[("a", "price", 1.0), ("b", "price / income", -4.0)]).is_empty());
        assert_eq!(attracting(&[("a", "price", 1.0), ("b", "income * price", 1.0)]), ["a"]);
    }
}
