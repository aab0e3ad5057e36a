//! Cities whose zones have a quality that the fitted model does not see.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::analysis::effects::elasticity::Driver;
use crate::analysis::fit::errors::Basis;
use crate::analysis::nests::random_design::RandomDesigns;
use crate::index::{NestIndex, ZoneIndex};
use crate::math::objective::{Need, Objective};
use crate::messages::Warning;
use crate::report::{findings, trust};
use crate::sample::unseen_quality::{City, PRICE};
use crate::study::Named;
use crate::workflow::{ElasticityRequest, NestWish};

const WITH_QUALITY: City = City { quality: 0.3, price_of_quality: 0.0, mu: 1.0 };
const GRID: Grid = Grid { zones: 49, islands: 0, vertices_per_side: 1, jitter_m: 0.0, households: 8000, seed: 1 };

fn simulated(city: City, grid: Grid) -> Simulated {
    let (text, truth) = city.models();
    Simulated::of_text(grid, &text, truth)
}

impl Simulated {
    fn named(&self, model: &str, change: impl FnOnce(&mut ModelSpec)) -> ModelSpec {
        let mut spec = self.study.file.models[model].clone();
        change(&mut spec);
        spec
    }

    fn fit_of(&self, model: &str, change: impl FnOnce(&mut ModelSpec)) -> crate::error::Result<Fit> {
        workflow::estimate(&self.study, &self.named(model, change), &self.progress)
    }
}

fn holds(fit: &Fit, name: &str, truth: f64) -> bool {
    fit.interval(&fit.parameters[name]).is_some_and(|[low, high]| (low..high).contains(&truth))
}

#[test]
fn errors_by_zone_are_advised_only_where_the_totals_are_missed() {
    let city = simulated(WITH_QUALITY, GRID);
    let (naive, whole) = (city.fit_of("mnl", |_| {}).unwrap(), city.fit_of("truth", |_| {}).unwrap());
    assert_eq!((naive.basis(), whole.basis()), (Basis::Zone, Basis::Plain));
    let price = &naive.parameters["price"];
    assert!(price.zone_se.unwrap() > 3.0 * price.se.unwrap() && holds(&naive, "price", PRICE));
    assert!(trust::sentences(&naive)[0].contains("errors by zone"));
}

#[test]
fn constants_fit_as_a_dummy_for_each_zone_does_on_every_kernel() {
    let city = simulated(City { mu: 0.5, ..WITH_QUALITY }, Grid { zones: 12, households: 3000, ..GRID });
    let kernels = [MNL, NL, BSCNL].map(str::to_owned).into_iter().chain([
        format!("{MNL}\ndraws = 32\nrandom.commute = 'normal'"),
        format!("{MNL}\nconsideration = 'cmnl'\n{REACH}"),
    ]);
    let sizes = city.study.data.attributes.column("dwellings").unwrap().numbers().unwrap().to_vec();
    for keys in kernels {
        let spec: ModelSpec = toml_edit::de::from_str(&format!("utility = 'seen'\n{keys}")).unwrap();
        let concentrated =
            workflow::estimate(&city.study, &ModelSpec { constants: true, ..spec.clone() }, &city.progress).unwrap();
        let study = city.edited(|file| {
            let terms = &mut file.utilities["seen"];
            terms.retain(|name, _| name == "commute" || name == "schools");
            terms.extend(
                sizes
                    .iter()
                    .enumerate()
                    .skip(1)
                    .map(|(zone, size)| (format!("z{zone}"), format!("dwellings == {size}"))),
            );
        });
        let dummies = workflow::estimate(&study, &spec, &city.progress).unwrap();
        assert!(
            concentrated.converged && (concentrated.log_likelihood - dummies.log_likelihood).abs() < 1e-3,
            "{keys}"
        );
        let [ours, theirs] = [&concentrated, &dummies].map(|fit| &fit.parameters["schools"]);
        assert_close(&keys, ours.value, theirs.value, 1e-3);
        assert_close(&keys, ours.se.unwrap() / theirs.se.unwrap(), 1.0, 0.01);

        // The saved quality and both stages' estimates give that likelihood back.
        let problem = city.study.choice_problem(&ModelSpec { constants: true, ..spec }, &city.progress).unwrap();
        let whole = problem.with_model(problem.model_at(&(&concentrated).into()));
        let again = whole.likelihood(&city.progress).evaluate(&concentrated.values(), Need::Value).unwrap().value;
        assert_close(&keys, again, concentrated.log_likelihood, 1e-8);
    }
}

