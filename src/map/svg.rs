//! Lays a map out on a page, as SVG in points. PNG and PDF are made from this.

use std::fmt::Write;

use base64::Engine;
use geo::{Coord, Intersects, Rect};

use super::Course;
use super::canvas::{Canvas, MARGIN, MUTED, Room, Type, put};
use super::description::{Description, LegendGroup, Swatch};
use super::export::Picture;
use super::labels::{scale_bar, shortened, text_width};
use super::overlay::{WATER, strokes};
use super::palette::{self, Rgb, WHITE};
use super::placing::place_labels;
use super::tiles::{DEEPEST_ZOOM, TileAddress, TileStore, media_type};
use crate::error::Result;
use crate::index::ZoneIndex;
use crate::messages::DataWarning;
use crate::progress::Progress;
use crate::study::OverlayKind;

const LEGEND_TEXT: f64 = 9.5;
const LEGEND_ROW: f64 = 16.0;
const SWATCH_WIDTH: f64 = 22.0;
const LABEL_TEXT: f64 = 7.5;
/// Room under the zoning for the scale bar.
const FOOT: f64 = 26.0;
/// Room over each of several maps for its title.
const CAPTION: f64 = 18.0;

impl Canvas {
    fn swatch(&mut self, x: f64, middle: f64, swatch: Swatch) {
        let area = |fill: Rgb, stroke: Rgb, width: f64| {
            format!(
                r#"<rect x="{x:.1}" y="{:.1}" width="{SWATCH_WIDTH}" height="12" fill="{fill}" stroke="{stroke}" stroke-width="{width}"/>"#,
                middle - 6.0
            )
        };
        match swatch {
            Swatch::Area(colour) => put!(self, "{}", area(colour, palette::OUTLINE, 0.4)),
            Swatch::Source => put!(self, "{}", area(palette::SOURCE, palette::INK, 1.4)),
            Swatch::Line(colour, width) => put!(
                self,
                r#"<path d="M{x:.1} {middle:.1}h{SWATCH_WIDTH}" stroke="{colour}" stroke-width="{:.2}"/>"#,
                0.8 * width
            ),
            Swatch::Overlay(OverlayKind::Water) => put!(self, "{}", area(WATER, WATER, 0.4)),
            Swatch::Overlay(OverlayKind::Places) => self.place(Coord { x: x + SWATCH_WIDTH / 2.0, y: middle }),
            Swatch::Overlay(kind) => {
                strokes(kind).iter().for_each(|(colour, width)| self.swatch(x, middle, Swatch::Line(*colour, *width)))
            }
            Swatch::Dot => self.dot(Coord { x: x + SWATCH_WIDTH / 2.0, y: middle }),
        }
    }

    fn dot(&mut self, at: Coord) {
        put!(
            self,
            r#"<circle cx="{:.2}" cy="{:.2}" r="3" fill="{}" stroke="{WHITE}"/>"#,
            at.x,
            at.y,
            palette::VERMILION
        );
    }

    fn place(&mut self, at: Coord) {
        put!(self, r#"<circle cx="{:.2}" cy="{:.2}" r="2" fill="{WHITE}" stroke="{}"/>"#, at.x, at.y, palette::INK);
    }

    /// Entries that would pass `bottom` are counted instead.
    fn legend_group(&mut self, group: &LegendGroup, x: f64, top: f64, width: f64, bottom: f64) -> f64 {
        let plain = Type::new(LEGEND_TEXT, palette::INK);
        let mut y = self.paragraph(x, top, width, &group.title, Type { is_bold: true, ..plain }) + 3.0;
        for (index, (swatch, label)) in group.entries.iter().enumerate() {
            if y + 2.0 * LEGEND_ROW > bottom && index + 1 < group.entries.len() {
                return self.paragraph(
                    x,
                    y,
                    width,
                    &format!("and {} more", group.entries.len() - index),
                    Type { colour: MUTED, ..plain },
                );
            }
            self.swatch(x, y + LEGEND_ROW / 2.0, *swatch);
            y = (y + LEGEND_ROW).max(self.paragraph(
                x + SWATCH_WIDTH + 7.0,
                y + 2.0,
                width - SWATCH_WIDTH - 7.0,
                label,
                plain,
            ));
        }
        y
    }
}

/// From world coordinates to the page.
struct Frame {
    area: Rect,
    centre: Coord,
    scale: f64,
    shift: Coord,
}

impl Frame {
    fn around(extent: Rect, area: Rect, foot: f64) -> Self {
        let scale = ((area.width() - 8.0) / extent.width()).min((area.height() - foot - 8.0) / extent.height());
        Self { area, centre: extent.center(), scale, shift: area.center() - Coord { x: 0.0, y: foot / 2.0 } }
    }

