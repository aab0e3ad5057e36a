//! Where the zones' labels go. The window and the exports share this.

use geo::{Coord, Intersects, Line, Rect};

use super::atlas::{Atlas, Patch};
use super::description::Description;
use super::labels::text_width;
use super::palette::{INK, Rgb, WHITE};
use crate::index::ZoneIndex;

const MOST_LABELS: usize = 400;
/// With up to this many zones in view, a label that does not fit its zone is still shown.
const FEW_ZONES: usize = 60;
/// In heights of the text.
const LINE_HEIGHT: f64 = 1.12;
const SMALL: f64 = 0.84;

#[derive(Clone, Debug)]
pub struct Label {
    /// `None` for the name of a place.
    pub zone: Option<ZoneIndex>,
    pub lines: Vec<String>,
    pub centre: Coord,
    /// As a share of the usual size.
    pub scale: f64,
    /// From its edge to its zone, if it stands outside.
    pub leader: Option<[Coord; 2]>,
}

impl Label {
    /// Each line, with where its middle is, in heights of the usual text below the label's centre.
    pub fn placed_lines(&self) -> impl Iterator<Item = (&String, f64)> {
        let top = -(self.lines.len() as f64 - 1.0) / 2.0;
        self.lines.iter().enumerate().map(move |(index, line)| (line, (top + index as f64) * LINE_HEIGHT * self.scale))
    }

    /// The colour of its letters, and that of the halo which keeps them readable across a line.
    pub fn colours(&self, map: &Description, is_over_basemap: bool) -> [Rgb; 2] {
        match self.zone.filter(|_| !is_over_basemap && self.leader.is_none()).map(|zone| map.fills[zone]) {
            Some(fill) if fill.is_dark() => [WHITE, fill],
            fill => [INK, fill.unwrap_or(WHITE)],
        }
    }
}

/// One way to set a name.
struct Setting {
    lines: Vec<String>,
    scale: f64,
    half: Coord,
}

impl Setting {
    fn new(lines: Vec<String>, scale: f64, size: f64) -> Self {
        let (size, widest) = (scale * size, lines.iter().map(|line| text_width(line, 1.0)).fold(0.0, f64::max));
        let half = Coord { x: widest / 2.0 + 0.1, y: LINE_HEIGHT * lines.len() as f64 / 2.0 } * size;
        Self { lines, scale, half }
    }

    fn around(&self, centre: Coord) -> Rect {
        Rect::new(centre - self.half, centre + self.half)
    }
}

/// On one line and on two, at full size and then smaller. The last is the most compact.
fn settings(name: &str, size: f64) -> Vec<Setting> {
    let breaks = name.match_indices([' ', '-', '/']).map(|(at, _)| [name[..=at].trim_end(), &name[at + 1..]]);
    let longer = |lines: &[&str; 2]| text_width(lines[0], 1.0).max(text_width(lines[1], 1.0));
    let two =
        breaks.filter(|lines| lines.iter().all(|line| !line.is_empty())).min_by(|a, b| longer(a).total_cmp(&longer(b)));
    let forms = [Some(vec![name.to_owned()]), two.map(|lines| lines.map(str::to_owned).into())];
    [1.0, SMALL]
        .into_iter()
        .flat_map(|scale| forms.iter().flatten().map(move |lines| Setting::new(lines.clone(), scale, size)))
        .collect()
}

/// Offsets on a square grid, the nearest first.
fn offsets() -> Vec<Coord> {
    let side = || (-3..=3).map(f64::from);
    let mut offsets: Vec<Coord> = side().flat_map(|x| side().map(move |y| Coord { x, y })).collect();
    offsets.sort_by(|a, b| a.x.hypot(a.y).total_cmp(&b.x.hypot(b.y)));
    offsets
}

impl Patch {
    fn edges(&self) -> impl Iterator<Item = Line> {
        self.rings().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)).map(|(a, b)| Line::new(*a, *b)))
    }

    fn holds(&self, point: Coord) -> bool {
        let is_crossed = |edge: &Line| {
            (edge.start.y > point.y) != (edge.end.y > point.y)
                && point.x < edge.start.x + (point.y - edge.start.y) / edge.dy() * edge.dx()
        };
        self.edges().filter(is_crossed).count() % 2 == 1
    }

    fn encloses(&self, area: Rect) -> bool {
        let touches = |edge: Line| area.intersects(&Rect::new(edge.start, edge.end)) && area.intersects(&edge);
        self.holds(area.center()) && !self.edges().any(touches)
    }

    /// Of fifteen points across `area`.
    fn points_held(&self, area: Rect) -> usize {
        let point = |index: u8| {
            area.min()
                + Coord { x: area.width() * f64::from(index % 5) / 4.0, y: area.height() * f64::from(index / 5) / 2.0 }
        };
        (0..15).filter(|index| self.holds(point(*index))).count()
    }
}

