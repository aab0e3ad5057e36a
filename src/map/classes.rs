//! Sorts values into the classes of a legend.

use crate::math::statistics::{quantile, round_down, sorted_finite};
use crate::study::{Classing, Style};
use crate::words::{brief, grouped};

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
    /// For each class, whether any value is in it.
    pub is_used: Vec<bool>,
}

impl Classes {
    pub fn of(values: impl IntoIterator<Item = f64>, style: &Style) -> Self {
        let sorted = sorted_finite(values);
        let (Some(&lowest), Some(&highest)) = (sorted.first(), sorted.last()) else {
            return Self { edges: Vec::new(), strengths: Vec::new(), is_signed: false, is_used: Vec::new() };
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
            Classing::Equal => equal(lowest, highest, count),
            Classing::Quantile => {
                let breaks = (1..count).filter_map(|class| break_below(&sorted, sorted[class * sorted.len() / count]));
                rounded(breaks.collect(), &sorted)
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
        let mut classes =
            Self { is_used: vec![false; edges.len() - 1], edges, strengths, is_signed: is_centred || lowest < 0.0 };
        for value in sorted {
            classes.class_of(value).into_iter().for_each(|class| classes.is_used[class] = true);
        }
        classes
    }

    pub fn class_of(&self, value: f64) -> Option<usize> {
        let inner = self.edges.get(1..self.edges.len().checked_sub(1)?)?;
        value.is_finite().then(|| inner.partition_point(|edge| *edge <= value))
    }

    /// All with the same decimals: as few as print the breaks exactly. The two ends are rounded outward.
    pub fn labels(&self) -> Vec<String> {
        const MOST_DECIMALS: usize = 7;
        let [lowest, breaks @ .., highest] = self.edges.as_slice() else { return Vec::new() };
        let is_exact = |decimals: &usize| breaks.iter().all(|edge| format!("{edge:.decimals$}").parse() == Ok(*edge));
        let is_fine_enough = |decimals: &usize| 10_f64.powi(-(*decimals as i32)) <= (highest - lowest) / 2.0;
        let is_plain = !breaks.is_empty() && lowest.abs().max(highest.abs()) < 1e12;
        let texts: Vec<String> =
            match (0..=MOST_DECIMALS).find(|decimals| is_plain && is_exact(decimals) && is_fine_enough(decimals)) {
                Some(decimals) => {
                    let unit = 10_f64.powi(decimals as i32);
                    let ends = [(lowest * unit + 1e-9).floor() / unit, (highest * unit - 1e-9).ceil() / unit];
                    [&ends[..1], breaks, &ends[1..]].concat().into_iter().map(|edge| grouped(edge, decimals)).collect()
                }
                None => {
                    let texts = |digits: usize| Vec::from_iter(self.edges.iter().map(|edge| brief(*edge, digits)));
                    let tells_apart =
                        |texts: &Vec<String>| breaks.is_empty() || texts.windows(2).all(|pair| pair[0] != pair[1]);
                    (3..15).map(texts).find(tells_apart).unwrap_or_else(|| texts(3))
                }
            };
        let label =
            |pair: &[String]| if pair[0] == pair[1] { pair[0].clone() } else { format!("{} to {}", pair[0], pair[1]) };
        texts.windows(2).map(|pair| label(pair).replace('-', "−")).collect()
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
    rounded(breaks, sorted)
}

/// A round width, unless that would change the number of classes by more than one.
fn equal(lowest: f64, highest: f64, count: usize) -> Vec<f64> {
    let exact = (highest - lowest) / count as f64;
    let breaks = |width: f64| -> Vec<f64> {
        let steps = (lowest / width).floor() as i64 + 1..(highest / width).ceil() as i64;
        steps.map(|step| multiple(step as f64 * width, width / 100.0)).collect()
    };
    let widths = [1.0, 2.0, 5.0, 2.5, 3.0, 4.0, 1.5, 6.0, 8.0].into_iter().flat_map(|digit| [digit, 10.0 * digit]);
    let candidates = widths.map(|digit| breaks(digit * 10_f64.powf(exact.log10().floor())));
    candidates.min_by_key(|breaks| (breaks.len() + 1).abs_diff(count)).unwrap_or_default()
}

/// The multiple of `step` that is nearest to `value`, as it would be typed.
fn multiple(value: f64, step: f64) -> f64 {
    format!("{:.12e}", (value / step).round() * step).parse().unwrap_or(value) + 0.0
}

/// Moves each break to a round number, by at most a quarter of the narrower class beside it.
fn rounded(mut breaks: Vec<f64>, sorted: &[f64]) -> Vec<f64> {
    breaks.dedup();
    let edges = [&sorted[..1], &breaks, &sorted[sorted.len() - 1..]].concat();
    let round = |three: &[f64]| {
        let room = (three[1] - three[0]).min(three[2] - three[1]);
        let steps = std::iter::successors(Some(round_down(10.0 * room)), |step| Some(round_down(0.7 * step))).take(8);
        let near = steps.map(|step| multiple(three[1], step)).find(|round| (round - three[1]).abs() <= room / 4.0);
        near.unwrap_or(three[1])
    };
    edges.windows(3).map(round).collect()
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
        assert_eq!(classes(&values, Classing::Quantile, 2).labels(), ["1.0 to 1.5", "1.5 to 10.0"]);
        assert_eq!(classes(&values, Classing::Equal, 3).labels(), ["1 to 4", "4 to 8", "8 to 10"]);
        assert_eq!(classes(&values, Classing::Manual, 9).labels(), ["1 to 2", "2 to 5", "5 to 10"]);
    }

    #[test]
    fn breaks_are_round_with_one_precision_and_an_empty_class_is_known() {
        let values: Vec<f64> = (0..200).map(|step| -1.873 + 0.00731 * f64::from(step)).collect();
        let labels = classes(&values, Classing::Natural, 3).labels();
        assert_eq!(labels, ["−1.9 to −1.5", "−1.5 to −1.0", "−1.0 to −0.4"]);
        assert_eq!(classes(&[1.0, 1.2, 9.0], Classing::Manual, 3).is_used, [true, false, true]);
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
