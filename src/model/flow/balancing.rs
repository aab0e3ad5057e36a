//! The weights of all pairs of a large zoning, at four bytes each, and the factors that make them meet both totals.

use nalgebra::DVector;

use super::two_way::{Accuracy, solve_workplaces};
use crate::error::Result;
use crate::math::vector::{LANES, fused, lanes, total, vectorised};
use crate::model::fold_chunks;
use crate::progress::Progress;

/// The largest relative error left in a total. The likelihood's is its square.
const BALANCED: f64 = 1e-7;
const PLAIN_SWEEPS: usize = 4;
const MOST_SWEEPS: usize = 100;
pub(super) const CHUNKS: usize = 32;

pub struct Weights<'a> {
    /// A row for each home, padded with zeros.
    pub rows: Vec<Vec<f32>>,
    /// Workers by home, and jobs by workplace.
    pub totals: &'a [DVector<f64>; 2],
    pub progress: &'a Progress,
}

vectorised! {
    fn row_product<FMA>(row: &[f32], values: &[f64]) -> f64 {
        let mut sums = [0.0; LANES];
        for (row, values) in row.as_chunks::<LANES>().0.iter().zip(lanes(values)) {
            for lane in 0..LANES {
                sums[lane] = fused::<FMA>(f64::from(row[lane]), values[lane], sums[lane]);
            }
        }
        total(sums)
    }
}

vectorised! {
    fn add_row<FMA>(out: &mut [f64], factor: f64, row: &[f32]) {
        for (out, weight) in out.iter_mut().zip(row) {
            *out = fused::<FMA>(factor, f64::from(*weight), *out);
        }
    }
}

impl Weights<'_> {
    /// Turns each row's product with `by_workplace` into a factor for its home. Returns those, and each workplace's sum under them.
    fn sweep(
        &self,
        by_workplace: &DVector<f64>,
        factor: impl Fn(usize, f64) -> f64 + Sync,
    ) -> Result<[DVector<f64>; 2]> {
        let (mut padded, workplaces) = (by_workplace.as_slice().to_vec(), by_workplace.len());
        padded.resize(workplaces.next_multiple_of(LANES), 0.0);
        let (homes, empty) = (Vec::from_iter(0..self.rows.len()), || (Vec::new(), DVector::zeros(workplaces)));
        let parts = fold_chunks(
            &homes,
            (CHUNKS, workplaces),
            self.progress,
            || (),
            empty,
            |(), (factors, sums), &home| {
                let factor = factor(home, row_product(&self.rows[home], &padded));
                add_row(sums.as_mut_slice(), factor, &self.rows[home]);
                factors.push(factor);
            },
        )?;
        Ok([
            DVector::from_vec(parts.iter().flat_map(|(factors, _)| factors).copied().collect()),
            parts.iter().map(|(_, sums)| sums).sum(),
        ])
    }

    /// The effects of workplaces in a least-squares fit under the flows that these `factors` make.
    fn workplace_effects(
        &self,
        [homes, workplaces]: &[DVector<f64>; 2],
        jobs: &DVector<f64>,
        right: DVector<f64>,
        accuracy: Accuracy,
    ) -> Result<DVector<f64>> {
        let through_homes = |direction: &DVector<f64>| {
            let [_, sums] = self.sweep(&direction.component_mul(workplaces), |home, sum| {
                sum * homes[home].powi(2) / self.totals[0][home]
            })?;
            Ok(sums.component_mul(workplaces))
        };
        solve_workplaces(jobs, through_homes, right, accuracy, self.progress)
    }

    /// Solves the normal equations that have this right-hand side, under balanced `factors`.
    pub fn effects(
        &self,
        factors: &[DVector<f64>; 2],
        [by_home, by_workplace]: [DVector<f64>; 2],
    ) -> Result<[DVector<f64>; 2]> {
        let ([homes, workplaces], means) = (factors, by_home.component_div(&self.totals[0]));
        let [_, sums] = self.sweep(workplaces, |home, _| homes[home] * means[home])?;
        let effects = self.workplace_effects(
            factors,
            &self.totals[1],
            by_workplace - sums.component_mul(workplaces),
            Accuracy::Half,
        )?;
        let [taken, _] =
            self.sweep(&effects.component_mul(workplaces), |home, sum| sum * homes[home] / self.totals[0][home])?;
        Ok([means - taken, effects])
    }

    /// The factors of the homes and of the workplaces. `None` if the totals cannot be met.
    pub fn balanced(&self) -> Result<Option<[DVector<f64>; 2]>> {
        let ([workers, jobs], mut workplaces) = (self.totals, DVector::repeat(self.totals[1].len(), 1.0));
        for sweep in 0..MOST_SWEEPS {
            let [homes, sums] = self.sweep(&workplaces, |home, sum| workers[home] / sum)?;
            let fitted = sums.component_mul(&workplaces);
            let (ratios, factors) = (jobs.component_div(&fitted), [homes, workplaces]);
            if !ratios.iter().all(|ratio| ratio.is_normal()) {
                break;
            }
            if ratios.add_scalar(-1.0).amax() < BALANCED {
                return Ok(Some(factors));
            }
            let step = if sweep >= PLAIN_SWEEPS && sweep % 2 == 0 {
                let step = self.workplace_effects(&factors, &fitted, jobs - &fitted, Accuracy::Step)?;
                (&step / (0.5 * step.amax()).max(1.0)).map(f64::exp)
            } else {
                ratios
            };
            workplaces = factors[1].component_mul(&step);
        }
        Ok(None)
    }
}
