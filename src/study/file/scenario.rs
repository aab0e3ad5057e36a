//! What a study file can say about a scenario.

use serde::{Deserialize, Serialize};

use super::spec::{Id, is_default};
use crate::model::flow::End;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct ScenarioSpec {
    pub model: String,
    /// "choices", or a zone attribute: the totals that the base reproduces.
    pub calibrate: Option<String>,
    /// The choosers' column to give welfare by.
    pub groups: Option<String>,
    /// The term in whose units welfare is given.
    pub unit: Option<String>,
    /// Percent more choosers.
    pub growth: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub group_growth: Vec<GroupGrowth>,
    /// An expression for the households that a zone can hold, on the changed data.
    pub capacity: Option<String>,
    /// The same for a flow model's jobs.
    pub job_capacity: Option<String>,
    pub market: Option<MarketSpec>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub changes: Vec<Change>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct GroupGrowth {
    /// A condition on the choosers' columns.
    pub filter: String,
    pub percent: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct MarketSpec {
    /// Two zone attributes.
    pub price: String,
    pub supply: String,
    pub elasticity: SupplyElasticity,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "a number, or a zone attribute in quotes")]
pub enum SupplyElasticity {
    Everywhere(f64),
    Attribute(String),
}

/// A new line of transit, whose stops are a change's zones, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Line {
    pub kmh: f64,
    #[serde(default)]
    pub wait_minutes: f64,
    /// The speed of today's trips, where the matrix is `distance` and not minutes.
    pub street_kmh: Option<f64>,
}

impl ScenarioSpec {
    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
            && self.growth.is_none()
            && self.group_growth.is_empty()
            && self.capacity.is_none()
            && self.job_capacity.is_none()
    }
}

/// What changes, from `attribute` to `close`, and how, from `set` to `line`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Change {
    /// A change from a file may leave them out, and is then for all.
    #[serde(default, skip_serializing_if = "is_default")]
    pub zones: Vec<Id>,
    pub attribute: Option<String>,
    pub matrix: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub trips: Trips,
    pub attractiveness: Option<End>,
    /// The choosers' column of workplaces, or a flow model's `work`.
    pub jobs: Option<String>,
    /// Of a flow model.
    #[serde(default, skip_serializing_if = "is_default")]
    pub residents: bool,
    /// Those jobs or residents come from the other zones, so that the total stays.
    #[serde(default, skip_serializing_if = "is_default")]
    pub relocate: bool,
    /// On the market's price. A subsidy is negative.
    #[serde(default, skip_serializing_if = "is_default")]
    pub tax: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub close: bool,
    pub set: Option<f64>,
    pub add: Option<f64>,
    pub percent: Option<f64>,
    /// Another attribute or matrix, whose values take the place of this one's where it has any.
    pub set_from: Option<String>,
    pub add_from: Option<String>,
    pub line: Option<Line>,
}

/// The pairs of a matrix that a change to some zones touches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Trips {
    #[default]
    Both,
    From,
    To,
    Within,
}
