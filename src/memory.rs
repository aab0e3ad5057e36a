//! Asks whether the machine can hold a job before it starts, since running out would end the program.

use crate::error::{Result, bail};
use crate::messages::Fault;

/// Less than this is not worth asking about.
const SMALL: usize = 4 << 20;
/// For everything small that goes on beside the job.
const SPARE: usize = 48 << 20;

/// `what` names the job, such as "a matrix over 9,000 zones".
pub fn require(bytes: usize, what: impl FnOnce() -> String) -> Result<()> {
    if !has_room(bytes) {
        bail!(Fault::NotEnoughMemory { what: what(), needed: bytes.saturating_add(SPARE), free: free() });
    }
    Ok(())
}

pub fn has_room(bytes: usize) -> bool {
    let needed = bytes.saturating_add(SPARE);
    // Where the system does not say what is free, it refuses to reserve what it cannot give.
    let can_reserve = || {
        let mut trial = Vec::<u8>::new();
        trial.try_reserve_exact(needed).is_ok() && std::hint::black_box(&trial).capacity() >= needed
    };
    bytes < SMALL || (free().is_none_or(|free| needed <= free) && can_reserve())
}

/// The least that the machine, the container and `ulimit -v` leave. Only Linux tells that.
fn free() -> Option<usize> {
    let number = |file: &str, label: &str| {
        let text = std::fs::read_to_string(file).ok()?;
        text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse::<usize>().ok()
    };
    let left =
        |limit: Option<usize>, used: &str| Some(limit?.saturating_sub(1024 * number("/proc/self/status", used)?));
    let limits = [
        number("/proc/meminfo", "MemAvailable:").map(|kilobytes| 1024 * kilobytes),
        left(number("/sys/fs/cgroup/memory.max", ""), "VmRSS:"),
        left(number("/proc/self/limits", "Max address space"), "VmSize:"),
    ];
    limits.into_iter().flatten().min()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_job_past_any_machine_is_refused_by_name() {
        let refusal = super::require(1 << 60, || "a vast job".to_owned()).unwrap_err().to_string();
        assert!(refusal.contains("a vast job would need about") && super::has_room(8 << 20), "{refusal}");
    }
}
