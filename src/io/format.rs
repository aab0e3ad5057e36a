//! Tells a file's format from its first bytes, and from its name where those do not say.

use super::files::Source;
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Text,
    Workbook,
    Dbase,
    Parquet,
    Stata,
    Spss,
    JsonRows,
    Shapefile,
    /// Or TopoJSON.
    GeoJson,
    GeoPackage,
    Kml,
    FlatGeobuf,
    Omx,
    Weights,
    Zip,
    /// Read through ogr2ogr, with this driver.
    OfGdal {
        name: &'static str,
        driver: &'static str,
    },
    /// Known only so that it can be named.
    Unread(&'static str),
}

pub const FILE_GEODATABASE: Format = Format::OfGdal { name: "a File Geodatabase", driver: "OpenFileGDB" };
const MAPINFO: Format = Format::OfGdal { name: "a MapInfo layer", driver: "MapInfo File" };

const SIGNATURES: [(&[u8], Format); 23] = [
    (b"PK\x03\x04", Format::Zip),
    (b"\xd0\xcf\x11\xe0", Format::Workbook),
    (b"PAR1", Format::Parquet),
    (b"<stata_dta>", Format::Stata),
    (b"$FL2", Format::Spss),
    (b"$FL3", Format::Spss),
    (b"fgb\x03", Format::FlatGeobuf),
    (b"\x89HDF", Format::Omx),
    (b"!table", MAPINFO),
    (b"%PDF", Format::Unread("a PDF document")),
    (b"ARROW1", Format::Unread("an Arrow or Feather table")),
    (b"X\n\0\0\0", Format::Unread("an R data file")),
    (b"RDX", Format::Unread("an R data file")),
    (b"\0\0\0\0\0\0\0\0\0\0\0\0\xc2\xea\x81\x60", Format::Unread("a SAS data set")),
    (b"HEADER RECORD*******", Format::Unread("a SAS transport file")),
    (b"\0\x01\0\0Standard ", Format::Unread("an Access database")),
    (b"7z\xbc\xaf", Format::Unread("a 7-Zip archive")),
    (b"Rar!", Format::Unread("a RAR archive")),
    (b"BZh9", Format::Unread("a bzip2 archive")),
    (b"\xfd7zXZ", Format::Unread("an xz archive")),
    (b"\x28\xb5\x2f\xfd", Format::Unread("a Zstandard archive")),
    (b"II*\0", Format::Unread("a TIFF picture")),
    (b"\x89PNG", Format::Unread("a PNG picture")),
];

impl Format {
    pub fn of(source: &Source) -> Result<Self> {
        let extension = source.extension();
        if extension.starts_with("gdb") && source.path.exists() {
            return Ok(FILE_GEODATABASE);
        }
        let start = source.first_bytes(2000)?;
        let signed = SIGNATURES.iter().find(|(signature, _)| start.starts_with(signature)).map(|(_, format)| *format);
        Ok(signed.unwrap_or_else(|| match extension.as_str() {
            "shp" | "shx" | "prj" | "cpg" => Self::Shapefile,
            "dbf" => Self::Dbase,
            "dta" => Self::Stata,
            "sav" | "zsav" => Self::Spss,
            "parquet" | "geoparquet" => Self::Parquet,
            "fgb" => Self::FlatGeobuf,
            "gpkg" => Self::GeoPackage,
            "omx" => Self::Omx,
            "gal" | "gwt" => Self::Weights,
            "zip" | "kmz" => Self::Zip,
            "mif" => MAPINFO,
            "gml" => Self::OfGdal { name: "a GML layer", driver: "GML" },
            "dxf" => Self::OfGdal { name: "a DXF drawing", driver: "DXF" },
            "geojsonl" | "geojsons" => Self::OfGdal { name: "a GeoJSON sequence", driver: "GeoJSONSeq" },
            "px" => Self::Unread("a PC-Axis table"),
            "por" => Self::Unread("an SPSS portable file"),
            _ if start.starts_with(b"SQLite format 3") => Self::OfGdal { name: "an SQLite database", driver: "SQLite" },
            _ if start.get(257..262) == Some(b"ustar") => Self::Unread("a tar archive"),
            _ => Self::of_text(&start, &extension),
        }))
    }

    fn of_text(start: &[u8], extension: &str) -> Self {
        let visible =
            start.iter().filter(|byte| byte.is_ascii_graphic()).map(|byte| char::from(byte.to_ascii_lowercase()));
        let text: String = visible.collect();
        let has = |word: &str| text.contains(word);
        match text.as_bytes() {
            [b'[', b'[' | b'{', ..] => Self::JsonRows,
            [b'{', ..] if has("\"esrigeometry") => Self::OfGdal { name: "Esri JSON", driver: "ESRIJSON" },
            [b'{', ..] if has("\"class\":\"dataset\"") => Self::Unread("a JSON-stat table"),
            [b'{', b'"', ..] => Self::GeoJson,
            [b'<', ..] if has("<kml") || extension == "kml" => Self::Kml,
            [b'<', ..] if has("opengis.net/gml") => Self::OfGdal { name: "a GML layer", driver: "GML" },
            [b'<', ..] if has("<html") || has("<table") => Self::Unread("a web page"),
            [b'<', b'?', ..] => Self::Unread("an XML document"),
            _ if ["geojson", "json", "topojson"].contains(&extension) => Self::GeoJson,
            _ if extension == "kml" => Self::Kml,
            _ => Self::Text,
        }
    }

    pub fn is_layer(self) -> bool {
        matches!(
            self,
            Self::Shapefile | Self::GeoJson | Self::GeoPackage | Self::Kml | Self::FlatGeobuf | Self::OfGdal { .. }
        )
    }

    /// Its reader opens the file itself, so a gzipped one must be unpacked first.
    pub(super) fn needs_path(self) -> bool {
        matches!(self, Self::GeoPackage | Self::Omx | Self::Zip | Self::OfGdal { .. })
    }
}
