//! A number for each of eight choosers, so that one vector instruction serves them all.

use std::ops::{Add, AddAssign, Mul, Sub};

use bytemuck::{Pod, Zeroable};

use super::vector::{LANES, fused};

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Pack(pub [f64; LANES]);

/// Makes a [`Pack`] from an expression in the index of its lane.
macro_rules! by_lane {
    (|$lane:ident| $value:expr) => {{
        let mut pack = $crate::math::pack::Pack::ZERO;
        for $lane in 0..$crate::math::vector::LANES {
            pack.0[$lane] = $value;
        }
        pack
    }};
}
pub(crate) use by_lane;

/// Goes in each loop over packs. The compiler would otherwise vectorise across its rounds too, and shuffle.
#[inline(always)]
pub fn pack_by_pack() {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
}

#[inline(always)]
pub fn flat(packs: &[Pack]) -> &[f64] {
    bytemuck::cast_slice(packs)
}

#[inline(always)]
pub fn flat_mut(packs: &mut [Pack]) -> &mut [f64] {
    bytemuck::cast_slice_mut(packs)
}

/// Swaps rows and lanes.
#[inline(always)]
pub fn transposed(rows: [&[f64; LANES]; LANES], out: &mut [Pack; LANES]) {
    for (lane, row) in rows.into_iter().enumerate() {
        for (out, value) in out.iter_mut().zip(row) {
            out.0[lane] = *value;
        }
    }
}

impl Pack {
    pub const ZERO: Self = Self([0.0; LANES]);

    pub fn zeros(count: usize) -> Vec<Self> {
        vec![Self::ZERO; count]
    }

    #[inline(always)]
    pub fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    /// `self + a * b`.
    #[inline(always)]
    pub fn plus<const FMA: bool>(self, a: Self, b: Self) -> Self {
        by_lane!(|lane| fused::<FMA>(a.0[lane], b.0[lane], self.0[lane]))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        by_lane!(|lane| if other.0[lane] > self.0[lane] { other.0[lane] } else { self.0[lane] })
    }

    /// `1 / self`, but 0 where that is at most `least`.
    #[inline(always)]
    pub fn inverse_above(self, least: f64) -> Self {
        let inverse = by_lane!(|lane| 1.0 / self.0[lane]);
        by_lane!(|lane| if self.0[lane] > least { inverse.0[lane] } else { 0.0 })
    }

    #[inline(always)]
    pub fn total(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl $name for Pack {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                by_lane!(|lane| self.0[lane].$method(other.0[lane]))
            }
        }

        impl $name<f64> for Pack {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                by_lane!(|lane| self.0[lane].$method(other))
            }
        }
    };
}
operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);

impl AddAssign for Pack {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
