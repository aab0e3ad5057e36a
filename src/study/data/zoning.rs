//! From a map layer to zones with one id and one row of attributes each.

use std::sync::Arc;

use geo::{BoundingRect, Coord, CoordsIter, LineString, MultiPolygon};
use indexmap::IndexMap;

use super::points::coordinates;
use crate::digest::Digest;
use crate::error::{Cause, Result, bail, error};
use crate::io::column::Column;
use crate::io::files::Source;
use crate::io::formats::{read_layer, read_table};
use crate::io::layer::{Layer, Shape, Wanted};
use crate::io::table::Table;
use crate::messages::DataWarning;
use crate::progress::Progress;
use crate::study::file::spec::ZonesSpec;
use crate::words::{Examples, examples, unused_name};
use crate::zoning::{Projection, Zones, thiessen, tidy_id};

pub struct Zoning {
    pub zones: Arc<Zones>,
    /// The layer's own attributes.
    pub table: Table,
    /// Of the outlines as the file has them, and of their projection.
    pub digest: Digest,
    pub warnings: Vec<DataWarning>,
}

impl Zoning {
    pub fn read(spec: &ZonesSpec, source: &Source, progress: &Progress) -> Result<Self> {
        progress.stage(format!("Reading {}", source.name()));
        match (&spec.x, &spec.y) {
            (Some(x), Some(y)) => {
                return Self::of_points(read_table(source, &spec.read, progress)?, [x, y], spec, progress);
            }
            (None, None) => {}
            _ => bail!("{}: name both `x` and `y` for a table of points, or neither for a map layer.", source.name()),
        }
        let layer =
            read_layer(source, spec.layer.as_deref().map_or(Wanted::Polygons, Wanted::Named), &spec.read, progress)?;
        let ids = layer.table.column(&spec.id)?.clone();
        Self::of_layer(layer, &ids, spec, &[], progress).map_err(|problem| problem.within(source.name()))
    }

    fn of_points(mut table: Table, [x, y]: [&str; 2], spec: &ZonesSpec, progress: &Progress) -> Result<Self> {
        let (ids, file, points) = (table.column(&spec.id)?.clone(), table.file.clone(), coordinates(&table, x, y)?);
        let mut first_at = std::collections::HashMap::new();
        for (row, point) in points.iter().enumerate() {
            if !(point.x.abs() < 1e12 && point.y.abs() < 1e12) {
                bail!(
                    "{file}, row {}: zone {} has no usable coordinates in \"{x}\" and \"{y}\".",
                    table.lines[row],
                    ids.cell(row)
                );
            }
            if let Some(first) = first_at.insert([point.x, point.y].map(|value| (value + 0.0).to_bits()), row) {
                let [first, second] = [first, row].map(|row| format!("{} (row {})", ids.cell(row), table.lines[row]));
                bail!("{file}: the zones {first} and {second} are at the same point. Move one, or merge them.");
            }
        }
        if points.len() < 2 || spec.dissolve {
            bail!("{file}: zones from points need at least two rows, and cannot be dissolved.");
        }
        let fits_degrees = points.iter().all(|point| point.x.abs() <= 180.0 && point.y.abs() <= 90.0);
        let crs = spec.crs.clone().or(fits_degrees.then(|| "EPSG:4326".to_owned()));
        table
            .guesses
            .extend((spec.crs.is_none() && fits_degrees).then(|| "coordinates are longitude and latitude".to_owned()));
        let extent = LineString(points.clone()).bounding_rect();
        let are_degrees = crs
            .as_ref()
            .zip(extent)
            .is_some_and(|(crs, extent)| Projection::new(crs, extent).is_ok_and(|found| found.is_geographic()));
        let shapes = thiessen::cells(&points, are_degrees)
            .into_iter()
            .map(|cell| Shape { polygons: vec![cell], ..Shape::default() });
        let layer = Layer { shapes: shapes.collect(), table, crs, layers: Vec::new() };
        let mut zoning =
            Self::of_layer(layer, &ids, spec, &points, progress).map_err(|problem| problem.within(file))?;
        zoning.warnings.push(DataWarning::ConstructedBorders);
        Ok(zoning)
    }

