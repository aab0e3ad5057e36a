//! What a reader of a result should know.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::data::DataWarning;
use crate::analysis::fit::errors::Basis;
use crate::model::Role;
use crate::words::{Examples, brief, examples, grouped, p_value};

/// Results files store these, so a variant or a field is only ever added.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Warning {
    Data(DataWarning),
    NotConverged,
    Suppressed {
        below: u32,
        workers: f64,
    },
    LeftOut {
        parameter: String,
        why: Redundancy,
    },
    Separates {
        term: String,
        at_highest: bool,
    },
    SeparatesJointly {
        term: String,
    },
    Unbounded {
        parameter: String,
    },
    Flat {
        parameter: String,
    },
    FlatAllocation {
        parameter: String,
    },
    MuAtLowerBound {
        parameter: String,
        bound: f64,
    },
    SearchedNests,
    UnexpectedSign {
        term: String,
        is_positive: bool,
    },
    PriceAttracts {
        term: String,
    },
    TooFewZonesForErrors,
    RestOnOneZone(Examples),
    ZonesWithoutConstant(Examples),
    WeakInstruments {
        term: String,
        f: f64,
    },
    SmoothQuality {
        moran: f64,
        km: f64,
    },
    BaseMissesTotals,
    NestsMayFitTotals,
    FewClusters(usize),
    Infinite {
        parameter: String,
        role: Role,
        is_positive: bool,
    },

    Collapsed {
        into: Collapse,
        terms: Examples,
    },
    GainBeforeCollapse {
        alpha: f64,
        gain: f64,
    },
    OneSidedTastes,
    NoGainOverGravity {
        p: f64,
    },
    SimulationError {
        draws: usize,
        parameter: String,
        ratio: f64,
    },
    SpreadAtUpperBound {
        parameter: String,
        bound: f64,
    },
    SpreadProduct {
        product: f64,
        se: f64,
    },

    NothingMoves,
    UnidentifiedTerms,
    NoChoosersToGroup,
    DemandOnly,
    OnlyRelativePrices,
    AlreadyOverCapacity(Examples),
    NoMnlForecast(String),
    OutOfDate {
        model: String,
        is_by_other_version: bool,
    },
    NoWelfareScale,
    UnitAtItsMean {
        term: String,
    },
    UnsampledZones(Examples),
    StayEmpty(Examples),
    NoValue(Examples),
    NoInterval(Examples),

    /// As results of format 1 have them.
    #[serde(untagged)]
    Worded(String),
}

/// Why a parameter adds nothing to a model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Redundancy {
    Constant,
    OnlyByChooser,
    Collinear(Vec<String>),
    SpreadOfConstant,
    /// Every nest that has this μ, by name.
    IdleNests(Vec<(String, IdleNest)>),
    OnlyByHome,
    OnlyByWorkplace,
    ByHomePlusByWorkplace,
    CollinearWithConstants(Vec<String>),
    SameForEveryChooser,
    NoChooserDiffers,
}

/// Why the choices can say nothing about a nest's μ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum IdleNest {
    Empty,
    OneZone,
    EveryZone,
    NoPartners,
    OneInnerNest,
}

