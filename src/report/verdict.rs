//! A comparison of models, in plain words.

use crate::analysis::inference::comparison::Comparison;
use crate::math::statistics::SIGNIFICANCE;
use crate::words::{at_most, p_value};

/// Whether there is spatial correlation, and which model is best.
pub fn verdict(comparison: &Comparison) -> Vec<String> {
    let models = &comparison.candidates;
    let names = |indices: &[usize]| at_most(8, indices.iter().map(|index| models[*index].name));
    let (pool, best_on_fit) = (comparison.pool(), comparison.unbeaten(&comparison.converged()));
    let mut sentences = Vec::from_iter(on_correlation(comparison));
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
    if models.iter().any(|model| model.fit.is_weighted) {
        sentences.push("The likelihood-ratio tests are scaled to allow for the survey weights.".to_owned());
    }
    sentences
}

fn on_correlation(comparison: &Comparison) -> Option<String> {
    let tests = comparison.correlation_tests();
    let (name, strongest) =
        tests.iter().min_by(|a, b| a.1.p.total_cmp(&b.1.p).then(b.1.statistic.total_cmp(&a.1.statistic)))?;
    let (p, significant) = (p_value(strongest.p), tests.iter().filter(|(_, test)| test.is_significant()).count());
    let tally = match significant {
        1 => format!("{name} fits better than the MNL (p {p})"),
        _ => format!(
            "{significant} of {} spatial models fit better than the MNL, most clearly {name} (p {p})",
            tests.len()
        ),
    };
    Some(if significant == 0 {
        format!(
            "There is no clear sign of spatial correlation: no spatial model fits significantly better than the MNL (lowest p {p})."
        )
    } else if strongest.p * tests.len() as f64 >= SIGNIFICANCE {
        format!("There is weak evidence of spatial correlation: {tally}, which could be luck among so many tests.")
    } else {
        format!("There is spatial correlation: {tally}.")
    })
}
