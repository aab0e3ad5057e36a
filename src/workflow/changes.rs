//! The data as a scenario's changes leave them.

use std::sync::Arc;

use super::line::with_line;
use crate::analysis::forecast::market::Tax;
use crate::analysis::problem::Shift;
use crate::error::{Result, error};
use crate::expr::{Matrices, Scope, Subject};
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::io::table::Table;
use crate::study::{Change, Data, Named, Trips};
use crate::zoning::Matrix;

/// The value of a change's `matrix` that means `distance(…)`.
pub const DISTANCE: &str = "distance";

pub struct Changed<'a> {
    data: &'a Data,
    pub attributes: Table,
    matrices: Named<Arc<Matrix>>,
    pub closed: Vec<ZoneIndex>,
    /// What is added to the constants of a flow model.
    pub attractions: Vec<Shift>,
    pub taxes: Vec<Tax>,
}

impl Matrices for Changed<'_> {
    fn names(&self) -> Vec<&str> {
        self.data.names()
    }

    fn matrix(&self, name: &str) -> Result<Arc<Matrix>> {
        let zones = &self.data.zones;
        match self.matrices.get(name) {
            Some(changed) => Ok(changed.clone()),
            None if name != DISTANCE => self.data.matrix(name),
            None => Matrix::require_room(zones.len(), 2)
                .map(|()| Arc::new(Matrix::from_fn(zones.len(), |from, to| zones.distance_km(from, to)))),
        }
    }
}

impl<'a> Changed<'a> {
    pub fn new(data: &'a Data, changes: &[Change]) -> Result<Self> {
        let mut changed = Self {
            data,
            attributes: data.attributes.clone(),
            matrices: Named::new(),
            closed: Vec::new(),
            attractions: Vec::new(),
            taxes: vec![Tax::default(); data.zones.len()],
        };
        for (index, change) in changes.iter().enumerate() {
            changed.apply(change).map_err(|problem| problem.within(format!("change {}", index + 1)))?;
        }
        Ok(changed)
    }

    fn apply(&mut self, change: &Change) -> Result<()> {
        change.check()?;
        let zones = self.data.zones_named(&change.zones)?;
        let mut is_changed = vec![zones.is_empty(); self.data.zones.len()];
        zones.iter().for_each(|zone| is_changed[*zone] = true);
        let source = change.set_from.as_ref().or(change.add_from.as_ref());
        match (&change.attribute, &change.matrix, change.attractiveness, change.close) {
            (Some(name), ..) => {
                let old = self.attributes.column(name)?.clone();
                let values = self.data.scope(Subject::Zones).numbers_of_all_versions(&old)?;
                let given = source
                    .map(|name| self.data.scope(Subject::Zones).attribute_numbers(self.data.attributes.column(name)?))
                    .transpose()?;
                let new = |(cell, value): (usize, &f64)| match (cell % is_changed.len(), &given) {
                    (zone, _) if !is_changed[zone] => *value,
                    (zone, Some(given)) => change.taken(*value, given[zone]),
                    (_, None) => change.applied(*value),
                };
                let mut column = Column::from_numbers(&old.name, &old.file, values.iter().enumerate().map(new));
                if let Some(versions) = &old.versions {
                    column = Column::of_versions(versions.with_items(column));
                }
                self.attributes = self.attributes.clone().with_column(column);
            }
            (_, Some(name), ..) if let Some(line) = change.line => {
                let faster = self
                    .matrix(name)?
                    .changed(|old| with_line(old, name == DISTANCE, &zones, line, &self.data.zones))?;
                self.matrices.insert(name.clone(), Arc::new(faster));
            }
            (_, Some(name), ..) => {
                let (old, given) = (self.matrix(name)?, source.map(|name| self.data.matrix(name)).transpose()?);
                if let Some((name, versions)) = source.zip(given.as_ref().and_then(|given| given.versions.as_ref())) {
                    return Err(versions.not_one_value(name));
                }
                let touches = |from: ZoneIndex, to: ZoneIndex| match change.trips {
                    Trips::Both => is_changed[from] || is_changed[to],
                    Trips::From => is_changed[from],
                    Trips::To => is_changed[to],
                    Trips::Within => is_changed[from] && is_changed[to],
                };
                // Saving five minutes on a trip of two does not make it take less than none.
                let changed = |value: f64| {
                    if value >= 0.0 && change.set.is_none() {
                        change.applied(value).max(0.0)
                    } else {
                        change.applied(value)
                    }
                };
                let new = old.changed(|old| {
                    Ok(Matrix::from_fn(old.zones(), |from, to| match &given {
                        _ if !touches(from, to) => old.get(from, to),
                        Some(given) => change.taken(old.get(from, to), given.get(from, to)),
                        None => changed(old.get(from, to)),
                    }))
                })?;
                self.matrices.insert(name.clone(), Arc::new(new));
            }
            (.., Some(end), _) => {
                let shift = change
                    .add
                    .or(change.percent.map(|percent| (percent / 100.0).ln_1p()))
                    .filter(|shift| shift.is_finite());
                let shift = shift.ok_or_else(|| {
                    error!("attractiveness changes by a `percent` above −100, or by an `add` to utility.")
                })?;
                self.attractions.extend(
                    ZoneIndex::all(is_changed.len()).filter(|zone| is_changed[*zone]).map(|zone| Shift {
                        end,
                        zone,
                        by: shift,
                    }),
                );
            }
            (.., true) => self.closed.extend(
                ZoneIndex::all(is_changed.len())
                    .filter(|zone| is_changed[*zone] && !self.closed.contains(zone))
                    .collect::<Vec<_>>(),
            ),
            _ if change.tax => {
                for tax in
                    self.taxes.iter_mut().zip(is_changed).filter_map(|(tax, is_changed)| is_changed.then_some(tax))
                {
                    tax.rate += change.percent.unwrap_or_default() / 100.0;
                    tax.amount += change.add.unwrap_or_default();
                }
            }
            // Jobs and residents change the choosers, and not the data.
            _ => {}
        }
        Ok(())
    }

    pub fn scope<'b>(&'b self, base: Scope<'b>) -> Scope<'b> {
        Scope { attributes: &self.attributes, matrices: self, distances: self.matrices.get(DISTANCE), ..base }
    }
}
