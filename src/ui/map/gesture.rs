//! Clicks, brush strokes and lassos on the map.

use std::collections::BTreeSet;

use egui::{PointerButton, Pos2, Response, Ui};
use geo::{Coord, Intersects, LineString, Polygon};

use super::mesh::Lens;
use crate::app::{Command, Session, Tool};
use crate::index::ZoneIndex;
use crate::map::lon_lat_of;

pub const BRUSH_RADIUS: f32 = 9.0;

/// A drag in progress.
#[derive(Default)]
pub struct Gesture {
    /// In world coordinates, so that zooming does not disturb it.
    pub path: Vec<Coord>,
    pub brushed: BTreeSet<ZoneIndex>,
}

pub fn zone_at(session: &Session, lens: &Lens, screen: Pos2) -> Option<ZoneIndex> {
    session.study.data.zones.zone_at(lon_lat_of(lens.world(screen))).map(ZoneIndex)
}

impl Gesture {
    /// Returns the stroke once it is finished.
    pub fn follow(&mut self, ui: &Ui, response: &Response, session: &Session, lens: &Lens) -> Option<Command> {
        let (tool, pointer) = (session.workbench.controls.tool, response.interact_pointer_pos());
        let is_reversed = ui.input(|input| input.modifiers.shift) || response.secondary_clicked();
        if response.clicked() || response.secondary_clicked() {
            return Some(Command::Stroke { zones: Vec::from_iter(zone_at(session, lens, pointer?)), is_reversed });
        }
        if !matches!(tool, Tool::Brush | Tool::Lasso) || ui.input(|input| input.key_pressed(egui::Key::Escape)) {
            *self = Self::default();
            return None;
        }
        if response.drag_started_by(PointerButton::Primary) {
            self.path = Vec::from_iter(ui.input(|input| input.pointer.press_origin()).map(|origin| lens.world(origin)));
        }
        let (last, pointer) =
            (lens.screen(*self.path.last()?), pointer.or(ui.input(|input| input.pointer.latest_pos()))?);
        if last.distance(pointer) > 2.0 {
            self.path.push(lens.world(pointer));
            if tool == Tool::Brush {
                self.brush(session, lens, last, pointer);
            }
        }
        if response.dragged_by(PointerButton::Primary) {
            return None;
        }
        let Self { path, brushed } = std::mem::take(self);
        let zones = if tool == Tool::Brush { brushed.into_iter().collect() } else { lassoed(session, path) };
        Some(Command::Stroke { zones, is_reversed })
    }

    fn brush(&mut self, session: &Session, lens: &Lens, from: Pos2, to: Pos2) {
        let steps = (from.distance(to) / 3.0).ceil().min(1000.0);
        let across = (to - from).normalized().rot90() * BRUSH_RADIUS;
        for along in (0..=steps as usize).map(|step| from.lerp(to, step as f32 / steps)) {
            self.brushed.extend(
                [-1.0, -0.5, 0.0, 0.5, 1.0]
                    .into_iter()
                    .filter_map(|side| zone_at(session, lens, along + side * across)),
            );
        }
    }
}

/// The zones whose middles the loop encloses.
fn lassoed(session: &Session, path: Vec<Coord>) -> Vec<ZoneIndex> {
    let lasso = Polygon::new(LineString(path), Vec::new());
    let bounds = geo::BoundingRect::bounding_rect(&lasso);
    let is_inside = |anchor: &Coord| bounds.is_some_and(|bounds| bounds.intersects(anchor)) && lasso.intersects(anchor);
    session.study.zones().filter(|zone| is_inside(&session.atlas.zones[*zone].anchor)).collect()
}
