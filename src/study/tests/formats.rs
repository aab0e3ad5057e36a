//! The same invented data in each format, as other programs write it: see tests/formats/make.py.

use std::io::Write;
use std::path::PathBuf;

use geo::{Area, CoordsIter, MultiPolygon, Rect};
use rand::SeedableRng;

use super::*;
use crate::io::files::Source;
use crate::io::formats::{read_layer, read_table, write_layer};
use crate::io::layer::{Features, Layer, Shapes, Wanted};
use crate::io::reading::Reading;
use crate::io::sheet::Sheet;
use crate::io::table::Table;

const TABLES: [&str; 10] = [
    "homes.parquet",
    "homes-zstd.parquet",
    "homes.dta",
    "homes-114.dta",
    "homes.sav",
    "homes-packed.sav",
    "homes.zsav",
    "homes.json",
    "homes.csv.gz",
    "homes.zip",
];
const LAYERS: [&str; 8] = [
    "zones.topojson",
    "zones.kml",
    "zones.kmz",
    "zones.fgb",
    "zones.parquet",
    "zones.csv",
    "zones.gpkg.gz",
    "zones.geojson.zip",
];

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats").join(name)
}

fn table(path: &Path) -> Result<Table> {
    read_table(&Source::on_disk(path), &Reading::default(), &Progress::default())
}

fn layer(path: &Path) -> Result<Layer> {
    read_layer(&Source::on_disk(path), Wanted::Polygons, &Reading::default(), &Progress::default())
}

fn cells(table: &Table, name: &str) -> String {
    table.column(name).unwrap().cells().collect::<Vec<_>>().join("|")
}

#[track_caller]
fn assert_is_the_zoning(name: &str) {
    let layer = layer(&fixture(name)).unwrap();
    let areas: Vec<f64> =
        layer.shapes.iter().map(|shape| (1e4 * MultiPolygon(shape.polygons.clone()).unsigned_area()).round()).collect();
    assert_eq!((areas, cells(&layer.table, "code")), (vec![15.0, 17.0], "01|02".to_owned()), "{name}");
    let extent = Rect::new((10.0, 50.0), (10.1, 50.1));
    assert!(crate::zoning::Projection::new(&layer.crs.unwrap(), extent).unwrap().is_geographic(), "{name}");
}

#[test]
fn every_format_of_table_gives_the_same_cells() {
    for name in TABLES {
        let table = table(&fixture(name)).unwrap();
        assert_eq!([cells(&table, "code"), cells(&table, "place_name")], ["01|02|03", "Peña|Nord|Süd"], "{name}");
        assert_eq!(listed(&table.column("rent").unwrap().numbers().unwrap()), "1.234 NaN 700", "{name}");
        if name.ends_with("sav") || name.ends_with("dta") {
            assert_eq!(
                (table.column("rent").unwrap().label.as_str(), cells(&table, "tenure_label").as_str()),
                ("Monthly rent", "Owns|Rents|Owns")
            );
        }
    }
    assert_eq!(cells(&table(&fixture("homes.json")).unwrap(), "GEOID"), "99001|99002|99003");
}

#[test]
fn every_format_of_layer_gives_the_same_zones() {
    LAYERS.into_iter().for_each(assert_is_the_zoning);
}

#[test]
#[ignore = "needs GDAL's ogr2ogr"]
fn other_layers_are_read_through_gdal() {
    ["zones.gdb.zip", "zones-mapinfo.zip"].into_iter().for_each(assert_is_the_zoning);
}

#[test]
fn a_view_of_a_geopackage_is_a_layer_and_cannot_run_for_ever() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("zones.gpkg");
    std::fs::write(&path, Source::on_disk(fixture("zones.gpkg.gz")).read().unwrap()).unwrap();
    let views = "CREATE VIEW one AS SELECT * FROM zones WHERE code = '02';
        CREATE VIEW endless AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT NULL AS geom FROM n WHERE i < 0;
        INSERT INTO gpkg_geometry_columns VALUES ('one', 'geom', 'POLYGON', 4326, 0, 0), ('endless', 'geom', 'POLYGON', 4326, 0, 0)";
    rusqlite::Connection::open(&path).unwrap().execute_batch(&format!("PRAGMA foreign_keys = OFF; {views}")).unwrap();
    let view =
        |name| read_layer(&Source::on_disk(&path), Wanted::Named(name), &Reading::default(), &Progress::default());
    assert_eq!(cells(&view("one").unwrap().table, "code"), "02");
    assert!(view("endless").is_err());
}

