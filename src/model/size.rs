//! A size term: `power · ln Σ_k exp(weight_k) x_k`, with the first weight 0.
//!
//! Its parts `x_k` are terms of the model. The first one's parameter is the power, and the others' are their weights.

use crate::math::rows::Rows;
use crate::math::vector::add_scaled;

/// One chooser's sizes.
pub(super) struct Sizes {
    /// The position of the first part among the terms.
    first: usize,
    power: f64,
    weights: Vec<f64>,

    totals: Vec<f64>,
}

impl Sizes {
    /// `values` are the parts' parameters.
    pub fn new(first: usize, values: &[f64], zones: usize) -> Option<Self> {
        let (&power, others) = values.split_first()?;
        let weights = std::iter::once(1.0).chain(others.iter().map(|weight| weight.exp())).collect();
        Some(Self { first, power, weights, totals: vec![0.0; zones] })
    }

    /// Adds the size to `utility`, and replaces the parts in `sheet` by its derivative for each of their parameters.
    pub fn apply(&mut self, sheet: &mut Rows, availability: &[f64], utility: &mut [f64]) {
        self.totals.fill(0.0);
        for (part, weight) in self.weights.iter().enumerate() {
            for (total, value) in self.totals.iter_mut().zip(&sheet[self.first + part]) {
                *total += if *value < 0.0 { f64::NAN } else { weight * value };
            }
        }
        self.totals
            .iter_mut()
            .zip(availability)
            .filter(|(_, available)| **available == 0.0)
            .for_each(|(total, _)| *total = 1.0);
        sheet[self.first].iter_mut().zip(&self.totals).for_each(|(out, total)| *out = total.ln());
        add_scaled(utility, self.power, &sheet[self.first]);
        for (part, weight) in self.weights.iter().enumerate().skip(1) {
            sheet[self.first + part]
                .iter_mut()
                .zip(&self.totals)
                .for_each(|(out, total)| *out *= self.power * weight / total);
        }
    }

    /// Adds the change in utility that follows from the `changes` of the model's terms.
    pub fn add_response(&self, changes: &Rows, out: &mut [f64]) {
        for (part, weight) in self.weights.iter().enumerate() {
            for ((out, change), total) in out.iter_mut().zip(&changes[self.first + part]).zip(&self.totals) {
                *out += self.power * weight * change / total;
            }
        }
    }
}
