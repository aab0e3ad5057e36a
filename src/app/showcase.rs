//! What the welcome screen shows that the program makes: a map and a chart, worked out from the sample.

use std::sync::Arc;

use egui::ColorImage;

use super::dialogs::export::{image_of, pixels_of};
use crate::error::Result;
use crate::map::{Atlas, Description, Page, Picture, compose};
use crate::progress::Progress;
use crate::report::Summary;
use crate::study::{MapSpec, Show};
use crate::workflow;

/// The sample's model that allows for zone quality.
pub const MODEL: &str = "corrected";

pub fn pictures(progress: &Progress) -> Result<[Arc<ColorImage>; 2]> {
    let study = workflow::estimated(&crate::sample::open(progress)?, MODEL, progress)?;
    let page =
        Page { size_mm: [170.0, 115.0], credits: study.file.credits.clone().unwrap_or_default(), ..Page::default() };
    let size = pixels_of(&page, 1000.0);
    let chart = Summary::of(&study, MODEL, progress)?.effects.pixels(&page, size)?;

    let spec = MapSpec {
        show: Show::Elasticity,
        model: Some(MODEL.into()),
        variable: Some("price".into()),
        ..MapSpec::default()
    };
    let mut map = Description::new(&compose(&study, &spec, progress)?, &spec.style, &study);
    map.labels.clear();
    let (atlas, page) = (Atlas::of(&study, progress)?, Page { has_north_arrow: false, has_scale_bar: false, ..page });
    let map = Picture { maps: &[map], atlas: &atlas, page: &page, basemap: None }.pixels(size, progress)?;
    Ok([chart, map].map(|pixmap| Arc::new(image_of(&pixmap))))
}
