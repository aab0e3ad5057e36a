//! Reads the well-known text of a .prj file (WKT 1), in ESRI's dialect and in the OGC's.
//!
//! `proj-wkt` refuses many of ESRI's names, other meridians than Greenwich, and TOWGS84, and overlooks turned axes.

use proj_core::{Ellipsoid, HelmertParams, LinearUnit, ProjectionMethod};

use super::definition::{Axes, DatumLink, Definition, Grid, letters};

const DEEPEST: usize = 12;

/// `KEYWORD["text", 1.5, OTHER[…]]`
#[derive(Default)]
struct Node<'a> {
    keyword: &'a str,
    values: Vec<&'a str>,
    children: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    fn read(rest: &mut &'a str, depth: usize) -> Option<Self> {
        let (keyword, inside) = rest.split_once(['[', '(']).filter(|_| depth < DEEPEST)?;
        let mut node = Self { keyword: keyword.trim(), ..Self::default() };
        *rest = inside;
        loop {
            *rest = rest.trim_start_matches(|letter: char| letter == ',' || letter.is_whitespace());
            let end = rest.find([',', '[', '(', ']', ')'])?;
            if let Some((text, after)) = rest.strip_prefix('"').and_then(|quoted| quoted.split_once('"')) {
                node.values.push(text);
                *rest = after;
            } else if rest[end..].starts_with(['[', '(']) {
                node.children.push(Self::read(rest, depth + 1)?);
            } else if end == 0 {
                *rest = &rest[1..];
                return Some(node);
            } else {
                node.values.push(rest[..end].trim());
                *rest = &rest[end..];
            }
        }
    }

    fn all(&self, keyword: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.keyword.eq_ignore_ascii_case(keyword))
    }

    fn child(&self, keyword: &'static str) -> Option<&Self> {
        self.all(keyword).next()
    }

    fn name(&self) -> &str {
        self.values.first().copied().unwrap_or_default()
    }

    fn number(&self, position: usize) -> Option<f64> {
        self.values.get(position)?.parse().ok()
    }

    fn epsg_code(&self) -> Option<u32> {
        self.child("AUTHORITY").filter(|authority| authority.name() == "EPSG")?.number(1).map(|code| code as u32)
    }
}

/// `None` if it is not WKT 1, or has a method that is not known.
pub fn read(mut text: &str) -> Option<Definition> {
    let root = Node::read(&mut text, 0)?;
    let root = if root.keyword == "COMPD_CS" { root.children.first()? } else { &root };
    let geographic = if root.keyword.eq_ignore_ascii_case("GEOGCS") { root } else { root.child("GEOGCS")? };
    let (datum, degrees_per_unit) = (geographic.child("DATUM")?, geographic.child("UNIT")?.number(1)?.to_degrees());
    let spheroid = datum.child("SPHEROID")?;
    let (radius, inverse_flattening) = (spheroid.number(1)?, spheroid.number(2)?);
    let ellipsoid = if inverse_flattening == 0.0 {
        Ellipsoid::sphere(radius)
    } else {
        Ellipsoid::from_a_rf(radius, inverse_flattening)
    };
    let meridian = geographic.child("PRIMEM").and_then(|meridian| meridian.number(1)).unwrap_or_default();
    let helmert = datum.child("TOWGS84").and_then(|shift| {
        let [dx, dy, dz, rx, ry, rz, scale] =
            std::array::from_fn(|position| shift.number(position).unwrap_or_default());
        HelmertParams::new(dx, dy, dz, rx, ry, rz, scale).ok()
    });
    let degrees_per_unit = if (degrees_per_unit - 1.0).abs() < 1e-9 { 1.0 } else { degrees_per_unit };
    Some(Definition {
        name: root.name().replace('_', " "),
        grid: if std::ptr::eq(root, geographic) { None } else { Some(grid(root, degrees_per_unit)?) },
        ellipsoid: ellipsoid.ok()?,
        degrees_per_unit,
        // It is in degrees, but for Paris, which some write in grads.
        prime_meridian: if (meridian - 2.596_921).abs() < 1e-4 { 0.9 * meridian } else { meridian },
        datum: DatumLink::found(geographic.epsg_code(), &[datum.name(), geographic.name()], helmert),
    })
}

