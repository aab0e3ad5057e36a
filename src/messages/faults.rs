//! Why a model cannot be fitted, or a question cannot be answered.

use super::data::UnusableRows;
use super::results::Warning;
use crate::words::{Examples, suggestion};

/// Each starts in lower case, to follow the place where it happened.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    /// What a reader or a writer found wrong with its file, or the study's reader with a key.
    #[error("{0}")]
    Input(String),
    #[error("Cancelled")]
    Cancelled,
    #[error(
        "the zones could not be balanced, so there is no forecast. Try a smaller change, more capacity or a more elastic supply. A market also needs terms and cut-offs with no step in the price."
    )]
    NoEquilibrium,
    #[error("the zones can hold {} in all, but {} need a place. Raise the capacity, or lower the growth.", crate::words::grouped(*.room, 0), crate::words::grouped(*.wanted, 0))]
    TooLittleCapacity { room: f64, wanted: f64 },
    #[error("zone {zone} has {} for {attribute}, which a market cannot use. Correct it, or close the zone in this scenario.", if .value.is_nan() { "no value".to_owned() } else { .value.to_string() })]
    UnusableInMarket { attribute: String, zone: String, value: f64 },
    #[error("the subsidy in zone {zone} is as large as its price.")]
    SubsidyAbovePrice { zone: String },
    #[error("zone {zone} has no households today, so its supply is unknown. Use a capacity, and not a market.")]
    NoSupplyToday { zone: String },
    #[error("in this model a higher {price} attracts households{}, so prices cannot balance the zones. Give it an instrument, or use a capacity.", .zone.as_ref().map_or(String::new(), |zone| format!(" to zone {zone}")))]
    PriceAttracts { price: String, zone: Option<String> },
    #[error(
        "the effect of {price} is not significant, so a forecast of prices would mean nothing. Give it a good instrument, or use a capacity."
    )]
    PriceNotSignificant { price: String },
    #[error("no term or cut-off of the model varies with {price}. Add one, or use a capacity.")]
    PriceNotRead { price: String },
    #[error("a flow model has no market, as its constants take up every price. Use a capacity.")]
    MarketOfFlows,
    #[error("one end cannot have both given totals and a capacity.")]
    TotalsAndCapacity,
    #[error("{} cannot be used: {}. Correct them, or choose to drop them.", .0.rows.count("row"), .0.rows)]
    UnusableRows(UnusableRows),

    #[error("{input} is not finite {place}: {why}")]
    NotFinite { input: Input, place: Location, why: String },
    #[error("there are no choosers to fit: every row is filtered out, or has a count or weight of 0.")]
    NoChoosers,
    #[error("a flow model needs workers in at least two homes and two workplaces.")]
    TooFewFlows,
    /// In bytes.
    #[error(
        "{what} would need about {} of memory, and {} is free. Close other programs, or use fewer zones, rows or terms.",
        gigabytes(*needed),
        free.map_or("less".to_owned(), |free| format!("only {}", gigabytes(free)))
    )]
    NotEnoughMemory { what: String, needed: usize, free: Option<usize> },
    #[error(
        "the metric relates more than {} million pairs of zones, which would need gigabytes of memory. Use the border \
         metric, or cut it off, as in distance(a, b)^-2 * (distance(a, b) < 5).",
        limit / 1_000_000
    )]
    TooManyPairs { limit: usize },
    #[error("`fixed` names \"{name}\", which is not a parameter. {}", nearest(name, known))]
    UnknownFixed { name: String, known: Vec<String> },
    #[error("{parameter} is fixed at {value}, but must be from {lower} to {upper}.")]
    FixedOutOfBounds { parameter: String, value: f64, lower: f64, upper: f64 },
    #[error("the model gives some observed choice no chance at all. Look at its fixed values and its cut-offs.")]
    ImpossibleChoice,
    #[error("the model gives some observed flow no chance at all.")]
    ImpossibleFlow,
    #[error("the totals by home and by workplace cannot both be met. Look at the pairs that are not available.")]
    UnreachableTotals,
    #[error("model {model} did not converge, so nothing is worked out from it. {}", sentences(warnings))]
    NotConverged { model: String, warnings: Vec<Warning> },
    #[error("the saved results are for other parameters or other zones. Estimate the model again.")]
    ResultsDoNotFit,

    #[error("this is for models of location choice, not for flow models.")]
    NotOfChoices,
    #[error("this is for flow models, not for models of location choice.")]
    NotOfFlows,
    #[error(
        "a constant for each zone cannot be estimated: nobody chose {unchosen} of the {zones} zones, and at most a tenth may be \
         empty. Merge small zones, use more choosers, or turn the constants off. The errors by zone allow for quality either way."
    )]
    TooFewChoosers { unchosen: usize, zones: usize },
    #[error(
        "{zones} zones are too few to tell apart {terms} terms and instruments that are the same for every chooser. Use fewer."
    )]
    TooFewZones { zones: usize, terms: usize },
    #[error(
        "{term} is the same for every chooser, so with constants its coefficient cannot be lognormal. Make it normal, or not random."
    )]
    LognormalZoneTerm { term: String },
    #[error(
        "{term} is the same for every chooser, so with constants it cannot differ by class. Give all classes one coefficient for it, or switch the constants off."
    )]
    ZoneTermByClass { term: String },
    #[error(
        "tastes that a person keeps from row to row cannot go with constants. Switch the constants off, or name the persons as `cluster`, so that they share only their errors."
    )]
    PanelWithConstants,
    #[error(
        "{term} cannot have instruments: they are for an estimated term that is the same for every chooser, such as a zone's price."
    )]
    NotAZoneTerm { term: String },
    #[error("the instruments cannot tell the instrumented terms apart. Give each of those an instrument of its own.")]
    TooFewInstruments,
    #[error(
        "the instruments of {term} reproduce it exactly, so they correct nothing. Use something that is not worked out from it."
    )]
    InstrumentsAreTheTerm { term: String },
    #[error("the instrument {instrument} {why}.")]
    BadInstrument { instrument: String, why: InstrumentFault },
    #[error("Conley's errors would relate too many pairs of zones. Use a shorter distance.")]
    ConleyTooWide,

    #[error("the model has no term \"{name}\". {}", nearest(name, known))]
    UnknownTerm { name: String, known: Vec<String> },
    #[error("no term or cut-off varies smoothly with a zone attribute \"{name}\". {}", nearest(name, known))]
    UnreadAttribute { name: String, known: Vec<String> },
    #[error("{parameter} is not identified, so it has no elasticity.")]
    NoElasticity { parameter: String },
    #[error("a flow model has no choosers for --filter or --row to pick.")]
    NoChoosersToPick,
    #[error("this model has no consideration stage, so every zone is considered.")]
    NoConsideration,
    #[error("{term} has no plain coefficient in this model.")]
    NoCoefficient { term: String },
    #[error("the coefficient of {term} is zero or varies around zero, so a ratio to it has no mean.")]
    NoRatio { term: String },

    #[error("the scenario closes every zone, or leaves nothing available.")]
    EverythingClosed,
    #[error("the scenario leaves some households with no zone to choose.")]
    NothingToChoose,
    #[error(
        "the scenario takes some utility so far that the probabilities cannot be worked out. Make a smaller change."
    )]
    BeyondComputing,
    #[error("`attractiveness` is for flow models. Change an attribute that the utility reads.")]
    AttractivenessOfChoices,
    #[error(
        "the base cannot be calibrated to these totals: some zone has households that the model cannot place there."
    )]
    CannotCalibrate,
    #[error(
        "welfare cannot be given in units of \"{term}\": it must be a term whose coefficient is estimated, and is not 0."
    )]
    NoWelfareUnit { term: String },

    #[error("all choosers fall in one group, so there is nothing to compare.")]
    OneGroup,
    #[error("cross-validation needs at least two folds, each with some choosers. Use fewer folds.")]
    EmptyFold,
    #[error("a held-out choice gets no chance at all, or no chooser has a choice, so the model cannot be validated.")]
    CannotValidate,
    #[error(
        "the groups cannot be compared: they have too many parameters for so few zones, or none with an error in every group."
    )]
    GroupsCannotBeCompared,
    #[error("there are no nests to judge. Use a model of kind nl or scnl, with at least one nest.")]
    NoNestsToJudge,
    #[error(
        "with a constant for each zone, nests can be judged only by a term that differs between households. Add one, such as \
         the trip to work."
    )]
    NothingToJudgeNestsBy,
    #[error("no random design with nests of these sizes could be found on this zoning. Leave some zones in no nest.")]
    NoRandomDesign,
    #[error("no set of these terms has every coefficient significant and of its expected sign.")]
    NothingAccepted,
    #[error(
        "the test needs a zone with workers to be left out, and a coefficient that is estimated both with and without it."
    )]
    NothingLeftOut,
    #[error("the two periods have no pair in common whose flow changed. Choose models of two different matrices.")]
    SamePeriods,
    #[error("the number of nests must be from 1 to {most}.")]
    NestCount { most: usize },
    #[error("the locked zones are in {nests} nests, more than the {allowed} allowed.")]
    TooManyLockedNests { nests: usize, allowed: usize },
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum InstrumentFault {
    #[error("is the same in every zone, so it explains nothing. Use another")]
    Constant,
    #[error(
        "is collinear with the zone terms or the other instruments, so it adds nothing. Use something that is not in the model"
    )]
    Collinear,
    #[error("has no value in {}: {}. Fill it in, or for around(…) widen the ring", .0.count("zone"), .0)]
    Missing(Examples),
}

/// One of the expressions that a model reads.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Input {
    #[error("term {0}")]
    Term(String),
    #[error("consideration term {0}")]
    Consideration(String),
    #[error("`available`")]
    Available,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Location {
    #[error("in zone {0}")]
    Zone(String),
    #[error("in zone {zone} for row {line} of {file}")]
    ZoneOfRow { zone: String, line: u32, file: String },
    #[error("from zone {from} to zone {to}")]
    Pair { from: String, to: String },
}

fn nearest(name: &str, known: &[String]) -> String {
    suggestion(name, known.iter().map(String::as_str))
}

fn sentences(warnings: &[Warning]) -> String {
    warnings.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")
}

fn gigabytes(bytes: usize) -> String {
    format!("{} GB", crate::words::brief(bytes as f64 / 1e9, 2))
}
