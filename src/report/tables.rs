//! The tables of results, each column with what it means.

use super::listing::Format::{Brief, Decimals, PValue, Percent, Significant, Text};
use super::listing::Listing;
use crate::analysis::fit::estimates::{Estimate, Fit, Sign};
use crate::analysis::fit::status::Status;
use crate::analysis::inference::comparison::{Comparison, non_nested_bound};
use crate::analysis::inference::ratio_test::RatioTest;
use crate::analysis::inference::trade_off::TradeOff;
use crate::analysis::quality::correlation_test::CorrelationTest;
use crate::analysis::specification::hausman::Hausman;
use crate::analysis::specification::segments::Segments;
use crate::analysis::specification::two_periods::{Agreement, TwoPeriods};
use crate::analysis::specification::validation::Validation;
use crate::index::ZoneIndex;
use crate::io::sheet::{Cell, Sheet};
use crate::model::Role;
use crate::study::{Named, Study};

const LOG_LIKELIHOOD: &str = "How well the model explains the choices. Nearer to zero is better.";
const RHO_SQUARED: &str =
    "McFadden's ρ²: the gain over equal shares, from 0 to 1. With many zones, small values are normal.";
const HOROWITZ: &str = "ρ² with a penalty of half a point for each parameter. Higher is better.";
const AKAIKE: &str =
    "ρ² with a penalty of one point for each parameter. Higher is better. The SCNL papers call it AIC.";
const AIC: &str = "Akaike's information criterion, 2p − 2LL. Lower is better.";
const BIC: &str = "The Bayesian information criterion, which penalises parameters more. Lower is better.";
const PG: &str = "The geometric mean probability of held-out choices, over the folds. Higher is better.";
/// The columns of [`estimates`] that say the most. The whole is wider than a page.
pub const BRIEF_ESTIMATES: [&str; 7] = ["Parameter", "Estimate", "Low 95%", "High 95%", "z", "p", "Note"];
/// The columns of [`comparison`] that say the most.
pub const BRIEF_COMPARISON: [&str; 4] = ["Model", "Kind", "Spatial p", "Verdict"];
const RATIO: &str = "Twice the gain in log-likelihood. The test is conservative where the simpler model lies on a bound, and only a guide for φ.";

fn remark(parameter: &Estimate, sign: Option<&Sign>) -> &'static str {
    match (parameter.status, parameter.role) {
        (Status::Fixed, _) => "fixed",
        (Status::Redundant | Status::NotIdentified, _) => "not identified",
        (Status::AtBound, _) => "at its bound",
        (Status::Infinite, _) => "infinite",
        (_, Role::SizeWeight) => "logarithm of its weight",
        (_, Role::Coefficient) if sign.is_some_and(|sign| sign.is_contradicted_by(parameter.value)) => {
            "unexpected sign"
        }
        (_, Role::LogMean) => "mean of its logarithm",
        (_, Role::Control) => "stands for unseen quality",
        _ => "",
    }
}

fn meaning(role: Role) -> &'static str {
    match role {
        Role::Coefficient => "The utility that one more unit of this term adds to a zone. Above 0 it attracts.",
        Role::LogMean => "The mean of the logarithm of a coefficient that differs between choosers.",
        Role::ClassCoefficient => "The utility that one more unit of this term adds to a zone, for one class.",
        Role::SizePower => "How choices grow with size. At 1, a zone of twice the size draws twice as many.",
        Role::SizeWeight => {
            "The logarithm of what one unit of this part adds to a zone's size, beside one unit of the first part."
        }
        Role::Membership => "Adds to the logarithm of the odds of being in this class, and not in class 1.",
        Role::Correlation => "How two random coefficients go together, with any that are named after a bar held still.",
        Role::Control => "Stands for the unseen quality that goes with an instrumented term.",
        Role::Spread => "How much a taste differs between choosers. At 0 it is the same for all.",
        Role::Mu => "How alike the zones are: from 1, no more than any others, down to 0, perfect substitutes.",
        Role::Alpha => "How much of a commute's likeness to others comes from its home, and not its workplace.",
        Role::Phi => "How a pair term strengthens or weakens the tie between two zones.",
        Role::Scale => "How sharply a cut-off rules zones out.",
        Role::Perception => "How a term changes the chance that a zone is considered at all.",
    }
}