#[test]
fn instruments_undo_what_quality_does_to_the_price_with_and_without_constants() {
    let city = simulated(City { price_of_quality: 1.2, ..WITH_QUALITY }, Grid { zones: 100, ..GRID });
    let fits = [true, false].map(|constants| city.fit_of("instrumented", |spec| spec.constants = constants).unwrap());
    // The two methods are nearly the same estimator here, so the first stage must show in the errors of both.
    for term in ["price", "size"] {
        let [two_stage, control] = fits.each_ref().map(|fit| fit.advised_se(&fit.parameters[term]).unwrap());
        assert_close(term, control / two_stage, 1.0, 0.1);
    }
    for fit in fits {
        let found = fit.instruments["price"];
        assert!(holds(&fit, "price", PRICE) && !found.is_weak(), "{fit:?}");
        assert!(found.interval_without.unwrap()[0] > PRICE, "{found:?}");
    }
    let weak = city.fit_of("instrumented", |spec| spec.instruments["price"] = vec!["green".into()]).unwrap();
    assert!(weak.warnings.iter().any(|warning| matches!(warning, Warning::WeakInstruments { .. })));
}

#[test]
fn what_cannot_be_estimated_is_named() {
    let city = simulated(WITH_QUALITY, GRID);
    let instruments = [
        ("price", "3", "the instrument 3 is the same in every zone"),
        ("price", "2 * ln(dwellings)", "collinear"),
        ("price", "around(green, 0, 0.1)", "has no value in 49 zones"),
        ("commute", "green", "commute cannot have instruments"),
    ];
    for (term, text, words) in instruments {
        let fit =
            city.fit_of("instrumented", |spec| spec.instruments = Named::from([(term.into(), vec![text.into()])]));
        let said = fit.unwrap_err().to_string();
        assert!(said.contains(words), "{said}");
    }
    let thin = simulated(WITH_QUALITY, Grid { households: 60, ..GRID });
    assert!(thin.fit_of("mnl", |spec| spec.constants = true).unwrap_err().to_string().contains("nobody chose"));

    let study = city.edited(|file| file.utilities["seen"].retain(|name, _| name == "size" || name == "price"));
    let study = workflow::tested(&study, "bscnl", &city.progress).unwrap();
    let verdict = crate::report::verdict(&workflow::comparison(&study, "bscnl", study.file.models.keys()));
    assert!(verdict[0].contains("cannot be told"), "{verdict:?}");
}

#[test]
fn only_true_nests_are_called_close_substitutes_and_beat_chance() {
    for (mu, is_real) in [(0.35, true), (1.0, false)] {
        let city = simulated(City { mu, ..WITH_QUALITY }, Grid { zones: 30, households: 6000, ..GRID });
        let study = workflow::tested(&city.study, "bscnl", &city.progress).unwrap();
        let (outcome, spec) = (&study.results.models["bscnl"], &study.file.models["bscnl"]);
        let said = findings::sentences(outcome, spec).join(" ");
        assert_eq!(said.contains("close substitutes"), is_real, "{said}");
        assert!(!findings::substitution(&outcome.fit, None, spec).join(" ").contains("close substitutes"));

        let chance = workflow::against_chance(&study, spec, 1, &city.progress).unwrap();
        assert_eq!(
            (chance.beats_chance(), chance.has_constants, chance.random.len()),
            (is_real, true, 99),
            "{chance:?}"
        );
    }
}

#[test]
fn random_designs_keep_the_sizes_and_are_contiguous() {
    let city = simulated(WITH_QUALITY, Grid { islands: 1, households: 100, ..GRID });
    let (zones, borders) = (&city.study.data.zones, &city.study.data.borders);
    let without_root: Vec<_> = (0..49).map(|zone| Some(NestIndex(if zone == 48 { 5 } else { zone / 10 }))).collect();
    for drawn in
        [city.study.nesting("bands").unwrap().nest_of.into_iter().take(48).chain([None]).collect(), without_root]
    {
        let (designs, mut random) = (RandomDesigns::like(&drawn, zones, borders), ChaCha8Rng::seed_from_u64(1));
        let found: std::collections::HashSet<_> = (0..50).map(|_| designs.draw(&mut random).unwrap()).collect();
        assert!(found.len() > 45);
        for design in found {
            for zone in ZoneIndex::all(49).filter(|zone| design[*zone].is_some()) {
                let size = drawn.iter().filter(|nest| **nest == design[zone]).count();
                assert_eq!(borders.reach(zone, |other| design[other] == design[zone]).len(), size);
            }
        }
    }
}

#[test]
fn a_search_is_not_credited_for_fitting_the_totals() {
    let city = simulated(WITH_QUALITY, Grid { zones: 30, ..GRID });
    let wish = NestWish { most_nests: 3, from_drawing: false, with_held_out: true, seed: 1 };
    let found =
        workflow::suggest_nests(&city.study, &city.named("bscnl", |_| {}), &wish, &|_| {}, &city.progress).unwrap();
    let score = found.held_out.unwrap();
    assert!(!score.shows_gain() && trust::held_out(&score).contains("only fits the zones' totals"), "{score:?}");
}

