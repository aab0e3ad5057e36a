//! Names a set of zones for where it is.

use geo::{Coord, Vector2DOps};

use crate::index::ZoneIndex;
use crate::study::Study;

const POINTS: [&str; 8] = ["East", "North-east", "North", "North-west", "West", "South-west", "South", "South-east"];

impl Study {
    /// Such as "North-east", or "North-east, around Hackney" where the zones have names.
    pub fn name_for_place(&self, members: &[ZoneIndex]) -> String {
        let zones = &self.data.zones.zones;
        let squeeze = zones[0].centroid.y.to_radians().cos();
        let at = |zone: ZoneIndex| Coord { x: squeeze * zones[zone].centroid.x, y: zones[zone].centroid.y };
        let mean = |set: &[ZoneIndex]| set.iter().fold(Coord::zero(), |sum, zone| sum + at(*zone)) / set.len() as f64;
        let all: Vec<ZoneIndex> = self.zones().collect();
        let (centre, middle) = (mean(&all), mean(members));
        let radius =
            |set: &[ZoneIndex]| set.iter().map(|zone| (at(*zone) - centre).magnitude()).sum::<f64>() / set.len() as f64;
        let offset = middle - centre;
        let side = match offset.magnitude() < 0.3 * radius(&all) {
            true if radius(members) < radius(&all) => "Centre",
            true => "Outskirts",
            false => POINTS[(offset.y.atan2(offset.x).to_degrees() / 45.0).round().rem_euclid(8.0) as usize],
        };
        let nearest =
            members.iter().min_by(|a, b| (at(**a) - middle).magnitude().total_cmp(&(at(**b) - middle).magnitude()));
        let name = nearest
            .map(|zone| self.zone_name(*zone))
            .filter(|name| !name.contains(|letter: char| letter.is_ascii_digit()));
        name.filter(|_| side != "Outskirts").map_or_else(|| side.to_owned(), |name| format!("{side}, around {name}"))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_samples_districts_are_named_for_their_sides() {
        let study = crate::sample::open(&Default::default()).unwrap();
        let name =
            |nest: &str| study.name_for_place(&study.data.zones_named(&study.file.nests["districts"][nest]).unwrap());
        assert!(
            name("West").to_lowercase().contains("west, around ") && !name("Coast").starts_with("West"),
            "{}",
            name("West")
        );
    }
}