pub fn estimates(fit: &Fit, signs: &Named<Sign>) -> Listing {
    let (basis, critical) = (fit.basis(), fit.critical_value());
    let z = format!("The distance from no effect (0, or 1 for μ), in {basis}. Beyond ±{critical:.2} is significant.");
    let low = format!(
        "The lower end of the 95% interval, from {basis}. A μ's is by profile likelihood, once that is worked out."
    );
    let columns = [
        (
            "Parameter",
            Text,
            "A term's coefficient, a nest's μ (mu), a spread (sd), a cut-off's scale, or an allocation's φ (phi).",
        ),
        (
            "Estimate",
            Significant(4),
            "The value that makes the observed choices most likely. For μ, 1 means no correlation.",
        ),
        (
            "Std error",
            Significant(3),
            "The papers' error, which holds only if zones have no unseen qualities. A parameter at a bound has none.",
        ),
        (
            "Robust",
            Significant(3),
            "The sandwich standard error, which allows for survey weights, and for persons or clusters if they are named.",
        ),
        (
            "By zone",
            Significant(3),
            "The error that allows for the zones' unseen qualities. For flows, it is by home and by workplace.",
        ),
        (
            "Two-step",
            Significant(3),
            "The error by zone that also allows for the first stage being estimated: the constants, or a control.",
        ),
        ("Conley", Significant(3), "The error by zone that also allows for nearby zones having similar qualities."),
        (
            "Zone and person",
            Significant(3),
            "The error that allows both for the zones' unseen qualities and for persons or clusters.",
        ),
        ("z", Decimals(2), z.as_str()),
        ("p", PValue, "The chance of so large a z if there were no effect."),
        ("Low 95%", Significant(4), low.as_str()),
        ("High 95%", Significant(4), "The upper end of the 95% interval."),
        ("1/μ", Significant(3), "The form in which the SCNL papers print μ."),
        (
            "Standardised",
            Significant(3),
            "The coefficient times its term's standard deviation among a chooser's zones, which makes terms comparable.",
        ),
        ("Influence", Percent, "The term's share of all absolute standardised coefficients."),
        (
            "Note",
            Text,
            "At a bound there is no standard error. A μ of 1 means no correlation, and a spread of 0 no variation.",
        ),
    ];
    let mut parameters: Vec<_> = fit.parameters.iter().collect();
    parameters.sort_by_key(|(_, parameter)| parameter.role.max(Role::LogMean));
    let row = |(name, parameter): (&String, &Estimate)| {
        let (interval, inverse) =
            (fit.interval(parameter), parameter.estimate().filter(|_| parameter.role == Role::Mu).map(f64::recip));
        let [low, high] = [0, 1].map(|end| interval.map(|ends| ends[end]));
        let numbers = [
            parameter.estimate(),
            parameter.se,
            parameter.robust_se,
            parameter.zone_se,
            parameter.two_step_se,
            parameter.conley_se,
            parameter.zone_and_cluster_se,
            fit.z(parameter),
            fit.p_value(parameter),
            low,
            high,
            inverse,
            fit.standardised(parameter),
            fit.influence(parameter),
        ];
        [name.as_str().into()]
            .into_iter()
            .chain(numbers.map(Cell::from))
            .chain([remark(parameter, signs.get(name)).into()])
            .collect()
    };
    let meanings = Vec::from_iter(parameters.iter().map(|(_, parameter)| meaning(parameter.role).to_owned()));
    Listing::new("Estimates", &columns, parameters.into_iter().map(row)).trimmed().explained(meanings)
}

pub fn measures(fit: &Fit) -> Listing {
    let columns = [
        ("Observations", Brief(7), "The number of choosers: the sum of the counts."),
        ("Parameters", Decimals(0), "The estimated parameters, with those at a bound."),
        ("Log-likelihood", Decimals(2), LOG_LIKELIHOOD),
        ("Null", Decimals(2), "The log-likelihood of equal shares over the available zones."),
        ("ρ²", Decimals(4), RHO_SQUARED),
        ("Horowitz", Decimals(4), HOROWITZ),
        ("Akaike index", Decimals(4), AKAIKE),
        ("AIC", Decimals(1), AIC),
        ("BIC", Decimals(1), BIC),
        ("FG", Significant(3), "The geometric mean probability that the model gives to the observed choices."),
    ];
    let values = [
        fit.observations,
        fit.parameter_count() as f64,
        fit.log_likelihood,
        fit.null_log_likelihood,
        fit.rho_squared(),
        fit.horowitz_index(),
        fit.akaike_index(),
        fit.aic(),
        fit.bic(),
        fit.fg(),
    ];
    Listing::new("Fit", &columns, [values.map(Cell::from).into()])
}

