//! A compiled expression, which fills in one row's values over all zones.
//!
//! Parts that depend only on the zone or only on the row were worked out when it was compiled. What is left runs as a
//! few whole-row operations.

mod packs;

use std::sync::{Arc, OnceLock};

use super::operators::{Binary, Operand, Unary, apply_binary, apply_unary};
use super::scope::TableBudget;
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::math::pack::Pack;
use crate::math::rows::Rows;
use crate::math::vector::LANES;
use crate::zoning::{Borders, Matrix, Zones};

/// Stands for an id that names no zone.
pub const NO_ZONE: u32 = u32::MAX;

pub struct Program {
    pub(super) root: Node,
    pub(super) zones: usize,
    /// The choosers' columns that it reads as places.
    pub(super) places: Vec<(Arc<Column>, Arc<[u32]>)>,
    /// The choosers' columns that it reads as values.
    pub(super) columns: Vec<Arc<Column>>,
    pub(super) versions: Vec<Picked>,
}

/// A choosers' column that picks a version of some file's data.
pub(super) struct Picked {
    pub column: Arc<Column>,
    pub file: String,
    /// For each row, the version's position, or [`NO_ZONE`] if there is none.
    pub positions: Arc<[u32]>,
}

/// Something about a row that a program's values depend on.
#[derive(Clone, Copy)]
pub enum Key<'a> {
    Place(&'a Column, &'a [u32]),
    Value(&'a [f64]),
    /// With the file that the versions are of.
    Version(&'a Column, &'a str, &'a [u32]),
}

pub(super) enum Node {
    Constant(f64),
    OfZone(Arc<[f64]>),
    OfRow(Arc<[f64]>),
    /// Between each zone and the row's place.
    Between(Relation, Arc<[u32]>),
    Unary(Unary, Box<Node>),
    Binary(Binary, Box<Node>, Box<Node>),
    Dominance(Vec<Node>),
    /// The one at the row's position.
    Versions(Arc<[u32]>, Vec<Node>),
    /// A part that depends on the row only through one place, kept for each place as it is first met.
    Tabled {
        inner: Box<Node>,
        place: Arc<[u32]>,
        rows: Vec<OnceLock<Option<Vec<f64>>>>,
        budget: Arc<TableBudget>,
    },
}

#[derive(Clone)]
pub(super) enum Relation {
    Same,
    Distance(Arc<Zones>),
    Border(Arc<Borders>),
    From(Arc<Matrix>),
    To(Arc<Matrix>),
}

impl Relation {
    pub fn value(&self, place: usize, zone: usize) -> f64 {
        match self {
            Self::Same => f64::from(place == zone),
            Self::Distance(zones) => zones.distance_km(ZoneIndex(place), ZoneIndex(zone)),
            Self::Border(borders) => borders.length_m(ZoneIndex(place), ZoneIndex(zone)),
            Self::From(matrix) => matrix.get(ZoneIndex(place), ZoneIndex(zone)),
            Self::To(matrix) => matrix.get(ZoneIndex(zone), ZoneIndex(place)),
        }
    }

    pub fn fill(&self, place: usize, out: &mut [f64]) {
        match self {
            Self::Same => {
                out.fill(0.0);
                out[place] = 1.0;
            }
            Self::Distance(zones) => zones.distances_km(place, out),
            Self::Border(borders) => {
                out.fill(0.0);
                borders.of(ZoneIndex(place)).iter().for_each(|(zone, length_m)| out[*zone] = *length_m);
            }
            Self::From(matrix) => out.copy_from_slice(&matrix.row(place)),
            Self::To(matrix) => out.copy_from_slice(&matrix.column(place)),
        }
    }
}

impl Program {
    /// One that has these values for every row.
    pub fn of_zones(values: &[f64]) -> Self {
        Self {
            root: Node::OfZone(values.into()),
            zones: values.len(),
            places: Vec::new(),
            columns: Vec::new(),
            versions: Vec::new(),
        }
    }

    /// Writes a value for each zone to the start of `out`.
    pub fn fill(&self, row: usize, out: &mut [f64]) {
        self.root.fill(row, &mut out[..self.zones]);
    }

    /// The same for eight rows, one in each lane. `staged` is working memory with a row for each lane.
    pub fn fill_packs(&self, rows: [usize; LANES], staged: &mut Rows, out: &mut [Pack]) {
        self.root.fill_packs(rows, self.zones, staged, out);
    }

    pub fn values(&self, row: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.zones];
        self.fill(row, &mut values);
        values
    }

    pub fn varies_by_row(&self) -> bool {
        !matches!(self.root, Node::Constant(_) | Node::OfZone(_))
    }

    /// For a product of a zone's part and a row's part: the zone's part, and a row's factor.
    pub fn factored(&self, row: usize) -> Option<(&[f64], f64)> {
        let Node::Binary(operator, left, right) = &self.root else { return None };
        match (operator, &**left, &**right) {
            (Binary::Multiply, Node::OfZone(part), Node::OfRow(factors))
            | (Binary::Multiply, Node::OfRow(factors), Node::OfZone(part)) => Some((part, factors[row])),
            (Binary::Divide, Node::OfZone(part), Node::OfRow(divisors)) => Some((part, divisors[row].recip())),
            _ => None,
        }
    }

    /// The row's one value, if the expression does not depend on the zone.
    pub fn of_row(&self, row: usize) -> Option<f64> {
        self.root.number(row)
    }

    /// Rows that agree on all of these get the same values.
    pub fn keys(&self) -> Vec<Key<'_>> {
        let mut keys: Vec<Key> = self.places.iter().map(|(column, zones)| Key::Place(column, zones)).collect();
        keys.extend(self.versions.iter().map(|picked| Key::Version(&picked.column, &picked.file, &picked.positions)));
        self.root.visit(&mut |node| {
            if let Node::OfRow(values) = node {
                keys.push(Key::Value(values));
            }
        });
        keys
    }

    /// The choosers' columns that it reads as values.
    pub fn columns(&self) -> &[Arc<Column>] {
        &self.columns
    }
}

