//! Points on the zoning: households given by coordinates, and layers of schools or stops.

use geo::{BoundingRect, Coord, LineString};
use rayon::prelude::*;

use crate::error::{Cause, Result, bail, error};
use crate::index::ZoneIndex;
use crate::io::column::Column;
use crate::io::files::Source;
use crate::io::formats::{read_layer, read_table};
use crate::io::layer::Wanted;
use crate::io::table::Table;
use crate::messages::DataWarning;
use crate::study::file::spec::{Coordinates, PointsSpec};
use crate::words::Examples;
use crate::zoning::{PLAIN_METRES, Projection, Zones};

/// Longitudes and latitudes. `None` where a point has no coordinates, or lies outside its projection.
fn placed(points: &[Coord], crs: Option<&str>, zones: &Zones) -> Result<Vec<Option<Coord>>> {
    let is_known = |point: &Coord| point.x.is_finite() && point.y.is_finite();
    let extent = points
        .iter()
        .copied()
        .filter(is_known)
        .collect::<LineString>()
        .bounding_rect()
        .ok_or_else(|| error!("it has no coordinates."))?;
    let own = match crs {
        _ if !zones.projection.is_on_earth() => None,
        Some(PLAIN_METRES) => {
            bail!("its points are in plain metres, but the zoning is on the earth. Name their projection.")
        }
        _ => Some(Projection::new(crs.unwrap_or("EPSG:4326"), extent)?),
    };
    let projection = own.as_ref().unwrap_or(&zones.projection);
    Ok(points
        .par_iter()
        .map(|point| Some(point).filter(|point| is_known(point)).and_then(|point| projection.lon_lat(*point)))
        .collect())
}

pub(super) fn coordinates(table: &Table, x: &str, y: &str) -> Result<Vec<Coord>> {
    let (xs, ys) = (table.numbers(table.column(x)?)?, table.numbers(table.column(y)?)?);
    Ok(xs.iter().zip(ys.iter()).map(|(x, y)| Coord { x: *x, y: *y }).collect())
}

fn located(points: &[Option<Coord>], zones: &Zones) -> Result<Vec<Option<usize>>> {
    let found: Vec<Option<usize>> = points.par_iter().map(|point| zones.zone_at((*point)?)).collect();
    if found.iter().all(Option::is_none) {
        bail!(
            "none of its points is inside a zone. Check their projection, and that x is east (longitude) and y is north (latitude)."
        );
    }
    Ok(found)
}

/// The id of the zone at each row's coordinates, and a warning that lists the rows outside.
pub fn place_column(
    name: &str,
    spec: &Coordinates,
    table: &Table,
    zones: &Zones,
) -> Result<(Column, Option<DataWarning>)> {
    let points = coordinates(table, &spec.x, &spec.y)?;
    let found = placed(&points, spec.crs.as_deref(), zones)
        .and_then(|points| located(&points, zones))
        .map_err(|problem| problem.within(&table.file))?;
    let outside: Vec<u32> =
        found.iter().zip(&table.lines).filter(|(zone, _)| zone.is_none()).map(|(_, line)| *line).collect();
    let warning = (!outside.is_empty()).then(|| DataWarning::RowsOutside {
        file: table.file.clone(),
        place: name.to_owned(),
        rows: Examples::at_most(20, outside),
    });
    let cell = |(zone, point): (&Option<usize>, &Coord)| match zone {
        Some(zone) => zones.ids[ZoneIndex(*zone)].to_owned(),
        None if point.x.is_nan() || point.y.is_nan() => String::new(),
        None => format!("outside, at {} {}", point.x, point.y),
    };
    Ok((Column::from_cells(name, &table.file, found.iter().zip(&points).map(cell)), warning))
}

/// The number of points in each zone, or near its centroid.
pub fn count_column(
    name: &str,
    spec: &PointsSpec,
    source: &Source,
    zones: &Zones,
    warnings: &mut Vec<DataWarning>,
    progress: &crate::progress::Progress,
) -> Result<Column> {
    let file = source.name();
    let (points, crs) = match (&spec.x, &spec.y) {
        (Some(x), Some(y)) => (coordinates(&read_table(source, &spec.read, progress)?, x, y)?, spec.crs.clone()),
        (None, None) => {
            let layer =
                read_layer(source, spec.layer.as_deref().map_or(Wanted::Points, Wanted::Named), &spec.read, progress)?;
            let crs =
                spec.crs.clone().or(layer.crs).or((!zones.projection.is_on_earth()).then(|| PLAIN_METRES.to_owned()));
            let unprojected = || error!("{file} has no projection. Name it with `crs`.").because(Cause::NoProjection);
            (layer.shapes.into_iter().flat_map(|shape| shape.points).collect(), Some(crs.ok_or_else(unprojected)?))
        }
        _ => bail!("{file}: name both `x` and `y` for a table of points, or neither for a map layer."),
    };
    let points = placed(&points, crs.as_deref(), zones).map_err(|problem| problem.within(&file))?;
    let inside = located(&points, zones).map_err(|problem| problem.within(&file))?;
    let uncounted: Vec<usize> = (0..points.len())
        .filter(|point| if spec.radius_m.is_some() { points[*point].is_none() } else { inside[*point].is_none() })
        .collect();
    let numbers = Examples::of(uncounted.iter().map(|point| point + 1));
    warnings.extend(numbers.map(|points| DataWarning::PointsOutside { file: file.clone(), points }));
    let counts = match spec.radius_m {
        Some(radius_m) if radius_m > 0.0 && radius_m.is_finite() => {
            zones.counts_within(radius_m, points.iter().flatten().copied())
        }
        Some(radius_m) => bail!("{file}: the radius is {radius_m}, but must be above 0 metres."),
        None => inside.iter().flatten().fold(vec![0.0; zones.len()], |mut counts, zone| {
            counts[*zone] += 1.0;
            counts
        }),
    };
    Ok(Column::from_numbers(name, &file, counts))
}
