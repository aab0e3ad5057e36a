//! Maps. A [`Theme`] holds the numbers, and a [`Description`] how they look. The window and every export draw from the
//! same description.

mod atlas;
mod canvas;
mod classes;
mod description;
mod export;
pub mod fonts;
mod labels;
mod page;
pub mod palette;
mod render;
mod scatter;
mod svg;
mod theme;
mod themes;
pub mod tiles;

pub use atlas::{Atlas, Course, Level, lon_lat_of, world_of};
pub use description::{Description, Swatch};
pub use export::{DATA_FORMATS, PICTURE_FORMATS, Picture, check_format, export_data, is_picture};
pub use labels::{place_labels, scale_bar, text_width};
pub use page::{PAPERS, Page};
pub use scatter::Scatter;
pub use theme::Theme;
pub use themes::{compose, design_theme, nest_colours, scenario_theme};
