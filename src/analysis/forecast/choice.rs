//! A model of location choice, before and after a scenario.

use crate::analysis::effects::calibration::{NearEstimates, calibrated, sample_totals};
use crate::analysis::effects::demand::demand;
use crate::analysis::fit::choice::ChoiceProblem;
use crate::analysis::fit::estimates::{Estimate, Fit};
use crate::analysis::problem::{Calibration, Counterfactual, Effects, Scenario};
use crate::error::{Result, bail};
use crate::index::ZoneIndex;
use crate::math::vector::{LN_ZERO, add_scaled};
use crate::messages::{Fault, Warning};
use crate::model::{Model, Role, Sample, mark_alike};
use crate::progress::Progress;
use crate::words::Examples;

pub fn counterfactual<'a>(
    problem: &'a ChoiceProblem,
    fit: &Fit,
    scenario: &'a Scenario<'a>,
    progress: &'a Progress,
) -> Result<Counterfactual<'a>> {
    let (zones, values, everyone) = (problem.model.zones, fit.values(), &*problem.sample);
    if !scenario.shifts.is_empty() {
        bail!(Fault::AttractivenessOfChoices);
    }
    if scenario.closed.len() >= zones {
        bail!(Fault::EverythingClosed);
    }
    let (changed, mut records) = (problem.model.in_scope(scenario.scope)?, problem.records.to_vec());
    mark_alike(&mut records, problem.model.programs().chain(changed.programs()));
    ChoiceProblem::new(changed.clone(), records.as_slice().into(), scenario.scope.zones, progress)?
        .require_finite(scenario.scope)?;
    let split = scenario.groups.map_or_else(|| Ok(vec![(String::new(), records.clone())]), |split| split(&records))?;
    let (names, samples): (Vec<String>, Vec<Sample>) =
        split.into_iter().map(|(name, records)| (name, Sample::new(records))).unzip();

    // A sample is blown up to the size of the totals that it is calibrated to.
    let mut model = problem.model_at(&fit.into());
    let (mut base, mut expansion, mut warnings) = (demand(&model, everyone, &values, progress)?, 1.0, Vec::new());
    let targets = match &scenario.calibration {
        None => None,
        Some(Calibration::ToChoices) => {
            let observed = everyone.observed(zones);
            let missed = ZoneIndex::all(zones).filter(|zone| observed[*zone] == 0.0 && base[*zone] > 0.0);
            warnings
                .extend(Examples::of(missed.map(|zone| &scenario.scope.zones.ids[zone])).map(Warning::UnsampledZones));
            Some(sample_totals(everyone, &base))
        }
        Some(Calibration::ToTotals(totals)) => {
            let empty = ZoneIndex::all(zones).filter(|zone| totals[*zone] == 0.0 && base[*zone] > 0.0);
            warnings.extend(Examples::of(empty.map(|zone| &scenario.scope.zones.ids[zone])).map(Warning::StayEmpty));
            expansion = totals.iter().sum::<f64>() / everyone.population();
            Some(totals.iter().map(|total| total / expansion).collect())
        }
    };
    if let Some(targets) = targets {
        (model, base) = (calibrated(&model, everyone, &values, &targets, progress)?, targets);
    } else if fit.misfit.is_some_and(|misfit| misfit.is_significant()) {
        warnings.push(Warning::BaseMissesTotals);
    }
    let rests_on_sample =
        scenario.calibration.as_ref().map_or(fit.quality.is_some(), |totals| matches!(totals, Calibration::ToChoices));
    let near = NearEstimates::new(model, everyone, values.clone());

    let mut groups = vec![(None, expansion * everyone.population())];
    if samples.len() > 1 {
        groups.extend(
            names.into_iter().zip(&samples).map(|(name, sample)| (Some(name), expansion * sample.population())),
        );
    }
    let is_lognormal =
        |(name, term): &(&String, &Estimate)| Some(name.as_str()) == scenario.unit && term.role == Role::LogMean;
    let lognormal_unit = fit.parameters.iter().position(|parameter| is_lognormal(&parameter));
    let closures: Vec<f64> =
        ZoneIndex::all(zones).map(|zone| if scenario.closed.contains(&zone) { LN_ZERO } else { 0.0 }).collect();
    let effects = move |values: &[f64]| {
        let before = near.at(values, progress)?;
        let after = Model { constants: before.constants.clone(), ..changed.clone() }.with_added_constants(&closures);
        let of_group = |sample: &Sample| Totals::of([&before, &after], sample, values, lognormal_unit, progress);
        let mut totals = samples.iter().map(of_group).collect::<Result<Vec<_>>>()?;
        if totals.len() > 1 {
            totals.insert(0, totals.iter().fold(Totals::zeros(zones), Totals::plus));
        }
        let means = |total: fn(&Totals) -> f64| totals.iter().map(|group| total(group) / group.population).collect();
        Ok(Effects {
            change: totals[0].change.iter().map(|change| expansion * change).collect(),
            welfare: means(|group| group.gain),
            welfare_in_lognormal_units: lognormal_unit.map(|_| means(|group| group.gain_in_units)),
        })
    };
    // A zone's change is in proportion to its base, which the sample measures only as well as its count there allows.
    let sampling_variance = |Effects { change, welfare, .. }| Effects {
        change: change
            .iter()
            .zip(everyone.effective_counts(zones))
            .map(|(change, count)| change * change / count.max(1.0))
            .collect(),
        welfare: vec![0.0; welfare.len()],
        welfare_in_lognormal_units: None,
    };
    let further_variance = rests_on_sample.then(|| effects(&values).map(sampling_variance)).transpose()?;
    let base = base.iter().map(|total| expansion * total).collect();
    Ok(Counterfactual { base, groups, effects: Box::new(effects), further_variance, warnings })
}

/// Sums over some choosers.
struct Totals {
    population: f64,
    change: Vec<f64>,
    gain: f64,
    gain_in_units: f64,
    /// Some of them are left with no zone to choose.
    is_stranded: bool,
}

impl Totals {
    fn zeros(zones: usize) -> Self {
        Self { population: 0.0, change: vec![0.0; zones], gain: 0.0, gain_in_units: 0.0, is_stranded: false }
    }

    fn plus(mut self, other: &Self) -> Self {
        add_scaled(&mut self.change, 1.0, &other.change);
        self.population += other.population;
        self.gain += other.gain;
        self.gain_in_units += other.gain_in_units;
        self.is_stranded |= other.is_stranded;
        self
    }

    fn of(
        models: [&Model; 2],
        sample: &Sample,
        values: &[f64],
        unit: Option<usize>,
        progress: &Progress,
    ) -> Result<Self> {
        let (settings, empty) = (models.map(|model| model.at(values)), || Self::zeros(models[0].zones));
        let worker = || settings.each_ref().map(|setting| setting.evaluator());
        let parts =
            sample.fold(models[0].work_per_group(), progress, worker, empty, |[before, after], totals, group| {
                before.load(group.row);
                after.load(group.row);
                totals.population += group.population;
                match before.gain_to(after, unit, group.population, &mut totals.change) {
                    Some(gain) => {
                        totals.gain += group.population * gain.utility;
                        totals.gain_in_units += group.population * gain.in_random_units;
                    }
                    None => totals.is_stranded = true,
                }
            })?;
        let totals = parts.iter().fold(empty(), Self::plus);
        if totals.is_stranded { bail!(Fault::NothingToChoose) } else { Ok(totals) }
    }
}
