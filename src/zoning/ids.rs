//! Finding a zone from its id, however a spreadsheet has respelled it.

use std::collections::HashMap;

use crate::index::ZoneIndex;

#[derive(Clone, Debug, Default)]
pub struct ZoneIds {
    ids: Vec<String>,
    exact: HashMap<String, usize>,
    /// `None` where two zones differ only in spelling, such as "01" and "1".
    loose: HashMap<String, Option<usize>>,
}

impl ZoneIds {
    pub fn new(ids: Vec<String>) -> Self {
        let exact = ids.iter().enumerate().map(|(zone, id)| (id.clone(), zone)).collect();
        let mut loose = HashMap::new();
        for (zone, id) in ids.iter().enumerate() {
            loose.entry(loose_key(id)).and_modify(|found| *found = None).or_insert(Some(zone));
        }
        Self { ids, exact, loose }
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.ids.iter().map(String::as_str)
    }

    /// "01001", "1001" and "1001.0" find one zone, unless two zones could be meant.
    pub fn find(&self, text: &str) -> Option<ZoneIndex> {
        self.exact.get(text).copied().or_else(|| *self.loose.get(&loose_key(text))?).map(ZoneIndex)
    }
}

impl std::ops::Index<ZoneIndex> for ZoneIds {
    type Output = str;

    fn index(&self, zone: ZoneIndex) -> &str {
        &self.ids[zone]
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A whole number stored as a float loses its ".0". Leading zeros stay.
pub fn tidy_id(text: &str) -> &str {
    let text = text.trim();
    match text.split_once(['.', ',']) {
        Some((whole, zeros)) if is_digits(whole.trim_start_matches('-')) && zeros.bytes().all(|byte| byte == b'0') => {
            whole
        }
        _ => text,
    }
}

fn loose_key(text: &str) -> String {
    let text = text.trim();
    // "12,000" may be twelve thousand, so it must not find zone 12.
    let may_be_thousands = text.len() <= 7 && text.ends_with(",000");
    // R writes 1e+05 only where that is exact. A spreadsheet's 1.7E+11 is rounded.
    let in_full = text
        .contains("e+")
        .then(|| text.parse::<f64>().ok())
        .flatten()
        .filter(|id| *id < 1e15)
        .map(|id| id.to_string());
    let id = if may_be_thousands { text } else { tidy_id(in_full.as_deref().unwrap_or(text)) };
    if is_digits(id) { id.trim_start_matches('0').to_owned() + "#" } else { id.to_lowercase() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ids(names: &[&str]) -> ZoneIds {
        ZoneIds::new(names.iter().map(|name| (*name).to_owned()).collect())
    }

    #[test]
    fn respelled_ids_find_their_zone() {
        let zones = ids(&["01001", "North", "0", "12"]);
        for text in ["01001", "1001", "1001.0", " 1001,00 ", "1.001e+03"] {
            assert_eq!(zones.find(text), Some(ZoneIndex(0)), "{text}");
        }
        assert_eq!([zones.find("NORTH"), zones.find("00")], [Some(ZoneIndex(1)), Some(ZoneIndex(2))]);
        assert_eq!([zones.find(""), zones.find("1001.5"), zones.find("12,000")], [None; 3]);
    }

    #[test]
    fn zones_that_differ_only_in_zeros_stay_apart() {
        let zones = ids(&["01", "1"]);
        assert_eq!(
            [zones.find("01"), zones.find("1"), zones.find("001")],
            [Some(ZoneIndex(0)), Some(ZoneIndex(1)), None]
        );
    }
}
