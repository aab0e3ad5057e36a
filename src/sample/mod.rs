//! Simulated studies: the sample that is built into the program, and grids of any size for tests and benchmarks.

mod city;
mod generate;
pub mod grid;
pub(crate) mod simulate;
pub mod unseen_quality;

pub use generate::generate;

use crate::error::Result;
use crate::io::files::{EmbeddedFiles, Folder};
use crate::progress::Progress;
use crate::study::{Origin, Study, StudyFile};

const STUDY: &str = include_str!("../../sample_zones/study.toml");

macro_rules! embedded {
    ($($name:literal),*) => { &[("study.toml", STUDY.as_bytes()), $(($name, include_bytes!(concat!("../../sample_zones/", $name)))),*] };
}

pub const FILES: EmbeddedFiles = embedded!(
    "README.md",
    "zones.shp",
    "zones.shx",
    "zones.dbf",
    "zones.prj",
    "zones.cpg",
    "zones.geojson",
    "attributes.csv",
    "times.csv",
    "households.csv",
    "commuters_earlier.csv",
    "commuters_later.csv"
);

pub fn file() -> Result<(StudyFile, Origin)> {
    Ok((StudyFile::parse(STUDY)?, Origin { path: None, text: STUDY.to_owned() }))
}

pub fn open(progress: &Progress) -> Result<Study> {
    Study::new(file()?.0, Folder::Embedded(FILES), progress)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_generator_writes_the_embedded_tables() {
        let folder = tempfile::tempdir().unwrap();
        generate(folder.path(), &Progress::default()).unwrap();
        for (name, bytes) in FILES.iter().filter(|(name, _)| name.ends_with(".csv")) {
            assert!(std::fs::read(folder.path().join(name)).unwrap() == *bytes, "{name} differs");
        }
    }

    #[test]
    fn the_true_parameters_are_recovered() {
        let progress = Progress::default();
        let study = open(&progress).unwrap();
        let fit = crate::workflow::fitted_choices(&study, "corrected", &progress).unwrap().1;
        assert_eq!((study.zone_count(), fit.parameters.len()), (26, generate::TRUTH.len()));
        for ((name, parameter), truth) in fit.parameters.iter().zip(generate::TRUTH) {
            assert!(
                (parameter.value - truth).abs() < 2.5 * parameter.se.unwrap().max(parameter.zone_se.unwrap()),
                "{name}: {parameter:?} against {truth}"
            );
        }
        let naive = crate::workflow::fitted_choices(&study, "bscnl", &progress).unwrap().1;
        assert!(naive.interval(&naive.parameters["price"]).unwrap()[0] > generate::TRUTH[3]);
    }
}
