//! Commands that fit a model, and print it or what follows from it.

use serde_json::json;

use super::arguments::{Elasticity, Estimate, OfModel, Scenario, Suggest};
use super::{Output, json};
use crate::analysis::effects::correlation::correlations;
use crate::analysis::effects::elasticity::Driver;
use crate::analysis::inference::intervals::Uncertain;
use crate::analysis::inference::trade_off::trade_offs;
use crate::error::{Result, bail};
use crate::index::ZoneIndex;
use crate::io::sheet::{Cell, Sheet};
use crate::messages::Warning;
use crate::progress::Progress;
use crate::report::{findings, tables, trust};
use crate::study::{Id, StudyFile, Subset, ZonesSpec};
use crate::words::grouped;
use crate::workflow;
use crate::workflow::ElasticityRequest;

pub fn estimate(arguments: &Estimate, output: &mut Output, progress: &Progress) -> Result<()> {
    // Saved results are not used, so that the same study always prints the same.
    let mut study = crate::study::Study { results: Default::default(), ..output.open(&arguments.study, progress)? };
    arguments.model.iter().try_for_each(|model| study.file.model(model).map(drop))?;
    let names: Vec<String> =
        if arguments.model.is_empty() { study.file.models.keys().cloned().collect() } else { arguments.model.clone() };
    if names.is_empty() {
        bail!("the study has no models yet. Add one under [models.NAME], or in the window.");
    }
    let mut models = Vec::new();
    for name in &names {
        // Only the sentences need the test, and it takes a further fit.
        let tested = |fitted: crate::study::Study| {
            if arguments.json { Ok(fitted) } else { workflow::tested(&fitted, name, progress) }
        };
        let profiled = |fitted: crate::study::Study| {
            if arguments.profile && workflow::can_be_profiled(&fitted, name) {
                workflow::profiled(&fitted, name, progress)
            } else {
                Ok(fitted)
            }
        };
        study = match workflow::estimated(&study, name, progress).and_then(profiled).and_then(tested) {
            Ok(fitted) => fitted,
            Err(problem) => {
                output.note_data(&study);
                output.errors.push(problem.to_string());
                continue;
            }
        };
        let (fit, spec) = (&study.results.models[name].fit, &study.file.models[name]);
        output.note_fit(&study, name);
        output.errors.extend((!fit.converged).then(|| format!("model {name} did not converge.")));
        let in_units = |unit| trade_offs(fit, unit, &spec.random).map(|found| (found, unit));
        let traded = arguments.trade_offs.as_deref().map(in_units).transpose()?;
        let mut entry = json::fit(fit, &findings::cautions(fit, spec, &study));
        if let Some((found, _)) = &traded {
            entry["trade_offs"] =
                json::object(found.iter().map(|(term, found)| (term.as_str(), json::trade_off(found))));
        }
        models.push((name.as_str(), entry));
        if !arguments.json {
            output.line(format!(
                "{name} ({}){}\n",
                spec.label(),
                if fit.converged { "" } else { ": DID NOT CONVERGE" }
            ));
            let listings = [tables::estimates(fit, &study.file.signs_of(spec)), tables::measures(fit)];
            listings
                .into_iter()
                .chain(trust::instruments(fit))
                .chain(traded.map(|(found, unit)| tables::trade_offs(&found, unit)))
                .for_each(|listing| output.line(listing.plain_text()));
            findings::sentences(&study.results.models[name], spec)
                .iter()
                .map(String::as_str)
                .chain([""])
                .for_each(|sentence| output.line(sentence));
        }
    }
    if arguments.json && !models.is_empty() {
        output
            .json(&json!({ "models": json::object(models), "warnings": json::worded(&study.data.all_warnings()) }))?;
    }
    Ok(())
}

fn interval_cells(values: &Uncertain, zone: ZoneIndex) -> [Cell; 2] {
    [0, 1].map(|end| values.interval(zone.0).map(|ends| ends[end]).into())
}

pub fn elasticity(Elasticity { of, effect }: Elasticity, output: &mut Output, progress: &Progress) -> Result<()> {
    let study = output.open_fitted(&of, progress)?;
    let driver = effect.variable.map_or_else(|| Driver::Term(effect.term.unwrap_or_default()), Driver::Variable);
    let source = effect.source.map(|id| study.data.zone(&Id(id))).transpose()?;
    let subset = Subset { filter: effect.filter, row: effect.row };
    let asked = ElasticityRequest { driver, source, end: effect.end, subset, with_intervals: effect.intervals };
    let values = workflow::elasticities(&study, &of.model, &asked, progress)?;
    output.warn(workflow::blanks(&study, &values));
    let columns = if effect.intervals { 4 } else { 2 };
    let row = |zone: ZoneIndex| {
        [study.zone_id(zone).into(), values.values[zone].into()]
            .into_iter()
            .chain(interval_cells(&values, zone))
            .take(columns)
            .collect()
    };
    output.csv(&Sheet::new("", &["zone", "elasticity", "low", "high"][..columns], study.zones().map(row)))
}

