//! Draws choices from a model.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::model::Model;

/// The position that `uniform`, from 0 to 1, falls on when each has a stretch as long as its weight.
pub fn pick(weights: &[f64], uniform: f64) -> usize {
    let mut left = uniform * weights.iter().sum::<f64>();
    let has_arrived = |weight: &f64| {
        left -= weight;
        left < 0.0
    };
    weights.iter().position(has_arrived).unwrap_or(weights.len() - 1)
}

/// A zone for each of the first `rows` choosers.
pub fn choices(model: &Model, values: &[f64], rows: usize, random: &mut ChaCha8Rng) -> Vec<usize> {
    let (setting, uniforms): (_, Vec<f64>) = (model.at(values), (0..rows).map(|_| random.random()).collect());
    let worker = || (setting.evaluator(), vec![0.0; model.zones]);
    let chosen = uniforms.par_iter().enumerate().map_init(worker, |(evaluator, probabilities), (row, uniform)| {
        evaluator.load(row);
        evaluator.probabilities(probabilities);
        pick(probabilities, *uniform)
    });
    chosen.collect()
}

/// How many of `workers` fall on each cell.
pub fn counts(weights: &[f64], workers: usize, random: &mut ChaCha8Rng) -> Vec<f64> {
    let mut total = 0.0;
    let running = |weight: &f64| {
        total += weight;
        total
    };
    let (totals, mut counts): (Vec<f64>, _) = (weights.iter().map(running).collect(), vec![0.0; weights.len()]);
    for _ in 0..workers {
        let target = random.random::<f64>() * total;
        counts[totals.partition_point(|total| *total <= target).min(weights.len() - 1)] += 1.0;
    }
    counts
}

pub fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals)
}
