//! The three flow models on large zonings. No peer fits the last two, so each is set against the first.

use std::path::Path;

use super::fits::written;
use super::{say, seconds};
use crate::cli::arguments::Benchmark;
use crate::error::Result;
use crate::progress::Progress;
use crate::sample::grid::Grid;
use crate::study::{Kind, ModelSpec, Study};
use crate::words::{brief, grouped};

/// A grid study whose model `flow_mnl` has flows that were drawn from a cross-nested one.
pub fn generated(
    zones: usize,
    workers: usize,
    scratch: &Path,
    progress: &Progress,
) -> Result<(std::path::PathBuf, Study)> {
    let models: String = [("flow_cnl", "flow-cnl"), ("flow_mnl", "flow-mnl")]
        .map(|(name, kind)| {
            format!("[models.{name}]\nkind = \"{kind}\"\nutility = \"friction\"\nflows = \"commuters\"\n")
        })
        .concat();
    let text =
        format!("[utilities.friction]\nfar = \"ln(1 + distance(home, work))\"\nsame = \"home == work\"\n{models}");
    written(
        Grid { zones, households: workers, ..Grid::default() },
        &text,
        &[-1.1, 0.5, 0.4, 0.7, 0.6],
        scratch,
        progress,
    )
}

pub fn fits(arguments: &Benchmark, scratch: &Path, progress: &Progress) -> Result<()> {
    say("\nOne fit of each flow model, with its standard errors");
    let tracts = match &arguments.cases {
        Some(cases) => ("detroit", Study::open(&cases.join("detroit/study.toml"), progress)?.0),
        None => ("simulated", generated(611, 400_000, scratch, progress)?.1),
    };
    for (name, study) in [tracts, ("simulated", generated(3000, 3_000_000, scratch, progress)?.1)] {
        let mut first = None;
        for kind in [Kind::FlowMnl, Kind::FlowCnl, Kind::FlowMixed] {
            let spec = ModelSpec { kind, ..study.file.model("flow_mnl")?.clone() };
            let (time, fit) = seconds(|| study.estimate(&spec, progress))?;
            say(format!(
                "{name:10} {:>5} zones  {:18} {:>7} s {:>6}×  LL {}{}",
                study.zone_count(),
                spec.label(),
                brief(time, 3),
                brief(time / *first.get_or_insert(time), 3),
                grouped(fit.log_likelihood, 2),
                if fit.converged { "" } else { ", not converged" }
            ));
        }
    }
    Ok(())
}
