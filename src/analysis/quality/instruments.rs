//! Instruments for a zone term that the zones' quality moves too, as it does a price.

use std::sync::Arc;

use indexmap::IndexMap;
use nalgebra::{DMatrix, DVector};

use crate::analysis::fit::errors::Instrumented;
use crate::analysis::fit::estimates::{Estimate, Fit};
use crate::error::{Result, bail};
use crate::index::ZoneIndex;
use crate::math::regression::{Regression, first_dependent, with_intercept};
use crate::messages::{Fault, InstrumentFault, Warning};
use crate::model::Term;
use crate::words::Examples;
use crate::zoning::Zones;

pub struct Instruments {
    /// The terms that they are for.
    pub terms: Vec<String>,
    /// Each one's expression as written, and its value in every zone. All serve every one of the terms.
    pub columns: IndexMap<String, Vec<f64>>,
    /// To name a zone that lacks a value.
    pub zones: Arc<Zones>,
}

/// The regression of each instrumented term on the other zone terms and the instruments.
pub struct FirstStage {
    /// The intercept, the other zone terms and the instruments.
    pub regressors: DMatrix<f64>,
    /// Each term's F, and its residuals.
    pub by_term: IndexMap<String, (f64, DVector<f64>)>,
}

impl Instruments {
    /// For those of their terms that a model still has, if any.
    pub fn among(&self, kept: &[Term]) -> Option<Self> {
        let terms: Vec<String> =
            self.terms.iter().filter(|name| kept.iter().any(|term| term.name == **name)).cloned().collect();
        (!terms.is_empty()).then(|| Self { terms, columns: self.columns.clone(), zones: self.zones.clone() })
    }

    /// `zone_terms` are the estimated ones by name, with their values in `zones`.
    pub fn first_stage(&self, zone_terms: &IndexMap<String, DVector<f64>>, zones: &[ZoneIndex]) -> Result<FirstStage> {
        if let Some(term) = self.terms.iter().find(|term| !zone_terms.contains_key(*term)) {
            bail!(Fault::NotAZoneTerm { term: term.clone() });
        }
        if self.columns.len() < self.terms.len() {
            bail!(Fault::TooFewInstruments);
        }
        let others: Vec<&DVector<f64>> =
            zone_terms.iter().filter(|(name, _)| !self.terms.contains(name)).map(|(_, values)| values).collect();
        let columns =
            self.columns.iter().map(|(text, values)| self.usable(text, values, zones)).collect::<Result<Vec<_>>>()?;
        let restricted = with_intercept(zones.len(), others.iter().copied());
        let regressors = with_intercept(zones.len(), others.iter().copied().chain(&columns));
        if zones.len() <= regressors.ncols() + 1 {
            bail!(Fault::TooFewZones { zones: zones.len(), terms: regressors.ncols() - 1 });
        }
        let dependent = first_dependent(&regressors)
            .and_then(|column| self.columns.get_index(column.checked_sub(restricted.ncols())?));
        if let Some((text, _)) = dependent {
            bail!(Fault::BadInstrument { instrument: text.clone(), why: InstrumentFault::Collinear });
        }
        let mut by_term = IndexMap::new();
        for term in &self.terms {
            let fitted =
                |regressors| Regression::of(&zone_terms[term], regressors, None).ok_or(Fault::TooFewInstruments);
            let (without, with) = (fitted(&restricted)?, fitted(&regressors)?);
            let [before, after] = [&without, &with].map(|fit| fit.residuals.norm_squared());
            if after <= 1e-12 * before {
                bail!(Fault::InstrumentsAreTheTerm { term: term.clone() });
            }
            let f = (before - after) / columns.len() as f64 / (after / with.degrees() as f64);
            by_term.insert(term.clone(), (f, with.residuals));
        }
        Ok(FirstStage { regressors, by_term })
    }

    fn usable(&self, text: &str, values: &[f64], zones: &[ZoneIndex]) -> Result<DVector<f64>> {
        let fault = |why: InstrumentFault| Fault::BadInstrument { instrument: text.to_owned(), why };
        let lacking = zones.iter().filter(|zone| !values[**zone].is_finite()).map(|zone| &self.zones.ids[*zone]);
        if let Some(lacking) = Examples::of(lacking) {
            bail!(fault(InstrumentFault::Missing(lacking)));
        }
        let column = DVector::from_iterator(zones.len(), zones.iter().map(|zone| values[*zone]));
        if column.max() - column.min() <= 1e-12 * column.amax() {
            bail!(fault(InstrumentFault::Constant));
        }
        Ok(column)
    }
}

/// Records how the instruments fare, beside the fit `without` them.
pub fn record_instruments(fit: &mut Fit, strengths: impl Iterator<Item = (String, f64)>, without: &Fit) {
    for (term, f) in strengths {
        let plain = without.parameters.get(&term).filter(|_| without.converged);
        let found = Instrumented {
            f,
            without: plain.and_then(Estimate::estimate),
            interval_without: plain.and_then(|plain| without.interval(plain)),
        };
        fit.warnings.extend(found.is_weak().then(|| Warning::WeakInstruments { term: term.clone(), f }));
        fit.instruments.insert(term, found);
    }
}
