//! Errors by person or cluster, alone or together with those by zone (Cameron, Gelbach and Miller).

use nalgebra::DMatrix;

use crate::analysis::fit::errors::{Advice, Basis};
use crate::analysis::fit::estimates::Fit;
use crate::estimate::Solution;
use crate::math::linear::positive_part;
use crate::messages::Warning;
use crate::model::Sample;

/// With fewer, the errors are too small more often than not.
const FEW_CLUSTERS: usize = 30;

pub struct ClusterErrors {
    count: usize,
    covariance: DMatrix<f64>,
    /// The part that the errors by zone count too.
    pub of_separate_rows: DMatrix<f64>,
}

impl ClusterErrors {
    /// Makes the solution's sandwich the one by cluster. `None` if the sample has no clusters.
    pub fn applied_to(solution: &mut Solution, sample: &Sample, are_scores_of_persons: bool) -> Option<Self> {
        let (panel, bread) = (sample.panel.as_ref()?, &solution.covariance);
        let covariance = bread * panel.outer_product(solution.scores.as_ref()?, are_scores_of_persons) * bread;
        let of_separate_rows = std::mem::replace(&mut solution.robust_covariance, covariance.clone());
        Some(Self { count: panel.cluster_count(), covariance, of_separate_rows })
    }

    /// For a fit that has its errors by zone already.
    pub fn advise(&self, fit: &mut Fit) {
        let degrees = self.count.saturating_sub(1).max(1);
        fit.clusters = Some(self.count);
        fit.warnings.extend((self.count < FEW_CLUSTERS).then_some(Warning::FewClusters(self.count)));
        if !fit.basis().is_by_zone() {
            return fit.advise(Advice { basis: Basis::Cluster, degrees: Some(degrees) }, &self.covariance);
        }
        // In units of each parameter's error, so that what is cut off does not depend on the data's units.
        let excess = positive_part(&self.covariance - &self.of_separate_rows, &self.covariance.diagonal());
        let both = fit.covariance_matrix() + excess;
        let has_error: Vec<bool> =
            fit.parameters.values().map(|parameter| fit.advised_se(parameter).is_some()).collect();
        for (index, parameter) in fit.parameters.values_mut().enumerate() {
            parameter.zone_and_cluster_se = has_error[index].then(|| both[(index, index)].sqrt());
        }
        let degrees = fit.degrees().map(|of_zones| of_zones.min(degrees));
        fit.advise(Advice { basis: Basis::ZoneAndCluster, degrees }, &both);
    }
}
