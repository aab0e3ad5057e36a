//! From a file's coordinates to longitude and latitude on WGS 84.

use geo::{Coord, Rect};
use proj_core::{CrsDef, LinearUnit, ProjectedCrsDef, ProjectionMethod, Transform};

use super::crs::definition::{Conversion, wrapped};
use super::crs::{self, registry};
use super::ground::Spot;
use crate::error::{Error, Result, contain_panic, error};
use crate::messages::DataWarning;

/// The `crs` of a zoning that is drawn in metres and is nowhere in particular.
pub const PLAIN_METRES: &str = "metres";
const MERCATOR_RADIUS_M: f64 = 6_378_137.0;

pub struct Projection {
    pub name: String,
    pub warning: Option<DataWarning>,
    kind: Kind,
}

enum Kind {
    Plane {
        centre: Coord,
    },
    /// Degrees that need no datum shift.
    Degrees,
    Converted(Box<Conversion>),
}

impl Projection {
    /// `crs` is an EPSG code, WKT, a PROJ string or "metres". `extent` is what the file covers, in its own units.
    pub fn new(crs: &str, extent: Rect) -> Result<Self> {
        let crs = crs.trim();
        if ["metres", "meters", "plain metres", "plain meters"].iter().any(|name| crs.eq_ignore_ascii_case(name)) {
            return Ok(Self {
                name: "Plain metres".into(),
                warning: None,
                kind: Kind::Plane { centre: extent.center() },
            });
        }
        let projection = contain_panic("the projection is damaged", || Self::on_earth(crs, extent));
        projection.map_err(|problem| error!("{problem}. Choose the projection, or plain metres.").without_projection())
    }

    fn on_earth(crs: &str, extent: Rect) -> Result<Self> {
        let is_wgs84 = ["EPSG:4326", "CRS84"].iter().any(|name| crs.to_uppercase().ends_with(name));
        let projection = if is_wgs84 {
            Self { name: "WGS 84".into(), warning: None, kind: Kind::Degrees }
        } else {
            Self::converting(crs, extent)?
        };
        if projection.is_geographic() && !could_be_degrees(extent) {
            let corner = extent.max();
            return Err(error!(
                "coordinates such as {:.0}, {:.0} are not degrees, as {} needs",
                corner.x, corner.y, projection.name
            ));
        }
        Ok(projection)
    }

    fn converting(text: &str, extent: Rect) -> Result<Self> {
        let definition = crs::parse(text).map_err(|why| error!("the projection is not understood ({why})"))?;
        let name = if definition.name.is_empty() {
            text.split('"').nth(1).unwrap_or(text).replace('_', " ")
        } else {
            definition.name.clone()
        };
        let corners = [extent.min(), extent.center(), extent.max()].map(|corner| corner.x_y());
        let conversion =
            Conversion::new(&definition, &corners).map_err(|why| error!("{name} cannot be used ({why})"))?;
        if !conversion.is_geographic() && corners.iter().any(|corner| conversion.lon_lat(*corner).is_none()) {
            return Err(error!("the coordinates do not fit {name}"));
        }
        let warning = (!conversion.has_known_datum()).then(|| DataWarning::UnknownDatum { projection: name.clone() });
        Ok(Self { name, warning, kind: Kind::Converted(Box::new(conversion)) })
    }

    pub fn is_geographic(&self) -> bool {
        match &self.kind {
            Kind::Plane { .. } => false,
            Kind::Degrees => true,
            Kind::Converted(conversion) => conversion.is_geographic(),
        }
    }

    pub fn is_on_earth(&self) -> bool {
        !matches!(self.kind, Kind::Plane { .. })
    }

    /// A plane is laid on the equator, where the map shows it undistorted.
    pub fn lon_lat(&self, point: Coord) -> Option<Coord> {
        let (x, y) = match &self.kind {
            Kind::Plane { centre } => {
                let radians = (point - *centre) / MERCATOR_RADIUS_M;
                (radians.x.to_degrees(), radians.y.sinh().atan().to_degrees())
            }
            Kind::Degrees => point.x_y(),
            Kind::Converted(conversion) => conversion.lon_lat(point.x_y())?,
        };
        (x.is_finite() && y.abs() <= 90.0).then_some(Coord { x, y })
    }

    /// The coordinates to write to a file: degrees, or the plane's own metres.
    pub fn for_export(&self, lon_lat: Coord) -> Coord {
        match self.kind {
            Kind::Plane { centre } => {
                centre
                    + Coord { x: lon_lat.x.to_radians(), y: lon_lat.y.to_radians().tan().asinh() } * MERCATOR_RADIUS_M
            }
            _ => lon_lat,
        }
    }

