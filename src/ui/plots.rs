//! The few charts.

use egui::{Align2, Color32, FontId, Rect, Sense, Ui, pos2, vec2};
use egui_plot::{AxisHints, Bar, BarChart, HoverPosition, Line, Plot, Points, Text, VLine};

use super::look;
use crate::map::palette;
use crate::words::{brief, grouped};

fn still<'a>(id: &str, [x, y]: [&str; 2], height: f32) -> Plot<'a> {
    let axis = |mark: egui_plot::GridMark, _: &_| match mark.value {
        value if value.abs() >= 1000.0 => format!("{}k", brief(value / 1000.0, 9)),
        value => brief(value, 9),
    };
    let plot = Plot::new(id)
        .height(height.max(130.0))
        .custom_x_axes(vec![
            AxisHints::new_x().label(x.to_owned()).formatter(axis).label_spacing(20.0..=26.0).min_thickness(32.0),
        ])
        .y_axis_label(y)
        .y_axis_formatter(axis);
    plot.allow_scroll(false).y_axis_min_width(44.0)
}

/// Points against the line on which they would agree. Returns the point that was clicked.
pub fn agreement(
    ui: &mut Ui,
    axes: [&str; 2],
    points: &[[f64; 2]],
    is_marked: impl Fn(usize) -> bool,
    name: impl Fn(usize) -> String,
) -> Option<usize> {
    let ends = points.iter().flatten().fold([0.0_f64; 2], |[low, high], value| [low.min(*value), high.max(*value)]);
    let (hovered, grid) = (std::cell::Cell::new(None), ui.visuals().weak_text_color());
    let label = |position: &HoverPosition| match position {
        HoverPosition::NearDataPoint { index, position, .. } => {
            hovered.set(Some(*index));
            Some(format!(
                "{}\n{}: {}\n{}: {}",
                name(*index),
                axes[0],
                brief(position.x, 4),
                axes[1],
                brief(position.y, 4)
            ))
        }
        HoverPosition::Elsewhere { .. } => None,
    };
    let marked: Vec<[f64; 2]> =
        (0..points.len()).filter(|index| is_marked(*index)).map(|index| points[index]).collect();
    let shown = still(axes[0], axes, ui.available_height()).label_formatter(label).show(ui, |plot| {
        plot.line(Line::new("", ends.map(|end| [end; 2]).to_vec()).color(grid).allow_hover(false));
        plot.points(
            Points::new("", points.to_vec()).radius(2.6).color(look::colour(palette::BLUE).gamma_multiply(0.75)),
        );
        plot.points(Points::new("", marked).radius(4.0).color(look::colour(palette::VERMILION)).allow_hover(false));
    });
    hovered.get().filter(|_| shown.response.accessible_name(format!("{} against {}", axes[1], axes[0])).clicked())
}

pub fn curve(ui: &mut Ui, axes: [&str; 2], points: &[[f64; 2]]) {
    let colour = look::colour(palette::BLUE);
    let shown = still(axes[0], axes, ui.available_height()).show(ui, |plot| {
        plot.line(Line::new("", points.to_vec()).color(colour).width(1.5));
        plot.points(Points::new("", points.to_vec()).radius(3.5).color(colour));
    });
    shown.response.accessible_name(format!("{} against {}", axes[1], axes[0]));
}

/// Of `values` from zero up, with a named line at one value more.
pub fn histogram(ui: &mut Ui, axes: [&str; 2], values: &[f64], (name, marked): (&str, f64)) {
    const BINS: usize = 40;
    let width = values.iter().copied().fold(marked.max(1.0), f64::max) / BINS as f64;
    let mut counts = [0.0_f64; BINS];
    values.iter().for_each(|value| counts[((value / width) as usize).min(BINS - 1)] += 1.0);
    let bars = counts.iter().enumerate().map(|(bin, count)| Bar::new((bin as f64 + 0.5) * width, *count).width(width));
    let (top, ink) = (counts.into_iter().fold(1.0, f64::max), look::colour(palette::VERMILION));
    let shown = still(axes[0], axes, ui.available_height())
        .custom_y_axes(vec![AxisHints::new_y().label(axes[1].to_owned()).label_spacing(10.0..=14.0)])
        .show_grid(false)
        .allow_drag(false)
        .allow_zoom(false)
        .show(ui, |plot| {
            plot.bar_chart(BarChart::new("", bars.collect()).color(look::colour(palette::BLUE)).allow_hover(false));
            plot.vline(VLine::new("", marked).color(ink).width(2.0));
            let side = if marked > width * BINS as f64 / 2.0 { Align2::RIGHT_TOP } else { Align2::LEFT_TOP };
            let label = egui::RichText::new(format!("  {name}  ")).font(look::bold(12.5));
            plot.text(Text::new("", [marked, top].into(), label).color(ink).anchor(side));
        });
    shown.response.accessible_name(format!("{} by {}", axes[1], axes[0]));
}

/// Named bars from zero. One that is not `sound` is grey.
pub fn bars(ui: &mut Ui, title: &str, bars: &[(String, f64, bool)]) {
    const ROW: f32 = 17.0;
    const NAME_WIDTH: f32 = 92.0;
    const BAR_WIDTH: f32 = 190.0;
    ui.label(egui::RichText::new(title).font(look::bold(12.5)));
    let (area, _) =
        ui.allocate_exact_size(vec2(NAME_WIDTH + BAR_WIDTH + 64.0, ROW * bars.len() as f32), Sense::hover());
    let (longest, painter, ink) =
        (bars.iter().map(|bar| bar.1).fold(1e-12, f64::max), ui.painter_at(area), ui.visuals().text_color());
    for (index, (name, value, is_sound)) in bars.iter().enumerate() {
        let start = pos2(area.left() + NAME_WIDTH, area.top() + ROW * (index as f32 + 0.5));
        let bar =
            Rect::from_min_size(start - vec2(0.0, 5.5), vec2((BAR_WIDTH * (value / longest) as f32).max(1.0), 11.0));
        painter.rect_filled(bar, 1.0, if *is_sound { look::colour(palette::BLUE) } else { Color32::GRAY });
        painter.text(start - vec2(6.0, 0.0), Align2::RIGHT_CENTER, name, FontId::proportional(12.0), ink);
        painter.text(
            bar.right_center() + vec2(5.0, 0.0),
            Align2::LEFT_CENTER,
            grouped(*value, 1),
            FontId::proportional(11.5),
            ink,
        );
    }
}
