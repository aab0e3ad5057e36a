//! How a zone's attractiveness, `exp(V)`, changes with each thing that the terms measure, in that thing's own units.
//!
//! Terms that read the same measure move together, so their effects are added: a price and a price over income have one effect.

use nalgebra::DVector;

use crate::analysis::fit::estimates::Fit;
use crate::error::Result;
use crate::expr::{Binary, Expr, Scope, trip_measure};
use crate::index::ZoneIndex;
use crate::math::statistics::{quantile, round_down, sorted_finite};
use crate::model::{Distribution, Role};
use crate::progress::Progress;
use crate::study::Named;

/// A row of the scope, with the zone that was chosen there.
pub type Observation = (usize, ZoneIndex);

/// The two zones that are compared. They differ in nothing else.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// One has the trait and the other has not.
    Having,
    /// This much more, from any level.
    More(f64),
    /// This many times as much, from any level.
    Times(f64),
    /// From one level to another, where the effect depends on the level.
    Between([f64; 2]),
}

/// Whom an effect holds for. A condition is a measure of the choosers that is 0 or 1.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Whom {
    pub with: Vec<Expr>,
    pub without: Vec<Expr>,
    /// The choosers' numbers that it depends on, with the values that they are held at.
    pub levels: Vec<(Expr, f64)>,
    /// The latent class, from 0, where the effect differs by class.
    pub class: Option<usize>,
}

/// The ratio of two zones' attractiveness, with its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ratio {
    pub value: f64,
    pub interval: Option<[f64; 2]>,
}

#[derive(Clone, Debug)]
pub struct Attraction {
    pub measure: Expr,
    /// The term's name, where the measure is a whole term that is too long to put in words.
    pub name: Option<String>,

    /// Other terms that read the same columns in another way. They are held still.
    pub held: Vec<String>,
    /// Where the measure picks out the zone at the end of some trips: the length of each from the zone that it is compared with.
    /// Its own short trip is then part of its effect, which alone would mislead.
    pub trips_against: Vec<(Expr, f64)>,
    pub step: Step,
    pub whom: Whom,
    /// `None` if a coefficient is not identified.
    pub ratio: Option<Ratio>,
    /// A coefficient is random, and this is for the median taste.
    pub has_tastes: bool,
}

impl Ratio {
    pub fn is_clear(&self) -> bool {
        self.interval.is_none_or(|[low, high]| low > 1.0 || high < 1.0)
    }
}

/// The values that a measure takes, sorted.
struct Spread {
    over_zones: Vec<f64>,
    chosen: Vec<f64>,
    varies_by_zone: bool,
}

impl Spread {
    fn of(measure: &Expr, scope: &Scope, observations: &[Observation]) -> Result<Self> {
        let program = scope.compile(measure)?;
        let (mut over_zones, mut chosen, mut varies_by_zone) = (Vec::new(), Vec::new(), false);
        for (index, (row, zone)) in observations.iter().enumerate() {
            let values = program.values(*row);
            chosen.push(values[*zone]);
            varies_by_zone |= values.iter().any(|value| value.is_finite() && *value != values[*zone]);
            over_zones
                .extend(values.into_iter().filter(|_| index == 0 || (program.varies_by_row() && index % 10 == 0)));
        }
        Ok(Self { over_zones: sorted_finite(over_zones), chosen: sorted_finite(chosen), varies_by_zone })
    }

    fn is_condition(&self) -> bool {
        self.over_zones.iter().chain(&self.chosen).all(|value| *value == 0.0 || *value == 1.0)
    }
}

struct FittedTerm<'a> {
    name: &'a str,
    expression: &'a Expr,
    /// What varies from zone to zone in it.
    measure: &'a Expr,
    /// One for each class if it differs by class, and otherwise one.
    coefficients: Vec<Option<Coefficient>>,
    is_piece: bool,
}

#[derive(Clone, Copy)]
struct Coefficient {
    /// Of its parameter.
    position: usize,
    median: f64,
    /// Its derivative by the parameter.
    slope: f64,
}

