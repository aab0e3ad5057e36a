//! The kernel against its floor, how time grows with size, and the map.

use std::hint::black_box;
use std::path::Path;

use super::fits::{MANY_TERMS, generated};
use super::{against_baseline, estimate_command, json_of, median, peak_memory, say, seconds};
use crate::cli::arguments::Benchmark;
use crate::error::{Result, error};
use crate::math::objective::{Need, Objective};
use crate::math::statistics::{quantile, sorted_finite};
use crate::math::vector::{exp, ln_1p_and_inverse, vectorised};
use crate::progress::Progress;
use crate::sample::grid::Grid;
use crate::words::{brief, grouped};
use crate::zoning::Survey;

vectorised! {
    fn transcendentals<FMA>(arguments: &[f64], exponentials: &mut [f64], logarithms: &mut [f64]) {
        for (out, x) in exponentials.iter_mut().zip(arguments) {
            *out = exp::<FMA>(-x);
        }
        for (out, x) in logarithms.iter_mut().zip(arguments) {
            *out = ln_1p_and_inverse::<FMA>(*x).0;
        }
    }
}

pub fn floor(scratch: &Path, progress: &Progress) -> Result<()> {
    let (_, study) =
        generated(Grid { zones: 611, households: 4000, ..Grid::default() }, &MANY_TERMS, scratch, progress)?;
    let problem = study.choice_problem(study.file.model("bscnl")?, progress)?;
    let (values, groups, zones) =
        (problem.maximum(progress)?.vector(), problem.sample.groups.len(), problem.model.zones);
    let edges = problem.model.work_per_group() - zones;
    let one_thread = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .map_err(|problem| error!("no thread could be started: {problem}."))?;
    let nanoseconds = |work: &mut dyn FnMut() -> Result<()>| {
        let times = (0..9).map(|_| seconds(&mut *work).map(|(time, ())| time)).collect::<Result<Vec<f64>>>()?;
        Ok::<f64, crate::Error>(1e9 * median(times) / (groups * zones) as f64)
    };
    let whole = nanoseconds(&mut || {
        one_thread.install(|| problem.likelihood(progress).evaluate(&values, Need::Gradient).map(drop))
    })?;
    // A chooser takes one exp for each zone, and two exps and a logarithm for each edge.
    let arguments: Vec<f64> = (0..zones + 2 * edges).map(|index| (index % 97) as f64 / 97.0).collect();
    let (mut exponentials, mut logarithms) = (arguments.clone(), vec![0.0; edges]);
    let bare = nanoseconds(&mut || {
        (0..groups).for_each(|_| {
            transcendentals(black_box(&arguments), black_box(&mut exponentials), black_box(&mut logarithms))
        });
        Ok(())
    })?;
    say(format!("\nOne SCNL likelihood with gradient: {zones} zones, {edges} edges, ten terms, one thread"));
    say(format!(
        "{} ns a chooser-zone; its exp and ln calls alone {} ns; {}×",
        brief(whole, 3),
        brief(bare, 3),
        brief(whole / bare, 2)
    ));
    Ok(())
}

pub fn growth(scratch: &Path, progress: &Progress) -> Result<()> {
    say("\nThe whole estimate process for BSCNL, as the median of 3 runs");
    let mut first = None;
    for (zones, households) in [(200, 10_000), (200, 100_000), (2000, 10_000)] {
        let (study, _) = generated(Grid { zones, households, ..Grid::default() }, &MANY_TERMS, scratch, progress)?;
        let time = median(
            (0..3)
                .map(|_| seconds(|| json_of(&mut estimate_command(&study, "bscnl")?)).map(|run| run.0))
                .collect::<Result<Vec<f64>>>()?,
        );
        say(format!(
            "{zones:>5} zones {:>8} households {:>6} s  {}×",
            grouped(households as f64, 0),
            brief(time, 3),
            brief(time / *first.get_or_insert(time), 2)
        ));
    }
    Ok(())
}

pub fn largest(arguments: &Benchmark, scratch: &Path, progress: &Progress) -> Result<()> {
    let (study, _) =
        generated(Grid { zones: 5000, households: 100_000, ..Grid::default() }, &MANY_TERMS, scratch, progress)?;
    let (time, memory) = seconds(|| peak_memory(estimate_command(&study, "bscnl")?))?;
    say(format!(
        "\nBSCNL on 5,000 zones and 100,000 households: {} s, {} MB{}",
        brief(time, 3),
        grouped(memory.unwrap_or(f64::NAN), 0),
        against_baseline(arguments, &study, "bscnl", time, 1)?
    ));
    Ok(())
}

pub fn map(scratch: &Path, progress: &Progress) -> Result<()> {
    let grid = Grid { zones: 10_000, vertices_per_side: 50, jitter_m: 0.2, households: 5000, ..Grid::default() };
    let (path, study) = generated(grid, &MANY_TERMS, scratch, progress)?;
    let (time, survey) = seconds(|| Survey::of(&study.data.zones, 1.0, progress))?;
    say("\n10,000 zones with 2 million vertices, none of them shared");
    say(format!("{} borders measured in {} s", grouped(survey.borders.iter().count() as f64, 0), brief(time, 2)));
    say("A frame at 1920 × 1080, as the median and the 95th percentile");
    for (name, times) in crate::ui::frame_times::measure(&path)? {
        let sorted = sorted_finite(times);
        say(format!(
            "{name:20} {:>5} ms {:>5} ms",
            brief(quantile(&sorted, 0.5), 2),
            brief(quantile(&sorted, 0.95), 2)
        ));
    }
    Ok(())
}
