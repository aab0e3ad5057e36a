//! Commands that test models and choose among them.

use serde_json::{Value, json};

use super::arguments::{Chance, Classes, Compare, Groups, Hausman, Periods, Select, Thresholds, Validate};
use super::{Output, json};
use crate::analysis::specification::class_counts::best_count;
use crate::analysis::specification::validation::DEFAULT_SEED;
use crate::error::{Result, bail};
use crate::index::ZoneIndex;
use crate::io::sheet::Sheet;
use crate::map::Page;
use crate::progress::Progress;
use crate::report::{charts, findings, parts, tables, trust};
use crate::study::Id;
use crate::workflow;

pub fn validate(arguments: &Validate, output: &mut Output, progress: &Progress) -> Result<()> {
    let (study, mut models) = (output.open(&arguments.study, progress)?, Vec::new());
    for name in &arguments.model {
        let validated = workflow::validated(
            &output.fitted(&study, name, progress)?,
            name,
            arguments.folds,
            arguments.seed,
            progress,
        )?;
        if let Some(validation) = &validated.results.models[name].validation {
            models.push((name.as_str(), json::validation(validation, &study)));
            if !arguments.json {
                output.line(format!("{name}\n{}", tables::validation(validation).plain_text()));
            }
        }
    }
    print_validated(models, trust::HELD_OUT_CHOOSERS, arguments, output)
}

pub fn validate_on_zones(arguments: &Validate, output: &mut Output, progress: &Progress) -> Result<()> {
    let (study, mut models) = (output.open(&arguments.study, progress)?, Vec::new());
    for name in &arguments.model {
        let fitted = output.fitted(&study, name, progress)?;
        let found = workflow::validated_on_zones(&fitted, name, arguments.folds, arguments.seed, progress)?;
        models.push((name.as_str(), json::zone_validation(&found, &study)));
        if !arguments.json {
            output.line(format!("{name}\n{}", trust::zone_validation(&found).plain_text()));
        }
    }
    print_validated(models, trust::HELD_OUT_ZONES, arguments, output)
}

fn print_validated(
    models: Vec<(&str, Value)>,
    question: &str,
    arguments: &Validate,
    output: &mut Output,
) -> Result<()> {
    if arguments.json {
        return output.json(&json!({ "models": json::object(models) }));
    }
    output.line(question);
    Ok(())
}

pub fn chance(arguments: &Chance, output: &mut Output, progress: &Progress) -> Result<()> {
    let study = output.open(&arguments.of.study, progress)?;
    let found = workflow::against_chance(&study, study.file.model(&arguments.of.model)?, arguments.seed, progress)?;
    if arguments.json {
        return output.json(&json!({
            "gain": found.drawn,
            "random_gains": found.random,
            "p": found.p(),
            "has_constants": found.has_constants,
            "verdict": trust::against_chance(&found),
        }));
    }
    output.line(trust::against_chance(&found));
    Ok(())
}

pub fn compare(arguments: &Compare, output: &mut Output, progress: &Progress) -> Result<()> {
    let study = output.open(&arguments.of.study, progress)?;
    let (base, mut file) = (study.file.model(&arguments.of.model)?, (*study.file).clone());
    if !base.kind.has_choosers() || (arguments.mixed && base.random.is_empty() && base.classes.is_none()) {
        bail!(
            "compare needs a model of location choice, and with --mixed one that has random coefficients or classes."
        );
    }
    let names = file.adopt_families(base, base.nests.as_deref(), arguments.dscl, arguments.mixed);
    let mut study = study.with_file(file, progress)?;
    for name in &names {
        study = workflow::tested(&output.fitted(&study, name, progress)?, name, progress)?;
        if arguments.folds != Some(0) && study.results.models[name].fit.converged {
            study = workflow::validated(&study, name, arguments.folds, DEFAULT_SEED, progress)?;
        }
    }
    let comparison = workflow::comparison(&study, names.first().unwrap_or(&arguments.of.model), names.iter());
    if !arguments.json {
        output.line(tables::comparison(&comparison, &study).plain_text());
        crate::report::verdict(&comparison).iter().for_each(|sentence| output.line(sentence));
        return Ok(());
    }
    let models = comparison.candidates.iter().enumerate().map(|(index, candidate)| {
        let mut entry = json::fit(candidate.fit, &candidate.fit.warnings);
        entry["against_mnl"] = json!(comparison.against_mnl(index).map(json::ratio_test));
        entry["correlation_test"] = json!(candidate.correlation.map(json::correlation_test));
        entry["objections"] = json::worded(&candidate.objections);
        entry["pg"] = json!(study.results.models[candidate.name].validation.as_ref().map(|validation| validation.pg));
        (candidate.name, entry)
    });
    output.json(&json!({
        "models": json::object(models),
        "best": comparison.best().map(|best| comparison.candidates[best].name),
        "spatial_correlation": comparison.has_spatial_correlation(),
        "verdict": crate::report::verdict(&comparison),
    }))
}

