//! Runs a model for one group of choosers at a time, so that only one group's terms are ever in memory.

mod history;
mod response;
mod slopes;
mod welfare;

pub use history::History;
pub use response::ResponseTo;
pub use slopes::LogSlopes;

use super::Model;
use super::consideration::{Method, Recursion, Screening};
use super::kernels::kernel::{Kernel, KernelMaker, ScaledProbability};
use super::kernels::manski::Manski;
use super::parameters::{Layout, Part};
use super::sample::Choice;
use super::size::Sizes;
use super::tastes::{Chances, Taste};
use crate::index::ZoneIndex;
use crate::math::rows::Rows;
use crate::math::vector::{LN_ZERO, add_scaled, padded};

/// A model at given parameter values, with what every thread can share.
pub struct ModelAt<'a> {
    pub model: &'a Model,
    layout: Layout,
    values: &'a [f64],
    /// The blocks of the utility and of the consideration stage.
    coefficients: &'a [f64],
    signal_weights: &'a [f64],
    kernel_maker: Box<dyn KernelMaker + 'a>,
    /// One empty taste if all choosers have the same.
    tastes: Vec<Taste>,
    /// The terms that a taste has coefficients for.
    varying: Vec<usize>,
    /// The other terms that must be added for each chooser.
    unshared: Vec<usize>,
    /// The part of the utility that is the same for every chooser.
    shared: Vec<f64>,
}

impl Model {
    pub fn at<'a>(&'a self, values: &'a [f64]) -> ModelAt<'a> {
        let layout = self.layout();
        let [coefficients, signal_weights, kernel_values] =
            [Part::Utility, Part::Consideration, Part::Kernel].map(|part| &values[layout.block(part)]);
        let start = layout.block(Part::Mixing).start;
        let tastes = match (&self.mixing, &self.classes) {
            (Some(mixing), _) => mixing.tastes(values, start),
            (_, Some(classes)) => classes.tastes(values, start),
            _ => vec![Taste::default()],
        };
        let is_plain = |term: &usize| !self.varies(*term) && !self.terms[*term].is_size();
        let (unshared, of_zones): (Vec<usize>, Vec<usize>) =
            (0..self.terms.len()).filter(is_plain).partition(|term| self.terms[*term].program.varies_by_row());
        let mut shared = self.constants.as_ref().map_or_else(|| vec![0.0; self.zones], |constants| constants.to_vec());
        for term in of_zones {
            add_scaled(&mut shared, coefficients[term], &self.terms[term].program.values(0));
        }
        ModelAt {
            model: self,
            layout,
            values,
            coefficients,
            signal_weights,
            kernel_maker: self.structure.at(kernel_values),
            tastes,
            varying: self.varying().collect(),
            unshared,
            shared,
        }
    }
}

