//! Are the drawn nests better than chance? They are set against random contiguous designs of the same sizes.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::random_design::RandomDesigns;
use crate::analysis::fit::choice::ChoiceProblem;
use crate::error::{Result, bail};
use crate::messages::Fault;
use crate::model::Nesting;
use crate::progress::Progress;
use crate::zoning::Borders;

pub const RANDOM_DESIGNS: usize = 99;
/// Gains this near are equal, as far as the fits can tell.
const TIE: f64 = 0.05;

#[derive(Clone, Debug)]
pub struct AgainstChance {
    /// Gains in log-likelihood over the same model with no nests.
    pub drawn: f64,
    pub random: Vec<f64>,
    /// If not, the data cannot bear them, and a gain may be no more than a better fit to the zones' totals.
    pub has_constants: bool,
    /// The design came from a search on these same choices.
    pub is_searched: bool,
}

impl AgainstChance {
    pub fn as_good(&self) -> usize {
        self.random.iter().filter(|gain| **gain >= self.drawn - TIE).count()
    }

    pub fn p(&self) -> f64 {
        (1 + self.as_good()) as f64 / (1 + self.random.len()) as f64
    }

    /// As p moves in whole steps, it is 5% or less in just 5% of the cases with nothing to find.
    pub fn beats_chance(&self) -> bool {
        20 * (1 + self.as_good()) <= 1 + self.random.len()
    }
}

pub fn against_chance(
    problem: &ChoiceProblem,
    borders: &Borders,
    seed: u64,
    progress: &Progress,
) -> Result<AgainstChance> {
    let plain = problem.unmixed();
    let with_constants = plain.with_constants(progress)?;
    let differs = plain.can_judge_nests_with_constants(progress)?;

    let judge = with_constants.filter(|_| differs).unwrap_or(plain);
    let Some(drawn) = judge.model.structure.nesting().filter(|nesting| nesting.nest_of.iter().any(Option::is_some))
    else {
        bail!(Fault::NoNestsToJudge);
    };
    progress.stage("Estimating the drawn nests");
    let mnl = judge.without_kernel().maximum(progress)?;
    let gain = |nesting: Nesting| -> Result<f64> {
        Ok((judge.with_nesting(nesting).refit(&mnl, TIE / 5.0, progress)?.log_likelihood - mnl.log_likelihood).max(0.0))
    };
    let mut found = AgainstChance {
        drawn: gain(drawn.clone())?,
        random: Vec::new(),
        has_constants: judge.quality.has_constants,
        is_searched: false,
    };
    let designs = RandomDesigns::like(&drawn.nest_of, &judge.quality.zones, borders);
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    for index in 0..RANDOM_DESIGNS {
        progress.stage(format!("Random design {} of {RANDOM_DESIGNS}", index + 1));
        progress.fraction(index, RANDOM_DESIGNS);
        let Some(nest_of) = designs.draw(&mut random) else { bail!(Fault::NoRandomDesign) };
        found.random.push(gain(Nesting { nest_of, ..drawn.clone() })?);
    }
    Ok(found)
}
