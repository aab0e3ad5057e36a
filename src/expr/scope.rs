//! What the names in an expression can refer to.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::program::NO_ZONE;
use super::syntax::{Expr, quoted_name};
use crate::error::{Result, bail, error};
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::io::table::Table;
use crate::words::suggestion;
use crate::zoning::{Borders, Matrix, Zones};

#[derive(Clone)]
pub struct Scope<'a> {
    pub zones: &'a Arc<Zones>,
    pub borders: &'a Arc<Borders>,
    /// One row a zone.
    pub attributes: &'a Table,
    pub matrices: &'a dyn Matrices,
    pub places: &'a dyn Places,
    /// What `distance(…)` reads in place of the distances on the ground, where a scenario has changed them.
    pub distances: Option<&'a Arc<Matrix>>,
    pub subject: Subject<'a>,
    pub budget: Arc<TableBudget>,
}

/// What an expression is evaluated for. Each *row* of the subject gets a value for every zone.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    /// One row.
    Zones,
    /// A row for each chooser.
    Choosers(&'a Table),
    /// A row for each zone `from`, with values over the zones `to`.
    Pairs { from: &'static str, to: &'static str },
}

pub trait Places: Sync {
    /// The zone of each row of a choosers' column, or [`NO_ZONE`].
    fn zones_in(&self, column: &Column) -> Result<Arc<[u32]>>;
}

pub trait Matrices: Sync {
    fn names(&self) -> Vec<&str>;
    fn matrix(&self, name: &str) -> Result<Arc<Matrix>>;
}

/// Memory that a model's expressions may spend on remembering zone-to-zone values, such as distances.
pub struct TableBudget(AtomicUsize);

impl Default for TableBudget {
    fn default() -> Self {
        Self(AtomicUsize::new(256 << 20))
    }
}

impl TableBudget {
    pub(super) fn spend(&self, bytes: usize) -> bool {
        // A table only saves time, so it stops growing well before memory is short.
        const STEP: usize = 8 << 20;
        let Ok(left) = self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(bytes)) else {
            return false;
        };
        if left % STEP < bytes && !crate::memory::has_room(16 * STEP) {
            self.0.store(0, Ordering::Relaxed);
        }
        true
    }
}

#[derive(Clone)]
pub(super) enum Place {
    /// The zone that the values run over.
    Running,
    /// A zone for each row, or [`NO_ZONE`].
    OfRow(Arc<[u32]>),
    Fixed(usize),
}

/// Whose column a name is.
pub(super) enum Owner {
    Chooser,
    Place(Expr),
}

impl<'a> Scope<'a> {
    pub fn with_subject(&self, subject: Subject<'a>) -> Self {
        Self { subject, ..self.clone() }
    }

