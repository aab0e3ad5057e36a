//! A chart as lines, dots and text, with y running down from its top left corner.

use crate::map::palette::Rgb;

pub const TEXT_SIZE: f64 = 11.0;

#[derive(Default)]
pub struct Drawing {
    pub marks: Vec<Mark>,
    /// Where each point, value of x or bar is, with what to say of it when it is pointed at.
    pub spots: Vec<([f64; 2], String)>,
}

/// The first three follow the background, which may be dark in the window.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ink {
    Text,
    Muted,
    Grid,
    Colour(Rgb),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and reading from the bottom up.
    Upright,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Mark {
    /// Between two corners.
    Box([[f64; 2]; 2], Ink),
    /// With its width.
    Line(Vec<[f64; 2]>, Ink, f64),
    Dot([f64; 2], Ink),
    /// At the middle of its height.
    Text([f64; 2], String, Anchor, Ink),
}

impl Drawing {
    pub(super) fn line(&mut self, from: [f64; 2], to: [f64; 2], ink: Ink) {
        self.marks.push(Mark::Line(vec![from, to], ink, 1.0));
    }

    pub(super) fn text(&mut self, at: [f64; 2], text: impl Into<String>, anchor: Anchor, ink: Ink) {
        self.marks.push(Mark::Text(at, text.into(), anchor, ink));
    }
}
