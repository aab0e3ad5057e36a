//! Whole fits, beside the peers' on the same machine.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::{against_baseline, estimate_command, flows, json_of, median, peak_memory, say, seconds};
use crate::cli::arguments::Benchmark;
use crate::error::{Result, error};
use crate::index::ZoneIndex;
use crate::io::files::{folder_of, write_atomically};
use crate::progress::Progress;
use crate::sample::grid::Grid;
use crate::study::{Kind, ModelSpec, Study, StudyFile};
use crate::words::{brief, grouped};
use crate::workflow;

const RUNS: usize = 5;

/// A reference case, and the size of the generated one that stands in for it.
struct Case {
    name: &'static str,
    zones: usize,
    households: usize,
    terms: &'static [(&'static str, f64)],
}

const COMMUTE: (&str, f64) = ("distance(zone, work)", -0.12);
const FEW_TERMS: [(&str, f64); 6] = [
    COMMUTE,
    ("ln(dwellings)", 0.9),
    ("price", -0.3),
    ("crime", -0.2),
    ("green * children", 0.8),
    ("schools * children", 0.15),
];
pub const MANY_TERMS: [(&str, f64); 10] = [
    COMMUTE,
    ("ln(dwellings)", 0.9),
    ("price / income", -0.25),
    ("abs(price - income)", -0.1),
    ("abs(green - children)", -0.25),
    ("schools * children", 0.15),
    ("crime", -0.15),
    ("transit * (cars == 0)", 0.25),
    ("transit * (cars > 0)", -0.1),
    ("green", 1.0),
];
const SANTANDER: Case = Case { name: "santander", zones: 26, households: 534, terms: &FEW_TERMS };
const PARIS: Case = Case { name: "paris", zones: 71, households: 5041, terms: FEW_TERMS.split_at(4).0 };
const DETROIT: Case = Case { name: "detroit", zones: 611, households: 96_500, terms: FEW_TERMS.split_at(4).0 };
const MOVERS: Case = Case { name: "detroit-movers", zones: 611, households: 1875, terms: &MANY_TERMS };
const LARGE: Case = Case { name: "detroit-large", zones: 611, households: 20_000, terms: &MANY_TERMS };

/// A package, and the model that it fits.
type Peer = (&'static str, &'static str);

const RACES: [(Case, &str, Option<Peer>); 13] = [
    (SANTANDER, "bscnl", Some(("biogeme", "bscnl"))),
    (PARIS, "bscnl", Some(("biogeme", "bscnl"))),
    (PARIS, WITH_CONSTANTS, Some(("biogeme", "bscnl"))),
    (SANTANDER, "mmnl", Some(("xlogit", "mmnl"))),
    (MOVERS, "mnl", Some(("survival", "mnl"))),
    (LARGE, "mnl", Some(("survival", "mnl"))),
    (LARGE, "nl", Some(("larch", "nl"))),
    (LARGE, "bscnl", Some(("survival", "mnl"))),
    (DETROIT, "flow_mnl", Some(("pyfixest", "flow_mnl"))),
    (SANTANDER, "mbscnl", None),
    (DETROIT, "bscnl", None),
    (DETROIT, WITH_CONSTANTS, None),
    (DETROIT, MIXED_FLOWS, None),
];
/// A case's `bscnl`, with a constant for each zone.
const WITH_CONSTANTS: &str = "bscnl_constants";
/// A case's `flow_mnl`, as a `flow-mixed`.
const MIXED_FLOWS: &str = "flow_mixed";

/// A grid study in a new folder under `scratch`, with choices drawn from its model `bscnl`.
pub fn generated(grid: Grid, terms: &[(&str, f64)], scratch: &Path, progress: &Progress) -> Result<(PathBuf, Study)> {
    let utility: String =
        terms.iter().enumerate().map(|(index, (text, _))| format!("t{index} = \"{text}\"\n")).collect();
    let (nested, mixed) = (
        "kind = \"scnl\"\nmetric = \"border\"\nnests = \"bands\"",
        format!("random.t{} = \"normal\"", terms.len() - 1),
    );
    let models = [
        ("bscnl", nested),
        ("mnl", "kind = \"mnl\""),
        ("nl", "kind = \"nl\"\nnests = \"bands\""),
        ("mmnl", &format!("kind = \"mnl\"\n{mixed}")),
        ("mbscnl", &format!("{nested}\n{mixed}")),
    ];
    let models: String =
        models.iter().map(|(name, keys)| format!("[models.{name}]\nutility = \"base\"\n{keys}\n")).collect();
    let truth: Vec<f64> = terms.iter().map(|(_, value)| *value).chain([0.35, 0.5, 0.65]).collect();
    written(grid, &format!("[utilities.base]\n{utility}{models}"), &truth, scratch, progress)
}

pub fn written(
    grid: Grid,
    models: &str,
    truth: &[f64],
    scratch: &Path,
    progress: &Progress,
) -> Result<(PathBuf, Study)> {
    let folder =
        tempfile::tempdir_in(scratch).map_err(|problem| error!("no scratch folder could be made: {problem}."))?.keep();
    Ok((folder.join("study.toml"), grid.study(&folder, models, truth, progress)?))
}