#[test]
fn the_live_refit_and_the_search_work_with_constants() {
    let city = simulated(City { mu: 0.35, ..WITH_QUALITY }, Grid { zones: 20, households: 6000, ..GRID });
    for kind in ["bscnl", "nl"] {
        let spec = city.named(kind, |spec| spec.constants = true);
        let (fit, live) = (
            city.fit_of(kind, |spec| spec.constants = true).unwrap(),
            workflow::live_fit(&city.study, &spec, None, &city.progress).unwrap(),
        );
        assert!((live.point.log_likelihood - fit.log_likelihood).abs() < 0.1);
        assert!(live.residuals.iter().all(|residual| residual.abs() < 30.0), "{:?}", live.residuals);
        let wish = NestWish { most_nests: 3, from_drawing: false, with_held_out: false, seed: 1 };
        let found = workflow::suggest_nests(&city.study, &spec, &wish, &|_| {}, &city.progress).unwrap();
        let gains = [found.fit.log_likelihood, fit.log_likelihood].map(|value| value - live.mnl.log_likelihood);
        assert!(gains[0] > 0.7 * gains[1], "{kind}: {gains:?}");
    }
}

#[test]
fn held_out_zones_expose_what_held_out_choosers_reward() {
    let city = simulated(WITH_QUALITY, GRID);
    let study = city.edited(|file| {
        file.models.insert("constants".into(), city.named("mnl", |spec| spec.constants = true));
    });
    let [whole, naive, constants] = ["truth", "mnl", "constants"].map(|model| {
        let choosers = workflow::validated(&study, model, Some(3), 1, &city.progress).unwrap();
        let zones = workflow::validated_on_zones(&study, model, Some(7), 1, &city.progress).unwrap();
        assert!(zones.explained > zones.explained_without_zone_terms + 0.2, "{zones:?}");
        (choosers.results.models[model].validation.as_ref().unwrap().pg, zones.explained)
    });
    assert!(
        constants.0 > 1.03 * naive.0 && (constants.1 - naive.1).abs() < 0.1 && whole.1 > 0.95,
        "{whole:?} {naive:?} {constants:?}"
    );
}

#[test]
fn groups_that_share_their_zones_quality_do_not_differ_by_it() {
    let city = simulated(WITH_QUALITY, GRID);
    let study = city.edited(|file| _ = file.utilities["seen"].insert("schools".into(), "schools".into()));
    for constants in [false, true] {
        let spec = city.named("mnl", |spec| spec.constants = constants);
        let differ = |by: &str| workflow::segments(&study, &spec, by, &city.progress).unwrap();
        assert!(!differ("cars").test.is_significant() && differ("children").test.is_significant());
        assert!(findings::segments(&differ("cars")).contains("errors by zone"));
    }
}

#[test]
fn an_elasticity_goes_through_both_stages() {
    let city = simulated(WITH_QUALITY, GRID);
    let study = city.edited(|file| file.models["mnl"].constants = true);
    let asked =
        ElasticityRequest { with_intervals: true, ..ElasticityRequest::plain(Driver::Term("price".into()), None) };
    let found = workflow::elasticities(&study, "mnl", &asked, &city.progress).unwrap();
    let fit = city.fit_of("mnl", |spec| spec.constants = true).unwrap();
    let first = |column: &str| study.data.attributes.column(column).unwrap().numbers().unwrap()[0];
    let (price, coefficient) = (first("price") + 0.2 * first("crime"), &fit.parameters["price"]);
    assert!((0.7..1.0).contains(&(found.values[0] / (coefficient.value * price))));
    let margin = fit.critical_value() * fit.advised_se(coefficient).unwrap() / coefficient.value;
    assert_close("margin", found.margins.unwrap()[0] / found.values[0], margin, 0.02);
}

#[test]
fn stepwise_selection_leaves_controls_out_of_its_answer() {
    let city = simulated(City { price_of_quality: 0.6, ..WITH_QUALITY }, Grid { zones: 100, ..GRID });
    let study = city.edited(|file| _ = file.utilities["seen"].insert("idle".into(), "green".into()));
    let kept =
        workflow::select(&study, &city.named("instrumented", |spec| spec.constants = false), false, &city.progress);
    assert_eq!(kept.unwrap(), ["commute", "size", "price", "schools"]);
}

#[test]
fn the_second_stage_carries_the_error_of_mu() {
    let city = simulated(City { quality: 0.0, price_of_quality: 0.0, mu: 0.5 }, GRID);
    let fit_at = |mu: Option<f64>| {
        let shared = |spec: &mut ModelSpec| {
            (spec.constants, spec.shared_mu) = (true, true);
            spec.fixed.extend(mu.map(|mu| ("mu".to_owned(), mu)));
        };
        city.fit_of("bscnl", shared).unwrap()
    };
    let fit = fit_at(None);
    let ([mu, price], covariance) =
        (["mu", "price"].map(|name| fit.parameters.get_index_of(name).unwrap()), fit.covariance_matrix());
    let [up, down] = [0.02, -0.02].map(|step| fit_at(Some(fit.parameters[mu].value + step)).parameters[price].value);
    let (slope, implied) = ((up - down) / 0.04, covariance[(mu, price)] / covariance[(mu, mu)]);
    assert!((0.6..1.4).contains(&(implied / slope)), "{implied} against {slope}");
    assert!(fit.parameters[price].two_step_se.unwrap() > fit.parameters[price].zone_se.unwrap());
}
