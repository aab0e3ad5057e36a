//! A study as one HTML file, with nothing outside it and no scripts.

use std::fmt::Write;

use super::listing::Listing;
use super::{findings, tables, trust};
use crate::error::Result;
use crate::io::sheet::Sheet;
use crate::map::{Atlas, Description, Page, Picture, compose, scenario_theme};
use crate::model::Role;
use crate::progress::Progress;
use crate::study::{DEFAULT_SNAP_M, MapSpec, ModelSpec, Outcome, Show, Study};
use crate::words::{at_most, brief, count, escaped};
use crate::workflow;

const STYLE: &str = include_str!("../../assets/report.css");
const METHOD: &str = include_str!("../../assets/report-method.html");

struct Report<'a> {
    study: &'a Study,
    atlas: &'a Atlas,
    progress: &'a Progress,
    html: String,
}

/// Reports the models that have current results. The `featured` one, or else the best, gets the maps.
pub fn html_report(study: &Study, atlas: &Atlas, featured: Option<&str>, progress: &Progress) -> Result<String> {
    let title = study.file.title.as_deref().unwrap_or("Location choice study");
    let mut report = Report { study, atlas, progress, html: String::new() };
    let policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
    let _ = write!(
        report.html,
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{policy}\"><title>{}</title><style>{STYLE}</style></head><body>\n",
        escaped(title)
    );
    report.element("h1", title);
    study.file.credits.iter().for_each(|credits| report.element("p", credits));
    report.data()?;
    report.nests()?;
    report.models(featured)?;
    report.scenarios()?;
    let _ = writeln!(
        report.html,
        "{METHOD}<footer>Made with zonechoice {}.</footer></body></html>",
        env!("CARGO_PKG_VERSION")
    );
    Ok(report.html)
}

