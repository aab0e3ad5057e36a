//! Maps. A [`Theme`] holds the numbers, and a [`Description`] how they look. The window and every export draw from the
//! same description.

mod atlas;
mod canvas;
pub mod chart;
mod classes;
mod description;
mod export;
pub mod fonts;
mod hatching;
mod labels;
pub mod overlay;
mod page;
pub mod palette;
mod placing;
mod render;

mod svg;
mod theme;
mod themes;
pub mod tiles;

pub use atlas::{Atlas, Course, Level, Patch, lon_lat_of, world_of};
pub use description::{Description, Swatch, on_one_scale};
pub use export::{DATA_FORMATS, PICTURE_FORMATS, Picture, check_format, export_data, is_picture};
pub use labels::{scale_bar, text_width};
pub use page::{PAPERS, Page};
pub use placing::{Label, place_labels};

pub use theme::{Fill, Theme};
pub use themes::{compose, design_theme, nest_colours, scenario_theme};
