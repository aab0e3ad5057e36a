//! Picks the reader or the writer for a file. A new format is named here.

use std::path::{Path, PathBuf};

use super::archive::{Choice, Unpacked};
use super::files::{Source, Staged, check_size, extension, write_atomically};
use super::format::Format;
use super::layer::{Features, Layer, Wanted};
use super::reading::Reading;
use super::sheet::Sheet;
use super::table::Table;
use super::{
    dbase, delimited, flatgeobuf, gdal, geojson, geometry_column, geopackage, json_rows, kml, parquet, shapefile,
    spreadsheet, spss, stata,
};
use crate::error::{Error, Result, bail, contain_panic, error};
use crate::limits;
use crate::progress::Progress;

pub const TABLE_EXTENSIONS: [&str; 16] = [
    "csv",
    "tsv",
    "txt",
    "xlsx",
    "xls",
    "ods",
    "dbf",
    "parquet",
    "geoparquet",
    "dta",
    "sav",
    "zsav",
    "json",
    "zip",
    "gz",
    "dat",
];
pub const LAYER_EXTENSIONS: [&str; 15] = [
    "shp", "geojson", "json", "topojson", "gpkg", "kml", "kmz", "fgb", "gdb", "gdbtable", "tab", "mif", "gml",
    "sqlite", "dxf",
];
pub const MATRIX_EXTENSIONS: [&str; 3] = ["omx", "gal", "gwt"];

/// How much of a table of text is held at once.
#[derive(Clone, Copy, PartialEq)]
pub enum Holding {
    Whole,
    /// A piece of some megabytes.
    Piece,
}

/// For a table or a matrix.
pub fn unpack(source: &Source, reading: &Reading, progress: &Progress) -> Result<Unpacked> {
    Unpacked::new(source, Choice { member: reading.member.as_deref(), layer: None }, progress)
}

pub fn read_table(source: &Source, reading: &Reading, progress: &Progress) -> Result<Table> {
    whole_table(&unpack(source, reading, progress)?, reading, progress)
}

fn whole_table(file: &Unpacked, reading: &Reading, progress: &Progress) -> Result<Table> {
    let mut whole = Table::default();
    visit_table(file, reading, Holding::Whole, progress, &mut |table, _| {
        whole = table;
        Ok(true)
    })?;
    Ok(whole)
}

/// Shows `visit` the table, or each piece of it with whether more follows, for as long as it returns true.
pub fn visit_table(
    file: &Unpacked,
    reading: &Reading,
    holding: Holding,
    progress: &Progress,
    visit: &mut dyn FnMut(Table, bool) -> Result<bool>,
) -> Result<()> {
    let (name, mut has_rows) = (file.source.name(), false);
    let named = |problem: Error| problem.within(&name);
    let mut offer = |table: Table, has_more: bool| {
        let mut table = Table { members: file.members.clone(), ..table.filtered(reading)? };
        table.guesses.splice(0..0, file.guess(reading));
        has_rows |= table.rows() > 0;
        match (table.rows(), has_rows || has_more) {
            (0, true) => Ok(true),
            (0, false) if !reading.only.is_empty() => Err(named(error!("no row has the values that are to be kept."))),
            (0, false) => Err(named(error!("it has no rows."))),
            _ => visit(table, has_more),
        }
    };
    if file.format != Format::Text {
        return offer(contain_panic("it is damaged", || read_typed(file, reading, progress)).map_err(named)?, false)
            .map(drop);
    }
    let opened = file.source.open()?;
    let mut rows = delimited::Rows::new(&name, opened.contents, reading);
    while !rows.is_at_end {
        progress.check()?;
        rows.read_piece().map_err(named)?;
        check_size(rows.bytes_read, if holding == Holding::Whole { limits::FILE_BYTES } else { limits::SUMMED_BYTES })
            .map_err(named)?;
        if !rows.is_at_end {
            opened.position.report(progress);
        }
        if let Some(table) = (rows.is_at_end || holding == Holding::Piece).then(|| rows.take()).flatten()
            && !offer(table, !rows.is_at_end)?
        {
            break;
        }
    }
    Ok(())
}