pub fn validation(validation: &Validation) -> Listing {
    let columns = [
        (
            "Folds",
            Decimals(0),
            "The parts that the choosers were split into. Each is predicted by a fit to the others.",
        ),
        ("PG-CV", Significant(4), PG),
        ("Mean probability", Significant(4), "The mean probability given to the zone that a held-out chooser chose."),
        ("Predictive ρ²", Decimals(4), "ρ² on the held-out choices."),
        (
            "RMSE of shares",
            Significant(3),
            "The root mean squared error of the zones' predicted shares, as a mean over the folds.",
        ),
        (
            "MAD of shares",
            Significant(3),
            "The mean absolute error of the zones' predicted shares, as a mean over the folds.",
        ),
    ];
    let values = [
        validation.folds as f64,
        validation.pg,
        validation.mean_probability,
        validation.predictive_rho_squared,
        validation.rmse,
        validation.mad,
    ];
    Listing::new("Validation", &columns, [values.map(Cell::from).into()])
}

pub fn comparison(comparison: &Comparison, study: &Study) -> Listing {
    let columns = [
        ("Model", Text, "Its name in the study."),
        ("Kind", Text, "Its name in the literature. Point at a row for what it assumes."),
        ("Parameters", Decimals(0), "The estimated parameters, with those at a bound."),
        ("Log-likelihood", Decimals(2), LOG_LIKELIHOOD),
        ("ρ²", Decimals(4), RHO_SQUARED),
        ("Horowitz", Decimals(5), HOROWITZ),
        ("Akaike index", Decimals(5), AKAIKE),
        ("BIC", Decimals(1), BIC),
        ("LR to MNL", Decimals(2), RATIO),
        (
            "p",
            PValue,
            "Below 0.05, the model fits significantly better than the MNL. It allows for the advised errors.",
        ),
        (
            "Spatial p",
            PValue,
            "The test of spatial correlation, with a constant for each zone. Below 0.05, zone quality does not explain the gain.",
        ),
        ("PG-CV", Significant(5), PG),
        ("Verdict", Text, "A model is accepted only if every coefficient is significant and has its expected sign."),
    ];
    let best = comparison.best();
    let row = |(index, candidate): (usize, &crate::analysis::inference::comparison::Candidate)| {
        let (fit, test) = (candidate.fit, comparison.against_mnl(index));
        let pg = study.results.models.get(candidate.name).and_then(|outcome| Some(outcome.validation.as_ref()?.pg));
        let acceptance = if candidate.objections.is_empty() {
            "accepted".to_owned()
        } else {
            format!("not accepted: {}", crate::words::at_most(2, &candidate.objections))
        };
        let label = study.file.models.get(candidate.name).map(|spec| spec.label()).unwrap_or_default();
        let numbers = [
            fit.parameter_count() as f64,
            fit.log_likelihood,
            fit.rho_squared(),
            fit.horowitz_index(),
            fit.akaike_index(),
            fit.bic(),
        ]
        .map(Cell::from);
        let correlation =
            candidate.correlation.filter(|test| **test != CorrelationTest::Impossible).map(CorrelationTest::p);
        let tests = [test.map(|test| test.statistic), test.map(|test| test.p), correlation, pg].map(Cell::from);
        let verdict = if best == Some(index) { format!("best; {acceptance}") } else { acceptance };
        [candidate.name.into(), label.into()].into_iter().chain(numbers).chain(tests).chain([verdict.into()]).collect()
    };
    let meanings = comparison
        .candidates
        .iter()
        .map(|model| study.file.models.get(model.name).map(|spec| spec.explanation()).unwrap_or_default());
    Listing::new("Comparison", &columns, comparison.candidates.iter().enumerate().map(row))
        .trimmed()
        .explained(meanings)
}

