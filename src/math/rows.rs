//! A few rows of numbers over the zones, stored end to end and padded for vector loops.

use std::ops::{Index, IndexMut};

use nalgebra::DMatrix;

use super::pack::{Pack, flat, flat_mut};
use super::vector::{LANES, padded};

#[derive(Clone, Debug)]
pub struct Rows {
    rows: usize,
    stride: usize,
    /// As packs, for their alignment.
    values: Vec<Pack>,
}

impl Rows {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let stride = padded(columns.max(1));
        Self { rows, stride, values: Pack::zeros(rows * stride / LANES) }
    }

    /// A row for each column of a matrix.
    pub fn of_columns(matrix: &DMatrix<f64>) -> Self {
        let mut rows = Self::zeros(matrix.ncols(), matrix.nrows());
        rows.iter_mut()
            .zip(matrix.column_iter())
            .for_each(|(row, column)| row[..column.len()].copy_from_slice(column.as_slice()));
        rows
    }

    pub fn len(&self) -> usize {
        self.rows
    }

    pub fn flat(&self) -> &[f64] {
        flat(&self.values)
    }

    pub fn packs_mut(&mut self) -> &mut [Pack] {
        &mut self.values
    }

    pub fn iter(&self) -> std::slice::ChunksExact<'_, f64> {
        self.flat().chunks_exact(self.stride)
    }

    pub fn iter_mut(&mut self) -> std::slice::ChunksExactMut<'_, f64> {
        flat_mut(&mut self.values).chunks_exact_mut(self.stride)
    }

    #[inline]
    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.flat()[row * self.stride + column]
    }
}

impl Index<usize> for Rows {
    type Output = [f64];

    #[inline]
    fn index(&self, row: usize) -> &[f64] {
        &self.flat()[row * self.stride..][..self.stride]
    }
}

impl IndexMut<usize> for Rows {
    #[inline]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut flat_mut(&mut self.values)[row * self.stride..][..self.stride]
    }
}
