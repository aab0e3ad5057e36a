//! Zones on the ground: their outlines, centroids, distances and shared borders.

mod borders;
mod contact;
mod crossings;
mod crs;
mod ground;
mod ids;
mod matrix;
mod projection;
mod rings;
mod survey;
pub mod thiessen;
mod zones;

pub use borders::{Border, Borders};
pub use ids::{ZoneIds, tidy_id};
pub use matrix::Matrix;
pub use projection::{PLAIN_METRES, Projection, is_known_code, search_projections};
pub use rings::polygons_from_rings;
pub use survey::{FlawKind, Survey};
pub use zones::{Zone, Zones};

pub use crossings::Crossings;
