//! Parameters whose best value is infinite, in a model that still has a meaning there.
//!
//! A class may always live where it works, and a part of a size may count for nothing.

use super::plan::EstimationPlan;
use super::status::Status;
use crate::error::Result;
use crate::estimate::{Maximum, ROUGH, TIGHT, maximise};
use crate::math::objective::{Need, Objective};
use crate::messages::Warning;
use crate::model::Role;
use crate::progress::Progress;

/// Nearer to its start than this many of its scales, a parameter is not on its way to infinity.
const FAR: f64 = 4.0;

/// Holds each such parameter far out, and returns the maximum over the rest.
pub fn hold_infinite(
    likelihood: &dyn Objective,
    plan: &mut EstimationPlan,
    mut maximum: Maximum,
    progress: &Progress,
) -> Result<Maximum> {
    for index in [Role::ClassCoefficient, Role::SizeWeight, Role::Membership].map(|role| plan.free(role)).concat() {
        let (mut further, moved) = (maximum.at.clone(), maximum.at[index] - plan.starts[index]);
        further[index] += moved;
        if moved.abs() > FAR * plan.variables[index].scale
            && likelihood.evaluate(&further, Need::Value)?.value > maximum.value - ROUGH
        {
            plan.hold(index, further[index], Status::Infinite);
            let id = &plan.layout[index].id;
            plan.warnings.push(Warning::Infinite {
                parameter: id.to_string(),
                role: id.role,
                is_positive: moved > 0.0,
            });
            maximum = maximise(likelihood, &plan.variables, &further, None, TIGHT, progress)?;
        }
    }
    Ok(maximum)
}
