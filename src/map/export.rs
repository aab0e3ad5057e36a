//! A map as a file: a picture, or its numbers for a GIS or a spreadsheet.

use std::path::Path;

use geo::MapCoords;
use resvg::{tiny_skia, usvg};

use super::page::{POINTS_PER_INCH, Page};
use super::tiles::TileStore;
use super::{Atlas, Description, Theme, fonts};
use crate::error::{Result, bail, error};
use crate::io::files::{extension, write_atomically};
use crate::io::layer::{Features, Shapes};
use crate::io::sheet::Sheet;
use crate::io::{delimited, spreadsheet};
use crate::progress::Progress;
use crate::study::Study;

/// Extensions, with their names.
pub const PICTURE_FORMATS: [(&str, &str); 3] = [("png", "PNG"), ("svg", "SVG"), ("pdf", "PDF")];
pub const DATA_FORMATS: [(&str, &str); 5] =
    [("gpkg", "GeoPackage"), ("geojson", "GeoJSON"), ("shp", "Shapefile"), ("csv", "CSV"), ("xlsx", "Excel")];
const INCHES_PER_METRE: f64 = 39.370_078_74;

pub struct Picture<'a> {
    pub map: &'a Description,
    pub atlas: &'a Atlas,
    pub page: &'a Page,
    pub basemap: Option<&'a TileStore>,
}

impl Picture<'_> {
    fn tree(&self, progress: &Progress) -> Result<usvg::Tree> {
        let svg = self.svg(progress)?;
        let options = usvg::Options {
            fontdb: fonts::database_for(&svg),
            dpi: POINTS_PER_INCH as f32,
            ..usvg::Options::default()
        };
        usvg::Tree::from_str(&svg, &options).map_err(|problem| error!("the map could not be drawn: {problem}"))
    }

    pub fn pixels(&self, [width, height]: [u32; 2], progress: &Progress) -> Result<tiny_skia::Pixmap> {
        let tree = self.tree(progress)?;
        let mut pixmap = tiny_skia::Pixmap::new(width, height)
            .ok_or_else(|| error!("a picture of {width} by {height} pixels cannot be made."))?;
        pixmap.fill(tiny_skia::Color::WHITE);
        resvg::render(
            &tree,
            tiny_skia::Transform::from_scale(width as f32 / tree.size().width(), height as f32 / tree.size().height()),
            &mut pixmap.as_mut(),
        );
        Ok(pixmap)
    }

    /// With its resolution, so that a word processor places it at the page's size.
    fn png(&self, progress: &Progress) -> Result<Vec<u8>> {
        let (pixmap, mut bytes) = (self.pixels(self.page.size_pixels()?, progress)?, Vec::new());
        let per_metre = (self.page.dpi * INCHES_PER_METRE).round() as u32;
        let mut encoder = png::Encoder::new(&mut bytes, pixmap.width(), pixmap.height());
        encoder.set_color(png::ColorType::Rgba);
        encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: per_metre, yppu: per_metre, unit: png::Unit::Meter }));
        let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(pixmap.data()));
        written.map(|()| bytes).map_err(|problem| error!("the PNG could not be made: {problem}"))
    }

    /// The extension picks the format. Returns a warning if some letters could not be drawn.
    pub fn export(&self, path: &Path, progress: &Progress) -> Result<Option<String>> {
        let bytes = match extension(path).as_str() {
            "png" => self.png(progress)?,
            "svg" => return write_atomically(path, self.svg(progress)?.as_bytes()).map(|()| None),
            "pdf" => svg2pdf::to_pdf(&self.tree(progress)?, Default::default(), Default::default())
                .map_err(|problem| error!("the PDF could not be made: {problem}"))?,
            _ => return Err(unknown_format(path)),
        };
        progress.check()?;
        write_atomically(path, &bytes)?;
        let missing = fonts::undrawable(&Picture { basemap: None, ..*self }.svg(progress)?);
        Ok((!missing.is_empty()).then(|| {
            format!(
                "No font on this computer has {}, so some names are not drawn right. Install one for their script.",
                crate::words::examples(missing)
            )
        }))
    }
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
        "csv" => write_atomically(path, &delimited::write_for_spreadsheets(theme.pairs.as_ref().unwrap_or(&zones))?),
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
        Features { shapes, sheet, is_on_earth: zones.projection.is_on_earth() }.write(path)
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
