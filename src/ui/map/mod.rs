//! The map: walkers moves the camera and lays the tiles, and the zones are painted over them.

mod basemap;
mod gesture;
mod mesh;
mod toolbar;

use std::collections::BTreeSet;
use std::sync::Arc;

use basemap::Basemap;
use egui::{
    Align2, Color32, CursorIcon, DragPanButtons, FontId, Label, Mesh, Painter, Response, RichText, Shape, Stroke, Ui,
    vec2,
};
use geo::{Contains, Vector2DOps};
use gesture::{BRUSH_RADIUS, Gesture, zone_at};
use mesh::Painting;
use walkers::{Map, MapMemory, Tiles};

use super::look::{self, ACCENT, colour};
use super::{Cx, widgets};
use crate::app::{BasemapSource, Command, Session, Shown, Tool};
use crate::index::ZoneIndex;
use crate::map::palette::{INK, VERMILION};
use crate::map::{lon_lat_of, place_labels, scale_bar, world_of};
use crate::study::Step;

pub use mesh::Lens;

/// The width of the world in points, at zoom level 0.
const TILE_POINTS: f64 = 256.0;
/// The share of the map's size that is painted beyond each edge, so that panning only has to move the triangles.
const PAN_ROOM: f32 = 0.25;
const LABEL_SIZE: f32 = 11.0;
/// A map with more vertices is stretched while it is zoomed, and painted anew once that has rested for a moment.
const MOST_REPAINTED_VERTICES: usize = 60_000;
const REST_SECONDS: f64 = 0.15;
/// Past this its lines would be too thick or too thin.
const MOST_STRETCH: f64 = 3.0;

#[derive(Default)]
pub struct MapView {
    memory: MapMemory,
    /// Where `memory` was last known to point.
    camera: [f64; 3],
    gesture: Gesture,
    panes: [Option<Painted>; 2],
    basemap: Option<Basemap>,
    /// The part of the world in the main map.
    pub visible: Option<geo::Rect>,
}

/// Triangles that are kept until what they show changes, or the view has moved too far.
struct Painted {
    shown: Arc<Shown>,
    lens: Lens,
    /// The scale that it was painted at, and the time when its own last changed.
    painted_scale: f64,
    zoomed_at: f64,
    covered: geo::Rect,
    is_over_basemap: bool,
    selection: BTreeSet<ZoneIndex>,
    mesh: Arc<Mesh>,
    labels: Vec<crate::map::Label>,
}