/// A copy of a study under `scratch`, with one more model that is made from another.
pub fn with_model(
    study: &Path,
    [name, from]: [&str; 2],
    change: impl FnOnce(&mut ModelSpec),
    scratch: &Path,
) -> Result<PathBuf> {
    let text =
        std::fs::read_to_string(study).map_err(|problem| error!("{} cannot be read: {problem}.", study.display()))?;
    let (mut file, folder) = (StudyFile::parse(&text)?, std::path::absolute(folder_of(study)).unwrap_or_default());
    file.paths_mut().for_each(|path| *path = folder.join(&*path).display().to_string());
    let mut model = file.model(from)?.clone();
    change(&mut model);
    file.models.insert(name.to_owned(), model);
    let copy = scratch.join("changed.toml");
    write_atomically(&copy, file.to_text("")?.as_bytes()).map(|()| copy)
}

impl Case {
    fn study(&self, model: &str, arguments: &Benchmark, scratch: &Path, progress: &Progress) -> Result<PathBuf> {
        let grid = Grid { zones: self.zones, households: self.households, ..Grid::default() };
        match &arguments.cases {
            Some(cases) => Ok(cases.join(self.name).join("study.toml")),
            None if model.starts_with("flow") => {
                Ok(flows::generated(Grid { households: 400_000, ..grid }, flows::GRAVITY, scratch, progress)?.0)
            }
            None => Ok(generated(grid, self.terms, scratch, progress)?.0),
        }
    }
}

pub fn against_peers(arguments: &Benchmark, scratch: &Path, progress: &Progress) -> Result<()> {
    say(format!(
        "\nThe whole estimate process, as the median of {RUNS} runs{}",
        if arguments.cases.is_none() { ", on simulated cases of these sizes" } else { "" }
    ));
    let mut peer_fits = std::collections::HashMap::new();
    for (case, model, peer) in RACES {
        let original = case.study(model, arguments, scratch, progress)?;
        let study = match model {
            WITH_CONSTANTS => with_model(&original, [model, "bscnl"], |model| model.constants = true, scratch)?,
            MIXED_FLOWS => with_model(&original, [model, "flow_mnl"], |model| model.kind = Kind::FlowMixed, scratch)?,
            _ => original.clone(),
        };
        let runs = (0..RUNS)
            .map(|_| seconds(|| json_of(&mut estimate_command(&study, model)?)))
            .collect::<Result<Vec<_>>>()?;
        let (ours, memory) = (median(runs.iter().map(|run| run.0)), peak_memory(estimate_command(&study, model)?)?);
        let log_likelihood = |fit: &serde_json::Value| grouped(fit["log_likelihood"].as_f64().unwrap_or(f64::NAN), 2);
        let memory = memory.map(|megabytes| format!("{megabytes:.0} MB")).unwrap_or_default();
        let mut line = format!(
            "{:15} {model:15} {:>7} s {memory:>7}  LL {}",
            case.name,
            brief(ours, 3),
            log_likelihood(&runs[0].1["models"][model])
        );
        line += &against_baseline(arguments, &study, model, ours, RUNS)?;
        if let Some(((peer, its_model), runner)) = peer.zip(arguments.peers.as_ref()) {
            let run = || {
                json_of(
                    Command::new(&arguments.python)
                        .arg("-B")
                        .arg(runner.join("peer.py"))
                        .arg(peer)
                        .arg(&original)
                        .arg(its_model),
                )
            };
            line += &match peer_fits.entry((case.name, peer, its_model)).or_insert_with(run) {
                Ok(fit) => {
                    let theirs = fit["seconds"].as_f64().unwrap_or(f64::NAN);
                    format!(
                        "  | {peer} {its_model} {} s, LL {}  | {}×",
                        brief(theirs, 3),
                        log_likelihood(fit),
                        brief(theirs / ours, 3)
                    )
                }
                Err(problem) => format!("  | {problem}"),
            };
        }
        say(line);
    }
    Ok(())
}

/// Each stroke takes one zone out of its nest.
pub fn live_refits(arguments: &Benchmark, scratch: &Path, progress: &Progress) -> Result<()> {
    say("\nFrom a stroke to its refit, as the median and the longest of 15");
    let mut studies = vec![("sample", crate::sample::open(progress)?)];
    for case in [PARIS, DETROIT] {
        studies.push((case.name, Study::open(&case.study("bscnl", arguments, scratch, progress)?, progress)?.0));
    }
    for ((name, study), constants) in studies.iter().flat_map(|study| [(study, false), (study, true)]) {
        let mut study = study.clone();
        let spec = ModelSpec { constants, ..study.file.model("bscnl")?.clone() };
        let (mut live, mut times) = (workflow::live_fit(&study, &spec, None, progress)?, Vec::new());
        for stroke in 0..15 {
            let mut file = (*study.file).clone();
            file.assign(
                spec.nests.as_deref().unwrap_or_default(),
                None,
                &[ZoneIndex(stroke * study.zone_count() / 15)],
                &study.data.zones.ids,
            );
            study = study.with_file(file, progress)?;
            let (time, next) = seconds(|| workflow::live_fit(&study, &spec, Some(&live), progress))?;
            times.push(1000.0 * time);
            live = next;
        }
        say(format!(
            "{name:15} {:15} {:>7} ms {:>7} ms",
            if constants { "with constants" } else { "" },
            brief(median(times.clone()), 2),
            brief(times.into_iter().fold(0.0, f64::max), 2)
        ));
    }
    Ok(())
}
