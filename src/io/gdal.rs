//! Other formats of map layers, through the ogr2ogr of a GDAL or QGIS that the user has installed.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use super::files::{Source, check_size, folder_of, unreadable};
use crate::error::{Result, bail, error};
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
    let not_started = |problem: std::io::Error| match problem.kind() {
        ErrorKind::NotFound => error!(
            "it is {name}, which is read through GDAL's ogr2ogr, and that was not found. Install GDAL or QGIS and put it on the PATH, or export the layer as a GeoPackage."
        ),
        _ => unreadable(problem),
    };
    let formats = ogr2ogr().arg("--formats").output().map_err(not_started)?.stdout;
    let mut command = ogr2ogr();
    // The flag for this, -if, needs GDAL 3.8.
    command.env("OGR_SKIP", other_drivers(&String::from_utf8_lossy(&formats), driver));
    command.args(["-f", "GPKG", "-lco", "SPATIAL_INDEX=NO"]);
    if driver == "GML" {
        command.args(["-oo", "WRITE_GFS=NO", "-oo", "DOWNLOAD_SCHEMA=NO"]);
    }
    command.arg(&path).arg(input).stdout(Stdio::null()).stderr(std::fs::File::create(&log).map_err(unreadable)?);
    let mut child = command.spawn().map_err(not_started)?;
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

fn ogr2ogr() -> Command {
    let mut command = Command::new(std::env::var_os("ZONECHOICE_OGR2OGR").unwrap_or_else(|| "ogr2ogr".into()));
    command.stdin(Stdio::null());
    #[cfg(windows)]
    {
        const CREATE_NO_WINDOW: u32 = 0x0800_0000;
        std::os::windows::process::CommandExt::creation_flags(&mut command, CREATE_NO_WINDOW);
    }
    command
}

/// `formats` has lines such as `  MapInfo File -vector- (rw+v): MapInfo File`.
fn other_drivers(formats: &str, wanted: &str) -> String {
    let drivers = formats.lines().filter_map(|line| Some(line.split_once(" -")?.0.trim()));
    drivers.filter(|driver| ![wanted, "GPKG", "Memory", "MEM"].contains(driver)).collect::<Vec<_>>().join(",")
}