/// A projection's parameters, in degrees and metres.
struct Parameters<'a> {
    root: &'a Node<'a>,
    degrees_per_unit: f64,
    metres_per_unit: f64,
}

impl Parameters<'_> {
    fn number(&self, names: &[&str]) -> Option<f64> {
        names
            .iter()
            .find_map(|name| self.root.all("PARAMETER").find(|parameter| letters(parameter.name()) == *name)?.number(1))
    }

    fn angle(&self, names: &[&str]) -> Option<f64> {
        self.number(names).map(|angle| angle * self.degrees_per_unit)
    }

    fn length(&self, name: &str) -> f64 {
        self.number(&[name]).unwrap_or_default() * self.metres_per_unit
    }
}

fn grid(root: &Node, degrees_per_unit: f64) -> Option<Grid> {
    let given = Parameters { root, degrees_per_unit, metres_per_unit: root.child("UNIT")?.number(1)? };
    let (name, title) = (letters(root.child("PROJECTION")?.name()), letters(root.name()));
    let directions: Vec<String> = root.all("AXIS").filter_map(|axis| Some(letters(axis.values.get(1)?))).collect();
    let axes = match (name.as_str(), directions.concat().as_str()) {
        (_, "southwest") => Axes::SouthWest,
        // The Austro-Hungarian cadastre, whose axes only its names give away.
        _ if title.contains("gusterberg") || title.contains("ststephen") => Axes::SouthWest,
        ("krovak", "") if given.number(&["xyplanerotation"]).map_or(!title.contains("north"), |turn| turn == 0.0) => {
            Axes::SouthWest
        }
        ("transversemercatorsouthorientated", _) | (_, "westsouth") => Axes::WestSouth,
        // ESRI turns the South African grids by a negative scale.
        _ if given.number(&["scalefactor"]).is_some_and(|scale| scale < 0.0) => Axes::WestSouth,
        _ => Axes::EastNorth,
    };
    // Older GDAL writes Web Mercator as the true one, and only its name or its PROJ string tells.
    let is_web = ["pseudomercator", "webmercator", "googlem", "popularvisuali"].iter().any(|word| title.contains(word))
        || root
            .all("EXTENSION")
            .any(|extension| extension.values.iter().any(|text| text.contains("+a=6378137 +b=6378137")));
    let method = match method(&name, &given, axes)? {
        ProjectionMethod::Mercator { .. } if is_web => ProjectionMethod::WebMercator,
        ProjectionMethod::LambertAzimuthalEqualArea { lon0, lat0, false_easting, false_northing }
            if title.contains("usnationalatlas") =>
        {
            ProjectionMethod::LambertAzimuthalEqualAreaSpherical { lon0, lat0, false_easting, false_northing }
        }
        other => other,
    };
    Some(Grid { method, unit: LinearUnit::from_meters_per_unit(given.metres_per_unit).ok()?, axes })
}

