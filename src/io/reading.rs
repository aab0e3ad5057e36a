//! What the user settles about a file, where detection is not enough.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::markers::Brackets;
use super::no_data::Code;
use super::numbers::DecimalMark;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Reading {
    pub encoding: Option<String>,
    pub separator: Option<char>,
    pub decimal: Option<DecimalMark>,
    /// Counted from 1.
    pub header_row: Option<usize>,
    pub sheet: Option<String>,
    /// How many rows make up the header, with any row of labels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub header_rows: Option<usize>,
    /// The file to read in a zip.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub missing: Vec<Code>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub brackets: Option<Brackets>,
    /// Whether a blank origin or destination is that of the row above.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fill_down: Option<bool>,
    /// Keeps the rows that have these cells, such as those of one year.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub only: IndexMap<String, Code>,
}
