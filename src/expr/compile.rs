//! Gives an expression's names their meaning, and works out at once whatever does not mix zones with rows.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::operators::{Binary, Unary};
use super::program::{NO_ZONE, Node, Picked, Program, Relation};
use super::scope::{Owner, Place, Scope, Subject};
use super::syntax::Expr;
use crate::error::{Result, bail, error};
use crate::io::column::Column;
use crate::io::numbers::{self, DecimalMark};
use crate::versions::Versions;
use crate::words::suggestion;
use crate::zoning::tidy_id;

pub(super) const ACCESSIBILITY: &str = "accessibility";
pub(super) const AROUND: &str = "around";
const FUNCTIONS: [&str; 13] = [
    AROUND,
    "ln",
    "exp",
    "abs",
    "sqrt",
    "min",
    "max",
    "known",
    "distance",
    "border",
    "contiguous",
    "dominance",
    ACCESSIBILITY,
];
/// Spellings of "no answer" in a column of categories, where "none" may well be an answer.
const NO_CATEGORY: [&str; 5] = ["", "na", "n/a", "#n/a", "null"];

impl Scope<'_> {
    pub fn compile(&self, expression: &Expr) -> Result<Program> {
        let mut compiler = Compiler { scope: self, places: Vec::new(), columns: Vec::new(), versions: Vec::new() };
        let root = compiler.node(expression)?;
        let root = if self.choosers().is_some() { compiler.tabled(root) } else { root };
        Ok(Program {
            root,
            zones: self.zones.len(),
            places: compiler.places,
            columns: compiler.columns,
            versions: compiler.versions,
        })
    }

    pub fn compile_text(&self, text: &str) -> Result<Program> {
        self.compile(&text.parse()?)
    }
}

struct Compiler<'a> {
    scope: &'a Scope<'a>,
    places: Vec<(Arc<Column>, Arc<[u32]>)>,
    columns: Vec<Arc<Column>>,
    versions: Vec<Picked>,
}

