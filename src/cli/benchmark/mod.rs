//! The benchmark command. Each line is printed as soon as it is measured, since the peers take many minutes.

mod error_rates;
mod fits;
mod flows;
mod markets;
mod parts;
mod widest;

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::arguments::Benchmark;
use crate::error::{Result, bail, error};
use crate::progress::Progress;
use crate::words::brief;

pub fn run(arguments: &Benchmark, progress: &Progress) -> Result<()> {
    let folder = tempfile::tempdir().map_err(|problem| error!("no scratch folder could be made: {problem}."))?;
    let (scratch, is_wanted) =
        (folder.path(), |part: &str| arguments.only.is_empty() || arguments.only.iter().any(|only| only == part));
    say(format!("zonechoice {} on {} threads", env!("CARGO_PKG_VERSION"), rayon::current_num_threads()));
    let parts: [(&str, &dyn Fn() -> Result<()>); 10] = [
        ("fits", &|| fits::against_peers(arguments, scratch, progress)),
        ("flows", &|| flows::fits(arguments, scratch, progress)),
        ("live", &|| fits::live_refits(arguments, scratch, progress)),
        ("floor", &|| parts::floor(scratch, progress)),
        ("growth", &|| parts::growth(scratch, progress)),
        ("largest", &|| parts::largest(arguments, scratch, progress)),
        ("widest", &|| widest::fits(scratch, progress)),
        ("markets", &|| markets::solves(scratch, progress)),
        ("map", &|| parts::map(scratch, progress)),
        ("errors", &|| error_rates::error_rates(scratch, progress)),
    ];
    parts.into_iter().filter(|(name, _)| is_wanted(name)).try_for_each(|(_, part)| part())
}

fn say(line: impl AsRef<str>) {
    let _ = writeln!(std::io::stdout(), "{}", line.as_ref());
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    crate::math::statistics::quantile(&crate::math::statistics::sorted_finite(values), 0.5)
}

fn seconds<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let started = Instant::now();
    work().map(|result| (started.elapsed().as_secs_f64(), result))
}

/// The JSON that a program prints.
fn json_of(command: &mut Command) -> Result<serde_json::Value> {
    let output = command.output().map_err(|problem| error!("{command:?} could not be run: {problem}."))?;
    if !output.status.success() {
        bail!("{command:?} failed: {}", String::from_utf8_lossy(&output.stderr).lines().last().unwrap_or_default());
    }
    serde_json::from_slice(&output.stdout).map_err(|problem| error!("{command:?} did not print JSON: {problem}."))
}

/// The whole `estimate` process.
fn estimate_command(study: &Path, model: &str) -> Result<Command> {
    let mut command =
        Command::new(std::env::current_exe().map_err(|problem| error!("this program cannot find itself: {problem}."))?);
    command.arg("estimate").arg(study).args(["--model", model, "--json"]);
    Ok(command)
}

/// How an earlier build compares with our `time` for a fit, if one is given. A slow fit is run only once.
fn against_baseline(arguments: &Benchmark, study: &Path, model: &str, time: f64, runs: usize) -> Result<String> {
    let Some(program) = &arguments.baseline else { return Ok(String::new()) };
    let mut times = Vec::new();
    while times.len() < runs && times.iter().sum::<f64>() < 5.0 {
        match seconds(|| json_of(Command::new(program).args(estimate_command(study, model)?.get_args()))) {
            Ok((time, _)) => times.push(time),
            Err(_) => return Ok("  | the baseline cannot fit it".to_owned()),
        }
    }
    let theirs = median(times);
    Ok(format!("  | baseline {} s, {}×", brief(theirs, 3), brief(theirs / time, 2)))
}

/// Runs a command while watching its peak memory, in MB. Only Linux tells that.
fn peak_memory(mut command: Command) -> Result<Option<f64>> {
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .map_err(|problem| error!("{command:?} could not be run: {problem}."))?;
    let mut maximum = None;
    loop {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.trim().trim_end_matches(" kB").parse::<f64>().ok());
        maximum = kilobytes.map(|kilobytes| kilobytes / 1024.0).or(maximum);
        match child.try_wait() {
            Ok(None) => std::thread::sleep(Duration::from_millis(1)),
            Ok(Some(status)) if status.success() => return Ok(maximum),
            _ => bail!("{command:?} failed."),
        }
    }
}