    pub(super) fn spot(&self, lon_lat: Coord) -> Spot {
        if self.is_on_earth() { Spot::on_earth(lon_lat) } else { Spot::on_plane(self.for_export(lon_lat)) }
    }
}

/// An equal-area view of the zoning in metres, for centroids and areas.
pub(super) enum EqualArea<'a> {
    Plane(&'a Projection),
    Lambert { forward: Box<Transform>, back: Box<Transform> },
}

impl<'a> EqualArea<'a> {
    pub fn centred_on(centre: Coord, projection: &'a Projection) -> Result<Self> {
        if !projection.is_on_earth() {
            return Ok(Self::Plane(projection));
        }
        let degrees = wgs84()?;
        let (lon0, lat0) = (wrapped(centre.x), centre.y);
        let method =
            ProjectionMethod::LambertAzimuthalEqualArea { lon0, lat0, false_easting: 0.0, false_northing: 0.0 };
        let datum = degrees.datum().clone();
        let metres = ProjectedCrsDef::new_with_base_geographic_crs(0, 4326, datum, method, LinearUnit::metre(), "");
        let forward = Transform::from_crs_defs(&degrees, &CrsDef::Projected(metres)).map_err(described)?;
        Ok(Self::Lambert { back: Box::new(forward.inverse().map_err(described)?), forward: Box::new(forward) })
    }

    pub fn metres(&self, lon_lat: Coord) -> Result<Coord> {
        match self {
            Self::Plane(projection) => Ok(projection.for_export(lon_lat)),
            Self::Lambert { forward, .. } => {
                Ok(forward.convert((wrapped(lon_lat.x), lon_lat.y)).map_err(described)?.into())
            }
        }
    }

    pub fn lon_lat(&self, metres: Coord) -> Result<Coord> {
        match self {
            Self::Plane(projection) => projection.lon_lat(metres).ok_or_else(|| error!("a centroid is out of range")),
            Self::Lambert { back, .. } => Ok(back.convert(metres.x_y()).map_err(described)?.into()),
        }
    }
}

fn described(problem: impl std::fmt::Display) -> Error {
    Error::new(problem.to_string())
}

fn wgs84() -> Result<CrsDef> {
    proj_core::lookup_epsg(4326).ok_or_else(|| error!("WGS 84 is missing from the list of projections"))
}

/// Or grads.
fn could_be_degrees(extent: Rect) -> bool {
    [extent.min(), extent.max()].iter().all(|corner| corner.x.abs() <= 360.0 && corner.y.abs() <= 100.0)
}

/// EPSG codes and names that hold every word of `query`. The shortest names come first, as those are the usual ones.
pub fn search_projections(query: &str) -> impl Iterator<Item = &'static (u32, String)> + use<> {
    let query = query.to_lowercase().replace("epsg:", " ");
    let holds_every_word = |(code, name): &&(u32, String)| {
        let (code, name) = (code.to_string(), name.to_lowercase());
        query.split_whitespace().all(|word| name.contains(word) || (word.len() > 3 && code.starts_with(word)))
    };
    let mut found: Vec<_> = registry::names().iter().filter(holds_every_word).collect();
    found.sort_by_key(|(code, name)| (code.to_string() != query.trim(), name.len()));
    found.into_iter()
}