impl Compiler<'_> {
    fn node(&mut self, expression: &Expr) -> Result<Node> {
        match expression {
            Expr::Number(value) => Ok(Node::Constant(*value)),
            Expr::Text(_) => {
                bail!("the text {expression} can only be compared with a column, as in tenure == {expression}.")
            }
            Expr::Name(name)
                if ["true", "false"].contains(&name.to_lowercase().as_str())
                    && self.scope.column(expression).is_err() =>
            {
                Ok(Node::Constant(f64::from(name.eq_ignore_ascii_case("true"))))
            }
            Expr::Name(_) | Expr::Attribute(..) => {
                let place_alone =
                    || error!("{expression} is a place, not a number. Use it in distance(…), or compare it with ==.");
                let (owner, column) = self.scope.column(expression)?.ok_or_else(place_alone)?;
                let values = match (&owner, self.scope.choosers()) {
                    (Owner::Chooser, Some(choosers)) => choosers.numbers(column)?,
                    _ => self.scope.numbers_of_all_versions(column)?,
                };
                self.read(&owner, column, values)
            }
            Expr::Unary(operator, inner) => Ok(unary(*operator, self.node(inner)?)),
            Expr::Binary(Binary::Equal, left, right) => self.equality(left, right),
            Expr::Binary(Binary::Unequal, left, right) => Ok(unary(Unary::Not, self.equality(left, right)?)),
            Expr::Binary(operator, left, right) => Ok(binary(*operator, self.node(left)?, self.node(right)?)),
            Expr::Call(name, arguments) => self.call(name, arguments),
        }
    }

    /// `values` has one entry for each cell of all the versions of `column`.
    fn read(&mut self, owner: &Owner, column: &Arc<Column>, values: Arc<[f64]>) -> Result<Node> {
        let Owner::Place(place) = owner else {
            self.columns.push(column.clone());
            return Ok(Node::OfRow(values));
        };
        let place = self.place(place)?;
        let Some(versions) = &column.versions else { return Ok(at_place(&place, values)) };
        let (positions, zones) = (self.positions(&column.name, versions)?, self.scope.zones.len());
        if let Place::OfRow(places) = &place {
            let value = |(position, zone): (&u32, &u32)| {
                if [*position, *zone].contains(&NO_ZONE) {
                    f64::NAN
                } else {
                    values[*position as usize * zones + *zone as usize]
                }
            };
            return Ok(Node::OfRow(positions.iter().zip(&**places).map(value).collect()));
        }
        Ok(Node::of_versions(positions, values.chunks(zones).map(|values| at_place(&place, values.into())).collect()))
    }

    /// Which version each chooser sees.
    fn positions<Items>(&mut self, name: &str, versions: &Versions<Items>) -> Result<Arc<[u32]>> {
        let choosers = self.scope.choosers().ok_or_else(|| versions.not_one_value(name))?;
        let column = choosers
            .column(&versions.by)
            .map_err(|problem| problem.within(format!("{} varies by {}", versions.file, versions.by)))?;
        let position =
            |cell: &str| versions.keys.get_index_of(tidy_id(cell)).map_or(NO_ZONE, |position| position as u32);
        let positions: Arc<[u32]> = column.cells().map(position).collect();
        self.versions.push(Picked {
            column: column.clone(),
            file: versions.file.clone(),
            positions: positions.clone(),
        });
        Ok(positions)
    }

    fn place(&mut self, expression: &Expr) -> Result<Place> {
        let (zones, column) = match self.scope.place(expression)? {
            (Place::OfRow(zones), Some(column)) => (zones, column),
            (place, _) => return Ok(place),
        };
        if let Some((_, known)) = self.places.iter().find(|(other, _)| Arc::ptr_eq(other, column)) {
            return Ok(Place::OfRow(known.clone()));
        }
        self.places.push((column.clone(), zones.clone()));
        Ok(Place::OfRow(zones))
    }

    fn equality(&mut self, left: &Expr, right: &Expr) -> Result<Node> {
        if self.scope.is_reserved_place(left) || self.scope.is_reserved_place(right) {
            return self.between(Relation::Same, left, right);
        }
        match (left, right) {
            (Expr::Text(text), other) | (other, Expr::Text(text)) => {
                let not_a_column = || error!("the text \"{text}\" can only be compared with a column or a place.");
                let (owner, column) = self.scope.column(other)?.ok_or_else(not_a_column)?;
                self.read(&owner, column, matches_text(column.all_versions(), text)?)
            }
            _ => match (self.scope.column(left).ok().flatten(), self.scope.column(right).ok().flatten()) {
                (Some(a), Some(b))
                    if a.1.all_versions().numbers().is_err() && b.1.all_versions().numbers().is_err() =>
                {
                    let mut codes = HashMap::new();
                    let [a, b] = [a, b].map(|(owner, column)| {
                        self.read(&owner, column, category_codes(column.all_versions(), &mut codes))
                    });
                    Ok(binary(Binary::Equal, a?, b?))
                }
                _ => Ok(binary(Binary::Equal, self.node(left)?, self.node(right)?)),
            },
        }
    }

    fn call(&mut self, name: &str, arguments: &[Expr]) -> Result<Node> {
        let zones = self.scope.zones.len();
        match (name.to_lowercase().as_str(), arguments) {
            ("dominance", criteria) => {
                let criteria = criteria.iter().map(|criterion| self.node(criterion)).collect::<Result<Vec<Node>>>()?;
                let is_of_zones = criteria.iter().all(|node| matches!(node, Node::OfZone(_) | Node::Constant(_)));
                let node = Node::Dominance(criteria);
                Ok(if is_of_zones { Node::OfZone(node.values(0, zones).into()) } else { node })
            }
            (ACCESSIBILITY, [size, Expr::Name(cost), power, decay]) => self.accessibility(size, cost, power, decay),
            (AROUND, [measure, from, to]) => self.around(measure, from, to),
            (AROUND, _) if !self.scope.matrices.names().iter().any(|matrix| matrix.eq_ignore_ascii_case(AROUND)) => {
                bail!("write around(x, from, to): the mean of x over the zones from `from` to `to` kilometres away.")
            }
            (ACCESSIBILITY, _) => {
                bail!("write accessibility(SIZE, MATRIX, POWER, DECAY), as in accessibility(jobs, time, 0.26, -0.12).")
            }
            ("contiguous", [from, to]) => {
                Ok(binary(Binary::Greater, self.between(self.relation("border")?, from, to)?, Node::Constant(0.0)))
            }
            (_, [from, to]) => match self.relation(name)? {
                Relation::From(ref matrix) if let Some(versions) = &matrix.versions => {
                    let each = versions
                        .items
                        .iter()
                        .map(|version| self.between(Relation::From(version.clone()), from, to))
                        .collect::<Result<_>>()?;
                    Ok(Node::of_versions(self.positions(name, versions)?, each))
                }
                relation => self.between(relation, from, to),
            },
            ("contiguous", _) => bail!("{name}(…) takes two places, as in {name}(zone, work)."),
            _ => self.relation(name).and_then(|_| bail!("{name}(…) takes two places, as in {name}(zone, work).")),
        }
    }

    fn relation(&self, name: &str) -> Result<Relation> {
        let matrices = self.scope.matrices.names();
        let exact = matrices.iter().find(|known| **known == name);
        match (
            name.to_lowercase().as_str(),
            exact.or(matrices.iter().find(|known| known.to_lowercase() == name.to_lowercase())),
        ) {
            (function @ ("distance" | "border"), Some(matrix)) if *matrix == name => {
                bail!("the matrix \"{matrix}\" has the name of the built-in {function}(…). Rename the matrix.")
            }
            ("distance", _) if let Some(changed) = self.scope.distances => Ok(Relation::From(changed.clone())),
            ("distance", _) => Ok(Relation::Distance(self.scope.zones.clone())),
            ("border", _) => Ok(Relation::Border(self.scope.borders.clone())),
            (_, Some(matrix)) => Ok(Relation::From(self.scope.matrices.matrix(matrix)?)),
            ("log", _) => bail!("write ln(…) for the natural logarithm."),
            _ => bail!(
                "there is no function or matrix \"{name}\". {}",
                suggestion(name, matrices.into_iter().chain(FUNCTIONS))
            ),
        }
    }

    fn between(&mut self, relation: Relation, from: &Expr, to: &Expr) -> Result<Node> {
        let zones = self.scope.zones.len();
        let reversed =
            if let Relation::From(matrix) = &relation { Relation::To(matrix.clone()) } else { relation.clone() };
        let value = |from: u32, to: u32| {
            if from == NO_ZONE || to == NO_ZONE { f64::NAN } else { relation.value(from as usize, to as usize) }
        };
        let of_zones = |value: &dyn Fn(u32) -> f64| Node::OfZone((0..zones as u32).map(value).collect());
        Ok(match (self.place(from)?, self.place(to)?) {
            (Place::OfRow(place), Place::Running) => Node::Between(relation, place),
            (Place::Running, Place::OfRow(place)) => Node::Between(reversed, place),
            (Place::Running, Place::Running) => of_zones(&|zone| value(zone, zone)),
            (Place::Running, Place::Fixed(to)) => of_zones(&|zone| value(zone, to as u32)),
            (Place::Fixed(from), Place::Running) => of_zones(&|zone| value(from as u32, zone)),
            (Place::Fixed(from), Place::Fixed(to)) => Node::Constant(relation.value(from, to)),
            (Place::OfRow(from), Place::Fixed(to)) => {
                Node::OfRow(from.iter().map(|from| value(*from, to as u32)).collect())
            }
            (Place::Fixed(from), Place::OfRow(to)) => {
                Node::OfRow(to.iter().map(|to| value(from as u32, *to)).collect())
            }
            (Place::OfRow(from), Place::OfRow(to)) => {
                Node::OfRow(from.iter().zip(&*to).map(|(from, to)| value(*from, *to)).collect())
            }
        })
    }

    /// Hansen's `Σ_j size_j^power · exp(decay · cost_ij)`, for each zone `i`.
    fn accessibility(&mut self, size: &Expr, cost: &str, power: &Expr, decay: &Expr) -> Result<Node> {
        let (Node::Constant(power), Node::Constant(decay)) = (self.node(power)?, self.node(decay)?) else {
            bail!("the power and the decay of accessibility(…) must be numbers.");
        };
        let sizes = self.scope.with_subject(Subject::Zones).compile(size)?.values(0);
        let pulls: Vec<f64> = sizes.iter().map(|size| Binary::Power.of(*size, power)).collect();
        let (relation, mut costs) = (self.relation(cost)?, vec![0.0; pulls.len()]);
        if let Relation::From(matrix) = &relation
            && let Some(versions) = &matrix.versions
        {
            return Err(versions.not_one_value(cost));
        }
        let of_zone = |zone: usize| {
            relation.fill(zone, &mut costs);
            costs.iter().zip(&pulls).map(|(cost, pull)| Binary::Chain.of((decay * cost).exp(), *pull)).sum()
        };
        Ok(Node::OfZone((0..pulls.len()).map(of_zone).collect()))
    }

    /// NaN for a zone with no other in its ring.
    fn around(&mut self, measure: &Expr, from: &Expr, to: &Expr) -> Result<Node> {
        let (Node::Constant(from_km), Node::Constant(to_km)) = (self.node(from)?, self.node(to)?) else {
            bail!("the two distances of around(…) must be numbers of kilometres.");
        };
        if !(0.0..to_km).contains(&from_km) {
            bail!("the distances of around(…) must rise from 0 or more, as in around({measure}, 3, 9).");
        }
        let values = self.scope.with_subject(Subject::Zones).compile(measure)?.values(0);
        let mut distances = vec![0.0; values.len()];
        let of_zone = |zone: usize| {
            self.scope.zones.distances_km(zone, &mut distances);
            let ring = distances.iter().zip(&values).filter(|(km, _)| from_km < **km && **km <= to_km);
            let (sum, count) = ring.fold((0.0, 0.0), |(sum, count), (_, value)| (sum + value, count + 1.0));
            sum / count
        };
        Ok(Node::OfZone((0..values.len()).map(of_zone).collect()))
    }

    /// Marks the largest costly parts that depend on one place alone.
    fn tabled(&self, node: Node) -> Node {
        let (mut places, mut reads_values) = (Vec::<&Arc<[u32]>>::new(), false);
        node.visit(&mut |part| match part {
            Node::Between(_, place) if !places.iter().any(|known| Arc::ptr_eq(known, place)) => places.push(place),
            Node::OfRow(_) | Node::Versions(..) => reads_values = true,
            _ => {}
        });
        let is_cheap = matches!(&node, Node::Between(relation, _) if !matches!(relation, Relation::Distance(_)));
        if let ([place], false) = (places.as_slice(), reads_values || is_cheap) {
            let (place, rows) = (Arc::clone(place), vec![OnceLock::new(); self.scope.zones.len()]);
            return Node::Tabled { inner: Box::new(node), place, rows, budget: self.scope.budget.clone() };
        }
        match node {
            Node::Unary(operator, inner) => Node::Unary(operator, Box::new(self.tabled(*inner))),
            Node::Binary(operator, left, right) => {
                Node::Binary(operator, Box::new(self.tabled(*left)), Box::new(self.tabled(*right)))
            }
            Node::Versions(positions, versions) => {
                Node::Versions(positions, versions.into_iter().map(|version| self.tabled(version)).collect())
            }
            other => other,
        }
    }
}