    fn on_page(&self, world: Coord) -> Coord {
        (world - self.centre) * self.scale + self.shift
    }

    fn visible(&self) -> Rect {
        let in_world = |point: Coord| (point - self.shift) / self.scale + self.centre;
        Rect::new(in_world(self.area.min()), in_world(self.area.max()))
    }

    fn trace(&self, path: &mut String, points: &[Coord], is_closed: bool) {
        for (index, point) in points.iter().map(|point| self.on_page(*point)).enumerate() {
            let _ = write!(path, "{}{:.2} {:.2}", if index == 0 { 'M' } else { ' ' }, point.x, point.y);
        }
        path.extend(is_closed.then_some('Z'));
    }
}

/// Parts `area` into the rows and columns that let `count` maps of this `extent` be largest.
fn grid(area: Rect, count: usize, extent: Rect) -> impl Iterator<Item = Rect> {
    let gap = if count > 1 { 8.0 } else { 0.0 };
    let cell = move |columns: usize| Coord {
        x: (area.width() + gap) / columns as f64,
        y: (area.height() + gap) / count.div_ceil(columns) as f64,
    };
    let scale = |columns: &usize| (cell(*columns).x / extent.width()).min(cell(*columns).y / extent.height());
    let columns = (1..=count).max_by(|a, b| scale(a).total_cmp(&scale(b))).unwrap_or(1);
    // No taller than its map needs, so that each title stays close to its own.
    let needed = cell(columns).x * extent.height() / extent.width() + CAPTION + FOOT + gap;
    let size = Coord { y: if count > 1 { cell(columns).y.min(needed) } else { area.height() }, ..cell(columns) };
    (0..count).map(move |index| {
        let corner = area.min() + Coord { x: (index % columns) as f64 * size.x, y: (index / columns) as f64 * size.y };
        Rect::new(corner, corner + size - Coord { x: gap, y: gap })
    })
}

impl Picture<'_> {
    pub fn svg(&self, progress: &Progress) -> Result<String> {
        self.svg_and_gaps(progress).map(|(svg, _)| svg)
    }

