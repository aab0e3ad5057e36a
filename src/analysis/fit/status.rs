//! What became of a parameter in a fit.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Estimated,
    AtBound,
    Fixed,
    /// Seen beforehand to add nothing, and left out.
    Redundant,
    /// Estimated, but the data leave it open.
    NotIdentified,
    /// The fit is best at infinity, where the model still has a meaning. Its value only stands in for that.
    Infinite,
}
