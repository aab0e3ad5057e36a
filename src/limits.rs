//! Sizes past which input is refused. docs/limits.md lists them for users.

pub const FILE_BYTES: u64 = 1 << 30;
pub const UNZIPPED_BYTES: u64 = 1 << 30;
/// Of a table whose rows are summed as they are read, and so are never all held.
pub const SUMMED_BYTES: u64 = 8 << 30;
pub const STUDY_BYTES: usize = 16 << 20;
pub const ZONES: usize = 100_000;
pub const VERTICES: usize = 20_000_000;
pub const TABLE_CELLS: usize = 200_000_000;
/// Its matrix is read whole, at 8 bytes a pair.
pub const OMX_ZONES: usize = 12_000;
/// Ordered pairs of zones with a metric above zero. Each takes about 80 bytes during a fit.
pub const METRIC_PAIRS: usize = 16_000_000;
pub const DRAWS: usize = 50_000;
pub const EXPRESSION_DEPTH: usize = 200;
pub const PARAMETERS: usize = 500;
pub const PICTURE_PIXELS: u64 = 150_000_000;

/// Zones times years, or times choosers in long form. For a matrix, pairs of zones times years.
pub const VERSIONED_CELLS: usize = 100_000_000;

pub const CLASSES: usize = 10;
pub const SUPPRESSED_BELOW: u32 = 200;
