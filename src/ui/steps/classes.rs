//! How the map's values are sorted into colours.

use egui::Ui;

use crate::study::{Classing, Style};
use crate::ui::widgets::{self, FIELD_WIDTH};

/// Rows for a form.
pub fn rows(ui: &mut Ui, style: &mut Style) {
    let methods = [
        (Classing::Automatic, "Automatic"),
        (Classing::Natural, "Natural breaks"),
        (Classing::Quantile, "Quantiles"),
        (Classing::Equal, "Equal intervals"),
        (Classing::ZeroCentred, "Centred on zero"),
        (Classing::Manual, "Manual"),
    ];
    widgets::row(ui, "Classes", |ui| {
        widgets::menu(ui, "Classes", FIELD_WIDTH - 48.0, &mut style.classes, methods);
        let mut count = style.count.unwrap_or(6);
        if style.classes != Classing::Manual && widgets::number(ui, "Number of classes", &mut count, 2..=12, "") {
            style.count = Some(count);
        }
    });
    if style.classes == Classing::Manual {
        let written = style.breaks.iter().map(f64::to_string).collect::<Vec<_>>().join("  ");
        if let Some(typed) = widgets::row(ui, "Breaks", |ui| widgets::settled_text(ui, "Breaks", FIELD_WIDTH, &written))
        {
            let number = |word: &str| {
                word.trim_end_matches(',')
                    .replace(',', ".")
                    .replace('−', "-")
                    .parse()
                    .ok()
                    .filter(|value: &f64| value.is_finite())
            };
            style.breaks = typed.split([' ', ';']).filter_map(number).collect();
        }
        widgets::row(ui, "", |ui| widgets::hint(ui, "Numbers with spaces between."));
    }
}
