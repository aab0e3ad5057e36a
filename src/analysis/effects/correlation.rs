//! The correlation of two zones' errors. It leaves out what random coefficients add.

use std::f64::consts::PI;

use rayon::prelude::*;

use crate::error::Result;
use crate::index::ZoneIndex;
use crate::model::{CorrelatedPair, Model};
use crate::progress::Progress;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Correlation {
    pub zones: [ZoneIndex; 2],
    pub exact: f64,
    /// Papola's.
    pub approximate: f64,
}

/// Each pair with `μ < 1` that is `wanted`, once, with the lower zone first.
pub fn correlations(
    model: &Model,
    values: &[f64],
    wanted: impl Fn(ZoneIndex, ZoneIndex) -> bool + Sync,
    progress: &Progress,
) -> Result<Vec<Correlation>> {
    let measured = |CorrelatedPair { zones: [a, b], alphas, mus }| {
        progress.check()?;
        let approximate = (alphas[0] * alphas[1]).sqrt() * mus.iter().map(|mu| 1.0 - mu * mu).sum::<f64>();
        // Papola's form is exact for zones that lie wholly in one nest.
        let exact = if alphas == [1.0; 2] { approximate } else { exact(alphas, &mus) };
        Ok(Correlation { zones: [a.min(b), a.max(b)], exact, approximate })
    };
    let pairs = model.structure.correlated_pairs(model.kernel_values(values), &wanted);
    let mut found = pairs.into_par_iter().map(measured).collect::<Result<Vec<_>>>()?;
    found.sort_by_key(|pair| pair.zones);
    Ok(found)
}

/// `−(6/π²) ∫ ln A(w) / (w (1 − w)) dw`, taken over `s = logit w`, where the weight is just `ds`.
///
/// At small μ the integrand has a near kink where the two allocations balance, so the nodes are packed round that point.
pub fn exact(alphas: [f64; 2], mus: &[f64]) -> f64 {
    const STEP: f64 = 0.125;
    if alphas[0] <= 0.0 || alphas[1] <= 0.0 {
        return 0.0;
    }
    let (kink, mu) = ((alphas[0] / alphas[1]).ln(), mus.iter().copied().fold(1.0, f64::min));
    let ln_a = |s: f64| {
        let (first, second) = (alphas[0] / (1.0 + s.exp()), alphas[1] / (1.0 + (-s).exp()));
        let ratio = first.min(second) / first.max(second);
        // `A − 1`, arranged so that nothing cancels.
        let of_nest = |mu: &f64| (mu * ratio.powf(1.0 / mu).ln_1p()).exp_m1() - ratio;
        (first.max(second) * mus.iter().map(of_nest).sum::<f64>()).ln_1p()
    };
    let nodes = (((35.0 + kink.abs()) / mu).asinh() / STEP).ceil() as i32;
    let node = |index: i32| {
        let t = STEP * f64::from(index);
        ln_a(kink + mu * t.sinh()) * mu * t.cosh()
    };
    -6.0 / (PI * PI) * STEP * (-nodes..=nodes).map(node).filter(|part| part.is_finite()).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_integral_matches_known_values() {
        assert!((exact([0.3, 0.15], &[0.4]) - 0.156_876).abs() < 1e-6);
        // A pair that is allocated wholly to each other is a nest of two.
        for mu in [0.01, 0.3, 0.9, 1.0] {
            assert!((exact([1.0, 1.0], &[mu]) - (1.0 - mu * mu)).abs() < 1e-9, "μ = {mu}");
            assert!((exact([0.5, 0.5], &[mu, mu]) - (1.0 - mu * mu)).abs() < 1e-9, "in two halves, μ = {mu}");
        }
    }
}