impl MapView {
    pub fn lens(&self) -> Option<Lens> {
        self.panes[0].as_ref().map(|painted| painted.lens)
    }

    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx, source: Option<BasemapSource>) {
        if self.basemap.as_ref().map(|basemap| &basemap.source) != source.as_ref() {
            self.basemap = source.map(|source| Basemap::new(source, ui.ctx().clone()));
        }
        self.basemap.iter_mut().for_each(Basemap::receive);
        ui.painter().rect_filled(ui.available_rect_before_wrap(), 0.0, look::map_background(ui));
        egui::Frame::new()
            .fill(ui.visuals().panel_fill)
            .inner_margin(egui::Margin::symmetric(8, 4))
            .show(ui, |ui| toolbar::show(ui, cx));
        let maps = &cx.session.maps;
        match maps.beside.as_ref().filter(|_| cx.session.previewed.is_none()) {
            None => self.pane(ui, cx, 0, maps.in_front()),
            Some(beside) => ui.columns(2, |columns| {
                self.pane(&mut columns[0], cx, 0, &maps.main);
                self.pane(&mut columns[1], cx, 1, beside);
            }),
        }
        self.visible = self.lens().map(|lens| lens.visible());
    }

    fn pane(&mut self, ui: &mut Ui, cx: &mut Cx, index: usize, shown: &Arc<Shown>) {
        let session = cx.session;
        heading(ui, cx, shown);
        let size = ui.available_size().max(vec2(80.0, 60.0));
        let wanted =
            session.view.camera.filter(|camera| camera.iter().all(|value| value.is_finite())).unwrap_or_else(|| {
                let bounds = session.atlas.bounds;
                let (centre, scale) = (
                    lon_lat_of(bounds.center()),
                    (f64::from(size.x - 24.0) / bounds.width()).min(f64::from(size.y - 20.0) / bounds.height()),
                );
                [centre.x, centre.y, (scale / TILE_POINTS).log2()]
            });
        if index == 0 && wanted != self.camera {
            self.memory.center_at(walkers::lon_lat(wanted[0], wanted[1].clamp(-85.0, 85.0)));
            let _ = self.memory.set_zoom(wanted[2].clamp(0.0, 26.0));
            self.camera = wanted;
        }
        let draws = matches!(session.workbench.controls.tool, Tool::Brush | Tool::Lasso);
        let buttons = if draws { DragPanButtons::SECONDARY | DragPanButtons::MIDDLE } else { DragPanButtons::all() };
        let tiles = self.basemap.as_mut().map(|basemap| basemap as &mut dyn Tiles);
        let map = Map::new(tiles, &mut self.memory, walkers::lon_lat(wanted[0], wanted[1]))
            .zoom_with_ctrl(false)
            .zoom_speed(0.7)
            .drag_pan_buttons(buttons)
            .pull_to_my_position_threshold(0.0);
        let shown_map = map.show(ui, |_, response, projector, memory| {
            (projector.unproject(response.rect.center().to_vec2()), memory.zoom())
        });
        let ((centre, zoom), response) =
            (shown_map.inner, shown_map.response.accessible_name(["Map", "Second map"][index]));
        // A stroke counts as a change too, but must not end the map's fitting itself to the window.
        let has_moved = || {
            (world_of(centre.0) - world_of((wanted[0], wanted[1]).into())).magnitude() * TILE_POINTS * zoom.exp2() > 0.5
        };
        if response.changed() && (zoom != wanted[2] || has_moved()) {
            self.camera = [centre.x(), centre.y(), zoom];
            cx.send(Command::Look(self.camera));
        }

        let lens = Lens {
            area: response.rect,
            centre: world_of(centre.0),
            scale: TILE_POINTS * zoom.exp2(),
            pixels_per_point: ui.pixels_per_point(),
        };
        let hovered = response.hover_pos().map(|pointer| zone_at(session, &lens, pointer));
        // The last zone stays in the inspector while the pointer goes there to scroll it.
        cx.commands.extend(hovered.filter(|zone| *zone != session.hovered).map(Command::Hover));
        if index == 0 {
            cx.commands.extend(self.gesture.follow(ui, &response, session, &lens));
        }
        self.paint(&ui.painter_at(response.rect), session, index, shown, lens);
        self.paint_furniture(ui, &response, session, &lens);
    }

    fn paint(&mut self, painter: &Painter, session: &Session, index: usize, shown: &Arc<Shown>, lens: Lens) {
        let (atlas, map, is_over_basemap) = (&*session.atlas, &shown.map, self.basemap.is_some());
        let now = painter.ctx().input(|input| input.time);
        self.panes[index].take_if(|old| {
            let is_same = Arc::ptr_eq(&old.shown, shown)
                && (old.is_over_basemap, &old.selection) == (is_over_basemap, &session.selection);
            let is_zooming = old.lens.scale != lens.scale || now - old.zoomed_at < REST_SECONDS;
            let can_stretch = is_zooming
                && old.lens.area == lens.area
                && old.mesh.vertices.len() > MOST_REPAINTED_VERTICES
                && (lens.scale / old.painted_scale).ln().abs() < MOST_STRETCH.ln();
            let is_covered = old.covered.contains(&lens.visible())
                || (atlas.overlays.is_empty() && old.covered.contains(&atlas.bounds));
            !(is_same
                && is_covered
                && old.lens.pixels_per_point == lens.pixels_per_point
                && (old.painted_scale == lens.scale || can_stretch))
        });
        let labelled = || place_labels(atlas, &map.labels, lens.visible(), f64::from(LABEL_SIZE) / lens.scale);
        let painted = self.panes[index].get_or_insert_with(|| {
            let roomy = Lens { area: lens.area.expand2(PAN_ROOM * lens.area.size()), ..lens };
            let mut painting = Painting::new(atlas, roomy);
            painting.map(map, is_over_basemap);
            painting.highlight(session.selection.iter().copied());
            let (selection, covered, mesh) = (session.selection.clone(), roomy.visible(), Arc::new(painting.mesh));
            Painted {
                shown: shown.clone(),
                lens,
                painted_scale: lens.scale,
                zoomed_at: now,
                covered,
                is_over_basemap,
                selection,
                mesh,
                labels: labelled(),
            }
        });
        if painted.lens != lens {
            let (stretch, from, to) = (
                (lens.scale / painted.lens.scale) as f32,
                painted.lens.area.center(),
                lens.screen(painted.lens.centre),
            );
            Arc::make_mut(&mut painted.mesh)
                .vertices
                .iter_mut()
                .for_each(|vertex| vertex.pos = to + (vertex.pos - from) * stretch);
            if painted.lens.scale != lens.scale {
                painted.zoomed_at = now;
            }
            (painted.lens, painted.labels) = (lens, labelled());
        }
        if painted.painted_scale != lens.scale {
            painter.ctx().request_repaint_after_secs(REST_SECONDS as f32);
        }
        painter.add(Shape::Mesh(painted.mesh.clone()));
        let mut marks = Painting::new(atlas, lens);
        marks.highlight(self.gesture.brushed.iter().copied());
        session.hovered.into_iter().for_each(|zone| marks.outline(zone, ACCENT, 2.0));
        painter.add(marks.mesh);
        for dot in map.dots.iter().map(|dot| lens.screen(*dot)).filter(|dot| lens.area.contains(*dot)) {
            painter.circle(dot, 3.5, colour(VERMILION), Stroke::new(1.0, Color32::WHITE));
        }
        for at in atlas
            .overlays
            .iter()
            .flat_map(|overlay| &overlay.places)
            .map(|(at, _)| lens.screen(*at))
            .filter(|at| lens.area.contains(*at))
        {
            painter.circle(at, 2.5, Color32::WHITE, Stroke::new(1.2, colour(INK)));
        }
        painted
            .labels
            .iter()
            .for_each(|label| paint_label(painter, label, label.colours(map, is_over_basemap).map(colour), &lens));
    }

    fn paint_furniture(&self, ui: &Ui, response: &Response, session: &Session, lens: &Lens) {
        let (painter, area, tool) = (ui.painter_at(response.rect), response.rect, session.workbench.controls.tool);
        let tag = |corner: egui::Pos2, anchor: Align2, text: String, ink: Color32| {
            let galley = painter.layout(text, FontId::proportional(11.0), ink, 0.6 * area.width());
            let place = anchor.anchor_size(corner, galley.size());
            painter.rect_filled(place.expand(2.0), 2.0, look::map_background(ui).gamma_multiply(0.85));
            painter.galley(place.min, galley, ink);
        };
        let ((length, text), ink) = (scale_bar(lens.centre, 110.0 / lens.scale), ui.visuals().text_color());
        let (start, length) = (area.left_bottom() + vec2(10.0, -8.0), vec2((length * lens.scale) as f32, 0.0));
        tag(start + vec2(4.0, -5.0), Align2::LEFT_BOTTOM, text, ink);
        painter.line(
            vec![start - vec2(0.0, 5.0), start, start + length, start + length - vec2(0.0, 5.0)],
            Stroke::new(1.3, ink),
        );
        if let Some(basemap) = &self.basemap {
            tag(area.right_bottom() - vec2(5.0, 4.0), Align2::RIGHT_BOTTOM, basemap.credit.clone(), ink);
            basemap.fault.iter().for_each(|fault| {
                tag(area.right_top() + vec2(-5.0, 4.0), Align2::RIGHT_TOP, fault.sentence(), ui.visuals().warn_fg_color)
            });
        }
        if tool == Tool::Lasso {
            painter.add(Shape::closed_line(
                self.gesture.path.iter().map(|point| lens.screen(*point)).collect(),
                Stroke::new(1.8, ACCENT),
            ));
        }
        if let Some(pointer) = response.hover_pos().filter(|_| tool != Tool::Pan) {
            ui.ctx().set_cursor_icon(if tool == Tool::Click {
                CursorIcon::PointingHand
            } else {
                CursorIcon::Crosshair
            });
            if tool == Tool::Brush {
                painter.circle_stroke(pointer, BRUSH_RADIUS, Stroke::new(1.2, ACCENT));
            }
        }
    }
}

