//! The tastes that a chooser may have: the draws of random coefficients, or the latent classes.

/// One draw, or one class.
#[derive(Clone, Debug, Default)]
pub(super) struct Taste {
    /// For each term whose coefficient differs between choosers.
    pub coefficients: Vec<f64>,
    pub slopes: Vec<Slope>,
}

/// The derivative of a term's coefficient for one of the model's parameters.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slope {
    pub term: usize,
    pub parameter: usize,
    pub by: f64,
}

/// One chooser's chance of having each taste.
#[derive(Clone, Debug)]
pub(super) struct Chances {
    pub of_taste: Vec<f64>,
    /// With classes: 1, and then the chooser's membership terms. Empty where the chances follow no parameter.
    pub membership: Vec<f64>,
    /// The position of the second class's constant. The later classes' parameters follow its own.
    pub first_parameter: usize,
}

impl Chances {
    /// Before a chooser is known.
    pub fn of(model: &super::Model) -> Self {
        let classes = model.classes.as_ref().map_or(1, |classes| classes.count);
        Self {
            of_taste: model
                .mixing
                .as_ref()
                .map_or_else(|| vec![1.0 / classes as f64; classes], |mixing| mixing.weights.clone()),
            membership: Vec::new(),
            first_parameter: 0,
        }
    }

    /// The derivative of the logarithm of one taste's chance, for each parameter that moves it.
    pub fn log_slopes(&self, taste: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let classes = 1..if self.membership.is_empty() { 0 } else { self.of_taste.len() };
        let of_class = move |class: usize| {
            let surprise = f64::from(class == taste) - self.of_taste[class];
            self.membership.iter().map(move |value| surprise * value)
        };
        (self.first_parameter..).zip(classes.flat_map(of_class))
    }
}

/// Turns logarithms into shares that sum to 1, and returns the logarithm of their sum.
pub(super) fn normalise(ln_values: &mut [f64]) -> f64 {
    let ln_total = crate::math::vector::ln_sum_exp(ln_values.iter().copied());
    ln_values.iter_mut().for_each(|value| *value = (*value - ln_total).exp());
    ln_total
}
