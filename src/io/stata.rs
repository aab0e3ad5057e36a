//! Stata's .dta, with the labels of its variables and of their values.

use dta::stata::dta::dta_reader::DtaReader;
use dta::stata::dta::long_string_table::LongStringTable;
use dta::stata::dta::value::Value;

use super::reading::Reading;
use super::table::Table;
use super::text::Charset;
use super::typed_table::TypedTable;
use crate::error::{Error, Result, error};
use crate::progress::Progress;

fn damaged(problem: impl std::fmt::Display) -> Error {
    error!("it cannot be read as a Stata file ({problem}). Download or save it again.")
}

pub fn read(file: &str, bytes: &[u8], reading: &Reading, progress: &Progress) -> Result<Table> {
    let chosen = reading.encoding.as_deref().map(Charset::chosen).transpose()?;
    let open = || {
        let reader = if let Some(Charset::Web(encoding)) = chosen {
            DtaReader::new().encoding(encoding)
        } else {
            DtaReader::new()
        };
        let mut characteristics = reader.from_reader(bytes).read_header()?.read_schema()?;
        characteristics.skip_to_end()?;
        characteristics.into_record_reader()
    };
    // Long texts and the labels of values come after the rows.
    let (mut ahead, mut long_texts) = (open().map_err(damaged)?, LongStringTable::for_reading());
    ahead.skip_to_end().map_err(damaged)?;
    let mut ahead = ahead.into_long_string_reader().map_err(damaged)?;
    ahead.read_remaining_into(&mut long_texts).map_err(damaged)?;

    let (mut rows, mut table) = (open().map_err(damaged)?, TypedTable::new(file, progress));
    let (schema, encoding) = (rows.schema().clone(), rows.encoding());
    let columns: Vec<usize> =
        schema.variables().iter().map(|variable| table.labelled_column(variable.name(), variable.label())).collect();
    while let Some(row) = rows.read_record().map_err(damaged)? {
        for (column, value) in columns.iter().copied().zip(row.values()) {
            match value {
                Value::Byte(number) => number.present().into_iter().for_each(|number| table.set_number(column, number)),
                Value::Int(number) => number.present().into_iter().for_each(|number| table.set_number(column, number)),
                Value::Long(number) => number.present().into_iter().for_each(|number| table.set_number(column, number)),
                Value::Float(number) => {
                    number.present().into_iter().for_each(|number| table.set_number(column, number))
                }
                Value::Double(number) => {
                    number.present().into_iter().for_each(|number| table.set_number(column, number))
                }
                Value::String(text) => table.set_text(column, text),
                Value::LongStringRef(reference) => {
                    let text = long_texts.get(reference);
                    table.set_text(column, &text.as_ref().and_then(|text| text.data_str(encoding)).unwrap_or_default());
                }
            }
        }
        table.end_row()?;
    }
    let mut labels = ahead.into_value_label_reader().map_err(damaged)?;
    while let Some(set) = labels.read_value_label_set().map_err(damaged)? {
        let words = set.entries().iter().map(|entry| (entry.value().to_string(), entry.label().to_owned())).collect();
        for (column, _) in
            columns.iter().zip(schema.variables()).filter(|(_, variable)| variable.value_label_name() == set.name())
        {
            table.add_value_labels(*column, &words)?;
        }
    }
    Ok(table.finish(reading))
}
