//! How a theme looks: a colour for each zone, lines, labels and a legend.

use geo::Coord;

use super::atlas::{Course, world_of};
use super::classes::Classes;
use super::palette::{self, Rgb};
use super::theme::{Fill, Theme};
use crate::index::ZoneIndex;
use crate::study::{OverlayKind, Study, Style};

#[derive(Clone, Debug, Default)]
pub struct Description {
    pub title: String,
    pub subtitle: String,
    pub fills: Vec<Rgb>,
    /// In drawing order.
    pub lines: Vec<Line>,
    /// In world coordinates.
    pub dots: Vec<Coord>,
    /// One for each zone, or none.
    pub labels: Vec<String>,
    pub source: Option<ZoneIndex>,
    pub legend: Vec<LegendGroup>,
}

#[derive(Clone, Debug)]
pub struct Line {
    pub course: Course,
    pub colour: Rgb,
    /// In points.
    pub width: f32,
}

#[derive(Clone, Debug, Default)]
pub struct LegendGroup {
    pub title: String,
    pub entries: Vec<(Swatch, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Swatch {
    Area(Rgb),
    Line(Rgb, f32),
    /// The clicked zone's outline.
    Source,
    Dot,
    Overlay(OverlayKind),
}

impl Description {
    pub fn new(theme: &Theme, style: &Style, study: &Study) -> Self {
        let zones = study.zone_count();
        let mut map = Self {
            title: theme.title.clone(),
            subtitle: theme.subtitle.clone(),
            source: theme.source,
            ..Self::default()
        };
        // Many small zones need finer lines.
        let weight = (14.0 / (zones as f32).sqrt()).clamp(0.55, 1.0);
        map.fill(theme, style, zones);
        let mut others = LegendGroup::default();
        for (nest, colour, course) in &theme.hatches {
            let (colour, width) = (if theme.valued_lines.is_some() { colour.faded() } else { *colour }, 3.0 * weight);
            map.lines.push(Line { course: course.clone(), colour, width });
            others.entries.push((Swatch::Line(colour, width), format!("Hatched: also in {nest}")));
        }
        if let Some(nest_of) = theme.nest_of.as_ref().filter(|_| !style.hide_nest_outlines) {
            let between = study.data.survey.borders.iter().filter(|border| nest_of[border.a] != nest_of[border.b]);
            let (colour, width) =
                if theme.valued_lines.is_some() { (palette::OUTLINE, 1.2) } else { (palette::INK, 2.0 * weight) };
            map.lines.extend(between.map(|border| Line { course: Course::Border(border.a, border.b), colour, width }));
            others
                .entries
                .extend((!map.lines.is_empty()).then(|| (Swatch::Line(colour, width), "Nest boundary".to_owned())));
        }
        if let Some((label, lines)) = &theme.valued_lines {
            map.add_valued_lines(label, lines, style, weight);
        }
        for (label, colour, courses) in theme.marked_lines.iter().filter(|(.., courses)| !courses.is_empty()) {
            map.lines.extend(courses.iter().map(|course| Line {
                course: course.clone(),
                colour: *colour,
                width: 2.5 * weight,
            }));
            others.entries.push((Swatch::Line(*colour, 2.5 * weight), label.clone()));
        }
        if let Some((label, points)) = theme.dots.as_ref().filter(|(_, points)| !points.is_empty()) {
            map.dots = points.iter().copied().map(world_of).collect();
            others.entries.push((Swatch::Dot, label.clone()));
        }
        others.entries.extend(theme.source.map(|source| (Swatch::Source, study.zone_name(source).to_owned())));
        others
            .entries
            .extend(study.file.overlays.iter().map(|(name, overlay)| (Swatch::Overlay(overlay.kind), name.clone())));
        map.legend.push(others);
        map.legend.retain(|group| !group.entries.is_empty());
        if !style.hide_labels {
            map.labels = study.zones().map(|zone| study.zone_name(zone).chars().take(40).collect()).collect();
        }
        map
    }

    fn fill(&mut self, theme: &Theme, style: &Style, zones: usize) {
        let (title, mut entries, rest) = match &theme.fill {
            Fill::Plain => return self.fills = vec![palette::LAND; zones],
            Fill::Categories { label, of_zone, categories, rest } => {
                // Full colours would drown lines that carry values.
                let toned = |colour: Rgb| if theme.valued_lines.is_some() { colour.faded() } else { colour };
                self.fills = of_zone
                    .iter()
                    .map(|category| category.map_or(rest.1, |category| toned(categories[category].1)))
                    .collect();
                let entries =
                    categories.iter().map(|(name, colour)| (Swatch::Area(toned(*colour)), name.clone())).collect();
                (label, entries, of_zone.contains(&None).then(|| rest.clone()))
            }
            Fill::Values { label, values, if_missing } => {
                // The clicked zone's own value is of another kind and size, and would flatten the rest.
                let others = || {
                    values
                        .values
                        .iter()
                        .enumerate()
                        .filter(|(zone, _)| Some(ZoneIndex(*zone)) != theme.source)
                        .map(|(_, value)| *value)
                };
                let classes = if theme.classed_with.is_empty() {
                    Classes::of(others(), style)
                } else {
                    Classes::of(theme.classed_with.iter().copied(), style)
                };
                let colours = colours(&classes, palette::amount);
                let missing = if *if_missing == "No data" { palette::NO_DATA } else { palette::LAND };
                self.fills = values
                    .values
                    .iter()
                    .map(|value| classes.class_of(*value).map_or(missing, |class| colours[class]))
                    .collect();
                theme.source.into_iter().for_each(|source| self.fills[source] = palette::SOURCE);
                let entries: Vec<_> = legend_entries(&classes, |class| Swatch::Area(colours[class]));
                (label, entries, others().any(|value| !value.is_finite()).then(|| ((*if_missing).to_owned(), missing)))
            }
        };
        entries.extend(rest.map(|(name, colour)| (Swatch::Area(colour), name)));
        self.legend.push(LegendGroup { title: title.clone(), entries });
    }

    fn add_valued_lines(&mut self, label: &str, lines: &[(Course, f64)], style: &Style, weight: f32) {
        let classes = Classes::of(lines.iter().map(|(_, value)| *value), style);
        let colours = colours(&classes, palette::line);
        let width = |class: usize| weight * (0.6 + 4.4 * classes.strengths[class].abs() as f32);
        let mut classed: Vec<_> =
            lines.iter().filter_map(|(course, value)| Some((course, classes.class_of(*value)?))).collect();
        classed.sort_by(|a, b| width(a.1).total_cmp(&width(b.1)));
        self.lines.extend(classed.into_iter().map(|(course, class)| Line {
            course: course.clone(),
            colour: colours[class],
            width: width(class),
        }));
        let entries = legend_entries(&classes, |class| Swatch::Line(colours[class], width(class)));
        self.legend.insert(0, LegendGroup { title: label.to_owned(), entries });
    }
}

/// Maps for one page, all in the same classes. Each theme comes with its caption.
pub fn on_one_scale(themes: Vec<(String, Theme)>, style: &Style, study: &Study) -> Vec<Description> {
    let values = |theme: &Theme| match &theme.fill {
        Fill::Values { values, .. } => {
            Vec::from_iter(study.zones().filter(|zone| Some(*zone) != theme.source).map(|zone| values.values[zone]))
        }
        Fill::Plain | Fill::Categories { .. } => Vec::new(),
    };
    let all: Vec<f64> = themes.iter().flat_map(|(_, theme)| values(theme)).collect();
    let describe =
        |(title, theme)| Description::new(&Theme { title, classed_with: all.clone(), ..theme }, style, study);
    let mut maps: Vec<Description> = themes.into_iter().map(describe).collect();
    // The first has the legend, so it takes in what only the others show.
    if let [first, others @ ..] = maps.as_mut_slice() {
        for (index, group) in others.iter().flat_map(|map| map.legend.iter().enumerate()) {
            let Some(own) = first.legend.get_mut(index) else {
                first.legend.push(group.clone());
                continue;
            };
            if own.title != group.title {
                own.title = "Value".to_owned();
            }
            own.entries
                .extend(Vec::from_iter(group.entries.iter().filter(|entry| !own.entries.contains(entry)).cloned()));
        }
    }
    maps
}

fn colours(classes: &Classes, unsigned: fn(f64) -> Rgb) -> Vec<Rgb> {
    let last = classes.strengths.len().saturating_sub(1);
    let colour = |(class, strength): (usize, &f64)| match last {
        _ if classes.is_signed => palette::signed(*strength),
        0 => unsigned(0.4),
        _ => unsigned(class as f64 / last as f64),
    };
    classes.strengths.iter().enumerate().map(colour).collect()
}

/// The highest class first, without those that hold nothing.
fn legend_entries(classes: &Classes, swatch: impl Fn(usize) -> Swatch) -> Vec<(Swatch, String)> {
    let used = classes.labels().into_iter().enumerate().filter(|(class, _)| classes.is_used[*class]);
    used.map(|(class, label)| (swatch(class), label)).rev().collect()
}
