//! A map or a chart as a file: a picture, or its numbers for a GIS or a spreadsheet.

use std::path::Path;

use geo::MapCoords;
use resvg::tiny_skia;

use super::chart::Chart;
use super::page::Page;
use super::tiles::TileStore;
use super::{Atlas, Description, Theme, fonts, render};
use crate::error::{Result, bail, error};
use crate::io::files::{extension, write_atomically};
use crate::io::formats::{write_layer, write_sheet};
use crate::io::layer::{Features, Shapes};
use crate::io::sheet::Sheet;
use crate::io::spreadsheet;
use crate::messages::DataWarning;
use crate::progress::Progress;
use crate::study::Study;
use crate::words::Examples;

/// Extensions, with their names.
pub const PICTURE_FORMATS: [(&str, &str); 3] = [("png", "PNG"), ("svg", "SVG"), ("pdf", "PDF")];
pub const DATA_FORMATS: [(&str, &str); 5] =
    [("gpkg", "GeoPackage"), ("geojson", "GeoJSON"), ("shp", "Shapefile"), ("csv", "CSV"), ("xlsx", "Excel")];

pub struct Picture<'a> {
    /// At least one. The first has the legend, and each of several has its title over it.
    pub maps: &'a [Description],
    pub atlas: &'a Atlas,
    pub page: &'a Page,
    pub basemap: Option<&'a TileStore>,
}

impl Picture<'_> {
    pub fn pixels(&self, size: [u32; 2], progress: &Progress) -> Result<tiny_skia::Pixmap> {
        render::pixels(&self.svg(progress)?, size)
    }

    /// The extension picks the format. Returns a warning if some letters or tiles could not be drawn.
    pub fn export(&self, path: &Path, progress: &Progress) -> Result<Option<DataWarning>> {
        let (svg, gaps) = self.svg_and_gaps(progress)?;
        Ok(write_picture(&svg, self.page, path, progress)?.or(gaps))
    }
}

impl Chart {
    /// A picture, or a table of its numbers. Returns a warning if some letters could not be drawn.
    pub fn export(&self, page: &Page, path: &Path, progress: &Progress) -> Result<Option<DataWarning>> {
        match extension(path).as_str() {
            "csv" | "xlsx" => write_sheet(&self.sheet(), path).map(|()| None),
            _ if is_picture(path) => write_picture(&self.svg(page), page, path, progress),
            _ => bail!("{} must end in .png, .svg, .pdf, .csv or .xlsx.", path.display()),
        }
    }

    pub fn pixels(&self, page: &Page, size: [u32; 2]) -> Result<tiny_skia::Pixmap> {
        render::pixels(&self.svg(page), size)
    }
}

fn write_picture(svg: &str, page: &Page, path: &Path, progress: &Progress) -> Result<Option<DataWarning>> {
    let bytes = match extension(path).as_str() {
        "png" => render::png(svg, page)?,
        "svg" => return write_atomically(path, svg.as_bytes()).map(|()| None),
        "pdf" => render::pdf(svg)?,
        _ => return Err(unknown_format(path)),
    };
    progress.check()?;
    write_atomically(path, &bytes)?;
    Ok(Examples::of(fonts::undrawable(svg)).map(DataWarning::UndrawableLetters))
}

pub fn is_picture(path: &Path) -> bool {
    PICTURE_FORMATS.iter().any(|(known, _)| *known == extension(path))
}

pub fn check_format(path: &Path) -> Result<()> {
    PICTURE_FORMATS
        .iter()
        .chain(&DATA_FORMATS)
        .find(|(known, _)| *known == extension(path))
        .map(drop)
        .ok_or_else(|| unknown_format(path))
}

fn unknown_format(path: &Path) -> crate::Error {
    let known: Vec<&str> = PICTURE_FORMATS.iter().chain(&DATA_FORMATS).map(|(extension, _)| *extension).collect();
    error!("{} does not end in a known format: {}.", path.display(), known.join(", "))
}

/// For a map of pairs, CSV has the pairs, and a workbook has the zones too.
pub fn export_data(theme: &Theme, study: &Study, path: &Path) -> Result<()> {
    let zones = theme.zone_sheet(study);
    match extension(path).as_str() {
        "csv" => write_sheet(theme.pairs.as_ref().unwrap_or(&zones), path),
        "xlsx" => {
            write_atomically(path, &spreadsheet::write(&Vec::from_iter(theme.pairs.iter().cloned().chain([zones])))?)
        }
        "gpkg" | "geojson" | "shp" => export_layer(theme, study, &zones, path),
        _ => Err(unknown_format(path)),
    }
}

/// The map's lines if its values are on them, and otherwise its zones.
fn export_layer(theme: &Theme, study: &Study, zone_sheet: &Sheet, path: &Path) -> Result<()> {
    let (zones, survey) = (&study.data.zones, &study.data.survey);
    let in_file = |point| zones.projection.for_export(point);
    let write = |shapes: Shapes, sheet: &Sheet| {
        write_layer(&Features { shapes, sheet, is_on_earth: zones.projection.is_on_earth() }, path)
    };
    let Some(((_, lines), sheet)) = theme.valued_lines.as_ref().zip(theme.line_sheet(study)) else {
        let outlines: Vec<_> = zones.zones.iter().map(|zone| zone.outline.map_coords(in_file)).collect();
        return write(Shapes::Areas(&outlines), zone_sheet);
    };
    if lines.is_empty() {
        bail!("this map has no lines to export.");
    }
    let lines: Vec<_> =
        lines.iter().map(|(course, _)| course.on_the_ground(zones, survey).map_coords(in_file)).collect();
    write(Shapes::Lines(&lines), &sheet)
}
