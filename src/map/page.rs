//! The paper that a map or a chart is exported on.

use geo::Rect;

use super::chart::Chart;
use crate::error::{Result, bail};
use crate::limits;

const MM_PER_INCH: f64 = 25.4;
pub const POINTS_PER_INCH: f64 = 72.0;

/// Sizes in millimetres, with their names.
pub const PAPERS: [([f64; 2], &str); 6] = [
    ([297.0, 210.0], "a4"),
    ([210.0, 297.0], "a4-portrait"),
    ([420.0, 297.0], "a3"),
    ([279.4, 215.9], "letter"),
    ([338.7, 190.5], "slide"),
    ([170.0, 125.0], "figure"),
];

#[derive(Clone, Debug, PartialEq)]
pub struct Page {
    pub size_mm: [f64; 2],
    pub dpi: f64,
    /// In place of the map's own.
    pub title: Option<String>,
    pub subtitle: Option<String>,
    pub credits: String,
    pub has_legend: bool,
    pub has_scale_bar: bool,
    pub has_north_arrow: bool,
    /// The part of the world to show. The whole zoning if absent.
    pub extent: Option<Rect>,
}

impl Default for Page {
    fn default() -> Self {
        let (title, subtitle, credits) = (None, None, String::new());
        Self {
            size_mm: PAPERS[0].0,
            dpi: 200.0,
            title,
            subtitle,
            credits,
            has_legend: true,
            has_scale_bar: true,
            has_north_arrow: true,
            extent: None,
        }
    }
}

impl Page {
    pub fn size_points(&self) -> [f64; 2] {
        self.size_mm.map(|side| side / MM_PER_INCH * POINTS_PER_INCH)
    }

    /// The page that suits a chart.
    pub fn of_chart(chart: &Chart, credits: Option<&str>) -> Self {
        Self {
            size_mm: chart.usual_paper(),
            dpi: 300.0,
            credits: credits.unwrap_or_default().to_owned(),
            ..Self::default()
        }
    }

    pub fn size_pixels(&self) -> Result<[u32; 2]> {
        let [width, height] = self.size_mm.map(|side| (side / MM_PER_INCH * self.dpi).round());
        if !(width.min(height) >= 16.0 && width * height <= limits::PICTURE_PIXELS as f64) {
            bail!(
                "{} DPI would make a picture of {width} by {height} pixels; the limit is {} million.",
                self.dpi,
                limits::PICTURE_PIXELS / 1_000_000
            );
        }
        Ok([width as u32, height as u32])
    }
}
