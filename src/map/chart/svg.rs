//! Lays a chart out on a page, as SVG.

use std::fmt::Write;

use super::{Anchor, Chart, Ink, Mark, Plot, TEXT_SIZE};
use crate::map::canvas::{Canvas, MARGIN, MUTED, Room, Type, put};
use crate::map::page::Page;
use crate::map::palette::{INK, Rgb};

const GRID: Rgb = Rgb([0xe2, 0xe5, 0xe9]);

fn colour(ink: Ink) -> Rgb {
    match ink {
        Ink::Text => INK,
        Ink::Muted => MUTED,
        Ink::Grid => GRID,
        Ink::Colour(colour) => colour,
    }
}

impl Chart {
    /// A page that suits it, in millimetres.
    pub fn usual_paper(&self) -> [f64; 2] {
        match &self.plot {
            Plot::Agreement(_) => [160.0, 170.0],
            Plot::Curves(_) => [170.0, 115.0],
            Plot::Bars(plot) => [210.0, (42.0 + 8.5 * plot.bars.len() as f64).min(280.0)],
        }
    }

    pub fn svg(&self, page: &Page) -> String {
        let (title, subtitle) =
            (page.title.as_ref().unwrap_or(&self.title), page.subtitle.as_ref().unwrap_or(&self.subtitle));
        let (mut canvas, Room { width, top, bottom, .. }) = Canvas::new(page, title, subtitle, &[&page.credits]);
        put!(canvas, r#"<g transform="translate({MARGIN} {top:.1})">"#);
        self.draw([width - 2.0 * MARGIN, (bottom - top).max(60.0)]).marks.iter().for_each(|mark| canvas.mark(mark));
        put!(canvas, "</g>");
        canvas.finish()
    }
}

impl Canvas {
    fn mark(&mut self, mark: &Mark) {
        match mark {
            Mark::Box([[left, top], [right, bottom]], ink) => {
                put!(
                    self,
                    r#"<path d="M{left:.2} {top:.2}H{right:.2}V{bottom:.2}H{left:.2}Z" fill="{}"/>"#,
                    colour(*ink)
                )
            }
            Mark::Line(points, ink, width) => {
                let points: String = points.iter().map(|[x, y]| format!("{x:.2},{y:.2} ")).collect();
                let (ink, width) = (colour(*ink), 0.8 * width);
                put!(
                    self,
                    r#"<polyline points="{points}" fill="none" stroke="{ink}" stroke-width="{width:.2}" stroke-linejoin="round"/>"#
                )
            }
            Mark::Dot([x, y], ink) => {
                put!(self, r#"<circle cx="{x:.2}" cy="{y:.2}" r="2.4" fill="{}" fill-opacity="0.6"/>"#, colour(*ink))
            }
            Mark::Text([x, y], text, anchor, ink) => {
                let style = |anchor| Type { anchor, ..Type::new(TEXT_SIZE, colour(*ink)) };
                let to_baseline = 0.35 * TEXT_SIZE;
                match anchor {
                    Anchor::Start => self.text(*x, y + to_baseline, text, style("start")),
                    Anchor::Middle => self.text(*x, y + to_baseline, text, style("middle")),
                    Anchor::End => self.text(*x, y + to_baseline, text, style("end")),
                    Anchor::Upright => {
                        put!(self, r#"<g transform="rotate(-90)">"#);
                        self.text(-y, x + to_baseline, text, style("middle"));
                        put!(self, "</g>");
                    }
                }
            }
        }
    }
}
