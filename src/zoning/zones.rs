//! A zoning placed on the ground.

use geo::{Area, BoundingRect, Centroid, Coord, CoordsIter, Intersects, MapCoords, MultiPolygon, Rect};
use rayon::prelude::*;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::ground::Spot;
use super::ids::ZoneIds;
use super::projection::{EqualArea, Projection};
use super::rings::{merged, rings_of, self_contact, tidied};
use crate::error::{Cause, Result, bail, error};
use crate::index::ZoneIndex;
use crate::limits;
use crate::progress::Progress;

pub struct Zones {
    pub ids: ZoneIds,
    pub projection: Projection,
    pub zones: Vec<Zone>,
    spots: Vec<Spot>,
    boxes: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
    /// Longitudes are kept within half a turn of this one, so that a zoning across the antimeridian is in one piece.
    central_longitude: f64,
}

pub struct Zone {
    /// In longitude and latitude, with its rings repaired and its pieces merged.
    pub outline: MultiPolygon,
    pub centroid: Coord,
    pub area_km2: f64,
    /// Where a ring crossed or touched itself.
    pub repairs: Vec<Coord>,
    /// Borders are measured on the rings as drawn, since repairing and merging move vertices slightly.
    pub(super) drawn: Vec<Ring>,
}

/// A closed ring with the zone to its left.
pub(super) struct Ring {
    /// A vertex on a neighbour's straight edge lies on it only in the file's own coordinates.
    pub in_file: Vec<Coord>,
    pub lon_lat: Vec<Coord>,
}

impl Zones {
    /// Each zone is one or more `pieces`, in the coordinates of `crs`.
    pub fn new(ids: Vec<String>, pieces: Vec<Vec<MultiPolygon>>, crs: &str, progress: &Progress) -> Result<Self> {
        let vertices: usize = pieces.iter().flatten().map(CoordsIter::coords_count).sum();
        if ids.len() > limits::ZONES || vertices > limits::VERTICES {
            let (zones, most, most_vertices) = (ids.len(), limits::ZONES, limits::VERTICES);
            bail!(
                "{zones} zones with {vertices} vertices are past the limits of {most} and {most_vertices}. Simplify or clip the zoning."
            );
        }
        let is_sound = |point: Coord| point.x.abs() < 1e12 && point.y.abs() < 1e12;
        if let Some(zone) = pieces.iter().position(|zone| !zone.iter().flat_map(CoordsIter::coords_iter).all(is_sound))
        {
            bail!("zone {} has a coordinate that is not a usable number. Repair it in a GIS.", ids[zone]);
        }
        let points = || pieces.iter().flatten().flat_map(CoordsIter::coords_iter);
        let projection = Projection::new(crs, extent(points()).ok_or_else(|| error!("there are no polygons in it"))?)?;
        let sampled = points().step_by(vertices / 1000 + 1).filter_map(|point| projection.lon_lat(point));
        let central_longitude = central_longitude(&sampled.map(|point| point.x).collect::<Vec<_>>());

        let place = |(zone, pieces): (usize, Vec<MultiPolygon>)| {
            progress.check()?;
            Zone::placed(pieces, &projection, central_longitude)
                .map_err(|why| why.within(format!("zone {}", ids[zone])))
        };
        let placed: Vec<Result<Zone>> = pieces.into_par_iter().enumerate().map(place).collect();
        let mut zones = placed.into_iter().collect::<Result<Vec<Zone>>>()?;
        let bounds: Vec<Rect> = zones.iter().filter_map(|zone| zone.outline.bounding_rect()).collect();
        let whole = extent(bounds.iter().flat_map(|bounds| [bounds.min(), bounds.max()]));
        let equal_area = EqualArea::centred_on(whole.map(Rect::center).unwrap_or_default(), &projection)?;
        zones.par_iter_mut().zip(&ids).try_for_each(|(zone, id)| {
            zone.measure(&equal_area, central_longitude).map_err(|why| why.within(format!("zone {id}")))
        })?;

        let boxed = |(zone, bounds): (usize, &Rect)| {
            GeomWithData::new(Rectangle::from_corners(bounds.min().into(), bounds.max().into()), zone)
        };
        let boxes = RTree::bulk_load(bounds.iter().enumerate().map(boxed).collect());
        let spots = zones.iter().map(|zone| projection.spot(zone.centroid)).collect();
        Ok(Self { ids: ZoneIds::new(ids), projection, zones, spots, boxes, central_longitude })
    }

    pub fn len(&self) -> usize {
        self.zones.len()
    }

    /// With distances measured from these points, in the file's coordinates, and not from the areas' centroids.
    pub fn centred_on(mut self, points: &[Coord]) -> Self {
        for ((zone, spot), point) in self.zones.iter_mut().zip(&mut self.spots).zip(points) {
            zone.centroid = self
                .projection
                .lon_lat(*point)
                .map_or(zone.centroid, |point| near_longitude(point, self.central_longitude));
            *spot = self.projection.spot(zone.centroid);
        }
        self
    }

