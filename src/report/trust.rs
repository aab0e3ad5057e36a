//! How far a result can be trusted, given the zones' unseen qualities.

use super::listing::Format::{Brief, Decimals, Percent, Significant, Text};
use super::listing::Listing;
use crate::analysis::fit::errors::Basis;
use crate::analysis::fit::estimates::{Estimate, Fit};
use crate::analysis::fit::status::Status;
use crate::analysis::nests::chance::AgainstChance;
use crate::analysis::nests::held_out::HeldOut;
use crate::analysis::specification::new_zones::ZoneValidation;
use crate::io::sheet::Cell;
use crate::model::Role;
use crate::study::guess;
use crate::words::{brief, grouped, significant};

pub const HELD_OUT_CHOOSERS: &str = "Held-out choices tell how well the model predicts more people in these same zones. They \
    share their zones' unseen qualities with the rest, so they cannot judge the zones' attributes.";
pub const HELD_OUT_ZONES: &str = "Held-out zones tell how well the attributes predict a zone that the model has never seen, \
    such as a new district.";

/// Which errors the intervals and tests use, and why. Then what the instruments changed.
pub fn sentences(fit: &Fit) -> Vec<String> {
    let misses = fit.misfit.filter(|misfit| misfit.is_significant());
    let why = match (&fit.quality, misses) {
        _ if !fit.converged => return Vec::new(),
        (Some(_), _) => "Each zone has its own constant, for its unseen qualities. ".to_owned(),
        (None, Some(misfit)) => format!(
            "The model misses the zones' totals by {} times what chance would, so zones have qualities that no term holds. ",
            brief((misfit.statistic / misfit.degrees as f64).sqrt(), 2)
        ),
        (None, None) if fit.misfit.is_some() => "The zones' totals show no sign of unseen qualities. ".to_owned(),
        (None, None) => String::new(),
    };
    let with_instruments = fit.instruments.iter().filter_map(|(term, found)| {
        let [with, without] =
            [fit.parameters.get(term)?.estimate()?, found.without?].map(|value| significant(value, 3));
        Some(format!(
            "With instruments {term} is {with}, against {without} without (first-stage F {}).",
            brief(found.f, 3)
        ))
    });
    let is_bare_price = |(term, price): &(&String, &Estimate)| {
        guess::is_price(term) && price.status == Status::Estimated && price.value < 0.0 && fit.instruments.is_empty()
    };
    let bare_price =
        fit.with_role(Role::Coefficient).find(is_bare_price).filter(|_| fit.quality.is_some() || misses.is_some());
    let doubt = bare_price.map(|(term, _)| format!("If those qualities raise {term}, it deters more than shown, perhaps beyond its interval. An instrument corrects that."));
    std::iter::once(format!("{why}{}", intervals_use(fit.basis()))).chain(doubt).chain(with_instruments).collect()
}

pub fn intervals_use(basis: Basis) -> String {
    format!("Intervals and tests use {basis}.")
}

/// Each instrumented term, with and without. `None` if there is none.
pub fn instruments(fit: &Fit) -> Option<Listing> {
    let columns = [
        ("Instrumented", Text, "A term that the zones' unseen qualities move too, as they do a price."),
        (
            "Without instruments",
            Significant(4),
            "The term's own effect, mixed with that of the qualities that go with it.",
        ),
        ("Its 95%", Text, "The 95% interval."),
        ("With instruments", Significant(4), "The term's own effect, if the instruments are valid."),
        ("Its 95% ", Text, "The 95% interval."),
        ("First-stage F", Brief(3), "How much of the term the instruments explain. Under 10 they are weak."),
    ];
    let range = |ends: Option<[f64; 2]>| {
        Cell::from(
            ends.map(|[low, high]| format!("{} to {}", significant(low, 3), significant(high, 3))).unwrap_or_default(),
        )
    };
    let rows = fit.instruments.iter().filter_map(|(term, found)| {
        let with = fit.parameters.get(term)?;
        Some(vec![
            term.as_str().into(),
            found.without.into(),
            range(found.interval_without),
            with.estimate().into(),
            range(fit.interval(with)),
            found.f.into(),
        ])
    });
    (!fit.instruments.is_empty()).then(|| Listing::new("Instruments", &columns, rows))
}

pub fn held_out(score: &HeldOut) -> String {
    let verdict = if score.shows_gain() { "predicts better" } else { "does not predict clearly better" };
    let lead = score.searched - score.drawn;
    let totals = match score.lead_without_constants {
        _ if !score.has_constants => {
            "The data cannot bear a constant for each zone, so a lead may be no more than a better fit to the zones' totals.".to_owned()
        }
        Some(without) if without > lead.max(0.0) + score.margin.max(1.0) => format!(
            "Each was given a constant for each zone. Without those it leads by {}, but the difference only fits the zones' totals.",
            grouped(without, 1)
        ),
        _ => "Each was given a constant for each zone, so fitting the zones' totals earns nothing.".to_owned(),
    };
    format!(
        "The search {verdict} than the drawn nests. On {} choices that it did not see, it scores {} against their {} ({} by {} ± {}, by zone); the MNL scores {}. {totals}",
        grouped(score.choosers, 0),
        grouped(score.searched, 1),
        grouped(score.drawn, 1),
        if lead < 0.0 { "behind" } else { "ahead" },
        grouped(lead.abs(), 1),
        grouped(score.margin, 1),
        grouped(score.mnl, 1)
    )
}

pub fn against_chance(found: &AgainstChance) -> String {
    let verdict = match (found.is_searched, found.beats_chance()) {
        (true, true) => "These nests were searched for on the same choices, so beating chance proves nothing",
        (false, true) => "These nests are better than chance",
        (_, false) => "These nests are not clearly better than chance",
    };
    let totals = if found.has_constants {
        "All had a constant for each zone, so fitting the zones' totals earned nothing."
    } else {
        "Constants cannot be used here, so the gains may be no more than a better fit to the zones' totals."
    };
    format!(
        "{verdict}: they gain {} over no nests, and {} of {} random designs of the same sizes did as well (p = {:.2}). {totals}",
        grouped(found.drawn, 1),
        found.as_good(),
        found.random.len(),
        found.p()
    )
}

pub fn zone_validation(found: &ZoneValidation) -> Listing {
    let columns = [
        (
            "Folds of zones",
            Decimals(0),
            "The parts that the zones were split into. Each is predicted by a fit to the others.",
        ),
        (
            "Explained",
            Percent,
            "How much of the differences between the held-out zones' totals the model foretells, by Poisson deviance. Below 0, equal shares do better.",
        ),
        ("Without zone terms", Percent, "The same, with the terms that are alike for everyone switched off."),
    ];
    let values = [found.folds as f64, found.explained, found.explained_without_zone_terms];
    Listing::new("Held-out zones", &columns, [values.map(Cell::from).into()])
}
