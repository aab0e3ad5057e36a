//! Which person and which cluster each row of the choices belongs to.

use std::collections::HashMap;

use crate::error::{Result, bail};
use crate::io::column::Column;
use crate::io::numbers::is_missing;
use crate::io::table::Table;
use crate::model::{Model, Record};
use crate::study::file::spec::ChoicesSpec;
use crate::zoning::tidy_id;

pub struct PanelColumns<'a> {
    table: &'a Table,
    person: Option<&'a Column>,
    /// The persons, if no clusters are named.
    cluster: Option<&'a Column>,
}

impl<'a> PanelColumns<'a> {
    pub fn new(spec: &ChoicesSpec, table: &'a Table) -> Result<Self> {
        let column =
            |name: &Option<String>| name.as_ref().map(|name| table.column(name).map(|column| &**column)).transpose();
        let person = column(&spec.person)?;
        Ok(Self { table, person, cluster: column(&spec.cluster)?.or(person) })
    }

    /// One that has no id in this row.
    pub fn lacking(&self, row: usize) -> Option<&'a Column> {
        self.person.into_iter().chain(self.cluster).find(|column| is_missing(column.cell(row)))
    }

    /// Gives each record its person and its cluster.
    pub fn assign(&self, records: &mut [Record], model: &Model) -> Result<()> {
        let mut firsts = [HashMap::new(), HashMap::new()];
        for record in records.iter_mut() {
            [record.person, record.cluster] = [(0, self.person), (1, self.cluster)].map(|(which, column)| {
                column.map(|column| *firsts[which].entry(tidy_id(column.cell(record.row))).or_insert(record.row as u32))
            });
        }
        let (Some(person), Some(cluster)) = (self.person, self.cluster) else { return Ok(()) };
        let within_person =
            |what: &str, value: &dyn Fn(&Record) -> u64| self.require_one_value(records, person, what, value);
        within_person(&format!("the cluster, {},", cluster.name), &|record| record.cluster.unwrap_or_default().into())?;
        within_person("the weight", &|record| record.weight.to_bits())?;
        for (term, _) in model.classes.iter().flat_map(|classes| &classes.membership) {
            within_person(&format!("the membership term {}", term.name), &|record| {
                (term.program.of_row(record.row).unwrap_or_default() + 0.0).to_bits()
            })?;
        }
        Ok(())
    }

    /// `folds` hold all the records.
    pub fn require_whole(&self, folds: &[Vec<Record>]) -> Result<()> {
        let fold_of: HashMap<usize, usize> = folds
            .iter()
            .enumerate()
            .flat_map(|(fold, records)| records.iter().map(move |record| (record.row, fold)))
            .collect();
        self.cluster.map_or(Ok(()), |cluster| {
            self.require_one_value(&folds.concat(), cluster, "the fold", &|record| fold_of[&record.row] as u64)
        })
    }

    fn require_one_value(
        &self,
        records: &[Record],
        within: &Column,
        what: &str,
        value: &dyn Fn(&Record) -> u64,
    ) -> Result<()> {
        let (mut firsts, Table { file, lines, .. }) = (HashMap::new(), self.table);
        for record in records {
            let id = tidy_id(within.cell(record.row));
            let first = *firsts.entry(id).or_insert(record);
            if value(first) != value(record) {
                bail!(
                    "{file}: {what} differs between rows {} and {}, which are both of {} {id}. It must be the same in all of their rows.",
                    lines[first.row],
                    lines[record.row],
                    within.name
                );
            }
        }
        Ok(())
    }
}
