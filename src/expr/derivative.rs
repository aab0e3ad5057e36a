//! How an expression responds when a zone attribute grows by a small share.
//!
//! The derivative is taken on the expression itself, so a step such as `schools > 3` contributes nothing, where a
//! finite difference across it would be enormous.

use super::compile::{ACCESSIBILITY, AROUND};
use super::operators::{Binary, Unary};
use super::scope::{Owner, Scope, Subject};
use super::syntax::Expr;

/// An attribute that grows, and where.
#[derive(Clone, Copy)]
pub struct Growth<'a> {
    /// The column's exact name, or else the measure of the choosers' trips: `distance` or a matrix.
    pub attribute: &'a str,
    /// The zone's id. `None` is every zone at once.
    pub zone: Option<&'a str>,
    /// Another attribute, which says by how much each zone's grows.
    pub along: Option<&'a str>,
}

/// The derivative with respect to the attribute's logarithm. `None` where it is zero throughout.
pub fn derivative(expression: &Expr, growth: Growth, scope: &Scope) -> Option<Expr> {
    use Binary::{Add, AtMost, Chain, Divide, Equal, Greater, Less, Max, Min, Multiply, Power, Subtract};
    let (of, number) = (Expr::binary, Expr::Number);
    let through = |slope: Expr, inner: &Expr| derivative(inner, growth, scope).map(|change| of(Chain, slope, change));
    let sum = |a: Option<Expr>, b: Option<Expr>| a.into_iter().chain(b).reduce(|a, b| of(Add, a, b));
    let power_slope = |base: &Expr, power: &Expr| {
        of(Multiply, power.clone(), of(Power, base.clone(), of(Subtract, power.clone(), number(1.0))))
    };
    let whole = || expression.clone();
    match expression {
        Expr::Name(_) | Expr::Attribute(..) => {
            let place = reader(expression, growth.attribute, scope)?;
            if let (Some(direction), Expr::Name(place)) = (growth.along, &place) {
                return Some(of(Chain, whole(), Expr::Attribute(place.clone(), direction.to_owned())));
            }
            Some(growth.zone.map_or_else(whole, |id| {
                let is_there = if scope.is_reserved_place(&place) {
                    of(Equal, place, Expr::Text(id.to_owned()))
                } else {
                    is_at(place, id)
                };
                of(Chain, whole(), is_there)
            }))
        }
        Expr::Unary(operator, inner) => {
            let x = || (**inner).clone();
            let slope = match operator {
                Unary::Negate => number(-1.0),
                Unary::Ln => of(Divide, number(1.0), x()),
                Unary::Exp => whole(),
                Unary::Abs => of(Subtract, of(Greater, x(), number(0.0)), of(Less, x(), number(0.0))),
                Unary::Sqrt => of(Divide, number(0.5), whole()),
                Unary::Not | Unary::Known => return None,
            };
            through(slope, inner)
        }
        Expr::Binary(operator, left, right) => {
            let (a, b) = (|| (**left).clone(), || (**right).clone());
            let (by_left, by_right) = match operator {
                Add => (number(1.0), number(1.0)),
                Subtract => (number(1.0), number(-1.0)),
                Multiply => (b(), a()),
                Divide => (of(Divide, number(1.0), b()), of(Divide, whole(), b()).negated()),
                Power => (power_slope(left, right), of(Chain, Expr::Unary(Unary::Ln, left.clone()), whole())),
                Min => (of(AtMost, a(), b()), of(Greater, a(), b())),
                Max => (of(Greater, a(), b()), of(AtMost, a(), b())),
                _ => return None,
            };
            sum(through(by_left, left), through(by_right, right))
        }
        Expr::Call(..) if is_growing_trip(expression, growth.attribute, scope) => {
            Some(growth.zone.map_or_else(whole, |id| {
                of(Chain, whole(), of(Equal, Expr::Name("zone".to_owned()), Expr::Text(id.to_owned())))
            }))
        }
        Expr::Call(name, arguments) if name.eq_ignore_ascii_case(ACCESSIBILITY) => {
            let [size, cost, power, decay] = arguments.as_slice() else { return None };
            let change =
                of(Chain, power_slope(size, power), derivative(size, growth, &scope.with_subject(Subject::Zones))?);
            Some(Expr::Call(name.clone(), vec![change, cost.clone(), number(1.0), decay.clone()]))
        }
        Expr::Call(name, arguments) if name.eq_ignore_ascii_case(AROUND) => {
            let [measure, from, to] = arguments.as_slice() else { return None };
            let change = derivative(measure, growth, &scope.with_subject(Subject::Zones))?;
            Some(Expr::Call(name.clone(), vec![change, from.clone(), to.clone()]))
        }
        _ => None,
    }
}

/// Whether a chooser's place is the zone `id`. It goes through `distance`, which reads the column as a place.
fn is_at(place: Expr, id: &str) -> Expr {
    Expr::binary(
        Binary::Equal,
        Expr::Call("distance".to_owned(), vec![place, Expr::Text(id.to_owned())]),
        Expr::Number(0.0),
    )
}

/// The measure of a trip between the zone and another place, if the expression is one.
pub fn trip_measure<'a>(expression: &'a Expr, scope: &Scope) -> Option<&'a str> {
    let Expr::Call(name, places) = expression else { return None };
    let is_measure = name.eq_ignore_ascii_case("distance")
        || scope.matrices.names().iter().any(|known| known.eq_ignore_ascii_case(name));
    (is_measure && places.len() == 2 && places.iter().filter(|place| scope.is_running(place)).count() == 1)
        .then_some(name)
}

/// A zone attribute of the same name comes first.
fn is_growing_trip(expression: &Expr, name: &str, scope: &Scope) -> bool {
    scope.choosers().is_some()
        && trip_measure(expression, scope).is_some_and(|measure| measure.eq_ignore_ascii_case(name))
        && matches!(scope.attributes.find(name), Ok(None))
}

impl Scope<'_> {
    /// Every name that a [`Growth`] could have.
    pub fn variables(&self) -> impl Iterator<Item = &str> {
        let trips = std::iter::once("distance").chain(self.matrices.names());
        self.attributes.names().chain(trips.filter(|name| matches!(self.attributes.find(name), Ok(None))))
    }
}

/// Whether a zone's value responds only to that zone's own attribute.
pub fn is_read_locally(expression: &Expr, attribute: &str, scope: &Scope) -> bool {
    !expression.any(&|part| match part {
        Expr::Call(..) if is_growing_trip(part, attribute, scope) => false,
        Expr::Call(..) => derivative(part, Growth { attribute, zone: None, along: None }, scope).is_some(),
        _ => reader(part, attribute, scope).is_some_and(|place| !scope.is_running(&place)),
    })
}

/// The place whose `attribute` this expression is, if it is that.
fn reader(expression: &Expr, attribute: &str, scope: &Scope) -> Option<Expr> {
    match scope.column(expression).ok()?? {
        (Owner::Place(place), column) if column.name == attribute => Some(place),
        _ => None,
    }
}
