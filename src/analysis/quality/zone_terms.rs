//! The terms that are the same for every chooser, so that a constant for each zone would absorb them.

use nalgebra::{DMatrix, DVector};

use super::zone_sums::Scored;
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::model::{Model, Sample, Summary, Term};
use crate::progress::Progress;

/// The constants absorb a term if they leave less than this share of its variance.
const ABSORBED: f64 = 1e-9;
/// Past this share of zones with no chooser, those that have constants are too picked a sample of the zones.
const MOST_UNCHOSEN: f64 = 0.1;

pub struct ZoneTerms {
    /// For each term, its value in each zone if it is a zone term.
    ///
    /// A term such as `ln(price / income)` is one too, as it differs between choosers only by the same amount in every zone.
    pub values: Vec<Option<Vec<f64>>>,
    /// The terms' mean covariance within a chooser, less what the constants absorb.
    pub unabsorbed: DMatrix<f64>,
    /// The zones that somebody could choose.
    pub open: Vec<ZoneIndex>,
    /// Those of them that nobody did.
    pub unchosen: Vec<ZoneIndex>,
}

impl ZoneTerms {
    pub fn of(model: &Model, sample: &Sample, summary: &Summary, progress: &Progress) -> Result<Self> {
        let (terms, zones) = (&model.terms, model.zones);
        let (equal_shares, blank) = model.blank(terms.clone());
        let varies = |term: &usize| {
            !terms[*term].is_size() && terms[*term].program.varies_by_row() && summary.inputs[*term].varies_by_zone
        };
        let varying: Vec<usize> = (0..terms.len()).filter(varies).collect();
        let scored = Scored { model: &equal_shares, sample, values: &blank, free: &varying };
        let absorbed = scored.absorbed(1e-7, progress)?;
        let sums = scored.sums(Some(&absorbed), progress)?;
        let left = sums.total_information() / sample.observations;

        let of_zones = |term: &Term| (!term.program.varies_by_row()).then(|| term.program.values(0));
        let (mut values, mut unabsorbed): (Vec<_>, _) =
            (terms.iter().map(of_zones).collect(), DMatrix::zeros(terms.len(), terms.len()));
        // A size is told by its derivatives.
        let setting = equal_shares.at(&blank);
        let mut evaluator = setting.evaluator();
        evaluator.load(sample.groups[0].row);
        let is_of_zones = model.size_parts().all(|part| values[part].is_some());
        for (part, slopes) in model.size_parts().zip(evaluator.inputs().skip(model.size_parts().start)) {
            values[part] = is_of_zones.then(|| slopes[..zones].to_vec());
        }
        for (position, &term) in varying.iter().enumerate() {
            if left[(position, position)] < ABSORBED * summary.within[(term, term)] {
                values[term] = Some(absorbed.column(position).iter().copied().collect());
            }
            varying.iter().zip(&left.row(position)).for_each(|(other, entry)| unabsorbed[(term, *other)] = *entry);
        }
        let unchosen = sums.zones().filter(|zone| sums.observed[*zone] == 0.0).collect();
        Ok(Self { values, unabsorbed, open: sums.zones().collect(), unchosen })
    }

    /// A zone term's values in some zones.
    pub fn column(&self, term: usize, zones: &[ZoneIndex]) -> Option<DVector<f64>> {
        self.values[term]
            .as_ref()
            .map(|values| DVector::from_iterator(zones.len(), zones.iter().map(|zone| values[*zone])))
    }

    pub fn can_bear_constants(&self) -> bool {
        can_bear_constants(self.unchosen.len(), self.open.len())
    }
}

pub fn can_bear_constants(unchosen: usize, zones: usize) -> bool {
    unchosen as f64 <= MOST_UNCHOSEN * zones as f64
}