impl Node {
    pub fn of_versions(positions: Arc<[u32]>, versions: Vec<Self>) -> Self {
        if !versions.iter().all(|version| matches!(version, Self::Constant(_) | Self::OfRow(_))) {
            return Self::Versions(positions, versions);
        }
        let value =
            |(row, position): (usize, &u32)| versions.get(*position as usize).and_then(|version| version.number(row));
        Self::OfRow(positions.iter().enumerate().map(|row| value(row).unwrap_or(f64::NAN)).collect())
    }

    fn number(&self, row: usize) -> Option<f64> {
        match self {
            Self::Constant(value) => Some(*value),
            Self::OfRow(values) => Some(values[row]),
            _ => None,
        }
    }

    /// The values, where they are already in memory.
    fn ready(&self, row: usize, zones: usize) -> Option<Operand<'_>> {
        match self {
            Self::OfZone(values) => Some(Operand::Row(values)),
            Self::Versions(positions, versions) => versions.get(positions[row] as usize)?.ready(row, zones),
            Self::Tabled { inner, place, rows, budget } => {
                let tabulate = || budget.spend(8 * zones).then(|| inner.values(row, zones));
                rows.get(place[row] as usize)?.get_or_init(tabulate).as_deref().map(Operand::Row)
            }
            _ => self.number(row).map(Operand::Number),
        }
    }

    pub fn values(&self, row: usize, zones: usize) -> Vec<f64> {
        let mut values = vec![0.0; zones];
        self.fill(row, &mut values);
        values
    }

    fn fill(&self, row: usize, out: &mut [f64]) {
        match (self.ready(row, out.len()), self) {
            (Some(Operand::Number(value)), _) => out.fill(value),
            (Some(Operand::Row(values)), _) => out.copy_from_slice(values),
            (None, Self::Between(relation, place)) if place[row] != NO_ZONE => relation.fill(place[row] as usize, out),
            (None, Self::Tabled { inner, .. }) => inner.fill(row, out),
            (None, Self::Versions(positions, versions)) if positions[row] != NO_ZONE => {
                versions[positions[row] as usize].fill(row, out)
            }
            (None, Self::Unary(operator, inner)) => {
                inner.fill(row, out);
                apply_unary(*operator, out);
            }
            (None, Self::Binary(operator, left, right)) => {
                left.fill(row, out);
                match right.ready(row, out.len()) {
                    Some(operand) => apply_binary(*operator, out, operand),
                    None => apply_binary(*operator, out, Operand::Row(&right.values(row, out.len()))),
                }
            }
            (None, Self::Dominance(criteria)) => {
                let criteria: Vec<Vec<f64>> =
                    criteria.iter().map(|criterion| criterion.values(row, out.len())).collect();
                count_dominating(&criteria, out);
            }
            (None, _) => out.fill(f64::NAN),
        }
    }

    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Self)) {
        visitor(self);
        match self {
            Self::Unary(_, inner) | Self::Tabled { inner, .. } => inner.visit(visitor),
            Self::Binary(_, left, right) => [left, right].into_iter().for_each(|side| side.visit(visitor)),
            Self::Dominance(parts) | Self::Versions(_, parts) => parts.iter().for_each(|part| part.visit(visitor)),
            _ => {}
        }
    }
}

/// For each zone, the number of zones that are higher on every criterion (Cascetta and Papola's dominance).
fn count_dominating(criteria: &[Vec<f64>], out: &mut [f64]) {
    let mut beats = vec![true; out.len()];
    for (zone, count) in out.iter_mut().enumerate() {
        beats.fill(true);
        for values in criteria {
            beats.iter_mut().zip(values).for_each(|(beats, other)| *beats &= *other > values[zone]);
        }
        let is_known = criteria.iter().all(|values| !values[zone].is_nan());
        *count = if is_known { beats.iter().filter(|beats| **beats).count() as f64 } else { f64::NAN };
    }
}