    /// `centres` are given for zones from points.
    fn of_layer(
        mut layer: Layer,
        ids: &Column,
        spec: &ZonesSpec,
        centres: &[Coord],
        progress: &Progress,
    ) -> Result<Self> {
        let (drawn, blank): (Vec<usize>, Vec<usize>) =
            (0..layer.shapes.len()).partition(|row| !layer.shapes[*row].polygons.is_empty());
        if drawn.is_empty() {
            bail!(
                "it has no polygons. Zones must be areas, or else points in a table with a column for each coordinate."
            );
        }
        let nameless: Vec<u32> =
            drawn.iter().filter(|row| ids.cell(**row).is_empty()).map(|row| layer.table.lines[*row]).collect();
        if !nameless.is_empty() {
            bail!(
                "column \"{}\" is empty for feature {}. Fill it in, or choose another id column.",
                ids.name,
                examples(nameless)
            );
        }
        let mut members = IndexMap::<&str, Vec<usize>>::new();
        drawn.into_iter().for_each(|row| members.entry(tidy_id(ids.cell(row))).or_default().push(row));
        let repeated: Vec<&str> = members.iter().filter(|(_, rows)| rows.len() > 1).map(|(id, _)| *id).collect();
        if !repeated.is_empty() && !spec.dissolve {
            let message = error!(
                "column \"{}\" repeats the id {}. Choose another id column, or dissolve the features that share an id into one \
                 zone.",
                ids.name,
                examples(repeated)
            ).with_aside("--dissolve, or `dissolve = true` in the study file");
            return Err(message.because(Cause::RepeatedIds));
        }
        let Some(crs) = spec.crs.as_ref().or(layer.crs.as_ref()) else {
            let message = error!("it has no projection (no .prj file). Choose one, or plain metres.");
            return Err(message.without_projection());
        };

        let coordinates = layer.shapes.iter().flat_map(|shape| &shape.polygons).flat_map(CoordsIter::coords_iter);
        let digest = Digest::EMPTY.with(crs).with_numbers(coordinates.flat_map(|point| [point.x, point.y]));
        let mut piece = |row: &usize| MultiPolygon(std::mem::take(&mut layer.shapes[*row].polygons));
        let pieces = members.values().map(|rows| rows.iter().map(&mut piece).collect()).collect();
        let zones =
            Zones::new(members.keys().map(|id| (*id).to_owned()).collect(), pieces, crs, progress)?.centred_on(centres);
        let mut warnings = Vec::from_iter(zones.projection.warning.clone());
        let name = |row: &usize| {
            if ids.cell(*row).is_empty() {
                format!("feature {}", layer.table.lines[*row])
            } else {
                tidy_id(ids.cell(*row)).to_owned()
            }
        };
        warnings.extend(Examples::of(blank.iter().map(name)).map(DataWarning::NoPolygon));
        let repaired: Vec<&str> =
            zones.ids.iter().zip(&zones.zones).filter(|(_, zone)| !zone.repairs.is_empty()).map(|(id, _)| id).collect();
        warnings.extend(Examples::of(repaired).map(DataWarning::RepairedRings));
        let groups: Vec<&[usize]> = members.values().map(Vec::as_slice).collect();
        let table = dissolved(&layer.table, &groups, &mut warnings);
        Ok(Self { zones: Arc::new(zones), table, digest, warnings })
    }
}

/// One row for each group of features. Whether to add up or average a number is not guessed: both are offered.
fn dissolved(table: &Table, groups: &[&[usize]], warnings: &mut Vec<DataWarning>) -> Table {
    let mut merged = table.picked(&groups.iter().map(|rows| rows[0]).collect::<Vec<_>>());
    if groups.iter().all(|rows| rows.len() == 1) {
        return merged;
    }
    let (mut columns, mut split) = (Vec::new(), Vec::new());
    for column in &table.columns {
        let agreed =
            |rows: &&[usize]| rows.iter().all(|row| column.cell(*row) == column.cell(rows[0])).then_some(rows[0]);
        match column.numbers() {
            Ok(values) if groups.iter().any(|rows| agreed(rows).is_none()) => {
                let sums =
                    groups.iter().map(|rows| (rows.iter().map(|row| values[*row]).sum::<f64>(), rows.len() as f64));
                let name = |suffix: &str| {
                    unused_name(&format!("{}_{suffix}", column.name), |name| table.names().any(|taken| taken == name))
                };
                columns.push(Column::from_numbers(&name("sum"), &column.file, sums.clone().map(|(sum, _)| sum)));
                columns.push(Column::from_numbers(&name("mean"), &column.file, sums.map(|(sum, size)| sum / size)));
                split.push(&column.name);
            }
            _ => columns.push(column.picked(groups.iter().map(agreed))),
        }
    }
    warnings.extend(Examples::of(split).map(DataWarning::DissolvedColumns));
    merged.columns = columns.into_iter().map(Arc::new).collect();
    merged
}
