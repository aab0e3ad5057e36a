//! Paints a chart in the window.

use egui::epaint::TextShape;
use egui::{Align, Align2, Color32, FontId, Label, Layout, Pos2, Rect, RichText, Sense, Shape, Stroke, Ui, Vec2, vec2};

use super::icons::Icon;
use super::{Cx, look, widgets};
use crate::app::Command;
use crate::map::chart::{Anchor, Chart, Ink, Mark, Plot, TEXT_SIZE};
use crate::map::palette::VERMILION;

/// How near the pointer must be to a point, to be told of it.
const REACH: f32 = 24.0;
const LEAST_HEIGHT: f32 = 110.0;

/// With its heading and buttons, at the height that suits it.
pub fn show(ui: &mut Ui, cx: &mut Cx, chart: &Chart) {
    heading(ui, cx, chart);
    plot(ui, cx, chart, chart.usual_height(ui.available_width().into()) as f32);
}

/// The same, in all the room that is left.
pub fn filling(ui: &mut Ui, cx: &mut Cx, chart: &Chart) {
    heading(ui, cx, chart);
    widgets::hint(ui, &chart.subtitle);
    plot(ui, cx, chart, ui.available_height().max(LEAST_HEIGHT));
}

fn heading(ui: &mut Ui, cx: &mut Cx, chart: &Chart) {
    ui.allocate_ui_with_layout(vec2(ui.available_width(), 22.0), Layout::right_to_left(Align::Center), |ui| {
        ui.spacing_mut().item_spacing.x = 0.0;
        if Icon::Export.button(ui, format!("Export {}", chart.title), "Export this chart…").clicked() {
            cx.send(Command::ExportChart(Box::new(chart.clone())));
        }
        if Icon::Copy.button(ui, format!("Copy {}", chart.title), "Copy this chart, as a picture.").clicked() {
            cx.send(Command::CopyChart(Box::new(chart.clone())));
        }
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
            ui.add(Label::new(RichText::new(&chart.title).font(look::bold(12.5))).truncate())
                .on_hover_text(&chart.subtitle)
        });
    });
}

/// A point's zones are selected by a click, and mark it while they are.
fn plot(ui: &mut Ui, cx: &mut Cx, chart: &Chart, height: f32) {
    let (area, response) = ui.allocate_exact_size(vec2(ui.available_width(), height), Sense::click());
    let drawing = chart.draw([area.width().into(), height.into()]);
    let (painter, at) = (ui.painter_at(area.expand(2.0)), |[x, y]: [f64; 2]| area.min + vec2(x as f32, y as f32));
    // Laying out text takes the lock that `extend` holds, so the shapes are made first.
    painter.extend(Vec::from_iter(drawing.marks.iter().map(|mark| shape(ui, mark, at))));

    let points = if let Plot::Agreement(plot) = &chart.plot { plot.points.as_slice() } else { &[] };
    let is_marked = |zone: &_| cx.session.selection.contains(zone) || cx.session.hovered == Some(*zone);
    for (_, (spot, _)) in points.iter().zip(&drawing.spots).filter(|(point, _)| point.zones.iter().all(is_marked)) {
        painter.circle_filled(at(*spot), 4.0, look::colour(VERMILION));
    }
    let mut response = response.accessible_name(format!("Chart: {}", chart.title));
    let distance =
        |index: &usize| response.hover_pos().map_or(f32::NAN, |pointer| pointer.distance(at(drawing.spots[*index].0)));
    let near = (0..drawing.spots.len()).filter(|index| distance(index) < REACH);
    if let Some(nearest) = near.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
        response = response.on_hover_text_at_pointer(&drawing.spots[nearest].1);
        let clicked = points.get(nearest).filter(|_| response.clicked());
        cx.commands.extend(clicked.map(|point| Command::Select(point.zones.iter().copied().collect())));
    }
}

fn shape(ui: &Ui, mark: &Mark, at: impl Fn([f64; 2]) -> Pos2) -> Shape {
    let colour = |ink: &Ink| -> Color32 {
        match ink {
            Ink::Text => ui.visuals().text_color(),
            Ink::Muted => ui.visuals().weak_text_color(),
            Ink::Grid => ui.visuals().weak_text_color().gamma_multiply(0.2),
            Ink::Colour(colour) => look::colour(*colour),
        }
    };
    match mark {
        Mark::Box([from, to], ink) => Shape::rect_filled(Rect::from_two_pos(at(*from), at(*to)), 0.0, colour(ink)),
        Mark::Line(points, ink, width) => {
            Shape::line(points.iter().copied().map(at).collect(), Stroke::new(*width as f32, colour(ink)))
        }
        Mark::Dot(centre, ink) => Shape::circle_filled(at(*centre), 2.6, colour(ink).gamma_multiply(0.65)),
        Mark::Text(place, text, anchor, ink) => {
            let galley = ui.painter().layout_no_wrap(text.clone(), FontId::proportional(TEXT_SIZE as f32), colour(ink));
            let corner = |align: Align2| align.anchor_size(at(*place), galley.size()).min;
            let (corner, angle) = match anchor {
                Anchor::Start => (corner(Align2::LEFT_CENTER), 0.0),
                Anchor::Middle => (corner(Align2::CENTER_CENTER), 0.0),
                Anchor::End => (corner(Align2::RIGHT_CENTER), 0.0),
                Anchor::Upright => {
                    (at(*place) + Vec2::new(-galley.size().y, galley.size().x) / 2.0, -std::f32::consts::FRAC_PI_2)
                }
            };
            TextShape::new(corner, galley, colour(ink)).with_angle(angle).into()
        }
    }
}

/// Only the plot, for a narrow place.
pub fn bare(ui: &mut Ui, cx: &mut Cx, chart: &Chart) {
    plot(ui, cx, chart, LEAST_HEIGHT);
}
