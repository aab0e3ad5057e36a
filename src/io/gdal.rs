//! Other formats of map layers, through the ogr2ogr of a GDAL or QGIS that the user has installed.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use super::files::{Source, check_size, folder_of, unreadable};
use crate::error::{Result, bail};
use crate::limits;
use crate::progress::Progress;

/// A temporary GeoPackage.
pub struct Converted {
    pub path: PathBuf,
    _folder: tempfile::TempDir,
}

/// `name` is that of the format, for messages. Only its `driver` may open the file, as others follow links in it.
pub fn to_geopackage(source: &Source, name: &str, driver: &str, progress: &Progress) -> Result<Converted> {
    let folder = tempfile::tempdir().map_err(unreadable)?;
    let (path, log) = (folder.path().join("layers.gpkg"), folder.path().join("log"));
    let input = std::path::absolute(source.existing_path()?).map_err(unreadable)?;
    // A file dialog can pick only a file inside the folder that a geodatabase is.
    let input = if driver == "OpenFileGDB" && !input.is_dir() { folder_of(&input) } else { &input };
    let mut command = Command::new(std::env::var_os("ZONECHOICE_OGR2OGR").unwrap_or_else(|| "ogr2ogr".into()));
    command.args(["-f", "GPKG", "-if", driver, "-lco", "SPATIAL_INDEX=NO"]);
    if driver == "GML" {
        command.args(["-oo", "WRITE_GFS=NO", "-oo", "DOWNLOAD_SCHEMA=NO"]);
    }
    command
        .arg(&path)
        .arg(input)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(std::fs::File::create(&log).map_err(unreadable)?);
    let mut child = match command.spawn() {
        Err(problem) if problem.kind() == ErrorKind::NotFound => bail!(
            "it is {name}, which is read through GDAL's ogr2ogr, and that was not found. Install GDAL or QGIS, or export the layer as a GeoPackage."
        ),
        started => started.map_err(unreadable)?,
    };
    let status = loop {
        if let Some(status) = child.try_wait().map_err(unreadable)? {
            break status;
        }
        let written = path.metadata().map_or(0, |metadata| metadata.len());
        if let Err(problem) = progress.check().and_then(|()| check_size(written, limits::UNZIPPED_BYTES)) {
            let _ = child.kill().and_then(|()| child.wait());
            return Err(problem);
        }
        std::thread::sleep(Duration::from_millis(20));
    };
    if !status.success() {
        let said = String::from_utf8_lossy(&std::fs::read(log).unwrap_or_default())
            .lines()
            .take(2)
            .collect::<Vec<_>>()
            .join(" ");
        bail!("it is {name}, and ogr2ogr could not read it ({said}). Export the layer as a GeoPackage.");
    }
    Ok(Converted { path, _folder: folder })
}
