//! Sorts values into the classes of a legend.

use crate::math::statistics::{quantile, sorted_finite};
use crate::study::{Classing, Style};
use crate::words::brief;

const DEFAULT_CLASSES: usize = 6;
const MOST_CLASSES: usize = 12;
/// Natural breaks cost the square of the number of values, so a long list is represented by this many of its quantiles.
const MOST_VALUES: usize = 600;

#[derive(Clone, Debug, PartialEq)]
pub struct Classes {
    /// From the lowest value to the highest. A class holds its lower edge. Empty if there are no values.
    edges: Vec<f64>,
    /// For each class, from −1 to 1 with the sign of its values.
    pub strengths: Vec<f64>,
    /// Whether the colours must show the sign.
    pub is_signed: bool,
}

impl Classes {
    pub fn of(values: impl IntoIterator<Item = f64>, style: &Style) -> Self {
        let sorted = sorted_finite(values);
        let (Some(&lowest), Some(&highest)) = (sorted.first(), sorted.last()) else {
            return Self { edges: Vec::new(), strengths: Vec::new(), is_signed: false };
        };
        let (count, has_both_signs) =
            (style.count.unwrap_or(DEFAULT_CLASSES).clamp(2, MOST_CLASSES), lowest < 0.0 && highest > 0.0);
        let is_centred =
            style.classes == Classing::ZeroCentred || (style.classes == Classing::Automatic && has_both_signs);
        let mut breaks = match style.classes {
            Classing::Manual => sorted_finite(style.breaks.iter().copied().take(MOST_CLASSES - 1)),
            // Differences that only rounding makes are not worth a colour.
            _ if highest - lowest <= 1e-9 * highest.abs().max(lowest.abs()) => Vec::new(),
            _ if is_centred => {
                let sizes = natural(&sorted_finite(sorted.iter().map(|value| value.abs())), count / 2 + 1);
                if sizes.is_empty() {
                    vec![0.0]
                } else {
                    sizes.iter().rev().map(|size| -size).chain(sizes.iter().copied()).collect()
                }
            }
            Classing::Equal => {
                (1..count).map(|class| lowest + (highest - lowest) * class as f64 / count as f64).collect()
            }
            Classing::Quantile => {
                (1..count).filter_map(|class| break_below(&sorted, sorted[class * sorted.len() / count])).collect()
            }
            _ => natural(&sorted, count),
        };
        breaks.dedup();
        let steps = (breaks.len() / 2).max(1) as f64;
        let passed_over = breaks.iter().filter(|edge| **edge <= lowest).count() as f64 - breaks.len() as f64 / 2.0;
        breaks.retain(|edge| lowest < *edge && *edge <= highest);
        let edges: Vec<f64> = [lowest].into_iter().chain(breaks).chain([highest]).collect();
        let strengths = if is_centred && edges.len() > 2 {
            (0..edges.len() - 1).map(|class| (passed_over + class as f64) / steps).collect()
        } else {
            strengths(&edges)
        };
        Self { edges, strengths, is_signed: is_centred || lowest < 0.0 }
    }

    pub fn class_of(&self, value: f64) -> Option<usize> {
        let inner = self.edges.get(1..self.edges.len().checked_sub(1)?)?;
        value.is_finite().then(|| inner.partition_point(|edge| *edge <= value))
    }

    /// With as few digits as tell the edges apart.
    pub fn labels(&self) -> Vec<String> {
        let text = |value: f64, digits: usize| brief(value, digits).replace('-', "−");
        let tells_apart = |digits: &usize| {
            self.edges.len() == 2
                || self
                    .edges
                    .windows(2)
                    .all(|pair| pair[0] == pair[1] || text(pair[0], *digits) != text(pair[1], *digits))
        };
        let digits = (3..15).find(tells_apart).unwrap_or(15);
        let label = |pair: &[f64]| match [text(pair[0], digits), text(pair[1], digits)] {
            [low, high] if low == high => low,
            [low, high] => format!("{low} to {high}"),
        };
        self.edges.windows(2).map(label).collect()
    }
}

/// Classes grow stronger away from zero, by rank on each side.
fn strengths(edges: &[f64]) -> Vec<f64> {
    let (below, above) = (
        edges.windows(2).filter(|pair| pair[0] < 0.0 && pair[1] <= 0.0).count(),
        edges.windows(2).filter(|pair| pair[0] >= 0.0).count(),
    );
    let (classes, side) = (edges.len() - 1, below.max(above).max(2) as f64);
    let strength = |class: usize| match class {
        _ if class < below => -((below - class) as f64) / side,
        _ if class >= classes - above => (class + 1 + above - classes) as f64 / side,
        _ => 0.0,
    };
    (0..classes).map(strength).collect()
}

/// The roundest number that parts `value` from the values below it.
fn break_below(sorted: &[f64], value: f64) -> Option<f64> {
    let below = sorted[sorted.partition_point(|other| *other < value).checked_sub(1)?];
    if below < 0.0 && value >= 0.0 {
        return Some(0.0);
    }
    let rounded =
        |digits: usize| [(below + value) / 2.0, value].map(|near| format!("{near:.digits$e}").parse().unwrap_or(value));
    (0..16).flat_map(rounded).find(|edge| below < *edge && *edge <= value).or(Some(value))
}

