//! Open Matrix files: HDF5 with square matrices under /data, and optional zone numbers under /lookup.

use std::collections::HashSet;

use hdf5_pure::File;

use super::files::Source;
use crate::error::{Error, Result, bail, contain_panic, error};
use crate::limits;
use crate::words::{at_most, suggestion};

pub struct OpenMatrix {
    pub side: usize,
    /// The id of each row and column, if the file has a lookup.
    pub ids: Option<Vec<String>>,
    /// The value that the file says stands for none.
    pub no_value: Option<f64>,
    /// Row by row.
    pub values: Vec<f64>,
}

fn damaged(problem: impl std::fmt::Display) -> Error {
    error!("it cannot be read as an OMX file ({problem}).")
}

fn with_file<T>(source: &Source, read: impl FnOnce(&File) -> Result<T>) -> Result<T> {
    let path = source.existing_path()?;
    contain_panic("it is damaged", || read(&File::open_streaming(path).map_err(damaged)?))
        .map_err(|problem| problem.within(source.name()))
}

fn names_in(file: &File, group: &str) -> Vec<String> {
    let mut names = file.group(group).and_then(|group| group.datasets()).unwrap_or_default();
    names.sort();
    names
}

/// The names of the matrices, and of the lookups with the likeliest first.
pub fn contents(source: &Source) -> Result<(Vec<String>, Vec<String>)> {
    with_file(source, |file| {
        let mut lookups = names_in(file, "lookup");
        // One that repeats its values holds a class of zones, and not their ids.
        let repeats = |ids: Vec<String>| HashSet::<&String>::from_iter(&ids).len() < ids.len();
        lookups.sort_by_cached_key(|lookup| ids_of(file, lookup).map_or(true, repeats));
        Ok((names_in(file, "data"), lookups))
    })
}

fn ids_of(file: &File, lookup: &str) -> Result<Vec<String>> {
    let ids = file.dataset(&format!("lookup/{lookup}")).map_err(damaged)?;
    if !matches!(ids.shape().map_err(damaged)?[..], [length] if length <= limits::OMX_ZONES as u64) {
        bail!("lookup {lookup} is not a list of zone ids.");
    }
    let numbered = |_| ids.read_f64().map(|numbers| numbers.iter().map(f64::to_string).collect());
    ids.read_string().or_else(numbered).map_err(damaged)
}

/// `matrix` and `lookup` may be left out where the file has only one.
pub fn read(source: &Source, matrix: Option<&str>, lookup: Option<&str>) -> Result<OpenMatrix> {
    with_file(source, |file| {
        let name = pick(&names_in(file, "data"), matrix, "matrix")?.ok_or_else(|| damaged("it holds no matrix"))?;
        let dataset = file.dataset(&format!("data/{name}")).map_err(damaged)?;
        let side = match dataset.shape().map_err(damaged)?.as_slice() {
            [rows, columns] if rows == columns && *rows <= limits::OMX_ZONES as u64 => *rows as usize,
            shape => bail!(
                "matrix {name} has the shape {shape:?}, but must be square, with at most {} zones.",
                limits::OMX_ZONES
            ),
        };
        let ids = match pick(&names_in(file, "lookup"), lookup, "lookup")? {
            None => None,
            Some(lookup) => {
                let ids = ids_of(file, &lookup)?;
                if ids.len() != side {
                    bail!("lookup {lookup} does not have one id for each of the {side} rows.");
                }
                Some(ids)
            }
        };
        crate::memory::require(16 * side * side, || format!("a matrix over {side} zones"))?;
        let values = dataset.read_f64().map_err(damaged)?;
        if values.len() != side * side {
            return Err(damaged("its sizes disagree"));
        }
        let no_value = dataset.attrs().ok().and_then(|attributes| number(attributes.get("NA")?));
        Ok(OpenMatrix { side, ids, no_value, values })
    })
}

fn pick(names: &[String], wanted: Option<&str>, key: &str) -> Result<Option<String>> {
    match wanted {
        Some(wanted) if names.iter().any(|name| name == wanted) => Ok(Some(wanted.to_owned())),
        Some(wanted) => bail!("it has no {key} \"{wanted}\". {}", suggestion(wanted, names.iter().map(String::as_str))),
        None if names.len() > 1 => bail!("choose one with `{key}` in the study file: {}.", at_most(12, names)),
        None => Ok(names.first().cloned()),
    }
}

fn number(attribute: &hdf5_pure::AttrValue) -> Option<f64> {
    let whole = || Some(*attribute.to_i64s()?.first()? as f64);
    attribute
        .to_f64s()
        .and_then(|values| values.first().copied())
        .or_else(whole)
        .or_else(|| attribute.as_str()?.trim().parse().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_matrix_is_picked_by_name_and_its_rows_by_lookup() {
        let mut builder = hdf5_pure::FileBuilder::new();
        let mut data = builder.create_group("data");
        data.create_dataset("car").with_f32_data(&[0.0, 1.5, 2.5, 0.0]).with_shape(&[2, 2]);
        data.create_dataset("bus").with_f64_data(&[9.0; 4]).with_shape(&[2, 2]);
        builder.add_group(data.finish());
        let mut lookup = builder.create_group("lookup");
        lookup.create_dataset("zone").with_i32_data(&[20, 10]).with_shape(&[2]);
        lookup.create_dataset("area").with_i32_data(&[1, 1]).with_shape(&[2]);
        builder.add_group(lookup.finish());
        let folder = tempfile::tempdir().unwrap();
        let source = Source::on_disk(folder.path().join("skims.omx"));
        builder.write(&source.path).unwrap();

        assert_eq!(contents(&source).unwrap().1, ["zone", "area"]);
        let matrix = read(&source, Some("car"), Some("zone")).unwrap();
        assert_eq!(
            (matrix.ids, matrix.values),
            (Some(vec!["20".to_owned(), "10".to_owned()]), vec![0.0, 1.5, 2.5, 0.0])
        );
        assert!(read(&source, None, None).err().unwrap().to_string().contains("bus, car"));
    }
}