    pub(super) fn running_name(&self) -> &'static str {
        if let Subject::Pairs { to, .. } = self.subject { to } else { "zone" }
    }

    pub(super) fn is_running(&self, expression: &Expr) -> bool {
        matches!(expression, Expr::Name(name) if name.eq_ignore_ascii_case(self.running_name()) && !self.is_exactly_a_column(name))
    }

    /// `Zone` is a column of that name, if there is one; `zone` is always the place.
    fn is_exactly_a_column(&self, name: &str) -> bool {
        let has_it = |table: &Table| table.names().any(|column| column == name);
        name.chars().any(char::is_uppercase) && (has_it(self.attributes) || self.choosers().is_some_and(has_it))
    }

    pub(super) fn is_reserved_place(&self, expression: &Expr) -> bool {
        let is_from =
            |name: &str| matches!(self.subject, Subject::Pairs { from, .. } if name.eq_ignore_ascii_case(from));
        self.is_running(expression) || matches!(expression, Expr::Name(name) if is_from(name))
    }

    pub fn choosers(&self) -> Option<&'a Table> {
        if let Subject::Choosers(table) = self.subject { Some(table) } else { None }
    }

    /// The place, and the chooser's column that it was read from.
    pub(super) fn place(&self, expression: &Expr) -> Result<(Place, Option<&'a Arc<Column>>)> {
        let named = |id: &str| {
            let zone = self
                .zones
                .ids
                .find(id)
                .ok_or_else(|| error!("there is no zone \"{id}\". {}", suggestion(id, self.zones.ids.iter())))?;
            Ok((Place::Fixed(zone.0), None))
        };
        let name = match expression {
            _ if self.is_running(expression) => return Ok((Place::Running, None)),
            _ if self.is_reserved_place(expression) => {
                return Ok((Place::OfRow((0..self.zones.len() as u32).collect()), None));
            }
            Expr::Text(id) => return named(id),
            Expr::Number(id) => return named(&id.to_string()),
            Expr::Name(name) => name,
            Expr::Attribute(owner, name) if owner.eq_ignore_ascii_case("chooser") => name,
            _ => bail!("{expression} is not a place. {}", self.places_here()),
        };
        let choosers = self.choosers().ok_or_else(|| error!("{expression} is not a place. {}", self.places_here()))?;
        let column = choosers.column(name)?;
        let zones = self.places.zones_in(column)?;
        if zones.iter().all(|zone| *zone == NO_ZONE) {
            let (file, first, id) = (&column.file, column.cell(0), &self.zones.ids[ZoneIndex(0)]);
            bail!(
                "{expression} is used as a place, but column \"{name}\" of {file} holds values like \"{first}\", and zone ids are like \"{id}\"."
            );
        }
        Ok((Place::OfRow(zones), Some(column)))
    }

    fn places_here(&self) -> String {
        match self.subject {
            Subject::Zones => "Here a place is `zone`, or a zone's id in quotes.".to_owned(),
            Subject::Choosers(_) => {
                "A place is `zone`, a choosers' column of zone ids, or a zone's id in quotes.".to_owned()
            }
            Subject::Pairs { from, to } => format!("Here the places are `{from}` and `{to}`."),
        }
    }

    /// The column that a name or an attribute refers to. `None` for any other expression.
    pub(super) fn column(&self, expression: &Expr) -> Result<Option<(Owner, &'a Arc<Column>)>> {
        match expression {
            _ if self.is_reserved_place(expression) => Ok(None),
            Expr::Name(name) => self.bare_name(name).map(Some),
            Expr::Attribute(owner, name) if owner.eq_ignore_ascii_case("chooser") => {
                let choosers = self
                    .choosers()
                    .ok_or_else(|| error!("{expression}: there are no choosers here. {}", self.places_here()))?;
                Ok(Some((Owner::Chooser, choosers.column(name)?)))
            }
            Expr::Attribute(owner, name) => {
                let unknown =
                    || error!("the zones have no attribute \"{name}\". {}", suggestion(name, self.attributes.names()));
                Ok(Some((Owner::Place(Expr::Name(owner.clone())), self.attributes.find(name)?.ok_or_else(unknown)?)))
            }
            _ => Ok(None),
        }
    }

    fn bare_name(&self, name: &str) -> Result<(Owner, &'a Arc<Column>)> {
        let (mut of_zone, mut of_chooser) =
            (self.attributes.find(name)?, self.choosers().map(|table| table.find(name)).transpose()?.flatten());
        if of_zone.iter().chain(&of_chooser).any(|column| column.name == name) {
            (of_zone, of_chooser) =
                (of_zone.filter(|column| column.name == name), of_chooser.filter(|column| column.name == name));
        }
        let written = quoted_name(name);
        match (of_zone, of_chooser, self.subject) {
            (Some(_), _, Subject::Pairs { from, to }) => {
                bail!("say whose {written} is meant: {from}.{written} or {to}.{written}.")
            }
            (Some(_), Some(_), _) => {
                bail!("both zones and choosers have {written}. Write zone.{written} or chooser.{written}.")
            }
            (Some(column), None, _) => Ok((Owner::Place(Expr::Name("zone".to_owned())), column)),
            (None, Some(column), _) => Ok((Owner::Chooser, column)),
            (None, None, _) if self.matrices.names().contains(&name) => {
                bail!("{written} is a matrix. Give it two places, as in {written}(zone, work).")
            }
            (None, None, _) => {
                let known = self.attributes.names().chain(self.choosers().into_iter().flat_map(Table::names));
                bail!("there is no column \"{name}\". {}", suggestion(name, known))
            }
        }
    }

    /// A zone attribute's numbers, where all choosers see the same.
    pub fn attribute_numbers(&self, column: &Column) -> Result<Arc<[f64]>> {
        column
            .versions
            .as_ref()
            .map_or_else(|| self.numbers_of_all_versions(column), |versions| Err(versions.not_one_value(&column.name)))
    }

    /// A zone attribute's numbers, version after version.
    pub fn numbers_of_all_versions(&self, column: &Column) -> Result<Arc<[f64]>> {
        let (all, zones) = (column.all_versions(), self.zones.len());
        all.numbers().map_err(|cell| {
            let version =
                column.versions.as_ref().map(|versions| format!(", {} {}", versions.by, versions.keys[cell / zones]));
            all.not_a_number(
                cell,
                &format!("zone {}{}", &self.zones.ids[ZoneIndex(cell % zones)], version.unwrap_or_default()),
            )
        })
    }
}
