//! From bytes to text, in whatever encoding they were saved.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252, WINDOWS_1254};
use indexmap::IndexSet;

use crate::error::{Result, bail, error};

/// Decodes a whole file. A byte-order mark wins over the `declared` encoding, and that over a guess.
pub fn decode(bytes: &[u8], declared: Option<&str>) -> Result<(String, &'static Encoding)> {
    let encoding = match declared {
        Some(label) => named(label)
            .ok_or_else(|| error!("the encoding \"{label}\" is unknown. Try \"utf-8\" or \"windows-1252\"."))?,
        None => unmarked_utf_16(bytes).unwrap_or_else(|| guess(bytes)),
    };
    let (text, used, _) = encoding.decode(bytes);
    // Old editors end a file with Ctrl-Z, and interrupted copies with zeros.
    let text = text.trim_end_matches(['\u{1a}', '\0']).trim_start_matches('\u{feff}');
    if text.contains('\0') {
        bail!("it is not a text file in a usual encoding. Save it again as UTF-8.");
    }
    Ok((text.to_owned(), used))
}

/// An encoding from its label or its code page number, as .cpg files give them.
pub fn named(label: &str) -> Option<&'static Encoding> {
    let label = label.trim().to_lowercase();
    let page = label.trim_start_matches("ansi").trim_start_matches("cp").trim();
    let usual = match page {
        "65001" => "utf-8".to_owned(),
        "932" => "shift_jis".to_owned(),
        "936" => "gbk".to_owned(),
        "949" => "euc-kr".to_owned(),
        "950" => "big5".to_owned(),
        "866" => "ibm866".to_owned(),
        _ if page.starts_with("8859") => format!("iso-8859-{}", page[4..].trim_start_matches(['-', '_'])),
        _ => format!("windows-{page}"),
    };
    Encoding::for_label_no_replacement(label.as_bytes())
        .or_else(|| Encoding::for_label_no_replacement(usual.as_bytes()))
}

pub fn guess(bytes: &[u8]) -> &'static Encoding {
    if std::str::from_utf8(bytes).is_ok() {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    // A name that is repeated in every row says no more than once.
    let telling: IndexSet<&[u8]> =
        bytes.split(|byte| b"\n,;\t".contains(byte)).filter(|cell| !cell.is_ascii()).take(100_000).collect();
    for cell in &telling {
        detector.feed(cell, false);
        detector.feed(b"\n", false);
    }
    detector.feed(b"\n", true);
    let is_central = |encoding: &'static Encoding| ["windows-1250", "ISO-8859-2"].contains(&encoding.name());
    // From 0xc0 up, the Western page has letters.
    let accents = || telling.iter().flat_map(|cell| cell.iter()).filter(|byte| !byte.is_ascii());
    let has_few_accents = || accents().count() <= 2 && accents().all(|byte| *byte >= 0xc0);
    let is_portuguese = || {
        telling.iter().flat_map(|cell| cell.windows(2)).any(|pair| [b"\xe3o", b"\xc3O"].iter().any(|ao| *ao == pair))
    };
    // With few accents to go by, the detector strays to other Latin pages for Western names.
    match detector.guess(None, Utf8Detection::Deny) {
        rare if ["ISO-8859-4", "ISO-8859-13"].contains(&rare.name()) => WINDOWS_1252,
        central if is_central(central) && (is_portuguese() || has_few_accents()) => WINDOWS_1252,
        // Turkish ı and ş would be Czech ý beside Romanian ţ.
        central if is_central(central) && bytes.contains(&0xfd) && bytes.contains(&0xfe) => WINDOWS_1254,
        encoding => encoding,
    }
}

/// In UTF-16, digits and Latin letters leave every other byte zero.
fn unmarked_utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(2000)];
    let zeros_at = |offset: usize| start.iter().skip(offset).step_by(2).filter(|byte| **byte == 0).count();
    let is_mostly_zero = |offset: usize| zeros_at(offset) > start.len() / 4 && zeros_at(1 - offset) <= start.len() / 20;
    [UTF_16BE, UTF_16LE].into_iter().zip(0..).find(|(_, offset)| is_mostly_zero(*offset)).map(|(encoding, _)| encoding)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn place_names_give_their_code_page_away() {
        let lists = [
            ("1252", "Alto da Nação,São Benedito,Peixinhos,Águas Compridas"),
            ("1252", "Ñuñoa,Santiago"),
            ("1252", "Brøndby,Høje-Taastrup,Rødovre,Tårnby"),
            ("1252", "Asnières,Créteil,Sèvres"),
            ("1252", "Forlì,Cantù"),
            ("1252", "Enquête (simulated)"),
            ("1252", "Köln,Düsseldorf,Gießen"),
            ("1250", "Łódź,Białołęka,Śródmieście,Żoliborz,Włochy"),
            ("1250", "Žižkov,Řepy,Střešovice,Vršovice,Holešovice,Ďáblice"),
            ("1251", "Арбат,Хамовники,Якиманка"),
            ("1253", "Αθήνα,Πειραιάς,Καλλιθέα"),
            ("1254", "Kadıköy,Beşiktaş,Şişli,Bağcılar"),
            ("932", "千代田区,新宿区,さいたま市"),
            ("936", "朝阳区,海淀区,东城区,西城区"),
        ];
        let misread = |(page, names): &(&str, &str)| {
            Some(decode(&named(page).unwrap().encode(names).0, None).unwrap().0).filter(|read| read != names)
        };
        assert_eq!(lists.iter().filter_map(misread).collect::<Vec<_>>(), [""; 0]);
    }

    #[test]
    fn usual_encodings_give_the_same_text() {
        let text = "zona;comuna\n1;Ñuñoa\n2;Peñalolén\n";
        let utf_16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let saved =
            [text.into(), [b"\xef\xbb\xbf", text.as_bytes()].concat(), [b"\xff\xfe", &utf_16[..]].concat(), utf_16];
        for bytes in saved.iter().chain([&WINDOWS_1252.encode(text).0.to_vec()]) {
            assert_eq!(decode(bytes, None).unwrap().0, text);
        }
        assert_eq!(
            [named("ANSI 1252"), named("88591"), named("UTF8")],
            [Some(WINDOWS_1252), Some(WINDOWS_1252), Some(UTF_8)]
        );
    }
}
