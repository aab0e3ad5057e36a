//! Commands that measure a zoning or write files.

use super::Output;
use super::arguments::{Borders, ChartName, Findings, Map, Report, Sample};
use crate::error::{Result, bail, error};
use crate::io::files::{Folder, write_atomically};
use crate::map::tiles::{OPENSTREETMAP, TileStore};
use crate::map::{Atlas, Description, Page, Picture, check_format, compose, export_data, is_picture};
use crate::progress::Progress;
use crate::report::effects::WHAT_ATTRACTIVE_MEANS;
use crate::report::{Summary, html_report};
use crate::study::{Classing, Id, MapSpec, Study, StudyFile, Style, ZonesSpec};
use crate::workflow;

pub fn borders(arguments: Borders, output: &mut Output, progress: &Progress) -> Result<()> {
    let Borders { zones, id, crs, snap, layer, dissolve, out } = arguments;
    let spec = ZonesSpec {
        file: zones.to_string_lossy().into_owned(),
        id,
        crs,
        layer,
        snap_m: snap,
        dissolve,
        ..ZonesSpec::default()
    };
    let study = Study::new(StudyFile::of_zones(spec), Folder::default(), progress)?;
    output.note_data(&study);
    out.map_or_else(|| output.csv(&workflow::border_sheet(&study)), |path| workflow::export_borders(&study, &path))
}

pub fn map(arguments: Map, output: &mut Output, progress: &Progress) -> Result<()> {
    check_format(&arguments.out)?;
    let Map { show, model, effect, attribute, design, scenario, later, approximate, classes, count, breaks, .. } =
        arguments;
    let mut study = output.open(&arguments.study, progress)?;
    let of_scenario =
        scenario.as_ref().map(|name| study.file.scenario(name).map(|scenario| scenario.model.clone())).transpose()?;
    for name in [&model, &later, &of_scenario].into_iter().flatten().filter(|_| show.needs_fit()) {
        study = output.fitted(&study, name, progress)?;
    }
    let style = Style {
        classes: if breaks.is_empty() { classes } else { Classing::Manual },
        count,
        breaks,
        hide_labels: arguments.no_labels,
        ..Style::default()
    };
    let super::arguments::Effect { term, variable, source, filter, row, intervals, end } = effect;
    let spec = MapSpec {
        class: arguments.class,
        show,
        model,
        design,
        scenario,
        against: arguments.against,
        measure: arguments.measure,
        group: arguments.group,
        attribute,
        term,
        variable,
        source: source.map(Id),
        filter,
        row,
        approximate,
        intervals,
        end,
        later,
        style,
    };
    let theme = compose(&study, &spec, progress)?;
    if !is_picture(&arguments.out) {
        return export_data(&theme, &study, &arguments.out);
    }
    let address = arguments.basemap.as_deref().map(|address| if address == "osm" { OPENSTREETMAP } else { address });
    // The one thing that a command writes besides --out, as OpenStreetMap's policy asks for a cache.
    let cache = || crate::io::files::program_home().map(|home| home.join("tiles"));
    let basemap = address
        .filter(|_| study.data.zones.projection.is_on_earth())
        .map(|address| TileStore::new(address, &arguments.basemap_credit, cache()))
        .transpose()?;
    let page = Page {
        size_mm: arguments.page,
        dpi: arguments.dpi,
        title: arguments.title,
        credits: study.file.credits.clone().unwrap_or_default(),
        ..Page::default()
    };
    let (map, atlas) = (Description::new(&theme, &spec.style, &study), Atlas::of(&study, progress)?);
    output.warn(&atlas.faults);
    output.warn(
        Picture { maps: std::slice::from_ref(&map), atlas: &atlas, page: &page, basemap: basemap.as_ref() }
            .export(&arguments.out, progress)?,
    );
    Ok(())
}

pub fn findings(arguments: &Findings, output: &mut Output, progress: &Progress) -> Result<()> {
    let model = &arguments.of.model;
    let study = workflow::tested(&output.open_fitted(&arguments.of, progress)?, model, progress)?;
    let summary = Summary::of(&study, model, progress)?;
    if let Some(path) = &arguments.out {
        let chart = match arguments.chart {
            ChartName::Effects => Some(&summary.effects),
            ChartName::Trips => summary.trip_lengths.as_ref(),
            ChartName::Totals => Some(&summary.totals),
            ChartName::Decay => summary.decay.as_ref(),
        };
        let chart =
            chart.ok_or_else(|| error!("model {model} has no term that measures a trip, so it has no such chart."))?;
        output.warn(chart.export(&Page::of_chart(chart, study.file.credits.as_deref()), path, progress)?);
    }
    summary.statements.iter().for_each(|found| output.line(format!("{}: {}", found.topic, found.sentence)));
    output.line(format!("\n{WHAT_ATTRACTIVE_MEANS}\n"));
    summary.nests.iter().chain(&summary.trust).for_each(|sentence| output.line(sentence));
    Ok(())
}

pub fn report(arguments: &Report, output: &mut Output, progress: &Progress) -> Result<()> {
    let mut study = output.open(&arguments.study, progress)?;
    let names: Vec<String> =
        if arguments.model.is_empty() { study.file.models.keys().cloned().collect() } else { arguments.model.clone() };
    for name in &names {
        study = workflow::tested(&output.fitted(&study, name, progress)?, name, progress)?;
    }
    let atlas = Atlas::of(&study, progress)?;
    output.warn(&atlas.faults);
    write_atomically(
        &arguments.out,
        html_report(&study, &atlas, arguments.model.first().map(String::as_str), progress)?.as_bytes(),
    )
}

pub fn sample(arguments: &Sample, output: &mut Output, progress: &Progress) -> Result<()> {
    let folder = &arguments.folder;
    if let Err(problem) = std::fs::create_dir_all(folder) {
        bail!("{} cannot be made: {problem}.", folder.display());
    }
    if arguments.generate {
        return crate::sample::generate(folder, progress);
    }
    if let Some((name, _)) = crate::sample::FILES.iter().find(|(name, _)| folder.join(name).exists()) {
        bail!("{} already has a {name}. Choose an empty folder.", folder.display());
    }
    crate::sample::FILES.iter().try_for_each(|(name, bytes)| write_atomically(&folder.join(name), bytes))?;
    output.line(folder.join("study.toml").to_string_lossy());
    Ok(())
}
