//! Turns a map's description into triangles. egui fills only convex shapes, and its lines are too slow by the million.

use egui::epaint::Vertex;
use egui::{Color32, Mesh, Pos2, Vec2, pos2};
use geo::{Coord, Intersects, Rect};

use crate::index::ZoneIndex;
use crate::map::overlay::{WATER, strokes};
use crate::map::palette::{INK, OUTLINE};
use crate::map::{Atlas, Course, Description, Level, Patch};
use crate::ui::look::{ACCENT, colour};

/// How much of a basemap shows through the zones.
const OPACITY_OVER_BASEMAP: f32 = 0.72;

/// From world coordinates to the screen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lens {
    pub area: egui::Rect,
    pub centre: Coord,
    /// Points to a world unit.
    pub scale: f64,
    pub pixels_per_point: f32,
}

impl Lens {
    #[inline]
    pub fn screen(&self, world: Coord) -> Pos2 {
        let offset = (world - self.centre) * self.scale;
        pos2(self.area.center().x + offset.x as f32, self.area.center().y + offset.y as f32)
    }

    pub fn world(&self, screen: Pos2) -> Coord {
        let offset = screen - self.area.center();
        self.centre + Coord { x: f64::from(offset.x), y: f64::from(offset.y) } / self.scale
    }

    pub fn visible(&self) -> Rect {
        Rect::new(self.world(self.area.min), self.world(self.area.max))
    }
}

pub struct Painting<'a> {
    atlas: &'a Atlas,
    level: &'a Level,
    lens: Lens,
    visible: Rect,
    pub mesh: Mesh,
    points: Vec<Pos2>,
}

impl<'a> Painting<'a> {
    pub fn new(atlas: &'a Atlas, lens: Lens) -> Self {
        Self {
            atlas,
            level: atlas.level(lens.scale),
            lens,
            visible: lens.visible(),
            mesh: Mesh::default(),
            points: Vec::new(),
        }
    }

    fn is_visible(&self, zone: ZoneIndex) -> bool {
        self.visible.intersects(&self.atlas.zones[zone].bounds)
    }

    pub fn map(&mut self, map: &Description, is_over_basemap: bool) {
        let zones: Vec<ZoneIndex> = self.atlas.by_size.iter().copied().filter(|zone| self.is_visible(*zone)).collect();
        let points: usize = zones.iter().map(|zone| self.level.patches[*zone].points.len()).sum();
        self.mesh.reserve_vertices(4 * points);
        self.mesh.reserve_triangles(5 * points);
        for &zone in &zones {
            self.fill(
                zone,
                colour(map.fills[zone]).gamma_multiply(if is_over_basemap { OPACITY_OVER_BASEMAP } else { 1.0 }),
            );
        }
        for &zone in &zones {
            // Outlines fade as zones shrink, or they would hide the colours.
            let size = (self.atlas.zones[zone].area.sqrt() * self.lens.scale) as f32;
            self.outline(zone, colour(OUTLINE), (size / 45.0).clamp(0.12, 0.6));
        }
        self.overlays();
        for line in &map.lines {
            if !matches!(line.course, Course::Border(a, b) if !self.is_visible(a) && !self.is_visible(b)) {
                let (atlas, opacity) = (self.atlas, if matches!(line.course, Course::Link(..)) { 0.85 } else { 1.0 });
                atlas.trace(&line.course, self.level, |points| {
                    self.stroke(points, false, colour(line.colour).gamma_multiply(opacity), line.width)
                });
            }
        }
        map.source.into_iter().for_each(|source| self.outline(source, colour(INK), 2.0));
    }

    fn overlays(&mut self) {
        for overlay in &self.atlas.overlays {
            self.fill_patch(&overlay.areas, colour(WATER));
            for (ink, width) in strokes(overlay.kind) {
                for (_, line) in
                    overlay.lines.iter().filter(|(bounds, _)| self.visible.intersects(bounds)).collect::<Vec<_>>()
                {
                    self.stroke(line, false, colour(*ink), *width);
                }
            }
        }
    }

    /// Marks selected or brushed zones.
    pub fn highlight(&mut self, zones: impl Iterator<Item = ZoneIndex>) {
        let zones: Vec<ZoneIndex> = zones.filter(|zone| self.is_visible(*zone)).collect();
        zones.iter().for_each(|zone| self.fill(*zone, ACCENT.gamma_multiply(0.25)));
        zones.iter().for_each(|zone| self.outline(*zone, ACCENT, if zones.len() > 300 { 1.0 } else { 2.2 }));
    }

    fn fill(&mut self, zone: ZoneIndex, fill: Color32) {
        self.fill_patch(&self.level.patches[zone], fill);
    }

    fn fill_patch(&mut self, patch: &Patch, fill: Color32) {
        let first = self.mesh.vertices.len() as u32;
        self.mesh.vertices.extend(patch.points.iter().map(|point| Vertex::untextured(self.lens.screen(*point), fill)));
        self.mesh.indices.extend(patch.triangles.iter().map(|corner| first + corner));
    }

    pub fn outline(&mut self, zone: ZoneIndex, ink: Color32, width: f32) {
        let level = self.level;
        level.patches[zone].rings().for_each(|ring| self.stroke(ring, true, ink, width));
    }

    /// A strip that fades to nothing over one pixel on each side.
    fn stroke(&mut self, world: &[Coord], is_closed: bool, ink: Color32, width: f32) {
        let feather = 1.0 / self.lens.pixels_per_point;
        self.points.clear();
        self.points.extend(world.iter().map(|point| self.lens.screen(*point)));
        self.points.dedup();
        if width <= feather {
            let clear = Color32::TRANSPARENT;
            self.strip(is_closed, [(-feather, clear), (0.0, ink.gamma_multiply(width / feather)), (feather, clear)]);
        } else {
            let (inner, outer, clear) = ((width - feather) / 2.0, (width + feather) / 2.0, Color32::TRANSPARENT);
            self.strip(is_closed, [(-outer, clear), (-inner, ink), (inner, ink), (outer, clear)]);
        }
    }

    /// `profile` is the offsets across the line, each with its colour.
    fn strip<const ACROSS: usize>(&mut self, is_closed: bool, profile: [(f32, Color32); ACROSS]) {
        let (points, first) = (&self.points, self.mesh.vertices.len() as u32);
        let [start, second, ..] = points[..] else { return };
        let normal = |from: Pos2, to: Pos2| (to - from).rot90() / ((to - from).length_sq() + 1e-12).sqrt();
        let mut before: Vec2 = if is_closed { normal(points[points.len() - 1], start) } else { normal(start, second) };
        for (index, point) in points.iter().enumerate() {
            let after =
                points.get(index + 1).or(is_closed.then_some(&start)).map_or(before, |next| normal(*point, *next));
            // The mitre, kept short at sharp turns.
            let mean = (before + after) / 2.0;
            let mitre = mean / mean.length_sq().max(0.4);
            self.mesh.vertices.extend(profile.map(|(offset, ink)| Vertex::untextured(*point + mitre * offset, ink)));
            before = after;
        }
        let count = points.len() as u32;
        for index in 0..count - u32::from(!is_closed) {
            let (here, next) = (
                first + index * ACROSS as u32,
                first + if index + 1 == count { 0 } else { (index + 1) * ACROSS as u32 },
            );
            for lane in 0..ACROSS as u32 - 1 {
                self.mesh.indices.extend_from_slice(&[
                    here + lane,
                    here + lane + 1,
                    next + lane,
                    here + lane + 1,
                    next + lane + 1,
                    next + lane,
                ]);
            }
        }
    }
}
