//! Searches for the contiguous nests that fit best.
//!
//! A *descent* moves border zones between nests while the likelihood, less a cost of their outline, rises. It is run from
//! the user's drawing, from nothing and from random regions, and then again and again from the best design so far after
//! a perturbation: a nest dissolved, two merged, or a few sweeps that accept losses.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::compactness::OutlineCost;
use super::held_out::HeldOut;
use super::hints::moves_at;
use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::estimates::Fit;
use crate::analysis::fit::point::PointEstimate;
use crate::analysis::inference::ratio_test::design_effect_of;
use crate::analysis::specification::validation::deal;
use crate::error::{Result, bail};
use crate::estimate::ROUGH;
use crate::index::{NestIndex, ZoneIndex};
use crate::messages::Fault;
use crate::model::moves::Moves;
use crate::model::{Mus, Nesting, Role, Sample};
use crate::progress::Progress;
use crate::zoning::Borders;

pub const MOST_NESTS: usize = 50;
/// A nest with a higher μ does next to nothing, and is better used elsewhere.
const IDLE_MU: f64 = 0.995;
/// Smaller gains are not worth a move.
const LEAST_GAIN: f64 = 1e-3;
/// The search stops after about this many zone evaluations a refit, times descents.
const EFFORT: usize = 40_000_000;

/// With constants a lower μ fits a few large flows, and makes each refit several times as slow. The last fit is free of it.
const LOWEST_MU_WITH_CONSTANTS: f64 = 0.25;
/// With constants, a refit may leave this much to gain, times the design effect.
const TOLERANCE_WITH_CONSTANTS: f64 = 0.01;

type Assignment = Vec<Option<NestIndex>>;

pub struct NestSearch<'a> {
    pub borders: &'a Borders,
    pub most_nests: usize,
    /// The nests to improve on. All in the root to start from nothing.
    pub drawing: Assignment,
    /// Zones that stay as they are in the drawing.
    pub locked: Vec<bool>,
    pub seed: u64,
    /// Is shown each design as it is tried.
    pub watcher: &'a (dyn Fn(&[Option<NestIndex>]) + Sync),
}

#[derive(Clone, Debug)]
pub struct Suggestion {
    pub nesting: Nesting,
    pub fit: Fit,
}

#[derive(Clone)]
struct Design {
    nest_of: Assignment,
    point: PointEstimate,
}

fn nesting(nest_of: &[Option<NestIndex>], nests: usize, mus: Mus) -> Nesting {
    Nesting { nest_of: nest_of.to_vec(), names: (1..=nests).map(|nest| format!("nest_{nest}")).collect(), mus }
}

fn mus_of(problem: &ChoiceProblem) -> Mus {
    problem.model.structure.nesting().map_or(Mus::OneEach, |nesting| nesting.mus)
}

/// Fewer for a large problem. With constants a refit takes some ten times as many passes.
fn descents_for(problem: &ChoiceProblem) -> usize {
    let (passes, least) = if problem.quality.has_constants { (10, 4) } else { (1, 8) };
    (EFFORT / (passes * problem.sample.groups.len() * problem.model.work_per_group())).clamp(least, 60)
}

