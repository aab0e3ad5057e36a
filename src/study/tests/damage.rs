//! Damaged copies of every kind of file that is read.

use std::io::Write;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::io::formats::write_layer;
use crate::io::layer::{Features, Shapes};
use crate::io::reading::Reading;
use crate::io::sheet::{Cell, Sheet};
use crate::io::table::Table;
use crate::io::{dbase, delimited, spreadsheet, weights};
use crate::workflow;

/// Each file, and the file of the small study that it stands in for.
const FILES: [(&str, &str); 16] = [
    ("zones.shp", "zones.shp"),
    ("zones.dbf", "zones.shp"),
    ("zones.prj", "zones.shp"),
    ("zones.geojson", "zones.shp"),
    ("zones.gpkg", "zones.shp"),
    ("zones.zip", "zones.shp"),
    ("attributes.csv", "attributes.csv"),
    ("attributes.xlsx", "attributes.csv"),
    ("households.csv", "households.csv"),
    ("times.csv", "times.csv"),
    ("square.csv", "times.csv"),
    ("times.omx", "times.csv"),
    ("near.gal", "times.csv"),
    ("near.gwt", "times.csv"),
    ("study.toml", "study.toml"),
    ("study.results.json", "study.toml"),
];
const AWKWARD: [&[u8]; 14] = [
    b"\xff\xff\xff\x7f",
    b"\x7f\xff\xff\xff",
    b"\xff\xff\xff\xff\xff\xff\xff\xff",
    b"\0\0\0\0",
    b"1e308",
    b"-1",
    b"0",
    b"99999999999999999999",
    b"\"",
    b"\n",
    b",",
    b"[[",
    b"nan",
    "é𝄞".as_bytes(),
];

fn write_fixtures(folder: &Path) {
    let (progress, write) =
        (Progress::default(), |name: &str, bytes: &[u8]| std::fs::write(folder.join(name), bytes).unwrap());
    write_sample(folder);
    let households = std::fs::read_to_string(folder.join("households.csv")).unwrap();
    write("households.csv", households.lines().take(80).collect::<Vec<_>>().join("\n").as_bytes());
    let (study, origin) = Study::open(&folder.join("study.toml"), &progress).unwrap();
    let study = workflow::estimated(&study, "mnl", &progress).unwrap();
    study.save(&folder.join("study.toml"), &origin, false).unwrap();

    let (data, ids) = (&study.data, &study.data.zones.ids);
    let table = |names: &[&str]| {
        let row = |zone| {
            names.iter().map(|name| Cell::Text(data.attributes.column(name).unwrap().cell(zone).into())).collect()
        };
        Sheet::new("zones", names, (0..ids.len()).map(row))
    };
    let attributes = table(&["zone", "dwellings", "price", "foreigners", "prestige", "schools"]);
    write("attributes.xlsx", &spreadsheet::write(&[attributes]).unwrap());
    let outlines: Vec<_> = data.zones.zones.iter().map(|zone| zone.outline.clone()).collect();
    let features = Features { shapes: Shapes::Areas(&outlines), sheet: &table(&["zone", "name"]), is_on_earth: true };
    write_layer(&features, &folder.join("zones.gpkg")).unwrap();
    let mut archive = zip::ZipWriter::new(std::fs::File::create(folder.join("zones.zip")).unwrap());
    for name in ["zones.shp", "zones.dbf", "zones.prj"] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(&std::fs::read(folder.join(name)).unwrap()).unwrap();
    }
    archive.finish().unwrap();
    for (name, is_gal) in [("near.gal", true), ("near.gwt", false)] {
        write(name, weights::write(&data.borders, ids, "zone", is_gal).unwrap().as_bytes());
    }
    let minutes = |cell: usize| (cell / 26).abs_diff(cell % 26) as f64;
    let rows = ids
        .iter()
        .enumerate()
        .map(|(row, id)| (0..26).fold(id.to_owned(), |line, to| format!("{line},{}", minutes(26 * row + to))));
    let header = ids.iter().fold("from".to_owned(), |line, id| format!("{line},{id}"));
    write("square.csv", std::iter::once(header).chain(rows).collect::<Vec<_>>().join("\n").as_bytes());
    let mut omx = hdf5_pure::FileBuilder::new();
    let mut group = omx.create_group("data");
    group.create_dataset("car").with_f64_data(&(0..26 * 26).map(minutes).collect::<Vec<_>>()).with_shape(&[26, 26]);
    omx.add_group(group.finish());
    omx.write(folder.join("times.omx")).unwrap();
}

/// Opens the study with `name` in place of `replaced`, and makes ready to fit and to report. Gives the number of zones.
fn use_in_place(folder: &Path, name: &str, replaced: &str) -> Result<usize> {
    let (progress, path) = (Progress::default(), folder.join("study.toml"));
    let (mut file, origin) = Origin::read(&path)?;
    file.paths_mut().filter(|path| *path == replaced).for_each(|path| *path = name.to_owned());
    if replaced == "times.csv" && name != replaced {
        file.matrices["time"] = MatrixSpec { file: name.into(), missing: Some(0.0), ..MatrixSpec::default() };
    }
    let study = Study::new(file, origin.folder(), &progress)?.with_results_of(&path);
    study.file.to_text(&origin.text)?;
    study.results.models.values().for_each(|outcome| _ = crate::report::tables::estimates(&outcome.fit, &Named::new()));
    study.choice_problem(study.file.model("bscnl")?, &progress).map(|_| study.zone_count())
}

