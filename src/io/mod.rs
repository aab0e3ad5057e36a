//! Reading and writing files: one module a format, and the tables and layers that they all become.

pub mod dbase;
pub mod delimited;
pub mod files;
pub mod formats;
mod geojson;
mod geopackage;
pub mod layer;
pub mod numbers;
pub mod omx;
mod shapefile;
pub mod sheet;
pub mod spreadsheet;
pub mod table;
mod table_builder;
pub mod text;
pub mod weights;
