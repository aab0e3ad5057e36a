//! Sums of weighted outer products `w v v'`, taken a tile of vectors at a time so that the work stays in registers.

use nalgebra::DMatrix;

use super::pack::{Pack, pack_by_pack};
use super::vector::vectorised;

pub const TILE: usize = 16;
/// The shape of the block of sums that is kept in registers. With AVX2 a larger one does not fit, and takes twice as long.
const ROWS: usize = 2;
const COLUMNS: usize = 2;

/// One entry of each of a tile's vectors.
pub type TileRow = [Pack; TILE];

pub struct Gram {
    /// The caller fills this before each [`Self::add`].
    pub tile: Vec<TileRow>,
    /// Row by row. Only the lower triangle is meant.
    sums: Vec<Pack>,
}

vectorised! {
    fn add_tile<FMA>(tile: &[TileRow], width: usize, weights: &[Pack], sums: &mut [Pack]) {
        let (stride, weights) = (tile.len(), &weights[..weights.len().min(TILE)]);
        for (row_block, rows) in tile.as_chunks::<ROWS>().0[..width.div_ceil(ROWS)].iter().enumerate() {
            for (column_block, columns) in tile.as_chunks::<COLUMNS>().0[..=row_block * ROWS / COLUMNS].iter().enumerate() {
                let mut block = [[Pack::ZERO; COLUMNS]; ROWS];
                for (item, weight) in weights.iter().enumerate() {
                    for (sums, row) in block.iter_mut().zip(rows) {
                        let weighted = *weight * row[item];
                        for (sum, column) in sums.iter_mut().zip(columns) {
                            *sum = sum.plus::<FMA>(weighted, column[item]);
                        }
                    }
                    pack_by_pack();
                }
                for (row, block) in (row_block * ROWS..).zip(block) {
                    for (sum, part) in sums[row * stride + column_block * COLUMNS..][..COLUMNS].iter_mut().zip(block) {
                        *sum += part;
                    }
                }
            }
        }
    }
}

impl Gram {
    /// For vectors of at most this width.
    pub fn new(width: usize) -> Self {
        let stride = width.next_multiple_of(COLUMNS);
        Self { tile: vec![[Pack::ZERO; TILE]; stride], sums: Pack::zeros(stride * stride) }
    }

    /// Takes the first `width` entries of as many of the tile's vectors as there are `weights`.
    pub fn add(&mut self, width: usize, weights: &[Pack]) {
        add_tile(&self.tile, width, weights, &mut self.sums);
    }

    pub fn entry(&mut self, row: usize, column: usize) -> &mut Pack {
        &mut self.sums[row * self.tile.len() + column]
    }

    /// Adds the sums over all lanes to the lower triangle of `out`, at these rising `positions`, and starts anew.
    pub fn drain_into(&mut self, out: &mut DMatrix<f64>, positions: impl Iterator<Item = usize> + Clone) {
        for (row, to_row) in positions.clone().enumerate() {
            for (column, to_column) in positions.clone().take(row + 1).enumerate() {
                out[(to_row, to_column)] += self.entry(row, column).total();
            }
        }
        self.sums.fill(Pack::ZERO);
    }
}
