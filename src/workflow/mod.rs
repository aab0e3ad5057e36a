//! The analyses that the window and the command line run, as functions of a study.

mod change;
mod changes;
mod compare;
mod effects;
mod estimation;
mod explanation;
mod flows;
mod growth;
mod line;
mod live;
mod scenario;
mod searches;
mod supply;
mod tastes;

pub use changes::DISTANCE;
pub use compare::{comparison, validated, validated_on_zones};
pub use effects::{
    ElasticityRequest, blanks, border_sheet, correlation_sheet, drivers, elasticities, export_borders, is_logarithmic,
};
pub use estimation::{can_be_profiled, estimate, estimated, fitted_choices, profiled, tested, up_to_date};
pub use explanation::{Curve, Explanation, Trip, explanation};
pub use flows::{hausman, two_periods, with_flows};
pub use live::{LiveFit, live_fit};
pub use scenario::{Depth, OBSERVED_CHOICES, ScenarioResult, run_described, run_scenario};
pub use searches::{NestWish, against_chance, segments, select, suggest_nests, thresholds};

pub use change::signed;
pub use tastes::{class_counts, expected_tastes};
