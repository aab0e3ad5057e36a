//! What every model gives, so that errors, tests, intervals and scenarios are written once for all of them.

use super::fit::estimates::Fit;
use super::fit::plan::EstimationPlan;
use super::fit::point::PointEstimate;
use crate::analysis::forecast::market::{Market, TaxBurden};
use crate::error::Result;
use crate::expr::{Expr, Scope};
use crate::index::ZoneIndex;
use crate::math::objective::Objective;
use crate::messages::Warning;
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

    /// The model's predictions before and after a scenario.
    fn counterfactual<'a>(
        &'a self,
        fit: &Fit,
        scenario: &'a Scenario<'a>,
        progress: &'a Progress,
    ) -> Result<Counterfactual<'a>>;
}

/// Values that follow from the parameters. Their intervals come from how they move with them.
pub type Quantity<'a, Values = Vec<f64>> = Box<dyn Fn(&[f64]) -> Result<Values> + 'a>;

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
    pub source: Option<ZoneIndex>,
    pub end: End,
    /// Picks some of the choosers. Without it, all respond.
    pub choosers: Option<&'a PickChoosers<'a>>,
}

pub type PickChoosers<'a> = dyn Fn(&[Record]) -> Result<Vec<Record>> + 'a;

pub type SplitChoosers<'a> = dyn Fn(&[Record]) -> Result<Vec<(String, Vec<Record>)>> + 'a;

pub struct Scenario<'a> {
    /// The data with the scenario's changes.
    pub scope: &'a Scope<'a>,
    pub closed: &'a [ZoneIndex],
    pub shifts: &'a [Shift],
    pub end: End,
    pub calibration: Option<Calibration>,
    /// The groups to give welfare for.
    pub groups: Option<&'a SplitChoosers<'a>>,
    /// The term in whose units welfare is given.
    pub unit: Option<&'a str>,
    /// Reweights the choosers, given how many households each stands for beyond its weight.
    pub growth: Option<&'a GrowChoosers<'a>>,
    /// A flow model's totals at one end after growth, from those before.
    pub flow_growth: &'a GrowFlows<'a>,
    pub supply: Supply,
    pub with_intervals: bool,
}

pub type GrowChoosers<'a> = dyn Fn(&[Record], f64) -> Result<Vec<Record>> + 'a;

/// From the totals of homes and of workplaces, by zone.
pub type GrowFlows<'a> = dyn Fn([&[f64]; 2]) -> Result<GrownFlows> + 'a;

pub struct GrownFlows {
    /// On all workers.
    pub factor: f64,
    /// For homes and for workplaces, where the scenario sets them.
    pub totals: [Option<Vec<f64>>; 2],
}

/// What limits the households that a zone can take.
pub enum Supply {
    Unlimited,
    /// For homes and for workplaces.
    Capacity([Option<Vec<f64>>; 2]),
    Market(Box<Market>),
}

/// An addition to one zone's constant.
#[derive(Clone, Copy)]
pub struct Shift {
    pub end: End,
    pub zone: ZoneIndex,
    pub by: f64,
}

/// The totals that a scenario's base reproduces.
pub enum Calibration {
    ToChoices,
    /// One for each zone.
    ToTotals(Vec<f64>),
}

pub struct Counterfactual<'a> {
    /// Each zone's total before the change, at the estimates.
    pub base: Vec<f64>,
    /// Those whom welfare is given for, with their population. Everyone comes first, with no name.
    pub groups: Vec<(Option<String>, f64)>,
    pub effects: Quantity<'a, Effects>,
    /// The variance in each effect that does not come from the parameters.
    pub further_variance: Option<Effects>,
    pub details: Details,
    pub warnings: Vec<Warning>,
}

/// What is worked out only at the estimates.
#[derive(Clone, Debug, Default)]
pub struct Details {
    /// Under a capacity, the utility that each zone must lose to keep within it.
    pub shadow: Option<Vec<f64>>,
    pub tax: Option<TaxBurden>,
    /// For each group, the change in its share of each zone, in percentage points.
    pub mix: Vec<(String, Vec<f64>)>,
}

#[derive(Clone, Default)]
pub struct Effects {
    /// For each zone.
    pub change: Vec<f64>,
    /// For each group, in utility.
    pub welfare: Vec<f64>,
    /// The same in the scenario's unit, if that term's coefficient is lognormal or differs by class.
    pub welfare_in_varying_units: Option<Vec<f64>>,
    /// In a market, the change in each zone's price before tax.
    pub price_percent: Vec<f64>,
    /// In a market, each group's gain in the price's units, and last the owners' for each of today's households.
    pub money: Vec<f64>,
}
