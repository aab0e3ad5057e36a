//! Draws the charts that have an x and a y.

use super::axis::{Axis, round_steps, tick_text};
use super::drawing::{Anchor, Drawing, Ink, Mark, TEXT_SIZE};
use super::{Agreement, Curves, Form};
use crate::map::labels::text_width;
use crate::map::palette::{BLUE, VERMILION};
use crate::words::brief;

const LINE: f64 = 1.5 * TEXT_SIZE;
/// The least distance between the ticks of x, and of y.
const TICK_ROOM: [f64; 2] = [150.0, 70.0];

/// The grid, the ticks and the axes' names. `top` is left free.
fn frame(
    drawing: &mut Drawing,
    [width, height]: [f64; 2],
    top: f64,
    names: &[String; 2],
    [xs, ys]: [Vec<f64>; 2],
) -> [Axis; 2] {
    let name_room = |axis: usize| if names[axis].is_empty() { 0.0 } else { LINE };
    let widest = |ticks: &[f64]| ticks.iter().map(|tick| text_width(&tick_text(*tick), TEXT_SIZE)).fold(0.0, f64::max);
    let (left, right) = (name_room(1) + widest(&ys) + 7.0, width - widest(&xs) / 2.0 - 2.0);
    let (top, bottom) = (top + LINE / 2.0, height - LINE - name_room(0) - 2.0);
    let labelled = ((widest(&xs) + 8.0) * (xs.len() - 1) as f64 / (right - left)).ceil().max(1.0) as usize;
    let [x, y] = [Axis { ticks: xs, span: [left, right] }, Axis { ticks: ys, span: [bottom, top] }];
    for tick in &y.ticks {
        drawing.line([left, y.at(*tick)], [right, y.at(*tick)], if *tick == 0.0 { Ink::Muted } else { Ink::Grid });
        drawing.text([left - 5.0, y.at(*tick)], tick_text(*tick), Anchor::End, Ink::Muted);
    }
    for tick in x.ticks.iter().step_by(labelled) {
        drawing.line([x.at(*tick), bottom], [x.at(*tick), bottom + 3.0], Ink::Muted);
        drawing.text([x.at(*tick), bottom + 2.0 + LINE / 2.0], tick_text(*tick), Anchor::Middle, Ink::Muted);
    }
    drawing.text([(left + right) / 2.0, height - LINE / 2.0], &names[0], Anchor::Middle, Ink::Text);
    drawing.text([LINE / 2.0, (top + bottom) / 2.0], &names[1], Anchor::Upright, Ink::Text);
    [x, y]
}

fn ticks(values: impl Iterator<Item = f64>, size: [f64; 2], axis: usize) -> Vec<f64> {
    round_steps(values, ((size[axis] / TICK_ROOM[axis]) as usize).clamp(2, 5))
}

impl Agreement {
    pub(super) fn draw(&self, size: [f64; 2]) -> Drawing {
        let (mut drawing, size) = (Drawing::default(), [size[0].min(1.5 * size[1]), size[1]]);
        let ticks = ticks(self.points.iter().flat_map(|point| point.at).chain([0.0]), size, 1);
        let [x, y] = frame(&mut drawing, size, 0.0, &self.axes, [ticks.clone(), ticks]);
        drawing.line([x.span[0], y.span[0]], [x.span[1], y.span[1]], Ink::Muted);
        for point in &self.points {
            let (at, value) = ([x.at(point.at[0]), y.at(point.at[1])], |axis: usize| brief(point.at[axis], 4));
            drawing.marks.extend((at[0] + at[1]).is_finite().then_some(Mark::Dot(at, Ink::Colour(BLUE))));
            drawing
                .spots
                .push((at, format!("{}\n{}: {}\n{}: {}", point.name, self.axes[0], value(0), self.axes[1], value(1))));
        }
        drawing
    }
}

impl Curves {
    fn has(&self, form: Form) -> bool {
        self.series.iter().any(|series| series.form == form)
    }

    fn ink(&self, form: Form) -> Ink {
        Ink::Colour(match form {
            Form::Line if self.has(Form::Columns) => VERMILION,
            Form::Line => BLUE,
            Form::Columns | Form::Bound => BLUE.lightened(),
        })
    }

    pub(super) fn draw(&self, size: [f64; 2]) -> Drawing {
        let mut drawing = Drawing::default();
        let half_bin = match self.xs[..] {
            [first, second, ..] if self.has(Form::Columns) => (second - first) / 2.0,
            _ => 0.0,
        };
        // Just inside the bins' edges, so that rounding adds no tick.
        let xs = self
            .xs
            .iter()
            .flat_map(|x| [x - 0.999 * half_bin, x + 0.999 * half_bin])
            .chain(self.marker.iter().map(|(_, x)| *x));
        let ys = self.series.iter().flat_map(|series| series.ys.iter().copied()).chain([0.0]);
        let named: Vec<_> = self.series.iter().filter(|series| series.form != Form::Bound).collect();
        let top = if named.len() > 1 || self.marker.is_some() { LINE } else { 0.0 };
        let [x, y] = frame(&mut drawing, size, top, &self.axes, [ticks(xs, size, 0), ticks(ys, size, 1)]);
        for series in &self.series {
            let (points, ink) = (self.xs.iter().zip(&series.ys).filter(|(_, y)| y.is_finite()), self.ink(series.form));
            let column = |(middle, top): (&f64, &f64)| {
                Mark::Box(
                    [[x.at(middle - 0.92 * half_bin), y.at(*top)], [x.at(middle + 0.92 * half_bin), y.at(0.0)]],
                    ink,
                )
            };
            let line = |width: f64| Mark::Line(points.clone().map(|(a, b)| [x.at(*a), y.at(*b)]).collect(), ink, width);
            match series.form {
                Form::Columns => drawing.marks.extend(points.clone().map(column)),
                Form::Line => drawing.marks.push(line(2.0)),
                Form::Bound => drawing.marks.push(line(1.0)),
            }
        }
        let mut right = x.span[1];
        for series in named.iter().rev().filter(|_| named.len() > 1) {
            drawing.text([right, LINE / 2.0], &series.name, Anchor::End, Ink::Text);
            right -= text_width(&series.name, TEXT_SIZE) + 18.0;
            let thickness = if series.form == Form::Columns { 9.0 } else { 2.0 };
            drawing.marks.push(Mark::Line(
                vec![[right, LINE / 2.0], [right + 14.0, LINE / 2.0]],
                self.ink(series.form),
                thickness,
            ));
            right -= 14.0;
        }
        if let Some((name, value)) = &self.marker {
            let (at, ink) = (x.at(*value), Ink::Colour(VERMILION));
            drawing.marks.push(Mark::Line(vec![[at, y.span[0]], [at, LINE]], ink, 2.0));
            drawing.text([at, LINE / 2.0], name, if at > size[0] / 2.0 { Anchor::End } else { Anchor::Start }, ink);
        }
        for (index, value) in self.xs.iter().enumerate() {
            let lines = self.series.iter().map(|series| format!("\n{}: {}", series.name, brief(series.ys[index], 3)));
            let height = self.series.first().map_or(0.0, |series| series.ys[index]);
            let place = match half_bin {
                0.0 => brief(*value, 4),
                _ => format!("{} to {}", brief(value - half_bin, 6), brief(value + half_bin, 6)),
            };
            drawing.spots.push(([x.at(*value), y.at(height)], place + &String::from_iter(lines)));
        }
        drawing
    }
}
