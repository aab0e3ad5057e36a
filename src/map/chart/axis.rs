//! Round values along an axis.

use crate::math::statistics::round_down;
use crate::words::brief;

/// At least `count` even steps, which take in every finite value.
pub fn round_steps(values: impl Iterator<Item = f64>, count: usize) -> Vec<f64> {
    let ends = values.filter(|value| value.abs() < 1e300).map(|value| [value; 2]);
    let [low, high] = ends.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default();
    let high = if high - low > 1e-9 * high.abs().max(1e-200) { high } else { low + low.abs().max(1.0) };
    let step = round_down((high - low) / count.max(1) as f64);
    ((low / step).floor() as i64..=(high / step).ceil() as i64).map(|tick| tick as f64 * step).collect()
}

/// From values to positions.
pub struct Axis {
    pub ticks: Vec<f64>,
    /// Where the first and the last tick are.
    pub span: [f64; 2],
}

impl Axis {
    pub fn at(&self, value: f64) -> f64 {
        let share = (value - self.ticks[0]) / (self.ticks[self.ticks.len() - 1] - self.ticks[0]);
        self.span[0] + share.clamp(0.0, 1.0) * (self.span[1] - self.span[0])
    }
}

pub fn tick_text(tick: f64) -> String {
    match tick.abs() {
        1e9.. => format!("{}bn", brief(tick / 1e9, 9)),
        1e6.. => format!("{}M", brief(tick / 1e6, 9)),
        _ => brief(tick, 9),
    }
    .replace('-', "−")
}
