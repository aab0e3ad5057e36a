//! Writes the sample's data, all of it simulated from fixed seeds.

use std::path::Path;

use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::simulate::{choices, counts, pick, rounded};
use super::{STUDY, city};
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::io::delimited;
use crate::io::files::{Folder, write_atomically};
use crate::io::formats::write_layer;
use crate::io::layer::{Features, Shapes};
use crate::io::sheet::{Cell, Sheet};
use crate::progress::Progress;
use crate::study::{Study, StudyFile, ZonesSpec};
use crate::zoning::Matrix;

/// The BSCNL of Santander in table 4 of Pérez-López, Novales and Orro (2022), in the order of the model's parameters.
///
/// Only the journey weighs more than there, so that so few zones can show their correlation apart from their quality.
pub const TRUTH: [f64; 9] = [-0.25, -0.892, 1.29, -1.99, 1.02, 0.173, 1.0 / 3.11, 1.0 / 2.27, 1.0 / 1.49];
const HOUSEHOLDS: usize = 15_000;
const HIGH_INCOME_SHARE: f64 = 0.25;
const PRESTIGIOUS: [usize; 4] = [8, 9, 10, 11];
const ZONES: usize = city::ZONES.len();
const SEED: u64 = 3;
/// The standard deviation of the zones' unseen quality, in utility.
const QUALITY_SD: f64 = 0.2;
/// What a unit of that quality adds to the price.
const PRICE_OF_QUALITY: f64 = 0.5;

fn id(zone: usize) -> Cell {
    format!("{:02}", zone + 1).into()
}

pub(super) fn write_csv(path: &Path, header: &[&str], rows: impl Iterator<Item = Vec<Cell>>) -> Result<()> {
    write_atomically(path, &delimited::write(&Sheet::new("", header, rows))?)
}

fn write_matrix(path: &Path, header: [&str; 3], values: &[f64]) -> Result<()> {
    write_csv(
        path,
        &header,
        values.iter().enumerate().map(|(cell, value)| vec![id(cell / ZONES), id(cell % ZONES), (*value).into()]),
    )
}

/// Each zone's quality. It is made uncorrelated with the `attributes`, which so few zones would not be by luck.
fn unseen_quality(attributes: &[[f64; 7]], random: &mut ChaCha8Rng) -> Vec<f64> {
    let drawn = DVector::from_fn(ZONES, |_, _| random.random_range(-1.0..1.0));
    let known = DMatrix::from_fn(ZONES, 8, |zone, column| match column {
        0 => attributes[zone][0].ln(),
        _ => attributes[zone].get(column).copied().unwrap_or(1.0),
    });
    let basis = known.qr().q();
    let unexplained = &drawn - &basis * basis.tr_mul(&drawn);
    (unexplained.normalize() * QUALITY_SD * (ZONES as f64).sqrt()).iter().copied().collect()
}

