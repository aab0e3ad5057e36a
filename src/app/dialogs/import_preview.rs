//! A first look at a file, and guesses at what it is for.

use super::import::{Draft, Purpose};
use crate::error::Result;
use crate::io::archive::Unpacked;
use crate::io::files::Source;
use crate::io::format::Format;
use crate::io::formats::{Holding, read_layer, unpack, visit_table};
use crate::io::layer::{Layer, Wanted};
use crate::io::reading::Reading;
use crate::io::table::Table;
use crate::io::{geometry_column, omx};
use crate::progress::Progress;
use crate::study::{
    ChoicesSpec, Coordinates, CrosswalkSpec, MatrixSpec, Named, PointsSpec, Study, TableSpec, ZonesSpec, guess,
};
use crate::words::unused_name;

/// With more zones, counts become a matrix too only if the user asks, as it would take much of the memory.
const MOST_ZONES_FOR_FLOWS: usize = 4000;

pub struct Preview {
    pub format: Format,
    pub table: Table,
    /// The table is only the start of a long file.
    pub is_partial: bool,
    /// A file's layers, or an OMX file's matrices.
    pub parts: Vec<String>,
    pub lookups: Vec<String>,
    /// The columns with few different values, by which rows could be kept.
    pub categories: Named<Vec<String>>,
    /// What the file could be used as, the likeliest first, each with its guesses.
    pub drafts: Vec<Draft>,
}

impl Preview {
    /// With no `study`, it must be a zoning.
    pub(super) fn of(
        source: &Source,
        reading: &Reading,
        layer: Option<&str>,
        study: Option<&Study>,
        progress: &Progress,
    ) -> Result<Self> {
        let (table, parts, lookups, categories, drafts) = Default::default();
        let file = unpack(
            source,
            &Reading { member: reading.member.clone().filter(|_| study.is_some()), ..Reading::default() },
            progress,
        )?;
        let (mut preview, name) = (
            Self { format: file.format, table, is_partial: false, parts, lookups, categories, drafts },
            free_name(source, study),
        );
        let has_shapes =
            file.format.is_layer() || file.members.iter().any(|member| member.to_lowercase().ends_with(".shp"));
        match (study, file.format) {
            (Some(_), Format::Omx) => {
                (preview.parts, preview.lookups) = omx::contents(&file.source)?;
                let (matrix, lookup) = (preview.parts.first().cloned(), preview.lookups.first().cloned());
                preview.drafts.push(Draft::Matrix(name, MatrixSpec { matrix, lookup, ..MatrixSpec::default() }));
            }
            (Some(_), Format::Weights) => preview.drafts.push(Draft::Matrix(name, MatrixSpec::default())),
            (Some(study), _) if !has_shapes => {
                visit_table(&file, reading, Holding::Piece, progress, &mut |table, has_more| {
                    (preview.table, preview.is_partial) = (table, has_more);
                    Ok(false)
                })?;
                if guess::is_square(&preview.table, &study.data.keys) {
                    preview.drafts.push(Draft::Matrix(name, square_matrix(&preview.table)));
                } else {
                    let columns = preview.table.columns.iter();
                    preview.categories =
                        columns.filter_map(|column| Some((column.name.clone(), guess::row_filters(column)?))).collect();
                    preview.drafts = preview.table_drafts(study, name);
                }
            }
            (None, _) if !has_shapes && let Some(table) = table_of_points(&file, reading, progress) => {
                preview.drafts.push(zoning_of_points(&table));
                preview.table = table;
            }
            _ => {
                let Layer { shapes, table, layers, .. } =
                    read_layer(source, layer.map_or(Wanted::Any, Wanted::Named), reading, progress)?;
                let is_of_points = study.is_some() && shapes.iter().all(|shape| shape.polygons.is_empty());
                preview.drafts.push(if is_of_points {
                    Draft::Points(name, PointsSpec::default())
                } else {
                    zoning(&table)
                });
                (preview.table, preview.parts) = (table, layers);
                preview.format = if has_shapes { Format::Shapefile } else { file.format };
            }
        }
        Ok(preview)
    }

