//! Maps of how tastes differ between the choosers of each zone.

use super::Request;
use crate::analysis::inference::intervals::Uncertain;
use crate::error::{Result, bail};
use crate::map::theme::{Fill, Theme};
use crate::study::Show;
use crate::workflow;

impl Request<'_> {
    pub(super) fn tastes(&self) -> Result<Theme> {
        let (found, noun) =
            (workflow::expected_tastes(self.study, self.model()?, self.progress)?, self.study.file.noun());
        let means = |column: usize| found.by_zone(column, self.study.zone_count());
        let shares =
            |class: usize| Vec::from_iter(means(found.terms.len() + class - 1)[1].iter().map(|share| 100.0 * share));
        let (title, explanation, label, values) = if self.spec.show == Show::Classes {
            let class = self.spec.class.unwrap_or(1);
            if !(1..=found.classes).contains(&class) {
                bail!("the model has no class {class}.");
            }
            (
                format!("Where class {class} lives"),
                format!("The expected share of each zone's {noun} that is in this class, given their choices"),
                format!("% in class {class}"),
                shares(class),
            )
        } else {
            let Some(term) =
                self.spec.term.as_ref().map_or(Some(0), |name| found.terms.iter().position(|term| term == name))
            else {
                bail!(
                    "that term's coefficient is the same for all. It differs for {}.",
                    crate::words::at_most(8, &found.terms)
                );
            };
            let [_, values] = means(term);
            if values.iter().all(|value| value.is_nan()) {
                bail!(
                    "the coefficient of {} has no finite estimate for some {noun}, so it has no mean.",
                    found.terms[term]
                );
            }
            (
                format!("Expected taste for {}", found.terms[term]),
                format!("The mean coefficient of each zone's {noun}, given their choices"),
                "Coefficient".to_owned(),
                values,
            )
        };
        let [totals, _] = means(0);
        let of_classes = (1..=found.classes).map(|class| (format!("class {class} %"), shares(class)));
        let fill = Fill::Values { label, values: Uncertain::certain(values), if_missing: "Nobody chose it" };
        Ok(Theme {
            columns: of_classes.chain([(noun.to_owned(), totals)]).collect(),
            ..self.about_model(title, &explanation, fill)?
        })
    }
}