/// Every pair of models, with the test that suits it.
pub fn pairwise_tests(comparison: &Comparison) -> Listing {
    let columns = [
        ("Model", Text, "The larger of the two, or else the one that fits better."),
        ("Against", Text, "The other one."),
        ("LR", Decimals(2), RATIO),
        ("Degrees", Decimals(0), "The number of extra parameters."),
        ("p", PValue, "Below 0.05, the larger model fits significantly better."),
        (
            "Bound",
            PValue,
            "For models that are not nested: at most this is the chance that the one with the higher Akaike index is the wrong one.",
        ),
        ("Winner", Text, "The one that the test prefers, if it prefers either."),
    ];
    let models = &comparison.candidates;
    let row = |(a, b): (usize, usize)| {
        let is_ahead = |a: usize, b: usize| {
            models[a].nests.contains(&b)
                || (!models[b].nests.contains(&a) && models[a].fit.akaike_index() > models[b].fit.akaike_index())
        };
        let (a, b) = if is_ahead(a, b) { (a, b) } else { (b, a) };
        let test = models[a].nests.contains(&b).then(|| RatioTest::between(models[b].fit, models[a].fit));
        let bound = non_nested_bound(models[a].fit, models[b].fit).filter(|_| test.is_none());
        let winner = [models[b].name, "inconclusive", models[a].name][(comparison.pairwise(a, b) as i8 + 1) as usize];
        let numbers =
            [test.map(|test| test.statistic), test.map(|test| test.degrees as f64), test.map(|test| test.p), bound]
                .map(Cell::from);
        [models[a].name.into(), models[b].name.into()].into_iter().chain(numbers).chain([winner.into()]).collect()
    };
    Listing::new("Tests", &columns, (0..models.len()).flat_map(|a| (0..a).map(move |b| (a, b))).map(row)).trimmed()
}

/// One model fitted to each design of nests.
pub fn designs(fits: &Named<crate::error::Result<Fit>>, study: &Study) -> Listing {
    let columns = [
        ("Design", Text, "One way to group the zones into nests."),
        ("Nests", Decimals(0), "How many nests it has."),
        ("Log-likelihood", Decimals(2), LOG_LIKELIHOOD),
        ("Akaike index", Decimals(5), AKAIKE),
        ("BIC", Decimals(1), BIC),
        ("μ", Text, "For each nest, from 1 for no correlation down to 0."),
        ("Note", Text, "A searched design was fitted to these same choices, so its figures are optimistic."),
    ];
    let row = |(name, fit): (&String, &crate::error::Result<Fit>)| {
        let is_searched = study.file.designs.get(name).is_some_and(|notes| notes.searched);
        let note = fit.as_ref().map_or_else(ToString::to_string, |fit| {
            if !fit.converged {
                "did not converge"
            } else if is_searched {
                "searched: optimistic"
            } else {
                ""
            }
            .to_owned()
        });
        let (fit, nests) = (fit.as_ref().ok(), study.file.nests.get(name).map(|nests| nests.len() as f64));
        let mus = fit
            .iter()
            .flat_map(|fit| fit.with_role(Role::Mu))
            .map(|(_, mu)| mu.estimate().map_or("–".to_owned(), |value| format!("{value:.2}")));
        let numbers =
            [nests, fit.map(|fit| fit.log_likelihood), fit.map(Fit::akaike_index), fit.map(Fit::bic)].map(Cell::from);
        [name.as_str().into()]
            .into_iter()
            .chain(numbers)
            .chain([crate::words::at_most(8, mus).into(), note.into()])
            .collect()
    };
    Listing::new("Designs", &columns, fits.iter().map(row)).trimmed()
}

pub fn segments(segments: &Segments) -> Listing {
    let names: Vec<String> = segments.fits.iter().flat_map(|(name, _)| [name.clone(), "Error".to_owned()]).collect();
    let of_groups = names.iter().enumerate().map(|(index, name)| {
        (
            name.as_str(),
            Significant(4 - index % 2),
            ["The estimate for this group alone.", "Its standard error."][index % 2],
        )
    });
    let columns: Vec<_> = std::iter::once(("Parameter", Text, "")).chain(of_groups).collect();
    let row = |name: &String| {
        let cells = segments.fits.iter().flat_map(|(_, fit)| {
            [fit.parameters[name].estimate().into(), fit.advised_se(&fit.parameters[name]).into()]
        });
        std::iter::once(name.as_str().into()).chain(cells).collect()
    };
    Listing::new("Groups", &columns, segments.fits.iter().take(1).flat_map(|(_, fit)| fit.parameters.keys()).map(row))
}

