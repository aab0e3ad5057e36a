//! A comparison of models, in plain words.

use crate::analysis::inference::comparison::Comparison;
use crate::analysis::quality::correlation_test::CorrelationTest;
use crate::math::statistics::SIGNIFICANCE;
use crate::words::{Examples, at_most, p_value};

/// Whether there is spatial correlation, and which model is best.
pub fn verdict(comparison: &Comparison) -> Vec<String> {
    let models = &comparison.candidates;
    let names = |indices: &[usize]| at_most(8, indices.iter().map(|index| models[*index].name));
    let (pool, best_on_fit) = (comparison.pool(), comparison.unbeaten(&comparison.converged()));
    let mut sentences = on_correlation(comparison);
    sentences.push(match comparison.unbeaten(&pool)[..] {
        [] => "Which model is best is inconclusive: each loses some comparison.".to_owned(),
        [best] => {
            let doubt = comparison.rival_of(best).map(|(rival, bound)| {
                format!(" The chance that {rival} is the right one instead is at most {:.3}.", bound.max(0.001))
            });
            format!("The best model is {}.{}", models[best].name, doubt.unwrap_or_default())
        }
        ref several => format!("Which model is best is inconclusive: the tests do not separate {}.", names(several)),
    });
    if pool.iter().all(|index| !models[*index].objections.is_empty()) {
        sentences.push(
            "No model is accepted, as each has a term that is not significant or has the wrong sign. Revise the terms."
                .to_owned(),
        );
    } else if !best_on_fit.is_empty() && best_on_fit.iter().all(|index| !pool.contains(index)) {
        sentences.push(format!("{} would win on fit, but is not accepted.", names(&best_on_fit)));
    }
    if let Some(model) = models.iter().find(|model| model.fit.clusters.is_some()) {
        sentences.push(format!("The tests use {}.", model.fit.basis()));
    } else if models.iter().any(|model| model.fit.basis().is_by_zone()) {
        sentences.push("The tests use errors by zone.".to_owned());
    } else if models.iter().any(|model| model.fit.is_weighted) {
        sentences.push("The likelihood-ratio tests are scaled to allow for the survey weights.".to_owned());
    }
    sentences
}

fn on_correlation(comparison: &Comparison) -> Vec<String> {
    let tests = comparison.correlation_tests();
    let Some((name, clearest)) = tests.first() else { return Vec::new() };
    let CorrelationTest::Made { p, has_constants, .. } = clearest else {
        return vec![
            "Whether there is spatial correlation cannot be told, as it would look just like the zones' own qualities. Add a term \
             that differs between households, such as the trip to work."
                .to_owned(),
        ];
    };
    let (p, passing) = (p_value(*p), tests.iter().filter(|(_, test)| test.p() < SIGNIFICANCE).count());
    let tally = match passing {
        1 => format!("{name} shows it (p {p})"),
        _ => format!("{passing} of {} spatial models show it, most clearly {name} (p {p})", tests.len()),
    };
    let mut sentences = vec![match passing {
        0 => format!(
            "There is no clear sign of spatial correlation, once each zone's own quality is allowed for (lowest p {p})."
        ),
        _ if comparison.has_spatial_correlation() => {
            format!("There is spatial correlation, beyond each zone's own quality: {tally}.")
        }
        _ => {
            format!("There is weak evidence of spatial correlation: {tally}, which could be luck among so many tests.")
        }
    }];
    if !has_constants {
        sentences.push("Too many zones have no chooser for constants, so the test allows for quality only through its errors by zone.".to_owned());
    }
    let fails = |model: &str| tests.iter().any(|(name, test)| *name == model && test.p() >= SIGNIFICANCE);
    let misses_totals = comparison
        .candidates
        .iter()
        .any(|model| model.is_plain_mnl && model.fit.misfit.is_some_and(|misfit| misfit.is_significant()));
    let seeming = comparison
        .kernel_tests()
        .into_iter()
        .filter(|(model, test)| misses_totals && test.plain_p() < SIGNIFICANCE && fails(model));
    sentences.extend(Examples::of(seeming.map(|(model, _)| model)).map(|models| {
        format!(
            "The better fit of {models} may be only the zones' unseen qualities: compare again with those allowed for."
        )
    }));
    sentences
}
