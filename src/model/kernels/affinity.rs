//! How much of itself each zone allocates to each partner: `α_ij ∝ f_ij exp(φ·z_ij)`.

use std::ops::Range;

use crate::error::{Result, bail};
use crate::index::ZoneIndex;
use crate::limits;
use crate::math::vector::ln_sum_exp;
use crate::messages::Fault;
use crate::model::parameters::{Amount, Parameter, ParameterId, Role};

/// The ordered pairs with a metric above zero. A *link* is a position in this list, which is sorted by zone.
pub struct Affinity {
    starts: Vec<usize>,
    partners: Vec<u32>,
    ln_metric: Vec<f64>,
    /// For each pair term, its value on each link.
    terms: Vec<Vec<f64>>,
    term_names: Vec<String>,
    /// For each pair term, a change in its φ that matters.
    term_scales: Vec<f64>,
}

pub struct AffinityBuilder(Affinity);

/// The allocations at given values of φ.
pub struct Allocations {
    /// For each link.
    pub ln_alpha: Vec<f64>,
    /// For each pair term and link, the derivative of `ln α` for the term's φ.
    pub slopes: Vec<Vec<f64>>,
}

impl AffinityBuilder {
    pub fn new(term_names: Vec<String>) -> Self {
        let terms = vec![Vec::new(); term_names.len()];
        Self(Affinity {
            starts: vec![0],
            partners: Vec::new(),
            ln_metric: Vec::new(),
            terms,
            term_names,
            term_scales: Vec::new(),
        })
    }

    /// Adds the next zone: its partners in rising order with their metric, and each term's values over all zones.
    pub fn push(&mut self, partners: impl Iterator<Item = (usize, f64)>, terms: &[Vec<f64>]) -> Result<()> {
        let affinity = &mut self.0;
        for (partner, metric) in partners {
            affinity.partners.push(partner as u32);
            affinity.ln_metric.push(metric.ln());
            affinity.terms.iter_mut().zip(terms).for_each(|(stored, values)| stored.push(values[partner]));
        }
        affinity.starts.push(affinity.partners.len());
        Self::check_size(affinity.partners.len())
    }

    pub fn check_size(links: usize) -> Result<()> {
        if links > limits::METRIC_PAIRS {
            bail!(Fault::TooManyPairs { limit: limits::METRIC_PAIRS });
        }
        Ok(())
    }

    pub fn finish(self) -> Affinity {
        let scale = |term: usize| Some(1.0 / self.0.term_spread(term)).filter(|scale| *scale < 1e9).unwrap_or(1.0);
        Affinity { term_scales: (0..self.0.terms.len()).map(scale).collect(), ..self.0 }
    }
}

impl Affinity {
    pub fn zones(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn links(&self, zone: ZoneIndex) -> Range<usize> {
        self.starts[zone]..self.starts[zone.0 + 1]
    }

    pub fn partner(&self, link: usize) -> ZoneIndex {
        ZoneIndex(self.partners[link] as usize)
    }

    pub fn link(&self, from: ZoneIndex, to: ZoneIndex) -> Option<usize> {
        self.partners[self.links(from)].binary_search(&(to.0 as u32)).ok().map(|offset| self.starts[from] + offset)
    }

    /// Each pair that is linked in either direction once, with the link from each end.
    pub fn pairs(&self) -> impl Iterator<Item = ([ZoneIndex; 2], [Option<usize>; 2])> + '_ {
        let links = ZoneIndex::all(self.zones()).flat_map(|zone| self.links(zone).map(move |link| (zone, link)));
        links.filter_map(|(zone, link)| {
            let (partner, back) = (self.partner(link), self.link(self.partner(link), zone));
            (zone < partner || back.is_none()).then_some(([zone, partner], [Some(link), back]))
        })
    }

    /// A φ for each pair term.
    pub fn parameters(&self) -> impl Iterator<Item = Parameter> {
        self.term_names
            .iter()
            .zip(&self.term_scales)
            .map(|(name, scale)| Parameter::new(ParameterId::new(Role::Phi, name), Amount::Plain(*scale)))
    }

    /// The standard deviation of a pair term over the links.
    fn term_spread(&self, term: usize) -> f64 {
        let values = &self.terms[term];
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt()
    }

    pub fn allocations(&self, phis: &[f64]) -> Allocations {
        let mut ln_alpha = self.ln_metric.clone();
        for (phi, values) in phis.iter().zip(&self.terms) {
            ln_alpha.iter_mut().zip(values).for_each(|(ln_weight, value)| *ln_weight += phi * value);
        }
        let mut slopes = self.terms.clone();
        for links in ZoneIndex::all(self.zones()).map(|zone| self.links(zone)) {
            let own = &mut ln_alpha[links.clone()];
            let ln_total = ln_sum_exp(own.iter().copied());
            own.iter_mut().for_each(|ln_weight| *ln_weight -= ln_total);
            for values in slopes.iter_mut().map(|values| &mut values[links.clone()]) {
                let mean: f64 = values.iter().zip(&*own).map(|(value, ln_alpha)| value * ln_alpha.exp()).sum();
                values.iter_mut().for_each(|value| *value -= mean);
            }
        }
        Allocations { ln_alpha, slopes }
    }
}
