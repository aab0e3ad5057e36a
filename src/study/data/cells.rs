//! The pairs that a file has given so far. A large zoning's are listed one by one, until they are many.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use crate::error::Result;
use crate::index::ZoneIndex;
use crate::io::no_data::{Code, suspects};
use crate::zoning::Matrix;

/// Up to this many zones, a whole matrix is small.
const MOST_DENSE_ZONES: usize = 3000;
/// A listed pair takes about as much memory as so many cells of a whole matrix.
const CELLS_A_LISTED_PAIR: usize = 6;

pub struct Cells {
    zones: usize,
    absent: f64,
    pub given: usize,
    store: Store,
}

enum Store {
    Listed(Vec<HashMap<u32, f64>>),
    Whole { values: Vec<f64>, is_given: Vec<bool> },
}

impl Cells {
    /// Pairs that are not given have the value `absent`.
    pub fn new(zones: usize, absent: f64) -> Result<Self> {
        let mut cells = Self { zones, absent, given: 0, store: Store::Listed(vec![HashMap::new(); zones]) };
        if zones <= MOST_DENSE_ZONES {
            cells.make_whole()?;
        }
        Ok(cells)
    }

    fn make_whole(&mut self) -> Result<()> {
        let (Store::Listed(rows), zones) = (&self.store, self.zones) else { return Ok(()) };
        crate::memory::require(9 * zones * zones, || format!("a matrix over {zones} zones"))?;
        let (mut values, mut is_given) = (vec![self.absent; zones * zones], vec![false; zones * zones]);
        for (from, row) in rows.iter().enumerate() {
            row.iter().for_each(|(to, value)| {
                (values[from * zones + *to as usize], is_given[from * zones + *to as usize]) = (*value, true)
            });
        }
        self.store = Store::Whole { values, is_given };
        Ok(())
    }

    /// Returns the pair's sum, if it had a value already.
    pub fn add(&mut self, from: ZoneIndex, to: ZoneIndex, value: f64) -> Result<Option<f64>> {
        let sum = match &mut self.store {
            Store::Listed(rows) => match rows[from].entry(to.0 as u32) {
                Entry::Occupied(mut known) => {
                    *known.get_mut() += value;
                    Some(*known.get())
                }
                Entry::Vacant(new) => {
                    new.insert(value);
                    None
                }
            },
            Store::Whole { values, is_given } => {
                let cell = from.0 * self.zones + to.0;
                let was_given = std::mem::replace(&mut is_given[cell], true);
                values[cell] = if was_given { values[cell] + value } else { value };
                was_given.then_some(values[cell])
            }
        };
        self.given += usize::from(sum.is_none());
        if sum.is_none() && self.given.is_multiple_of(1 << 18) && matches!(self.store, Store::Listed(_)) {
            crate::memory::require(16 * self.given, || format!("a matrix of over {} pairs", self.given))?;
            if self.given * CELLS_A_LISTED_PAIR > self.zones * self.zones {
                self.make_whole()?;
            }
        }
        Ok(sum)
    }

    /// With the values that look like codes for no data.
    pub fn finish(self) -> (Matrix, Vec<(Code, usize)>) {
        match self.store {
            Store::Whole { values, .. } => {
                let codes = suspects(&values);
                (Matrix::new(self.zones, values), codes)
            }
            Store::Listed(rows) => {
                let mut rows: Vec<Vec<(u32, f64)>> = rows.into_iter().map(Vec::from_iter).collect();
                rows.iter_mut().for_each(|row| row.sort_unstable_by_key(|(to, _)| *to));
                let codes = suspects(&Vec::from_iter(rows.iter().flatten().map(|(_, value)| *value)));
                (Matrix::sparse(rows, self.absent), codes)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn listed_pairs_read_as_a_whole_matrix_does() {
        let [listed, whole] = [false, true].map(|is_whole| {
            let mut cells = Cells { zones: 3, absent: -1.0, given: 0, store: Store::Listed(vec![HashMap::new(); 3]) };
            let add = |cells: &mut Cells, from, to| cells.add(ZoneIndex(from), ZoneIndex(to), 2.0).unwrap();
            assert_eq!([add(&mut cells, 0, 2), add(&mut cells, 0, 1)], [None; 2]);
            if is_whole {
                cells.make_whole().unwrap();
            }
            assert_eq!([add(&mut cells, 0, 2), add(&mut cells, 2, 1)], [Some(4.0), None]);
            cells.finish().0
        });
        assert_eq!(listed.values(), [-1.0, 2.0, 4.0, -1.0, -1.0, -1.0, -1.0, 2.0, -1.0]);
        assert_eq!(
            (listed.values(), listed.column(1), listed.get(ZoneIndex(0), ZoneIndex(2))),
            (whole.values(), whole.column(1), 4.0)
        );
    }
}
