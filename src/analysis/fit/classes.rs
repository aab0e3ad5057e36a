//! Where the search for latent classes starts, and how they are numbered.

use super::plan::EstimationPlan;
use super::status::Status;
use crate::math::draws::{DEFAULT_SEED, normal_draws};
use crate::math::vector::add_scaled;
use crate::model::{Classes, Model, Part, Sample};

/// The likelihood has many maxima, and more with more classes.
const STARTS_A_CLASS: usize = 4;

/// Values to search from. `common` are those that fit best with one class, in this model's `plan`.
pub fn starts(classes: &Classes, plan: &EstimationPlan, common: &[f64]) -> Vec<Vec<f64>> {
    let (block, terms) = (plan.layout.block(Part::Mixing).start, classes.terms.len());
    let start = |(attempt, draws): (usize, &Vec<f64>)| {
        let mut start = common.to_vec();
        for class in 0..classes.count {
            for (offset, position) in classes.coefficients_of(class, block).into_iter().enumerate() {
                let (mean, scale) = (common[classes.terms[offset]], plan.variables[position].scale);
                start[position] = match attempt {
                    _ if plan.variables[position].is_held => plan.neutral[position],
                    // From indifferent to keen.
                    0 => mean * (2 * class + 1) as f64 / classes.count as f64,
                    _ => mean + draws[class * terms + offset] * (0.5 * mean.abs()).max(0.5 * scale),
                };
            }
        }
        start
    };
    normal_draws(STARTS_A_CLASS * classes.count, classes.count * terms, DEFAULT_SEED)
        .iter()
        .enumerate()
        .map(start)
        .collect()
}

/// Each class's share of the choosers.
pub fn shares(model: &Model, sample: &Sample, values: &[f64]) -> Vec<f64> {
    let (mut shares, population) =
        (vec![0.0; model.classes.as_ref().map_or(0, |classes| classes.count)], sample.population());
    for group in &sample.groups {
        add_scaled(&mut shares, group.population / population, &model.class_chances(group.row, values));
    }
    shares
}

/// With the largest class first, unless a fixed parameter says which class is which.
pub fn largest_first(model: &Model, sample: &Sample, plan: &EstimationPlan, values: &[f64]) -> Vec<f64> {
    let is_fixed =
        |index: usize| plan.layout[index].id.role.is_of_tastes() && plan.statuses[index] == Some(Status::Fixed);
    let Some(classes) = model.classes.as_ref().filter(|_| !(0..values.len()).any(is_fixed)) else {
        return values.to_vec();
    };
    let (shares, mut order) = (shares(model, sample, values), Vec::from_iter(0..classes.count));
    order.sort_by(|a, b| shares[*b].total_cmp(&shares[*a]));
    classes.reordered(values, plan.layout.block(Part::Mixing).start, &order)
}
