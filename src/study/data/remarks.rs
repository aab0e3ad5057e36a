//! Tells the user what was guessed about a file, and which of its numbers are marked or suspect.

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};

use crate::io::column::Column;
use crate::io::markers::Marking;
use crate::messages::DataWarning;
use crate::words::Examples;

/// One sentence for a file, if anything was guessed.
pub fn note(file: &str, guesses: impl IntoIterator<Item = String>) -> Option<String> {
    let guesses: Vec<String> = guesses.into_iter().collect::<IndexSet<_>>().into_iter().collect();
    (!guesses.is_empty()).then(|| format!("{file}: {}.", guesses.join("; ")))
}

/// One warning for each file and each marking or code, however many columns have it.
pub fn about_numbers<'a>(columns: impl Iterator<Item = &'a Column>) -> Vec<DataWarning> {
    let mut marked = BTreeMap::<(&str, Marking), (&str, usize, Vec<&str>)>::new();
    let mut codes = IndexMap::<(&str, &str), (usize, Vec<&str>)>::new();
    for column in columns {
        for (marking, (example, count)) in &column.remarks().marked {
            let (_, cells, names) = marked.entry((&column.file, *marking)).or_insert((example, 0, Vec::new()));
            *cells += count;
            names.push(&column.name);
        }
        for (code, count) in &column.remarks().codes {
            let (cells, names) = codes.entry((&column.file, &code.0)).or_default();
            *cells += count;
            names.push(&column.name);
        }
    }
    let of_codes = codes.into_iter().map(|((file, code), (cells, names))| DataWarning::NoDataCode {
        file: file.to_owned(),
        code: code.to_owned(),
        cells,
        columns: Examples::of(names),
    });
    let of_marks = marked.into_iter().map(|((file, marking), (example, cells, names))| DataWarning::MarkedCells {
        file: file.to_owned(),
        marking,
        example: example.to_owned(),
        cells,
        columns: Examples::of(names),
    });
    of_codes.chain(of_marks).collect()
}
