//! What every model gives, so that errors, tests, intervals and scenarios are written once for all of them.

use super::fit::estimates::Fit;
use super::fit::plan::EstimationPlan;
use super::fit::point::PointEstimate;
use crate::error::Result;
use crate::expr::{Expr, Scope};
use crate::math::objective::Objective;
use crate::model::flow::End;
use crate::model::{Layout, Record};
use crate::progress::Progress;

/// A model with the observations to fit it to: choices of zone, or commuting flows.
pub trait Problem: Send + Sync {
    fn layout(&self) -> Layout;

    /// The expressions that the model reads, by name, in the order of their parameters: the terms, then the cut-offs.
    fn inputs(&self) -> Vec<(&str, &Expr)>;

    fn plan(&self, progress: &Progress) -> Result<EstimationPlan>;

    /// The maximum, with its errors. `seeds` may be tried as starts, such as the fits of models that this one nests.
    fn fit(&self, seeds: &[PointEstimate], progress: &Progress) -> Result<Fit>;

    /// Whether a saved fit is one of this model. Everything below may rely on that.
    fn accepts(&self, fit: &Fit) -> bool {
        self.layout().ids().cloned().eq(fit.ids())
    }

    /// The log-likelihood and its scores. Any constants are searched for from those of `fit`.
    fn likelihood<'a>(&'a self, fit: &Fit, progress: &'a Progress) -> Result<Box<dyn Objective + 'a>>;

    /// Each zone's elasticity. It is NaN for a zone that nobody can choose.
    fn elasticities<'a>(
        &'a self,
        fit: &'a Fit,
        growing: Growing<'a>,
        of: &'a Response<'a>,
        progress: &'a Progress,
    ) -> Result<Quantity<'a>>;
}

/// Values that follow from the parameters. Their intervals come from how they move with them.
pub type Quantity<'a> = Box<dyn Fn(&[f64]) -> Result<Vec<f64>> + 'a>;

/// What grows by 1%.
#[derive(Clone, Copy)]
pub enum Growing<'a> {
    /// The term at this position.
    Term(usize),
    /// The zone attribute with exactly this name.
    Attribute(&'a str),
}

/// Whose response an elasticity is, and to what.
pub struct Response<'a> {
    pub scope: &'a Scope<'a>,
    /// Where the change happens. Without one, each zone responds to a change in itself.
    pub source: Option<usize>,
    pub end: End,
    /// Picks some of the choosers. Without it, all respond.
    pub choosers: Option<&'a PickChoosers<'a>>,
}

pub type PickChoosers<'a> = dyn Fn(&[Record]) -> Result<Vec<Record>> + 'a;
