//! Everything that a study file can say. docs/study-file.md describes it for users.

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize};

use super::bend::Bend;
use super::joins::{CrosswalkSpec, JoinSpec, Numbering};
use super::overlay::OverlaySpec;
use super::scenario::ScenarioSpec;
use super::view::View;
use crate::analysis::fit::estimates::Sign;
use crate::error::{Result, error};
use crate::io::reading::Reading;
use crate::model::flow::End;
use crate::model::{Distribution, Method};
use crate::words::suggestion;

pub const FORMAT: i64 = 1;
pub const DEFAULT_SNAP_M: f64 = 1.0;
pub const DEFAULT_DRAWS: usize = 1000;
pub const DEFAULT_ORDER: usize = 2;

pub type Named<T> = IndexMap<String, T>;

/// Defaults are left out of the file, so that a key added later does not change what older studies look like.
pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct StudyFile {
    pub format: i64,
    pub title: Option<String>,
    /// Printed on maps and reports.
    pub credits: Option<String>,
    /// What the choosers are called, in the plural.
    pub noun: Option<String>,
    pub zones: ZonesSpec,
    pub choices: Option<ChoicesSpec>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub matrices: Named<MatrixSpec>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub nests: Named<Named<Vec<Id>>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub designs: Named<DesignNotes>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub utilities: Named<Named<String>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub signs: Named<Named<Sign>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub models: Named<ModelSpec>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub scenarios: Named<ScenarioSpec>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub overlays: Named<OverlaySpec>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub view: View,
}

/// A zone's id. It is text, but may be written as a number.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(extend("type" = ["string", "number"])))]
pub struct Id(pub String);

impl<'de> Deserialize<'de> for Id {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "a zone id, in quotes")]
        enum Written {
            Text(String),
            Whole(i64),
            Float(f64),
        }
        Ok(Self(match Written::deserialize(deserializer)? {
            Written::Text(text) => text,
            Written::Whole(number) => number.to_string(),
            Written::Float(number) => number.to_string(),
        }))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct ZonesSpec {
    pub file: String,
    pub id: String,
    /// The column of names to label zones with.
    pub name: Option<String>,
    pub crs: Option<String>,
    pub layer: Option<String>,
    /// The columns of coordinates, where the zones are points in a table.
    pub x: Option<String>,
    pub y: Option<String>,
    pub snap_m: Option<f64>,
    /// Features with the same id become one zone.
    #[serde(default, skip_serializing_if = "is_default")]
    pub dissolve: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub read: Reading,
    #[serde(default, skip_serializing_if = "is_default")]
    pub tables: Vec<TableSpec>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub links: Vec<Link>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub points: Named<PointsSpec>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub crosswalks: Vec<CrosswalkSpec>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct TableSpec {
    pub file: String,
    pub id: String,
    /// A column that the choices have too. Each chooser sees the rows that match.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub by: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub join: JoinSpec,
    #[serde(default, skip_serializing_if = "is_default")]
    pub read: Reading,
}

/// Sets the border between two zones by hand. A length of 0 removes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Link {
    pub a: Id,
    pub b: Id,
    pub border_m: f64,
}

/// Points that become a zone attribute: a map layer, or a table with `x` and `y`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct PointsSpec {
    pub file: String,
    pub layer: Option<String>,
    pub x: Option<String>,
    pub y: Option<String>,
    pub crs: Option<String>,
    /// Counts the points this near the centroid, not those inside the zone.
    pub radius_m: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub read: Reading,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct ChoicesSpec {
    pub file: String,
    pub chosen: String,
    pub count: Option<String>,
    pub weight: Option<String>,
    pub fold: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub drop_unusable: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub read: Reading,
    /// Columns of zone ids that are made from coordinates.
    #[serde(default, skip_serializing_if = "is_default")]
    pub places: Named<Coordinates>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub join: JoinSpec,
    /// A second place. The counts are summed for each pair of zones while they are read, and other columns are left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sum_by: Option<String>,
    /// Rows that agree on this column share their tastes and their errors.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub person: Option<String>,
    /// Rows that agree on this column share their errors.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cluster: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub long: Option<LongSpec>,
}

/// Choices with a row for each chooser and zone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct LongSpec {
    pub chooser: String,
    /// The column that marks the chosen row.
    pub choice: String,
}