pub fn correlation(of: &OfModel, output: &mut Output, progress: &Progress) -> Result<()> {
    let study = output.open_fitted(of, progress)?;
    let (problem, fit) = workflow::fitted_choices(&study, &of.model, progress)?;
    output
        .csv(&workflow::correlation_sheet(&study, &correlations(&problem.model, &fit.values(), |_, _| true, progress)?))
}

pub fn suggest(arguments: &Suggest, output: &mut Output, progress: &Progress) -> Result<()> {
    let study = output.open(&arguments.of.study, progress)?;
    let wish = crate::workflow::NestWish {
        most_nests: arguments.nests,
        from_drawing: !arguments.from_nothing,
        with_held_out: !arguments.no_held_out,
        seed: arguments.seed,
    };
    let found = workflow::suggest_nests(&study, study.file.model(&arguments.of.model)?, &wish, &|_| {}, progress)?;
    output.warn(found.fit.warnings.iter().cloned());
    output
        .errors
        .extend((!found.fit.converged).then(|| "the fit with the suggested nests did not converge.".to_owned()));
    if arguments.json {
        let held_out = found.held_out.map(|score| {
            json!({
                "choosers": score.choosers,
                "searched": score.searched,
                "drawn": score.drawn,
                "mnl": score.mnl,
                "margin": score.margin,
                "shows_gain": score.shows_gain(),
                "has_constants": score.has_constants,
                "lead_without_constants": score.lead_without_constants,
            })
        });
        let fit = json::fit(&found.fit, &found.fit.warnings);
        return output.json(&json!({ "nests": found.nests, "log_likelihood": found.fit.log_likelihood, "held_out": held_out, "fit": fit }));
    }
    output.line(format!("# Log-likelihood {}", grouped(found.fit.log_likelihood, 2)));
    found.held_out.iter().for_each(|score| output.line(format!("# {}", trust::held_out(score))));
    let text = StudyFile {
        nests: [("suggested".to_owned(), found.nests)].into(),
        ..StudyFile::of_zones(ZonesSpec::default())
    }
    .to_text("")?;
    output.line(text[text.find("[nests").unwrap_or(text.len())..].trim_end());
    Ok(())
}

pub fn scenario(arguments: &Scenario, output: &mut Output, progress: &Progress) -> Result<()> {
    let study = output.open(&arguments.study, progress)?;
    let scenario = study.file.scenario(&arguments.scenario)?;
    let result = workflow::run_scenario(
        &output.fitted(&study, &scenario.model, progress)?,
        &arguments.scenario,
        arguments.end,
        progress,
    )?;
    output.warn(&result.warnings);
    output.warn(crate::report::scenario::assumptions(scenario));
    if arguments.json {
        let mut entry = json::forecast(&result.forecast, &study);
        entry["summary"] = json!(crate::report::scenario::summary(&result, arguments.end, &study));
        entry["basis"] = json!(json::basis(result.basis));
        entry["mnl"] = json!(result.mnl.as_ref().map(|mnl| json::forecast(mnl, &study)));
        return output.json(&entry);
    }
    let lacks_mnl = result.warnings.iter().any(|warning| matches!(warning, Warning::NoMnlForecast(_)));
    let (forecast, mnl) = (&result.forecast, result.mnl.as_ref().or((!lacks_mnl).then_some(&result.forecast)));
    let further = [
        ("price_percent", forecast.market.as_ref().map(|market| &market.price_percent.values)),
        ("shadow", forecast.details.shadow.as_ref()),
    ];
    let (names, further): (Vec<&str>, Vec<&Vec<f64>>) =
        further.into_iter().filter_map(|(name, values)| Some((name, values?))).unzip();
    let row = |zone: ZoneIndex| {
        let own = [study.zone_id(zone).into(), forecast.base[zone].into(), forecast.change.values[zone].into()];
        let of_mnl = [mnl.map(|mnl| mnl.change.values[zone])];
        own.into_iter()
            .chain(interval_cells(&forecast.change, zone))
            .chain(of_mnl.map(Cell::from))
            .chain(further.iter().map(|values| values[zone].into()))
            .collect()
    };
    output.csv(&Sheet::new(
        "",
        &[vec!["zone", "before", "change", "low", "high", "mnl_change"], names].concat(),
        study.zones().map(row),
    ))
}

pub fn tastes(arguments: &OfModel, output: &mut Output, progress: &Progress) -> Result<()> {
    let study = output.open_fitted(arguments, progress)?;
    output.csv(
        &crate::report::parts::expected_tastes(&workflow::expected_tastes(&study, &arguments.model, progress)?, &study)
            .sheet,
    )
}