    fn table_drafts(&self, study: &Study, name: String) -> Vec<Draft> {
        let (table, keys, has_choices) = (&self.table, &study.data.keys, study.file.choices.is_some());
        let places = guess::place_columns(table, keys);
        let first = || table.names().next().unwrap_or_default().to_owned();
        let (home, coordinates, long) =
            (guess::home_column(&places), guess::coordinate_columns(table), guess::long_matrix_columns(table, &places));
        let by_coordinates = coordinates.clone().filter(|_| home.is_none()).map(|(x, y)| {
            (unused_name("home", |name| table.names().any(|other| other == name)), Coordinates { x, y, crs: None })
        });
        // A household's own jobs or trips are not a count of households.
        let is_of_flows = |count: &String| table.columns.len() <= 5 || count.eq_ignore_ascii_case(guess::LODES_JOBS);
        let count = guess::count_column(table).filter(|count| long.is_some() && is_of_flows(count));
        let workplace = long.as_ref().filter(|_| count.is_some()).map(|[_, to, _]| to.clone());
        let is_finer =
            |home: &String| table.column(home).is_ok_and(|ids| guess::distinct_values(ids) > 3 * study.zone_count());
        let long_form = home.as_ref().and_then(|zone| guess::long_choices(table, zone));
        let (count, workplace, is_long_form) =
            (count.filter(|_| long_form.is_none()), workplace.filter(|_| long_form.is_none()), long_form.is_some());
        let by = |ids: &[&str]| guess::version_column(table, ids, &study.data.choosers().ok()?.table);
        let (table_by, matrix_by) =
            (home.as_ref().and_then(|id| by(&[id])), long.as_ref().and_then(|[from, to, _]| by(&[from, to])));
        let choices = ChoicesSpec {
            long: long_form,
            person: guess::person_column(table).filter(|_| count.is_none()),
            chosen: home.clone().or(by_coordinates.as_ref().map(|(name, _)| name.clone())).unwrap_or_else(first),
            count: count.clone(),
            weight: guess::weight_column(table),
            fold: guess::fold_column(table),
            places: by_coordinates.into_iter().collect(),
            sum_by: workplace.clone().filter(|_| self.is_partial || home.as_ref().is_some_and(is_finer)),
            ..ChoicesSpec::default()
        };
        let has_a_row_a_zone =
            |name: &&&str| table.column(name).is_ok_and(|ids| 10 * guess::distinct_values(ids) >= 9 * table.rows());
        let key = places.iter().find(has_a_row_a_zone).map(|name| (*name).to_owned());
        let is_long_matrix = long.is_some()
            && table.columns.len() <= 4
            && (has_choices || (count.is_none() && table.columns.len() == 3));
        let likeliest = match () {
            () if is_long_form && !has_choices => Purpose::Choices,
            () if is_long_matrix || (matrix_by.is_some() && table.columns.len() <= 5) => Purpose::Matrix,
            () if table_by.is_some() && long.is_none() => Purpose::ZoneTable,
            () if ["xwalk", "crosswalk", "lookup"].iter().any(|word| name.contains(word)) => Purpose::Crosswalk,
            () if key.is_some() && long.is_none() => Purpose::ZoneTable,
            () if coordinates.is_some() && has_choices => Purpose::Points,
            () => Purpose::Choices,
        };
        let [from, to, value] = long.map_or([None, None, None], |names| names.map(Some));

        let zone = places.last().map_or_else(first, |name| (*name).to_owned());
        let other_id = table.names().find(|name| *name != zone).map_or_else(first, str::to_owned);
        let (x, y) = coordinates.unwrap_or_else(|| (first(), first()));
        let mut drafts = vec![
            Draft::Choices(choices, workplace.filter(|_| study.zone_count() <= MOST_ZONES_FOR_FLOWS)),
            Draft::ZoneTable(TableSpec {
                id: key.or(home).unwrap_or_else(first),
                by: table_by,
                ..TableSpec::default()
            }),
            Draft::Matrix(name.clone(), MatrixSpec { from, to, value, by: matrix_by, ..MatrixSpec::default() }),
            Draft::Points(name, PointsSpec { x: Some(x), y: Some(y), ..PointsSpec::default() }),
            Draft::Crosswalk(CrosswalkSpec { from: other_id, to: zone, ..CrosswalkSpec::default() }),
        ];
        drafts.extend(geometry_column::find(table).map(|_| zoning(table)));
        drafts.sort_by_key(|draft| draft.purpose() != likeliest);
        drafts
    }
}

/// One of counts between homes and workplaces has none for the pairs that it leaves out.
fn square_matrix(table: &Table) -> MatrixSpec {
    let transpose = guess::rows_are_workplaces(table);
    let has_counts = || {
        table
            .columns
            .iter()
            .filter_map(|column| column.numbers().ok())
            .all(|values| values.iter().all(|value| value.is_nan() || value.fract() == 0.0))
    };
    let is_of_flows = transpose.is_some() && !guess::is_named_like_skim(&table.file) && has_counts();
    MatrixSpec {
        transpose: transpose.filter(|is_turned| *is_turned),
        missing: is_of_flows.then_some(0.0),
        ..MatrixSpec::default()
    }
}

/// The file as a table, if it has coordinates and no column of shapes.
fn table_of_points(file: &Unpacked, reading: &Reading, progress: &Progress) -> Option<Table> {
    let mut found = None;
    let keep = &mut |table, _| {
        found = Some(table);
        Ok(false)
    };
    visit_table(file, reading, Holding::Piece, progress, keep).ok()?;
    found.filter(|table| geometry_column::find(table).is_none() && guess::coordinate_columns(table).is_some())
}

fn zoning_of_points(table: &Table) -> Draft {
    let (x, y) = guess::coordinate_columns(table).unzip();
    let others = table.columns.iter().filter(|column| ![&x, &y].contains(&&Some(column.name.clone())));
    let id = guess::id_column(&Table { columns: others.cloned().collect(), ..table.clone() }).unwrap_or_default();
    Draft::Zoning(ZonesSpec { id, name: guess::name_column(table), x, y, ..ZonesSpec::default() })
}

fn zoning(table: &Table) -> Draft {
    Draft::Zoning(ZonesSpec {
        id: guess::id_column(table).unwrap_or_default(),
        name: guess::name_column(table),
        ..ZonesSpec::default()
    })
}

/// For a matrix or a count of points, from the file's.
fn free_name(source: &Source, study: Option<&Study>) -> String {
    let file = source.name().to_lowercase();
    let stem = file.split('.').next().unwrap_or_default().replace(|letter: char| !letter.is_alphanumeric(), "_");
    let is_in = |study: &Study, name: &str| {
        study.file.matrices.contains_key(name) || study.data.attributes.names().any(|other| other == name)
    };
    unused_name(&stem, |name| ["distance", "border"].contains(&name) || study.is_some_and(|study| is_in(study, name)))
}