pub fn is_known_code(code: u32) -> bool {
    registry::definition(code).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lon_lat(crs: &str, x: f64, y: f64) -> Coord {
        let point = Coord { x, y };
        Projection::new(crs, Rect::new(point, point)).unwrap().lon_lat(point).unwrap()
    }

    #[test]
    fn the_british_grid_gets_its_datum_shift() {
        // On OSGB36 itself this point is at 2° west exactly.
        let point = lon_lat("EPSG:27700", 400_000.0, 300_000.0);
        assert!((point.x + 2.0014).abs() < 2e-4, "{point:?}");
    }

    #[test]
    fn a_shift_that_the_file_gives_is_applied() {
        let wkt = r#"GEOGCS["Mine",DATUM["Mine",SPHEROID["Airy",6377563.396,299.3249646],TOWGS84[446.448,-125.157,542.06,0.15,0.247,0.842,-20.489]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]"#;
        let off = lon_lat(wkt, -2.0, 52.0) - lon_lat("EPSG:4277", -2.0, 52.0);
        assert!(off.x.hypot(off.y) < 1e-5, "{off:?}");
    }

    #[test]
    fn esri_method_names_are_understood() {
        let albers = r#"PROJCS["Mine",GEOGCS["GCS_North_American_1983",DATUM["D_North_American_1983",SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Albers"],PARAMETER["False_Easting",0.0],PARAMETER["False_Northing",0.0],PARAMETER["Central_Meridian",-96.0],PARAMETER["Standard_Parallel_1",29.5],PARAMETER["Standard_Parallel_2",45.5],PARAMETER["Latitude_Of_Origin",23.0],UNIT["Meter",1.0]]"#;
        let (named, coded) = (lon_lat(albers, 1e6, 2e6), lon_lat("5070", 1e6, 2e6));
        assert!((named - coded).x.abs() < 1e-4 && (named - coded).y.abs() < 1e-4);
    }

    #[test]
    fn an_unknown_datum_warns_and_metres_as_degrees_are_refused() {
        let wkt = r#"GEOGCS["Local",DATUM["D_unknown",SPHEROID["Odd",6378100,298]],PRIMEM["Greenwich",0],UNIT["Degree",0.017453292519943295]]"#;
        assert!(Projection::new(wkt, Rect::new((1.0, 1.0), (2.0, 2.0))).unwrap().warning.is_some());
        let refused = Projection::new("EPSG:4326", Rect::new((5e5, 4e6), (6e5, 5e6))).err().unwrap();
        assert_eq!(refused.cause, crate::error::Cause::NoProjection);
    }

    #[test]
    fn turned_axes_other_meridians_and_grads_are_undone() {
        let old_web_mercator = r#"PROJCS["WGS_84_Pseudo_Mercator",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.017453292519943295]],PROJECTION["Mercator"],UNIT["Meter",1]]"#;
        let known = [
            ("EPSG:21781", [600_000.0, 200_000.0], [7.4386, 46.9511]),
            ("EPSG:4807", [0.0, 50.0], [2.3365, 45.0]),
            ("EPSG:2048", [-10_000.0, 0.0], [19.0898, 0.0]),
            (old_web_mercator, [0.0, 5_621_521.5], [0.0, 45.0]),
        ];
        for (crs, [x, y], expected) in known {
            let off = lon_lat(crs, x, y) - expected.into();
            assert!(off.x.hypot(off.y) < 2e-4, "{crs}: {off:?}");
        }
        assert_eq!(lon_lat("5513", 1_040_000.0, 740_000.0).x.round(), 14.0);
        assert!((lon_lat("5513", 1_040_000.0, 740_000.0) - lon_lat("5514", -740_000.0, -1_040_000.0)).y.abs() < 1e-6);
    }

    #[test]
    #[ignore = "needs the output of tests/projections/places.py, in the file that ZONECHOICE_PLACES names"]
    fn every_projection_is_in_its_place() {
        // Where the datum's shift is unknown to us, that is all that may be off.
        const FURTHEST_KM: f64 = 1.5;
        let places = std::fs::read_to_string(std::env::var("ZONECHOICE_PLACES").unwrap()).unwrap();
        let mut by_form = std::collections::BTreeMap::<&str, (usize, Vec<&str>)>::new();
        for line in places.lines() {
            let cells: Vec<&str> = line.split('\t').collect();
            let [x, y, longitude, latitude] = [2, 3, 4, 5].map(|cell| cells[cell].parse::<f64>().unwrap());
            let (tried, refused) = by_form.entry(cells[1]).or_default();
            *tried += 1;
            let Ok(projection) = Projection::new(cells[6], Rect::new((x, y), (x, y))) else {
                refused.push(cells[0]);
                continue;
            };
            let placed = Spot::on_earth(projection.lon_lat(Coord { x, y }).unwrap());
            assert!(
                placed.distance_m(&Spot::on_earth(Coord { x: longitude, y: latitude })) < 1000.0 * FURTHEST_KM,
                "{line}"
            );
        }
        println!("{by_form:?}");
        assert!(
            by_form["projected code"].0 > 5000 && by_form.values().all(|(tried, refused)| 50 * refused.len() < *tried)
        );
    }

    #[test]
    fn projections_are_found_by_name_or_code() {
        assert!(search_projections("long island ftus").any(|(code, _)| *code == 2263));
        assert!(search_projections("EPSG:25830").any(|(_, name)| name.contains("30N")));
        assert_eq!(search_projections("nad83 utm 16").next().unwrap().0, 26916);
    }
}