/// A fitted model's terms, with the data's typical values.
pub struct Attractions<'a> {
    fit: &'a Fit,
    scope: &'a Scope<'a>,
    terms: Vec<FittedTerm<'a>>,
    spreads: Vec<(&'a Expr, Spread)>,
    /// Each condition that picks out the end of a trip, with that trip and its median length from there.
    trip_ends: Vec<(&'a Expr, &'a Expr, f64)>,
}

/// A measure, with its value in each of two zones.
pub type Difference<'a> = (&'a Expr, [f64; 2]);

fn is_long(expression: &Expr) -> bool {
    expression.measures().len() > 3
}

fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}

impl<'a> Attractions<'a> {
    /// `observations` are a fair sample of the choices. `bent` has the whole term for each piece of a bent one.
    pub fn new(
        inputs: &[(&'a str, &'a Expr)],
        fit: &'a Fit,
        (random, bent): (&Named<Distribution>, &'a Named<Expr>),
        scope: &'a Scope<'a>,
        observations: &[Observation],
        progress: &Progress,
    ) -> Result<Self> {
        let mut all = Self { fit, scope, terms: Vec::new(), spreads: Vec::new(), trip_ends: Vec::new() };
        for ((name, expression), parameter) in inputs.iter().zip(fit.parameters.values()) {
            let classes = match parameter.role {
                Role::Coefficient | Role::LogMean => 1,
                Role::ClassCoefficient => fit.class_count(),
                _ => continue,
            };
            progress.check()?;
            let whole = bent.get(*name).unwrap_or(expression);
            expression
                .measures()
                .into_iter()
                .chain(whole.measures())
                .try_for_each(|measure| all.survey(measure, observations))?;
            let measure = whole
                .part_with(&|measure| all.spread(measure).varies_by_zone)
                .filter(|part| !is_long(part))
                .unwrap_or(whole);
            all.survey(measure, observations)?;
            let coefficient = |class: usize| {
                let (position, parameter) = fit.coefficient_in(name, class)?;
                let [median, slope] = parameter.estimate().map(|value| match random.get(*name) {
                    _ if parameter.role != Role::LogMean => [value, 1.0],
                    Some(Distribution::NegativeLognormal) => [-value.exp(); 2],
                    _ => [value.exp(); 2],
                })?;
                Some(Coefficient { position, median, slope })
            };
            let coefficients = (0..classes).map(coefficient).collect();
            all.terms.push(FittedTerm { name, expression, measure, coefficients, is_piece: bent.contains_key(*name) });
        }
        all.find_trip_ends(observations)?;
        Ok(all)
    }

    fn measures(&self) -> Vec<&'a Expr> {
        let is_first = |(index, term): &(usize, &FittedTerm)| {
            self.terms[..*index].iter().all(|other| other.measure != term.measure)
        };
        self.terms.iter().enumerate().filter(is_first).map(|(_, term)| term.measure).collect()
    }

    fn find_trip_ends(&mut self, observations: &[Observation]) -> Result<()> {
        let measures = self.measures();
        for (end, trip) in measures.iter().flat_map(|end| measures.iter().map(move |trip| (*end, *trip))) {
            let (Expr::Binary(Binary::Equal, a, b), Expr::Call(_, places)) = (end, trip) else { continue };
            if places.contains(a) && places.contains(b) && trip_measure(trip, self.scope).is_some() {
                let (is_end, lengths) = (self.scope.compile(end)?, self.scope.compile(trip)?);
                let own = |(row, _): &Observation| {
                    Some(lengths.values(*row)[is_end.values(*row).iter().position(|is| *is == 1.0)?])
                };
                self.trip_ends.push((end, trip, quantile(&sorted_finite(observations.iter().filter_map(own)), 0.5)));
            }
        }
        Ok(())
    }

    fn survey(&mut self, measure: &'a Expr, observations: &[Observation]) -> Result<()> {
        if self.spreads.iter().all(|(known, _)| *known != measure) {
            self.spreads.push((measure, Spread::of(measure, self.scope, observations)?));
        }
        Ok(())
    }

