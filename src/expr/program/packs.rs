//! Evaluates a program for eight rows at once, one in each lane.

use super::Node;
use crate::expr::operators::{Binary, Operand, apply_binary, apply_unary};
use crate::math::pack::{Pack, by_lane, flat_mut, pack_by_pack};
use crate::math::rows::Rows;
use crate::math::vector::{LANES, vectorised};

vectorised! {
    fn interleave<_FMA>(rows: [&[f64]; LANES], out: &mut [Pack]) {
        let rows = rows.map(|row| &row[..out.len()]);
        for (zone, out) in out.iter_mut().enumerate() {
            *out = by_lane!(|lane| rows[lane][zone]);
            pack_by_pack();
        }
    }
}

vectorised! {
    /// `of_zones * scale + of_rows`, where that is all that a sum or a difference needs.
    fn combine<_FMA>(of_zones: &[f64], scale: Pack, of_rows: Pack, out: &mut [Pack]) {
        for (out, value) in out.iter_mut().zip(of_zones) {
            *out = scale * *value + of_rows;
            pack_by_pack();
        }
    }
}

impl Node {
    pub(super) fn fill_packs(&self, rows: [usize; LANES], zones: usize, staged: &mut Rows, out: &mut [Pack]) {
        match self {
            Self::Unary(operator, inner) => {
                inner.fill_packs(rows, zones, staged, out);
                return apply_unary(*operator, flat_mut(out));
            }
            Self::Binary(operator, left, right) => match (operator, &**left, &**right) {
                (Binary::Add | Binary::Subtract, Self::OfZone(values), Self::OfRow(own)) => {
                    let sign = if *operator == Binary::Add { 1.0 } else { -1.0 };
                    return combine(values, Pack::all(1.0), Pack(rows.map(|row| sign * own[row])), out);
                }
                (Binary::Add | Binary::Subtract, Self::OfRow(own), Self::OfZone(values)) => {
                    let sign = if *operator == Binary::Add { 1.0 } else { -1.0 };
                    return combine(values, Pack::all(sign), Pack(rows.map(|row| own[row])), out);
                }
                (_, _, Self::Constant(value)) => {
                    left.fill_packs(rows, zones, staged, out);
                    return apply_binary(*operator, flat_mut(out), Operand::Number(*value));
                }
                _ => {}
            },
            _ => {}
        }
        let ready =
            rows.map(|row| if let Some(Operand::Row(values)) = self.ready(row, zones) { Some(values) } else { None });
        for ((ready, row), out) in ready.iter().zip(rows).zip(staged.iter_mut()) {
            if ready.is_none() {
                self.fill(row, &mut out[..zones]);
            }
        }
        interleave(std::array::from_fn(|lane| ready[lane].unwrap_or(&staged[lane])), out);
    }
}
