//! Elasticities and correlations of a study's models, and the tables that the command line prints them as.

use std::path::Path;

use crate::analysis::effects::correlation::Correlation;
use crate::analysis::effects::elasticity::{Driver, Elasticity};
use crate::analysis::inference::intervals::Uncertain;
use crate::error::{Result, bail};
use crate::expr::{Expr, Growth, Unary, derivative};
use crate::io::files::{extension, write_atomically};
use crate::io::sheet::Sheet;
use crate::io::{delimited, weights};
use crate::model::Sample;
use crate::progress::Progress;
use crate::study::{COMMUTES, Data, ModelSpec, Study, Subset};

impl Study {
    pub fn elasticities(
        &self,
        model: &str,
        driver: &Driver,
        source: Option<usize>,
        subset: &Subset,
        with_intervals: bool,
        progress: &Progress,
    ) -> Result<Uncertain> {
        let (problem, fit) = self.fitted(model, progress)?;
        progress.stage("Working out elasticities");
        let (sample, scope) = (Sample::new(self.subset(&problem.records, subset)?), self.data.choosers_scope()?);
        Elasticity { model: &problem.model, sample: &sample, scope: &scope, driver, source }.of(
            &fit,
            with_intervals,
            progress,
        )
    }

    /// The zone attributes that a model has an elasticity for. It reads no data, so the window can ask.
    pub fn variables(&self, spec: &ModelSpec) -> Vec<String> {
        let terms = self.file.utilities.get(&spec.utility).into_iter().flat_map(|terms| terms.values());
        self.variables_in(
            spec,
            terms.chain(spec.cutoffs.values().map(|cutoff| &cutoff.value)).chain(spec.perception.values()),
        )
    }

    /// The zone attributes that some of a model's expressions vary smoothly with.
    pub fn variables_in<'a>(&self, spec: &ModelSpec, texts: impl IntoIterator<Item = &'a String>) -> Vec<String> {
        let scope = if spec.kind.is_flow() { Some(self.data.scope(COMMUTES)) } else { self.data.choosers_scope().ok() };
        let expressions: Vec<_> = texts.into_iter().filter_map(|text| text.parse().ok()).collect();
        let is_read = |attribute: &&str| {
            scope.as_ref().is_some_and(|scope| {
                expressions
                    .iter()
                    .any(|expression| derivative(expression, Growth { attribute, zone: None }, scope).is_some())
            })
        };
        self.data.attributes.names().filter(is_read).map(str::to_owned).collect()
    }

    /// Whether a term holds a logarithm, so that 1% more of the term is not 1% more of anything that a planner counts.
    pub fn is_logarithmic(&self, spec: &ModelSpec, term: &str) -> bool {
        let expression = self.file.utilities.get(&spec.utility).and_then(|terms| terms.get(term)?.parse::<Expr>().ok());
        expression.is_some_and(|expression| expression.any(&|part| matches!(part, Expr::Unary(Unary::Ln, _))))
    }

    /// As GAL or GWT weights, or as CSV.
    pub fn export_borders(&self, path: &Path) -> Result<()> {
        let bytes = match extension(path).as_str() {
            "csv" => delimited::write(&self.data.border_sheet())?,
            kind @ ("gal" | "gwt") => {
                weights::write(&self.data.borders, &self.data.zones.ids, &self.file.zones.id, kind == "gal")?
                    .into_bytes()
            }
            _ => bail!("{} must end in .csv, .gal or .gwt.", path.display()),
        };
        write_atomically(path, &bytes)
    }

    pub fn correlation_sheet(&self, pairs: &[Correlation]) -> Sheet {
        let row = |pair: &Correlation| {
            vec![
                self.zone_id(pair.zones[0]).into(),
                self.zone_id(pair.zones[1]).into(),
                pair.exact.into(),
                pair.approximate.into(),
            ]
        };
        Sheet::new("Correlations", &["a", "b", "exact", "approximate"], pairs.iter().map(row))
    }
}

impl Data {
    pub fn border_sheet(&self) -> Sheet {
        let (ids, zones) = (&self.zones.ids, &self.zones);
        let rows = self.borders.iter().map(|border| {
            vec![
                ids[border.a].into(),
                ids[border.b].into(),
                border.length_m.into(),
                zones.distance_km(border.a, border.b).into(),
            ]
        });
        Sheet::new("Borders", &["a", "b", "border_m", "distance_km"], rows)
    }
}