fn read_typed(file: &Unpacked, reading: &Reading, progress: &Progress) -> Result<Table> {
    let (source, name) = (&file.source, file.source.name());
    match file.format {
        Format::Workbook => spreadsheet::read(&name, source.read()?, reading),
        Format::Dbase => {
            let companions =
                dbase::Companions::found(|extension| source.companion(extension).map(|part| part.read()).transpose())?;
            dbase::read(&name, &source.read()?, &companions, reading).map(dbase::Records::live)
        }
        Format::Parquet => parquet::read(&name, source.read()?, reading, progress),
        Format::Stata => stata::read(&name, &source.read()?, reading, progress),
        Format::Spss => spss::read(&name, &source.read()?, reading, progress),
        Format::JsonRows => json_rows::read(&name, &source.read()?, reading, progress),
        format if format.is_layer() => Ok(layer_of(file, Wanted::Any, reading, progress)?.table),
        Format::Unread(kind) => {
            bail!("it is {kind}, which cannot be read. Save or unpack its data as CSV, Excel or GeoPackage.")
        }
        Format::Zip => bail!("it is packed too many times over. Unzip it."),
        _ => bail!("it holds a matrix, and not a table."),
    }
}

pub fn read_layer(source: &Source, wanted: Wanted, reading: &Reading, progress: &Progress) -> Result<Layer> {
    let file = Unpacked::new(source, Choice { member: reading.member.as_deref(), layer: Some(wanted) }, progress)?;
    let layer = contain_panic("it is damaged", || layer_of(&file, wanted, reading, progress));
    let mut layer = layer.map_err(|problem| problem.within(source.name()))?;
    if file.has_layers {
        layer.layers = file.members;
    } else if file.format.is_layer() {
        layer.table.guesses.extend(file.guess(reading));
        layer.table.members = file.members;
    }
    Ok(layer)
}

fn layer_of(file: &Unpacked, wanted: Wanted, reading: &Reading, progress: &Progress) -> Result<Layer> {
    let source = &file.source;
    match file.format {
        Format::Shapefile | Format::Dbase => shapefile::read(source, reading),
        Format::GeoPackage => geopackage::read(source.existing_path()?, &source.name(), wanted, reading, progress),
        Format::GeoJson => geojson::read(source, wanted, reading, progress),
        Format::Kml => kml::read(source, wanted, reading, progress),
        Format::FlatGeobuf => flatgeobuf::read(source, reading, progress),
        Format::OfGdal { name, driver } => {
            let converted = gdal::to_geopackage(source, name, driver, progress)?;
            geopackage::read(&converted.path, &source.name(), wanted, reading, progress)
        }
        _ => geometry_column::layer(whole_table(file, reading, progress)?, source),
    }
}

/// As CSV if the path ends so, and otherwise as a workbook.
pub fn write_sheet(sheet: &Sheet, path: &Path) -> Result<()> {
    let bytes = match extension(path).as_str() {
        "csv" => delimited::write_for_spreadsheets(sheet)?,
        _ => spreadsheet::write(std::slice::from_ref(sheet))?,
    };
    write_atomically(path, &bytes)
}

/// The extension picks the format.
pub fn write_layer(features: &Features, path: &Path) -> Result<()> {
    let parts = match extension(path).as_str() {
        "gpkg" => vec![(path.to_owned(), geopackage::write(features)?)],
        "shp" => shapefile::write(features)?
            .into_iter()
            .map(|(extension, bytes)| (path.with_extension(extension), bytes))
            .collect(),
        _ => vec![(path.to_owned(), geojson::write(features))],
    };
    let staged = parts.iter().map(|(path, bytes)| Staged::new(path, bytes)).collect::<Result<Vec<_>>>()?;
    for stale in stale_companions(path) {
        std::fs::remove_file(&stale).map_err(|problem| {
            error!(
                "{} belongs to the old contents, and cannot be removed: {problem}. Close the layer in your GIS.",
                stale.display()
            )
        })?;
    }
    staged.into_iter().try_for_each(Staged::commit)
}

/// The indexes and journals of a file that is about to be replaced, from which a GIS would show its old contents.
fn stale_companions(path: &Path) -> Vec<PathBuf> {
    let target = Source::on_disk(path.canonicalize().unwrap_or_else(|_| path.to_owned()));
    let extensions: &[&str] = match extension(path).as_str() {
        "gpkg" => &["gpkg-wal", "gpkg-shm", "gpkg-journal"],
        "shp" => &["qix", "sbn", "sbx", "fbn", "fbx", "ain", "aih", "ind", "idm", "qpj", "prj", "shp.xml"],
        _ => &[],
    };
    extensions.iter().filter_map(|extension| Some(target.companion(extension)?.path)).collect()
}