    pub fn distance_km(&self, from: ZoneIndex, to: ZoneIndex) -> f64 {
        self.spots[from].distance_m(&self.spots[to]) / 1000.0
    }

    pub fn distances_km(&self, from: usize, out: &mut [f64]) {
        for (out, to) in out.iter_mut().zip(&self.spots) {
            *out = self.spots[from].distance_m(to) / 1000.0;
        }
    }

    /// The same point, on the zoning's side of the antimeridian.
    pub fn nearest_copy(&self, lon_lat: Coord) -> Coord {
        near_longitude(lon_lat, self.central_longitude)
    }

    /// The zone at a point. Where zones overlap or meet, it is the smallest.
    pub fn zone_at(&self, lon_lat: Coord) -> Option<usize> {
        let point = self.nearest_copy(lon_lat);
        let candidates =
            self.boxes.locate_in_envelope_intersecting(AABB::from_point(point.into())).map(|found| found.data);
        let containing = candidates.filter(|zone| self.zones[*zone].outline.intersects(&point));
        containing.min_by(|a, b| self.zones[*a].area_km2.total_cmp(&self.zones[*b].area_km2).then(a.cmp(b)))
    }

    /// For each zone, the number of points within `radius_m` of its centroid.
    pub fn counts_within(&self, radius_m: f64, lon_lats: impl Iterator<Item = Coord>) -> Vec<f64> {
        let spots = lon_lats.map(|point| self.projection.spot(point));
        let tree = RTree::bulk_load(spots.map(|spot| GeomWithData::new(spot.position_m(), spot)).collect());
        // A chord is never longer than its arc, so the tree misses nothing.
        let count = |centre: &Spot| {
            let near = tree.locate_within_distance(centre.position_m(), radius_m * radius_m);
            near.filter(|point| point.data.distance_m(centre) <= radius_m).count() as f64
        };
        self.spots.par_iter().map(count).collect()
    }
}

impl Zone {
    fn placed(pieces: Vec<MultiPolygon>, projection: &Projection, central_longitude: f64) -> Result<Self> {
        let has_several_pieces = pieces.len() > 1;
        let mut in_file = MultiPolygon(pieces.into_iter().flatten().collect());
        if projection.is_geographic() {
            in_file = in_file.map_coords(|point| near_longitude(point, central_longitude));
        }
        let in_file = tidied(in_file);
        let outline = in_file.try_map_coords(|point| match projection.lon_lat(point) {
            Some(lon_lat) => Ok(near_longitude(lon_lat, central_longitude)),
            None => {
                Err(error!("the point {}, {} is outside {}. Check the projection.", point.x, point.y, projection.name)
                    .with_aside("--crs")
                    .because(Cause::NoProjection))
            }
        })?;
        let pairs = || rings_of(&in_file).zip(rings_of(&outline));
        let repairs: Vec<Coord> = pairs().filter_map(|(ring, placed)| Some(placed[self_contact(ring)?])).collect();
        let drawn = pairs().map(|(ring, placed)| Ring { in_file: ring.0.clone(), lon_lat: placed.0.clone() }).collect();
        let outline = if has_several_pieces || !repairs.is_empty() { merged(&outline) } else { outline };
        if outline.unsigned_area() == 0.0 {
            bail!("its outline encloses no area. Repair or delete it in a GIS.");
        }
        Ok(Self { outline, centroid: Coord::zero(), area_km2: 0.0, repairs, drawn })
    }

    fn measure(&mut self, equal_area: &EqualArea, central_longitude: f64) -> Result<()> {
        let metres = self.outline.try_map_coords(|point| equal_area.metres(point))?;
        let centroid = metres.centroid().ok_or_else(|| error!("it has no centroid"))?;
        self.centroid = near_longitude(equal_area.lon_lat(centroid.0)?, central_longitude);
        self.area_km2 = metres.unsigned_area() / 1e6;
        Ok(())
    }
}

fn extent(points: impl Iterator<Item = Coord>) -> Option<Rect> {
    let widen = |a: Rect, b: Rect| {
        Rect::new(
            (a.min().x.min(b.min().x), a.min().y.min(b.min().y)),
            (a.max().x.max(b.max().x), a.max().y.max(b.max().y)),
        )
    };
    points.map(|point| Rect::new(point, point)).reduce(widen)
}

/// 180 if the zoning is much narrower seen across the antimeridian, and otherwise 0.
fn central_longitude(longitudes: &[f64]) -> f64 {
    let span = |centre: f64| {
        extent(longitudes.iter().map(|x| near_longitude(Coord { x: *x, y: 0.0 }, centre)))
            .map_or(0.0, |all| all.width())
    };
    if span(180.0) + 30.0 < span(0.0) { 180.0 } else { 0.0 }
}

fn near_longitude(point: Coord, centre: f64) -> Coord {
    let away = point.x - centre;
    if away.abs() <= 180.0 + 1e-6 { point } else { Coord { x: point.x - 360.0 * away.signum(), y: point.y } }
}
