//! How likely each zone is to be considered at all, and what that does to its utility.
//!
//! Each *screen* has odds `o = exp(offset + Σ θ·signal)` of ruling a zone out, and `φ = Π 1 / (1 + o)`. A cut-off is a
//! screen whose one signal is the excess over its threshold. IAP is one screen over all its terms, negated.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::parameters::{Parameter, ParameterId};
use super::{Role, Term};
use crate::math::rows::Rows;
use crate::math::vector::{add_scaled, dot, exp, ln_1p_and_inverse, padded, softmax, vectorised};

/// ICMNL's penalty grows without bound. Past `e^55` the zone is as good as unavailable.
const LARGEST_LN_ODDS: f64 = 55.0;

#[derive(Clone)]
pub struct Consideration {
    pub method: Method,
    /// The `r` of rCMNL.
    pub order: usize,
    pub signals: Vec<Term>,
    pub screens: Vec<Screen>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Method {
    Cmnl,
    Rcmnl,
    Icmnl,
    Iap,
    Manski,
}

#[derive(Clone)]
pub struct Screen {
    pub offset: f64,
    /// Rules out nothing while its signal is below zero.
    pub is_piecewise: bool,
    pub signals: Range<usize>,
}

/// One chooser's consideration stage.
pub struct Screening {
    pub signals: Rows,
    pub ln_considered: Vec<f64>,
    /// What the stage hands on: `ln φ`, less half the odds for ICMNL.
    pub output: Vec<f64>,
    /// For each signal, the derivative of the output for its screen's `ln o`.
    pub slopes: Rows,
    ln_odds: Vec<f64>,
}

vectorised! {
    fn apply_screen<FMA>(ln_odds: &[f64], odds_weight: f64, ln_considered: &mut [f64], output: &mut [f64], slopes: &mut [f64]) {
        for (((ln_odds, ln_considered), output), slope) in ln_odds.iter().zip(ln_considered).zip(output).zip(slopes) {
            let small = exp::<FMA>(-ln_odds.abs());
            let (ln_sum, inverse) = ln_1p_and_inverse::<FMA>(small);
            let (loss, missed) = if *ln_odds > 0.0 { (ln_odds + ln_sum, inverse) } else { (ln_sum, small * inverse) };
            let second_order = odds_weight * exp::<FMA>(if *ln_odds < LARGEST_LN_ODDS { *ln_odds } else { LARGEST_LN_ODDS });
            *ln_considered -= loss;
            *output -= loss + second_order;
            *slope = -missed - second_order;
        }
    }
}

impl Consideration {
    /// `first_input` is the position of its first signal among the model's inputs.
    pub(super) fn parameters(&self, first_input: usize) -> impl Iterator<Item = Parameter> {
        let role = if self.method == Method::Iap { Role::Perception } else { Role::Scale };
        self.signals.iter().zip(first_input..).map(move |(signal, input)| {
            let parameter = Parameter::of_input(ParameterId::new(role, &signal.name), input);
            Parameter { start: parameter.scale, ..parameter }
        })
    }
}

impl Screening {
    pub fn new(signals: usize, zones: usize) -> Self {
        let (rows, zeros) = (Rows::zeros(signals, zones), vec![0.0; padded(zones)]);
        Self {
            signals: rows.clone(),
            ln_considered: zeros.clone(),
            output: zeros.clone(),
            slopes: rows,
            ln_odds: zeros,
        }
    }

    /// Works out everything else from `signals`.
    pub fn update(&mut self, consideration: &Consideration, values: &[f64]) {
        self.ln_considered.fill(0.0);
        self.output.fill(0.0);
        let odds_weight = if consideration.method == Method::Icmnl { 0.5 } else { 0.0 };
        for screen in &consideration.screens {
            let first = screen.signals.start;
            self.ln_odds.fill(screen.offset);
            screen
                .signals
                .clone()
                .for_each(|signal| add_scaled(&mut self.ln_odds, values[signal], &self.signals[signal]));
            if screen.is_piecewise {
                let inside = self.ln_odds.iter_mut().zip(&self.signals[first]).filter(|(_, excess)| **excess < 0.0);
                inside.for_each(|(ln_odds, _)| *ln_odds = f64::NEG_INFINITY);
            }
            apply_screen(
                &self.ln_odds,
                odds_weight,
                &mut self.ln_considered,
                &mut self.output,
                &mut self.slopes[first],
            );
            for signal in screen.signals.clone().skip(1) {
                self.ln_odds.copy_from_slice(&self.slopes[first]);
                self.slopes[signal].copy_from_slice(&self.ln_odds);
            }
        }
    }
}

/// rCMNL's penalty `ln φ⁽ʳ⁾`, which depends on the unpenalised MNL probabilities `P̄` and so on every zone's utility.
pub struct Recursion {
    pub unpenalised: Vec<f64>,
    /// `P̄ ∂penalty/∂P̄`.
    pub by_share: Vec<f64>,
    /// `∂penalty/∂ln φ`.
    pub by_consideration: Vec<f64>,
}

impl Recursion {
    pub fn new(zones: usize) -> Self {
        let zeros = vec![0.0; padded(zones)];
        Self { unpenalised: zeros.clone(), by_share: zeros.clone(), by_consideration: zeros }
    }

    /// Adds the penalty to `utility`.
    pub fn penalise(&mut self, order: usize, ln_considered: &[f64], utility: &mut [f64]) {
        softmax(utility, 1.0, &mut self.unpenalised);
        for (zone, utility) in utility.iter_mut().enumerate() {
            let (share, considered) = (self.unpenalised[zone], exp::<false>(ln_considered[zone]));
            // The bracket of `φ⁽ʳ⁾ = φ (1 − P̄ + φ⁽ʳ⁻¹⁾ P̄)`, and its derivatives for `P̄` and `ln φ`.
            let (mut bracket, mut by_share, mut by_consideration) = (1.0, 0.0, 0.0);
            for _ in 1..order {
                by_share = considered * (bracket + share * by_share) - 1.0;
                by_consideration = share * considered * (bracket + by_consideration);
                bracket = (1.0 - share + share * considered * bracket).max(1e-100);
            }
            *utility += ln_considered[zone] + bracket.ln();
            self.by_share[zone] = share * by_share / bracket;
            self.by_consideration[zone] = 1.0 + by_consideration / bracket;
        }
    }

    /// Turns a derivative for each penalised utility into one for each plain utility.
    pub fn carry_back(&self, slopes: &mut [f64]) {
        let through_shares = dot(&self.by_share, slopes);
        for ((slope, by_share), share) in slopes.iter_mut().zip(&self.by_share).zip(&self.unpenalised) {
            *slope += by_share * *slope - share * through_shares;
        }
    }

    /// Turns changes in utility and in `ln φ` into changes in the penalised utility.
    pub fn carry(&self, directions: &Rows, utility_rows: usize, carried: &mut Rows) {
        for (row, (changes, out)) in directions.iter().zip(carried.iter_mut()).enumerate() {
            let mean = dot(&self.unpenalised, changes);
            for (zone, (change, out)) in changes.iter().zip(out).enumerate() {
                *out = if row < utility_rows {
                    change + self.by_share[zone] * (change - mean)
                } else {
                    self.by_consideration[zone] * change
                };
            }
        }
    }
}
