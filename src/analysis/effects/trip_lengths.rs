//! How many trips of each length were observed, and how many a model predicts.

use super::demand::sum_over_groups;
use crate::analysis::specification::two_periods::Period;
use crate::error::Result;
use crate::expr::Program;
use crate::index::ZoneIndex;
use crate::model::{Model, Sample};
use crate::progress::Progress;

#[derive(Clone, Debug)]
pub struct TripLengths {
    /// Of each bin. They start at 0.
    pub width: f64,
    /// Observed and then predicted, as are the means. Longer trips count in the total, but are in no bin.
    pub shares: [Vec<f64>; 2],
    pub means: [f64; 2],
}

#[derive(Clone, Copy)]
pub struct Bins {
    pub width: f64,
    pub count: usize,
}

impl Bins {
    /// The bins are followed by the number of trips, and by the sum of their lengths.
    fn places(self) -> usize {
        self.count + 2
    }

    fn add(self, sums: &mut [f64], length: f64, trips: f64) {
        if (length + trips).is_finite() {
            sums[..self.count].get_mut((length / self.width) as usize).into_iter().for_each(|bin| *bin += trips);
            (sums[self.count], sums[self.count + 1]) =
                (sums[self.count] + trips, sums[self.count + 1] + trips * length);
        }
    }

    fn lengths(self, sums: &[f64]) -> TripLengths {
        let sides = <[&[f64]; 2]>::from(sums.split_at(self.places()));
        TripLengths {
            width: self.width,
            shares: sides.map(|sums| sums[..self.count].iter().map(|trips| trips / sums[self.count]).collect()),
            means: sides.map(|sums| sums[self.count + 1] / sums[self.count]),
        }
    }

    /// `trip` must be one that the model reads, so that it is the same for all choosers of a group.
    pub fn of_choices(
        self,
        trip: &Program,
        model: &Model,
        sample: &Sample,
        values: &[f64],
        progress: &Progress,
    ) -> Result<TripLengths> {
        let sums = sum_over_groups(
            model,
            sample,
            values,
            2 * self.places(),
            progress,
            |evaluator, group, probabilities, sums| {
                let ((observed, predicted), lengths) = (sums.split_at_mut(self.places()), trip.values(group.row));
                evaluator.probabilities(probabilities);
                sample.choices(group).iter().for_each(|choice| self.add(observed, lengths[choice.zone], choice.weight));
                lengths
                    .iter()
                    .zip(probabilities)
                    .for_each(|(length, chance)| self.add(predicted, *length, group.weight * *chance));
            },
        )?;
        Ok(self.lengths(&sums))
    }

    pub fn of_flows(self, trip: &Program, flows: &Period) -> TripLengths {
        let mut sums = vec![0.0; 2 * self.places()];
        let (observed, predicted) = sums.split_at_mut(self.places());
        for home in ZoneIndex::all(flows.observed.zones()) {
            let rows = [&flows.observed, &flows.predicted].map(|matrix| matrix.row(home.0));
            let pairs = trip.values(home.0).into_iter().zip(rows[0].iter().zip(&*rows[1]));
            for (length, (seen, expected)) in pairs.filter(|(_, (seen, expected))| (*seen + *expected).is_finite()) {
                self.add(observed, length, *seen);
                self.add(predicted, length, *expected);
            }
        }
        self.lengths(&sums)
    }
}