impl Report<'_> {
    fn element(&mut self, tag: &str, text: &str) {
        let _ = writeln!(self.html, "<{tag}>{}</{tag}>", escaped(text));
    }

    fn list(&mut self, class: &str, items: &[impl ToString]) {
        if !items.is_empty() {
            let _ = write!(self.html, "<ul class=\"{class}\">");
            items.iter().for_each(|item| self.element("li", &item.to_string()));
            self.html.push_str("</ul>\n");
        }
    }

    fn table(&mut self, listing: &Listing) {
        let class = |column: usize| if listing.is_numeric(column) { " class=\"number\"" } else { "" };
        self.html.push_str("<div class=\"table\"><table><tr>");
        for (column, (name, explanation)) in listing.sheet.header.iter().zip(&listing.explanations).enumerate() {
            let _ = write!(self.html, "<th{} title=\"{}\">{}</th>", class(column), escaped(explanation), escaped(name));
        }
        for row in 0..listing.sheet.rows.len() {
            self.html.push_str("</tr>\n<tr>");
            (0..listing.sheet.header.len()).for_each(|column| {
                _ = write!(self.html, "<td{}>{}</td>", class(column), escaped(&listing.text(row, column)))
            });
        }
        self.html.push_str("</tr></table></div>\n");
    }

    fn figure(&mut self, theme: &crate::map::Theme) -> Result<()> {
        let page = Page { size_mm: [240.0, 170.0], dpi: 110.0, ..Page::default() };
        let map = Description::new(theme, &Default::default(), self.study);
        let svg = Picture { map: &map, atlas: self.atlas, page: &page, basemap: None }.svg(self.progress)?;
        let _ = writeln!(self.html, "<figure>{svg}</figure>");
        Ok(())
    }

    /// What cannot be worked out is said in the report, which goes on.
    fn attempt<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(problem) if problem.is_cancelled() => Err(problem),
            other => Ok(other.map_err(|problem| self.list("warnings", &[problem.to_string()])).ok()),
        }
    }

    fn map(&mut self, spec: MapSpec) -> Result<()> {
        self.progress.stage("Drawing the report's maps");
        self.attempt(compose(self.study, &spec, self.progress))?.map_or(Ok(()), |theme| self.figure(&theme))
    }

    fn data(&mut self) -> Result<()> {
        let (study, file, data) = (self.study, &self.study.file, &self.study.data);
        let faults = data.read_all(self.progress)?;
        self.element("h2", "Data");
        let name = |path: &str| crate::io::files::file_name(path.as_ref());
        let (borders, snap_m) = (
            count(data.borders.iter().count(), "shared border"),
            brief(file.zones.snap_m.unwrap_or(DEFAULT_SNAP_M), 4),
        );
        let mut facts = vec![format!(
            "{} from {} ({}), with {borders} at a snap tolerance of {snap_m} m.",
            count(study.zone_count(), "zone"),
            name(&file.zones.file),
            data.zones.projection.name
        )];
        facts.extend(file.zones.tables.iter().map(|table| format!("Zone attributes from {}.", name(&table.file))));
        facts.extend(data.choosers().map(|choosers| {
            format!("Choices from {}, in {}.", choosers.table.file, count(choosers.table.rows(), "row"))
        }));
        facts.extend(
            file.matrices.iter().map(|(matrix, spec)| format!("The matrix {matrix} from {}.", name(&spec.file))),
        );
        self.list("facts", &facts);
        self.list(
            "warnings",
            &data
                .all_warnings()
                .iter()
                .map(ToString::to_string)
                .chain(faults.iter().map(ToString::to_string))
                .collect::<Vec<_>>(),
        );
        self.map(MapSpec {
            show: if file.choices.is_some() { Show::Choices } else { Show::Borders },
            ..MapSpec::default()
        })
    }

    fn nests(&mut self) -> Result<()> {
        for (index, (design, nests)) in self.study.file.nests.iter().filter(|(_, nests)| !nests.is_empty()).enumerate()
        {
            if index == 0 {
                self.element("h2", "Nests");
            }
            self.map(MapSpec { show: Show::Nests, design: Some(design.clone()), ..MapSpec::default() })?;
            let name = |id| self.study.data.zone(id).map_or("?", |zone| self.study.zone_name(zone));
            let rows = nests.iter().map(|(nest, ids)| {
                vec![nest.as_str().into(), (ids.len() as f64).into(), at_most(12, ids.iter().map(name)).into()]
            });
            self.table(&Sheet::new("", &["Nest", "Zones", "Members"], rows).into());
        }
        Ok(())
    }

    fn models(&mut self, featured: Option<&str>) -> Result<()> {
        let study = self.study;
        let (current, stale): (Vec<&String>, Vec<&String>) =
            study.file.models.keys().partition(|name| study.current(name).is_some());
        self.element("h2", "Models");
        if !stale.is_empty() {
            self.list("warnings", &[format!("Left out, as they have no current results: {}.", at_most(20, stale))]);
        }
        let featured = featured.filter(|name| study.current(name).is_some());
        let Some(reference) = featured.or(current.first().map(|name| name.as_str())) else { return Ok(()) };
        let comparison = workflow::comparison(study, reference, current.iter().copied());
        if comparison.candidates.len() > 1 {
            self.list("findings", &crate::report::verdict(&comparison));
            self.table(&tables::comparison(&comparison, study));
        }
        let featured = featured.or(comparison.best().map(|best| comparison.candidates[best].name)).unwrap_or(reference);
        for name in
            std::iter::once(featured).chain(current.iter().map(|name| name.as_str()).filter(|name| *name != featured))
        {
            let (spec, outcome) = (&study.file.models[name], &study.results.models[name]);
            self.model(name, spec, outcome);
            if name == featured {
                self.model_maps(name, spec, outcome)?;
            }
        }
        Ok(())
    }

    fn model(&mut self, name: &str, spec: &ModelSpec, outcome: &Outcome) {
        self.element("h3", &format!("{name} ({})", spec.label()));
        let terms = self
            .study
            .file
            .utilities
            .get(&spec.utility)
            .into_iter()
            .flatten()
            .map(|(term, text)| format!("{term} = {text}"));
        let conditions = [
            ("Only choosers with", &spec.filter),
            ("Only zones with", &spec.available),
            ("Nests:", &spec.nests),
            ("Metric:", &spec.metric),
        ];
        let conditions = conditions.into_iter().filter_map(|(words, text)| Some(format!("{words} {}", text.as_ref()?)));
        self.list("terms", &terms.chain(conditions).collect::<Vec<_>>());
        self.list("findings", &findings::sentences(outcome, spec));
        self.list("warnings", &findings::cautions(&outcome.fit, spec, self.study));
        self.table(&tables::estimates(&outcome.fit, &self.study.file.signs_of(spec)));
        trust::instruments(&outcome.fit).iter().for_each(|listing| self.table(listing));
        self.table(&tables::measures(&outcome.fit));
        outcome.validation.iter().for_each(|validation| self.table(&tables::validation(validation)));
    }

    fn model_maps(&mut self, name: &str, spec: &ModelSpec, outcome: &Outcome) -> Result<()> {
        let (fit, of_model) =
            (&outcome.fit, |show: Show| MapSpec { show, model: Some(name.to_owned()), ..MapSpec::default() });
        if spec.result_maps().contains(&Show::Flows) {
            return [Show::Flows, Show::Constants, Show::ResidualFlows]
                .into_iter()
                .try_for_each(|show| self.map(of_model(show)));
        }
        let mut terms: Vec<_> =
            fit.with_role(Role::Coefficient).filter(|(_, parameter)| parameter.estimate().is_some()).collect();
        terms.sort_by(|a, b| fit.influence(b.1).unwrap_or(1.0).total_cmp(&fit.influence(a.1).unwrap_or(1.0)));
        // A logarithm's elasticity is easily misread, so the variable behind it is mapped instead.
        let map_of = |(term, _): (&String, _)| {
            if !workflow::is_logarithmic(self.study, spec, term) {
                return Some((Some(term.clone()), None));
            }
            let text = &self.study.file.utilities[&spec.utility][term];
            workflow::variables_in(self.study, spec, [text]).into_iter().next().map(|variable| (None, Some(variable)))
        };
        let maps: indexmap::IndexSet<_> = terms.into_iter().filter_map(map_of).collect();
        for (term, variable) in maps.into_iter().take(3) {
            self.map(MapSpec { term, variable, ..of_model(Show::Elasticity) })?;
        }
        let has_correlation = fit.with_role(Role::Mu).any(|(_, mu)| mu.value < 1.0);
        let others = [
            (has_correlation, Show::Correlation),
            (spec.consideration.is_some(), Show::Consideration),
            (fit.quality.is_none(), Show::Residuals),
            (fit.quality.is_some() || fit.misfit.is_some_and(|misfit| misfit.is_significant()), Show::Quality),
        ];
        others.into_iter().filter(|(applies, _)| *applies).try_for_each(|(_, show)| self.map(of_model(show)))
    }

    fn scenarios(&mut self) -> Result<()> {
        let study = self.study;
        for (name, scenario) in
            study.file.scenarios.iter().filter(|(_, scenario)| study.current(&scenario.model).is_some())
        {
            self.element("h2", &format!("Scenario: {name}"));
            self.list("facts", &super::scenario::changes(scenario, study));
            let Some(result) = self.attempt(workflow::run_scenario(study, name, Default::default(), self.progress))?
            else {
                continue;
            };
            self.list("warnings", &result.warnings);
            self.list("facts", &super::scenario::summary(&result, Default::default(), study));
            self.list(
                "facts",
                &[super::scenario::assumptions(scenario), vec![trust::intervals_use(result.basis)]].concat(),
            );
            for measure in result.measures() {
                self.figure(&scenario_theme(
                    study,
                    &MapSpec { show: Show::Scenario, measure, ..MapSpec::default() },
                    (name, &result),
                    None,
                )?)?;
            }
            if !result.forecast.groups.is_empty() {
                self.table(&super::scenario::welfare(&result));
            }
        }
        Ok(())
    }
}
