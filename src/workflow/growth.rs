//! A scenario's growth in households and in jobs, as weights on the choosers or as a flow model's totals.

use crate::analysis::problem::GrownFlows;
use crate::error::{Result, bail};
use crate::expr::{NO_ZONE, Places};
use crate::model::Record;
use crate::study::{Change, ScenarioSpec, Study};

fn factor(percent: f64) -> Result<f64> {
    if percent > -100.0 && percent.is_finite() {
        Ok(1.0 + percent / 100.0)
    } else {
        bail!("growth must be above −100%.")
    }
}

impl ScenarioSpec {
    pub(super) fn has_growth(&self) -> bool {
        self.growth.is_some()
            || !self.group_growth.is_empty()
            || self.changes.iter().any(|change| change.jobs.is_some() || change.residents)
    }
}

/// `expansion` is the number of households that a weight of 1 stands for.
pub fn grown_choosers(study: &Study, spec: &ScenarioSpec, records: &[Record], expansion: f64) -> Result<Vec<Record>> {
    let (mut records, overall) = (records.to_vec(), factor(spec.growth.unwrap_or_default())?);
    records.iter_mut().for_each(|record| record.weight *= overall);
    for group in &spec.group_growth {
        let (filter, factor) = (study.filter(&group.filter)?, factor(group.percent)?);
        let mut members = records
            .iter_mut()
            .filter(|record| filter.of_row(record.row).is_some_and(|value| value.abs() > 0.0))
            .peekable();
        if members.peek().is_none() {
            bail!("no chooser is in the group \"{}\".", group.filter);
        }
        members.for_each(|record| record.weight *= factor);
    }
    if spec.changes.iter().any(|change| change.residents) {
        bail!("only a flow model can be given its residents. This model forecasts them.");
    }
    for (change, column) in spec.changes.iter().filter_map(|change| Some((change, change.jobs.as_ref()?))) {
        let workplaces = study.data.zones_in(study.data.choosers()?.table.column(column)?)?;
        let workplace =
            |record: &Record| Some(workplaces[record.row]).filter(|zone| *zone != NO_ZONE).map(|zone| zone as usize);
        let mut jobs = vec![0.0; study.zone_count()];
        records
            .iter()
            .filter_map(|record| Some((workplace(record)?, record)))
            .for_each(|(zone, record)| jobs[zone] += expansion * record.count * record.weight);
        let new = changed_totals(study, change, &jobs, change.relocate.then(|| jobs.iter().sum()))?;
        records
            .iter_mut()
            .for_each(|record| record.weight *= workplace(record).map_or(1.0, |zone| new[zone] / jobs[zone]));
    }
    Ok(records)
}

/// `today` has the totals of homes and of workplaces, with NaN where the model has no such end.
pub fn grown_flows(study: &Study, spec: &ScenarioSpec, today: [&[f64]; 2]) -> Result<GrownFlows> {
    if !spec.group_growth.is_empty() {
        bail!("a flow model has no groups to grow.");
    }
    let overall = factor(spec.growth.unwrap_or_default())?;
    let [homes, workplaces] =
        today.map(|totals| totals.iter().map(|total| overall * total.max(0.0)).collect::<Vec<f64>>());
    let (before, sum) = (homes.iter().sum::<f64>(), |totals: &Vec<f64>| totals.iter().sum::<f64>());
    let (mut residents, mut jobs) = (None, None);
    for change in spec.changes.iter().filter(|change| change.jobs.is_some()) {
        let old = jobs.as_ref().unwrap_or(&workplaces);
        jobs = Some(changed_totals(study, change, old, change.relocate.then(|| sum(old)))?);
    }
    // Every job has a worker, so where both ends are given, the jobs set the total.
    for change in spec.changes.iter().filter(|change| change.residents) {
        let old = residents.as_ref().unwrap_or(&homes);
        residents =
            Some(changed_totals(study, change, old, jobs.as_ref().map(sum).or(change.relocate.then(|| sum(old))))?);
    }
    let given = jobs.as_ref().or(residents.as_ref());
    Ok(GrownFlows { factor: given.map_or(overall, |totals| overall * sum(totals) / before), totals: [residents, jobs] })
}

/// With a `total` to keep, the other zones make up the difference in proportion.
fn changed_totals(study: &Study, change: &Change, old: &[f64], total: Option<f64>) -> Result<Vec<f64>> {
    let (zones, mut new) = (study.data.zones_named(&change.zones)?, old.to_vec());
    for zone in &zones {
        new[*zone] = change.applied(old[*zone]);
        if old[*zone] == 0.0 && new[*zone] != 0.0 {
            bail!(
                "zone {} has none today, so the data cannot say who would be there. Choose a zone beside it.",
                study.zone_id(*zone)
            );
        }
        if old[*zone] > 0.0 && new[*zone] <= 0.0 {
            bail!("zone {} would be left with none. Keep at least one.", study.zone_id(*zone));
        }
    }
    if let Some(total) = total {
        let others = || study.zones().filter(|zone| !zones.contains(zone));
        let elsewhere: f64 = others().map(|zone| old[zone]).sum();
        let factor = 1.0 + (total - new.iter().sum::<f64>()) / elsewhere;
        if !(factor > 0.0 && factor.is_finite()) {
            bail!("the other zones have too few to move.");
        }
        others().for_each(|zone| new[zone] *= factor);
    }
    Ok(new)
}