impl NestSearch<'_> {
    pub fn suggest(&self, problem: &ChoiceProblem, progress: &Progress) -> Result<Suggestion> {
        problem.can_judge_nests_with_constants(progress)?;
        let (nest_of, nests) = renumbered(&self.search(problem, "Searching for nests", progress)?.nest_of);
        progress.stage("Estimating the suggested nests");
        let nesting = nesting(&nest_of, nests, mus_of(problem));
        Ok(Suggestion { fit: problem.with_nesting(nesting.clone()).fit(&[], progress)?, nesting })
    }

    /// Repeats the search on part of the choices, and scores it on the rest. `drawn` is the model with the user's own nests.
    pub fn held_out(&self, drawn: &ChoiceProblem, progress: &Progress) -> Result<HeldOut> {
        let parts = deal(&drawn.records, 3, self.seed);
        let training = drawn.unmixed().on(parts[..2].concat(), progress)?;
        let found = self.search(&training, "Repeating the search on two thirds of the choices", progress)?;
        let (nest_of, nests) = renumbered(&found.nest_of);
        progress.stage("Scoring the nests on the other third");
        HeldOut::of(
            &training,
            &nesting(&nest_of, nests, mus_of(drawn)),
            &Sample::new(parts[2].iter().copied()),
            progress,
        )
    }

    fn search(&self, problem: &ChoiceProblem, stage: &str, progress: &Progress) -> Result<Design> {
        if !(1..=MOST_NESTS).contains(&self.most_nests) {
            bail!(Fault::NestCount { most: MOST_NESTS });
        }
        let (drawing, mut problem) = (self.usable_drawing()?, problem.unmixed());
        for mu in problem.model.layout().ids().filter(|id| id.role == Role::Mu && id.owner.is_some()) {
            problem.fixed.shift_remove(&mu.to_string());
        }
        progress.stage(stage);
        let base = problem.without_kernel().maximum(progress)?;
        let descents = descents_for(&problem);
        let plain = problem.without_kernel().fit(std::slice::from_ref(&base), progress);
        // Zones too few for errors by zone, or for constants, are no reason not to search.
        progress.check()?;
        let design_effect = plain.map_or(1.0, |fit| first_stage_design_effect(&fit));
        let (outline, has_constants) = (OutlineCost::new(self.borders, design_effect), problem.quality.has_constants);
        problem.lowest_mu = has_constants.then_some(LOWEST_MU_WITH_CONSTANTS);
        let mut run = Run {
            tolerance: if has_constants { TOLERANCE_WITH_CONSTANTS * design_effect } else { ROUGH },
            outline: outline.none(),
            search: self,
            problem: &problem,
            random: ChaCha8Rng::seed_from_u64(self.seed),
            progress,
        };
        let unbounded = run.descend(drawing.clone(), &base, 0.0)?;
        let regions = run.random_regions(&drawing);
        run.outline = outline.affordable_for(&regions, unbounded.point.log_likelihood - base.log_likelihood);
        let compact = run.descend(drawing.clone(), &base, 0.0)?;
        let mut best = if run.merit(&unbounded) > run.merit(&compact) { unbounded } else { compact };
        for descent in 1..descents {
            progress.fraction(descent, descents);
            let tried = if descent == 1 {
                run.descend(self.freed(&drawing, |_| true), &base, 0.0)?
            } else if descent < descents / 3 {
                let regions = run.random_regions(&drawing);
                run.descend(regions, &base, 0.0)?
            } else {
                let (perturbed, temperature) = run.perturbed(&best.nest_of);
                run.descend(perturbed, &best.point, temperature)?
            };
            if run.merit(&tried) > run.merit(&best) + LEAST_GAIN {
                best = tried;
            }
            (self.watcher)(&best.nest_of);
        }
        Ok(best)
    }

    /// The drawing cut to the allowed number of nests, each in one piece. Nests with locked zones come first.
    fn usable_drawing(&self) -> Result<Assignment> {
        let mut pieces: Vec<Vec<ZoneIndex>> = Vec::new();
        for zone in ZoneIndex::all(self.drawing.len()).filter(|zone| self.drawing[*zone].is_some()) {
            if !pieces.iter().any(|piece| piece.contains(&zone)) {
                pieces.push(self.borders.reach(zone, |other| self.drawing[other] == self.drawing[zone]));
            }
        }
        let (held, mut loose): (Vec<_>, Vec<_>) =
            pieces.into_iter().partition(|piece| piece.iter().any(|zone| self.locked[*zone]));
        // Locked pieces of one nest stay together, even though they do not touch.
        let mut nests: indexmap::IndexMap<Option<NestIndex>, Vec<ZoneIndex>> = indexmap::IndexMap::new();
        held.into_iter().for_each(|piece| nests.entry(self.drawing[piece[0]]).or_default().extend(piece));
        if nests.len() > self.most_nests {
            bail!(Fault::TooManyLockedNests { nests: nests.len(), allowed: self.most_nests });
        }
        loose.sort_by_key(|piece| std::cmp::Reverse(piece.len()));
        let mut nest_of = vec![None; self.drawing.len()];
        for (nest, zones) in nests.into_values().chain(loose).take(self.most_nests).enumerate() {
            zones.into_iter().for_each(|zone| nest_of[zone] = Some(NestIndex(nest)));
        }
        Ok(nest_of)
    }

    /// With the nests that are `dissolved` returned to the root, but for those that hold a locked zone.
    fn freed(&self, nest_of: &[Option<NestIndex>], dissolved: impl Fn(NestIndex) -> bool) -> Assignment {
        let held: Vec<Option<NestIndex>> =
            nest_of.iter().zip(&self.locked).filter(|(_, locked)| **locked).map(|(nest, _)| *nest).collect();
        nest_of.iter().map(|nest| nest.filter(|nest| !dissolved(*nest) || held.contains(&Some(*nest)))).collect()
    }

    /// Whether a zone can leave its nest without cutting it in two.
    fn can_leave(&self, nest_of: &[Option<NestIndex>], zone: ZoneIndex) -> bool {
        let fellows: Vec<ZoneIndex> = self
            .borders
            .neighbours(zone)
            .filter(|other| nest_of[zone].is_some() && nest_of[*other] == nest_of[zone])
            .collect();
        let stay_joined = || {
            let reached = self.borders.reach(fellows[0], |other| other != zone && nest_of[other] == nest_of[zone]);
            fellows.iter().all(|fellow| reached.contains(fellow))
        };
        !self.locked[zone] && (fellows.len() < 2 || stay_joined())
    }
}

