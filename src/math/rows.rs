//! A few rows of numbers over the zones, stored end to end and padded for vector loops.

use std::ops::{Index, IndexMut};

use nalgebra::DMatrix;

use super::vector::padded;

#[derive(Clone, Debug)]
pub struct Rows {
    rows: usize,
    stride: usize,
    values: Vec<f64>,
}

impl Rows {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let stride = padded(columns.max(1));
        Self { rows, stride, values: vec![0.0; rows * stride] }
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
        &self.values
    }

    pub fn iter(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.stride)
    }

    pub fn iter_mut(&mut self) -> std::slice::ChunksExactMut<'_, f64> {
        self.values.chunks_exact_mut(self.stride)
    }

    #[inline]
    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.values[row * self.stride + column]
    }
}

impl Index<usize> for Rows {
    type Output = [f64];

    #[inline]
    fn index(&self, row: usize) -> &[f64] {
        &self.values[row * self.stride..][..self.stride]
    }
}

impl IndexMut<usize> for Rows {
    #[inline]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.stride..][..self.stride]
    }
}
