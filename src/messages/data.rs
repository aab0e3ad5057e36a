//! Warnings about the files that are read and written.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::io::markers::Marking;
use crate::words::{Examples, brief, count};

/// Results files store some of these, so a variant or a field is only ever added.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DataWarning {
    UnknownDatum {
        projection: String,
    },
    NoPolygon(Examples),
    ConstructedBorders,
    RepairedRings(Examples),
    DissolvedColumns(Examples),
    Islands(Examples),
    NarrowGaps {
        snap_m: f64,
        wider_m: f64,
    },
    ZonesWithoutRow {
        file: String,
        zones: Examples,
    },
    RowsWithoutZone {
        file: String,
        rows: Examples,
        #[serde(default)]
        share: Option<f64>,
    },
    RenamedColumns {
        name: String,
        renamed: [String; 2],
    },
    IdsWithoutZone {
        file: String,
        ids: Examples,
        #[serde(default)]
        share: Option<f64>,
    },
    PairsWithoutValue(usize),
    RowsOutside {
        file: String,
        place: String,
        rows: Examples,
    },
    PointsOutside {
        file: String,
        points: Examples,
    },
    DroppedRows {
        rows: UnusableRows,
        choosers: f64,
        #[serde(default)]
        share: Option<f64>,
    },
    UndrawableLetters(Examples),
    NoDataCode {
        file: String,
        code: String,
        cells: usize,
        columns: Option<Examples>,
    },
    MarkedCells {
        file: String,
        marking: Marking,
        example: String,
        cells: usize,
        columns: Option<Examples>,
    },
    MergedRows {
        file: String,
        summed: Option<Examples>,
        split: Option<Examples>,
    },
    ZonesNotMentioned {
        file: String,
        zones: Examples,
    },
    NoPath {
        file: String,
        pairs: usize,
    },
    RowsMayBeWorkplaces {
        file: String,
    },
    DroppedFlows {
        pairs: usize,
        workers: f64,
        share: f64,
    },
    MissingTiles {
        missing: usize,
        of: usize,
    },
}

impl DataWarning {
    /// The key that mends it, for those who work without the window.
    pub fn aside(&self) -> Option<String> {
        match self {
            Self::NoDataCode { code, .. } => Some(format!("read = {{ missing = [{code}] }}")),
            Self::MarkedCells { marking: Marking::Bracketed, .. } => {
                Some("read = { brackets = \"negative\" } or \"missing\" to read it otherwise".to_owned())
            }
            Self::RowsMayBeWorkplaces { .. } => Some("`transpose = true`".to_owned()),
            _ => None,
        }
    }
}

fn share_of(share: Option<f64>, whole: &str) -> String {
    share.map_or_else(String::new, |share| format!(" ({}% of {whole})", brief(100.0 * share, 2)))
}

fn of_columns(columns: &Option<Examples>) -> String {
    columns.as_ref().map_or_else(String::new, |columns| format!(" of {columns}"))
}

impl fmt::Display for DataWarning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownDatum { projection } => write!(
                out,
                "The datum of {projection} cannot be tied to WGS 84, so it is taken as the same. Borders and distances are \
                 barely affected; a basemap may be off by some hundred metres."
            ),
            Self::ConstructedBorders => out.write_str("The zones are points, drawn as the ground nearest to each (Thiessen cells). Their borders and areas are constructed, so models that use borders rest on a guess. Distances are between the points."),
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
            Self::RowsWithoutZone { file, rows, share } => {
                write!(
                    out,
                    "{file}: {} left out{}, as no zone has the id: {rows}.",
                    rows.count("row"),
                    share_of(*share, "its rows")
                )
            }
            Self::RenamedColumns { name, renamed: [first, second] } => {
                write!(out, "Two files have a column \"{name}\", so they are called {first} and {second}.")
            }
            Self::IdsWithoutZone { file, ids, share } => {
                write!(
                    out,
                    "{file}: values{} were left out for {} that no zone has: {ids}.",
                    share_of(*share, "its total"),
                    ids.count("id")
                )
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
            Self::DroppedRows { rows: UnusableRows { file, rows }, choosers, share } => write!(
                out,
                "{} of {file} ({} choosers) dropped as unusable{}: {rows}.",
                rows.count("row"),
                brief(*choosers, 6),
                share_of(*share, "all choosers")
            ),
            Self::NoDataCode { file, code, cells, columns } => write!(
                out,
                "{file}: {code} stands in {}{}, and looks like a code for no data or no path. It is used as a number until you declare it missing.",
                count(*cells, "cell"),
                of_columns(columns)
            ),
            Self::MarkedCells { file, marking, example, cells, columns } => {
                let reading = match marking {
                    Marking::NoValue => "a marker is read as a missing value",
                    Marking::OpenEnded => "an open-ended value is read as its limit",
                    Marking::Flagged => "the flag beside a number is passed over",
                    Marking::Bracketed => "a number in brackets is read as it stands, and not as negative",
                    Marking::Percent => "a percentage is read as its number",
                };
                write!(
                    out,
                    "{file}: {reading}, in {}{} such as \"{example}\".",
                    count(*cells, "cell"),
                    of_columns(columns)
                )
            }
            Self::MergedRows { file, summed, split } => {
                write!(out, "{file} has several rows a zone.")?;
                summed.iter().try_for_each(|names| write!(out, " These were added up: {names}."))?;
                split.iter().try_for_each(|names| {
                    write!(out, " These may not be counts, and are offered as NAME_mean and NAME_sum: {names}.")
                })
            }
            Self::ZonesNotMentioned { file, zones } => write!(
                out,
                "{file} never mentions {}, which a model of its flows leaves out: {zones}.",
                zones.count("zone")
            ),
            Self::NoPath { file, pairs } => write!(
                out,
                "{file} has no value or no path for {}. Models that read it treat those as unavailable.",
                count(*pairs, "pair")
            ),
            Self::RowsMayBeWorkplaces { file } => write!(
                out,
                "{file}: its headings say that the rows are workplaces, but they are read as homes. If so, transpose it."
            ),
            Self::DroppedFlows { pairs, workers, share } => write!(
                out,
                "{} workers{} are left out, on {} that are not available.",
                brief(*workers, 9),
                share_of(Some(*share), "all"),
                count(*pairs, "pair")
            ),
            Self::MissingTiles { missing, of } => {
                write!(out, "The basemap has gaps, as {missing} of its {of} tiles could not be fetched.")
            }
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
