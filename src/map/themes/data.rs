//! Maps of the data themselves, which need no fit.

use indexmap::IndexMap;

use super::Request;
use crate::analysis::nests::hints::Hint;
use crate::error::{Result, error};
use crate::index::{NestIndex, ZoneIndex};
use crate::io::sheet::Sheet;
use crate::map::atlas::Course;
use crate::map::hatching::Hatching;
use crate::map::palette::{self, Rgb};
use crate::map::theme::{Fill, Theme};
use crate::model::Sample;
use crate::study::{DEFAULT_SNAP_M, Design, Study};
use crate::words::{brief, capitalised, count, grouped};
use crate::workflow;
use crate::zoning::FlawKind;

const MOST_HINTS: usize = 25;

/// The colour of each nest of a design: the user's, or else the first that no earlier nest has.
pub fn nest_colours(study: &Study, design: &str, names: &[String]) -> Vec<Rgb> {
    let chosen: Vec<Option<Rgb>> =
        names.iter().map(|name| Rgb::parse(study.file.designs.get(design)?.colours.get(name)?)).collect();
    let mut free = (0..)
        .map(palette::category)
        .enumerate()
        .filter(|(index, colour)| *index >= palette::MOST_CATEGORIES || !chosen.contains(&Some(*colour)));
    chosen
        .iter()
        .map(|colour| colour.or_else(|| free.next().map(|(_, colour)| colour)).unwrap_or(palette::LAND))
        .collect()
}

fn hatches(study: &Study, design: &Design, categories: &[(String, Rgb)]) -> Vec<(String, Rgb, Course)> {
    if design.first_overlap().is_none() {
        return Vec::new();
    }
    let (hatching, mut lines) = (Hatching::new(&study.data.zones), vec![Vec::new(); categories.len()]);
    for (zone, nests) in study.zones().zip(&design.nests_of) {
        for (turn, nest) in nests.iter().skip(1).enumerate() {
            lines[*nest].extend(hatching.lines(zone, turn, nests.len() - 1));
        }
    }
    let used = categories.iter().zip(lines).filter(|(_, lines)| !lines.is_empty());
    used.map(|((name, colour), lines)| (name.clone(), *colour, Course::Segments(lines.into()))).collect()
}

pub(super) fn nests_theme(study: &Study, name: &str, design: &Design) -> Theme {
    let categories: Vec<_> = design.names.iter().cloned().zip(nest_colours(study, name, &design.names)).collect();
    let (nest_of, hatches) = (design.first_nests(), hatches(study, design, &categories));
    let names_of =
        |nests: &Vec<NestIndex>| Vec::from_iter(nests.iter().map(|nest| design.names[*nest].as_str())).join(" + ");
    let texts = design.first_overlap().map(|_| design.nests_of.iter().map(names_of).collect());
    let rest = ("In no nest (the root)".to_owned(), palette::LAND);
    let fill = Fill::Categories {
        label: "Nest".to_owned(),
        of_zone: nest_of.iter().map(|nest| nest.map(|nest| nest.0)).collect(),
        categories,
        rest,
    };
    let nested = nest_of.iter().flatten().count();
    let subtitle = format!(
        "{}, with {} of the {}",
        count(design.names.len(), "nest"),
        grouped(nested as f64, 0),
        count(study.zone_count(), "zone")
    );
    Theme {
        fill,
        nest_of: texts.is_none().then_some(nest_of),
        hatches,
        texts,
        ..Theme::titled(format!("Nests: {name}"), subtitle)
    }
}

pub(super) fn about_residuals(study: &Study) -> String {
    format!("Blue zones have more {} than the model expects, and red ones fewer", study.file.noun())
}