#[test]
fn a_hidden_sheet_and_a_chart_are_passed_over() {
    assert_eq!(cells(&table(&fixture("hidden.xlsx")).unwrap(), "rent"), "700");
}

#[test]
fn a_format_that_is_not_read_is_named() {
    let town = Town::usual();
    for (name, bytes, kind) in [
        ("a.csv", &b"ARROW1\0\0"[..], "Feather"),
        ("a.xls", b"<html><table>", "web page"),
        ("a.7z", b"7z\xbc\xaf\0", "7-Zip"),
    ] {
        assert_has(table(&town.with(name, bytes).folder.path().join(name)).unwrap_err(), &[name, kind]);
    }
}

#[test]
fn damaged_copies_are_read_or_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    for name in TABLES.into_iter().chain(LAYERS) {
        let (whole, path, mut refused) = (std::fs::read(fixture(name)).unwrap(), folder.path().join(name), 0);
        for seed in 0..crate::fuzz_rounds(100) {
            std::fs::write(&path, damage::damaged(&whole, &mut rand_chacha::ChaCha8Rng::seed_from_u64(seed))).unwrap();
            let outcome = if LAYERS.contains(&name) { layer(&path).map(drop) } else { table(&path).map(drop) };
            if let Err(problem) = outcome {
                assert_has(problem, &[name.split(['.', '-']).next().unwrap()]);
                refused += 1;
            }
        }
        assert!(refused > 0, "{name}");
    }
}

#[test]
fn what_unpacks_past_the_limit_is_refused() {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    packer.write_all(&vec![b' '; 8 << 20]).unwrap();
    let (town, bomb) = (Town::usual(), packer.finish().unwrap().repeat(130));
    for name in ["bomb.csv.gz", "bomb.gpkg.gz", "bomb.parquet.gz"] {
        assert_has(table(&town.with(name, &bomb).folder.path().join(name)).unwrap_err(), &[name, "limit of 1024 MB"]);
    }
}

#[test]
fn an_export_leaves_no_old_index_and_no_longitude_past_180() {
    let (town, sheet) = (Town::usual(), Sheet::new("", &["zone"], [vec!["a".into()]]));
    let (across, path) =
        ([Rect::new((179.0, 0.0), (181.0, 1.0)).to_polygon().into()], |name: &str| town.folder.path().join(name));
    town.with("out.QIX", "old").with("out.gpkg-wal", "old");
    for name in ["out.shp", "out.gpkg", "out.geojson"] {
        write_layer(&Features { shapes: Shapes::Areas(&across), sheet: &sheet, is_on_earth: true }, &path(name))
            .unwrap();
    }
    assert!(!path("out.QIX").exists() && !path("out.gpkg-wal").exists() && path("out.prj").exists());
    let written = MultiPolygon(layer(&path("out.geojson")).unwrap().shapes.remove(0).polygons);
    assert!(written.coords_iter().all(|point| point.x.abs() <= 180.0) && (written.unsigned_area() - 2.0).abs() < 1e-5);
}

#[test]
#[ignore = "needs GDAL's ogr2ogr"]
fn a_layer_that_only_points_to_another_file_is_not_followed() {
    let town = Town::usual();
    let target = town.folder.path().join("zones.geojson");
    let layer = format!("<OGRVRTLayer name='zones'><SrcDataSource>{}</SrcDataSource></OGRVRTLayer>", target.display());
    let path = town.with("a.gml", format!("<OGRVRTDataSource>{layer}</OGRVRTDataSource>")).folder.path().join("a.gml");
    let read = read_layer(&Source::on_disk(&path), Wanted::Named("zones"), &Reading::default(), &Progress::default());
    assert_has(read.err().unwrap(), &["ogr2ogr could not read it"]);
}