impl ChoicesSpec {
    /// The columns that say something of a row other than what its chooser is like.
    pub fn named_columns(&self) -> impl Iterator<Item = &String> + Clone {
        [&self.count, &self.weight, &self.fold, &self.person, &self.cluster].into_iter().flatten().chain([&self.chosen])
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Coordinates {
    pub x: String,
    pub y: String,
    /// Longitude and latitude if absent.
    pub crs: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct MatrixSpec {
    pub file: String,
    pub from: Option<String>,
    pub to: Option<String>,
    pub value: Option<String>,
    pub missing: Option<f64>,
    /// A column of a long table that the choices have too. Each chooser sees the rows that match.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub by: Option<String>,
    /// Adds up the rows of a long table that are for the same pair.
    #[serde(default, skip_serializing_if = "is_default")]
    pub sum_repeats: bool,
    /// Within an OMX file.
    pub matrix: Option<String>,
    pub lookup: Option<String>,
    /// Which zone each row is, in an OMX file with no lookup or in weights that name no id column.
    pub numbering: Option<Numbering>,
    /// Whether the rows of a square table or OMX matrix are `to`, and not `from`.
    pub transpose: Option<bool>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub join: JoinSpec,
    #[serde(default, skip_serializing_if = "is_default")]
    pub read: Reading,
}

/// What goes with a design of nests but does not change a fit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct DesignNotes {
    #[serde(default, skip_serializing_if = "is_default")]
    pub colours: Named<String>,
    /// Zones that a search leaves as they are.
    #[serde(default, skip_serializing_if = "is_default")]
    pub locked: Vec<Id>,
    /// It came from a search, so its tests are optimistic.
    #[serde(default, skip_serializing_if = "is_default")]
    pub searched: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    #[default]
    Mnl,
    Nl,
    Scl,
    Scnl,
    Cnl,
    FlowMnl,
    FlowCnl,
    FlowMixed,
    /// Known only so that it can be refused with the reason.
    FlowNl,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct ModelSpec {
    pub kind: Kind,
    pub utility: String,
    pub nests: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub shared_mu: bool,
    /// A second design, whose nests hold those of `nests`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within: Option<String>,
    /// Pairs that are not inside one nest have a μ too.
    #[serde(default, skip_serializing_if = "is_default")]
    pub between: bool,
    pub metric: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub allocation: Named<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub random: Named<Distribution>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub correlated: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub classes: Option<usize>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub by_class: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub membership: Named<String>,
    /// The parts of a zone's size.
    #[serde(default, skip_serializing_if = "is_default")]
    pub size: Named<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub bends: Named<Bend>,
    pub draws: Option<usize>,
    pub seed: Option<u32>,
    pub consideration: Option<Method>,
    pub order: Option<usize>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub cutoffs: Named<Cutoff>,
    /// The terms of IAP's logit of being considered.
    #[serde(default, skip_serializing_if = "is_default")]
    pub perception: Named<String>,
    pub available: Option<String>,
    /// A flow model leaves out the workers on pairs that are not available.
    #[serde(default, skip_serializing_if = "is_default")]
    pub drop_unusable: bool,
    /// Only choosers for whom this is not 0 are fitted.
    pub filter: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub fixed: Named<f64>,
    /// A constant for each zone, with the zone terms estimated from those.
    #[serde(default, skip_serializing_if = "is_default")]
    pub constants: bool,
    /// For each instrumented term, expressions over the zones.
    #[serde(default, skip_serializing_if = "is_default")]
    pub instruments: Named<Vec<String>>,
    /// The errors allow for the likeness of zones within this distance.
    pub conley_km: Option<f64>,
    pub flows: Option<String>,
    /// A smaller flow is known only to be smaller.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suppressed_below: Option<u32>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub exclude: Vec<Id>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub exclude_homes: Vec<Id>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub exclude_workplaces: Vec<Id>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Cutoff {
    pub value: String,
    pub upper: Option<Threshold>,
    pub lower: Option<Threshold>,
    pub tolerance: f64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub piecewise: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "a number, or an expression in quotes")]
pub enum Threshold {
    Number(f64),
    /// Such as a chooser's column.
    Expression(String),
}

impl Cutoff {
    /// Whichever of `upper` and `lower` it has.
    pub fn threshold_mut(&mut self) -> &mut Option<Threshold> {
        if self.lower.is_some() { &mut self.lower } else { &mut self.upper }
    }
}

impl Kind {
    pub fn is_flow(self) -> bool {
        matches!(self, Self::FlowMnl | Self::FlowCnl | Self::FlowMixed | Self::FlowNl)
    }

    /// Whether it is fitted to the table of choosers, whom a filter can pick and a column can group.
    pub fn has_choosers(self) -> bool {
        !self.is_flow()
    }

    pub fn has_nests(self) -> bool {
        matches!(self, Self::Nl | Self::Scnl | Self::Cnl)
    }

    pub fn has_metric(self) -> bool {
        matches!(self, Self::Scl | Self::Scnl)
    }
}

pub fn look_up<'a, T>(items: &'a Named<T>, what: &str, name: &str) -> Result<&'a T> {
    items.get(name).ok_or_else(|| {
        error!("the study has no {what} \"{name}\". {}", suggestion(name, items.keys().map(String::as_str)))
    })
}

