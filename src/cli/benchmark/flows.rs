//! `flow-cnl` and `flow-mixed` on large zonings. No peer fits them, so each is set against `flow-mnl`.

use std::path::{Path, PathBuf};

use super::fits::written;
use super::{say, seconds};
use crate::cli::arguments::Benchmark;
use crate::error::Result;
use crate::progress::Progress;
use crate::sample::grid::Grid;
use crate::study::{Kind, ModelSpec, Study};
use crate::words::{brief, grouped};
use crate::workflow;

/// A kind, its name in a study file, and the parameters that its flows are drawn at.
pub type Truth = (Kind, &'static str, &'static [f64]);

pub const GRAVITY: Truth = (Kind::FlowMnl, "flow-mnl", &[-1.1, -0.3]);
const BEYOND_GRAVITY: [Truth; 2] =
    [(Kind::FlowCnl, "flow-cnl", &[-1.1, 0.5, 0.4, 0.7, 0.6]), (Kind::FlowMixed, "flow-mixed", &[-1.8, 0.5, 3.0, 2.5])];

/// A grid study with the model `flow_mnl`, and flows that were drawn from `truth`.
pub fn generated(
    grid: Grid,
    (_, kind, values): Truth,
    scratch: &Path,
    progress: &Progress,
) -> Result<(PathBuf, Study)> {
    let models = [("truth", kind), ("flow_mnl", GRAVITY.1)].map(|(name, kind)| {
        format!("[models.{name}]\nkind = \"{kind}\"\nutility = \"friction\"\nflows = \"commuters\"\n")
    });
    let utility = "[utilities.friction]\nfar = \"ln(1 + distance(home, work))\"\nsame = \"home == work\"\n";
    written(grid, &(utility.to_owned() + &models.concat()), values, scratch, progress)
}

pub fn fits(arguments: &Benchmark, scratch: &Path, progress: &Progress) -> Result<()> {
    say("\nOne fit of each flow model with its standard errors, and against flow-mnl on the same flows");
    for (zones, workers, cases) in [(611, 400_000, arguments.cases.as_ref()), (3000, 3_000_000, None)] {
        for truth in BEYOND_GRAVITY {
            let (name, study) = match cases {
                Some(cases) => ("detroit", Study::open(&cases.join("detroit/study.toml"), progress)?.0),
                None => (
                    "simulated",
                    generated(Grid { zones, households: workers, ..Grid::default() }, truth, scratch, progress)?.1,
                ),
            };
            let gravity = study.file.model("flow_mnl")?;
            let (base_time, base) = seconds(|| workflow::estimate(&study, gravity, progress))?;
            let spec = ModelSpec { kind: truth.0, ..gravity.clone() };
            let (time, fit) = seconds(|| workflow::estimate(&study, &spec, progress))?;
            say(format!(
                "{name:10} {zones:>5} zones  {:10} {:>6} s  | flow-mnl {} s  | {}×, gaining {} in LL{}",
                truth.1,
                brief(time, 3),
                brief(base_time, 3),
                brief(time / base_time, 3),
                grouped(fit.log_likelihood - base.log_likelihood, 1),
                if fit.converged { "" } else { ", not converged" }
            ));
        }
    }
    Ok(())
}
