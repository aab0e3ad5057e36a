//! What a change to the zones does to demand and to welfare. Nothing limits how many households a zone can take.

use std::sync::{Arc, Mutex, PoisonError};

use crate::analysis::effects::demand::{calibrated, demand};
use crate::analysis::fit::estimates::Fit;
use crate::analysis::inference::intervals::Uncertain;
use crate::error::{Error, Result, bail};
use crate::math::vector::LN_ZERO;
use crate::messages::Fault;
use crate::model::{Model, Role, Sample};
use crate::progress::Progress;

pub struct Scenario<'a> {
    pub before: &'a Model,
    pub after: &'a Model,
    /// The population in groups to report welfare for, each as grouped for the model before and after.
    pub groups: Vec<(String, [Sample; 2])>,
    /// The whole population, as grouped for the model before.
    pub everyone: &'a Sample,
    pub closed: &'a [usize],
    /// Totals for each zone that the base is made to reproduce.
    pub targets: Option<Vec<f64>>,
    /// The term in whose units welfare is given.
    pub unit: Option<&'a str>,
}

#[derive(Clone, Debug)]
pub struct Forecast {
    pub base: Vec<f64>,
    pub change: Uncertain,
    /// Everyone, and then each group if there are several, with their population.
    pub groups: Vec<(String, f64)>,
    /// The change in mean logsum for each of `groups`.
    pub welfare: Uncertain,
    /// The same in units of the chosen term.
    pub welfare_in_units: Option<Uncertain>,
}

impl Scenario<'_> {
    pub fn forecast(&self, fit: &Fit, progress: &Progress) -> Result<Forecast> {
        let (zones, population) = (self.before.zones, self.everyone.population());
        if self.closed.len() >= zones {
            bail!(Fault::EverythingClosed);
        }
        let unit = self.unit.map(|name| unit_position(fit, name)).transpose()?;
        // A sample is blown up to the size of the totals that it is calibrated to.
        let expansion = self.targets.as_ref().map_or(1.0, |targets| targets.iter().sum::<f64>() / population);
        let targets: Option<Vec<f64>> =
            self.targets.as_ref().map(|targets| targets.iter().map(|target| target / expansion).collect());
        let mut groups = vec![("Everyone".to_owned(), population)];
        groups.extend(
            self.groups
                .iter()
                .filter(|_| self.groups.len() > 1)
                .map(|(name, samples)| (name.clone(), samples[0].population())),
        );

        let latest = Mutex::new(self.before.clone());
        let compute = |values: &[f64]| {
            let mut before = latest.lock().unwrap_or_else(PoisonError::into_inner);
            if let Some(targets) = &targets {
                *before = calibrated(&before, self.everyone, values, targets, progress)?;
            }
            let mut constants = before.constants.as_deref().map_or_else(|| vec![0.0; zones], <[f64]>::to_vec);
            self.closed.iter().for_each(|zone| constants[*zone] = LN_ZERO);
            let after = Model { constants: Some(Arc::from(constants)), ..self.after.clone() };
            let (mut base, mut change, mut gains) = (vec![0.0; zones], vec![0.0; zones], vec![0.0]);
            for (_, samples) in &self.groups {
                let (old, new) =
                    (demand(&before, &samples[0], values, progress)?, demand(&after, &samples[1], values, progress)?);
                if new.logsum < LN_ZERO * 1e-12 {
                    bail!(Fault::NothingToChoose);
                }
                for zone in 0..zones {
                    base[zone] += expansion * old.expected[zone];
                    change[zone] += expansion * (new.expected[zone] - old.expected[zone]);
                }
                gains[0] += new.logsum - old.logsum;
                gains.push(new.logsum - old.logsum);
            }
            let welfare: Vec<f64> =
                gains.iter().zip(&groups).map(|(gain, (_, population))| gain / population).collect();
            let in_units: Vec<f64> =
                welfare.iter().map(|gain| unit.map_or(f64::NAN, |term| gain / values[term].abs())).collect();
            Ok([base, change, welfare, in_units].concat())
        };
        let all = Uncertain::of(fit, progress, compute)?;
        let (first, count) = (2 * zones, groups.len());
        Ok(Forecast {
            base: all.values[..zones].to_vec(),
            change: all.part(zones..first),
            welfare: all.part(first..first + count),
            welfare_in_units: unit.map(|_| all.part(first + count..first + 2 * count)),
            groups: groups.into_iter().map(|(name, population)| (name, expansion * population)).collect(),
        })
    }
}

pub fn unit_position(fit: &Fit, name: &str) -> Result<usize> {
    let is_plain = |role: Role| role == Role::Coefficient && fit.spread_of(name).is_none();
    let found = fit
        .parameters
        .get_full(name)
        .filter(|(_, _, parameter)| is_plain(parameter.role) && parameter.estimate().is_some_and(|value| value != 0.0));
    found.map(|(index, ..)| index).ok_or_else(|| Error::from(Fault::NoWelfareUnit { term: name.to_owned() }))
}
