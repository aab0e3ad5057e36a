//! Latent classes: `P_i = Σ_c π_c P_i(β_c)`, with `π` a logit in the choosers' columns.
//!
//! The first class's coefficients stand in the utility's block. This block holds the other classes', and then their logits.

use super::Term;
use super::parameters::{Amount, Parameter, ParameterId, Role};
use super::tastes::{Chances, Slope, Taste, normalise};

#[derive(Clone)]
pub struct Classes {
    pub count: usize,
    /// The terms whose coefficients differ by class.
    pub terms: Vec<usize>,
    /// Each with its standard deviation over the choosers. No scenario changes who is in a class.
    pub membership: Vec<(Term, f64)>,
}

impl Classes {
    pub(super) fn parameters(&self, terms: &[Term]) -> Vec<Parameter> {
        let coefficients = (1..self.count).flat_map(|class| {
            self.terms
                .iter()
                .map(move |term| Parameter::of_input(ParameterId::in_class(&terms[*term].name, class), *term))
        });
        let logit = |class: usize| {
            let named =
                self.membership.iter().map(move |(term, spread)| (format!("{class}.{}", term.name), 1.0 / spread));
            std::iter::once((class.to_string(), 1.0))
                .chain(named)
                .map(|(name, scale)| Parameter::new(ParameterId::new(Role::Membership, &name), Amount::Plain(scale)))
        };
        coefficients.chain((2..=self.count).flat_map(logit)).collect()
    }

    /// The position of each of a class's coefficients, where the block begins at `start`.
    pub fn coefficients_of(&self, class: usize, start: usize) -> Vec<usize> {
        class.checked_sub(1).map_or_else(
            || self.terms.clone(),
            |before| (0..self.terms.len()).map(|term| start + before * self.terms.len() + term).collect(),
        )
    }

    /// The positions of a class's constant and membership coefficients. The first class has none.
    pub fn logit_of(&self, class: usize, start: usize) -> std::ops::Range<usize> {
        let (first, width) = (start + (self.count - 1) * self.terms.len(), 1 + self.membership.len());
        first + class.saturating_sub(1) * width..first + class * width
    }

    pub(super) fn tastes(&self, values: &[f64], start: usize) -> Vec<Taste> {
        let taste = |class: usize| {
            let positions = self.coefficients_of(class, start);
            Taste {
                coefficients: positions.iter().map(|position| values[*position]).collect(),
                slopes: self
                    .terms
                    .iter()
                    .zip(positions)
                    .map(|(&term, parameter)| Slope { term, parameter, by: 1.0 })
                    .collect(),
            }
        };
        (0..self.count).map(taste).collect()
    }

    /// For the chooser in `row`. `values` are the model's, which end with this block.
    pub(super) fn load(&self, row: usize, values: &[f64], chances: &mut Chances) {
        let start = values.len() - (self.count - 1) * (self.terms.len() + 1 + self.membership.len());
        let own = self.membership.iter().map(|(term, _)| term.program.of_row(row).unwrap_or(f64::NAN));
        chances.membership.clear();
        chances.membership.extend(std::iter::once(1.0).chain(own));
        chances.first_parameter = self.logit_of(0, start).start;
        for (class, logit) in chances.of_taste.iter_mut().enumerate() {
            *logit = values[self.logit_of(class, start)].iter().zip(&chances.membership).map(|(a, b)| a * b).sum();
        }
        normalise(&mut chances.of_taste);
    }

    /// The same model with its classes in another `order`.
    pub fn reordered(&self, values: &[f64], start: usize, order: &[usize]) -> Vec<f64> {
        let mut moved = values.to_vec();
        let logit =
            |class: usize, term: usize| values[self.logit_of(class, start)].get(term).copied().unwrap_or_default();
        for (new, &old) in order.iter().enumerate() {
            for (to, from) in self.coefficients_of(new, start).into_iter().zip(self.coefficients_of(old, start)) {
                moved[to] = values[from];
            }
            for (term, to) in self.logit_of(new, start).enumerate() {
                moved[to] = logit(old, term) - logit(order[0], term);
            }
        }
        moved
    }
}
