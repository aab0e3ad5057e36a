//! Loops over zones, compiled for AVX-512, AVX2 and any processor, and chosen at run time.
//!
//! Slices are padded to a whole number of [`LANES`]. Sums keep one partial sum a lane, so their order is the same
//! on every processor.
//!
//! Two habits keep these loops vectorised. They use `for` and no closures, which would not be inlined across instruction
//! sets. And a costly step never shares its loop with a sum, or the compiler vectorises across blocks and shuffles.

pub const LANES: usize = 8;

/// The logarithm of zero. It is finite, so that a difference of two is not NaN.
pub const LN_ZERO: f64 = -1e30;

pub fn padded(length: usize) -> usize {
    length.next_multiple_of(LANES)
}

/// Defines a function once for each instruction set. Its body can pass the constant `FMA` to [`exp`] and its kin.
macro_rules! vectorised {
    ($(#[$doc:meta])* $visibility:vis fn $name:ident<$fma:ident>($($argument:ident: $kind:ty),* $(,)?) $(-> $output:ty)? $body:block) => {
        $(#[$doc])*
        #[inline]
        $visibility fn $name($($argument: $kind),*) $(-> $output)? {
            #[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+avx2+fma", "x86_64+avx2+fma"))]
            fn $name($($argument: $kind),*) $(-> $output)? {
                const $fma: bool = multiversion::target::target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
                $body
            }
            #[cfg(test)]
            {
                #[multiversion::multiversion(targets("x86_64+avx2+fma"))]
                fn at_most_avx2($($argument: $kind),*) $(-> $output)? {
                    const $fma: bool = multiversion::target::target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
                    $body
                }
                fn plain($($argument: $kind),*) $(-> $output)? {
                    const $fma: bool = false;
                    $body
                }
                match $crate::math::vector::PATH.get() {
                    $crate::math::vector::Path::Widest => {}
                    $crate::math::vector::Path::AtMostAvx2 => return at_most_avx2($($argument),*),
                    $crate::math::vector::Path::Plain => return plain($($argument),*),
                }
            }
            $name($($argument),*)
        }
    };
}
pub(crate) use vectorised;

/// Tests set the paths that the processor has against each other.
#[cfg(test)]
#[derive(Clone, Copy, Debug)]
pub enum Path {
    Widest,
    AtMostAvx2,
    Plain,
}

#[cfg(test)]
thread_local! { pub static PATH: std::cell::Cell<Path> = const { std::cell::Cell::new(Path::Widest) }; }

/// `a * b + c`. Without the instruction, `mul_add` would be a slow library call.
#[inline(always)]
pub fn fused<const FMA: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FMA { a.mul_add(b, c) } else { a * b + c }
}

/// Horner's rule on the even and the odd coefficients side by side, which halves the chain of dependent steps.
#[inline(always)]
fn polynomial<const FMA: bool, const PAIRS: usize>(x: f64, coefficients: &[[f64; 2]; PAIRS]) -> f64 {
    let square = x * x;
    let [mut even, mut odd] = coefficients[PAIRS - 1];
    for pair in coefficients[..PAIRS - 1].iter().rev() {
        even = fused::<FMA>(even, square, pair[0]);
        odd = fused::<FMA>(odd, square, pair[1]);
    }
    fused::<FMA>(odd, x, even)
}

/// `e^x` without branches, to about one unit in the last place. It is exactly 0 below −708, and saturates above 709.
#[inline(always)]
pub fn exp<const FMA: bool>(x: f64) -> f64 {
    // Adding this leaves the nearest whole number, with the exponent's bias, in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0 + 1023.0;
    const LN_2_HIGH: f64 = 6.931_471_803_691_238e-1;
    const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    const TAYLOR: [[f64; 2]; 6] = [
        [1.0, 1.0 / 2.0],
        [1.0 / 6.0, 1.0 / 24.0],
        [1.0 / 120.0, 1.0 / 720.0],
        [1.0 / 5040.0, 1.0 / 40320.0],
        [1.0 / 362_880.0, 1.0 / 3_628_800.0],
        [1.0 / 39_916_800.0, 1.0 / 479_001_600.0],
    ];
    let capped = if x > 709.0 { 709.0 } else { x };
    let shifted = fused::<FMA>(capped, std::f64::consts::LOG2_E, ROUNDER);
    let twos = shifted - ROUNDER;
    let rest = fused::<FMA>(twos, -LN_2_LOW, fused::<FMA>(twos, -LN_2_HIGH, capped));
    let value = fused::<FMA>(rest, polynomial::<FMA, 6>(rest, &TAYLOR), 1.0) * f64::from_bits(shifted.to_bits() << 52);
    if x < -708.0 { 0.0 } else { value }
}

/// `ln(1 + x)` and `1 / (1 + x)` for `x` in [0, 1], from one division.
#[inline(always)]
pub fn ln_1p_and_inverse<const FMA: bool>(x: f64) -> (f64, f64) {
    const ATANH: [[f64; 2]; 5] = [
        [2.0, 2.0 / 3.0],
        [2.0 / 5.0, 2.0 / 7.0],
        [2.0 / 9.0, 2.0 / 11.0],
        [2.0 / 13.0, 2.0 / 15.0],
        [2.0 / 17.0, 2.0 / 19.0],
    ];
    let halved = x > std::f64::consts::SQRT_2 - 1.0;
    let (shift, offset) = if halved { (1.0, std::f64::consts::LN_2) } else { (0.0, 0.0) };
    let below = x + 2.0 + shift;
    let both = 1.0 / (below * (1.0 + x));
    let ratio = (x - shift) * (1.0 + x) * both;
    (fused::<FMA>(ratio, polynomial::<FMA, 5>(ratio * ratio, &ATANH), offset), below * both)
}

/// `ln x` without branches, for a positive normal `x`. Its error is about 1e-16 of the larger of 1 and the result.
#[inline(always)]
pub fn ln<const FMA: bool>(x: f64) -> f64 {
    const FRACTION: u64 = (1 << 52) - 1;
    // A whole number in the low bits of this is read off by subtracting it.
    const WHOLE: f64 = 4_503_599_627_370_496.0;
    let twos = f64::from_bits(x.to_bits() >> 52 | WHOLE.to_bits()) - (WHOLE + 1023.0);
    let mantissa = f64::from_bits(x.to_bits() & FRACTION | 1.0_f64.to_bits());
    fused::<FMA>(twos, std::f64::consts::LN_2, ln_1p_and_inverse::<FMA>(mantissa - 1.0).0)
}

#[inline(always)]
pub fn lanes(values: &[f64]) -> &[[f64; LANES]] {
    values.as_chunks().0
}

#[inline(always)]
pub fn lanes_mut(values: &mut [f64]) -> &mut [[f64; LANES]] {
    values.as_chunks_mut().0
}

/// The same values, at a length that the compiler knows to leave no remainder.
#[inline(always)]
fn whole_lanes(values: &mut [f64]) -> &mut [f64] {
    lanes_mut(values).as_flattened_mut()
}

/// Hides what becomes of a loop's lanes. The compiler would otherwise shape the loop for that, in half or mixed vectors.
#[inline(always)]
pub fn finished(lanes: [f64; LANES]) -> [f64; LANES] {
    std::hint::black_box(lanes)
}

#[inline(always)]
pub fn total(sums: [f64; LANES]) -> f64 {
    let sums = finished(sums);
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

#[inline(always)]
pub fn sum(values: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    for block in lanes(values) {
        for lane in 0..LANES {
            sums[lane] += block[lane];
        }
    }
    total(sums)
}

#[inline(always)]
pub fn largest(values: &[f64]) -> f64 {
    let mut best = [LN_ZERO; LANES];
    for block in lanes(values) {
        for lane in 0..LANES {
            best[lane] = if block[lane] > best[lane] { block[lane] } else { best[lane] };
        }
    }
    finished(best).into_iter().fold(LN_ZERO, |a, b| if b > a { b } else { a })
}

#[inline(always)]
pub fn inner_product<const FMA: bool>(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    for (a, b) in lanes(a).iter().zip(lanes(b)) {
        for lane in 0..LANES {
            sums[lane] = fused::<FMA>(a[lane], b[lane], sums[lane]);
        }
    }
    total(sums)
}

vectorised! {
    /// Of any length.
    pub fn dot<FMA>(a: &[f64], b: &[f64]) -> f64 {
        let (mut sum, whole) = (inner_product::<FMA>(a, b), a.len().min(b.len()) / LANES * LANES);
        for (a, b) in a[whole..].iter().zip(&b[whole..]) {
            sum += a * b;
        }
        sum
    }
}

vectorised! {
    /// `Σ weights·a·b`, of any length.
    pub fn weighted_dot<FMA>(weights: &[f64], a: &[f64], b: &[f64]) -> f64 {
        let mut sums = [0.0; LANES];
        for ((weights, a), b) in lanes(weights).iter().zip(lanes(a)).zip(lanes(b)) {
            for lane in 0..LANES {
                sums[lane] = fused::<FMA>(weights[lane] * a[lane], b[lane], sums[lane]);
            }
        }
        let mut sum = total(sums);
        for index in weights.len() / LANES * LANES..weights.len() {
            sum += weights[index] * a[index] * b[index];
        }
        sum
    }
}

vectorised! {
    /// The product of `weights` with each of the consecutive rows in `rows`.
    pub fn dot_rows<FMA>(weights: &[f64], rows: &[f64], out: &mut [f64]) {
        let stride = weights.len();
        // Four rows at a time share each load of the weights, and hide the latency of the additions.
        let (fours, rest) = out.as_chunks_mut::<4>();
        for (out, rows) in fours.iter_mut().zip(rows.chunks_exact(4 * stride)) {
            let row = |index: usize| lanes(&rows[index * stride..][..stride]);
            let mut sums = [[0.0; LANES]; 4];
            for ((((weight, a), b), c), d) in lanes(weights).iter().zip(row(0)).zip(row(1)).zip(row(2)).zip(row(3)) {
                for (sum, block) in sums.iter_mut().zip([a, b, c, d]) {
                    for lane in 0..LANES {
                        sum[lane] = fused::<FMA>(weight[lane], block[lane], sum[lane]);
                    }
                }
            }
            *out = [total(sums[0]), total(sums[1]), total(sums[2]), total(sums[3])];
        }
        for (out, row) in rest.iter_mut().zip(rows[4 * fours.len() * stride..].chunks_exact(stride)) {
            *out = inner_product::<FMA>(weights, row);
        }
    }
}

vectorised! {
    /// `out += factor * values`, of any length.
    pub fn add_scaled<FMA>(out: &mut [f64], factor: f64, values: &[f64]) {
        for (out, value) in out.iter_mut().zip(values) {
            *out = fused::<FMA>(factor, *value, *out);
        }
    }
}

/// What [`softmax`] divided by: `ln Σ exp(scale * v) = scale * top + ln(sum)`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Normaliser {
    pub top: f64,
    pub sum: f64,
}

/// `out = exp(scale * (values − top))`.
#[inline(always)]
pub fn exp_below<const FMA: bool>(values: &[f64], top: f64, scale: f64, out: &mut [f64]) {
    for (out, value) in whole_lanes(out).iter_mut().zip(lanes(values).as_flattened()) {
        *out = exp::<FMA>((value - top) * scale);
    }
}

#[inline(always)]
pub fn multiply(values: &mut [f64], factor: f64) {
    for value in whole_lanes(values) {
        *value *= factor;
    }
}

vectorised! {
    /// Shares proportional to `exp(scale * values)`.
    pub fn softmax<FMA>(values: &[f64], scale: f64, shares: &mut [f64]) -> Normaliser {
        let top = largest(values);
        exp_below::<FMA>(values, top, scale, shares);
        let sum = sum(shares);
        multiply(shares, 1.0 / sum);
        Normaliser { top, sum }
    }
}

/// `ln Σ exp(v)`, for the few places where speed does not matter.
pub fn ln_sum_exp(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = values.clone().fold(LN_ZERO, f64::max);
    top + values.map(|value| (value - top).exp()).sum::<f64>().max(f64::MIN_POSITIVE).ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_agrees_with_the_library_over_its_whole_range() {
        for step in -70_800..=70_900 {
            let x = f64::from(step) * 0.009_999_7;
            for value in [exp::<true>(x), exp::<false>(x)] {
                assert!((value / x.exp() - 1.0).abs() < 7e-16, "exp({x})");
            }
        }
        for x in [-708.1, -1e9, LN_ZERO, f64::NEG_INFINITY] {
            assert_eq!([exp::<true>(x), exp::<false>(x)], [0.0; 2]);
        }
        assert!(exp::<true>(f64::NAN).is_nan() && exp::<false>(1e9) > 1e307);
    }

    #[test]
    fn ln_1p_agrees_with_the_library() {
        for x in (0..=10_000).map(|step| f64::from(step) / 1e4).chain([1e-300, 1e-17, 1e-9]) {
            for (ln, inverse) in [ln_1p_and_inverse::<true>(x), ln_1p_and_inverse::<false>(x)] {
                assert!((ln - x.ln_1p()).abs() <= 1e-15 * x.ln_1p(), "ln(1 + {x})");
                assert!((inverse * (1.0 + x) - 1.0).abs() < 1e-15);
            }
        }
    }

    #[test]
    fn ln_agrees_with_the_library() {
        for x in (-6000..6000).map(|step| (f64::from(step) * 0.1003).exp()).chain([1.0, 2.0, 0.999_999]) {
            assert!(
                [ln::<true>(x), ln::<false>(x)]
                    .iter()
                    .all(|found| (found - x.ln()).abs() <= 5e-16 * x.ln().abs().max(1.0)),
                "ln({x})"
            );
        }
    }

    #[test]
    fn dispatched_loops_agree_with_plain_ones() {
        let values: Vec<f64> = (0..24).map(|i| [800.0, -800.0, LN_ZERO, 799.0][i % 4] - i as f64 / 7.0).collect();
        let mut shares = vec![0.0; 24];
        softmax(&values, 1.0, &mut shares);
        let logsum = ln_sum_exp(values.iter().copied());
        for (share, value) in shares.iter().zip(&values) {
            assert!((share - (value - logsum).exp()).abs() < 1e-13);
        }
        let rows: Vec<f64> = (0..24 * 6).map(|i| f64::from(i).sin()).collect();
        let mut products = [0.0; 6];
        dot_rows(&shares, &rows, &mut products);
        for (product, row) in products.iter().zip(rows.chunks(24)) {
            assert!((product - row.iter().zip(&shares).map(|(a, b)| a * b).sum::<f64>()).abs() < 1e-15);
        }
    }
}
