//! Where joining two neighbouring zones would improve the fit most.

use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::point::PointEstimate;
use crate::error::Result;
use crate::index::{NestIndex, ZoneIndex};
use crate::model::moves::Moves;
use crate::progress::Progress;
use crate::zoning::Borders;

/// The μ that a new nest of two zones is tried with: a strong tie, and a weak one.
const TRIAL_MUS: [f64; 2] = [0.5, 0.85];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hint {
    pub zones: [ZoneIndex; 2],
    /// In log-likelihood, before a refit, which can only add to it.
    pub gain: f64,
}

/// The zones where they are, and the parameters at `point`. `spare_mus` are for further, empty nests.
pub fn moves_at<'a>(
    problem: &'a ChoiceProblem,
    point: &PointEstimate,
    spare_mus: &[f64],
    progress: &Progress,
) -> Result<Moves<'a>> {
    let (values, nesting) = (point.vector(), problem.model.structure.nesting());
    let own = problem.model.kernel_values(&values);
    let mus = nesting.into_iter().flat_map(|nesting| nesting.mu_by_nest(own));
    let mut moves = Moves::new(
        &problem.model,
        point.constants.as_deref(),
        &problem.sample,
        &values,
        mus.chain(spare_mus.iter().copied()).collect(),
        progress,
    )?;
    for (zone, nest) in nesting.into_iter().flat_map(|nesting| &nesting.nest_of).enumerate() {
        progress.check()?;
        moves.put(ZoneIndex(zone), *nest);
    }
    if point.constants.is_some() {
        moves.let_constants_follow();
    }
    Ok(moves)
}

/// The borders between nests whose two zones would do better together, the most promising first.
pub fn hints(
    problem: &ChoiceProblem,
    point: &PointEstimate,
    borders: &Borders,
    progress: &Progress,
) -> Result<Vec<Hint>> {
    let nests = problem.model.structure.nesting().map_or(0, |nesting| nesting.names.len());
    let mut moves = moves_at(problem, point, &TRIAL_MUS, progress)?;
    let mut hints = Vec::new();
    for border in borders.iter() {
        progress.check()?;
        let (a, b) = (border.a, border.b);
        if moves.nest_of[a].is_some() && moves.nest_of[a] == moves.nest_of[b] {
            continue;
        }
        let joining = [(a, b), (b, a)]
            .map(|(zone, host)| moves.nest_of[host].map_or(0.0, |nest| moves.consider(zone, Some(nest)).gain));
        let pairing = [0, 1].map(|trial| moves.pairing_gain(a, b, NestIndex(nests + trial)));
        let gain = joining.into_iter().chain(pairing).fold(0.0, f64::max);
        hints.extend((gain > 0.01).then_some(Hint { zones: [a, b], gain }));
    }
    hints.sort_by(|a, b| b.gain.total_cmp(&a.gain));
    Ok(hints)
}
