//! Random designs with the nests of a drawn one, each as large as it is there and in as many compact pieces.

use std::collections::{BTreeSet, HashSet, VecDeque};

use rand::seq::{IndexedRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;

use crate::index::{NestIndex, ZoneIndex};
use crate::zoning::{Borders, Zones};

const TRIES: usize = 30;

type Area = BTreeSet<ZoneIndex>;

pub struct RandomDesigns<'a> {
    zones: &'a Zones,
    borders: &'a Borders,
    /// Each stretch of land that hangs together, with the nest and size of each piece drawn on it.
    lands: Vec<(Area, Vec<(NestIndex, usize)>)>,
}

impl<'a> RandomDesigns<'a> {
    pub fn like(drawn: &[Option<NestIndex>], zones: &'a Zones, borders: &'a Borders) -> Self {
        let with_pieces = |land: Area| {
            let pieces = pieces(borders, &land, |a, b| drawn[a] == drawn[b]);
            let sizes = pieces.iter().filter_map(|piece| Some((drawn[*piece.first()?]?, piece.len()))).collect();
            (land, sizes)
        };
        let lands = pieces(borders, &ZoneIndex::all(drawn.len()).collect(), |_, _| true);
        Self { zones, borders, lands: lands.into_iter().map(with_pieces).collect() }
    }

    /// `None` if the pieces would not fit together.
    pub fn draw(&self, random: &mut ChaCha8Rng) -> Option<Vec<Option<NestIndex>>> {
        let mut nest_of = vec![None; self.zones.len()];
        for (land, sizes) in &self.lands {
            for (nest, piece) in (0..TRIES).find_map(|_| self.divided(land, sizes.clone(), random))? {
                piece.into_iter().for_each(|zone| nest_of[zone] = Some(nest));
            }
        }
        Some(nest_of)
    }

    fn divided(
        &self,
        land: &Area,
        mut sizes: Vec<(NestIndex, usize)>,
        random: &mut ChaCha8Rng,
    ) -> Option<Vec<(NestIndex, Area)>> {
        sizes.shuffle(random);
        let (mut free, mut placed) = (land.clone(), Vec::new());
        for (index, (nest, size)) in sizes.iter().enumerate() {
            let (seeds, needed_later) =
                (Vec::from_iter(free.iter().copied()), sizes[index + 1..].iter().map(|(_, size)| size).sum());
            let (piece, left) =
                (0..TRIES).find_map(|_| self.grown(*seeds.choose(random)?, *size, free.clone(), needed_later))?;
            placed.push((*nest, piece));
            free = left;
        }
        Some(placed)
    }

    /// A piece grown outwards from `seed`, and what stays `free`, which hangs together and has room for what is `needed_later`.
    fn grown(&self, seed: ZoneIndex, size: usize, mut free: Area, needed_later: usize) -> Option<(Area, Area)> {
        let (mut piece, mut edge) = (Area::new(), vec![seed]);
        while piece.len() < size {
            edge.sort_by(|a, b| self.zones.distance_km(seed, *a).total_cmp(&self.zones.distance_km(seed, *b)));
            let wanted = size - piece.len() - 1;
            let can_spare = |pocket: &Area| free.len() > pocket.len() + wanted + needed_later;
            let mut with_pockets = edge.iter().map(|zone| (*zone, self.cut_off_by(*zone, &free)));
            let (zone, pocket) = with_pockets.find(|(_, pocket)| pocket.len() <= wanted || can_spare(pocket))?;
            free.retain(|other| *other != zone && !pocket.contains(other));
            piece.extend(if pocket.len() <= wanted { pocket } else { Area::new() });
            piece.insert(zone);
            edge.extend(self.borders.neighbours(zone).filter(|other| !edge.contains(other)).collect::<Vec<_>>());
            edge.retain(|other| free.contains(other));
        }
        Some((piece, free))
    }

    /// The free zones that would be parted from most of the others, if this one were taken.
    fn cut_off_by(&self, zone: ZoneIndex, free: &Area) -> Area {
        let mut unreached: Vec<ZoneIndex> =
            self.borders.neighbours(zone).filter(|other| free.contains(other)).collect();
        let mut queue: VecDeque<ZoneIndex> = unreached.pop().into_iter().collect();
        let mut seen: HashSet<ZoneIndex> = queue.iter().copied().chain([zone]).collect();
        while let Some(next) = queue.pop_front().filter(|_| !unreached.is_empty()) {
            unreached.retain(|other| *other != next);
            queue.extend(self.borders.neighbours(next).filter(|other| free.contains(other) && seen.insert(*other)));
        }
        if unreached.is_empty() {
            return Area::new();
        }
        let mut parts =
            pieces(self.borders, &free.iter().copied().filter(|other| *other != zone).collect(), |_, _| true);
        parts.sort_by_key(Area::len);
        parts.into_iter().rev().skip(1).flatten().collect()
    }
}

/// The connected parts of an area, in which neighbours count as joined only if they `belong_together`.
fn pieces(borders: &Borders, area: &Area, belong_together: impl Fn(ZoneIndex, ZoneIndex) -> bool) -> Vec<Area> {
    let mut found: Vec<Area> = Vec::new();
    for &zone in area {
        if !found.iter().any(|piece| piece.contains(&zone)) {
            found.push(
                borders
                    .reach(zone, |other| area.contains(&other) && belong_together(zone, other))
                    .into_iter()
                    .collect(),
            );
        }
    }
    found
}
