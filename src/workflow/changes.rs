//! The data as a scenario's changes leave them.

use std::sync::Arc;

use crate::analysis::problem::Shift;
use crate::error::{Result, bail, error};
use crate::expr::{Matrices, Scope, Subject};
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::io::table::Table;
use crate::limits;
use crate::model::flow::End;
use crate::study::{Change, Data, Named, Study, Trips};
use crate::words::{at_most, brief};
use crate::zoning::Matrix;

/// The value of a change's `matrix` that means `distance(…)`.
pub const DISTANCE: &str = "distance";

pub struct Changed<'a> {
    data: &'a Data,
    attributes: Table,
    matrices: Named<Arc<Matrix>>,
    pub closed: Vec<ZoneIndex>,
    /// What is added to the constants of a flow model.
    pub attractions: Vec<Shift>,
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
            None if zones.len() > limits::MATRIX_ZONES => {
                bail!("distances can be changed on at most {} zones.", limits::MATRIX_ZONES)
            }
            None => Ok(Arc::new(Matrix::from_fn(zones.len(), |from, to| zones.distance_km(from, to)))),
        }
    }
}

impl Change {
    /// Such as "price −10% in Harbour, Old Town".
    pub fn described(&self, study: &Study) -> String {
        let names = at_most(
            3,
            self.zones.iter().map(|id| study.data.zone(id).map_or(id.0.as_str(), |zone| study.zone_name(zone))),
        );
        let signed = |value: f64| format!("{}{}", if value < 0.0 { "−" } else { "+" }, brief(value.abs(), 6));
        let amount = self
            .set
            .map(|value| format!("set to {}", brief(value, 6)))
            .or(self.add.map(signed))
            .or(self.percent.map(|value| signed(value) + "%"))
            .unwrap_or_default();
        match (&self.attribute, &self.matrix, self.attractiveness) {
            (Some(attribute), ..) => format!("{attribute} {amount} in {names}"),
            (_, Some(matrix), _) => format!("{matrix} {amount} {} {names}", self.trips.words()),
            (.., Some(End::Home)) => format!("attractiveness as a home {amount} in {names}"),
            (.., Some(End::Work)) => format!("attractiveness as a workplace {amount} in {names}"),
            _ => format!("close {names}"),
        }
    }

    fn applied(&self, value: f64) -> f64 {
        self.set.unwrap_or(value * (1.0 + self.percent.unwrap_or(0.0) / 100.0) + self.add.unwrap_or(0.0))
    }
}

impl Trips {
    pub fn words(self) -> &'static str {
        match self {
            Self::Both => "to and from",
            Self::From => "from",
            Self::To => "to",
            Self::Within => "among",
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
        };
        for (index, change) in changes.iter().enumerate() {
            changed.apply(change).map_err(|problem| problem.within(format!("change {}", index + 1)))?;
        }
        Ok(changed)
    }

    fn apply(&mut self, change: &Change) -> Result<()> {
        let zones = self.data.zones_named(&change.zones)?;
        let amounts: Vec<f64> = [change.set, change.add, change.percent].into_iter().flatten().collect();
        if zones.is_empty()
            || amounts.len() != usize::from(!change.close)
            || amounts.iter().any(|amount| !amount.is_finite())
        {
            bail!("it needs `zones`, and unless it closes them, exactly one of `set`, `add` and `percent`.");
        }
        let mut is_changed = vec![false; self.data.zones.len()];
        zones.iter().for_each(|zone| is_changed[*zone] = true);
        match (&change.attribute, &change.matrix, change.attractiveness, change.close) {
            (Some(name), None, None, false) => {
                let old = self.attributes.column(name)?.clone();
                let values = self.data.scope(Subject::Zones).attribute_numbers(&old)?;
                let values = values
                    .iter()
                    .zip(&is_changed)
                    .map(|(value, is_changed)| if *is_changed { change.applied(*value) } else { *value });
                let new = Arc::new(Column::from_numbers(&old.name, &old.file, values));
                self.attributes
                    .columns
                    .iter_mut()
                    .filter(|column| Arc::ptr_eq(column, &old))
                    .for_each(|column| *column = new.clone());
            }
            (None, Some(name), None, false) => {
                let old = self.matrix(name)?;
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
                let new = Matrix::from_fn(old.zones(), |from, to| {
                    if touches(from, to) { changed(old.get(from, to)) } else { old.get(from, to) }
                });
                self.matrices.insert(name.clone(), Arc::new(new));
            }
            (None, None, Some(end), false) => {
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
            (None, None, None, true) => self.closed.extend(
                ZoneIndex::all(is_changed.len())
                    .filter(|zone| is_changed[*zone] && !self.closed.contains(zone))
                    .collect::<Vec<_>>(),
            ),
            _ => bail!("it needs exactly one of `attribute`, `matrix`, `attractiveness` and `close`."),
        }
        Ok(())
    }

    pub fn scope<'b>(&'b self, base: Scope<'b>) -> Scope<'b> {
        Scope { attributes: &self.attributes, matrices: self, distances: self.matrices.get(DISTANCE), ..base }
    }
}