    /// With a warning if the basemap lacks some tiles.
    pub(super) fn svg_and_gaps(&self, progress: &Progress) -> Result<(String, Option<DataWarning>)> {
        let (page, map) = (self.page, &self.maps[0]);
        let (title, subtitle) =
            (page.title.as_ref().unwrap_or(&map.title), page.subtitle.as_ref().unwrap_or(&map.subtitle));
        let credits = [page.credits.as_str(), self.basemap.map_or("", |basemap| &basemap.credit)];
        let (mut canvas, Room { width, height, top, mut bottom, zoom }) = Canvas::new(page, title, subtitle, &credits);

        let groups = if page.has_legend { map.legend.as_slice() } else { &[] };
        let widths = groups.iter().flat_map(|group| {
            group
                .entries
                .iter()
                .map(|(_, label)| text_width(label, LEGEND_TEXT) + SWATCH_WIDTH + 9.0)
                .chain([text_width(&group.title, LEGEND_TEXT * 1.05).min(130.0)])
        });
        let legend_width = widths.fold(0.0, f64::max).min(170.0);
        let mut right = width - MARGIN;
        if height > width {
            let rows = groups.iter().map(|group| group.entries.len() + 2).max().unwrap_or_default().min(16) as f64;
            let legend_top = bottom - rows * LEGEND_ROW;
            for (index, group) in groups.iter().enumerate() {
                canvas.legend_group(
                    group,
                    MARGIN + index as f64 * (legend_width + 12.0),
                    legend_top + 8.0,
                    legend_width,
                    bottom + LEGEND_ROW,
                );
            }
            bottom = legend_top;
        } else if !groups.is_empty() {
            groups.iter().fold(top, |top, group| {
                canvas.legend_group(group, right - legend_width, top, legend_width, bottom) + 10.0
            });
            right -= legend_width + 16.0;
        }

        let foot = if page.has_scale_bar && page.extent.is_none() { FOOT } else { 0.0 };
        let (extent, mut gaps) = (page.extent.unwrap_or(self.atlas.bounds), None);
        let caption = if self.maps.len() > 1 { CAPTION } else { 0.0 };
        let cells = grid(Rect::new((MARGIN, top), (right, bottom.max(top + 80.0))), self.maps.len(), extent);
        for (index, (map, cell)) in self.maps.iter().zip(cells).enumerate() {
            if caption > 0.0 {
                let style = Type { is_bold: true, anchor: "middle", ..Type::new(10.5, palette::INK) };
                canvas.text(cell.center().x, cell.min().y + 11.0, &shortened(&map.title, 11.0, cell.width()), style);
            }
            let frame = Frame::around(extent, Rect::new(cell.min() + Coord { x: 0.0, y: caption }, cell.max()), foot);
            gaps =
                self.draw_map(&mut canvas, map, &frame, zoom * page.dpi.clamp(72.0, 300.0) / 72.0, progress)?.or(gaps);
            if index + 1 == self.maps.len() {
                self.draw_furniture(&mut canvas, &frame);
            }
        }
        Ok((canvas.finish(), gaps))
    }