/// A design as it is being drawn: with its locked zones, and perhaps with hints or over the residuals.
pub fn design_theme(
    study: &Study,
    name: &str,
    design: &Design,
    hints: Option<&[Hint]>,
    residuals: Option<&[f64]>,
) -> Theme {
    let mut theme = nests_theme(study, name, design);
    let locked = study
        .file
        .designs
        .get(name)
        .into_iter()
        .flat_map(|notes| &notes.locked)
        .filter_map(|id| study.data.zone(id).ok());
    let below_label =
        |zone: &crate::zoning::Zone| zone.centroid - geo::Coord { x: 0.0, y: 0.0018 * zone.area_km2.sqrt() };
    theme.dots = Some(("Locked".to_owned(), locked.map(|zone| below_label(&study.data.zones.zones[zone])).collect()));
    if let Some(hints) = hints {
        let (best, id) = (&hints[..hints.len().min(MOST_HINTS)], |zone: ZoneIndex| study.zone_id(zone).into());
        theme.subtitle = if best.is_empty() {
            "No join of two neighbours would improve the fit"
        } else {
            "Joining the two zones at a marked border would improve the fit"
        }
        .to_owned();
        theme.valued_lines = Some((
            "Gain in log-likelihood".to_owned(),
            best.iter().map(|hint| (Course::Border(hint.zones[0], hint.zones[1]), hint.gain)).collect(),
        ));
        theme.pairs = Some(Sheet::new(
            "Hints",
            &["a", "b", "gain"],
            hints.iter().map(|hint| vec![id(hint.zones[0]), id(hint.zones[1]), hint.gain.into()]),
        ));
    }
    if let Some(residuals) = residuals {
        theme.subtitle = about_residuals(study);
        theme.hatches.clear();
        theme.fill = Fill::values("Observed − predicted", residuals.to_vec());
    }
    theme
}

