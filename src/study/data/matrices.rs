//! Lays a matrix file over the zones: a long or square table, OMX, or GAL and GWT weights.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::zone_tables::no_match;
use crate::error::{Result, bail, error};
use crate::index::ZoneIndex;
use crate::io::files::Source;
use crate::io::formats::read_table;
use crate::io::table::Table;
use crate::io::{omx, weights};
use crate::limits;
use crate::messages::DataWarning;
use crate::study::file::spec::MatrixSpec;
use crate::words::{Examples, at_most};
use crate::zoning::{Matrix, ZoneIds, tidy_id};

pub struct LoadedMatrix {
    pub matrix: Arc<Matrix>,
    /// The pairs that the file gives.
    pub given: usize,
    /// About ids that name no zone.
    pub strangers: Option<DataWarning>,
}

/// Collects values, and the ids that were passed over.
struct Filling {
    zones: usize,
    values: Vec<f64>,
    is_given: Vec<bool>,
    strangers: BTreeSet<String>,
}

impl Filling {
    fn zone(&mut self, ids: &ZoneIds, id: &str) -> Option<usize> {
        let zone = ids.find(id);
        if zone.is_none() && !self.strangers.contains(id) {
            self.strangers.insert(id.to_owned());
        }
        zone.map(|zone| zone.0)
    }

    /// Returns false if the pair had a value already, to which this one is then added.
    fn put(&mut self, from: usize, to: usize, value: f64) -> bool {
        let cell = from * self.zones + to;
        let is_new = !std::mem::replace(&mut self.is_given[cell], true);
        self.values[cell] = if is_new { value } else { self.values[cell] + value };
        is_new
    }
}

impl LoadedMatrix {
    pub fn read(spec: &MatrixSpec, source: &Source, ids: &ZoneIds, attributes: &Table) -> Result<Self> {
        let (zones, file, extension) = (ids.len(), source.name(), source.extension());
        if zones > limits::MATRIX_ZONES {
            bail!(
                "{file}: a matrix over {zones} zones is past the limit of {}. Use distance(…), or fewer zones.",
                limits::MATRIX_ZONES
            );
        }
        let is_weights = weights::EXTENSIONS.contains(&extension.as_str());
        let absent = spec.missing.unwrap_or(if is_weights { 0.0 } else { f64::NAN });
        let mut values = Vec::new();
        values
            .try_reserve_exact(zones * zones)
            .map_err(|_| error!("{file}: there is not enough memory for a matrix over {zones} zones."))?;
        values.resize(zones * zones, absent);
        let mut filling = Filling { zones, values, is_given: vec![false; zones * zones], strangers: BTreeSet::new() };
        match (&spec.from, &spec.to, &spec.value) {
            _ if is_weights => from_weights(&weights::read(source)?, ids, attributes, &mut filling),
            _ if extension == "omx" => {
                from_omx(&omx::read(source, spec.matrix.as_deref(), spec.lookup.as_deref())?, ids, &mut filling)
                    .map_err(|why| why.within(&file))?
            }
            (Some(from), Some(to), Some(value)) => {
                from_long(&read_table(source, &spec.read)?, [from, to, value], spec.sum_repeats, ids, &mut filling)?
            }
            (None, None, None) => from_square(&read_table(source, &spec.read)?, ids, &mut filling)?,
            _ => bail!("{file}: a long table needs all of `from`, `to` and `value`, and a square one none of them."),
        }
        let given = filling.is_given.iter().filter(|is_given| **is_given).count();
        if given == 0 {
            bail!(
                "{file}: no pair in it is between two zones. It has ids like {}; the zones are {}. A square table needs zone ids in its \
                 header and first column, and a long one needs `from`, `to` and `value`.",
                at_most(3, &filling.strangers),
                at_most(3, ids.iter())
            );
        }
        let strangers = Examples::of(filling.strangers.iter().map(|id| format!("\"{id}\"")))
            .map(|ids| DataWarning::IdsWithoutZone { file, ids });
        Ok(Self { matrix: Arc::new(Matrix::new(zones, filling.values)), given, strangers })
    }
}