pub fn select(arguments: &Select, output: &mut Output, progress: &Progress) -> Result<()> {
    let study = output.open(&arguments.of.study, progress)?;
    let chosen = workflow::select(&study, study.file.model(&arguments.of.model)?, arguments.random, progress);
    progress.status().steps.iter().for_each(|step| output.line(step));
    let chosen = chosen?;
    output.line(format!(
        "{}: {}",
        if arguments.random { "Random" } else { "Terms" },
        if chosen.is_empty() { "none".to_owned() } else { chosen.join(", ") }
    ));
    Ok(())
}

pub fn thresholds(arguments: &Thresholds, output: &mut Output, progress: &Progress) -> Result<()> {
    let study = output.open(&arguments.of.study, progress)?;
    let found = workflow::thresholds(
        &study,
        study.file.model(&arguments.of.model)?,
        &arguments.cutoff,
        &arguments.at,
        progress,
    )?;
    output.csv(&Sheet::new(
        "",
        &["threshold", "log_likelihood"],
        found.iter().map(|point| point.map(Into::into).into()),
    ))
}

pub fn groups(arguments: &Groups, output: &mut Output, progress: &Progress) -> Result<()> {
    let study = output.open(&arguments.of.study, progress)?;
    let segments = workflow::segments(&study, study.file.model(&arguments.of.model)?, &arguments.by, progress)?;
    for (name, fit) in &segments.fits {
        output.warn(fit.warnings.iter().map(|warning| format!("{name}: {warning}")));
        output.errors.extend((!fit.converged).then(|| format!("the fit for {name} did not converge.")));
    }
    if arguments.json {
        let groups =
            json::object(segments.fits.iter().map(|(name, fit)| (name.as_str(), json::fit(fit, &fit.warnings))));
        return output.json(&json!({ "groups": groups, "test": json::ratio_test(segments.test) }));
    }
    output.line(tables::segments(&segments).plain_text() + "\n" + &findings::segments(&segments));
    Ok(())
}

pub fn classes(arguments: &Classes, output: &mut Output, progress: &Progress) -> Result<()> {
    let study = output.open(&arguments.of.study, progress)?;
    let counts = workflow::class_counts(&study, study.file.model(&arguments.of.model)?, arguments.most, progress)?;
    if !arguments.json {
        output.line(parts::class_counts(&counts).plain_text());
        return Ok(());
    }
    let entries = counts.iter().map(|found| json!({ "classes": found.count, "bic": found.bic, "shares": found.shares, "fit": json::fit(&found.fit, &found.fit.warnings) }));
    output.json(&json!({ "counts": Vec::from_iter(entries), "best": best_count(&counts) }))
}

pub fn hausman(arguments: Hausman, output: &mut Output, progress: &Progress) -> Result<()> {
    let study = output.open_fitted(&arguments.of, progress)?;
    let [homes, workplaces] = [arguments.without_homes, arguments.without_workplaces]
        .map(|ids| ids.into_iter().chain(arguments.without.clone()).map(Id).collect::<Vec<_>>());
    let found = workflow::hausman(&study, &arguments.of.model, &homes, &workplaces, progress)?;
    if arguments.json {
        let coefficients = json::object(
            found
                .coefficients
                .iter()
                .map(|(name, full, subset)| (name.as_str(), json!({ "full": full, "subset": subset }))),
        );
        let mut entry = found.test.map_or_else(
            || json!({ "statistic": null, "degrees": found.coefficients.len(), "p": null }),
            json::ratio_test,
        );
        entry["coefficients"] = coefficients;
        return output.json(&entry);
    }
    output.line(tables::hausman(&found).plain_text() + "\n" + &findings::hausman(&found));
    Ok(())
}

pub fn periods(arguments: &Periods, output: &mut Output, progress: &Progress) -> Result<()> {
    let study = output.open_fitted(&arguments.of, progress)?;
    let found = workflow::two_periods(
        &output.fitted(&study, &arguments.later, progress)?,
        &arguments.of.model,
        &arguments.later,
        progress,
    )?;
    if let Some(path) = &arguments.out {
        let plot = charts::two_periods(&found, [&arguments.of.model, &arguments.later], &study);
        output.warn(plot.export(&Page::of_chart(&plot, study.file.credits.as_deref()), path, progress)?);
    }
    if !arguments.json {
        output.line(tables::two_periods(&found).plain_text() + "\n" + &findings::two_periods(&found));
        return Ok(());
    }
    let change = |[predicted, observed]: &[Vec<f64>; 2], zone: ZoneIndex| json!({ "predicted": predicted[zone], "observed": observed[zone] });
    let zones = json::by_zone(
        &study,
        |zone| json!({ "inflow": change(&found.inflows, zone), "outflow": change(&found.outflows, zone) }),
    );
    output.json(&json!({ "all_pairs": json::agreement(&found.all_pairs), "between_zones": json::agreement(&found.between_zones), "zones": zones }))
}
