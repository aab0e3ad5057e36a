//! What a study file can say about a scenario.

use serde::{Deserialize, Serialize};

use super::spec::{Id, is_default};
use crate::model::flow::End;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ScenarioSpec {
    pub model: String,
    /// "choices", or a zone attribute: the totals that the base reproduces.
    pub calibrate: Option<String>,
    /// The choosers' column to give welfare by.
    pub groups: Option<String>,
    /// The term in whose units welfare is given.
    pub unit: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub changes: Vec<Change>,
}

/// One of `attribute`, `matrix`, `attractiveness` and `close`, and but for the last, one of `set`, `add` and `percent`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Change {
    pub zones: Vec<Id>,
    pub attribute: Option<String>,
    pub matrix: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub trips: Trips,
    pub attractiveness: Option<End>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub close: bool,
    pub set: Option<f64>,
    pub add: Option<f64>,
    pub percent: Option<f64>,
}

/// The pairs of a matrix that a change to some zones touches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Trips {
    #[default]
    Both,
    From,
    To,
    Within,
}