fn at_place(place: &Place, values: Arc<[f64]>) -> Node {
    match place {
        Place::Running => Node::OfZone(values),
        Place::Fixed(zone) => Node::Constant(values[*zone]),
        Place::OfRow(zones) => {
            Node::OfRow(zones.iter().map(|zone| values.get(*zone as usize).copied().unwrap_or(f64::NAN)).collect())
        }
    }
}

fn unary(operator: Unary, inner: Node) -> Node {
    let each = |values: &[f64]| values.iter().map(|value| operator.of(*value)).collect();
    match inner {
        Node::Constant(value) => Node::Constant(operator.of(value)),
        Node::OfZone(values) => Node::OfZone(each(&values)),
        Node::OfRow(values) => Node::OfRow(each(&values)),
        Node::Versions(positions, versions) => {
            Node::Versions(positions, versions.into_iter().map(|version| unary(operator, version)).collect())
        }
        mixed => Node::Unary(operator, Box::new(mixed)),
    }
}

fn binary(operator: Binary, left: Node, right: Node) -> Node {
    let pairwise = |left: &[f64], right: &[f64]| left.iter().zip(right).map(|(a, b)| operator.of(*a, *b)).collect();
    let before = |left: &[f64], b: f64| left.iter().map(|a| operator.of(*a, b)).collect();
    let after = |a: f64, right: &[f64]| right.iter().map(|b| operator.of(a, *b)).collect();
    match (left, right) {
        (Node::Constant(a), Node::Constant(b)) => Node::Constant(operator.of(a, b)),
        (Node::OfZone(a), Node::OfZone(b)) => Node::OfZone(pairwise(&a, &b)),
        (Node::OfZone(a), Node::Constant(b)) => Node::OfZone(before(&a, b)),
        (Node::Constant(a), Node::OfZone(b)) => Node::OfZone(after(a, &b)),
        (Node::OfRow(a), Node::OfRow(b)) => Node::OfRow(pairwise(&a, &b)),
        (Node::OfRow(a), Node::Constant(b)) => Node::OfRow(before(&a, b)),
        (Node::Constant(a), Node::OfRow(b)) => Node::OfRow(after(a, &b)),
        (left, right) => Node::Binary(operator, Box::new(left), Box::new(right)),
    }
}

