//! Which zones adjoin, and along how much border.

use std::collections::BTreeMap;

use crate::index::ZoneIndex;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Border {
    pub a: ZoneIndex,
    pub b: ZoneIndex,
    pub length_m: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Borders {
    /// For each zone, its neighbours in rising order, with the metres shared.
    neighbours: Vec<Vec<(ZoneIndex, f64)>>,
}

impl Borders {
    /// A later entry for a pair replaces an earlier one, and a length of 0 removes it.
    pub fn new(zones: usize, borders: impl IntoIterator<Item = Border>) -> Self {
        let pair = |border: Border| ((border.a.min(border.b), border.a.max(border.b)), border.length_m);
        let mut lengths = BTreeMap::new();
        lengths.extend(borders.into_iter().map(pair));
        let mut neighbours = vec![Vec::new(); zones];
        for ((a, b), length_m) in lengths.into_iter().filter(|((a, b), length_m)| a != b && *length_m > 0.0) {
            neighbours[a].push((b, length_m));
            neighbours[b].push((a, length_m));
        }
        Self { neighbours }
    }

    pub fn of(&self, zone: ZoneIndex) -> &[(ZoneIndex, f64)] {
        &self.neighbours[zone]
    }

    pub fn neighbours(&self, zone: ZoneIndex) -> impl Iterator<Item = ZoneIndex> + '_ {
        self.neighbours[zone].iter().map(|(other, _)| *other)
    }

    pub fn length_m(&self, a: ZoneIndex, b: ZoneIndex) -> f64 {
        let found = self.neighbours[a].binary_search_by_key(&b, |(other, _)| *other);
        found.map_or(0.0, |position| self.neighbours[a][position].1)
    }

    /// Each adjoining pair once.
    pub fn iter(&self) -> impl Iterator<Item = Border> + '_ {
        let of_zone =
            move |a: ZoneIndex| self.neighbours[a].iter().map(move |&(b, length_m)| Border { a, b, length_m });
        ZoneIndex::all(self.neighbours.len()).flat_map(of_zone).filter(|border| border.a < border.b)
    }

    pub fn islands(&self) -> impl Iterator<Item = ZoneIndex> + '_ {
        ZoneIndex::all(self.neighbours.len()).filter(|zone| self.neighbours[*zone].is_empty())
    }

    /// The zones that can be reached from `start` through zones that are `allowed`, nearest first.
    pub fn reach(&self, start: ZoneIndex, allowed: impl Fn(ZoneIndex) -> bool) -> Vec<ZoneIndex> {
        let mut seen = vec![false; self.neighbours.len()];
        seen[start] = true;
        let mut reached = vec![start];
        let mut next = 0;
        while let Some(&zone) = reached.get(next) {
            next += 1;
            reached.extend(
                self.neighbours(zone).filter(|other| allowed(*other) && !std::mem::replace(&mut seen[*other], true)),
            );
        }
        reached
    }
}
