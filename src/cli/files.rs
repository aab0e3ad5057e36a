//! Commands that measure a zoning or write files.

use super::Output;
use super::arguments::{Borders, Map, Report, Sample};
use crate::error::{Result, bail};
use crate::io::files::{Folder, write_atomically};
use crate::map::tiles::{OPENSTREETMAP, TileStore};
use crate::map::{Atlas, Description, Page, Picture, check_format, compose, export_data, is_picture};
use crate::progress::Progress;
use crate::report::html_report;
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
    let (map, atlas) =
        (Description::new(&theme, &spec.style, &study), Atlas::new(&study.data.zones, &study.data.survey, progress)?);
    output.warn(
        Picture { map: &map, atlas: &atlas, page: &page, basemap: basemap.as_ref() }
            .export(&arguments.out, progress)?,
    );
    Ok(())
}

pub fn report(arguments: &Report, output: &mut Output, progress: &Progress) -> Result<()> {
    let mut study = output.open(&arguments.study, progress)?;
    let names: Vec<String> =
        if arguments.model.is_empty() { study.file.models.keys().cloned().collect() } else { arguments.model.clone() };
    for name in &names {
        study = workflow::tested(&output.fitted(&study, name, progress)?, name, progress)?;
    }
    let atlas = Atlas::new(&study.data.zones, &study.data.survey, progress)?;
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