/// 1 where a cell is `text`, in any case or as the same number. A text that no cell has is taken for a slip.
fn matches_text(column: &Column, text: &str) -> Result<Arc<[f64]>> {
    let (wanted, wanted_number) = (text.trim().to_lowercase(), numbers::parse(text.trim(), DecimalMark::Point));
    let is_spelled_so = column.cells().any(|cell| cell == text);
    let cell_numbers = column.numbers().ok().filter(|_| !is_spelled_so);
    let matches = |(row, cell): (usize, &str)| match cell.to_lowercase() {
        cell if cell == wanted => 1.0,
        lower if NO_CATEGORY.contains(&lower.as_str()) || column.is_declared_missing(cell) => f64::NAN,
        _ => f64::from(cell_numbers.as_ref().is_some_and(|values| Some(values[row]) == wanted_number)),
    };
    let values: Arc<[f64]> = column.cells().enumerate().map(matches).collect();
    if !values.contains(&1.0) {
        let known: indexmap::IndexSet<&str> = column.cells().collect();
        bail!(
            "column \"{}\" of {} never holds \"{text}\". {}",
            column.name,
            column.file,
            suggestion(text, known.into_iter().take(2000))
        );
    }
    Ok(values)
}

fn category_codes(column: &Column, codes: &mut HashMap<String, f64>) -> Arc<[f64]> {
    let code = |cell: &str| {
        let (cell, next) = (cell.to_lowercase(), codes.len() as f64);
        if NO_CATEGORY.contains(&cell.as_str()) { f64::NAN } else { *codes.entry(cell).or_insert(next) }
    };
    column.cells().map(code).collect()
}
