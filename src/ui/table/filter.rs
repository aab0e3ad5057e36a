//! Keeps the rows of a table that match what the user typed.

use crate::report::Listing;
use crate::ui::widgets::folded_case;

#[derive(Clone, Default, PartialEq)]
pub struct Filter {
    /// `None` is any column.
    pub column: Option<String>,
    /// Words to look for, or a comparison such as "> 500".
    pub text: String,
}

impl Filter {
    pub fn rows(&self, listing: &Listing) -> Vec<usize> {
        let (header, text) = (&listing.sheet.header, self.text.trim());
        let own = header.iter().position(|name| Some(name) == self.column.as_ref());
        let columns = own.map_or(0..header.len(), |column| column..column + 1);
        let (sign, rest) = text.split_at(text.len() - text.trim_start_matches(['<', '>', '=']).len());
        let bound = rest.trim().replace(',', "").replace('−', "-").parse::<f64>().ok().filter(|_| !sign.is_empty());
        let words = folded_case(text);
        let matches = |row: usize, column: usize| match bound {
            None => folded_case(&listing.sheet.rows[row][column].text()).contains(&words),
            Some(bound) => listing.sheet.rows[row][column].finite().is_some_and(|value| {
                sign.contains(if value < bound {
                    '<'
                } else if value > bound {
                    '>'
                } else {
                    '='
                })
            }),
        };
        (0..listing.sheet.rows.len())
            .filter(|row| text.is_empty() || columns.clone().any(|column| matches(*row, column)))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::sheet::Sheet;

    #[test]
    fn rows_are_kept_by_words_or_by_a_comparison() {
        let rows = [("Ñuñoa", 1500.0), ("Macul", 500.0), ("Peñalolén", f64::NAN)]
            .map(|(name, price)| vec![name.into(), price.into()]);
        let listing = Listing::from(Sheet::new("", &["name", "price"], rows));
        let kept = |column: Option<&str>, text: &str| {
            Filter { column: column.map(str::to_owned), text: text.to_owned() }.rows(&listing)
        };
        assert_eq!([kept(None, "nunoa"), kept(Some("price"), "> 500"), kept(None, "<1,000")], [[0], [0], [1]]);
        assert_eq!((kept(Some("price"), ">= 500"), kept(Some("price"), "macul")), (vec![0, 1], vec![]));
    }
}
