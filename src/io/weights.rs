//! Spatial weights as GeoDa and PySAL store them: GAL lists neighbours, and GWT lists weighted pairs.
//!
//! Both start with either the number of zones alone, or `0 COUNT LAYER ID_FIELD`.

use std::fmt::Write;

use super::files::Source;
use super::numbers::{self, DecimalMark};
use super::text;
use crate::error::{Result, bail, error};
use crate::index::ZoneIndex;
use crate::zoning::{Borders, ZoneIds};

#[derive(Debug, PartialEq)]
pub struct Weights {
    /// The attribute that holds the ids, if the header names it.
    pub id_field: Option<String>,
    pub zones: usize,
    pub pairs: Vec<(String, String, f64)>,
}

pub fn read(source: &Source) -> Result<Weights> {
    let parsed = text::decode(&source.read()?, None).and_then(|(text, _)| parse(&text, source.extension() == "gal"));
    parsed.map_err(|problem| problem.within(source.name()))
}

pub fn parse(text: &str, is_gal: bool) -> Result<Weights> {
    let lines = text.lines().zip(1..).map(|(line, number)| (line.split_whitespace().collect::<Vec<_>>(), number));
    let mut lines = lines.filter(|(words, _)| !words.is_empty());
    let (header, _) = lines.next().ok_or_else(|| error!("it is empty."))?;
    let declared = header.get(usize::from(header.len() > 1)).and_then(|count| count.parse::<usize>().ok());
    let declared = declared.ok_or_else(|| error!("line 1 should give the number of zones."))?;
    let (mut pairs, mut listed) = (Vec::new(), 0);
    while let Some((words, number)) = lines.next() {
        listed += 1;
        match (words.as_slice(), is_gal) {
            ([_, "0"], true) => {}
            ([zone, count], true) => {
                let neighbours = lines.next().map(|(words, _)| words).filter(|words| words.len().to_string() == *count);
                let neighbours = neighbours.ok_or_else(|| {
                    error!("the line after line {number} should list {count} neighbours of zone {zone}.")
                })?;
                pairs.extend(neighbours.iter().map(|other| ((*zone).to_owned(), (*other).to_owned(), 1.0)));
            }
            ([from, to, weight], false) => {
                let value =
                    numbers::parse(&weight.replace(',', "."), DecimalMark::Point).filter(|value| value.is_finite());
                pairs.push((
                    (*from).to_owned(),
                    (*to).to_owned(),
                    value.ok_or_else(|| error!("line {number}: \"{weight}\" is not a number."))?,
                ));
            }
            (_, true) => bail!("line {number} should hold a zone and its number of neighbours."),
            (_, false) => bail!("line {number} should hold two zones and a weight."),
        }
    }
    if is_gal && listed != declared {
        bail!("its header promises {declared} zones, but it lists {listed}. It may be cut short.");
    }
    Ok(Weights {
        zones: declared,
        id_field: header.last().filter(|_| header.len() >= 4).map(|field| (*field).to_owned()),
        pairs,
    })
}

/// A GWT's weights are metres of shared border.
pub fn write(borders: &Borders, ids: &ZoneIds, id_field: &str, is_gal: bool) -> Result<String> {
    if let Some(id) = ids.iter().find(|id| id.contains(char::is_whitespace)) {
        bail!("the id \"{id}\" has a space, which GAL and GWT files cannot hold. Choose another id column.");
    }
    let mut text = format!("0 {} zones {}\n", ids.len(), id_field.replace(char::is_whitespace, "_"));
    for (zone, id) in ZoneIndex::all(ids.len()).zip(ids.iter()) {
        if is_gal {
            let neighbours: Vec<&str> = borders.neighbours(zone).map(|other| &ids[other]).collect();
            let _ = writeln!(text, "{id} {}\n{}", neighbours.len(), neighbours.join(" "));
        } else {
            for (other, length_m) in borders.of(zone) {
                let _ = writeln!(text, "{id} {} {length_m}", &ids[*other]);
            }
        }
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::zoning::Border;

    #[test]
    fn both_formats_read_back_with_an_island() {
        let ids = ZoneIds::new(["07", "isle", "9"].map(str::to_owned).to_vec());
        let borders = Borders::new(3, [Border { a: ZoneIndex(0), b: ZoneIndex(2), length_m: 12.5 }]);
        for (is_gal, weight) in [(true, 1.0), (false, 12.5)] {
            let read = parse(&write(&borders, &ids, "code", is_gal).unwrap(), is_gal).unwrap();
            assert_eq!(read.pairs, [("07".into(), "9".into(), weight), ("9".into(), "07".into(), weight)]);
            assert_eq!(read.id_field.as_deref(), Some("code"));
        }
        assert!(parse("2\n1 1\n2\n", true).unwrap_err().to_string().contains("promises 2"));
    }
}