/// The nested logit that a cross-nested flow model has become.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Collapse {
    ByHome,
    ByWorkplace,
    AtAnyAlpha,
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Data(warning) => warning.fmt(out),
            Self::Worded(words) => out.write_str(words),
            Self::NotConverged => write!(
                out,
                "The search did not reach a maximum, so these numbers cannot be relied on. \
                 Try a simpler model, or fewer terms."
            ),
            Self::LeftOut { parameter, why } => write!(out, "{parameter} is not identified, and was left out: {why}."),
            Self::Separates { term, at_highest } => write!(
                out,
                "{term} has no finite estimate: it separates the choices perfectly, as everyone chose a zone where it is {}. \
                 Remove it, or rule the other zones out with `available`.",
                if *at_highest { "highest" } else { "lowest" }
            ),
            Self::SeparatesJointly { term } => write!(
                out,
                "{term} has no finite estimate: alone or with other terms, it separates chosen from unchosen zones \
                 perfectly. Remove it."
            ),
            Self::Unbounded { parameter } => write!(
                out,
                "{parameter} has no finite estimate: the fit keeps improving towards an extreme of it. Remove it, or fix it."
            ),
            Self::Infinite { parameter, role, is_positive } => {
                let meaning = match (role, is_positive) {
                    (Role::SizeWeight, false) => "this part adds nothing to a zone's size",
                    (Role::SizeWeight, true) => "beside this part, the first adds nothing to a zone's size",
                    (Role::Membership, _) => "some choosers are certain to be in this class, or out of it",
                    (_, false) => {
                        "this class always takes the zone where the term is lowest, as do those who live where they work"
                    }
                    (_, true) => "this class always takes the zone where the term is highest",
                };
                write!(
                    out,
                    "{parameter} runs to {} infinity, so it has no number: {meaning}. The other estimates are those at that limit.",
                    if *is_positive { "plus" } else { "minus" }
                )
            }
            Self::Suppressed { below, workers } => write!(
                out,
                "Flows under {below} are taken as suppressed, not as none. The model puts about {} workers on them, and maps and totals include those.",
                crate::words::brief(*workers, 3)
            ),
            Self::FewClusters(count) => write!(
                out,
                "There are only {count} persons or clusters. Errors that rest on so few tend to be too small."
            ),
            Self::Flat { parameter } => write!(
                out,
                "{parameter} is not identified: the fit is the same over a range of its values. Remove it, or fix it."
            ),
            Self::FlatAllocation { parameter } => write!(
                out,
                "{parameter} is not identified: the allocations have no effect where μ is 1, or where its pair term does not vary."
            ),
            Self::MuAtLowerBound { parameter, bound } => write!(
                out,
                "{parameter} is at its lower bound of {bound}: its zones look like perfect substitutes. It has no standard \
                 error, and the others' errors may mislead. In a small sample of choices this is common, and the profile \
                 interval is the one to use."
            ),
            Self::SearchedNests => {
                write!(
                    out,
                    "These nests were searched for on the same choices, so the tests and the fit are optimistic."
                )
            }
            Self::UnexpectedSign { term, is_positive } => {
                let sign = if *is_positive { "positive" } else { "negative" };
                write!(out, "{term} came out {sign}, against its expected sign.")
            }
            Self::PriceAttracts { term } => write!(
                out,
                "{term} looks like a price, yet it attracts. Prices are higher where zones are good in ways that the model \
                 does not see (endogeneity), so this is not the effect of changing a price. Add terms for those \
                 qualities, or give it an instrument."
            ),
            Self::Collapsed { into, terms } => write!(
                out,
                "{into}. With a constant for every home and workplace, that fits exactly as flow-mnl does, for any μ. So \
                 mu.home, mu.work and the scale of {terms} are not identified. Use flow-mnl."
            ),
            Self::GainBeforeCollapse { alpha, gain } => write!(
                out,
                "On the way to the collapse, at alpha {}, the log-likelihood is {} higher. The coefficients shrink with μ \
                 there, so those estimates are withheld.",
                brief(*alpha, 3),
                grouped(*gain, 0)
            ),
            Self::OneSidedTastes => write!(
                out,
                "sd.home and sd.work are not identified: one of them is 0, and the constants then absorb the other. The \
                 model is flow-mnl."
            ),
            Self::NoGainOverGravity { p } => write!(
                out,
                "This model does not fit significantly better than flow-mnl (p {}), so its further parameters say little.",
                p_value(*p)
            ),
            Self::SimulationError { draws, parameter, ratio } => write!(
                out,
                "The estimates depend on the draws. With these {}, the simulation's error in {parameter} is about {} times \
                 its sampling error. The standard errors include a rough measure of it. Too few draws tend to shrink the \
                 estimates, so try more.",
                grouped(*draws as f64, 0),
                brief(*ratio, 2)
            ),
            Self::SpreadAtUpperBound { parameter, bound } => write!(
                out,
                "{parameter} is at its upper bound of {bound}, past which the simulation cannot be trusted. The fit was still \
                 improving, so the bound sets the other estimates too. Often a term is missing, or distance needs another form."
            ),
            Self::SpreadProduct { product, se } => write!(
                out,
                "The flows pin down the product of sd.home and sd.work ({}, standard error {}) far better than either one. \
                 Do not read much into which is larger.",
                brief(*product, 4),
                brief(*se, 2)
            ),
            Self::NothingMoves => write!(
                out,
                "Nothing moves: no term, cut-off or availability responds to these changes. \
                 A metric stays as estimated."
            ),
            Self::UnidentifiedTerms => write!(
                out,
                "Some coefficients are not identified. A change that works through their terms is not forecast correctly."
            ),
            Self::NoChoosersToGroup => {
                out.write_str("A flow model has no groups and is not calibrated, so those settings are not used.")
            }
            Self::NoWelfareScale => {
                out.write_str("Welfare is not given, as the scale of utility is not identified. Use flow-mnl.")
            }
            Self::UnitAtItsMean { term } => {
                write!(out, "The coefficient of {term} varies between households, and welfare is given at its mean.")
            }
            Self::UnsampledZones(zones) => write!(
                out,
                "No household in the choices lives in {}: {zones}. Each starts from less than one sampled household, so a \
                 change there is rough. Calibrate to a column of totals if you have one.",
                zones.count("zone")
            ),
            Self::StayEmpty(zones) => write!(
                out,
                "The totals give no households to {}, which therefore stay empty whatever changes there: {zones}. To let \
                 households in, give each a small total.",
                zones.count("zone")
            ),
            Self::NoValue(zones) => write!(
                out,
                "There is no value for {}, where the model has nobody, or a term has no slope: {zones}.",
                zones.count("zone")
            ),
            Self::NoInterval(zones) => write!(
                out,
                "There is no interval for {}, as the estimates behind the value have no standard errors: {zones}.",
                zones.count("zone")
            ),
            Self::OutOfDate { model, is_by_other_version } => {
                let why = if *is_by_other_version {
                    "another version of zonechoice worked them out, by other methods"
                } else {
                    "the model or its data have changed"
                };
                write!(out, "The results of {model} are out of date: {why}.")
            }
            Self::TooFewZonesForErrors => write!(
                out,
                "There are no more zones than parameters, so the errors cannot allow for the zones' unseen qualities, \
                 and may be far too small."
            ),
            Self::RestOnOneZone(parameters) => write!(
                out,
                "One zone alone decides {parameters}, so that cannot be told from the zone's unseen qualities, and has no interval."
            ),
            Self::ZonesWithoutConstant(zones) => write!(
                out,
                "Nobody chose {}, so the fit leaves them out: {zones}. In forecasts each keeps a small share.",
                zones.count("zone")
            ),
            Self::WeakInstruments { term, f } => write!(
                out,
                "The instruments of {term} are weak: they explain little of it (F {}, where 10 is needed). Its estimate may be \
                 far off, and its interval too narrow. Find a stronger instrument before you use it.",
                brief(*f, 2)
            ),
            Self::SmoothQuality { moran, km } => write!(
                out,
                "Neighbouring zones have similar unseen qualities (Moran's I {moran:.2}), so the intervals may still be too narrow. \
                 Conley's errors allow for that: try {km} km."
            ),
            Self::BaseMissesTotals => write!(
                out,
                "The model misses the zones' totals, and the intervals do not cover that. \
                 Calibrate the base, or give the model constants."
            ),
            Self::NestsMayFitTotals => write!(
                out,
                "The model has no constants, so the nests' gain may be only a better fit to the zones' totals."
            ),
            Self::OnlyRelativePrices => write!(
                out,
                "With a fixed stock only relative prices are known. Their mean is held still, and gains and losses are relative too."
            ),
            Self::NoMnlForecast(why) => write!(out, "The MNL has no forecast to set beside this one: {why}"),
            Self::AlreadyOverCapacity(zones) => write!(
                out,
                "Today's total is already above the capacity in {}, which alone moves some out: {zones}.",
                zones.count("zone")
            ),
            Self::DemandOnly => out.write_str("This is demand: housing supply sets no limit to it."),
        }
    }
}

