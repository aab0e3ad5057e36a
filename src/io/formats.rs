//! Picks the reader or the writer for a file. A new format is named here.

use std::path::Path;

use super::files::{Source, Staged, extension, write_atomically};
use super::layer::{Features, Layer, Wanted};
use super::sheet::Sheet;
use super::table::{Reading, Table};
use super::{dbase, delimited, geojson, geopackage, shapefile, spreadsheet};
use crate::error::{Result, bail, contain_panic};

pub const TABLE_EXTENSIONS: [&str; 7] = ["csv", "tsv", "txt", "xlsx", "xls", "ods", "dbf"];
pub const LAYER_EXTENSIONS: [&str; 5] = ["shp", "zip", "geojson", "json", "gpkg"];

pub fn read_table(source: &Source, reading: &Reading) -> Result<Table> {
    let (bytes, file) = (source.read()?, source.name());
    let table = if spreadsheet::is_workbook(&bytes) {
        spreadsheet::read(&file, bytes, reading)
    } else if source.extension() == "dbf" {
        let code_page = source.companion("cpg").map(|cpg| cpg.read()).transpose()?;
        dbase::read(&file, &bytes, code_page.as_deref(), reading).map(|records| records.live())
    } else {
        delimited::read(&file, &bytes, reading)
    };
    table.map_err(|problem| problem.within(&file))
}

/// As CSV if the path ends so, and otherwise as a workbook.
pub fn write_sheet(sheet: &Sheet, path: &Path) -> Result<()> {
    let bytes = match extension(path).as_str() {
        "csv" => delimited::write_for_spreadsheets(sheet)?,
        _ => spreadsheet::write(std::slice::from_ref(sheet))?,
    };
    write_atomically(path, &bytes)
}

pub fn read_layer(source: &Source, wanted: Wanted, reading: &Reading) -> Result<Layer> {
    source.companion(&source.extension()).map_or_else(|| source.existing_path().map(drop), |_| Ok(()))?;
    let read = || match source.extension().as_str() {
        "shp" | "dbf" | "shx" | "prj" | "cpg" => shapefile::read(source, reading),
        "zip" => shapefile::read_zipped(source, wanted, reading),
        "gpkg" => geopackage::read(source, wanted, reading),
        "geojson" | "json" => geojson::read(source, reading),
        _ => bail!("this kind of file is not a map layer. Use a shapefile (also zipped), GeoJSON or GeoPackage."),
    };
    contain_panic("it is damaged", read).map_err(|problem| problem.within(source.name()))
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
    staged.into_iter().try_for_each(Staged::commit)
}
