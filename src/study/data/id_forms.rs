//! The ways in which files dress up a zone's id or name.

const TOTALS: [&str; 20] = [
    "total",
    "totals",
    "grandtotal",
    "rowtotal",
    "columntotal",
    "coltotal",
    "all",
    "sum",
    "summe",
    "insgesamt",
    "gesamt",
    "zusammen",
    "totale",
    "totaal",
    "totalt",
    "ialt",
    "ensemble",
    "razem",
    "ogolem",
    "yhteensa",
];
/// Before a zone's number. R adds the X.
const WORDS_FOR_ZONE: [&str; 7] = ["zone", "taz", "ward", "tract", "district", "x", "z"];

/// A name without its case, Latin accents and punctuation.
pub fn folded(name: &str) -> String {
    let (mut plain, mut has_gap) = (String::new(), false);
    for letter in name.replace('&', "and").chars().flat_map(char::to_lowercase) {
        // "1.01" is not "10.1".
        if has_gap && letter.is_ascii_digit() && plain.ends_with(|last: char| last.is_ascii_digit()) {
            plain.push('.');
        }
        has_gap = !letter.is_alphanumeric();
        match letter {
            _ if has_gap => {}
            '\u{80}'..='\u{24f}' | '\u{1e00}'..='\u{1eff}' => {
                plain.push_str(deunicode::deunicode_char(letter).unwrap_or_default())
            }
            _ => plain.push(letter),
        }
    }
    plain
}

/// A name as it is folded, and as it is spelled where "ü" becomes "ue". Numbers have neither.
pub fn spellings(name: &str) -> impl Iterator<Item = String> {
    let digraphs = [("ä", "ae"), ("ö", "oe"), ("ü", "ue"), ("å", "aa"), ("ø", "oe")];
    let spelled_out =
        digraphs.iter().fold(name.to_lowercase(), |name, (letter, digraph)| name.replace(letter, digraph));
    let is_name = name.contains(char::is_alphabetic);
    [folded(name), folded(&spelled_out)].into_iter().filter(move |_| is_name)
}

pub fn is_total(cell: &str) -> bool {
    cell.len() < 20 && TOTALS.contains(&folded(cell).as_str())
}

/// The parts of a cell that could be an id.
pub fn parts(cell: &str) -> Vec<&str> {
    let of_census = cell.split_once("US").filter(|(level, _)| level.starts_with(|first: char| first.is_ascii_digit()));
    let by_dash = cell.split(" - ").chain(cell.split('_'));
    let around_code = cell.split_once(' ').filter(|(code, _)| code.contains(|letter: char| letter.is_ascii_digit()));
    let after_word = |word: &&str| {
        cell.get(..word.len()).filter(|start| start.eq_ignore_ascii_case(word)).map(|_| &cell[word.len()..])
    };
    let mut parts: Vec<&str> = cell.split([',', ';', ':', '|', '/', '(', ')', '[', ']']).chain(by_dash).collect();
    parts.extend(of_census.map(|(_, id)| id));
    parts.extend(cell.rsplit(|letter: char| !letter.is_ascii_digit()).next().filter(|digits| digits.len() >= 5));
    parts.extend(cell.split_once(" : ").or(around_code).into_iter().flat_map(<[&str; 2]>::from));
    parts.extend(WORDS_FOR_ZONE.iter().filter_map(after_word).filter(|rest| !rest.contains(char::is_alphabetic)));
    parts.into_iter().map(str::trim).filter(|part| !part.is_empty()).collect()
}

/// A code without its last `cut` letters, if what is left is long enough not to be a zone's by chance.
pub fn prefix(code: &str, cut: usize) -> Option<&str> {
    let is_code =
        code.bytes().all(|byte| byte.is_ascii_alphanumeric()) && code.contains(|letter: char| letter.is_ascii_digit());
    let start = code.get(..code.len().checked_sub(cut)?)?;
    (is_code && start.len() + usize::from(start.contains(char::is_alphabetic)) >= 4).then_some(start)
}
