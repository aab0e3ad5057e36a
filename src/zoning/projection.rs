//! From a file's coordinates to longitude and latitude on WGS 84.

use std::sync::OnceLock;

use geo::{Coord, Rect};
use proj_core::{CrsDef, Datum, DatumToWgs84, LinearUnit, ProjectedCrsDef, ProjectionMethod, Transform};

use super::ground::Spot;
use crate::error::{Error, Result, contain_panic, error};
use crate::messages::DataWarning;

/// The `crs` of a zoning that is drawn in metres and is nowhere in particular.
pub const PLAIN_METRES: &str = "metres";
const MERCATOR_RADIUS_M: f64 = 6_378_137.0;

/// Names that ESRI gives to methods, and the names that the parser knows them by.
const METHOD_NAMES: [(&str, &str); 5] = [
    ("Albers", "Albers_Equal_Area"),
    ("Gauss_Kruger", "Transverse_Mercator"),
    ("Hotine_Oblique_Mercator_Azimuth_Center", "Hotine_Oblique_Mercator_Variant_B"),
    ("Double_Stereographic", "Oblique_Stereographic"),
    ("Cassini", "Cassini_Soldner"),
];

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
    Transformed {
        transform: Box<Transform>,
        is_geographic: bool,
    },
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
            Self::from_definition(&parse(crs)?, crs, extent)?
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

    fn from_definition(definition: &CrsDef, text: &str, extent: Rect) -> Result<Self> {
        let name = match definition.name() {
            "" => text.split('"').nth(1).unwrap_or(text).replace('_', " "),
            name => name.to_owned(),
        };
        let is_geographic = definition.is_geographic();
        let attempt = |definition: &CrsDef| {
            let transform = Transform::from_horizontal_components(definition, &wgs84()?).map_err(described)?;
            if !is_geographic || could_be_degrees(extent) {
                for corner in [extent.min(), extent.center(), extent.max()] {
                    let x = if is_geographic { wrapped(corner.x) } else { corner.x };
                    transform.convert((x, corner.y)).map_err(described)?;
                }
            }
            Ok::<_, Error>(Kind::Transformed { transform: Box::new(transform), is_geographic })
        };
        if let Ok(kind) = attempt(definition) {
            return Ok(Self { name, warning: None, kind });
        }
        let kind =
            attempt(&without_datum(definition)?).map_err(|why| error!("the coordinates do not fit {name} ({why})"))?;
        let warning = DataWarning::UnknownDatum { projection: name.clone() };
        Ok(Self { name, warning: Some(warning), kind })
    }

    pub fn is_geographic(&self) -> bool {
        matches!(self.kind, Kind::Degrees | Kind::Transformed { is_geographic: true, .. })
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
            Kind::Transformed { transform, is_geographic } => {
                transform.convert((if *is_geographic { wrapped(point.x) } else { point.x }, point.y)).ok()?
            }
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

fn wrapped(longitude: f64) -> f64 {
    if longitude.abs() <= 180.0 { longitude } else { longitude - 360.0 * (longitude / 360.0).round() }
}

fn could_be_degrees(extent: Rect) -> bool {
    [extent.min(), extent.max()].iter().all(|corner| corner.x.abs() <= 360.0 && corner.y.abs() <= 90.0)
}

fn parse(crs: &str) -> Result<CrsDef> {
    let mut text = if crs.bytes().all(|byte| byte.is_ascii_digit()) { format!("EPSG:{crs}") } else { crs.to_owned() };
    let is_web_mercator =
        text.contains("Mercator_Auxiliary_Sphere") || text.ends_with(":900913") || text.ends_with(":102100");
    if is_web_mercator {
        text = "EPSG:3857".to_owned();
    }
    for (esri, known) in METHOD_NAMES {
        text = text.replace(&format!("PROJECTION[\"{esri}\"]"), &format!("PROJECTION[\"{known}\"]"));
    }
    let parsed = proj_wkt::parse_crs(&text).or_else(|problem| by_name(&text).ok_or(problem));
    let definition = parsed.map_err(|problem| error!("the projection is not understood ({problem})"))?;
    definition.horizontal_crs().ok_or_else(|| error!("{} is not a projection for maps", definition.name()))
}

/// The registry's projection with the code, or else the name, that a WKT text gives itself.
fn by_name(wkt: &str) -> Option<CrsDef> {
    let own_code = || {
        let (_, tail) = wkt.rsplit_once("\"EPSG\",")?;
        let (code, closing) = tail.split_once(']')?;
        (closing.trim() == "]").then(|| code.trim().trim_matches('"').parse().ok())?
    };
    let letters = |name: &str| name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase();
    let named = || {
        let wanted = letters(wkt.split('"').nth(1)?);
        registry().iter().find(|(_, name)| letters(name) == wanted).map(|(code, _)| *code)
    };
    proj_core::lookup_epsg(own_code().or_else(named)?)
}

fn without_datum(definition: &CrsDef) -> Result<CrsDef> {
    let datum = Datum::new(definition.datum().ellipsoid(), DatumToWgs84::Identity).map_err(described)?;
    Ok(match definition.as_projected() {
        Some(projected) => {
            CrsDef::Projected(ProjectedCrsDef::new(0, datum, projected.method(), projected.linear_unit(), ""))
        }
        None => wgs84()?,
    })
}

fn registry() -> &'static [(u32, String)] {
    static NAMES: OnceLock<Vec<(u32, String)>> = OnceLock::new();
    NAMES.get_or_init(|| {
        let known = (2000..=32767).filter_map(|code| Some((code, proj_core::lookup_epsg(code)?)));
        known.filter(|(_, crs)| crs.is_horizontal_2d()).map(|(code, crs)| (code, crs.name().to_owned())).collect()
    })
}

/// EPSG codes and names that hold every word of `query`. The shortest names come first, as those are the usual ones.
pub fn search_projections(query: &str) -> impl Iterator<Item = &'static (u32, String)> + use<> {
    let query = query.to_lowercase().replace("epsg:", " ");
    let holds_every_word = |(code, name): &&(u32, String)| {
        let (code, name) = (code.to_string(), name.to_lowercase());
        query.split_whitespace().all(|word| name.contains(word) || (word.len() > 3 && code.starts_with(word)))
    };
    let mut found: Vec<_> = registry().iter().filter(holds_every_word).collect();
    found.sort_by_key(|(code, name)| (code.to_string() != query.trim(), name.len()));
    found.into_iter()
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
    fn projections_are_found_by_name_or_code() {
        assert!(search_projections("long island ftus").any(|(code, _)| *code == 2263));
        assert!(search_projections("EPSG:25830").any(|(_, name)| name.contains("30N")));
        assert_eq!(search_projections("nad83 utm 16").next().unwrap().0, 26916);
    }
}
