//! Maps of what a fitted choice model says.

use super::Request;
use super::data::{about_residuals, nests_theme};
use crate::analysis::effects::correlation::{Correlation, correlations};
use crate::analysis::effects::demand::{consideration, demand};
use crate::analysis::effects::elasticity::Driver;
use crate::analysis::inference::intervals::Uncertain;
use crate::analysis::quality::smoothness::Moran;
use crate::error::{Result, error};
use crate::index::ZoneIndex;
use crate::map::atlas::Course;
use crate::map::theme::{Fill, Theme};
use crate::model::Sample;
use crate::study::{Kind, Show, Subset};
use crate::words::p_value;
use crate::workflow;
use crate::workflow::ElasticityRequest;

impl Request<'_> {
    fn subset(&self) -> Subset {
        Subset { filter: self.spec.filter.clone(), row: self.spec.row }
    }

    /// With the model, and the choosers if they are not all, after the explanation.
    pub(super) fn about_model(&self, title: String, explanation: &str, fill: Fill) -> Result<Theme> {
        let whom = match (self.spec.row, &self.spec.filter) {
            _ if !matches!(
                self.spec.show,
                Show::Elasticity | Show::Predicted | Show::Residuals | Show::Consideration
            ) =>
            {
                String::new()
            }
            (Some(row), _) => format!(" For the chooser in row {row}."),
            (None, Some(filter)) => {
                format!(" For {} with {}.", self.study.file.noun(), self.study.text_in_words(filter))
            }
            (None, None) => String::new(),
        };
        let subtitle = format!("{explanation}.{whom} {}.", self.model_credit(self.model()?));
        Ok(Theme { fill, nest_of: self.nests_of(self.model()?), ..Theme::titled(title, subtitle) })
    }

    pub(super) fn elasticity(&self) -> Result<Theme> {
        let (model, driver) = (self.model()?, self.driver()?);
        let kind = self.study.file.model(model)?.kind;
        let asked = ElasticityRequest {
            end: self.spec.end,
            subset: self.subset(),
            with_intervals: self.spec.intervals,
            ..ElasticityRequest::plain(driver.clone(), self.source)
        };
        let values = workflow::elasticities(self.study, model, &asked, self.progress)?;
        let whose = if self.spec.row.is_some() {
            "chance of being chosen"
        } else {
            self.study.file.total_name(kind, self.spec.end)
        };
        let noise =
            if kind == Kind::FlowMixed { ". Small differences between zones may be noise from the draws" } else { "" };
        let basis = self.study.current(model).filter(|_| self.spec.intervals).map(|outcome| outcome.fit.basis());
        let noise = noise.to_owned() + &basis.map(|basis| format!(". Intervals use {basis}")).unwrap_or_default();
        let (name, fill) = (
            self.study.driver_in_words(&driver),
            Fill::Values { label: "Elasticity".to_owned(), values, if_missing: "No data" },
        );
        let is_logarithm = matches!(&driver, Driver::Term(term) if workflow::is_logarithmic(self.study, self.study.file.model(self.model()?)?, term));
        let caution =
            if is_logarithm { ". The term is a logarithm: the 1% is of that, not of what lies behind it" } else { "" };
        let is_trip = matches!(&driver, Driver::Variable(name) if self.study.data.attributes.column(name).is_err());
        let rise = |place: &str| {
            if is_trip {
                format!("a rise of 1% in {name} for those who choose {place}")
            } else {
                format!("a rise of 1% in {name} in {place}")
            }
        };
        match self.source.map(|source| self.study.zone_name(source)) {
            None => self.about_model(
                format!("Direct elasticity to {name}"),
                &format!("Percent change in a zone's {whose} for {}{caution}{noise}", rise("that zone")),
                fill,
            ),
            Some(source) => self.about_model(
                format!("Cross elasticity to {name} in {source}"),
                &format!("Percent change in each zone's {whose} for {}{caution}{noise}", rise(source)),
                fill,
            ),
        }
    }

    pub(super) fn correlation(&self) -> Result<Theme> {
        let (study, model) = (self.study, self.model()?);
        let (problem, fit) = workflow::fitted_choices(study, model, self.progress)?;
        let is_wanted = |a: ZoneIndex, b: ZoneIndex| {
            self.source.map_or_else(|| study.data.borders.length_m(a, b) > 0.0, |source| a == source || b == source)
        };
        let pairs = correlations(&problem.model, &fit.values(), is_wanted, self.progress)?;
        let value = |pair: &Correlation| if self.spec.approximate { pair.approximate } else { pair.exact };
        let label = if self.spec.approximate { "Correlation (approximate)" } else { "Correlation" };
        let explanation = if pairs.is_empty() {
            "None is found here: these zones are independent"
        } else {
            "How alike two zones are in what the model does not observe"
        };
        let theme = if let Some(source) = self.source {
            let mut values = vec![f64::NAN; study.zone_count()];
            pairs.iter().for_each(|pair| values[pair.zones[usize::from(pair.zones[0] == source)]] = value(pair));
            let fill = Fill::Values {
                label: label.to_owned(),
                values: Uncertain::certain(values),
                if_missing: "Not correlated",
            };
            self.about_model(format!("Correlation with {}", study.zone_name(source)), explanation, fill)?
        } else {
            let nests = study
                .file
                .model(model)?
                .nests
                .as_ref()
                .map(|name| study.design(name).map(|design| nests_theme(study, name, &design)));
            let Theme { fill, hatches, .. } = nests.transpose()?.unwrap_or_default();
            let lines = pairs.iter().map(|pair| (Course::Border(pair.zones[0], pair.zones[1]), value(pair))).collect();
            Theme {
                valued_lines: Some((label.to_owned(), lines)),
                hatches,
                ..self.about_model("Correlation along borders".to_owned(), explanation, fill)?
            }
        };
        Ok(Theme { pairs: Some(workflow::correlation_sheet(study, &pairs)), ..theme })
    }

    pub(super) fn predicted(&self) -> Result<Theme> {
        let (problem, fit) = workflow::fitted_choices(self.study, self.model()?, self.progress)?;
        let sample = Sample::new(self.study.subset(&problem.records, &self.subset())?);
        let (observed, predicted) = (
            sample.observed(problem.model.zones),
            demand(&problem.model_at(&(&*fit).into()), &sample, &fit.values(), self.progress)?,
        );
        if self.spec.show == Show::Predicted {
            let theme = self.about_model(
                format!("Predicted {}", self.study.file.noun()),
                "How many the model expects in each zone",
                Fill::values("Predicted", predicted),
            )?;
            return Ok(Theme { columns: vec![("observed".to_owned(), observed)], ..theme });
        }
        let fill = Fill::values(
            "Observed − predicted",
            observed.iter().zip(&predicted).map(|(observed, predicted)| observed - predicted).collect(),
        );
        let theme = self.about_model("Residuals".to_owned(), &about_residuals(self.study), fill)?;
        Ok(Theme { columns: vec![("observed".to_owned(), observed), ("predicted".to_owned(), predicted)], ..theme })
    }

    pub(super) fn quality(&self) -> Result<Theme> {
        let (problem, fit) = workflow::fitted_choices(self.study, self.model()?, self.progress)?;
        let (values, method) = match &fit.quality {
            Some(quality) => (quality.measured(), ""),
            None => {
                let (sample, zones) = (&problem.sample, problem.model.zones);
                let (expected, half) = (
                    demand(&problem.model, sample, &fit.values(), self.progress)?,
                    0.5 * sample.population() / sample.observations,
                );
                let ln_ratio = |(observed, expected): (&f64, f64)| {
                    if expected > 0.0 { ((observed + half) / (expected + half)).ln() } else { f64::NAN }
                };
                (
                    sample.observed(zones).iter().zip(expected).map(ln_ratio).collect(),
                    " Rough, as the model has no constants.",
                )
            }
        };
        let pattern = Moran::of(&values, &self.study.data.borders).map_or_else(String::new, |moran| {
            let likeness = if moran.is_significant() { "alike" } else { "not clearly alike" };
            format!(" Neighbours are {likeness} (Moran's I {:.2}, p {})", moran.i, p_value(moran.p))
        });
        let meaning = "Blue zones are more popular than their attributes explain, and red ones less; 0.1 is about 10%";
        let explanation = if pattern.is_empty() { meaning.to_owned() } else { format!("{meaning}.{method}{pattern}") };
        let fill = Fill::Values {
            label: "Quality".to_owned(),
            values: Uncertain::certain(values),
            if_missing: "Nobody chose it",
        };
        self.about_model("Zone quality".to_owned(), &explanation, fill)
    }

    pub(super) fn validation(&self) -> Result<Theme> {
        let model = self.model()?;
        let saved = self.study.current(model).and_then(|outcome| outcome.validation.clone());
        let fresh = || {
            workflow::validated(
                self.study,
                model,
                None,
                crate::analysis::specification::validation::DEFAULT_SEED,
                self.progress,
            )
            .map(|study| study.results.models[model].validation.clone())
        };
        let validation = saved.map_or_else(fresh, |saved| Ok(Some(saved)))?.filter(|found| {
            [&found.predicted_shares, &found.observed_shares]
                .iter()
                .all(|shares| shares.len() == self.study.zone_count())
        });
        let validation =
            validation.ok_or_else(|| error!("the saved validation is for other zones. Validate the model again."))?;
        let [predicted, observed] = [&validation.predicted_shares, &validation.observed_shares]
            .map(|shares| shares.iter().map(|share| 100.0 * share).collect::<Vec<f64>>());
        let fill = Fill::values(
            "Predicted − observed, % points",
            predicted.iter().zip(&observed).map(|(predicted, observed)| predicted - observed).collect(),
        );
        let explanation = format!(
            "Each zone's share of {}, as predicted for those held out in {}-fold cross-validation",
            self.study.file.noun(),
            validation.folds
        );
        let theme = self.about_model("Predicted against observed shares".to_owned(), &explanation, fill)?;
        Ok(Theme { columns: vec![("predicted %".to_owned(), predicted), ("observed %".to_owned(), observed)], ..theme })
    }

    pub(super) fn consideration(&self) -> Result<Theme> {
        let (problem, fit) = workflow::fitted_choices(self.study, self.model()?, self.progress)?;
        let sample = Sample::new(self.study.subset(&problem.records, &self.subset())?);
        let fill = Fill::values(
            "Chance of being considered",
            consideration(&problem.model_at(&(&*fit).into()), &sample, &fit.values(), self.progress)?,
        );
        self.about_model(
            "Which zones are considered".to_owned(),
            "The mean chance that each zone is considered at all",
            fill,
        )
    }
}