fn paint_label(painter: &Painter, label: &crate::map::Label, [ink, halo]: [Color32; 2], lens: &Lens) {
    label
        .leader
        .into_iter()
        .for_each(|ends| _ = painter.line_segment(ends.map(|end| lens.screen(end)), Stroke::new(0.8, colour(INK))));
    let size = LABEL_SIZE * label.scale as f32;
    for (line, down) in label.placed_lines() {
        let font = if label.zone.is_some() { FontId::proportional(size) } else { look::bold(size) };
        let text = painter.layout_no_wrap(line.clone(), font, Color32::PLACEHOLDER);
        let corner = lens.screen(label.centre) + vec2(0.0, LABEL_SIZE * down as f32) - text.size() / 2.0;
        for offset in [vec2(1.0, 0.0), vec2(-1.0, 0.0), vec2(0.0, 1.0), vec2(0.0, -1.0)] {
            painter.galley(corner + offset, text.clone(), halo);
        }
        painter.galley(corner, text, ink);
    }
}

fn heading(ui: &mut Ui, cx: &mut Cx, shown: &Shown) {
    let maps = &cx.session.maps;
    egui::Frame::new().inner_margin(egui::Margin { left: 10, right: 10, top: 6, bottom: 0 }).show(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 1.0;
        ui.horizontal(|ui| {
            if maps.is_stale && cx.session.view.step >= Step::Results && cx.session.workbench.controls.draft.is_none() {
                ui.spinner();
            }
            ui.add(Label::new(RichText::new(&shown.map.title).font(look::bold(15.0))).truncate());
        });
        match maps.obstacle.as_ref().filter(|_| !maps.is_stale && cx.session.previewed.is_none()) {
            Some(obstacle) if obstacle.is_cancelled() => {
                cx.commands.extend(ui.link("Cancelled. Draw the map after all").clicked().then_some(Command::Retry))
            }
            Some(obstacle) => widgets::warning(ui, obstacle.sentence()),
            None if maps.beside.is_some() => {
                _ = ui.add(Label::new(RichText::new(&shown.map.subtitle).weak().size(12.0)).truncate())
            }
            None => widgets::hint(ui, &shown.map.subtitle),
        }
    });
}
