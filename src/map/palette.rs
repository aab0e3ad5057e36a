//! Colours that readers with any common colour blindness can tell apart.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rgb(pub [u8; 3]);

pub const LAND: Rgb = Rgb([0xec, 0xe8, 0xdd]);
pub const NO_DATA: Rgb = Rgb([0xb9, 0xb9, 0xb9]);
pub const OUTLINE: Rgb = Rgb([0x6e, 0x6e, 0x6b]);
pub const INK: Rgb = Rgb([0x22, 0x26, 0x2b]);
pub const WHITE: Rgb = Rgb([255; 3]);
pub const SOURCE: Rgb = Rgb([0xf0, 0xe4, 0x42]);
pub const BLUE: Rgb = Rgb([0x00, 0x72, 0xb2]);
pub const GREEN: Rgb = Rgb([0x00, 0x9e, 0x73]);
pub const ORANGE: Rgb = Rgb([0xe6, 0x9f, 0x00]);
pub const VERMILION: Rgb = Rgb([0xd5, 0x5e, 0x00]);
pub const PURPLE: Rgb = Rgb([0x88, 0x22, 0x55]);

/// Paul Tol's light and muted schemes.
const CATEGORIES: [u32; 14] = [
    0x77aadd, 0xee8866, 0x44bb99, 0xeedd88, 0xffaabb, 0x99ddff, 0xbbcc33, 0xaa4499, 0x117733, 0x999933, 0x332288,
    0xcc6677, 0x882255, 0xaaaa00,
];
pub const MOST_CATEGORIES: usize = CATEGORIES.len();

pub fn category(index: usize) -> Rgb {
    Rgb::from_number(CATEGORIES[index % CATEGORIES.len()])
}

/// From −1 (dark red) through 0 (almost white) to 1 (dark blue).
pub fn signed(strength: f64) -> Rgb {
    Rgb(colorous::RED_BLUE.eval_continuous(0.5 + 0.42 * strength.clamp(-1.0, 1.0)).into_array())
}

/// From 0 (pale) to 1 (dark), for amounts.
pub fn amount(strength: f64) -> Rgb {
    Rgb(colorous::YELLOW_GREEN_BLUE.eval_continuous(0.06 + 0.8 * strength.clamp(0.0, 1.0)).into_array())
}

/// Like [`amount`], but dark enough throughout to show as a thin line.
pub fn line(strength: f64) -> Rgb {
    Rgb(colorous::INFERNO.eval_continuous(0.78 - 0.62 * strength.clamp(0.0, 1.0)).into_array())
}

impl Rgb {
    fn from_number(number: u32) -> Self {
        let [_, red, green, blue] = number.to_be_bytes();
        Self([red, green, blue])
    }

    /// From "#rrggbb".
    pub fn parse(text: &str) -> Option<Self> {
        u32::from_str_radix(text.strip_prefix('#').filter(|digits| digits.len() == 6)?, 16).ok().map(Self::from_number)
    }

    pub fn is_dark(self) -> bool {
        let [red, green, blue] = self.0.map(f64::from);
        0.299 * red + 0.587 * green + 0.114 * blue < 125.0
    }

    /// Mixed with white, to stay behind lines that are drawn on it.
    pub fn faded(self) -> Self {
        Self(self.0.map(|channel| 255 - (255 - channel) / 3))
    }

    /// Light enough for dark lines to show on it.
    pub fn lightened(self) -> Self {
        Self(self.0.map(|channel| 255 - (255 - channel) / 5 * 3))
    }
}

impl fmt::Display for Rgb {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "#{:02x}{:02x}{:02x}", self.0[0], self.0[1], self.0[2])
    }
}
