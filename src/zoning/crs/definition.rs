//! A coordinate reference system taken apart: its grid, its meridian and its datum, which are undone one by one.

use nalgebra::Vector3;
use proj_core::{
    CrsDef, Datum, DatumToWgs84, Ellipsoid, GeographicCrsDef, HelmertParams, LinearUnit, ProjectedCrsDef,
    ProjectionMethod, Transform,
};

use super::registry;

/// No change of datum moves a point as far.
const LARGEST_SHIFT_DEGREES: f64 = 0.05;

pub struct Definition {
    pub name: String,
    /// `None` if its coordinates are angles.
    pub grid: Option<Grid>,
    pub ellipsoid: Ellipsoid,
    pub degrees_per_unit: f64,
    /// In degrees east of Greenwich.
    pub prime_meridian: f64,
    pub datum: DatumLink,
}

pub struct Grid {
    pub method: ProjectionMethod,
    pub unit: LinearUnit,
    pub axes: Axes,
}

/// Where x and y point.
#[derive(Clone, Copy, PartialEq)]
pub enum Axes {
    EastNorth,
    WestSouth,
    SouthWest,
}

/// The ways to WGS 84 that are known, the best first.
#[derive(Default)]
pub struct DatumLink {
    /// The EPSG code of a geographic system on this datum.
    pub geographic: Option<u32>,
    pub helmert: Option<HelmertParams>,
}

impl DatumLink {
    pub fn found(code: Option<u32>, names: &[&str], helmert: Option<HelmertParams>) -> Self {
        Self { geographic: code.or_else(|| names.iter().find_map(|name| registry::geographic_named(name))), helmert }
    }
}

/// A name without its case, spaces and punctuation.
pub fn letters(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase()
}

pub fn wrapped(longitude: f64) -> f64 {
    if longitude.abs() <= 180.0 { longitude } else { longitude - 360.0 * (longitude / 360.0).round() }
}

/// From a file's coordinates to WGS 84.
pub struct Conversion {
    from_grid: Option<(Transform, Axes)>,
    degrees_per_unit: f64,
    prime_meridian: f64,
    /// `None` where the datum is taken to be WGS 84's.
    shift: Option<Shift>,
}

enum Shift {
    Registered(Box<Transform>),
    /// `proj-core` applies only the shifts that it has registered.
    Given(HelmertParams, Ellipsoid),
}

impl Shift {
    fn applied(&self, point: (f64, f64)) -> Option<(f64, f64)> {
        let (shift, from) = match self {
            Self::Registered(transform) => return transform.convert(point).ok(),
            Self::Given(shift, from) => (shift, from),
        };
        let (longitude, latitude) = (point.0.to_radians(), point.1.to_radians());
        let (radius, to) = (from.n_radius(latitude), proj_core::ellipsoid::WGS84);
        let across = radius * latitude.cos();
        let position = Vector3::new(
            across * longitude.cos(),
            across * longitude.sin(),
            radius * (1.0 - from.e2()) * latitude.sin(),
        );
        // TOWGS84 turns the position vector, by seconds of arc, and scales it by parts per million.
        let turn = Vector3::new(shift.rx(), shift.ry(), shift.rz()) * (1.0_f64 / 3600.0).to_radians();
        let moved = Vector3::new(shift.dx(), shift.dy(), shift.dz())
            + (position + turn.cross(&position)) * (1.0 + 1e-6 * shift.ds());
        // Within a kilometre of the ellipsoid, this latitude is right to a few metres.
        Some((
            moved.y.atan2(moved.x).to_degrees(),
            moved.z.atan2((1.0 - to.e2()) * moved.x.hypot(moved.y)).to_degrees(),
        ))
    }
}

impl Conversion {
    /// The datum's shift must work at all the `samples`.
    pub fn new(definition: &Definition, samples: &[(f64, f64)]) -> proj_core::Result<Self> {
        let geographic = |datum| CrsDef::Geographic(GeographicCrsDef::new(0, datum, ""));
        let from_grid = |grid: &Grid| {
            // GDAL, which will have made the file, uses this method's formulas for a sphere.
            let is_on_sphere = matches!(grid.method, ProjectionMethod::EquidistantCylindrical { .. });
            let ellipsoid = if is_on_sphere {
                Ellipsoid::sphere(definition.ellipsoid.semi_major_axis())?
            } else {
                definition.ellipsoid
            };
            let datum = Datum::new(ellipsoid, DatumToWgs84::Identity)?;
            let projected = CrsDef::Projected(ProjectedCrsDef::new(0, datum.clone(), grid.method, grid.unit, ""));
            Transform::from_crs_defs(&projected, &geographic(datum)).map(|transform| (transform, grid.axes))
        };
        let Definition { degrees_per_unit, prime_meridian, .. } = *definition;
        let unshifted = Self {
            from_grid: definition.grid.as_ref().map(from_grid).transpose()?,
            degrees_per_unit,
            prime_meridian,
            shift: None,
        };
        let points: Vec<(f64, f64)> = samples.iter().filter_map(|point| unshifted.lon_lat(*point)).collect();
        let is_sound = |shift: &Shift| {
            let is_near = |from: &(f64, f64), to: (f64, f64)| {
                (wrapped(to.0 - from.0) * from.1.to_radians().cos()).hypot(to.1 - from.1) < LARGEST_SHIFT_DEGREES
            };
            points.iter().all(|point| shift.applied(*point).is_some_and(|shifted| is_near(point, shifted)))
        };
        let registered =
            definition.datum.geographic.and_then(registry::from_greenwich).and_then(proj_core::lookup_epsg);
        let wgs84 = proj_core::lookup_authority_code("EPSG:4326")?;
        let registered = registered
            .and_then(|from| Transform::from_horizontal_components(&from, &wgs84).ok())
            .map(|shift| Shift::Registered(Box::new(shift)));
        let given = definition.datum.helmert.map(|helmert| Shift::Given(helmert, definition.ellipsoid));
        let shift = registered.into_iter().chain(given).find(is_sound);
        Ok(Self { shift, ..unshifted })
    }

    pub fn has_known_datum(&self) -> bool {
        self.shift.is_some()
    }

    pub fn is_geographic(&self) -> bool {
        self.from_grid.is_none()
    }

    pub fn lon_lat(&self, (x, y): (f64, f64)) -> Option<(f64, f64)> {
        let (longitude, latitude) = match &self.from_grid {
            None => (x * self.degrees_per_unit, y * self.degrees_per_unit),
            Some((transform, Axes::EastNorth)) => transform.convert((x, y)).ok()?,
            Some((transform, Axes::WestSouth)) => transform.convert((-x, -y)).ok()?,
            Some((transform, Axes::SouthWest)) => transform.convert((-y, -x)).ok()?,
        };
        let point = (wrapped(longitude + self.prime_meridian), latitude);
        self.shift.as_ref().map_or(Some(point), |shift| shift.applied(point))
    }
}
