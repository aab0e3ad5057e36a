//! The pairs that have workers. In a large zoning they are few, and the costly steps of a likelihood need no others.

use nalgebra::{DMatrix, DVector};

use super::pairs::End;

pub struct ObservedPairs {
    /// Each pair's place in a matrix, its home and its workplace.
    pub cells: Vec<u32>,
    homes: Vec<u32>,
    workplaces: Vec<u32>,
    pub flows: Vec<f64>,
    pub workers: f64,
    shape: [usize; 2],
    /// Where each workplace's pairs begin, and where the last one's end.
    starts: Vec<usize>,
}

impl ObservedPairs {
    pub fn new(flows: &DMatrix<f64>) -> Self {
        let cells: Vec<u32> = (0..flows.len() as u32).filter(|cell| flows[*cell as usize] > 0.0).collect();
        let rows = flows.nrows() as u32;
        let workplaces: Vec<u32> = cells.iter().map(|cell| cell / rows).collect();
        Self {
            homes: cells.iter().map(|cell| cell % rows).collect(),
            starts: (0..=flows.ncols() as u32)
                .map(|column| workplaces.partition_point(|work| *work < column))
                .collect(),
            workplaces,
            flows: cells.iter().map(|cell| flows[*cell as usize]).collect(),
            workers: flows.sum(),
            shape: flows.shape().into(),
            cells,
        }
    }

    /// Each pair's zone at this end, and at the other.
    pub fn ends(&self, end: End) -> [&[u32]; 2] {
        end.ordered([&self.homes, &self.workplaces])
    }

    /// The homes' part of a vector of constants, and the workplaces'.
    pub fn parted<'a>(&self, constants: &'a DVector<f64>) -> [&'a [f64]; 2] {
        constants.as_slice().split_at(self.shape[0]).into()
    }

    /// The totals of a value for each pair, by home and by workplace.
    pub fn totals(&self, values: &[f64]) -> [DVector<f64>; 2] {
        self.gathered(values, |value, _, _| value)
    }

    /// The weighted totals of a zone's own level minus that at the pair's other end, by home and by workplace.
    pub fn differences(&self, weights: &[f64], [homes, workplaces]: [&[f64]; 2]) -> [DVector<f64>; 2] {
        let [by_home, by_workplace] =
            self.gathered(weights, |weight, home, work| weight * (homes[home] - workplaces[work]));
        [by_home, -by_workplace]
    }

    fn gathered(&self, values: &[f64], amount: impl Fn(f64, usize, usize) -> f64) -> [DVector<f64>; 2] {
        let [mut by_home, mut by_workplace] = self.shape.map(|zones| vec![0.0; zones]);
        for (work, (range, total)) in self.starts.windows(2).zip(&mut by_workplace).enumerate() {
            let mut sum = 0.0;
            for (value, home) in values[range[0]..range[1]].iter().zip(&self.homes[range[0]..range[1]]) {
                let amount = amount(*value, *home as usize, work);
                by_home[*home as usize] += amount;
                sum += amount;
            }
            *total = sum;
        }
        [by_home, by_workplace].map(DVector::from_vec)
    }
}