    /// Of a measure that has been surveyed.
    fn spread(&self, measure: &Expr) -> &Spread {
        &self.spreads[self.spreads.iter().position(|(known, _)| *known == measure).unwrap_or_default()].1
    }

    fn readers<'b>(&'b self, measure: &'b Expr) -> impl Iterator<Item = &'b FittedTerm<'a>> {
        self.terms.iter().filter(move |term| term.measure == measure)
    }

    /// The terms that some differences move, each with its measure's two values.
    fn moved<'b>(&'b self, differences: &'b [Difference]) -> impl Iterator<Item = (&'b FittedTerm<'a>, [f64; 2])> {
        differences.iter().flat_map(|(measure, ends)| self.readers(measure).map(|term| (term, *ends)))
    }

    /// How each of those terms changes. Choosers are at their median unless `whom` says.
    fn changes(&self, differences: &[Difference], whom: &Whom) -> Vec<f64> {
        let value = |term: &FittedTerm, at: f64| {
            term.expression.value_with(&|part| {
                let (_, spread) = self.spreads.iter().find(|(known, _)| *known == part)?;
                match whom.levels.iter().find(|(known, _)| known == part) {
                    _ if part == term.measure => Some(at),
                    _ if spread.varies_by_zone => None,
                    Some((_, level)) => Some(*level),
                    None if spread.is_condition() => Some(f64::from(whom.with.contains(part))),
                    None => Some(two_digits(quantile(&spread.chosen, 0.5))),
                }
            })
        };
        self.moved(differences).map(|(term, [from, to])| value(term, to) - value(term, from)).collect()
    }

    pub fn ratio(&self, differences: &[Difference], whom: &Whom) -> Option<Ratio> {
        let (mut change, mut slopes) = (0.0, DVector::zeros(self.fit.parameters.len()));
        for ((term, _), by) in self.moved(differences).zip(self.changes(differences, whom)).filter(|(_, by)| *by != 0.0)
        {
            let Coefficient { position, median, slope } =
                (*term.coefficients.get(whom.class.unwrap_or_default()).unwrap_or(&term.coefficients[0]))?;
            (change, slopes[position]) = (change + median * by, slope * by);
        }
        let margin = self.fit.critical_value() * slopes.dot(&(self.fit.covariance_matrix() * &slopes)).sqrt();
        let interval = (margin > 0.0).then(|| [change - margin, change + margin].map(f64::exp));
        Some(Ratio { value: change.exp(), interval }).filter(|ratio| ratio.value.is_normal())
    }

    /// A difference that is usual between zones, with two values that are so far apart.
    fn step(&self, measure: &Expr, whoms: &[Whom]) -> (Step, [f64; 2]) {
        let spread = self.spread(measure);
        if spread.is_condition() {
            return (Step::Having, [0.0, 1.0]);
        }
        let is_trip = trip_measure(measure, self.scope).is_some();
        let values = if is_trip { &spread.chosen } else { &spread.over_zones };
        let usual = [[0.25, 0.75], [0.05, 0.95], [0.0, 1.0]].map(|shares| shares.map(|share| quantile(values, share)));
        let [low, high] = usual.into_iter().find(|[low, high]| low < high).unwrap_or([0.0, 1.0]);
        if self.readers(measure).any(|term| term.is_piece) {
            let crosses_a_band =
                |ends: &[f64; 2]| self.changes(&[(measure, *ends)], &whoms[0]).iter().any(|change| *change != 0.0);
            let doubled = Some(round_down(quantile(values, 0.5)))
                .filter(|middle| is_trip && *middle > 0.0)
                .map(|middle| [middle, 2.0 * middle]);
            let ends = doubled
                .into_iter()
                .chain(usual)
                .map(|ends| ends.map(two_digits))
                .find(crosses_a_band)
                .unwrap_or([low, high]);
            return (Step::Between(ends), ends);
        }
        let is_same = |a: [f64; 2], b: [f64; 2]| {
            let mut pairs = whoms.iter().flat_map(|whom| {
                self.changes(&[(measure, a)], whom).into_iter().zip(self.changes(&[(measure, b)], whom))
            });
            pairs.all(|(a, b)| (a - b).abs() <= 1e-9 * a.abs())
        };
        let (more, starts) =
            (round_down(high - low), [values.first(), values.last()].map(|end| end.copied().unwrap_or(low)));
        if starts.iter().chain([&high]).all(|start| is_same([low, low + more], [*start, start + more])) {
            return (Step::More(more), [low, low + more]);
        }
        let times = [2.0, 1.5, 1.25].into_iter().find(|times| *times <= high / low).unwrap_or(1.1);
        if starts.iter().chain([&high]).all(|start| is_same([low, low * times], [*start, start * times])) {
            return (Step::Times(times), [low, low * times]);
        }
        let ends = match round_down(quantile(values, 0.5)) {
            middle if is_trip && middle > 0.0 => [middle, 2.0 * middle],
            _ if two_digits(low) < two_digits(high) => [low, high].map(two_digits),
            _ => [low, high],
        };
        (Step::Between(ends), ends)
    }

    /// Those outside every group, then each group, then those with more of each number.
    fn whoms(&self, measures: &[&Expr]) -> Vec<Whom> {
        let (mut groups, mut numbers): (Vec<Vec<Expr>>, Vec<&Expr>) = Default::default();
        for term in self.terms.iter().filter(|term| measures.contains(&term.measure)) {
            let of_choosers = term
                .expression
                .measures()
                .into_iter()
                .filter(|part| !self.spread(part).varies_by_zone && !term.measure.measures().contains(part));
            let (conditions, own): (Vec<&Expr>, Vec<&Expr>) =
                of_choosers.partition(|part| self.spread(part).is_condition());
            let group: Vec<Expr> = conditions.into_iter().cloned().collect();
            groups.extend(Some(group).filter(|group| !group.is_empty() && !groups.contains(group)));
            own.into_iter().for_each(|number| numbers.extend(Some(number).filter(|number| !numbers.contains(number))));
        }
        let level =
            |number: &Expr, share: f64| (number.clone(), two_digits(quantile(&self.spread(number).chosen, share)));
        let medians: Vec<(Expr, f64)> = numbers.iter().map(|number| level(number, 0.5)).collect();
        let of_group = |with: &[Expr]| {
            let mut without: Vec<Expr> =
                groups.concat().into_iter().filter(|condition| !with.contains(condition)).collect();
            without.dedup();
            Whom { with: with.to_vec(), without, levels: medians.clone(), class: None }
        };
        let higher = (0..numbers.len()).map(|index| {
            let mut whom = of_group(&[]);
            whom.levels[index] = level(numbers[index], 0.9);
            whom
        });
        std::iter::once(of_group(&[])).chain(groups.iter().map(|group| of_group(group))).chain(higher).collect()
    }

    fn of_measure(&self, measure: &Expr) -> Vec<Attraction> {
        let usual = |trip: &Expr| {
            round_down(quantile(&self.spread(trip).chosen, 0.5).max(quantile(&self.spread(trip).over_zones, 0.1)))
        };
        let trips: Vec<Difference> = self
            .trip_ends
            .iter()
            .filter(|(end, ..)| *end == measure)
            .map(|(_, trip, own)| (*trip, [usual(trip), *own]))
            .collect();
        let whoms = self.whoms(&Vec::from_iter(std::iter::once(measure).chain(trips.iter().map(|(trip, _)| *trip))));
        let (step, ends) = self.step(measure, &whoms);
        let differences = &[&[(measure, ends)], trips.as_slice()].concat();
        let blank = Attraction {
            measure: measure.clone(),
            name: self
                .readers(measure)
                .find(|term| is_long(measure) && !term.is_piece)
                .map(|term| term.name.to_owned()),
            held: self.sharing_data_with(measure),
            trips_against: trips.iter().map(|(trip, [usual, _])| ((*trip).clone(), *usual)).collect(),
            step,
            whom: Whom::default(),
            ratio: None,
            has_tastes: false,
        };
        let is_like = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-9 * a.abs());
        let (mut found, mut told): (Vec<Attraction>, Vec<Vec<f64>>) = Default::default();
        for mut whom in whoms {
            let changes = self.changes(differences, &whom);
            let is_repeat = whom.with.is_empty() && told.iter().any(|told| is_like(told, &changes));
            if is_repeat || changes.iter().all(|change| *change == 0.0) {
                continue;
            }
            // In `ln(price / income)`, the income makes no difference.
            let held_at = whom.clone();
            whom.levels.retain(|(number, level)| {
                let mut moved = held_at.clone();
                moved
                    .levels
                    .iter_mut()
                    .filter(|(other, _)| other == number)
                    .for_each(|(_, other)| *other = 2.0 * level + 1.0);
                !is_like(&changes, &self.changes(differences, &moved))
            });
            let mut acting = self.moved(differences).zip(&changes).filter(|(_, change)| **change != 0.0);
            let has_tastes = acting
                .any(|((term, _), _)| self.fit.spread_of(term.name).is_some_and(|(_, spread)| spread.value > 0.0));
            let classes = self.moved(differences).map(|(term, _)| term.coefficients.len()).max().unwrap_or(1);
            for class in (0..classes).map(|class| (classes > 1).then_some(class)) {
                let ratio = self.ratio(differences, &Whom { class, ..held_at.clone() });
                found.push(Attraction { whom: Whom { class, ..whom.clone() }, ratio, has_tastes, ..blank.clone() });
            }
            told.push(changes);
        }
        if found.is_empty() { vec![blank] } else { found }
    }

    /// The names of the terms that read some of the same attributes or matrices through another measure.
    fn sharing_data_with(&self, measure: &Expr) -> Vec<String> {
        let reads =
            |measure: &Expr, variable: &str| measure.names().iter().any(|name| name.eq_ignore_ascii_case(variable));
        let is_place = |name: &str| ["zone", "home", "work"].contains(&name);
        let own: Vec<&str> =
            self.scope.variables().filter(|variable| !is_place(variable) && reads(measure, variable)).collect();
        let others = self
            .terms
            .iter()
            .filter(|term| term.measure != measure && own.iter().any(|variable| reads(term.measure, variable)));
        others.map(|term| term.name.to_owned()).collect()
    }

    /// The clear effects first, and among those the largest.
    pub fn strongest_first(&self) -> Vec<Attraction> {
        let mut all: Vec<Attraction> =
            self.measures().into_iter().flat_map(|measure| self.of_measure(measure)).collect();
        let rank = |found: &Attraction| {
            found.ratio.map_or((0, 0.0), |ratio| (1 + u8::from(ratio.is_clear()), ratio.value.ln().abs()))
        };
        all.sort_by(|a, b| rank(b).0.cmp(&rank(a).0).then(rank(b).1.total_cmp(&rank(a).1)));
        all
    }

    /// The first trip that a term measures, with whom its decay is told for.
    pub fn main_trip(&self) -> Option<(&'a Expr, Whom)> {
        let trip =
            self.terms.iter().map(|term| term.measure).find(|measure| trip_measure(measure, self.scope).is_some())?;
        Some((trip, self.of_measure(trip).swap_remove(0).whom))
    }

    /// What each bent term measures, with whom its curve is told for.
    pub fn bent_measures(&self) -> Vec<(&'a Expr, Whom)> {
        let bent = self.measures().into_iter().filter(|measure| self.readers(measure).any(|term| term.is_piece));
        bent.map(|measure| (measure, self.of_measure(measure).swap_remove(0).whom)).collect()
    }

    /// Of a measure, in the zones that were chosen.
    pub fn chosen_quantile(&self, measure: &Expr, share: f64) -> f64 {
        quantile(&self.spread(measure).chosen, share)
    }
}
