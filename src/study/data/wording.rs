//! Expressions in words, for menus, names and sentences.

use super::guess;
use crate::analysis::effects::elasticity::Driver;
use crate::expr::{Binary, Expr, Unary};
use crate::study::Study;
use crate::words::brief;

const PLACES: [&str; 5] = ["zone", "home", "work", "a", "b"];

impl Study {
    /// Text that is no expression comes back as it is.
    pub fn text_in_words(&self, text: &str) -> String {
        text.parse().map_or_else(|_| text.to_owned(), |expression| self.in_words(&expression))
    }

    pub fn in_words(&self, expression: &Expr) -> String {
        let words = |part: &Expr| self.in_words(part);
        let operand = |part: &Expr| match part {
            Expr::Binary(..) => format!("({})", words(part)),
            _ => words(part),
        };
        match expression {
            Expr::Number(value) => brief(*value, 9),
            Expr::Text(text) => text.clone(),
            Expr::Name(name) => self.column_in_words(name),
            Expr::Attribute(owner, name) if ["zone", "chooser"].contains(&owner.as_str()) => self.column_in_words(name),
            Expr::Attribute(owner, name) => format!("{} at {}", self.column_in_words(name), self.place_in_words(owner)),
            Expr::Unary(Unary::Ln, inner) => match &**inner {
                Expr::Binary(Binary::Add, one, rest) if **one == Expr::Number(1.0) => format!("{} (log)", words(rest)),
                _ => format!("{} (log)", words(inner)),
            },
            Expr::Unary(Unary::Abs, inner) if let Expr::Binary(Binary::Subtract, a, b) = &**inner => {
                format!("gap between {} and {}", words(a), words(b))
            }
            Expr::Unary(Unary::Known, inner) => format!("{} known", words(inner)),
            Expr::Unary(Unary::Not, inner) => format!("not {}", operand(inner)),
            Expr::Unary(Unary::Negate, inner) => format!("minus {}", operand(inner)),
            Expr::Unary(Unary::Sqrt, inner) => format!("root of {}", operand(inner)),
            Expr::Unary(..) => expression.to_string().replace('`', ""),
            Expr::Binary(Binary::Equal, a, b)
                if let (Expr::Name(own), Some(other)) = (&**a, name_of(b))
                    && is_place(own) =>
            {
                if own == "zone" {
                    format!("same zone as {}", self.place_in_words(other))
                } else {
                    "same zone".to_owned()
                }
            }
            Expr::Binary(Binary::Divide, a, b) if **b == Expr::Number(1000.0) => format!("{} in thousands", words(a)),
            Expr::Binary(operator, a, b) => format!("{} {} {}", operand(a), operator_in_words(*operator), operand(b)),
            Expr::Call(name, arguments) => self.call_in_words(name, arguments),
        }
    }

    pub fn driver_in_words(&self, driver: &Driver) -> String {
        match driver {
            Driver::Term(name) => name.clone(),
            Driver::Variable(name) => {
                self.data.attributes.column(name).map_or_else(|_| name.replace('_', " "), |column| column.words())
            }
        }
    }

    fn call_in_words(&self, name: &str, arguments: &[Expr]) -> String {
        let place = |place: &Expr| match (place, name_of(place)) {
            (_, Some(name)) => self.place_in_words(name),
            (other, None) => format!("zone {}", self.in_words(other)),
        };
        match (name.to_lowercase().as_str(), arguments) {
            ("around", [what, from, to]) => format!("{} {from} to {to} km around", self.in_words(what)),
            ("accessibility", [size, ..]) => format!("accessibility to {}", self.in_words(size)),
            ("dominance", _) => "number of better zones".to_owned(),
            (_, [from, to]) => {
                let other = if name_of(to) == Some("zone") { from } else { to };
                match (name, name_of(other)) {
                    ("contiguous", Some("b")) => "neighbours".to_owned(),
                    ("contiguous", _) => format!("next to {}", place(other)),
                    (_, Some("b")) => format!("{} between them", name.replace('_', " ")),
                    _ => format!("{} to {}", name.replace('_', " "), place(other)),
                }
            }
            _ => Expr::Call(name.to_owned(), arguments.to_vec()).to_string().replace('`', ""),
        }
    }

    fn column_in_words(&self, name: &str) -> String {
        let of_choosers = self.data.choosers().ok().map(|choosers| &choosers.table);
        let found =
            std::iter::once(&self.data.attributes).chain(of_choosers).find_map(|table| table.find(name).ok()?);
        found.map_or_else(|| name.replace('_', " "), |column| column.words())
    }

    fn place_in_words(&self, name: &str) -> String {
        match name {
            _ if guess::is_workplace(name) => "work".to_owned(),
            _ if guess::is_destination(name) => "destination".to_owned(),
            _ => self.column_in_words(name),
        }
    }

    /// Kilometres for a distance. A matrix has a unit only if its column is named for one.
    pub fn unit_of_trip(&self, measure: &str) -> Option<&'static str> {
        match self.file.matrices.get(measure) {
            Some(matrix) => guess::unit_named(matrix.value.as_deref().unwrap_or(measure)),
            None => measure.eq_ignore_ascii_case("distance").then_some("km"),
        }
    }
}

fn is_place(name: &str) -> bool {
    PLACES.contains(&name)
}

fn name_of(expression: &Expr) -> Option<&str> {
    if let Expr::Name(name) | Expr::Attribute(_, name) = expression { Some(name) } else { None }
}

fn operator_in_words(operator: Binary) -> &'static str {
    match operator {
        Binary::Equal => "=",
        Binary::Unequal => "≠",
        Binary::Less => "under",
        Binary::Greater => "over",
        Binary::AtMost => "at most",
        Binary::AtLeast => "at least",
        Binary::Min => "up to",
        Binary::Max => "raised to at least",
        Binary::Multiply => "×",
        Binary::Subtract => "−",
        other => other.symbol(),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn expressions_read_as_words() {
        let study = crate::sample::open(&Default::default()).unwrap();
        for (text, words) in [
            ("ln(1 + distance(zone, work))", "distance to work (log)"),
            ("zone == work", "same zone as work"),
            ("`building_cost` / 1000", "building cost in thousands"),
            ("price * (high_income == 1)", "price × (high income = 1)"),
            ("around(price, 1, 4)", "price 1 to 4 km around"),
            ("not an expression(", "not an expression("),
        ] {
            assert_eq!(study.text_in_words(text), words);
        }
        assert_eq!([study.unit_of_trip("time"), study.unit_of_trip("commuters_later")], [Some("minutes"), None]);
    }
}
