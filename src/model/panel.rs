//! Choices that are not independent: those of one person, who keeps a taste, and those of one cluster, which share errors.

use std::collections::BTreeMap;

use nalgebra::DMatrix;

use super::Model;
use super::sample::{MOST_CHUNKS, Record, fold_chunks};
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::math::objective::{Scores, weighted_outer_product};
use crate::math::vector::add_scaled;
use crate::progress::Progress;

#[derive(Clone, Debug)]
pub struct Person {
    /// Rescaled, as a group's is.
    pub weight: f64,
    /// With like choosers together.
    pub visits: Vec<Visit>,
    cluster: usize,
}

/// One of a person's rows.
#[derive(Clone, Copy, Debug)]
pub struct Visit {
    /// The first row that is like it.
    pub row: usize,
    pub zone: ZoneIndex,
    pub count: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Panel {
    /// Empty if the rows share only their errors.
    pub persons: Vec<Person>,
    /// Each with like choosers together.
    clusters: Vec<Vec<Member>>,
}

/// One of a cluster's rows.
#[derive(Clone, Copy, Debug)]
struct Member {
    /// Its position among the sample's choices.
    choice: usize,
    row: usize,
    zone: ZoneIndex,
    weight: f64,
}

impl Panel {
    /// `records` are in the sample's order, and `rescale` applies to their weights.
    pub(super) fn new(records: &[Record], rescale: f64) -> Option<Self> {
        let (mut persons, mut clusters) = (BTreeMap::new(), indexmap::IndexMap::<u32, Vec<Member>>::new());
        for (choice, same) in records.chunk_by(|a, b| (a.like, a.zone) == (b.like, b.zone)).enumerate() {
            for record in same {
                let (entry, weight) = (clusters.entry(record.cluster?), rescale * record.weight);
                let cluster = entry.index();
                entry.or_default().push(Member {
                    choice,
                    row: record.like,
                    zone: record.zone,
                    weight: record.count * weight,
                });
                if let Some(person) = record.person {
                    let person = persons.entry(person).or_insert(Person { weight, visits: Vec::new(), cluster });
                    person.visits.push(Visit { row: record.like, zone: record.zone, count: record.count });
                }
            }
        }
        let panel = Self { persons: persons.into_values().collect(), clusters: clusters.into_values().collect() };
        Some(panel).filter(|panel| !panel.clusters.is_empty())
    }

    pub fn cluster_count(&self) -> usize {
        self.clusters.len()
    }

    /// The middle of the sandwich, from the scores of each person, or else of each choice.
    pub fn outer_product(&self, scores: &Scores, are_of_persons: bool) -> DMatrix<f64> {
        let mut sums = DMatrix::zeros(scores.by_unit.nrows(), self.clusters.len());
        let mut add = |cluster: usize, unit: usize, weight: f64| {
            add_scaled(sums.column_mut(cluster).as_mut_slice(), weight, scores.by_unit.column(unit).as_slice())
        };
        if are_of_persons {
            self.persons.iter().enumerate().for_each(|(unit, person)| add(person.cluster, unit, person.weight));
        } else {
            for (cluster, members) in self.clusters.iter().enumerate() {
                members.iter().for_each(|member| add(cluster, member.choice, member.weight));
            }
        }
        weighted_outer_product(&sums, &vec![1.0; self.clusters.len()])
    }

    /// Pearson's χ² of the zones' totals, as the clusters would make it if their residuals were unrelated.
    pub fn chance_misfit(&self, model: &Model, values: &[f64], expected: &[f64], progress: &Progress) -> Result<f64> {
        let (setting, sizes) = (model.at(values), (MOST_CHUNKS, model.work_per_group()));
        let worker = || (setting.evaluator(), vec![0.0; model.zones], vec![0.0; model.zones]);
        let parts = fold_chunks(
            &self.clusters,
            sizes,
            progress,
            worker,
            || 0.0,
            |(evaluator, probabilities, residuals), total, members| {
                residuals.fill(0.0);
                for alike in members.chunk_by(|a, b| a.row == b.row) {
                    evaluator.load(alike[0].row);
                    evaluator.probabilities(probabilities);
                    add_scaled(residuals, -alike.iter().map(|member| member.weight).sum::<f64>(), probabilities);
                    alike.iter().for_each(|member| residuals[member.zone] += member.weight);
                }
                let open = residuals.iter().zip(expected).filter(|(_, expected)| **expected > 0.0);
                *total += open.map(|(residual, expected)| residual * residual / expected).sum::<f64>();
            },
        )?;
        Ok(parts.iter().sum())
    }
}