impl fmt::Display for Redundancy {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant => out.write_str("it is the same in every zone. Remove it"),
            Self::OnlyByChooser => write!(
                out,
                "it differs between choosers but not between zones. Multiply it by something about the zone"
            ),
            Self::Collinear(others) => write!(
                out,
                "it is collinear with {}, whose estimate now carries its effect too. Remove one of them",
                examples(others)
            ),
            Self::CollinearWithConstants(others) => write!(
                out,
                "together with {} it is the same for every chooser, so the zones' constants absorb it. Write it as a plain zone \
                 term instead",
                examples(others)
            ),
            Self::SameForEveryChooser => {
                out.write_str("its cut-off is the same for every chooser, so the zones' constants absorb it")
            }
            Self::NoChooserDiffers => write!(
                out,
                "no term differs between choosers, so the zones' constants fit the choices with any value of it. Add such a term, \
                 like the trip to work"
            ),
            Self::SpreadOfConstant => out.write_str("its term does not differ between zones"),
            Self::IdleNests(nests) if nests.is_empty() => out.write_str("there are no nests"),
            Self::IdleNests(nests) => {
                out.write_str(&examples(nests.iter().map(|(name, why)| format!("nest {name}: {why}"))))
            }
            Self::OnlyByHome => out.write_str("it varies only by home, so the home constants absorb it"),
            Self::OnlyByWorkplace => out.write_str("it varies only by workplace, so the workplace constants absorb it"),
            Self::ByHomePlusByWorkplace => write!(
                out,
                "it is a part that varies by home plus a part that varies by workplace, so the constants absorb it"
            ),
        }
    }
}

impl fmt::Display for IdleNest {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Empty => "it has no zones",
            Self::OneZone => "it has only one zone",
            Self::OneInnerNest => "it holds just one inner nest, whose μ says all",
            Self::EveryZone => "it holds every zone, so μ only rescales the coefficients",
            Self::NoPartners => "no two of its zones are each other's partners under the metric",
        })
    }
}

impl fmt::Display for Collapse {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::ByHome => "alpha runs to 1, so the cross-nested model collapses into a nested logit by home",
            Self::ByWorkplace => {
                "alpha runs to 0, so the cross-nested model collapses into a nested logit by workplace"
            }
            Self::AtAnyAlpha => "The cross-nested model collapses into a nested logit, whatever its alpha",
        })
    }
}

impl fmt::Display for Basis {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Plain => out.write_str("the plain errors"),
            Self::Robust => out.write_str("robust errors"),
            Self::Zone => out.write_str("errors by zone"),
            Self::TwoStep => out.write_str("two-step errors by zone"),
            Self::Cluster => out.write_str("errors by person or cluster"),
            Self::ZoneAndCluster => out.write_str("errors by zone and by person or cluster"),
            Self::HomeAndWork => out.write_str("errors by home and workplace"),
            Self::Conley { km } => write!(out, "Conley's errors within {km} km"),
        }
    }
}