/// Each other term in units of `unit`.
pub fn trade_offs(trade_offs: &[(String, TradeOff)], unit: &str) -> Listing {
    let heading = format!("Worth, in units of {unit}");
    let columns = [
        ("One more unit of", Text, ""),
        (
            heading.as_str(),
            Significant(4),
            "The mean willingness to pay: how much of this a household would trade for one more unit of the term. Below zero, the term is unwanted.",
        ),
        ("Low 95%", Significant(4), "There is no interval where the divisor is not significant."),
        ("High 95%", Significant(4), ""),
        (
            "Median",
            Significant(4),
            "With a lognormal coefficient a few households value the term very highly, so the typical one differs from the mean.",
        ),
    ];
    let row = |(name, found): &(String, TradeOff)| {
        let [low, high] = [0, 1].map(|end| found.interval.map(|ends| ends[end]));
        vec![name.as_str().into(), found.value.into(), low.into(), high.into(), found.median.into()]
    };
    let has_median = trade_offs.iter().any(|(_, found)| found.median.is_some());
    let shown = if has_median { 5 } else { 4 };
    Listing::new("Trade-offs", &columns[..shown], trade_offs.iter().map(|found| row(found)[..shown].to_vec()))
}

pub fn hausman(test: &Hausman) -> Listing {
    let columns = [
        ("Term", Text, ""),
        ("All zones", Significant(4), "The coefficient with every zone in the model."),
        ("Without the zones", Significant(4), "The coefficient when the chosen zones are left out."),
    ];
    Listing::new(
        "Hausman–McFadden",
        &columns,
        test.coefficients
            .iter()
            .map(|(name, full, subset)| vec![name.as_str().into(), (*full).into(), (*subset).into()]),
    )
}

pub fn two_periods(test: &TwoPeriods) -> Listing {
    let columns = [
        ("Flows", Text, ""),
        ("Pairs", Decimals(0), "The pairs of home and workplace that are compared."),
        ("Correlation", Decimals(3), "Of the predicted and the observed change in each flow."),
        ("Slope", Decimals(3), "Of the observed change on the predicted. It is 1 if the model is right on average."),
        ("RMSE", Significant(3), "The root mean squared error of the predicted change, in workers."),
        (
            "RMSE of no change",
            Significant(3),
            "The error of the earlier flows, balanced to the later totals. Both fits are given those totals, so this is what the model must beat.",
        ),
        ("Its correlation", Decimals(3), "The correlation that the balanced earlier flows reach, with no model."),
        ("Right sign", Percent, "The share of the flows that changed whose direction was predicted."),
    ];
    let row = |(name, found): (&str, &Agreement)| {
        let numbers = [
            found.pairs as f64,
            found.correlation,
            found.slope,
            found.rmse,
            found.rmse_of_no_change,
            found.correlation_of_no_change,
            found.share_with_right_sign,
        ];
        std::iter::once(name.into()).chain(numbers.map(Cell::from)).collect()
    };
    Listing::new("Two periods", &columns, [("All", &test.all_pairs), ("Between zones", &test.between_zones)].map(row))
}

/// A row for each zone, with its id first.
pub fn attributes(study: &Study) -> Listing {
    let others = study.data.attributes.columns.iter().filter(|column| column.name != study.file.zones.id);
    let mut columns: Vec<_> = others.map(|column| (column, column.numbers().ok())).collect();
    columns.sort_by_key(|(column, _)| Some(&column.name) != study.file.zones.name.as_ref());
    let row = |zone: ZoneIndex| {
        let cells = columns.iter().map(|(column, numbers)| {
            numbers.as_ref().map_or_else(|| column.cell(zone.0).into(), |numbers| numbers[zone].into())
        });
        std::iter::once(study.zone_id(zone).into()).chain(cells).collect()
    };
    let names =
        std::iter::once(study.file.zones.id.as_str()).chain(columns.iter().map(|(column, _)| column.name.as_str()));
    let mut listing = Listing::from(Sheet::new("Zones", &Vec::from_iter(names), study.zones().map(row)));
    listing
        .explanations
        .splice(1.., columns.iter().map(|(column, _)| format!("{}. From {}.", column.words(), column.file)));
    listing
}