    fn draw_map(
        &self,
        canvas: &mut Canvas,
        map: &Description,
        frame: &Frame,
        pixels_per_point: f64,
        progress: &Progress,
    ) -> Result<Option<DataWarning>> {
        let (atlas, area, visible) = (self.atlas, frame.area, frame.visible());
        let (level, place) = (
            atlas.level(frame.scale * pixels_per_point),
            format!(
                r#"x="{:.1}" y="{:.1}" width="{:.1}" height="{:.1}""#,
                area.min().x,
                area.min().y,
                area.width(),
                area.height()
            ),
        );
        // Several maps may share one HTML page, so the id depends on the frame.
        let id = format!(
            "frame-{:.0}-{:.0}-{:.0}-{:.0}",
            area.min().x,
            area.min().y,
            10.0 * area.width(),
            10.0 * area.height()
        );
        put!(
            canvas,
            r#"<clipPath id="{id}"><rect {place}/></clipPath><g clip-path="url(#{id})" stroke-linejoin="round" stroke-linecap="round">"#
        );
        let gaps = self.basemap.map_or(Ok(None), |basemap| draw_tiles(canvas, frame, basemap, progress))?;
        let outline = |zone: ZoneIndex| {
            let mut path = String::new();
            level.patches[zone].rings().for_each(|ring| frame.trace(&mut path, ring, true));
            path
        };
        let (opacity, thinness) = (
            if self.basemap.is_some() { 0.72 } else { 1.0 },
            (8.0 / (atlas.zones.len() as f64).sqrt()).clamp(0.1, 0.5),
        );
        put!(
            canvas,
            r#"<g fill-rule="evenodd" fill-opacity="{opacity}" stroke="{}" stroke-width="{thinness:.2}">"#,
            palette::OUTLINE
        );
        for zone in atlas.by_size.iter().copied().filter(|zone| visible.intersects(&atlas.zones[*zone].bounds)) {
            progress.check()?;
            put!(canvas, r#"<path d="{}" fill="{}"/>"#, outline(zone), map.fills[zone]);
        }
        put!(canvas, r#"</g><g fill="none">"#);
        self.draw_overlays(canvas, frame);
        for same in map.lines.chunk_by(|a, b| (a.colour, a.width) == (b.colour, b.width)) {
            let mut path = String::new();
            same.iter()
                .for_each(|line| atlas.trace(&line.course, level, |points| frame.trace(&mut path, points, false)));
            let opacity = if matches!(same[0].course, Course::Link(..)) { 0.85 } else { 1.0 };
            put!(
                canvas,
                r#"<path d="{path}" stroke="{}" stroke-width="{:.2}" stroke-opacity="{opacity}"/>"#,
                same[0].colour,
                0.8 * same[0].width
            );
        }
        if let Some(source) = map.source {
            put!(canvas, r#"<path d="{}" stroke="{}" stroke-width="1.6"/>"#, outline(source), palette::INK);
        }
        put!(canvas, "</g>");
        map.dots.iter().for_each(|dot| canvas.dot(frame.on_page(*dot)));
        self.draw_labels(canvas, map, frame);

        put!(canvas, "</g>");
        if self.basemap.is_some() || self.page.extent.is_some() {
            put!(canvas, r#"<rect {place} fill="none" stroke="{}" stroke-width="0.6"/>"#, palette::OUTLINE);
        }
        Ok(gaps)
    }

    fn draw_overlays(&self, canvas: &mut Canvas, frame: &Frame) {
        let visible = frame.visible();
        for overlay in &self.atlas.overlays {
            let (mut areas, mut lines) = (String::new(), String::new());
            overlay.areas.rings().for_each(|ring| frame.trace(&mut areas, ring, true));
            put!(canvas, r#"<path d="{areas}" fill="{WATER}" fill-rule="evenodd"/>"#);
            for (_, line) in overlay.lines.iter().filter(|(bounds, _)| visible.intersects(bounds)) {
                frame.trace(&mut lines, line, false);
            }
            for (colour, width) in strokes(overlay.kind) {
                put!(canvas, r#"<path d="{lines}" stroke="{colour}" stroke-width="{:.2}"/>"#, 0.7 * width);
            }
            overlay
                .places
                .iter()
                .filter(|(at, _)| visible.intersects(at))
                .for_each(|(at, _)| canvas.place(frame.on_page(*at)));
        }
    }

    fn draw_labels(&self, canvas: &mut Canvas, map: &Description, frame: &Frame) {
        for label in place_labels(self.atlas, &map.labels, frame.visible(), LABEL_TEXT / frame.scale) {
            if let Some(leader) = label.leader {
                let mut path = String::new();
                frame.trace(&mut path, &leader, false);
                put!(canvas, r#"<path d="{path}" stroke="{}" stroke-width="0.5"/>"#, palette::INK);
            }
            let ([ink, halo], at) = (label.colours(map, self.basemap.is_some()), frame.on_page(label.centre));
            let style =
                Type { anchor: "middle", is_bold: label.zone.is_none(), ..Type::new(label.scale * LABEL_TEXT, ink) };
            put!(canvas, r#"<g stroke="{halo}" stroke-width="1.8" stroke-opacity="0.85" paint-order="stroke">"#);
            for (line, down) in label.placed_lines() {
                canvas.text(at.x, at.y + down * LABEL_TEXT + 0.35 * style.size, line, style);
            }
            put!(canvas, "</g>");
        }
    }

    fn draw_furniture(&self, canvas: &mut Canvas, frame: &Frame) {
        let (area, ink, small) = (frame.area, palette::INK, Type { anchor: "middle", ..Type::new(8.0, palette::INK) });
        let backing = |canvas: &mut Canvas, x: f64, y: f64, width: f64, height: f64| {
            put!(
                canvas,
                r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height}" rx="2" fill="{WHITE}" fill-opacity="0.8"/>"#
            );
        };
        if self.page.has_scale_bar {
            let (length, text) = scale_bar(frame.centre, area.width().min(600.0) / 4.0 / frame.scale);
            let (x, y, length) = (area.min().x + 10.0, area.max().y - 9.0, length * frame.scale);
            backing(canvas, x - 7.0, y - 14.0, length + 26.0, 21.0);
            put!(
                canvas,
                r#"<rect x="{x:.1}" y="{y:.1}" width="{length:.2}" height="3.5" fill="{WHITE}" stroke="{ink}" stroke-width="0.6"/><rect x="{x:.1}" y="{y:.1}" width="{:.2}" height="3.5" fill="{ink}"/>"#,
                length / 2.0
            );
            canvas.text(x, y - 4.0, "0", small);
            canvas.text(x + length, y - 4.0, &text, small);
        }
        if self.page.has_north_arrow {
            let (x, y) = (area.max().x - 13.0, area.max().y - 23.0);
            backing(canvas, x - 9.0, y - 13.0, 18.0, 33.0);
            put!(canvas, r#"<path d="M{x:.1} {y:.1}l5.5 17l-5.5 -4l-5.5 4Z" fill="{ink}"/>"#);
            canvas.text(x, y - 3.0, "N", Type { is_bold: true, ..small });
        }
    }
}

/// A tile that cannot be fetched leaves a gap. It is an error only if the server gives none.
fn draw_tiles(
    canvas: &mut Canvas,
    frame: &Frame,
    basemap: &TileStore,
    progress: &Progress,
) -> Result<Option<DataWarning>> {
    const MOST_TRIES_IN_VAIN: usize = 8;
    let (mut faults, mut drawn) = (Vec::new(), 0);
    // Tiles of 120 to 240 points keep the basemap's own labels readable, and a page to some tens of tiles.
    let zoom = (frame.scale / 120.0).log2().floor().clamp(0.0, f64::from(DEEPEST_ZOOM)) as u8;
    let (across, visible) = (f64::from(1_u32 << zoom), frame.visible());
    let span = |from: f64, to: f64| (from * across).floor() as i64..=(to * across).floor() as i64;
    progress.stage("Fetching the basemap");
    for (column, row) in span(visible.min().x, visible.max().x).flat_map(|column| {
        span(visible.min().y.max(0.0), visible.max().y.min(1.0 - 1e-12)).map(move |row| (column, row))
    }) {
        progress.check()?;
        let address = TileAddress { zoom, x: column.rem_euclid(1 << zoom) as u32, y: row as u32 };
        let bytes = match basemap.tile(address) {
            Ok(bytes) => bytes,
            Err(problem) if drawn == 0 && faults.len() == MOST_TRIES_IN_VAIN => return Err(problem),
            Err(problem) => {
                faults.push(problem);
                continue;
            }
        };
        drawn += 1;
        let (corner, kind) =
            (frame.on_page(Coord { x: column as f64, y: row as f64 } / across), media_type(&bytes).unwrap_or_default());
        // A slight overlap hides the seams.
        let (side, data) = (frame.scale / across + 0.3, base64::engine::general_purpose::STANDARD.encode(bytes));
        put!(
            canvas,
            r#"<image x="{:.2}" y="{:.2}" width="{side:.2}" height="{side:.2}" xlink:href="data:{kind};base64,{data}"/>"#,
            corner.x,
            corner.y
        );
    }
    match faults.len() {
        0 => Ok(None),
        _ if drawn == 0 => Err(faults.remove(0)),
        missing => Ok(Some(DataWarning::MissingTiles { missing, of: missing + drawn })),
    }
}