/// Of the parameters that the likelihood itself decides.
fn first_stage_design_effect(fit: &Fit) -> f64 {
    let is_absorbed = |name: &String| fit.quality.as_ref().is_some_and(|quality| quality.zone_terms.contains(name));
    let decided = fit.parameters.keys().enumerate().filter(|(_, name)| !is_absorbed(name));
    design_effect_of(fit, decided.map(|(index, _)| index)).unwrap_or(1.0)
}

/// Numbers the nests that have zones from 0, and counts them.
fn renumbered(nest_of: &[Option<NestIndex>]) -> (Assignment, usize) {
    let used: std::collections::BTreeSet<NestIndex> = nest_of.iter().flatten().copied().collect();
    (
        nest_of.iter().map(|nest| used.iter().position(|other| Some(*other) == *nest).map(NestIndex)).collect(),
        used.len(),
    )
}

struct Run<'a> {
    outline: OutlineCost<'a>,
    tolerance: f64,
    search: &'a NestSearch<'a>,
    problem: &'a ChoiceProblem,
    random: ChaCha8Rng,
    progress: &'a Progress,
}

impl Run<'_> {
    fn merit(&self, design: &Design) -> f64 {
        design.point.log_likelihood - self.outline.of(&design.nest_of)
    }

    fn refit(&self, nest_of: Assignment, from: &PointEstimate) -> Result<(ChoiceProblem, Design)> {
        let problem = self.problem.with_nesting(nesting(&nest_of, self.search.most_nests, mus_of(self.problem)));
        let point = problem.refit(from, self.tolerance, self.progress)?;
        Ok((problem, Design { nest_of, point }))
    }

    fn descend(&mut self, start: Assignment, from: &PointEstimate, mut temperature: f64) -> Result<Design> {
        let (mut problem, mut design) = self.refit(start, from)?;
        let mut best = design.clone();
        let has_pairs =
            problem.model.structure.allocations(problem.model.kernel_values(&design.point.vector())).is_some();
        for round in 0..20 {
            let named = nesting(&design.nest_of, self.search.most_nests, mus_of(&problem));
            // An idle or empty nest gets a μ that lets moves show their worth, and is then seeded afresh.
            let trial_mu = if has_pairs { 0.6 } else { 0.9 };
            let is_idle = |nest: NestIndex| design.point.values[&named.mu_id(nest)] > IDLE_MU;
            let kept = self.search.freed(&design.nest_of, is_idle);
            let mut guess = design.point.clone();
            NestIndex::all(self.search.most_nests)
                .filter(|nest| is_idle(*nest))
                .for_each(|nest| guess.values[&named.mu_id(nest)] = trial_mu);
            let trial = problem.with_nesting(nesting(&kept, self.search.most_nests, mus_of(&problem)));
            let mut moves = moves_at(&trial, &guess, &[], self.progress)?;
            while temperature > 0.02 {
                self.sweep(&mut moves, temperature)?;
                temperature *= 0.6;
            }
            for nest in NestIndex::all(self.search.most_nests) {
                if !moves.nest_of.contains(&Some(nest)) {
                    self.seed_nest(&mut moves, nest)?;
                    self.sweep(&mut moves, 0.0)?;
                }
            }
            for _ in 0..50 {
                if !self.sweep(&mut moves, 0.0)? {
                    break;
                }
            }
            (self.search.watcher)(&moves.nest_of);
            let before = self.merit(&design);
            (problem, design) = self.refit(moves.nest_of, &guess)?;
            if self.merit(&design) > self.merit(&best) {
                best = design.clone();
            }
            if self.merit(&design) < before + 0.01 && round > 0 {
                break;
            }
        }
        let lone = |nest: NestIndex| best.nest_of.iter().filter(|other| **other == Some(nest)).count() < 2;
        let named = nesting(&best.nest_of, self.search.most_nests, Mus::OneEach);
        let is_idle = |nest: NestIndex| best.point.values.get(&named.mu_id(nest)) == Some(&1.0);
        Ok(Design { nest_of: self.search.freed(&best.nest_of, |nest| lone(nest) || is_idle(nest)), point: best.point })
    }

    /// Offers each zone its neighbours' nests and the root. `temperature` is the loss that may be accepted, in typical moves.
    fn sweep(&mut self, moves: &mut Moves, temperature: f64) -> Result<bool> {
        let mut zones: Vec<ZoneIndex> =
            ZoneIndex::all(moves.nest_of.len()).filter(|zone| !self.search.locked[*zone]).collect();
        zones.shuffle(&mut self.random);
        let (mut has_moved, mut typical, mut seen) = (false, 0.0, 0.0);
        for zone in zones {
            self.progress.check()?;
            let mut options: Assignment =
                self.search.borders.neighbours(zone).map(|other| moves.nest_of[other]).chain([None]).collect();
            options.sort_unstable();
            options.dedup();
            options.retain(|option| *option != moves.nest_of[zone]);
            let charged = |option: Option<NestIndex>| {
                let mut planned = moves.consider(zone, option);
                planned.gain -= self.outline.of_move(&moves.nest_of, zone, option);
                planned
            };
            let Some(best) = options.into_iter().map(charged).max_by(|a, b| a.gain.total_cmp(&b.gain)) else {
                continue;
            };
            seen += 1.0;
            typical += (best.gain.abs() - typical) / seen;
            let allowed_loss = -temperature * typical * self.random.random::<f64>().max(1e-9).ln();
            if best.gain + allowed_loss > LEAST_GAIN && self.search.can_leave(&moves.nest_of, zone) {
                moves.make(best);
                has_moved = true;
            }
        }
        Ok(has_moved)
    }

    /// Starts an empty nest on one of the three most promising pairs of neighbours.
    fn seed_nest(&mut self, moves: &mut Moves, nest: NestIndex) -> Result<()> {
        let mut pairs = Vec::new();
        for border in
            self.search.borders.iter().filter(|border| !self.search.locked[border.a] && !self.search.locked[border.b])
        {
            self.progress.check()?;
            pairs.push((moves.pairing_gain(border.a, border.b, nest), border));
        }
        pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
        let can_go = |a: ZoneIndex, b: ZoneIndex| {
            let mut after = moves.nest_of.clone();
            after[a] = None;
            self.search.can_leave(&moves.nest_of, a) && self.search.can_leave(&after, b)
        };
        let promising: Vec<_> =
            pairs.iter().filter(|(gain, border)| *gain > LEAST_GAIN && can_go(border.a, border.b)).take(3).collect();
        if let Some((_, border)) = promising.choose(&mut self.random) {
            moves.put(border.a, Some(nest));
            moves.put(border.b, Some(nest));
        }
        Ok(())
    }

    /// Regions grown from random zones until they meet.
    fn random_regions(&mut self, drawing: &[Option<NestIndex>]) -> Assignment {
        let mut nest_of = self.search.freed(drawing, |_| true);
        for nest in NestIndex::all(self.search.most_nests) {
            let open: Vec<ZoneIndex> = ZoneIndex::all(nest_of.len())
                .filter(|zone| nest_of[*zone].is_none() && !self.search.locked[*zone])
                .collect();
            if let Some(zone) = open.choose(&mut self.random).filter(|_| !nest_of.contains(&Some(nest))) {
                nest_of[*zone] = Some(nest);
            }
        }
        let mut frontier: std::collections::VecDeque<ZoneIndex> =
            ZoneIndex::all(nest_of.len()).filter(|zone| nest_of[*zone].is_some()).collect();
        while let Some(zone) = frontier.pop_front() {
            for other in self.search.borders.neighbours(zone) {
                if nest_of[other].is_none() && !self.search.locked[other] {
                    nest_of[other] = nest_of[zone];
                    frontier.push_back(other);
                }
            }
        }
        nest_of
    }

    /// A design near this one, and the temperature to descend from it with.
    fn perturbed(&mut self, nest_of: &[Option<NestIndex>]) -> (Assignment, f64) {
        let has_lock = |nest: Option<NestIndex>| {
            nest_of.iter().zip(&self.search.locked).any(|(other, locked)| *locked && *other == nest)
        };
        let touching = self.search.borders.iter().map(|border| (nest_of[border.a], nest_of[border.b]));
        let mergeable: Vec<_> =
            touching.filter(|(a, b)| a.is_some() && b.is_some() && a != b && !has_lock(*a)).collect();
        match (self.random.random_range(0..3_u32), mergeable.choose(&mut self.random)) {
            (0, Some((gone, kept))) => {
                (nest_of.iter().map(|nest| if nest == gone { *kept } else { *nest }).collect(), 0.0)
            }
            (1, _) => {
                let gone = NestIndex(self.random.random_range(0..self.search.most_nests as u32) as usize);
                (self.search.freed(nest_of, |nest| nest == gone), 0.0)
            }
            _ => (nest_of.to_vec(), self.random.random_range(0.3..1.5)),
        }
    }
}
