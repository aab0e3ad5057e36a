//! Runs a model for one group of choosers at a time, so that only one group's terms are ever in memory.

mod response;
mod slopes;
mod welfare;

pub use response::ResponseTo;
pub use slopes::LogSlopes;

use super::Model;
use super::consideration::{Method, Recursion, Screening};
use super::kernels::kernel::{Kernel, KernelMaker, ScaledProbability};
use super::kernels::manski::Manski;
use super::parameters::{Layout, Part};
use super::sample::Choice;
use crate::math::rows::Rows;
use crate::math::vector::{LN_ZERO, add_scaled, padded};

/// A model at given parameter values, with what every thread can share.
pub struct ModelAt<'a> {
    pub model: &'a Model,
    layout: Layout,
    /// The blocks of the utility and of the consideration stage.
    coefficients: &'a [f64],
    signal_weights: &'a [f64],
    kernel_maker: Box<dyn KernelMaker + 'a>,
    /// For each draw and random term, the coefficient and its derivative. One empty draw if nothing is random.
    draws: Vec<Vec<(f64, f64)>>,
    /// The part of the utility that is the same for every chooser.
    shared: Vec<f64>,
}

impl Model {
    pub fn at<'a>(&'a self, values: &'a [f64]) -> ModelAt<'a> {
        let layout = self.layout();
        let [coefficients, signal_weights, kernel_values, spreads] =
            [Part::Utility, Part::Consideration, Part::Kernel, Part::Mixing].map(|part| &values[layout.block(part)]);
        let drawn = |draw: &Vec<f64>| {
            let each = self.random().iter().zip(spreads).zip(draw);
            each.map(|(((term, distribution), spread), draw)| {
                distribution.coefficient(coefficients[*term] + spread * draw)
            })
            .collect()
        };
        let draws =
            self.mixing.as_ref().map_or_else(|| vec![Vec::new()], |mixing| mixing.draws.iter().map(drawn).collect());
        let mut shared = self.constants.as_ref().map_or_else(|| vec![0.0; self.zones], |constants| constants.to_vec());
        for term in (0..self.terms.len()).filter(|term| self.is_shared(*term)) {
            add_scaled(&mut shared, coefficients[term], &self.terms[term].program.values(0));
        }
        ModelAt {
            model: self,
            layout,
            coefficients,
            signal_weights,
            kernel_maker: self.structure.at(kernel_values),
            draws,
            shared,
        }
    }

    fn is_shared(&self, term: usize) -> bool {
        !self.terms[term].program.varies_by_row() && self.distribution(term).is_none()
    }
}

impl ModelAt<'_> {
    /// One whose sheet keeps only the zone's part of a product, such as `price / income`, so that it is filled once.
    pub fn factoring_evaluator(&self) -> Evaluator<'_> {
        Evaluator { is_factoring: self.model.available.is_none(), ..self.evaluator() }
    }

    pub fn evaluator(&self) -> Evaluator<'_> {
        let (model, zones) = (self.model, self.model.zones);
        let (inputs, is_recursive) = (model.inputs().count(), model.method() == Some(Method::Rcmnl));
        Evaluator {
            setting: self,
            kernel: if model.method() == Some(Method::Manski) {
                Box::new(Manski::new(zones))
            } else {
                self.kernel_maker.kernel(zones)
            },
            sheet: Rows::zeros(inputs, zones),
            factors: vec![1.0; model.terms.len()],
            is_factoring: false,
            has_zone_rows: false,
            availability: vec![1.0; zones],
            screening: Screening::new(model.signals().len(), zones),
            recursion: is_recursive.then(|| (Recursion::new(zones), Rows::zeros(inputs, zones))),
            base: vec![LN_ZERO; padded(zones)],
            utility: vec![LN_ZERO; padded(zones)],
            score: vec![0.0; self.layout.block(Part::Mixing).start],
            mixtures: Vec::new(),
            scores: Vec::new(),
        }
    }
}

