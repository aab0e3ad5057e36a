//! Warnings about the files that are read and written.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::words::{Examples, brief, count};

/// Results files store some of these, so a variant or a field is only ever added.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DataWarning {
    UnknownDatum { projection: String },
    NoPolygon(Examples),
    RepairedRings(Examples),
    DissolvedColumns(Examples),
    Islands(Examples),
    NarrowGaps { snap_m: f64, wider_m: f64 },
    ZonesWithoutRow { file: String, zones: Examples },
    RowsWithoutZone { file: String, rows: Examples },
    RenamedColumns { name: String, renamed: [String; 2] },
    IdsWithoutZone { file: String, ids: Examples },
    PairsWithoutValue(usize),
    RowsOutside { file: String, place: String, rows: Examples },
    PointsOutside { file: String, points: Examples },
    DroppedRows { rows: UnusableRows, choosers: f64 },
    UndrawableLetters(Examples),
}

impl fmt::Display for DataWarning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownDatum { projection } => write!(
                out,
                "The datum of {projection} cannot be tied to WGS 84, so it is taken as the same. Borders and distances are \
                 barely affected; a basemap may be off by some hundred metres."
            ),
            Self::NoPolygon(features) => {
                write!(out, "{} with no polygon left out: {features}.", features.count("feature"))
            }
            Self::RepairedRings(zones) => write!(
                out,
                "Rings that crossed or touched themselves were repaired in {}: {zones}.",
                zones.count("zone")
            ),
            Self::DissolvedColumns(names) => {
                write!(out, "Dissolved features differ in {names}, so each is offered as NAME_sum and NAME_mean.")
            }
            Self::Islands(zones) => write!(out, "{} with no neighbour: {zones}.", zones.count("island")),
            Self::NarrowGaps { snap_m, wider_m } => write!(
                out,
                "Narrow gaps wider than the snap tolerance of {snap_m} m hide much of the border. If they are drawing \
                 errors, use {wider_m} m."
            ),
            Self::ZonesWithoutRow { file, zones } => {
                write!(out, "{file} has no row for {}, whose values are missing: {zones}.", zones.count("zone"))
            }
            Self::RowsWithoutZone { file, rows } => {
                write!(out, "{file}: {} left out, as no zone has the id: {rows}.", rows.count("row"))
            }
            Self::RenamedColumns { name, renamed: [first, second] } => {
                write!(out, "Two files have a column \"{name}\", so they are called {first} and {second}.")
            }
            Self::IdsWithoutZone { file, ids } => {
                write!(out, "{file}: values were left out for {} that no zone has: {ids}.", ids.count("id"))
            }
            Self::PairsWithoutValue(pairs) => {
                write!(out, "{} have no value. A model that needs one of them will say so.", count(*pairs, "pair"))
            }
            Self::RowsOutside { file, place, rows } => {
                write!(out, "{file}: {place} is outside every zone in {}: {rows}.", rows.count("row"))
            }
            Self::PointsOutside { file, points } => write!(
                out,
                "{file}: {} outside every zone or without coordinates, and not counted: number {points}.",
                points.count("point")
            ),
            Self::DroppedRows { rows: UnusableRows { file, rows }, choosers } => write!(
                out,
                "{} of {file} ({} choosers) dropped as unusable: {rows}.",
                rows.count("row"),
                brief(*choosers, 6)
            ),
            Self::UndrawableLetters(letters) => write!(
                out,
                "No font on this computer has {letters}, so some names are not drawn right. Install one for their script."
            ),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct UnusableRows {
    pub file: String,
    pub rows: Examples,
}

impl UnusableRows {
    /// Each row comes as its number in the file, and what is wrong with it.
    pub fn new<'a>(file: &str, most: usize, rows: impl Iterator<Item = (u32, &'a str)>) -> Self {
        Self {
            file: file.to_owned(),
            rows: Examples::at_most(most, rows.map(|(line, why)| format!("row {line} ({why})"))),
        }
    }
}
