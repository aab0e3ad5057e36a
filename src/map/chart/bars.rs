//! Draws named bars, with their intervals.

use super::axis::{Axis, round_steps, tick_text};
use super::drawing::{Anchor, Drawing, Ink, Mark, TEXT_SIZE};
use super::{Bar, Bars};
use crate::map::labels::{shortened, text_width};
use crate::map::palette::{BLUE, NO_DATA, VERMILION};

/// Names stand beside their bars if that leaves the rest this much, and otherwise above them.
const LEAST_BESIDE: f64 = 240.0;
const LONGEST_NAME: f64 = 280.0;
const ROW: f64 = 20.0;
const FOOT: f64 = 3.2 * TEXT_SIZE;
/// The ticks of ratios, away from 1.
const LOSSES: [f64; 11] = [0.9, 0.8, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.001];
const GAINS: [f64; 11] = [1.1, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0, 100.0, 1000.0];

impl Bars {
    fn widest(&self, text: fn(&Bar) -> &str) -> f64 {
        self.bars.iter().map(|bar| text_width(text(bar), TEXT_SIZE)).fold(0.0, f64::max)
    }

    fn is_wide(&self, width: f64) -> bool {
        width >= self.widest(|bar| &bar.name).min(LONGEST_NAME) + LEAST_BESIDE
    }

    fn row_height(&self, width: f64) -> f64 {
        if self.is_wide(width) { ROW } else { 1.55 * ROW }
    }

    pub(super) fn height(&self, width: f64) -> f64 {
        self.bars.len() as f64 * self.row_height(width) + FOOT
    }

    fn scaled(&self, value: f64) -> f64 {
        if self.are_ratios { value.ln() } else { value }
    }

    /// The interval of a bar that is not sound may be endless, so it is cut off where the others end.
    fn ticks(&self) -> Vec<f64> {
        let ends = |bar: &Bar| bar.interval.filter(|_| bar.is_sound).unwrap_or([bar.value; 2]);
        let values = self.bars.iter().flat_map(ends).map(|value| self.scaled(value)).chain([0.0]);
        if !self.are_ratios {
            return round_steps(values, 3);
        }
        let side = |sign: f64| {
            let reach = values.clone().map(|value| sign * value).fold(0.0, f64::max);
            let ticks = if sign < 0.0 { LOSSES } else { GAINS }.map(|ratio| ratio.ln().abs());
            let count = if reach > 0.0 { 1 + ticks.iter().filter(|tick| **tick < reach).count() } else { 0 };
            Vec::from_iter(ticks.into_iter().take(count).map(|tick| sign * tick))
        };
        let (mut below, above) = (side(-1.0), side(1.0));
        below.reverse();
        let ticks = [below, vec![0.0], above].concat();
        if ticks.len() > 1 { ticks } else { vec![0.0, GAINS[0].ln()] }
    }

    fn tick_text(&self, tick: f64) -> String {
        match tick {
            _ if !self.are_ratios => tick_text(tick),
            0.0 => "same".to_owned(),
            ..0.6 => format!("{}{}%", if tick > 0.0 { "+" } else { "" }, tick_text(100.0 * tick.exp_m1())),
            _ => format!("×{}", tick_text(tick.exp())),
        }
    }

    pub(super) fn draw(&self, [width, height]: [f64; 2]) -> Drawing {
        let (mut drawing, is_wide) = (Drawing::default(), self.is_wide(width));
        let (value_room, count) = (self.widest(|bar| &bar.text) + 10.0, self.bars.len().max(1) as f64);
        let name_room =
            if is_wide { self.widest(|bar| &bar.name).min(width - LEAST_BESIDE) } else { width - value_room };
        let span = if is_wide { [name_room + 16.0, width - value_room - 6.0] } else { [18.0, width - 18.0] };
        let (x, row) =
            (Axis { ticks: self.ticks(), span }, ((height - FOOT) / count).min(2.2 * self.row_height(width)));
        let (zero, bottom) = (x.at(0.0), row * count);

        // The ends and the origin come first, and other ticks where there is room.
        let mut taken: Vec<f64> = Vec::new();
        for tick in [0.0, x.ticks[0], x.ticks[x.ticks.len() - 1]].into_iter().chain(x.ticks.iter().copied()) {
            let at = x.at(tick);
            if taken.iter().all(|other| (other - at).abs() > 4.0 * TEXT_SIZE) {
                taken.push(at);
                drawing.line([at, if is_wide { 0.0 } else { bottom - 3.0 }], [at, bottom], Ink::Grid);
                drawing.text([at, bottom + 0.8 * TEXT_SIZE], self.tick_text(tick), Anchor::Middle, Ink::Muted);
            }
        }
        drawing.text([(span[0] + span[1]) / 2.0, bottom + 2.3 * TEXT_SIZE], &self.axis, Anchor::Middle, Ink::Muted);
        for (index, bar) in self.bars.iter().enumerate() {
            let [words, middle] =
                if is_wide { [0.5; 2] } else { [0.27, 0.7] }.map(|share| row * (index as f64 + share));
            let (end, half) = (x.at(self.scaled(bar.value)), (0.27 * ROW).max(if is_wide { 0.24 * row } else { 0.0 }));
            let colour = match (bar.is_sound, end < zero) {
                (false, _) => NO_DATA,
                (true, true) => VERMILION.lightened(),
                (true, false) => BLUE.lightened(),
            };
            drawing.marks.push(Mark::Box([[zero, middle - half], [end, middle + half]], Ink::Colour(colour)));
            drawing.line([zero, middle - half - 2.0], [zero, middle + half + 2.0], Ink::Muted);
            if let Some(ends) = bar.interval {
                let whisker = ends.map(|value| [x.at(self.scaled(value)), middle]);
                drawing.marks.push(Mark::Line(whisker.into(), Ink::Text, 1.5));
            }
            drawing.text([0.0, words], shortened(&bar.name, TEXT_SIZE, name_room), Anchor::Start, Ink::Text);
            drawing.text([width, words], &bar.text, Anchor::End, Ink::Text);
            drawing.spots.push(([end, middle], format!("{}\n{}", bar.name, bar.text)));
        }
        drawing
    }
}