fn method(name: &str, given: &Parameters, axes: Axes) -> Option<ProjectionMethod> {
    use ProjectionMethod::*;
    let lon0 = given
        .angle(&["centralmeridian", "longitudeofcenter", "longitudeoforigin", "longitudeofnaturalorigin"])
        .unwrap_or_default();
    let lat0 = given.angle(&["latitudeoforigin", "latitudeofcenter", "latitudeofnaturalorigin"]).unwrap_or_default();
    let k0 = given.number(&["scalefactor", "scalefactoratnaturalorigin"]).unwrap_or(1.0).abs();
    let (parallel, second_parallel) = (given.angle(&["standardparallel1"]), given.angle(&["standardparallel2"]));
    let lat1 = parallel.unwrap_or(lat0);
    let (lat2, azimuth) = (second_parallel.unwrap_or(lat1), given.angle(&["azimuth"]));
    let sign = if axes == Axes::WestSouth { -1.0 } else { 1.0 };
    let (false_easting, false_northing) = (sign * given.length("falseeasting"), sign * given.length("falsenorthing"));
    let hotine = |variant_b| {
        let rectified_grid_angle = given.angle(&["rectifiedgridangle", "xyplanerotation"]).or(azimuth)?;
        Some(HotineObliqueMercator {
            latc: lat0,
            lonc: lon0,
            azimuth: azimuth?,
            rectified_grid_angle,
            k0,
            false_easting,
            false_northing,
            variant_b,
        })
    };
    Some(match name {
        "transversemercator" | "gausskruger" | "transversemercatorsouthorientated" | "transversemercatorcomplex" => {
            TransverseMercator { lon0, lat0, k0, false_easting, false_northing }
        }
        "lambertconformalconic" if second_parallel.is_some() && lat1 != lat2 && k0 != 1.0 => {
            LambertConformalConicMichigan {
                lon0,
                lat0,
                lat1,
                lat2,
                ellipsoid_scaling_factor: k0,
                false_easting,
                false_northing,
            }
        }
        "lambertconformalconic" | "lambertconformalconic1sp" | "lambertconformalconic2sp" => {
            LambertConformalConic { lon0, lat0, lat1, lat2, k0, false_easting, false_northing }
        }
        "albers" | "albersconicequalarea" | "albersequalarea" => {
            AlbersEqualArea { lon0, lat0, lat1, lat2, false_easting, false_northing }
        }
        "mercatorauxiliarysphere" | "popularvisualisationpseudomercator" => WebMercator,
        "mercator" | "mercator1sp" | "mercator2sp" => {
            Mercator { lon0, lat_ts: parallel.unwrap_or_default(), k0, false_easting, false_northing }
        }
        "lambertazimuthalequalarea" => LambertAzimuthalEqualArea { lon0, lat0, false_easting, false_northing },
        "doublestereographic" | "obliquestereographic" => {
            ObliqueStereographic { lon0, lat0, k0, false_easting, false_northing }
        }
        "stereographic" if lat0.abs() < 90.0 => return None,
        "stereographic"
        | "stereographicnorthpole"
        | "stereographicsouthpole"
        | "polarstereographic"
        | "polarstereographicvarianta" => PolarStereographic { lon0, lat_ts: lat1, k0, false_easting, false_northing },
        "hotineobliquemercator"
        | "hotineobliquemercatorazimuthnaturalorigin"
        | "rectifiedskeworthomorphicnaturalorigin" => hotine(false)?,
        "hotineobliquemercatorazimuthcenter" | "rectifiedskeworthomorphiccenter" | "obliquemercator" => hotine(true)?,
        "cassini" | "cassinisoldner" => CassiniSoldner { lon0, lat0, false_easting, false_northing },
        "krovak" => {
            let (co_latitude_cone_axis, lat_pseudo_standard_parallel) =
                (azimuth?, given.angle(&["pseudostandardparallel1"])?);
            KrovakNorthOrientated {
                lon0,
                lat0,
                co_latitude_cone_axis,
                lat_pseudo_standard_parallel,
                k0,
                false_easting,
                false_northing,
            }
        }
        "igacplanocartesiano" => {
            ColombiaUrban { lon0, lat0, h0: given.length("height"), false_easting, false_northing }
        }
        "polyconic" => AmericanPolyconic { lon0, lat0, false_easting, false_northing },
        "azimuthalequidistant" => AzimuthalEquidistant { lon0, lat0, false_easting, false_northing },
        "labordeobliquemercator" => {
            LabordeObliqueMercator { lon0, lat0, azimuth: azimuth?, k0, false_easting, false_northing }
        }
        "equalearth" => EqualEarth { lon0, false_easting, false_northing },
        "equidistantcylindrical" | "equirectangular" => {
            EquidistantCylindrical { lon0, lat_ts: parallel.unwrap_or_default(), false_easting, false_northing }
        }
        _ => return None,
    })
}
