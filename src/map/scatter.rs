//! Observed values plotted against predicted ones, on a page.

use std::fmt::Write;

use super::canvas::{Canvas, MARGIN, MUTED, Room, Type, put};
use super::labels::text_width;
use super::page::Page;
use super::palette::{self, Rgb};
use crate::io::sheet::{Cell, Sheet};
use crate::math::statistics::round_down;
use crate::words::brief;

const GRID: Rgb = Rgb([0xe2, 0xe5, 0xe9]);
const TICK_TEXT: f64 = 9.5;
/// Room for an axis's name.
const CAPTION: f64 = 22.0;

pub struct Scatter {
    pub title: String,
    pub subtitle: String,
    pub credits: String,
    /// The predicted value's name, and the observed one's.
    pub axes: [&'static str; 2],
    /// The columns that say what a point is.
    pub keys: &'static [&'static str],
    pub points: Vec<(Vec<Cell>, [f64; 2])>,
}

/// Round values at even steps, which take in 0 and every value.
fn ticks(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let [low, high] = values.fold([0.0_f64; 2], |[low, high], value| [low.min(value), high.max(value)]);
    let high = if high > low { high } else { 1.0 };
    let step = round_down((high - low) / 3.0);
    ((low / step).floor() as i64..=(high / step).ceil() as i64).map(|tick| tick as f64 * step).collect()
}

impl Scatter {
    pub(super) fn sheet(&self) -> Sheet {
        let rows = self.points.iter().map(|(keys, point)| [keys.as_slice(), &point.map(Cell::from)].concat());
        Sheet::new(&self.title, &[self.keys, &self.axes].concat(), rows)
    }

    /// Both axes have one scale, so that agreement is the diagonal.
    pub(super) fn svg(&self, page: &Page) -> String {
        let (mut canvas, Room { width, top, bottom: foot, .. }) =
            Canvas::new(page, &self.title, &self.subtitle, &[&self.credits]);
        let points = self.points.iter().map(|(_, point)| *point).filter(|[x, y]| (x + y).is_finite());
        let ticks = ticks(points.clone().flatten());
        let widest = ticks.iter().map(|tick| text_width(&brief(*tick, 9), TICK_TEXT)).fold(0.0, f64::max);
        let (left, top) = (MARGIN + CAPTION + widest, top + 6.0);
        let side = (width - MARGIN - widest / 2.0 - left).min(foot - 8.0 - CAPTION - TICK_TEXT - top);
        let along = |value: f64| side * (value - ticks[0]) / (ticks[ticks.len() - 1] - ticks[0]);
        let (bottom, number) = (top + side, Type::new(TICK_TEXT, MUTED));
        for tick in &ticks {
            let (x, y, colour) =
                (left + along(*tick), bottom - along(*tick), if *tick == 0.0 { palette::OUTLINE } else { GRID });
            put!(
                canvas,
                r#"<path d="M{x:.2} {top:.2}v{side:.2}M{left:.2} {y:.2}h{side:.2}" stroke="{colour}" stroke-width="0.6"/>"#
            );
            canvas.text(x, bottom + 5.0 + TICK_TEXT, &brief(*tick, 9), Type { anchor: "middle", ..number });
            canvas.text(left - 5.0, y + 0.35 * TICK_TEXT, &brief(*tick, 9), Type { anchor: "end", ..number });
        }
        put!(canvas, r#"<path d="M{left:.2} {bottom:.2}l{side:.2} -{side:.2}" stroke="{MUTED}" stroke-width="0.8"/>"#);
        put!(canvas, r#"<g fill="{}" fill-opacity="0.6">"#, palette::BLUE);
        for [x, y] in points {
            put!(canvas, r#"<circle cx="{:.2}" cy="{:.2}" r="2.4"/>"#, left + along(x), bottom - along(y));
        }
        put!(canvas, "</g>");
        let caption = Type { anchor: "middle", ..Type::new(11.0, palette::INK) };
        canvas.text(left + side / 2.0, bottom + TICK_TEXT + CAPTION + 4.0, self.axes[0], caption);
        put!(canvas, r#"<g transform="rotate(-90)">"#);
        canvas.text(-top - side / 2.0, MARGIN + 9.0, self.axes[1], caption);
        put!(canvas, "</g>");
        canvas.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_hold_every_value() {
        assert_eq!(ticks([-130.0, 610.0].into_iter()), [-200.0, 0.0, 200.0, 400.0, 600.0, 800.0]);
        assert_eq!(ticks([0.0].into_iter()).last(), Some(&1.0));
    }

    #[test]
    fn a_point_that_agrees_is_on_the_diagonal_and_one_observed_higher_is_above_it() {
        let points = [[0.0, 0.0], [2.0, 2.0], [2.0, 3.0], [f64::NAN, 1.0]].map(|point| (Vec::new(), point)).into();
        let [title, subtitle, credits] = ["<b>", "", "Simulated data."].map(String::from);
        let scatter = Scatter { title, subtitle, credits, axes: ["x", "y"], keys: &[], points };
        let svg = scatter.svg(&Page::default());
        let centre = |circle: &str| [1, 3].map(|part| circle.split('"').nth(part).unwrap().parse::<f64>().unwrap());
        let centres: Vec<_> = svg.split("<circle").skip(1).map(centre).collect();
        let [origin, agreeing, higher] = centres[..] else { panic!("{centres:?}") };
        let rise = |point: [f64; 2]| (origin[1] - point[1]) / (point[0] - origin[0]);
        assert!((rise(agreeing) - 1.0).abs() < 1e-3 && (rise(higher) - 1.5).abs() < 1e-3 && agreeing[0] > origin[0]);
        assert!(svg.contains("&lt;b&gt;") && !svg.contains("<b>") && svg.contains("Simulated data."));
    }
}
