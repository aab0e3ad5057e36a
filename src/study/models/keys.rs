//! Which keys of a model go together, and what they are where they are left out.

use crate::error::{Result, bail};
use crate::limits;
use crate::math::draws::DEFAULT_SEED;
use crate::model::Method;
use crate::study::file::spec::{DEFAULT_DRAWS, Kind, ModelSpec};

const HIGHEST_ORDER: usize = 100;

impl ModelSpec {
    /// A key that would have no effect is an error, since the user meant it to have one.
    pub fn check_keys(&self) -> Result<()> {
        let (kind, is_flow) = (self.kind, self.kind.is_flow());
        let has_cutoffs = self.consideration.is_some_and(|method| method != Method::Iap);
        let excludes =
            !(self.exclude.is_empty() && self.exclude_homes.is_empty() && self.exclude_workplaces.is_empty());
        let misplaced = [
            (
                self.nests.is_some() && !kind.has_nests() && kind != Kind::FlowMixed,
                "`nests` belongs to nl, scnl, cnl and flow-mixed",
            ),
            (
                self.within.is_some() && kind != Kind::Nl,
                "only the nested logit, nl, can have its nests `within` others",
            ),
            (self.between && kind != Kind::Scnl, "`between` belongs to scnl"),
            (self.correlated && self.random.len() < 2, "`correlated` needs at least two random coefficients"),
            (is_flow && (self.classes.is_some() || !self.size.is_empty()), "a flow model takes no `classes` or `size`"),
            (
                self.classes.is_some() && !self.random.is_empty(),
                "classes and random coefficients cannot be combined: each is a way for tastes to differ. Keep one",
            ),
            (
                self.classes.is_none() && !(self.by_class.is_empty() && self.membership.is_empty()),
                "`by_class` and `membership` need a number of `classes`",
            ),
            (
                self.classes.is_some() && self.by_class.is_empty(),
                "its classes need at least one term whose coefficient differs by class",
            ),
            (
                self.constants && !self.size.is_empty(),
                "a size cannot be combined with a constant for each zone, which would absorb it. Turn off the zones' unseen qualities, or use the logarithm of one size as a term",
            ),
            (
                self.bends.keys().any(|term| {
                    self.random.contains_key(term)
                        || self.by_class.contains(term)
                        || self.instruments.contains_key(term)
                }),
                "a bent term cannot also be random, by class or instrumented",
            ),
            (
                self.suppressed_below.is_some() && kind != Kind::FlowMnl,
                "only the gravity model, flow-mnl, can allow for suppressed flows",
            ),
            (self.shared_mu && !kind.has_nests() && kind != Kind::Scl, "`shared_mu` belongs to nl, scnl and cnl"),
            (
                (self.metric.is_some() || !self.allocation.is_empty()) && !kind.has_metric(),
                "`metric` and `allocation` belong to scl and scnl",
            ),
            ((self.flows.is_some() || excludes) && !is_flow, "`flows` and `exclude` belong to the flow models"),
            (self.drop_unusable && !is_flow, "`drop_unusable` belongs to the flow models, or under [choices]"),
            (
                is_flow && (!self.random.is_empty() || self.consideration.is_some() || self.filter.is_some()),
                "a flow model takes no `random`, `consideration` or `filter`",
            ),
            (
                !self.cutoffs.is_empty() && !has_cutoffs,
                "`cutoffs` need a `consideration`: cmnl, rcmnl, icmnl or manski",
            ),
            (
                !self.perception.is_empty() && self.consideration != Some(Method::Iap),
                "`perception` belongs to consideration = \"iap\"",
            ),
            (
                self.order.is_some() && self.consideration != Some(Method::Rcmnl),
                "`order` belongs to consideration = \"rcmnl\"",
            ),
            (
                is_flow && (!self.instruments.is_empty() || self.conley_km.is_some()),
                "a flow model takes no `instruments` or `conley_km`",
            ),
            (self.conley_km.is_some_and(|km| !(km > 0.0 && km.is_finite())), "`conley_km` must be a distance above 0"),
            (self.instruments.values().any(Vec::is_empty), "each term in `instruments` needs at least one expression"),
            (has_cutoffs && self.cutoffs.is_empty(), "its consideration stage needs at least one cut-off"),
            (
                self.consideration == Some(Method::Iap) && self.perception.is_empty(),
                "iap needs at least one `perception` term",
            ),
            (
                self.consideration == Some(Method::Manski) && kind != Kind::Mnl,
                "manski chooses by MNL within the considered zones, so its kind must be mnl",
            ),
        ];
        if let Some((_, why)) = misplaced.iter().find(|(applies, _)| *applies) {
            bail!("{why}.");
        }
        if !(2..=limits::DRAWS).contains(&self.draw_count()) {
            bail!("`draws` is {}, but must be from 2 to {}.", self.draw_count(), limits::DRAWS);
        }
        if self.classes.is_some_and(|count| !(2..=limits::CLASSES).contains(&count)) {
            bail!("`classes` must be from 2 to {}.", limits::CLASSES);
        }
        if self.suppressed_below.is_some_and(|count| !(2..=limits::SUPPRESSED_BELOW).contains(&count)) {
            bail!("`suppressed_below` must be from 2 to {}.", limits::SUPPRESSED_BELOW);
        }
        if self.order.is_some_and(|order| !(1..=HIGHEST_ORDER).contains(&order)) {
            bail!("`order` must be from 1 to {HIGHEST_ORDER}.");
        }
        Ok(())
    }

    pub fn taste_draw_count(&self, zones: usize) -> usize {
        self.draws.unwrap_or(crate::model::flow::Tastes::usual_count(zones))
    }

    pub fn draw_count(&self) -> usize {
        self.draws.unwrap_or(DEFAULT_DRAWS)
    }

    pub fn draw_seed(&self) -> u32 {
        self.seed.unwrap_or(DEFAULT_SEED)
    }
}