impl Request<'_> {
    fn summary(&self) -> String {
        let data = &self.study.data;
        format!("{}, with {}", count(data.zones.len(), "zone"), count(data.borders.iter().count(), "shared border"))
    }

    pub(super) fn zones(&self) -> Theme {
        let data = &self.study.data;
        let areas = data.zones.zones.iter().map(|zone| zone.area_km2).collect();
        let neighbours = ZoneIndex::all(data.zones.len()).map(|zone| data.borders.of(zone).len() as f64).collect();
        Theme {
            columns: vec![("area km²".into(), areas), ("neighbours".into(), neighbours)],
            ..Theme::titled("Zones", self.summary())
        }
    }

    pub(super) fn attribute(&self) -> Result<Theme> {
        let name = self
            .spec
            .attribute
            .as_ref()
            .ok_or_else(|| error!("this map needs an attribute.").with_aside("--attribute"))?;
        let column = self.study.data.attributes.column(name)?;
        let fill = column.numbers().map(|values| Fill::values(&column.name, values.to_vec())).unwrap_or_else(|_| {
            let mut sizes = IndexMap::<&str, usize>::new();
            column.cells().filter(|cell| !cell.is_empty()).for_each(|cell| *sizes.entry(cell).or_default() += 1);
            sizes.sort_by(|a, a_size, b, b_size| b_size.cmp(a_size).then(a.cmp(b)));
            let rest = if sizes.len() > palette::MOST_CATEGORIES { "Other" } else { "No data" };
            sizes.truncate(palette::MOST_CATEGORIES);
            sizes.sort_keys();
            Fill::Categories {
                label: column.name.clone(),
                of_zone: column.cells().map(|cell| sizes.get_index_of(cell)).collect(),
                categories: sizes
                    .keys()
                    .enumerate()
                    .map(|(index, name)| ((*name).to_owned(), palette::category(index)))
                    .collect(),
                rest: (rest.to_owned(), palette::NO_DATA),
            }
        });
        let texts = column.numbers().is_err().then(|| column.cells().map(str::to_owned).collect());
        let source = if column.label.is_empty() {
            format!("From {}", column.file)
        } else {
            format!("{}, from {}", column.name, column.file)
        };
        let source = source
            + &column
                .versions
                .as_ref()
                .map(|versions| format!(". It varies by {}, and this is each zone's mean", versions.by))
                .unwrap_or_default();
        Ok(Theme { fill, texts, ..Theme::titled(capitalised(&column.words()), source) })
    }

    fn islands(&self) -> Fill {
        let of_zone: Vec<_> =
            self.study.zones().map(|zone| self.study.data.borders.of(zone).is_empty().then_some(0)).collect();
        if !of_zone.contains(&Some(0)) {
            return Fill::Plain;
        }
        Fill::Categories {
            label: "Zones".into(),
            of_zone,
            categories: vec![("Island".into(), palette::category(0))],
            rest: ("Has neighbours".into(), palette::LAND),
        }
    }

    pub(super) fn borders(&self) -> Theme {
        let lines = self
            .study
            .data
            .borders
            .iter()
            .map(|border| (Course::Border(border.a, border.b), border.length_m))
            .collect();
        let valued_lines = Some(("Shared border, m".to_owned(), lines));
        Theme {
            fill: self.islands(),
            valued_lines,
            pairs: Some(workflow::border_sheet(self.study)),
            ..Theme::titled("Shared borders", self.summary())
        }
    }

    pub(super) fn distances(&self) -> Theme {
        let data = &self.study.data;
        if let Some(source) = self.source {
            let fill = Fill::values(
                "Distance, km",
                ZoneIndex::all(data.zones.len()).map(|zone| data.zones.distance_km(source, zone)).collect(),
            );
            return Theme {
                fill,
                ..Theme::titled(
                    format!("Distance from {}", self.study.zone_name(source)),
                    "On the ground, from centroid to centroid",
                )
            };
        }
        let lines = data
            .borders
            .iter()
            .map(|border| (Course::Link(border.a, border.b), data.zones.distance_km(border.a, border.b)))
            .collect();
        let valued_lines = Some(("Distance, km".to_owned(), lines));
        Theme {
            fill: self.islands(),
            valued_lines,
            pairs: Some(workflow::border_sheet(self.study)),
            ..Theme::titled("Centroid distances", "Between neighbouring zones, on the ground")
        }
    }

    pub(super) fn flaws(&self) -> Theme {
        let (data, id) = (&self.study.data, |zone: ZoneIndex| self.study.zone_id(zone).into());
        let kinds = [
            (FlawKind::BridgedGap, "Gap, counted as border", palette::BLUE),
            (FlawKind::Overlap, "Overlap, counted as border", palette::ORANGE),
            (FlawKind::OpenGap, "Gap, too wide to count", palette::PURPLE),
        ];
        let of_kind = |kind: FlawKind| data.survey.flaws.iter().filter(move |flaw| flaw.kind == kind);
        let mut marked_lines: Vec<_> = kinds
            .iter()
            .map(|(kind, name, colour)| {
                (
                    (*name).to_owned(),
                    *colour,
                    of_kind(*kind).map(|flaw| Course::Segments(flaw.path.as_slice().into())).collect(),
                )
            })
            .collect();
        let links = self.study.file.zones.links.iter().filter_map(|link| {
            Some((Course::Link(data.zone(&link.a).ok()?, data.zone(&link.b).ok()?), link.border_m > 0.0))
        });
        for (name, colour, is_added) in
            [("Link set by hand", palette::GREEN, true), ("Link removed by hand", palette::VERMILION, false)]
        {
            marked_lines.push((
                name.to_owned(),
                colour,
                links.clone().filter(|link| link.1 == is_added).map(|link| link.0).collect(),
            ));
        }
        let repairs: Vec<_> = data.zones.zones.iter().flat_map(|zone| zone.repairs.iter().copied()).collect();
        let rows = kinds.iter().flat_map(|(kind, name, _)| {
            of_kind(*kind).map(|flaw| vec![id(ZoneIndex(flaw.zones.0)), id(ZoneIndex(flaw.zones.1)), (*name).into()])
        });
        let snap_m = brief(self.study.file.zones.snap_m.unwrap_or(DEFAULT_SNAP_M), 4);
        let found = [
            (data.borders.islands().count(), "island"),
            (data.survey.flaws.len(), "border flaw"),
            (repairs.len(), "repaired ring"),
        ];
        let subtitle = format!(
            "{}, at a snap tolerance of {snap_m} m",
            found.map(|(number, noun)| count(number, noun)).join(", ")
        );
        let pairs = Some(Sheet::new("Gaps and overlaps", &["a", "b", "flaw"], rows));
        Theme {
            fill: self.islands(),
            marked_lines,
            dots: Some(("Repaired ring".to_owned(), repairs)),
            pairs,
            ..Theme::titled("Islands, gaps and overlaps", subtitle)
        }
    }

    pub(super) fn choices(&self) -> Result<Theme> {
        let sample = Sample::new(self.study.plain_records()?.0);
        let subtitle = format!(
            "{} in all{}",
            grouped(sample.population(), 0),
            if sample.is_weighted { ", with survey weights" } else { "" }
        );
        Ok(Theme {
            fill: Fill::values(capitalised(self.study.file.noun()), sample.observed(self.study.zone_count())),
            ..Theme::titled(format!("Where {} live", self.study.file.noun()), subtitle)
        })
    }

    pub(super) fn nests(&self) -> Result<Theme> {
        let of_model = || self.study.file.models.get(self.spec.model.as_ref()?)?.nests.as_ref();
        let design = self.spec.design.as_ref().or_else(of_model).ok_or_else(|| {
            error!("this map needs a design of nests, or a model that has one.").with_aside("--design")
        })?;
        Ok(nests_theme(self.study, design, &self.study.design(design)?))
    }
}
