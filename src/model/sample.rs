//! Choosers gathered into groups that share one probability vector.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::panel::{Panel, Person};
use crate::error::Result;
use crate::expr::{Key, Program};
use crate::index::ZoneIndex;
use crate::progress::Progress;

/// One row of the choosers' table.
#[derive(Clone, Copy, Debug)]
pub struct Record {
    pub row: usize,
    /// The first row that agrees with this one on everything that the model reads.
    pub like: usize,
    pub zone: ZoneIndex,
    pub count: f64,
    /// The survey weight as given.
    pub weight: f64,
    /// Rows with the same person share their tastes.
    pub person: Option<u32>,
    /// Rows with the same cluster share their errors. A person lies within one.
    pub cluster: Option<u32>,
}

#[derive(Clone, Debug, Default)]
pub struct Sample {
    pub groups: Vec<Group>,
    choices: Vec<Choice>,
    /// The sum of the counts, without the rows of weight 0.
    pub observations: f64,
    pub is_weighted: bool,
    pub panel: Option<Panel>,
}

#[derive(Clone, Debug)]
pub struct Group {
    pub row: usize,
    /// `Σ count·w`, with the weights rescaled to sum to the observations.
    pub weight: f64,
    /// `Σ count·w`, with the weights as given.
    pub population: f64,
    choices: Range<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub zone: ZoneIndex,
    /// `Σ count·w`, rescaled.
    pub weight: f64,
    /// `Σ count·w²`, rescaled.
    pub square_weight: f64,
}

/// Work below this is not worth handing to another thread.
const LEAST_CHUNK_WORK: usize = 8000;
pub const MOST_CHUNKS: usize = 256;

impl Sample {
    pub fn new(records: impl IntoIterator<Item = Record>) -> Self {
        let mut records: Vec<Record> =
            records.into_iter().filter(|record| record.count > 0.0 && record.weight > 0.0).collect();
        let observations: f64 = records.iter().map(|record| record.count).sum();
        let rescale = observations / records.iter().map(|record| record.count * record.weight).sum::<f64>();
        let is_weighted = records.iter().any(|record| record.weight != records[0].weight);

        records.sort_by_key(|record| (record.like, record.zone));
        let mut sample = Self { observations, is_weighted, panel: Panel::new(&records, rescale), ..Self::default() };
        for group in records.chunk_by(|a, b| a.like == b.like) {
            let start = sample.choices.len();
            for same in group.chunk_by(|a, b| a.zone == b.zone) {
                let sum =
                    |power: i32| same.iter().map(|record| record.count * (rescale * record.weight).powi(power)).sum();
                sample.choices.push(Choice { zone: same[0].zone, weight: sum(1), square_weight: sum(2) });
            }
            let population: f64 = group.iter().map(|record| record.count * record.weight).sum();
            sample.groups.push(Group {
                row: group[0].like,
                weight: population * rescale,
                population,
                choices: start..sample.choices.len(),
            });
        }
        sample
    }

    pub fn choices(&self, group: &Group) -> &[Choice] {
        &self.choices[group.choices.clone()]
    }

    /// Group by group.
    pub fn all_choices(&self) -> impl Iterator<Item = &Choice> {
        self.groups.iter().flat_map(|group| self.choices(group))
    }

    pub fn population(&self) -> f64 {
        self.groups.iter().map(|group| group.population).sum()
    }

    /// The population that chose each zone.
    pub fn observed(&self, zones: usize) -> Vec<f64> {
        let mut totals = vec![0.0; zones];
        for group in &self.groups {
            self.choices(group)
                .iter()
                .for_each(|choice| totals[choice.zone] += choice.weight * group.population / group.weight);
        }
        totals
    }

    /// The same with the weights rescaled, so that it sums to the observations.
    pub fn weight_by_zone(&self, zones: usize) -> Vec<f64> {
        let mut totals = vec![0.0; zones];
        self.all_choices().for_each(|choice| totals[choice.zone] += choice.weight);
        totals
    }

    /// The number of equally weighted choosers that would measure each zone's total as well.
    pub fn effective_counts(&self, zones: usize) -> Vec<f64> {
        let mut squares = vec![0.0; zones];
        self.all_choices().for_each(|choice| squares[choice.zone] += choice.square_weight);
        let totals = self.weight_by_zone(zones).into_iter().zip(squares);
        totals.map(|(total, square)| if square > 0.0 { total * total / square } else { 0.0 }).collect()
    }

    pub fn chosen_zones(&self, zones: usize) -> Vec<ZoneIndex> {
        let totals = self.weight_by_zone(zones);
        ZoneIndex::all(zones).filter(|zone| totals[*zone] > 0.0).collect()
    }

