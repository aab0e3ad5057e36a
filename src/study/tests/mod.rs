mod current;
mod damage;
mod formats;
mod joins;
mod layouts;
#[cfg(unix)]
mod saving;
mod versions;

use std::path::Path;

use super::*;
use crate::workflow;

fn write_sample(folder: &Path) {
    crate::sample::FILES.iter().for_each(|(name, bytes)| std::fs::write(folder.join(name), bytes).unwrap());
}

/// A row of squares of a kilometre, each with these properties, and further files beside it.
struct Town {
    folder: tempfile::TempDir,
}

impl Town {
    fn new(zones: &[&str]) -> Self {
        let feature = |(index, properties): (usize, &&str)| {
            let [west, east] = [index, index + 1].map(|side| 1000 * side);
            let ring = format!("[[{west},0],[{east},0],[{east},1000],[{west},1000],[{west},0]]");
            format!(
                r#"{{"type":"Feature","properties":{{{properties}}},"geometry":{{"type":"Polygon","coordinates":[{ring}]}}}}"#
            )
        };
        let features: Vec<String> = zones.iter().enumerate().map(feature).collect();
        let town = Self { folder: tempfile::tempdir().unwrap() };
        town.with("zones.geojson", format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, features.join(",")));
        town
    }

    /// Three zones, with codes and names.
    fn usual() -> Self {
        Self::new(&[
            r#""id":"06001","name":"São João""#,
            r#""id":"06002","name":"Münster-Süd""#,
            r#""id":"100000","name":"St. Mary & Hill""#,
        ])
    }

    fn with(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.folder.path().join(name), contents).unwrap();
        self
    }

    /// `keys` go on from those of the zoning.
    fn study(&self, keys: &str) -> Result<Study> {
        self.with(
            "study.toml",
            format!("format = 1\n[zones]\nfile = 'zones.geojson'\nid = 'id'\ncrs = 'metres'\n{keys}"),
        );
        Study::open(&self.folder.path().join("study.toml"), &Progress::default()).map(|(study, _)| study)
    }

    fn joined(&self, table: impl AsRef<[u8]>, keys: &str) -> Result<Study> {
        self.with("t.csv", table).study(&format!("tables = [{{ file = 't.csv', {keys} }}]"))
    }

    /// Its values row by row, and what is said about it.
    fn matrix(&self, table: &str, keys: &str) -> Result<(String, String)> {
        let study = self.with("m.csv", table).study(&format!("[matrices.m]\nfile = 'm.csv'\n{keys}"))?;
        Ok((listed(&study.data.loaded_matrix("m")?.matrix.values()), said(&study)))
    }
}

fn listed(values: &[f64]) -> String {
    values.iter().map(f64::to_string).collect::<Vec<_>>().join(" ")
}

fn attribute(study: &Study, name: &str) -> String {
    listed(&study.data.attributes.column(name).unwrap().numbers().unwrap())
}

fn said(study: &Study) -> String {
    study
        .data
        .all_warnings()
        .iter()
        .map(ToString::to_string)
        .chain(study.data.all_notes())
        .collect::<Vec<_>>()
        .join("\n")
}

#[track_caller]
fn assert_has(text: impl ToString, words: &[&str]) {
    let text = text.to_string();
    assert!(words.iter().all(|word| text.contains(word)), "{text}");
}

fn format_1() -> (Study, Origin) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1/study.toml");
    Study::open(&path, &Progress::default()).unwrap()
}

#[test]
fn a_format_1_study_opens_whole_with_its_results_marked_out_of_date() {
    let (study, origin) = format_1();
    assert_eq!((study.results.unreadable.as_ref(), study.file.models.len()), (None, 7));
    assert_eq!(study.file.to_text(&origin.text).unwrap(), origin.text);
    assert!(study.results.models["bscnl"].validation.is_some());
    for (name, spec) in &study.file.models {
        let saved = &study.results.models[name];
        assert!(
            study.current(name).is_none() && saved.why_stale(name).to_string().contains("another version"),
            "{name}"
        );
        let afresh =
            workflow::estimate(&Study { results: Arc::default(), ..study.clone() }, spec, &Progress::default())
                .unwrap();
        assert!((saved.fit.log_likelihood - afresh.log_likelihood).abs() < 1e-4, "{name}");
    }
}

#[test]
fn a_study_with_the_later_keys_opens_whole_with_its_results() {
    let (path, progress) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1-extended/study.toml"), Progress::default());
    let (study, origin) = Study::open(&path, &progress).unwrap();
    assert_eq!(
        (study.results.unreadable.as_ref(), study.results.models.len(), study.file.scenarios.len()),
        (None, 10, 2)
    );
    assert_eq!(study.file.to_text(&origin.text).unwrap(), origin.text);
    let corrected = &study.results.models["corrected"].fit;
    assert!(corrected.quality.is_some() && corrected.instruments.contains_key("price"));
    let unfitted = Study { results: Arc::default(), ..study.clone() };
    for (name, spec) in &study.file.models {
        let (saved, afresh) =
            (&study.results.models[name].fit, workflow::estimate(&unfitted, spec, &progress).unwrap());
        assert!((saved.log_likelihood - afresh.log_likelihood).abs() < 1e-3, "{name}");
        assert!(saved.parameters.keys().eq(afresh.parameters.keys()), "{name}");
    }
}

#[test]
fn one_damaged_result_does_not_cost_the_others() {
    let saved = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1/study.results.json");
    let mut json: serde_json::Value = serde_json::from_slice(&std::fs::read(saved).unwrap()).unwrap();
    json["models"]["bscnl"]["fit"]["covariance"][0][0] = serde_json::Value::Null;
    let town = Town::usual();
    let results = Results::read(&town.with("a.json", json.to_string()).folder.path().join("a.json"));
    assert_eq!(results.models.len(), 6);
    assert_has(results.unreadable.unwrap(), &["Some of the", "model bscnl"]);
}

#[test]
fn a_study_from_another_editor_opens_or_says_what_to_mend() {
    let (folder, progress) = (tempfile::tempdir().unwrap(), Progress::default());
    write_sample(folder.path());
    let path = folder.path().join("study.toml");
    let text = std::fs::read_to_string(&path).unwrap();
    let models = |text: String| {
        std::fs::write(&path, text).unwrap();
        Study::open(&path, &progress).map(|(study, _)| study.file.models.clone()).map_err(|error| error.to_string())
    };
    assert_eq!(models(text.replace('\n', "\r")).unwrap(), models(text.clone()).unwrap());
    assert!(models(text.replace("format = 1", "format =\u{a0}1")).unwrap_err().contains("no-break space"));
    assert!(models(text.replace("format = 1", "format = '1'")).unwrap_err().contains("without quotes"));
}

#[test]
fn the_published_schema_is_that_of_the_types() {
    let generator = schemars::generate::SchemaSettings::draft07().into_generator();
    let schema = format!("{:#}\n", generator.into_root_schema_for::<StudyFile>().to_value());
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/study.schema.json");
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        std::fs::write(&path, &schema).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == schema, "If the change is meant, run docs/images/update.");
}
