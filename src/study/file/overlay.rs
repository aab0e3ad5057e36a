//! The user's own roads, rail, water and places, which are drawn over every map.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct OverlaySpec {
    pub file: String,
    pub kind: OverlayKind,
    pub layer: Option<String>,
    /// The column of the places' names. If absent, it is guessed.
    pub label: Option<String>,
    /// If neither this nor the file names a projection, it is the zoning's.
    pub crs: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum OverlayKind {
    Water,
    #[default]
    Roads,
    Rail,
    Places,
}

impl OverlayKind {
    pub const ALL: [(Self, &str); 4] =
        [(Self::Roads, "Roads"), (Self::Rail, "Rail"), (Self::Water, "Water"), (Self::Places, "Places")];
}
