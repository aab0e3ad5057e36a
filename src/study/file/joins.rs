//! What a study file can say about how a file's ids find their zones.

use serde::{Deserialize, Serialize};

use super::spec::{Id, Named, is_default};
use crate::io::reading::Reading;

/// What is left out is guessed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct JoinSpec {
    /// The zones' column that the ids are from.
    pub on: Option<String>,
    pub ids: Option<IdForm>,
    /// From an id in the file to its zone's id.
    #[serde(default, skip_serializing_if = "is_default")]
    pub pairs: Named<Id>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum IdForm {
    Plain,
    /// The zone's id is a part of the cell, as in `1400000US44001030100`.
    Wrapped,
    /// The ids are of smaller units, and start with their zone's.
    Finer,
}

/// A table that gives the zone of each id of another kind. Any file may then use those ids.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct CrosswalkSpec {
    pub file: String,
    pub from: String,
    pub to: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub read: Reading,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Numbering {
    /// The numbers are the zones' ids, which start at 0 or at 1.
    IdsFromZero,
    Ids,
    /// The rows are in the order of the zoning's own file.
    ZoningOrder,
    IdOrder,
}
