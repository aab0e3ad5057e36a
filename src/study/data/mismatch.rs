//! What a join leaves over on both sides, and what might belong together.

use indexmap::IndexMap;

use super::id_forms::{folded, is_total};
use super::matching::{Key, ZoneKeys};
use crate::index::ZoneIndex;
use crate::words::Examples;

/// Names less alike than this are not suggested.
const LEAST_LIKENESS: f64 = 0.7;

#[derive(Default)]
pub struct Mismatch {
    /// The ids that found no zone, each with what it holds of the file's total.
    pub strangers: IndexMap<String, f64>,
    pub is_found: Vec<bool>,
    pub total: f64,
    pub lost: f64,
}

impl Mismatch {
    pub fn new(zones: usize) -> Self {
        Self { is_found: vec![false; zones], ..Self::default() }
    }

    /// Notes one value of a file, and the ids that it has. A row or column of totals is passed over.
    pub fn note(&mut self, ids: &[(&str, Option<ZoneIndex>)], amount: f64) {
        let strangers = || ids.iter().filter(|(_, zone)| zone.is_none()).map(|(id, _)| *id);
        if strangers().any(is_total) {
            return;
        }
        let amount = if amount.is_finite() { amount.abs() } else { 0.0 };
        self.total += amount;
        self.lost += strangers().next().map_or(0.0, |_| amount);
        ids.iter().filter_map(|(_, zone)| *zone).for_each(|zone| self.is_found[zone] = true);
        for id in strangers() {
            match self.strangers.get_mut(id) {
                Some(held) => *held += amount,
                None => _ = self.strangers.insert(id.to_owned(), amount),
            }
        }
    }

    pub fn lost_share(&self) -> Option<f64> {
        (self.total > 0.0).then(|| self.lost / self.total)
    }

    pub fn absent_zones(&self) -> impl Iterator<Item = ZoneIndex> {
        ZoneIndex::all(self.is_found.len()).filter(|zone| !self.is_found[*zone])
    }

    /// The absent zone whose name is most like a stranger's, or is a part of it. Codes that are alike say nothing.
    pub fn near_match<'a>(&self, id: &str, key: &'a Key) -> Option<(&'a str, ZoneIndex)> {
        let theirs = folded(id);
        let likeness = |name: &str| {
            let ours = folded(name);
            let (short, long) = if ours.len() < theirs.len() { (&ours, &theirs) } else { (&theirs, &ours) };
            let as_part = if short.len() >= 4 && long.contains(short.as_str()) {
                LEAST_LIKENESS + 0.1 / (1 + long.find(short.as_str()).unwrap_or_default()) as f64
            } else {
                0.0
            };
            strsim::normalized_damerau_levenshtein(short, long).max(as_part)
        };
        let is_name = id.len() < 200 && !id.contains(|letter: char| letter.is_ascii_digit());
        let absent = key.entries().filter(|(_, zone)| is_name && !self.is_found[*zone]);
        let best = absent.map(|entry| (likeness(entry.0), entry)).max_by(|a, b| a.0.total_cmp(&b.0));
        best.filter(|(likeness, _)| *likeness >= LEAST_LIKENESS).map(|(_, entry)| entry)
    }

    /// Those with a near match come first, and then those that hold most.
    pub fn ranked(&self, key: &Key) -> Vec<(&str, Option<ZoneIndex>)> {
        let mut strangers: Vec<(&String, &f64)> = self.strangers.iter().collect();
        strangers.sort_by(|a, b| b.1.total_cmp(a.1));
        let looked_at = 1_000_000 / self.absent_zones().count().max(1000);
        let with_match = |(rank, (id, _)): (usize, (&'_ String, _))| {
            (rank < looked_at).then(|| self.near_match(id, key)).flatten().map(|(_, zone)| zone)
        };
        let matches: Vec<_> = strangers.iter().copied().enumerate().map(with_match).collect();
        let mut ranked: Vec<_> = strangers.into_iter().map(|(id, _)| id.as_str()).zip(matches).collect();
        ranked.sort_by_key(|(_, zone)| zone.is_none());
        ranked
    }

    pub fn described_strangers(&self, key: &Key, keys: &ZoneKeys) -> Option<Examples> {
        Examples::of(self.ranked(key).into_iter().map(|(id, zone)| match zone {
            Some(zone) => format!("\"{id}\" (perhaps {})", key.text_of(zone).unwrap_or(&keys.zones.ids[zone])),
            None => format!("\"{id}\""),
        }))
    }

    /// As the file would have called them.
    pub fn described_absent(&self, key: &Key, keys: &ZoneKeys) -> Option<Examples> {
        let texts: std::collections::HashMap<ZoneIndex, &str> =
            key.entries().map(|(text, zone)| (zone, text)).collect();
        Examples::of(self.absent_zones().map(|zone| texts.get(&zone).copied().unwrap_or(&keys.zones.ids[zone])))
    }
}