impl StudyFile {
    pub fn of_zones(zones: ZonesSpec) -> Self {
        Self { format: FORMAT, zones, ..Self::default() }
    }

    /// Such as "households" or "commuters".
    pub fn noun(&self) -> &str {
        self.noun.as_deref().filter(|noun| !noun.trim().is_empty()).unwrap_or("households")
    }

    /// Those who choose in a model of this kind.
    pub fn choosers(&self, kind: Kind) -> &str {
        if kind.is_flow() { "workers" } else { self.noun() }
    }

    /// The totals by zone that such a model predicts, each with its name.
    pub fn totals(&self, kind: Kind) -> Vec<(End, &str)> {
        if kind.is_flow() {
            vec![(End::Home, "resident workers"), (End::Work, "jobs")]
        } else {
            vec![(End::Home, self.noun())]
        }
    }

    pub fn total_name(&self, kind: Kind, end: End) -> &str {
        let totals = self.totals(kind);
        totals.iter().find(|(other, _)| *other == end).unwrap_or(&totals[0]).1
    }

    pub fn model(&self, name: &str) -> Result<&ModelSpec> {
        look_up(&self.models, "model", name)
    }

    pub fn scenario(&self, name: &str) -> Result<&ScenarioSpec> {
        look_up(&self.scenarios, "scenario", name)
    }

    /// The names of a model's terms, but for those that are bent into pieces.
    pub fn terms_of<'a>(&'a self, model: &'a ModelSpec) -> impl Iterator<Item = &'a String> {
        self.utilities
            .get(&model.utility)
            .into_iter()
            .flat_map(Named::keys)
            .filter(|term| !model.bends.contains_key(*term))
    }

    /// Whether some zone is written in two of a design's nests.
    pub fn has_overlaps(&self, design: &str) -> bool {
        let mut nest_of = std::collections::HashMap::new();
        let mut members =
            self.nests.get(design).into_iter().flatten().flat_map(|(nest, ids)| ids.iter().map(move |id| (nest, id)));
        members.any(|(nest, id)| *nest_of.entry(&id.0).or_insert(nest) != nest)
    }

    pub fn has_searched_nests(&self, model: &ModelSpec) -> bool {
        model.nests.as_ref().and_then(|design| self.designs.get(design)).is_some_and(|notes| notes.searched)
    }

    pub fn signs_of(&self, model: &ModelSpec) -> Named<Sign> {
        self.signs.get(&model.utility).cloned().unwrap_or_default()
    }

    /// Every path that the file holds.
    pub fn paths_mut(&mut self) -> impl Iterator<Item = &mut String> {
        let ZonesSpec { file, tables, points, crosswalks, .. } = &mut self.zones;
        let of_zones = std::iter::once(file)
            .chain(tables.iter_mut().map(|table| &mut table.file))
            .chain(crosswalks.iter_mut().map(|crosswalk| &mut crosswalk.file))
            .chain(points.values_mut().map(|points| &mut points.file));
        of_zones
            .chain(self.choices.iter_mut().map(|choices| &mut choices.file))
            .chain(self.matrices.values_mut().map(|matrix| &mut matrix.file))
            .chain(self.overlays.values_mut().map(|overlay| &mut overlay.file))
    }
}