pub fn generate(folder: &Path, progress: &Progress) -> Result<()> {
    let mut random = ChaCha8Rng::seed_from_u64(SEED);
    let (file, on_disk) = (StudyFile::parse(STUDY)?, Folder::Disk(folder.to_owned()));
    let district = |zone: usize| {
        ["Centre", "Coast", "Uplands", "West"][[8, 14, 18].iter().filter(|first| zone >= **first).count()]
    };
    let sheet = Sheet::new(
        "",
        &["zone", "name", "district"],
        (0..ZONES).map(|zone| vec![id(zone), city::ZONES[zone].0.into(), district(zone).into()]),
    );
    for name in ["zones.shp", "zones.geojson"] {
        write_layer(
            &Features { shapes: Shapes::Areas(&city::outlines()), sheet: &sheet, is_on_earth: true },
            &folder.join(name),
        )?;
    }
    let bare = Study::new(
        StudyFile::of_zones(ZonesSpec { tables: Vec::new(), ..file.zones.clone() }),
        on_disk.clone(),
        progress,
    )?;
    let zones = &bare.data.zones;

    // A stream of its own, so that the quality and the homes do not disturb the times and the flows.
    let mut extra_random = ChaCha8Rng::seed_from_u64(SEED + 1);
    let (mut jobs, mut dwellings, mut rows) = (Vec::new(), Vec::new(), Vec::new());
    for zone in 0..ZONES {
        let (centrality, prestige) =
            ((-zones.distance_km(ZoneIndex(0), ZoneIndex(zone)) / 2.5).exp(), f64::from(PRESTIGIOUS.contains(&zone)));
        let mut noise = |size: f64| random.random_range(-size..size);
        dwellings.push(rounded(2600.0 * (0.3 * centrality + noise(0.35)).exp(), -1));
        jobs.push(rounded(900.0 * (2.0 * centrality + noise(0.6)).exp(), -1));
        let price = rounded(0.2 + 0.15 * centrality + 0.22 * prestige + noise(0.09), 3);
        let (foreigners, schools) = (
            rounded(330.0 + 300.0 * (centrality - 0.6 * prestige) + noise(250.0), 0),
            rounded(1.6 + 4.0 * centrality + noise(2.0), 0),
        );
        rows.push([
            dwellings[zone],
            price,
            foreigners,
            prestige,
            schools,
            jobs[zone],
            rounded(extra_random.random_range(0.05..0.35), 3),
        ]);
    }
    let quality = unseen_quality(&rows, &mut extra_random);
    for ([_, price, .., building_cost], quality) in rows.iter_mut().zip(&quality) {
        *price = rounded(*price + *building_cost + PRICE_OF_QUALITY * quality, 3);
    }
    write_csv(
        &folder.join("attributes.csv"),
        &["zone", "dwellings", "price", "foreigners", "prestige", "schools", "jobs", "building_cost"],
        rows.iter().enumerate().map(|(zone, row)| [id(zone)].into_iter().chain(row.map(Cell::from)).collect()),
    )?;

    // Trips to the southern shore go round the bay.
    let km = |from: usize, to: usize| zones.distance_km(ZoneIndex(from), ZoneIndex(to));
    let by_road = |from: usize, to: usize| match [from, to].map(|zone| zone >= 24) {
        [true, false] | [false, true] => km(from, 21) + km(21, to),
        _ => km(from, to),
    };
    let delays: Vec<f64> = (0..ZONES * ZONES).map(|_| random.random_range(0.92..1.12)).collect();
    let times = Matrix::from_fn(ZONES, |ZoneIndex(from), ZoneIndex(to)| {
        rounded(2.5 + 2.3 * by_road(from, to) * delays[from * ZONES + to], 1)
    });
    write_matrix(&folder.join("times.csv"), ["origin", "destination", "minutes"], &times.values())?;

    for (name, growth) in [("commuters_earlier.csv", 0.0), ("commuters_later.csv", 1.0)] {
        // In the later period the outskirts gain homes, and the airfield and the college gain jobs.
        let weight = |home: ZoneIndex, work: ZoneIndex| {
            let drift = growth
                * (0.05 * zones.distance_km(ZoneIndex(0), home) + if [12, 23].contains(&work.0) { 0.6 } else { 0.0 });
            dwellings[home] * jobs[work] * (drift - 0.13 * times.get(home, work) + 0.6 * f64::from(home == work)).exp()
        };
        let flows = counts(&Matrix::from_fn(ZONES, weight).values(), 60_000 + 6000 * growth as usize, &mut random);
        write_matrix(&folder.join(name), ["home", "work", "workers"], &flows)?;
    }

    let people: Vec<(usize, bool, bool)> = (0..HOUSEHOLDS)
        .map(|_| (pick(&jobs, random.random()), random.random_bool(HIGH_INCOME_SHARE), random.random_bool(0.7)))
        .collect();
    let write_households = |homes: &[usize]| {
        let row = |(index, (home, (work, is_rich, owns))): (usize, (&usize, &(usize, bool, bool)))| {
            vec![
                (index as f64 + 1.0).into(),
                id(*home),
                id(*work),
                f64::from(*is_rich).into(),
                if *owns { "owner" } else { "renter" }.into(),
            ]
        };
        write_csv(
            &folder.join("households.csv"),
            &["household", "home", "work", "high_income", "tenure"],
            homes.iter().zip(&people).enumerate().map(row),
        )
    };
    // The model is built on the households before they have homes.
    write_households(&vec![0; HOUSEHOLDS])?;
    let study = Study::new(file, on_disk, progress)?;
    let model = study.model(study.file.model("bscnl")?, &study.data.choosers_scope()?, progress)?;
    write_households(&choices(&model.with_added_constants(&quality), &TRUTH, HOUSEHOLDS, &mut extra_random))
}