    /// Kish's: how much the weights alone widen a variance.
    pub fn design_effect(&self) -> f64 {
        self.all_choices().map(|choice| choice.square_weight).sum::<f64>() / self.observations
    }

    /// About `most` evenly spaced groups, for a quick first look at a large sample.
    pub fn thinned(&self, most: usize) -> Self {
        let groups: Vec<Group> = self.groups.iter().step_by(self.groups.len().div_ceil(most).max(1)).cloned().collect();
        let mut thinned = Self { observations: groups.iter().map(|group| group.weight).sum(), groups, ..self.clone() };
        if let Some(panel) = &mut thinned.panel {
            panel.persons = self.persons().iter().step_by(self.groups.len().div_ceil(most).max(1)).cloned().collect();
        }
        thinned
    }

    /// Empty unless the rows belong to persons.
    pub fn persons(&self) -> &[Person] {
        self.panel.as_ref().map_or(&[], |panel| &panel.persons)
    }

    /// Runs `visit` on every group, on all cores, with a `worker` for each thread and a total for each chunk.
    ///
    /// The chunks do not depend on the number of threads, so neither does a sum of the totals in their order.
    pub fn fold<Worker, Total: Send>(
        &self,
        work_per_group: usize,
        progress: &Progress,
        worker: impl Fn() -> Worker + Sync + Send,
        start: impl Fn() -> Total + Sync,
        visit: impl Fn(&mut Worker, &mut Total, &Group) + Sync,
    ) -> Result<Vec<Total>> {
        self.fold_in(MOST_CHUNKS, work_per_group, progress, worker, start, visit)
    }

    /// The same in fewer chunks, for totals that are large.
    pub fn fold_in<Worker, Total: Send>(
        &self,
        most_chunks: usize,
        work_per_group: usize,
        progress: &Progress,
        worker: impl Fn() -> Worker + Sync + Send,
        start: impl Fn() -> Total + Sync,
        visit: impl Fn(&mut Worker, &mut Total, &Group) + Sync,
    ) -> Result<Vec<Total>> {
        let work = work_per_group + 4 * self.choices.len() / self.groups.len().max(1);
        fold_chunks(&self.groups, (most_chunks, work), progress, worker, start, visit)
    }
}

/// [`Sample::fold_in`] for any items, each of which costs about `work` operations.
pub fn fold_chunks<Item: Sync, Worker, Total: Send>(
    items: &[Item],
    (most_chunks, work): (usize, usize),
    progress: &Progress,
    worker: impl Fn() -> Worker + Sync + Send,
    start: impl Fn() -> Total + Sync,
    visit: impl Fn(&mut Worker, &mut Total, &Item) + Sync,
) -> Result<Vec<Total>> {
    let size = LEAST_CHUNK_WORK.div_ceil(work.max(1)).max(items.len().div_ceil(most_chunks));
    let run = |worker: &mut Worker, items: &[Item]| {
        let mut total = start();
        for item in items {
            progress.check()?;
            visit(worker, &mut total, item);
        }
        Ok(total)
    };
    if items.len() <= size {
        return Ok(vec![run(&mut worker(), items)?]);
    }
    // A worker may be costly to make, so each thread makes one, and then takes chunks until none is left.
    let (chunks, next) = (Vec::from_iter(items.chunks(size)), AtomicUsize::new(0));
    let of_thread = |_| {
        let mut own = None;
        let taken = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .map_while(|index| Some((index, chunks.get(index)?)));
        Vec::from_iter(taken.map(|(index, items)| (index, run(own.get_or_insert_with(&worker), items))))
    };
    let mut totals: Vec<_> =
        (0..rayon::current_num_threads().min(chunks.len())).into_par_iter().flat_map_iter(of_thread).collect();
    totals.sort_unstable_by_key(|(index, _)| *index);
    totals.into_iter().map(|(_, total)| total).collect()
}

/// Points each record at the first that agrees with it on everything that the `programs` read.
pub fn mark_alike<'a>(records: &mut [Record], programs: impl Iterator<Item = &'a Program>) {
    let first_row = records.first().map_or(0, |record| record.row);
    records.iter_mut().for_each(|record| record.like = first_row);
    let mut seen_places = Vec::new();
    for key in programs.flat_map(Program::keys) {
        if let Key::Place(column, _) = key {
            if seen_places.contains(&&column.name) {
                continue;
            }
            seen_places.push(&column.name);
        }
        let mut firsts = HashMap::new();
        for record in records.iter_mut() {
            let bits = match key {
                Key::Place(_, codes) | Key::Version(_, _, codes) => u64::from(codes[record.row]),
                Key::Value(values) => (values[record.row] + 0.0).to_bits(),
            };
            record.like = *firsts.entry((record.like, bits)).or_insert(record.row);
        }
    }
}
