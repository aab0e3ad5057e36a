//! From bytes to text, in whatever encoding they were saved.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252, WINDOWS_1254};
use indexmap::IndexSet;
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

use super::reading::Reading;

use crate::error::{Result, bail, error};

/// An encoding that browsers know, or a DOS code page that they do not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Charset {
    Web(&'static Encoding),
    Dos(u16),
}

impl Charset {
    pub const UTF_8: Self = Self::Web(UTF_8);

    /// From its label or its code page number, as .cpg files give them.
    pub fn named(label: &str) -> Option<Self> {
        let label = label.trim().to_lowercase();
        let page = ["ansi", "oem", "ibm", "dos", "cp"]
            .iter()
            .fold(label.as_str(), |rest, word| rest.trim_start_matches(word).trim_start_matches([' ', '-', '_']));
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
        let web = Encoding::for_label_no_replacement(label.as_bytes())
            .or_else(|| Encoding::for_label_no_replacement(usual.as_bytes()));
        web.map(Self::Web)
            .or_else(|| page.parse().ok().filter(|page| DECODING_TABLE_CP_MAP.get(page).is_some()).map(Self::Dos))
    }

    pub fn chosen(label: &str) -> Result<Self> {
        Self::named(label)
            .ok_or_else(|| error!("the encoding \"{label}\" is unknown. Try \"utf-8\" or \"windows-1252\"."))
    }

    pub fn decode(self, bytes: &[u8]) -> String {
        match self {
            Self::Web(encoding) => encoding.decode_without_bom_handling(bytes).0.into_owned(),
            Self::Dos(page) => {
                DECODING_TABLE_CP_MAP.get(&page).map(|table| table.decode_string_lossy(bytes)).unwrap_or_default()
            }
        }
    }

    /// For the user, unless it is the usual one or their own choice.
    pub fn as_guess(self, reading: &Reading) -> Option<String> {
        match self {
            _ if self == Self::UTF_8 || reading.encoding.is_some() => None,
            Self::Web(encoding) => Some(format!("{} text", encoding.name())),
            Self::Dos(page) => Some(format!("DOS {page} text")),
        }
    }
}

/// Decodes a whole file. A byte-order mark wins over the `declared` encoding, and that over a guess.
pub fn decode(bytes: &[u8], declared: Option<&str>) -> Result<(String, Charset)> {
    let charset = match (Encoding::for_bom(bytes), declared.map(Charset::chosen).transpose()?) {
        (Some((marked, _)), _) => Charset::Web(marked),
        (None, Some(declared)) => declared,
        (None, None) => unmarked_utf_16(bytes).map_or_else(|| guess(bytes), Charset::Web),
    };
    let text = charset.decode(bytes);
    // Old editors end a file with Ctrl-Z, and interrupted copies with zeros.
    let text = text.trim_end_matches(['\u{1a}', '\0']).trim_start_matches('\u{feff}');
    if text.contains('\0') {
        bail!("it is not text, nor in another format that can be read. Export it as CSV or GeoPackage.");
    }
    Ok((text.to_owned(), charset))
}

pub fn guess(bytes: &[u8]) -> Charset {
    match () {
        () if std::str::from_utf8(bytes).is_ok() => Charset::UTF_8,
        () if is_western_dos(bytes) => Charset::Dos(850),
        () => Charset::Web(guess_legacy(bytes)),
    }
}

/// DOS has its accents where Windows has punctuation, which is seldom found inside a word.
fn is_western_dos(bytes: &[u8]) -> bool {
    const ONLY_DOS_LETTERS: &[u8] = b"\x81\x82\x83\x84\x86\x87\x88\x89\x8b\x8d\x93\x94\x95\x9b\xa1\xa2\xa4";
    let is_inside_word =
        |three: &&[u8]| three[0].is_ascii_alphabetic() && !three[1].is_ascii() && three[2].is_ascii_lowercase();
    let inside: Vec<u8> = bytes.windows(3).filter(is_inside_word).map(|three| three[1]).collect();
    let telling = inside.iter().filter(|byte| ONLY_DOS_LETTERS.contains(byte)).count();
    4 * telling > bytes.iter().filter(|byte| !byte.is_ascii()).count()
        && telling > 2 * inside.iter().filter(|byte| **byte >= 0xe2).count()
}

fn guess_legacy(bytes: &[u8]) -> &'static Encoding {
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
            let Some(Charset::Web(encoding)) = Charset::named(page) else { unreachable!() };
            Some(decode(&encoding.encode(names).0, None).unwrap().0).filter(|read| read != names)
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
            ["ANSI 1252", "88591", "UTF8", "OEM 866"].map(Charset::named),
            [WINDOWS_1252, WINDOWS_1252, UTF_8, encoding_rs::IBM866].map(|encoding| Some(Charset::Web(encoding)))
        );
    }

    #[test]
    fn dos_code_pages_are_known_by_name_or_by_their_accents() {
        assert_eq!(decode(b"M\x81nchen,K\x94ln,Gie\xe1en", None).unwrap().0, "München,Köln,Gießen");
        assert_eq!(decode(b"\x9d\xa2d\xab", Some("CP852")).unwrap().0, "Łódź");
    }
}
