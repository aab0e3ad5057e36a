//! Results are current only for what they were worked out from.

use super::*;
use crate::analysis::effects::elasticity::Driver;
use crate::analysis::fit::estimates::Fit;
use crate::messages::{Fault, Warning};
use crate::model::Role;
use crate::workflow::{self, ElasticityRequest};

fn sample() -> (tempfile::TempDir, Study) {
    let folder = tempfile::tempdir().unwrap();
    write_sample(folder.path());
    let study = reopened(&folder);
    (folder, study)
}

fn reopened(folder: &tempfile::TempDir) -> Study {
    Study::open(&folder.path().join("study.toml"), &Progress::default()).unwrap().0
}

fn edited(study: &Study, change: impl FnOnce(&mut StudyFile)) -> Study {
    let mut file = (*study.file).clone();
    change(&mut file);
    study.with_file(file, &Progress::default()).unwrap()
}

fn drop_last_line(folder: &tempfile::TempDir, name: &str) {
    let text = std::fs::read_to_string(folder.path().join(name)).unwrap();
    std::fs::write(folder.path().join(name), text.trim_end().rsplit_once('\n').unwrap().0).unwrap();
}

#[test]
fn a_matrix_counts_whatever_its_name_is() {
    for name in ["dure\u{301}e", "समय", "by \"car\"", "a`b", "TIME"] {
        let (folder, study) = sample();
        let fingerprint = |study: &Study| {
            let study = edited(study, |file| {
                edits::rename(&mut file.matrices, "time", name);
                file.utilities["base"]["journey"] = format!("{}(zone, work)", crate::expr::quoted_name(name));
            });
            study.fingerprint(&study.file.models["mnl"])
        };
        let before = fingerprint(&study);
        drop_last_line(&folder, "times.csv");
        assert_ne!(before, fingerprint(&reopened(&folder)), "{name}");
    }
}

#[test]
fn the_fingerprint_is_of_what_was_loaded_and_not_of_the_file_as_it_is_now() {
    for name in ["attributes.csv", "households.csv", "times.csv"] {
        let (folder, study) = sample();
        let fingerprint = |study: &Study| study.fingerprint(&study.file.models["mnl"]);
        study.problem(&study.file.models["mnl"], &Progress::default()).unwrap();
        let of_the_original = fingerprint(&reopened(&folder));
        drop_last_line(&folder, name);
        assert!(fingerprint(&study) == of_the_original && fingerprint(&reopened(&folder)) != of_the_original, "{name}");
    }
}

#[test]
fn warnings_are_read_back_as_data_and_those_of_format_1_as_words() {
    let warnings =
        vec![Warning::NotConverged, Warning::Flat { parameter: "mu".into() }, Warning::Worded("Old words.".into())];
    let json = serde_json::to_string(&warnings).unwrap();
    assert!(json.ends_with(",\"Old words.\"]"));
    assert_eq!(serde_json::from_str::<Vec<Warning>>(&json).unwrap(), warnings);
}

#[test]
fn saved_results_that_do_not_fit_their_model_are_refused() {
    let progress = Progress::default();
    let damages: [fn(&mut Fit); 3] =
        [|fit| _ = fit.parameters.pop(), |fit| fit.parameters.reverse(), |fit| fit.parameters[0].role = Role::Mu];
    for (model, term) in [("bscnl", "journey"), ("flows_earlier", "same_zone")] {
        let study = workflow::estimated(&crate::sample::open(&progress).unwrap(), model, &progress).unwrap();
        let change = Change { zones: vec![Id("01".into())], close: true, ..Change::default() };
        let scenario = ScenarioSpec { model: model.into(), changes: vec![change], ..ScenarioSpec::default() };
        let study = edited(&study, |file| _ = file.scenarios.insert("s".into(), scenario));
        for damage in damages {
            let mut outcome = study.results.models[model].clone();
            damage(Arc::make_mut(&mut outcome.fit));
            let damaged = study.with_outcome(model, outcome);
            let refusals = [
                workflow::elasticities(
                    &damaged,
                    model,
                    &ElasticityRequest::plain(Driver::Term(term.into()), None),
                    &progress,
                )
                .err(),
                workflow::run_scenario(&damaged, "s", Default::default(), &progress).err(),
                workflow::profiled(&damaged, model, &progress).err(),
            ];
            assert!(
                refusals.iter().all(|refusal| *refusal.as_ref().unwrap().fault == Fault::ResultsDoNotFit),
                "{refusals:?}"
            );
        }
    }
}

#[test]
fn jobs_that_overlap_keep_each_others_results() {
    let (progress, (_folder, blank)) = (Progress::default(), sample());
    let fitted = workflow::estimated(&blank, "bscnl", &progress).unwrap();
    let deliver = |to: &Study, [before, after]: [&Study; 2]| {
        to.with_delivered("bscnl", &after.results.models["bscnl"], before.results.models.get("bscnl"))
    };
    for start in [&blank, &fitted] {
        let validated = workflow::validated(start, "bscnl", Some(2), 1, &progress).unwrap();
        let profiled = workflow::profiled(start, "bscnl", &progress).unwrap();
        for [first, second] in [[&validated, &profiled], [&profiled, &validated]] {
            let both = deliver(&deliver(start, [start, first]), [start, second]);
            let outcome = both.current("bscnl").unwrap();
            assert!(outcome.validation.is_some() && outcome.fit.parameters["mu.Centre"].profile.is_some());
        }
    }
    // A slow job on the model as it was does not replace results for the model as it is.
    let changed =
        workflow::estimated(&edited(&blank, |file| file.models["bscnl"].shared_mu = true), "bscnl", &progress).unwrap();
    assert_eq!(deliver(&changed, [&blank, &fitted]).results.models["bscnl"], changed.results.models["bscnl"]);
    let renamed = edited(&blank, |file| file.rename_model("bscnl", "mine"));
    assert!(deliver(&renamed, [&blank, &fitted]).current("mine").is_some());
}
