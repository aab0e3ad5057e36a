//! The embedded typeface, and the system's for the scripts that it lacks.

use std::sync::{Arc, OnceLock};

use resvg::usvg::fontdb::Database;

pub const FAMILY: &str = "Inter";
pub const REGULAR: &[u8] = include_bytes!("../../assets/fonts/Inter-Regular.otf");
pub const SEMIBOLD: &[u8] = include_bytes!("../../assets/fonts/Inter-SemiBold.otf");

fn embedded() -> Database {
    let mut fonts = Database::new();
    [REGULAR, SEMIBOLD].into_iter().for_each(|face| fonts.load_font_data(face.to_vec()));
    fonts
}

/// Looking through the system's fonts takes a moment, so it is done only when some letter needs it.
fn with_system() -> &'static Arc<Database> {
    static FONTS: OnceLock<Arc<Database>> = OnceLock::new();
    FONTS.get_or_init(|| {
        let mut fonts = embedded();
        fonts.load_system_fonts();
        Arc::new(fonts)
    })
}

/// Those of `letters` that a face has no glyph for.
fn lacking(bytes: &[u8], index: u32, letters: &[char]) -> Vec<char> {
    let face = ttf_parser::Face::parse(bytes, index).ok();
    letters
        .iter()
        .copied()
        .filter(|letter| face.as_ref().and_then(|face| face.glyph_index(*letter)).is_none())
        .collect()
}

fn unusual_letters(text: &str) -> Vec<char> {
    let letters: std::collections::BTreeSet<char> =
        text.chars().filter(|letter| !letter.is_ascii() && !letter.is_control()).collect();
    lacking(REGULAR, 0, &Vec::from_iter(letters))
}

pub(super) fn database_for(text: &str) -> Arc<Database> {
    if unusual_letters(text).is_empty() { Arc::new(embedded()) } else { with_system().clone() }
}

/// The letters of `text` that no font on this computer has.
pub(super) fn undrawable(text: &str) -> Vec<char> {
    let missing = unusual_letters(text);
    if missing.is_empty() {
        return missing;
    }
    let fonts = with_system();
    fonts.faces().fold(missing, |missing, face| {
        let still_missing = (!missing.is_empty())
            .then(|| fonts.with_face_data(face.id, |bytes, index| lacking(bytes, index, &missing)));
        still_missing.flatten().unwrap_or(missing)
    })
}