/// Labels for the zones within `visible`, none of which touches another. `size` is the text's height in world units.
///
/// A label is wrapped, moved and shrunk to lie inside its zone, so that it crosses no border. Among few zones, one that still
/// does not fit overhangs its zone, or stands nearby with a line to it.
pub fn place_labels(atlas: &Atlas, names: &[String], visible: Rect, size: f64) -> Vec<Label> {
    let is_in_view = |zone: &ZoneIndex| zone.0 < names.len() && visible.intersects(&atlas.zones[*zone].anchor);
    let zones: Vec<ZoneIndex> = atlas.by_size.iter().copied().filter(is_in_view).collect();
    let (patches, near) = (&atlas.level(4.0 / size).patches, offsets());
    let (mut placed, mut left_over): (Vec<(Label, Rect)>, Vec<ZoneIndex>) = Default::default();
    let is_free = |placed: &[(Label, Rect)], area: Rect| {
        visible.intersects(&area.min())
            && visible.intersects(&area.max())
            && !placed.iter().any(|(_, other)| other.intersects(&area))
    };
    let label = |zone, setting: &Setting, centre, leader| {
        (
            Label { zone: Some(zone), lines: setting.lines.clone(), centre, scale: setting.scale, leader },
            setting.around(centre),
        )
    };
    let spots = |zone: ZoneIndex| {
        let plot = &atlas.zones[zone];
        near.iter().map(move |offset| plot.anchor + *offset * (plot.area.sqrt() / 9.0))
    };
    let places = atlas
        .overlays
        .iter()
        .flat_map(|overlay| &overlay.places)
        .filter(|(at, name)| !name.is_empty() && visible.intersects(at));
    for (at, name) in places.take(MOST_LABELS) {
        let setting = Setting::new(vec![name.clone()], 1.0, size);
        let beside = [1.0, -1.0].map(|side| *at + Coord { x: side * (setting.half.x + 0.4 * size), y: 0.0 });
        if let Some(centre) = beside.into_iter().find(|centre| is_free(&placed, setting.around(*centre))) {
            let area = setting.around(centre);
            placed.push((Label { zone: None, lines: setting.lines, centre, scale: 1.0, leader: None }, area));
        }
    }
    let of_places = placed.len();
    for &zone in zones.iter().take(MOST_LABELS) {
        let (plot, settings) = (&atlas.zones[zone], settings(&names[zone], size));
        let may_fit = |setting: &&Setting| {
            2.0 * setting.half.x < plot.bounds.width() && 5.0 * setting.half.x * setting.half.y < plot.area
        };
        let fits = |area: Rect| patches[zone].encloses(area) && is_free(&placed, area);
        let inside = settings
            .iter()
            .filter(may_fit)
            .find_map(|setting| Some((setting, spots(zone).find(|spot| fits(setting.around(*spot)))?)));
        match inside {
            Some((setting, centre)) => placed.push(label(zone, setting, centre, None)),
            None => left_over.push(zone),
        }
    }
    if zones.len() > FEW_ZONES {
        // A few labels among very many zones look like a choice of those zones.
        let is_enough = (placed.len() - of_places) * 4 >= zones.len().min(MOST_LABELS);
        return placed.into_iter().map(|(label, _)| label).filter(|label| is_enough || label.zone.is_none()).collect();
    }
    for zone in left_over {
        let (Some(setting), anchor) = (settings(&names[zone], size).pop(), atlas.zones[zone].anchor) else { continue };
        let held = |spot: Coord| patches[zone].points_held(setting.around(spot));
        let free = spots(zone).filter(|spot| patches[zone].holds(*spot) && is_free(&placed, setting.around(*spot)));
        if let Some(centre) = free.min_by_key(|spot| std::cmp::Reverse(held(*spot))).filter(|spot| held(*spot) >= 3) {
            placed.push(label(zone, &setting, centre, None));
        } else if let Some(centre) =
            near.iter().map(|offset| anchor + *offset * size).find(|spot| is_free(&placed, setting.around(*spot)))
        {
            let area = setting.around(centre);
            let edge =
                Coord { x: anchor.x.clamp(area.min().x, area.max().x), y: anchor.y.clamp(area.min().y, area.max().y) };
            placed.push(label(zone, &setting, centre, (edge != anchor).then_some([edge, anchor])));
        }
    }
    placed.into_iter().map(|(label, _)| label).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::progress::Progress;

    #[test]
    fn every_zone_of_a_small_map_is_labelled_and_a_long_name_wraps_inside_its_zone() {
        let (study, progress) = (crate::sample::open(&Progress::default()).unwrap(), Progress::default());
        let atlas = Atlas::of(&study, &progress).unwrap();
        let names = vec!["Hammersmith and Fulham".to_owned(); study.zone_count()];
        let (margin, size) = (Coord { x: 0.1, y: 0.1 } * atlas.bounds.width(), atlas.bounds.width() / 90.0);
        let labels =
            place_labels(&atlas, &names, Rect::new(atlas.bounds.min() - margin, atlas.bounds.max() + margin), size);
        assert_eq!(labels.len(), study.zone_count());

        let area = |label: &Label| Setting::new(label.lines.clone(), label.scale, size).around(label.centre);
        let is_inside = |label: &Label| atlas.level(4.0 / size).patches[label.zone.unwrap()].encloses(area(label));
        assert!(labels.iter().any(|label| label.lines == ["Hammersmith", "and Fulham"] && is_inside(label)));
        assert!(
            labels.iter().enumerate().all(|(index, a)| labels[..index].iter().all(|b| !area(a).intersects(&area(b))))
        );
    }
}