impl ModelAt<'_> {
    /// Adds `weight` times a draw's `score` to `sums`, which are for the model's own parameters. The score is used up.
    #[inline]
    fn add_score(&self, draw: usize, weight: f64, score: &mut [f64], sums: &mut [f64]) {
        for slope in &self.tastes[draw].slopes {
            sums[slope.parameter] += weight * slope.by * score[slope.term];
        }
        self.varying.iter().for_each(|term| score[*term] = 0.0);
        sums.iter_mut().zip(score).for_each(|(sum, score)| *sum += weight * *score);
    }

    /// Each coefficient that differs between choosers, on average over tastes that have these `chances`.
    pub fn mean_coefficients(&self, chances: &[f64]) -> Vec<f64> {
        let mut means = vec![0.0; self.varying.len()];
        self.tastes
            .iter()
            .zip(chances)
            .for_each(|(taste, chance)| add_scaled(&mut means, *chance, &taste.coefficients));
        means
    }

    /// Every term's coefficient in one draw. A part of the size has none, and gets 0.
    fn coefficients_in(&self, draw: usize) -> Vec<f64> {
        let mut all = self.coefficients.to_vec();
        self.varying.iter().zip(&self.tastes[draw].coefficients).for_each(|(term, drawn)| all[*term] = *drawn);
        all[self.model.size_parts()].fill(0.0);
        all
    }

    /// One whose sheet keeps only the zone's part of a product, such as `price / income`, so that it is filled once.
    pub fn factoring_evaluator(&self) -> Evaluator<'_> {
        Evaluator {
            is_factoring: self.model.available.is_none() && self.model.size_parts().is_empty(),
            ..self.evaluator()
        }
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
            sizes: Sizes::new(model.size_parts().start, &self.coefficients[model.size_parts()], zones),
            chances: Chances::of(model),
            is_conditioned: false,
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
    sizes: Option<Sizes>,
    chances: Chances,
    /// The chances are those given some choices, until the next chooser is loaded.
    is_conditioned: bool,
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
            } else if !self.has_zone_rows
                || input.program.varies_by_row()
                || model.available.is_some()
                || input.is_size()
            {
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
        for &term in &self.setting.unshared {
            add_scaled(&mut self.base, coefficients[term] * self.factors[term], &self.sheet[term]);
        }
        if let Some(sizes) = &mut self.sizes {
            sizes.apply(&mut self.sheet, &self.availability, &mut self.base);
        }
        if std::mem::take(&mut self.is_conditioned) {
            self.chances = Chances::of(model);
        }
        if let Some(classes) = &model.classes {
            classes.load(row, self.setting.values, &mut self.chances);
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

    /// The loaded chooser's values of each term, and then of each signal. For a part of the size, it is the derivative.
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
        for (term, coefficient) in self.setting.varying.iter().zip(&self.setting.tastes[draw].coefficients) {
            add_scaled(&mut self.utility, coefficient * self.factors[*term], &self.sheet[*term]);
        }
        if let (Some((recursion, _)), Some(consideration)) = (&mut self.recursion, &model.consideration) {
            recursion.penalise(consideration.order, &self.screening.ln_considered, &mut self.utility);
        }
        self.kernel.solve(&self.utility, &self.screening.ln_considered);
    }

    /// Fills in each zone's probability, and returns the logsum.
    pub fn probabilities(&mut self, out: &mut [f64]) -> f64 {
        let mut logsum = 0.0;
        out.fill(0.0);
        for draw in 0..self.setting.tastes.len() {
            self.solve(draw);
            add_scaled(out, self.chances.of_taste[draw], self.kernel.probabilities());
            logsum += self.chances.of_taste[draw] * self.kernel.logsum();
        }
        logsum
    }

    /// Solves a draw, and gets ready for [`Self::score_of`].
    fn solve_with_scores(&mut self, draw: usize) {
        self.solve(draw);
        if let Some((recursion, carried)) = &mut self.recursion {
            recursion.carry(&self.sheet, self.factors.len(), carried);
        }
        self.kernel
            .set_directions(self.recursion.as_ref().map_or(&self.sheet, |(_, carried)| carried), self.factors.len());
    }

    /// Fills `score`, as if the draw's coefficients were the parameters.
    #[inline]
    fn score_of(&mut self, zone: ZoneIndex) {
        self.kernel.score(zone, self.recursion.as_ref().map_or(&self.sheet, |(_, carried)| carried), &mut self.score);
        self.score.iter_mut().zip(&self.factors).for_each(|(value, factor)| *value *= factor);
    }

    /// Calls `visit` for each choice, with its log-probability and, if `with_scores`, that value's gradient.
    pub(super) fn choices(
        &mut self,
        choices: &[Choice],
        with_scores: bool,
        mut visit: impl FnMut(&Choice, f64, &[f64]),
    ) {
        let setting = self.setting;
        let (width, is_mixed) = (if with_scores { setting.layout.len() } else { 0 }, setting.model.is_mixed());
        self.mixtures.clear();
        self.mixtures.resize(choices.len(), ScaledProbability::from_ln(f64::NEG_INFINITY));
        self.scores.clear();
        self.scores.resize(choices.len() * width, 0.0);
        for draw in 0..setting.tastes.len() {
            if with_scores {
                self.solve_with_scores(draw)
            } else {
                self.solve(draw)
            }
            for (index, choice) in choices.iter().enumerate() {
                let mut probability = self.kernel.probability_of(choice.zone);
                if with_scores {
                    self.score_of(choice.zone);
                }
                if !is_mixed {
                    visit(choice, probability.ln(), &self.score[..width]);
                    continue;
                }
                probability.factor *= self.chances.of_taste[draw];
                let sums = &mut self.scores[index * width..][..width];
                let weight = add_draw(&mut self.mixtures[index], probability, sums);
                if with_scores {
                    setting.add_score(draw, weight, &mut self.score, sums);
                    self.chances.log_slopes(draw).for_each(|(parameter, slope)| sums[parameter] += weight * slope);
                }
            }
        }
        for (index, (choice, mixture)) in choices.iter().zip(&self.mixtures).enumerate().filter(|_| is_mixed) {
            let sums = &mut self.scores[index * width..][..width];
            sums.iter_mut().for_each(|sum| *sum /= mixture.factor);
            visit(choice, mixture.ln(), sums);
        }
    }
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
