//! A page of SVG and the text on it, for maps and plots.

use std::fmt::Write;

use super::fonts::FAMILY;
use super::labels::wrapped;
use super::page::Page;
use super::palette::{self, Rgb, WHITE};
use crate::words::escaped;

pub const MUTED: Rgb = Rgb([0x5a, 0x60, 0x68]);

/// Sizes on a canvas suit an A4 page, and other pages are drawn at a scale of it.
const A4_DIAGONAL: f64 = 1031.0;
pub const MARGIN: f64 = 30.0;

/// Writes elements, which cannot fail on a string.
pub struct Canvas(pub String);

macro_rules! put {
    ($canvas:expr, $($words:tt)*) => { _ = writeln!($canvas.0, $($words)*) };
}
pub(super) use put;

#[derive(Clone, Copy)]
pub struct Type {
    pub size: f64,
    pub colour: Rgb,
    pub is_bold: bool,
    pub anchor: &'static str,
}

impl Type {
    pub const fn new(size: f64, colour: Rgb) -> Self {
        Self { size, colour, is_bold: false, anchor: "start" }
    }
}

/// A page's size in the canvas's units, each of which is `zoom` points.
pub struct Room {
    pub width: f64,
    pub height: f64,
    /// Where the heading ends, and where the credits begin.
    pub top: f64,
    pub bottom: f64,
    pub zoom: f64,
}

impl Canvas {
    /// A white page with its heading, and the credits at its foot.
    pub fn new(page: &Page, title: &str, subtitle: &str, credits: &[&str]) -> (Self, Room) {
        let [paper_width, paper_height] = page.size_points();
        let zoom = (paper_width.hypot(paper_height) / A4_DIAGONAL).clamp(0.8, 1.5);
        let (width, height, [width_mm, height_mm]) = (paper_width / zoom, paper_height / zoom, page.size_mm);
        let mut canvas = Self(String::new());
        put!(
            canvas,
            r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width_mm}mm" height="{height_mm}mm" viewBox="0 0 {width:.2} {height:.2}" font-family="{FAMILY}, Helvetica, Arial, sans-serif">"#
        );
        put!(canvas, r#"<title>{}</title><rect width="100%" height="100%" fill="{WHITE}"/>"#, escaped(title));
        let (across, bold) = (width - 2.0 * MARGIN, Type { is_bold: true, ..Type::new(18.0, palette::INK) });
        let top = canvas.paragraph(MARGIN, MARGIN - 4.0, across, title, bold);
        let top = canvas.paragraph(MARGIN, top, across, subtitle, Type::new(10.0, MUTED)) + 10.0;
        let bottom = canvas.credits(across, height, credits);
        (canvas, Room { width, height, top, bottom, zoom })
    }

    /// Returns where the room above them ends.
    fn credits(&mut self, across: f64, height: f64, credits: &[&str]) -> f64 {
        let style = Type::new(7.5, MUTED);
        let credits = credits.iter().map(|credit| credit.trim()).filter(|credit| !credit.is_empty());
        let lines: usize = credits.clone().map(|credit| wrapped(credit, style.size, across).len().min(3)).sum();
        let start = height - MARGIN + 8.0 - 10.2 * lines as f64;
        credits.fold(start, |top, credit| self.paragraph(MARGIN, top, across, credit, style));
        start - 6.0
    }

    pub fn finish(self) -> String {
        self.0 + "</svg>\n"
    }

    pub fn text(&mut self, x: f64, y: f64, text: &str, Type { size, colour, is_bold, anchor }: Type) {
        let weight = if is_bold { 600 } else { 400 };
        put!(
            self,
            r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" font-weight="{weight}" text-anchor="{anchor}" fill="{colour}">{}</text>"#,
            escaped(text)
        );
    }

    /// Returns the bottom of the last line.
    pub fn paragraph(&mut self, x: f64, mut top: f64, width: f64, text: &str, style: Type) -> f64 {
        for line in wrapped(text, style.size * if style.is_bold { 1.04 } else { 1.0 }, width).iter().take(3) {
            self.text(x, top + style.size, line, style);
            top += 1.35 * style.size;
        }
        top
    }
}