/// Fisher's exact grouping, which minimises the squared deviations within classes.
fn natural(sorted: &[f64], count: usize) -> Vec<f64> {
    let size = sorted.len().min(MOST_VALUES);
    let position = |index: usize| index * (sorted.len() - 1) / (size - 1).max(1);
    let (middle, range) = (quantile(sorted, 0.5), (sorted[sorted.len() - 1] - sorted[0]).max(f64::MIN_POSITIVE));
    // A few far-off values would otherwise take every class, and leave the rest of the map in one colour.
    let reach = (3.0 * (quantile(sorted, 0.9) - quantile(sorted, 0.1))).max(1e-6 * range);
    let mut sums = vec![(0.0, 0.0)];
    for value in (0..size).map(|index| ((sorted[position(index)] - middle) / reach).asinh()) {
        let (sum, squares) = sums[sums.len() - 1];
        sums.push((sum + value, squares + value * value));
    }
    let cost = |from: usize, to: usize| {
        sums[to].1 - sums[from].1 - (sums[to].0 - sums[from].0).powi(2) / (to - from).max(1) as f64
    };
    // For each number of leading values, the least cost and the starts of the classes after the first.
    let mut best: Vec<(f64, Vec<usize>)> = (0..=size).map(|to| (cost(0, to), Vec::new())).collect();
    for _ in 1..count {
        let extended = |to: usize| match (1..to)
            .map(|from| (best[from].0 + cost(from, to), from))
            .min_by(|a, b| a.0.total_cmp(&b.0))
        {
            Some((total, from)) => (total, [best[from].1.as_slice(), &[from]].concat()),
            None => best[to].clone(),
        };
        best = (0..=size).map(extended).collect();
    }
    let mut breaks: Vec<f64> = best[size].1.iter().filter_map(|start| nearby_round(sorted, position(*start))).collect();
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    breaks
}

/// A round break at `index`, allowed to move by a hundredth of the values.
fn nearby_round(sorted: &[f64], index: usize) -> Option<f64> {
    let slack = sorted.len() / 100;
    let (low, high) = (sorted[index.saturating_sub(slack + 1)], sorted[(index + slack).min(sorted.len() - 1)]);
    let centred = (0..3)
        .filter_map(|digits| format!("{:.digits$e}", sorted[index]).parse().ok())
        .find(|edge| low < *edge && *edge <= high);
    centred.filter(|_| slack > 0).or_else(|| break_below(sorted, sorted[index]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn classes(values: &[f64], classes: Classing, count: usize) -> Classes {
        Classes::of(
            values.iter().copied(),
            &Style { classes, count: Some(count), breaks: vec![5.0, -3.0, 2.0], ..Style::default() },
        )
    }

    #[test]
    fn each_method_breaks_where_it_should() {
        let values = [1.0, 1.2, 1.4, 1.6, 9.0, 10.0];
        assert_eq!(classes(&values, Classing::Natural, 2).labels(), ["1 to 5", "5 to 10"]);
        assert_eq!(classes(&values, Classing::Quantile, 2).labels(), ["1 to 1.5", "1.5 to 10"]);
        assert_eq!(classes(&values, Classing::Equal, 3).labels(), ["1 to 4", "4 to 7", "7 to 10"]);
        assert_eq!(classes(&values, Classing::Manual, 9).labels(), ["1 to 2", "2 to 5", "5 to 10"]);
    }

    #[test]
    fn a_colour_never_has_the_wrong_sign() {
        let values = [-0.2, -0.1, 0.0, 0.1, 3.0, 3.1, 9.0, 50.0];
        for method in [
            Classing::Automatic,
            Classing::Quantile,
            Classing::Equal,
            Classing::Natural,
            Classing::ZeroCentred,
            Classing::Manual,
        ] {
            let found = classes(&values, method, 6);
            assert!(
                found.is_signed
                    && values.iter().all(|value| found.strengths[found.class_of(*value).unwrap()] * value >= 0.0),
                "{found:?}"
            );
        }
    }

    #[test]
    fn constant_tiny_missing_and_extreme_values_have_their_classes() {
        assert_eq!(classes(&[2.5, 2.5 + 1e-13], Classing::Automatic, 5).labels(), ["2.5"]);
        assert_eq!(
            classes(&[1e-12, 3e-12], Classing::Equal, 2).labels(),
            ["1.00e−12 to 2.00e−12", "2.00e−12 to 3.00e−12"]
        );
        assert_eq!(classes(&[f64::NAN], Classing::Quantile, 5).class_of(f64::NAN), None);
        let with_outlier: Vec<f64> = (0..50).map(f64::from).chain([1e12, f64::INFINITY]).collect();
        let found = classes(&with_outlier, Classing::Natural, 5);
        assert!(found.class_of(0.0) < found.class_of(49.0) && found.class_of(49.0) < found.class_of(1e12), "{found:?}");
    }
}
