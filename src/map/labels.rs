//! Where labels fit, and how long a scale bar is. The window and the exports share both.

use std::f64::consts::TAU;

use geo::{Coord, Intersects, Rect};

use super::atlas::{Atlas, lon_lat_of};
use crate::math::statistics::round_down;
use crate::words::brief;

const MOST_LABELS: usize = 400;
const EQUATOR_M: f64 = TAU * 6_378_137.0;

/// Close to the embedded font's widths, and a little over.
pub fn text_width(text: &str, size: f64) -> f64 {
    let ems = |letter: char| match letter {
        'i' | 'l' | 'j' | 'I' | '.' | ',' | ':' | ';' | '\'' | ' ' | '|' | '!' => 0.29,
        'f' | 't' | 'r' | '(' | ')' => 0.38,
        'm' | 'w' | 'M' | 'W' | '%' => 0.92,
        '\u{2e80}'.. => 1.0,
        _ if letter.is_uppercase() => 0.7,
        _ if letter.is_lowercase() => 0.6,
        _ => 0.64,
    };
    size * text.chars().map(ems).sum::<f64>()
}

/// The zones to label within `visible`, largest first. A label must roughly fit its zone, and touch no other label.
///
/// `size` is the height of the text in world units.
pub fn place_labels(atlas: &Atlas, labels: &[String], visible: Rect, size: f64) -> Vec<usize> {
    let mut placed: Vec<(usize, Rect)> = Vec::new();
    for &zone in atlas.by_size.iter().filter(|zone| zone.0 < labels.len()) {
        let plot = &atlas.zones[zone];
        if plot.area < 3.0 * size * size || placed.len() == MOST_LABELS {
            break;
        }
        if !visible.intersects(&plot.anchor) {
            continue;
        }
        let half = Coord { x: text_width(&labels[zone], size) / 2.0 + 0.25 * size, y: 0.7 * size };
        let label = Rect::new(plot.anchor - half, plot.anchor + half);
        let fits = label.width() < 1.15 * plot.bounds.width() && label.width() * label.height() < 0.7 * plot.area;
        let is_in_view = visible.intersects(&label.min()) && visible.intersects(&label.max());
        if fits && is_in_view && !placed.iter().any(|(_, other)| other.intersects(&label)) {
            placed.push((zone.0, label));
        }
    }
    // A few labels among very many zones look like a choice of those zones.
    let in_view = atlas.zones.iter().filter(|plot| visible.intersects(&plot.anchor)).count();
    placed.iter().map(|(zone, _)| *zone).filter(|_| placed.len() * 10 >= in_view.min(MOST_LABELS)).collect()
}

/// A round length of at most `longest` world units, true at the latitude of `centre`, with its text.
pub fn scale_bar(centre: Coord, longest: f64) -> (f64, String) {
    let metres_per_world = EQUATOR_M * lon_lat_of(centre).y.to_radians().cos();
    let metres = round_down(longest * metres_per_world);
    (
        metres / metres_per_world,
        if metres >= 1000.0 { format!("{} km", brief(metres / 1000.0, 3)) } else { format!("{} m", brief(metres, 3)) },
    )
}

/// Breaks text into lines of at most `width`, within a word only where it must.
pub fn wrapped(text: &str, size: f64, width: f64) -> Vec<String> {
    let mut lines = vec![String::new()];
    for word in text.split_whitespace() {
        let last = lines.len() - 1;
        match lines[last].as_str() {
            "" => {}
            line if text_width(&format!("{line} {word}"), size) <= width => lines[last].push(' '),
            _ => lines.push(String::new()),
        }
        for letter in word.chars() {
            let last = lines.len() - 1;
            if !lines[last].is_empty() && text_width(&lines[last], size) + text_width(&letter.to_string(), size) > width
            {
                lines.push(letter.into())
            } else {
                lines[last].push(letter)
            }
        }
    }
    lines.retain(|line| !line.is_empty());
    lines
}
