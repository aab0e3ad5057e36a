//! How wide text is, and how long a scale bar is. The window and the exports share both.

use std::f64::consts::TAU;

use geo::Coord;

use super::atlas::lon_lat_of;
use crate::math::statistics::round_down;
use crate::words::brief;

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

/// Cut to `width`, with an ellipsis where it was.
pub fn shortened(text: &str, size: f64, width: f64) -> String {
    if text_width(text, size) <= width + 1e-6 {
        return text.to_owned();
    }
    let mut used = size;
    let fits = |letter: &char| {
        used += text_width(&letter.to_string(), size);
        used <= width
    };
    text.chars().take_while(fits).chain(['…']).collect()
}