fn from_long(
    table: &Table,
    names: [&String; 3],
    sums_repeats: bool,
    ids: &ZoneIds,
    filling: &mut Filling,
) -> Result<()> {
    let (from, to, values) =
        (table.column(names[0])?, table.column(names[1])?, table.numbers(table.column(names[2])?)?);
    if let Some(strange) = [from, to].into_iter().find(|column| column.cells().all(|id| ids.find(id).is_none())) {
        bail!("{}: {}", table.file, no_match(strange, ids));
    }
    for (row, value) in values.iter().enumerate() {
        if let (Some(a), Some(b)) = (filling.zone(ids, from.cell(row)), filling.zone(ids, to.cell(row)))
            && !filling.put(a, b, *value)
            && !sums_repeats
        {
            let (file, line) = (&table.file, table.lines[row]);
            bail!(
                "{file}, row {line}: the pair {} to {} comes a second time. Keep one row a pair, or add them up with `sum_repeats = true`.",
                &ids[ZoneIndex(a)],
                &ids[ZoneIndex(b)]
            );
        }
    }
    Ok(())
}

fn from_square(table: &Table, ids: &ZoneIds, filling: &mut Filling) -> Result<()> {
    let origins: Vec<Option<usize>> = table.columns[0].cells().map(|id| filling.zone(ids, id)).collect();
    for column in &table.columns[1..] {
        // R puts an X before a name that starts with a digit.
        let name = column
            .name
            .strip_prefix('X')
            .filter(|rest| ids.find(&column.name).is_none() && ids.find(rest).is_some())
            .unwrap_or(&column.name);
        let Some(to) = filling.zone(ids, name) else { continue };
        let values = table.numbers(column)?;
        for (row, from) in origins.iter().enumerate().filter(|(row, _)| !column.cell(*row).is_empty()) {
            if let Some(from) = from.filter(|from| !filling.put(*from, to, values[row])) {
                bail!(
                    "{}, row {}: the pair {} to {} comes a second time. Give each zone one row and one column.",
                    table.file,
                    table.lines[row],
                    &ids[ZoneIndex(from)],
                    &ids[ZoneIndex(to)]
                );
            }
        }
    }
    Ok(())
}

fn from_omx(matrix: &omx::OpenMatrix, ids: &ZoneIds, filling: &mut Filling) -> Result<()> {
    let zones: Vec<Option<usize>> = matrix.ids.iter().map(|id| filling.zone(ids, id)).collect();
    for (cell, value) in matrix.values.iter().enumerate() {
        if let (Some(from), Some(to)) = (zones[cell / zones.len()], zones[cell % zones.len()])
            && !filling.put(from, to, *value)
        {
            bail!("its lookup repeats zone {}. Choose another lookup.", &ids[ZoneIndex(to)]);
        }
    }
    Ok(())
}

/// The ids may be those of the attribute that the header names, the zones' own, or those of any attribute that has them all.
fn from_weights(weights: &weights::Weights, ids: &ZoneIds, attributes: &Table, filling: &mut Filling) {
    let as_ids = |column: &Arc<crate::io::table::Column>| {
        ZoneIds::new(column.cells().map(|cell| tidy_id(cell).to_owned()).collect())
    };
    let has_all =
        |ids: &ZoneIds| weights.pairs.iter().all(|(from, to, _)| ids.find(from).is_some() && ids.find(to).is_some());
    let named = weights.id_field.as_ref().and_then(|field| attributes.find(field).ok()?).map(as_ids);
    let other = named.or_else(|| attributes.columns.iter().filter(|_| !has_all(ids)).map(as_ids).find(has_all));
    let ids = other.as_ref().unwrap_or(ids);
    for (from, to, weight) in &weights.pairs {
        if let (Some(from), Some(to)) = (filling.zone(ids, from), filling.zone(ids, to)) {
            filling.values[from * filling.zones + to] = *weight;
            filling.is_given[from * filling.zones + to] = true;
        }
    }
}
