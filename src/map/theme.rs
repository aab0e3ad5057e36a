//! What a map shows, before it is given classes and colours.

use geo::Coord;

use super::atlas::Course;
use super::palette::Rgb;
use crate::analysis::inference::intervals::Uncertain;
use crate::index::{NestIndex, ZoneIndex};
use crate::io::sheet::{Cell, Sheet};
use crate::study::Study;

#[derive(Clone, Debug, Default)]
pub struct Theme {
    pub title: String,
    /// How to read it.
    pub subtitle: String,
    pub fill: Fill,
    /// The values to make the classes from, in place of the fill's own, so that two maps can share a legend.
    pub classed_with: Vec<f64>,
    /// Lines with a value each, and what the values are.
    pub valued_lines: Option<(String, Vec<(Course, f64)>)>,
    /// Lines of one kind each, with the kind's name and colour.
    pub marked_lines: Vec<(String, Rgb, Vec<Course>)>,
    /// Lines over the zones that are in a further nest, with its name and colour.
    pub hatches: Vec<(String, Rgb, Course)>,
    /// Points in longitude and latitude, and what they are.
    pub dots: Option<(String, Vec<Coord>)>,
    /// The clicked zone.
    pub source: Option<ZoneIndex>,
    /// The nests to outline.
    pub nest_of: Option<Vec<Option<NestIndex>>>,
    /// Further values for each zone, for the table and for GIS exports.
    pub columns: Vec<(String, Vec<f64>)>,
    /// Each zone's own category, where the fill has colours for only the commonest.
    pub texts: Option<Vec<String>>,
    /// The table of a map that is about pairs of zones. Its first two columns are their ids.
    pub pairs: Option<Sheet>,
}

#[derive(Clone, Debug, Default)]
pub enum Fill {
    #[default]
    Plain,
    Values {
        label: String,
        values: Uncertain,
        /// What it means that a zone has no value.
        if_missing: &'static str,
    },
    Categories {
        label: String,
        of_zone: Vec<Option<usize>>,
        categories: Vec<(String, Rgb)>,
        /// The name and colour of the zones in no category.
        rest: (String, Rgb),
    },
}

impl Fill {
    pub fn values(label: impl Into<String>, values: Vec<f64>) -> Self {
        Self::Values { label: label.into(), values: Uncertain::certain(values), if_missing: "No data" }
    }
}

impl Theme {
    pub fn titled(title: impl Into<String>, subtitle: impl Into<String>) -> Self {
        Self { title: title.into(), subtitle: subtitle.into(), ..Self::default() }
    }

    /// A row for each of the valued lines, with the ids of its two zones first.
    pub fn line_sheet(&self, study: &Study) -> Option<Sheet> {
        let (label, lines) = self.valued_lines.as_ref()?;
        let names: &[&str] = if study.data.names.is_some() { &["name a", "name b"] } else { &[] };
        let row = |(course, value): &(Course, f64)| {
            let cells = |text: fn(&Study, ZoneIndex) -> &str| {
                [0, 1].map(|end| Cell::from(course.zones().map_or("", |zones| text(study, zones[end]))))
            };
            [&cells(Study::zone_id), &cells(Study::zone_name)[..names.len()], &[(*value).into()]].concat()
        };
        Some(Sheet::new(&self.title, &[&["a", "b"], names, &[label]].concat(), lines.iter().map(row)))
    }

    /// A row for each zone, with its id first.
    pub fn zone_sheet(&self, study: &Study) -> Sheet {
        let zones = 0..study.zone_count();
        let numbers = |values: &[f64]| values.iter().map(|value| Cell::Number(*value)).collect::<Vec<Cell>>();
        let mut columns =
            vec![("zone".to_owned(), zones.clone().map(|zone| study.zone_id(ZoneIndex(zone)).into()).collect())];
        columns.extend(
            study.data.names.as_ref().map(|names| ("name".to_owned(), names.cells().map(Cell::from).collect())),
        );
        match &self.fill {
            Fill::Plain => {}
            Fill::Values { label, values, .. } => {
                columns.push((label.clone(), numbers(&values.values)));
                for (end, name) in ["low 95%", "high 95%"].into_iter().enumerate().filter(|_| values.margins.is_some())
                {
                    columns.push((
                        name.to_owned(),
                        zones.clone().map(|zone| values.interval(zone).map(|ends| ends[end]).into()).collect(),
                    ));
                }
            }
            Fill::Categories { label, .. } if self.texts.is_some() => {
                columns.push((label.clone(), self.texts.iter().flatten().map(|text| text.as_str().into()).collect()));
            }
            Fill::Categories { label, of_zone, categories, .. } => {
                columns.push((
                    label.clone(),
                    of_zone
                        .iter()
                        .map(|category| category.map_or("", |category| &categories[category].0).into())
                        .collect(),
                ));
            }
        }
        columns.extend(self.columns.iter().map(|(name, values)| (name.clone(), numbers(values))));
        let mut header = Vec::<String>::new();
        for (name, _) in &columns {
            header.push(crate::words::unused_name(name, |name| header.iter().any(|taken| taken == name)));
        }
        Sheet {
            name: self.title.clone(),
            header,
            rows: zones.map(|zone| columns.iter().map(|(_, cells)| cells[zone].clone()).collect()).collect(),
        }
    }
}
