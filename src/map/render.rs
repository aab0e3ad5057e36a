//! From SVG to pixels, PNG and PDF.

use resvg::{tiny_skia, usvg};

use super::fonts;
use super::page::{POINTS_PER_INCH, Page};
use crate::error::{Result, error};

const INCHES_PER_METRE: f64 = 39.370_078_74;

fn tree(svg: &str) -> Result<usvg::Tree> {
    let options =
        usvg::Options { fontdb: fonts::database_for(svg), dpi: POINTS_PER_INCH as f32, ..usvg::Options::default() };
    usvg::Tree::from_str(svg, &options).map_err(|problem| error!("the picture could not be drawn: {problem}"))
}

pub fn pixels(svg: &str, [width, height]: [u32; 2]) -> Result<tiny_skia::Pixmap> {
    let tree = tree(svg)?;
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
pub fn png(svg: &str, page: &Page) -> Result<Vec<u8>> {
    let (pixmap, mut bytes) = (pixels(svg, page.size_pixels()?)?, Vec::new());
    let per_metre = (page.dpi * INCHES_PER_METRE).round() as u32;
    let mut encoder = png::Encoder::new(&mut bytes, pixmap.width(), pixmap.height());
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: per_metre, yppu: per_metre, unit: png::Unit::Meter }));
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(pixmap.data()));
    written.map(|()| bytes).map_err(|problem| error!("the PNG could not be made: {problem}"))
}

pub fn pdf(svg: &str) -> Result<Vec<u8>> {
    svg2pdf::to_pdf(&tree(svg)?, Default::default(), Default::default())
        .map_err(|problem| error!("the PDF could not be made: {problem}"))
}
