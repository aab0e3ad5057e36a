//! Each chooser's expected tastes, given the choices that they made (Revelt and Train).

use indexmap::IndexMap;

use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::estimates::Fit;
use crate::error::{Result, bail};
use crate::model::{History, MOST_CHUNKS, Record, Visit, fold_chunks};
use crate::progress::Progress;

pub struct ExpectedTastes {
    /// Those whose coefficients differ between choosers.
    pub terms: Vec<String>,
    /// 0 with random coefficients.
    pub classes: usize,
    /// The coefficient of each of the terms, and then the chance of each class. An infinite coefficient gives NaN.
    pub rows: Vec<(Record, Vec<f64>)>,
}

impl ExpectedTastes {
    pub fn of(problem: &ChoiceProblem, fit: &Fit, progress: &Progress) -> Result<Self> {
        let (model, values) = (problem.model_at(&fit.into()), fit.values());
        if !model.is_mixed() {
            bail!("all choosers have the same tastes in this model. Give it random coefficients or classes.");
        }
        // Those with no person, who are alike and chose alike, share one history.
        let key = |record: &Record| record.person.ok_or((record.like, record.zone));
        let mut histories = IndexMap::<_, Vec<Visit>>::new();
        for record in &*problem.records {
            let visits = histories.entry(key(record)).or_default();
            let count = if record.person.is_some() { record.count } else { 1.0 };
            visits.extend((record.person.is_some() || visits.is_empty()).then_some(Visit {
                row: record.like,
                zone: record.zone,
                count,
            }));
        }
        let terms: Vec<String> = model.varying().map(|term| model.terms[term].name.clone()).collect();
        let classes = model.classes.as_ref().map_or(0, |classes| classes.count);
        let is_lost = |term: &str| {
            (0..classes.max(1))
                .any(|class| fit.coefficient_in(term, class).is_none_or(|(_, found)| found.estimate().is_none()))
        };
        let (setting, lost) = (model.at(&values), Vec::from_iter(terms.iter().map(|term| is_lost(term))));
        let (worker, sizes) = (|| (setting.evaluator(), History::default()), (MOST_CHUNKS, model.work_per_group()));
        let found = fold_chunks(
            &Vec::from_iter(histories.values()),
            sizes,
            progress,
            worker,
            Vec::new,
            |(evaluator, history), found, visits| {
                evaluator.history(visits, false, history);
                let means = setting
                    .mean_coefficients(&history.posterior)
                    .into_iter()
                    .zip(&lost)
                    .map(|(mean, is_lost)| if *is_lost { f64::NAN } else { mean });
                found.push(Vec::from_iter(means.chain(history.posterior[..classes].iter().copied())));
            },
        )?
        .concat();
        let rows = problem
            .records
            .iter()
            .filter_map(|record| Some((*record, found[histories.get_index_of(&key(record))?].clone())));
        Ok(Self { rows: rows.collect(), terms, classes })
    }

    /// For each zone, how many chose it, and their mean of one column.
    pub fn by_zone(&self, column: usize, zones: usize) -> [Vec<f64>; 2] {
        let [mut totals, mut sums] = [0; 2].map(|_| vec![0.0; zones]);
        for (record, values) in &self.rows {
            totals[record.zone] += record.count * record.weight;
            sums[record.zone] += record.count * record.weight * values[column];
        }
        let means = sums.iter().zip(&totals).map(|(sum, total)| sum / total).collect();
        [totals, means]
    }
}