pub struct Evaluator<'a> {
    setting: &'a ModelAt<'a>,
    kernel: Box<dyn Kernel + 'a>,
    /// The terms' values, and then the derivative of the consideration stage's output for each of its parameters.
    sheet: Rows,
    /// What each term's row of the sheet must be multiplied by.
    factors: Vec<f64>,
    is_factoring: bool,
    has_zone_rows: bool,
    availability: Vec<f64>,
    screening: Screening,
    /// With room for the sheet as the recursion carries it.
    recursion: Option<(Recursion, Rows)>,
    /// The part of the utility that is the same in every draw.
    base: Vec<f64>,
    utility: Vec<f64>,
    score: Vec<f64>,
    mixtures: Vec<ScaledProbability>,
    scores: Vec<f64>,
}

impl Evaluator<'_> {
    /// Takes up the chooser in `row`.
    pub fn load(&mut self, row: usize) {
        let ModelAt { model, coefficients, signal_weights, .. } = self.setting;
        let terms = model.terms.len();
        let rows = self.sheet.iter_mut().take(terms).chain(self.screening.signals.iter_mut());
        for (index, (input, out)) in model.inputs().zip(rows).enumerate() {
            if self.is_factoring
                && index < terms
                && let Some((of_zones, factor)) = input.program.factored(row)
            {
                self.factors[index] = factor;
                if !self.has_zone_rows {
                    out[..model.zones].copy_from_slice(of_zones);
                }
            } else if !self.has_zone_rows || input.program.varies_by_row() || model.available.is_some() {
                input.program.fill(row, out);
            }
        }
        self.has_zone_rows = true;

        self.base[..model.zones].copy_from_slice(&self.setting.shared);
        if let Some(available) = &model.available {
            available.program.fill(row, &mut self.availability);
            for zone in (0..model.zones).filter(|zone| self.availability[*zone] == 0.0) {
                self.base[zone] = LN_ZERO;
                // Its terms need not be finite.
                self.sheet.iter_mut().chain(self.screening.signals.iter_mut()).for_each(|values| values[zone] = 0.0);
            }
        }
        for term in (0..terms).filter(|term| model.distribution(*term).is_none() && !model.is_shared(*term)) {
            add_scaled(&mut self.base, coefficients[term] * self.factors[term], &self.sheet[term]);
        }
        if let Some(consideration) = &model.consideration {
            self.screening.update(consideration, signal_weights);
            for ((out, slopes), signals) in
                self.sheet.iter_mut().skip(terms).zip(self.screening.slopes.iter()).zip(self.screening.signals.iter())
            {
                out.iter_mut().zip(slopes).zip(signals).for_each(|((out, slope), signal)| *out = slope * signal);
            }
            if !matches!(consideration.method, Method::Rcmnl | Method::Manski) {
                add_scaled(&mut self.base, 1.0, &self.screening.output);
            }
        }
    }

    /// The loaded chooser's values of each term, and then of each signal.
    pub fn inputs(&self) -> impl Iterator<Item = &[f64]> {
        self.sheet.iter().take(self.setting.model.terms.len()).chain(self.screening.signals.iter())
    }

    pub(super) fn factors(&self) -> &[f64] {
        &self.factors
    }

    pub(super) fn sheet(&self) -> &Rows {
        &self.sheet
    }

    /// What `available` gave for each zone.
    pub fn availability(&self) -> &[f64] {
        &self.availability
    }

    pub fn ln_considered(&self) -> &[f64] {
        &self.screening.ln_considered
    }

    /// The utilities that the kernel saw in the last draw.
    pub fn utility(&self) -> &[f64] {
        &self.utility
    }

    /// The kernel's probabilities in the last draw.
    pub(super) fn last_probabilities(&self) -> &[f64] {
        self.kernel.probabilities()
    }

    pub fn solve(&mut self, draw: usize) {
        let model = self.setting.model;
        self.utility.copy_from_slice(&self.base);
        for ((term, _), (coefficient, _)) in model.random().iter().zip(&self.setting.draws[draw]) {
            add_scaled(&mut self.utility, coefficient * self.factors[*term], &self.sheet[*term]);
        }
        if let (Some((recursion, _)), Some(consideration)) = (&mut self.recursion, &model.consideration) {
            recursion.penalise(consideration.order, &self.screening.ln_considered, &mut self.utility);
        }
        self.kernel.solve(&self.utility, &self.screening.ln_considered);
    }

    /// Fills in each zone's probability, and returns the logsum.
    pub fn probabilities(&mut self, out: &mut [f64]) -> f64 {
        let (draws, mut logsum) = (self.setting.draws.len(), 0.0);
        out.fill(0.0);
        for draw in 0..draws {
            self.solve(draw);
            out.iter_mut()
                .zip(self.kernel.probabilities())
                .for_each(|(sum, probability)| *sum += probability / draws as f64);
            logsum += self.kernel.logsum() / draws as f64;
        }
        logsum
    }

    /// Calls `visit` for each choice, with its log-probability and, if `with_scores`, that value's gradient.
    pub(super) fn choices(
        &mut self,
        choices: &[Choice],
        with_scores: bool,
        mut visit: impl FnMut(&Choice, f64, &[f64]),
    ) {
        let ModelAt { model, layout, draws, .. } = self.setting;
        let width = if with_scores { layout.len() } else { 0 };
        self.mixtures.clear();
        self.mixtures.resize(choices.len(), ScaledProbability::from_ln(f64::NEG_INFINITY));
        self.scores.clear();
        self.scores.resize(choices.len() * width, 0.0);
        for (draw, coefficients) in draws.iter().enumerate() {
            self.solve(draw);
            let directions = match &mut self.recursion {
                Some((recursion, carried)) if with_scores => {
                    recursion.carry(&self.sheet, model.terms.len(), carried);
                    &*carried
                }
                _ => &self.sheet,
            };
            if with_scores {
                self.kernel.set_directions(directions, model.terms.len());
            }
            for (index, choice) in choices.iter().enumerate() {
                let probability = self.kernel.probability_of(choice.zone);
                if with_scores {
                    self.kernel.score(choice.zone, directions, &mut self.score);
                }
                let Some(mixing) = &model.mixing else {
                    scale(&mut self.score[..width], &self.factors);
                    visit(choice, probability.ln(), &self.score[..width]);
                    continue;
                };
                let sums = &mut self.scores[index * width..][..width];
                let weight = add_draw(&mut self.mixtures[index], probability, sums);
                if with_scores {
                    let (shared, spreads) = sums.split_at_mut(self.score.len());
                    for (index, (term, _)) in mixing.random.iter().enumerate() {
                        self.score[*term] *= coefficients[index].1;
                        spreads[index] += weight * self.score[*term] * mixing.draws[draw][index];
                    }
                    shared.iter_mut().zip(&self.score).for_each(|(sum, score)| *sum += weight * score);
                }
            }
        }
        if model.mixing.is_some() {
            for (index, (choice, mixture)) in choices.iter().zip(&self.mixtures).enumerate() {
                let sums = &mut self.scores[index * width..][..width];
                sums.iter_mut().for_each(|sum| *sum /= mixture.factor);
                scale(sums, &self.factors);
                for (sum, (term, _)) in sums.iter_mut().skip(self.score.len()).zip(model.random()) {
                    *sum *= self.factors[*term];
                }
                visit(choice, mixture.ln() - (draws.len() as f64).ln(), sums);
            }
        }
    }
}

fn scale(values: &mut [f64], factors: &[f64]) {
    values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
}

/// Adds a draw's chance to a mixture, and returns its weight on the mixture's scale, to which `sums` are kept too.
#[inline]
fn add_draw(mixture: &mut ScaledProbability, probability: ScaledProbability, sums: &mut [f64]) -> f64 {
    if probability.ln_scale > mixture.ln_scale {
        let shrink = (mixture.ln_scale - probability.ln_scale).exp();
        sums.iter_mut().for_each(|sum| *sum *= shrink);
        *mixture = ScaledProbability { factor: mixture.factor * shrink, ln_scale: probability.ln_scale };
    }
    let weight = if probability.ln_scale == mixture.ln_scale {
        probability.factor
    } else {
        probability.factor * (probability.ln_scale - mixture.ln_scale).exp()
    };
    mixture.factor += weight;
    weight
}
