//! Fits on as many zones as a city has blocks.

use std::io::Write;
use std::path::Path;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::fits::{MANY_TERMS, generated};
use super::{estimate_command, peak_memory, say, seconds};
use crate::error::{Result, error};
use crate::io::files::write_atomically;
use crate::progress::Progress;
use crate::sample::grid::Grid;
use crate::sample::simulate::counts;
use crate::words::{brief, grouped};

const FLOWS: &str = r#"
[matrices.commuters]
file = "commuters.csv"
from = "home"
to = "work"
value = "workers"
missing = 0
[utilities.friction]
far = "ln(1 + distance(home, work))"
same = "home == work"
[models.flow_mnl]
kind = "flow-mnl"
utility = "friction"
flows = "commuters"
"#;
const WORKERS_A_ZONE: usize = 200;

pub fn fits(scratch: &Path, progress: &Progress) -> Result<()> {
    let (path, study) =
        generated(Grid { zones: 15_000, households: 30_000, ..Grid::default() }, &MANY_TERMS, scratch, progress)?;
    let (mut random, mut distances, mut rows) =
        (ChaCha8Rng::seed_from_u64(1), vec![0.0; study.zone_count()], Vec::new());
    for home in study.zones() {
        study.data.zones.distances_km(home.0, &mut distances);
        let flows =
            counts(&Vec::from_iter(distances.iter().map(|km| (1.0 + km).powi(-2))), WORKERS_A_ZONE, &mut random);
        rows.extend(
            study
                .zones()
                .zip(flows)
                .filter(|(_, flow)| *flow > 0.0)
                .map(|(work, flow)| format!("{},{},{flow}\n", study.zone_id(home), study.zone_id(work))),
        );
    }
    write_atomically(
        &path.with_file_name("commuters.csv"),
        format!("home,work,workers\n{}", rows.concat()).as_bytes(),
    )?;
    let appended =
        std::fs::OpenOptions::new().append(true).open(&path).and_then(|mut file| file.write_all(FLOWS.as_bytes()));
    appended.map_err(|problem| error!("{} cannot be written: {problem}.", path.display()))?;
    say("\nOn 15,000 zones, with 30,000 households or 3 million workers");
    for model in ["flow_mnl", "bscnl"] {
        let (time, memory) = seconds(|| peak_memory(estimate_command(&path, model)?))?;
        say(format!("{model:9} {:>6} s {:>6} MB", brief(time, 3), grouped(memory.unwrap_or(f64::NAN), 0)));
    }
    Ok(())
}