pub fn damaged(bytes: &[u8], random: &mut ChaCha8Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..random.random_range(1..4) {
        // Headers say the most, so half of the damage is near the start.
        let reach = if random.random_bool(0.5) { bytes.len().min(300) } else { bytes.len() };
        let (at, awkward) = (random.random_range(0..=reach), *AWKWARD.choose(random).unwrap());
        let up_to = |count: usize| at..(at + count).min(bytes.len());
        let (place, with) = match random.random_range(0..7) {
            0 => (up_to(bytes.len()), vec![]),
            1 => (up_to(random.random_range(1..40)), vec![]),
            2 => (at..at, awkward.to_vec()),
            3 => (at..at, bytes[up_to(random.random_range(1..200))].to_vec()),
            4 => (up_to(awkward.len()), awkward.to_vec()),
            _ => (up_to(1), vec![random.random()]),
        };
        bytes.splice(place, with);
    }
    bytes
}

#[test]
fn damaged_files_are_read_or_refused_and_never_panic() {
    let folder = tempfile::tempdir().unwrap();
    write_fixtures(folder.path());
    for (name, replaced) in FILES {
        let (path, mut refused) = (folder.path().join(name), 0);
        let whole = std::fs::read(&path).unwrap();
        assert_eq!(use_in_place(folder.path(), name, replaced), Ok(26), "{name}");
        for seed in 0..crate::fuzz_rounds(60) {
            std::fs::write(&path, damaged(&whole, &mut ChaCha8Rng::seed_from_u64(seed))).unwrap();
            let outcome = std::panic::catch_unwind(|| use_in_place(folder.path(), name, replaced));
            refused += usize::from(outcome.unwrap_or_else(|_| panic!("{name}, seed {seed}")).is_err());
        }
        // Damaged results never keep a study from opening.
        assert_eq!(refused == 0, name.ends_with("results.json"), "{name}");
        std::fs::write(&path, whole).unwrap();
    }
}

/// Feeds one of our own parsers directly, which is far quicker than opening a study. It must refuse some, and read some.
fn fuzz_parser(whole: &[u8], is_read: impl Fn(&[u8]) -> bool) {
    let rounds = 20 * crate::fuzz_rounds(60);
    let read = (0..rounds).filter(|seed| is_read(&damaged(whole, &mut ChaCha8Rng::seed_from_u64(*seed)))).count();
    assert!(0 < read && (read as u64) < rounds, "{read} of {rounds}");
}

fn sample_file(name: &str) -> &'static [u8] {
    crate::sample::FILES.iter().find(|(other, _)| *other == name).unwrap().1
}

fn has_numbers(table: Table) -> bool {
    table.columns.iter().filter(|column| column.numbers().is_ok()).count() > 0
}

#[test]
fn our_parser_of_dbase_never_panics() {
    fuzz_parser(sample_file("zones.dbf"), |bytes| {
        dbase::read("a.dbf", bytes, &Default::default(), &Reading::default())
            .is_ok_and(|records| has_numbers(records.live()))
    });
}

#[test]
fn our_parser_of_tables_never_panics() {
    let table =
        "Title\n\nzone;name;price;homes\n01;\"Ñu;ñoa\";1.234,5;1 200\n02;B;(0,25);NA\n03;C;−7e-2;TRUE\nSource: none\n";
    fuzz_parser(table.as_bytes(), |bytes| delimited::read("a.csv", bytes, &Reading::default()).is_ok_and(has_numbers));
}

#[test]
fn our_parser_of_weights_never_panics() {
    let (gal, gwt) = ("0 3 zones id\na 1\nb\nb 2\na c\nc 1\nb\n", "3\na b 1.5\nb a 2,5\nb c 1e3\n");
    for (whole, is_gal) in [(gal, true), (gwt, false)] {
        fuzz_parser(whole.as_bytes(), |bytes| weights::parse(&String::from_utf8_lossy(bytes), is_gal).is_ok());
    }
}

#[test]
fn our_parser_of_studies_never_panics() {
    let edited = crate::sample::file().unwrap().0;
    fuzz_parser(format_1().1.text.as_bytes(), |bytes| {
        let text = String::from_utf8_lossy(bytes);
        let is_read = StudyFile::parse(&text).is_ok();
        assert!(!is_read || StudyFile::parse(&edited.to_text(&text).unwrap()).unwrap() == edited, "{text}");
        is_read
    });
}

#[test]
fn a_file_that_is_cut_short_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    write_fixtures(folder.path());
    let has_a_known_end = |name: &str| !["csv", "gwt", "toml", ".json"].iter().any(|end| name.ends_with(end));
    for (name, replaced) in FILES.into_iter().filter(|(name, _)| has_a_known_end(name)) {
        let whole = std::fs::read(folder.path().join(name)).unwrap();
        for tenths in 1..10 {
            std::fs::write(folder.path().join(name), &whole[..whole.len() * tenths / 10]).unwrap();
            let outcome = use_in_place(folder.path(), name, replaced);
            assert!(outcome.as_ref().is_err_and(|problem| problem.to_string().contains(name)), "{name}: {outcome:?}");
        }
        std::fs::write(folder.path().join(name), whole).unwrap();
    }
}
