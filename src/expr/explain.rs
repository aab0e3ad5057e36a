//! Says why an expression has no finite value somewhere, and what to do about it.

use super::compile::{ACCESSIBILITY, AROUND};
use super::operators::{Binary, Unary};
use super::scope::{Owner, Place, Scope, Subject};
use super::syntax::Expr;

/// Follows the fault at one row and zone down to the part where it arises.
pub fn why_not_finite(expression: &Expr, scope: &Scope, row: usize, zone: usize) -> String {
    let value = |part: &Expr| scope.compile(part).ok().map(|program| program.values(row)[zone]);
    let is_accessibility = matches!(expression, Expr::Call(name, _) if name.eq_ignore_ascii_case(ACCESSIBILITY));
    if let Expr::Call(name, arguments) = expression
        && let [measure, from, to] = arguments.as_slice()
        && name.eq_ignore_ascii_case(AROUND)
    {
        let zones = scope.with_subject(Subject::Zones);
        let known = Expr::Call(name.clone(), vec![Expr::Number(1.0), from.clone(), to.clone()]);
        let values = zones.compile(measure).map(|program| program.values(0)).unwrap_or_default();
        return match values.iter().position(|value| !value.is_finite()).filter(|_| value(&known) == Some(1.0)) {
            Some(other) => why_not_finite(measure, &zones, 0, other),
            None => format!("no other zone lies from {from} to {to} km away. Widen that ring."),
        };
    }
    if let Some(part) =
        expression.children().into_iter().find(|part| !is_accessibility && value(part).is_some_and(|x| !x.is_finite()))
    {
        return why_not_finite(part, scope, row, zone);
    }
    let id = |place: &Expr| {
        let found = match scope.place(place) {
            Ok((Place::Fixed(fixed), _)) => fixed,
            Ok((Place::OfRow(zones), _)) => zones[row] as usize,
            _ => zone,
        };
        scope.zones.ids.iter().nth(found).unwrap_or("?")
    };
    // A metric relates every pair of zones, whether or not they are available.
    let is_of_metric = matches!(scope.subject, Subject::Pairs { from: "a", .. });
    let leave_out = if is_of_metric { "" } else { ", or leave such zones out with `available`" };
    match expression {
        Expr::Unary(Unary::Ln, inner) => {
            format!(
                "{inner} is {} there, which has no logarithm. Write ln(1 + {inner}){leave_out}.",
                value(inner).unwrap_or_default()
            )
        }
        Expr::Unary(Unary::Sqrt, inner) => format!("{inner} is negative there, which has no square root."),
        Expr::Binary(Binary::Divide, _, zero) | Expr::Binary(Binary::Power, zero, _) if value(zero) == Some(0.0) => {
            format!("{expression} divides by {zero}, which is 0 there. Add a small number to it{leave_out}.")
        }
        Expr::Call(_, arguments) if is_accessibility => {
            let zones = scope.with_subject(Subject::Zones);
            let sizes = zones.compile(&arguments[0]).map(|program| program.values(0)).unwrap_or_default();
            match sizes.iter().position(|size| !size.is_finite()) {
                Some(other) => why_not_finite(&arguments[0], &zones, 0, other),
                None => format!(
                    "a size is negative, or {} lacks a value from this zone to another. Complete it, or set `missing`.",
                    arguments[1]
                ),
            }
        }
        Expr::Call(name, arguments) if arguments.len() == 2 => {
            let (from, to) = (id(&arguments[0]), id(&arguments[1]));
            format!(
                "the matrix {name} has no value from zone {from} to zone {to}. Add the pair, or give the matrix a value for `missing` pairs."
            )
        }
        _ => {
            let mut read =
                std::iter::once(expression).chain(expression.children()).filter_map(|part| scope.column(part).ok()?);
            match read.next() {
                Some((Owner::Place(place), column))
                    if !matches!(expression, Expr::Binary(Binary::Power | Binary::Multiply, ..) | Expr::Unary(..)) =>
                {
                    let version = column
                        .versions
                        .as_ref()
                        .and_then(|versions| {
                            Some(format!(
                                " for {} {}",
                                versions.by,
                                scope.choosers()?.column(&versions.by).ok()?.cell(row)
                            ))
                        })
                        .unwrap_or_default();
                    format!(
                        "zone {} has no value{version} in column \"{}\" of {}. Fill it in, or leave such zones out with available = \"known({})\".",
                        id(&place),
                        column.name,
                        column.file,
                        super::quoted_name(&column.name)
                    )
                }
                _ => format!("{expression} is too large or has no value there."),
            }
        }
    }
}
