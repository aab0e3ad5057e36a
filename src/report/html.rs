//! A study as one HTML file, with nothing outside it and no scripts.

use std::fmt::Write;

use super::effects::{Statement, WHAT_ATTRACTIVE_MEANS};
use super::listing::Listing;
use super::{Summary, charts, findings, tables, trust};
use crate::analysis::effects::elasticity::Driver;
use crate::analysis::inference::comparison::Comparison;
use crate::error::Result;
use crate::io::sheet::Sheet;
use crate::map::chart::Chart;
use crate::map::{Atlas, Description, Page, Picture, compose, scenario_theme};
use crate::model::Role;
use crate::progress::Progress;
use crate::study::{DEFAULT_SNAP_M, MapSpec, ModelSpec, Outcome, Show, Study};
use crate::words::{at_most, brief, count, escaped, grouped};
use crate::workflow;

const STYLE: &str = include_str!("../../assets/report.css");
const METHOD: &str = include_str!("../../assets/report-method.html");

struct Report<'a> {
    study: &'a Study,
    atlas: &'a Atlas,
    progress: &'a Progress,
    html: String,
    /// Each heading so far, with its tag.
    headings: Vec<(&'static str, String)>,
}

/// Reports the models that have current results. The `featured` one, or else the best, gets the maps.
pub fn html_report(study: &Study, atlas: &Atlas, featured: Option<&str>, progress: &Progress) -> Result<String> {
    let title = study.file.title.as_deref().unwrap_or("Location choice study");
    let mut report = Report { study, atlas, progress, html: String::new(), headings: Vec::new() };
    let policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
    let _ = write!(
        report.html,
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{policy}\"><title>{}</title><style>{STYLE}</style></head><body>\n",
        escaped(title)
    );
    report.element("h1", title);
    study.file.credits.iter().for_each(|credits| report.element("p", credits));
    let current: Vec<&str> =
        study.file.models.keys().map(String::as_str).filter(|name| study.current(name).is_some()).collect();
    let featured = featured.filter(|name| current.contains(name));
    let comparison = workflow::comparison(
        study,
        featured.or(current.first().copied()).unwrap_or_default(),
        study.file.models.keys(),
    );
    let featured =
        featured.or(comparison.best().map(|best| comparison.candidates[best].name)).or(current.first().copied());
    let summary = featured.map(|name| report.attempt(Summary::of(study, name, progress))).transpose()?.flatten();
    featured.zip(summary.as_ref()).into_iter().for_each(|(name, summary)| report.summary(name, summary, &comparison));
    let contents_go_at = report.html.len();
    if let Some(name) = featured {
        report.heading("h2", "Maps and checks");
        report.model_maps(name, &study.file.models[name], &study.results.models[name])?;
        summary.iter().flat_map(Summary::checks).for_each(|chart| report.chart(chart));
    }
    report.data()?;
    report.nests()?;
    report.models(featured, &comparison);
    report.scenarios()?;
    report.heading("h2", "Method");
    report.html.insert_str(contents_go_at, &report.contents());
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

    fn heading(&mut self, tag: &'static str, text: &str) {
        self.headings.push((tag, text.to_owned()));
        let _ = writeln!(self.html, "<{tag} id=\"part-{}\">{}</{tag}>", self.headings.len(), escaped(text));
    }

    fn contents(&self) -> String {
        let item = |((tag, text), number): (&(&str, String), usize)| {
            format!("<li class=\"{tag}\"><a href=\"#part-{number}\">{}</a></li>", escaped(text))
        };
        format!("<nav><h2>Contents</h2><ul>{}</ul></nav>\n", String::from_iter(self.headings.iter().zip(1..).map(item)))
    }

    fn chart(&mut self, chart: &Chart) {
        let page = Page::of_chart(chart, None);
        let _ = writeln!(
            self.html,
            "<figure class=\"chart\" style=\"max-width: {:.0}mm\">{}</figure>",
            0.8 * page.size_mm[0],
            chart.svg(&page)
        );
    }

    /// One page, for those who will read no further.
    fn summary(&mut self, model: &str, summary: &Summary, comparison: &Comparison) {
        const MOST_STATEMENTS: usize = 6;
        let (study, spec) = (self.study, &self.study.file.models[model]);
        self.html.push_str("<section class=\"summary\">");
        self.heading("h2", "Summary");
        let choosers =
            format!("{} {}", grouped(study.results.models[model].fit.observations, 0), study.file.choosers(spec.kind));
        self.element(
            "p",
            &format!(
                "This is what the choices of {choosers} among {} show, by the model “{model}”.",
                count(study.zone_count(), "zone")
            ),
        );
        self.list("warnings", &summary.cautions);
        self.statements(&summary.statements[..summary.statements.len().min(MOST_STATEMENTS)]);
        if summary.statements.len() > MOST_STATEMENTS {
            self.element("p", "These are the largest effects. The rest are under Models.");
        }
        self.chart(&charts::effects(
            &summary.statements[..summary.statements.len().min(MOST_STATEMENTS)],
            model,
            spec,
            study,
        ));
        let verdict = if comparison.candidates.len() > 1 { super::verdict(comparison) } else { Vec::new() };
        for (title, sentences) in [
            ("Are some zones close substitutes?", [summary.nests.as_slice(), &verdict].concat()),
            ("How far to trust it", summary.trust.clone()),
        ] {
            if !sentences.is_empty() {
                self.element("h4", title);
                self.element("p", &sentences.join(" "));
            }
        }
        self.html.push_str("</section>\n");
    }

    fn statements(&mut self, statements: &[Statement]) {
        let item =
            |found: &Statement| format!("<li><b>{}:</b> {}</li>", escaped(&found.topic), escaped(&found.sentence));
        let _ = writeln!(self.html, "<ul>{}</ul>", String::from_iter(statements.iter().map(item)));
        self.element("small", WHAT_ATTRACTIVE_MEANS);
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
            let _ = write!(
                self.html,
                "</tr>\n<tr title=\"{}\">",
                escaped(listing.row_explanations.get(row).map_or("", String::as_str))
            );
            (0..listing.sheet.header.len()).for_each(|column| {
                _ = write!(self.html, "<td{}>{}</td>", class(column), escaped(&listing.text(row, column)))
            });
        }
        self.html.push_str("</tr></table></div>\n");
    }

    fn figure(&mut self, theme: &crate::map::Theme) -> Result<()> {
        let page = Page { size_mm: [240.0, 170.0], dpi: 110.0, ..Page::default() };
        let map = Description::new(theme, &Default::default(), self.study);
        let svg = Picture { maps: std::slice::from_ref(&map), atlas: self.atlas, page: &page, basemap: None }
            .svg(self.progress)?;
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
        self.heading("h2", "Data");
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
                self.heading("h2", "Nests");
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

    fn models(&mut self, featured: Option<&str>, comparison: &Comparison) {
        let study = self.study;
        let (mut current, stale): (Vec<&String>, Vec<&String>) =
            study.file.models.keys().partition(|name| study.current(name).is_some());
        self.heading("h2", "Models");
        if !stale.is_empty() {
            self.list("warnings", &[format!("Left out, as they have no current results: {}.", at_most(20, stale))]);
        }
        if comparison.candidates.len() > 1 {
            self.list("findings", &super::verdict(comparison));
            charts::comparison(comparison, study).iter().for_each(|chart| self.chart(chart));
            tables::comparison(comparison, study)
                .split(&tables::BRIEF_COMPARISON)
                .iter()
                .for_each(|part| self.table(part));
        }
        current.sort_by_key(|name| Some(name.as_str()) != featured);
        current.into_iter().for_each(|name| self.model(name, &study.file.models[name], &study.results.models[name]));
    }

    fn model(&mut self, name: &str, spec: &ModelSpec, outcome: &Outcome) {
        self.heading("h3", &spec.name_with_label(name));
        self.element("p", &spec.explanation());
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
        let summary = Summary::of(self.study, name, self.progress).ok();
        summary.iter().for_each(|summary| self.statements(&summary.statements));
        self.list("findings", &findings::sentences(outcome, spec));
        self.list("warnings", &findings::cautions(&outcome.fit, spec, self.study));
        tables::estimates(&outcome.fit, &self.study.file.signs_of(spec))
            .split(&tables::BRIEF_ESTIMATES)
            .iter()
            .for_each(|part| self.table(part));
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
        for driver in workflow::drivers(self.study, spec, Some(fit))
            .into_iter()
            .filter(|driver| matches!(driver, Driver::Variable(_)))
            .take(3)
        {
            self.map(MapSpec { variable: Some(driver.name().to_owned()), ..of_model(Show::Elasticity) })?;
        }
        let has_correlation = fit.with_role(Role::Mu).any(|(_, mu)| mu.value < 1.0);
        let others = [
            (has_correlation, Show::Correlation),
            (spec.consideration.is_some(), Show::Consideration),
            (spec.classes.is_some(), Show::Classes),
            (!spec.random.is_empty(), Show::Tastes),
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
            self.heading("h2", &format!("Scenario: {name}"));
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
