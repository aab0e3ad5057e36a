//! The terms of eight choosers.

use crate::expr::Program;
use crate::math::gram::{TILE, TileRow};
use crate::math::pack::{Pack, by_lane, pack_by_pack};
use crate::math::rows::Rows;
use crate::math::vector::{LANES, LN_ZERO, vectorised};
use crate::model::Model;

/// A column is its values times a factor for each chooser.
enum Values {
    OfZones(Vec<f64>),
    OfPairs(Vec<Pack>),
}

pub struct Sheet<'a> {
    model: &'a Model,
    /// The terms, and then any further directions in utility.
    columns: Vec<Values>,
    factors: Vec<Pack>,
    availability: Option<Vec<Pack>>,
    /// One column, with a row for each chooser.
    staged: Rows,
}

/// Runs `$body` with `$value!(zone)` as a column's values. Each kind of column gets a loop of its own.
macro_rules! with_values {
    ($column:expr, $value:ident, $body:block) => {
        match $column {
            Values::OfZones(values) => {
                macro_rules! $value {
                    ($zone:expr) => {
                        Pack::all(values[$zone as usize])
                    };
                }
                $body
            }
            Values::OfPairs(values) => {
                macro_rules! $value {
                    ($zone:expr) => {
                        values[$zone as usize]
                    };
                }
                $body
            }
        }
    };
}

vectorised! {
    /// Less each chooser's highest.
    pub fn utilities<FMA>(sheet: &Sheet<'_>, shared: &[f64], terms: &[(usize, f64)], out: &mut [Pack]) {
        let mut top = Pack::all(LN_ZERO);
        for (tile, out) in out.chunks_mut(4 * TILE).enumerate() {
            let first = tile * 4 * TILE;
            for (out, shared) in out.iter_mut().zip(&shared[first..]) {
                *out = Pack::all(*shared);
                pack_by_pack();
            }
            for (term, coefficient) in terms {
                let weight = sheet.factors[*term] * *coefficient;
                with_values!(&sheet.columns[*term], value, {
                    for (zone, out) in (first..).zip(&mut *out) {
                        *out = out.plus::<FMA>(weight, value!(zone));
                        pack_by_pack();
                    }
                });
            }
            if let Some(availability) = &sheet.availability {
                for (out, available) in out.iter_mut().zip(&availability[first..]) {
                    *out = by_lane!(|lane| if available.0[lane] == 0.0 { LN_ZERO } else { out.0[lane] });
                }
            }
            for utility in &*out {
                top = top.max(*utility);
                pack_by_pack();
            }
        }
        for utility in out {
            *utility = *utility - top;
            pack_by_pack();
        }
    }
}

vectorised! {
    /// For each column, its sum over some zones, which each have a weight.
    pub fn weighted_sums<FMA>(sheet: &Sheet<'_>, zones: &[u32], weights: &[Pack], out: &mut [Pack]) {
        let ((zone_fours, other_zones), (weight_fours, other_weights)) = (zones.as_chunks::<4>(), weights[..zones.len()].as_chunks::<4>());
        for ((column, factor), out) in sheet.columns.iter().zip(&sheet.factors).zip(out) {
            // Four sums need not wait for each other.
            let mut sums = [Pack::ZERO; 4];
            with_values!(column, value, {
                for (zones, weights) in zone_fours.iter().zip(weight_fours) {
                    for ((sum, zone), weight) in sums.iter_mut().zip(zones).zip(weights) {
                        *sum = sum.plus::<FMA>(*weight, value!(*zone));
                    }
                    pack_by_pack();
                }
                for (zone, weight) in other_zones.iter().zip(other_weights) {
                    sums[0] = sums[0].plus::<FMA>(*weight, value!(*zone));
                    pack_by_pack();
                }
            });
            *out = ((sums[0] + sums[1]) + (sums[2] + sums[3])) * *factor;
        }
    }
}

vectorised! {
    /// Fills a tile with some zones' values, less any `centre` for each column.
    pub fn centred<_FMA>(sheet: &Sheet<'_>, zones: &[u32], centre: Option<&[Pack]>, tile: &mut [TileRow]) {
        for (index, ((column, &factor), row)) in sheet.columns.iter().zip(&sheet.factors).zip(tile).enumerate() {
            let centre = centre.map_or(Pack::ZERO, |centre| centre[index]);
            with_values!(column, value, {
                for (out, zone) in row.iter_mut().zip(zones) {
                    *out = value!(*zone) * factor - centre;
                    pack_by_pack();
                }
            });
        }
    }
}

vectorised! {
    /// Fills a tile with the first zone's values less the second's, for some pairs of zones.
    pub fn differences<_FMA>(sheet: &Sheet<'_>, pairs: &[[u32; 2]], tile: &mut [TileRow]) {
        for ((column, &factor), row) in sheet.columns.iter().zip(&sheet.factors).zip(tile) {
            with_values!(column, value, {
                for (out, [first, second]) in row.iter_mut().zip(pairs) {
                    *out = (value!(*first) - value!(*second)) * factor;
                    pack_by_pack();
                }
            });
        }
    }
}

impl<'a> Sheet<'a> {
    pub fn new(model: &'a Model, directions: Option<&Rows>) -> Self {
        // A value that is not finite is of a zone that nobody can choose.
        let of_zones = |values: &[f64]| {
            Values::OfZones(values.iter().map(|value| if value.is_finite() { *value } else { 0.0 }).collect())
        };
        let column = |program: &Program| match program.factored(0) {
            Some((part, _)) => of_zones(part),
            None if program.varies_by_row() => Values::OfPairs(Pack::zeros(model.zones)),
            None => of_zones(&program.values(0)),
        };
        let further = directions.into_iter().flat_map(Rows::iter).map(of_zones);
        let columns: Vec<Values> = model.terms.iter().map(|term| column(&term.program)).chain(further).collect();
        Self {
            model,
            factors: vec![Pack::all(1.0); columns.len()],
            columns,
            availability: model.available.as_ref().map(|_| Pack::zeros(model.zones)),
            staged: Rows::zeros(LANES, model.zones),
        }
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn load(&mut self, rows: [usize; LANES]) {
        let mut fill = |program: &Program, out: &mut [Pack]| program.fill_packs(rows, &mut self.staged, out);
        self.model
            .available
            .iter()
            .zip(&mut self.availability)
            .for_each(|(available, out)| fill(&available.program, out));
        for ((term, column), factor) in self.model.terms.iter().zip(&mut self.columns).zip(&mut self.factors) {
            let Values::OfPairs(values) = column else {
                *factor = Pack(rows.map(|row| term.program.factored(row).map_or(1.0, |(_, factor)| factor)));
                continue;
            };
            fill(&term.program, values);
            for (value, available) in values.iter_mut().zip(self.availability.iter().flatten()) {
                *value = by_lane!(|lane| if available.0[lane] == 0.0 { 0.0 } else { value.0[lane] });
            }
        }
    }
}
