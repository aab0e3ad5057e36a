//! The EPSG registry that `proj-core` carries, with what that leaves out or has wrong.

use std::sync::OnceLock;

use proj_core::CrsDef;

use super::definition::{Axes, DatumLink, Definition, Grid, letters};
use super::wkt;

/// A code and its WKT on each line.
const CORRECTIONS: &str = include_str!("../../../assets/projections.txt");
const PARIS: f64 = 2.337_229_17;
const JAKARTA: f64 = 106.80771944;
const FERRO: f64 = -17.666_666_667;

/// Geographic systems that do not count from Greenwich: their codes, their meridian, and their twin that does.
const OTHER_MERIDIANS: [(u32, f64, Option<u32>); 27] = [
    (4801, 7.43958333, Some(4149)),
    (4802, -74.08091667, Some(4218)),
    (4803, -9.13190611, Some(4207)),
    (4804, JAKARTA, Some(4257)),
    (4805, FERRO, Some(4312)),
    (4806, 12.45233333, Some(4265)),
    (4807, PARIS, Some(4275)),
    (4808, JAKARTA, None),
    (4809, 4.367975, Some(4215)),
    (4810, PARIS, Some(4297)),
    (4811, PARIS, Some(4304)),
    (4813, JAKARTA, Some(4211)),
    (4814, 18.05827778, Some(4308)),
    (4815, 23.7163375, Some(4120)),
    (4816, PARIS, Some(4223)),
    (4817, 10.72291667, Some(4273)),
    (4818, FERRO, Some(4156)),
    (4819, PARIS, Some(4307)),
    (4820, JAKARTA, Some(4613)),
    (4821, PARIS, Some(4671)),
    (4901, 2.33720833, None),
    (4902, PARIS, None),
    (4903, -3.687375, None),
    (4904, -9.13190611, Some(4666)),
    (5229, FERRO, Some(5228)),
    (8042, FERRO, None),
    (8043, FERRO, None),
];
/// Their angles are in grads.
const IN_GRADS: [u32; 8] = [4807, 4810, 4811, 4816, 4819, 4821, 4901, 4902];

fn corrections() -> impl Iterator<Item = (u32, &'static str)> {
    CORRECTIONS
        .lines()
        .filter_map(|line| line.split_once(' ').and_then(|(code, text)| Some((code.parse().ok()?, text))))
}

pub fn from_greenwich(code: u32) -> Option<u32> {
    OTHER_MERIDIANS.iter().find(|(other, ..)| *other == code).map_or(Some(code), |(.., twin)| *twin)
}

pub fn definition(code: u32) -> Option<Definition> {
    match corrections().find(|(corrected, _)| *corrected == code) {
        Some((_, text)) => wkt::read(text),
        None => taken_apart(&proj_core::lookup_epsg(code)?),
    }
}

/// `None` if it has no horizontal part.
pub fn taken_apart(crs: &CrsDef) -> Option<Definition> {
    let horizontal = crs.horizontal_crs()?;
    if horizontal.epsg() != crs.epsg() && horizontal.epsg() != 0 {
        return definition(horizontal.epsg());
    }
    let geographic = horizontal.base_geographic_crs_epsg().filter(|code| *code != 0);
    let grid = |projected: &proj_core::ProjectedCrsDef| Grid {
        method: projected.method(),
        unit: projected.linear_unit(),
        axes: Axes::EastNorth,
    };
    let is_wgs84 = horizontal.datum().is_wgs84_compatible().then_some(4326);
    Some(Definition {
        name: horizontal.name().to_owned(),
        grid: horizontal.as_projected().map(grid),
        ellipsoid: horizontal.datum().ellipsoid(),
        degrees_per_unit: if geographic.is_some_and(|code| IN_GRADS.contains(&code)) { 0.9 } else { 1.0 },
        prime_meridian: OTHER_MERIDIANS
            .iter()
            .find(|(code, ..)| Some(*code) == geographic)
            .map_or(0.0, |(_, meridian, _)| *meridian),
        datum: DatumLink {
            geographic: geographic.or(is_wgs84),
            helmert: horizontal.datum().helmert_to_wgs84().copied(),
        },
    })
}

/// Every horizontal system's code and name.
pub fn names() -> &'static [(u32, String)] {
    static NAMES: OnceLock<Vec<(u32, String)>> = OnceLock::new();
    NAMES.get_or_init(|| {
        let known = (2000..=32767)
            .filter_map(|code| Some((code, proj_core::lookup_epsg(code)?)))
            .filter(|(_, crs)| crs.is_horizontal_2d());
        let added = corrections().filter(|(code, _)| proj_core::lookup_epsg(*code).is_none());
        known
            .map(|(code, crs)| (code, crs.name().to_owned()))
            .chain(added.filter_map(|(code, text)| Some((code, wkt::read(text)?.name))))
            .collect()
    })
}

/// A geographic system from its name or its datum's, as ESRI or the registry spells them.
pub fn geographic_named(name: &str) -> Option<u32> {
    let bare = name.trim_start_matches("D_").trim_start_matches("GCS_");
    let on_datum = |datum: u32| {
        // The older codes of a datum and its system are 2000 apart.
        let mut codes =
            datum.checked_sub(2000).into_iter().chain(std::iter::once_with(names).flatten().map(|(code, _)| *code));
        codes.find(|code| {
            proj_core::lookup_epsg(*code)
                .is_some_and(|crs| crs.is_geographic() && crs.is_horizontal_2d() && crs.datum().epsg() == datum)
        })
    };
    let by_datum = [name, bare].into_iter().find_map(proj_core::lookup_datum_code_for_name).and_then(on_datum);
    by_datum.or_else(|| named(bare).filter(|code| proj_core::lookup_epsg(*code).is_some_and(|crs| crs.is_geographic())))
}

pub fn named(name: &str) -> Option<u32> {
    let wanted = letters(name);
    names().iter().find(|(_, name)| letters(name) == wanted).map(|(code, _)| *code)
}
