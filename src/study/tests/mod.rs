mod current;
mod damage;
#[cfg(unix)]
mod saving;

use std::path::Path;

use super::*;
use crate::workflow;

fn write_sample(folder: &Path) {
    crate::sample::FILES.iter().for_each(|(name, bytes)| std::fs::write(folder.join(name), bytes).unwrap());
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
