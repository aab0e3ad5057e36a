//! The typeface, spacing, colours and icon.

use std::sync::Arc;

use egui::{
    Color32, Context, FontData, FontDefinitions, FontFamily, FontId, Stroke, TextStyle, Theme, ThemePreference, Ui,
    vec2,
};

use crate::app::ThemeChoice;
use crate::map::fonts;
use crate::map::palette::Rgb;

const ICON: &str = include_str!("../../assets/icon.svg");
const ICON_SIDE: u32 = 128;
pub const ACCENT: Color32 = Color32::from_rgb(0x12, 0x6b, 0xb0);
const BOLD: &str = "bold";

pub fn colour(Rgb([red, green, blue]): Rgb) -> Color32 {
    Color32::from_rgb(red, green, blue)
}

pub fn bold(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name(BOLD.into()))
}

pub fn map_background(ui: &Ui) -> Color32 {
    if ui.visuals().dark_mode { Color32::from_rgb(0x2b, 0x30, 0x37) } else { Color32::WHITE }
}

pub fn success(ui: &Ui) -> Color32 {
    if ui.visuals().dark_mode { Color32::from_rgb(0x5f, 0xcf, 0xa4) } else { Color32::from_rgb(0x00, 0x77, 0x55) }
}

pub fn install(context: &Context) {
    let mut definitions = FontDefinitions::default();
    let fallbacks = definitions.families.get(&FontFamily::Proportional).cloned().unwrap_or_default();
    for (name, face, family) in
        [("regular", fonts::REGULAR, FontFamily::Proportional), (BOLD, fonts::SEMIBOLD, FontFamily::Name(BOLD.into()))]
    {
        definitions.font_data.insert(name.to_owned(), Arc::new(FontData::from_static(face)));
        definitions.families.insert(family, [name.to_owned()].into_iter().chain(fallbacks.clone()).collect());
    }
    definitions.families.entry(FontFamily::Monospace).or_default().push("regular".to_owned());
    context.set_fonts(definitions);
    context.all_styles_mut(|style| {
        let sizes = [(TextStyle::Body, 13.0), (TextStyle::Button, 13.0), (TextStyle::Small, 11.5)];
        style.text_styles.extend(sizes.map(|(text, size)| (text, FontId::proportional(size))));
        style.text_styles.insert(TextStyle::Monospace, FontId::monospace(12.5));
        (style.spacing.item_spacing, style.spacing.button_padding, style.spacing.interact_size.y) =
            (vec2(6.0, 5.0), vec2(7.0, 3.0), 22.0);
        (style.spacing.scroll, style.spacing.tooltip_width) = (egui::style::ScrollStyle::thin(), 340.0);
        style.interaction.selectable_labels = false;
    });
    context.style_mut_of(Theme::Light, |style| {
        let visuals = &mut style.visuals;
        (visuals.panel_fill, visuals.window_fill) =
            (Color32::from_rgb(0xf5, 0xf6, 0xf8), Color32::from_rgb(0xfa, 0xfb, 0xfc));
        (visuals.warn_fg_color, visuals.error_fg_color) =
            (Color32::from_rgb(0x9a, 0x5b, 0x00), Color32::from_rgb(0xb4, 0x23, 0x18));
        (visuals.weak_text_color, visuals.faint_bg_color) =
            (Some(Color32::from_gray(0x66)), Color32::from_rgb(0xec, 0xee, 0xf1));
        (visuals.widgets.noninteractive.fg_stroke.color, visuals.widgets.inactive.fg_stroke.color) =
            (Color32::from_gray(0x26), Color32::from_gray(0x26));
        (visuals.widgets.inactive.weak_bg_fill, visuals.widgets.inactive.bg_fill) =
            (Color32::from_rgb(0xe3, 0xe6, 0xea), Color32::from_rgb(0xd9, 0xdd, 0xe2));
        (visuals.hyperlink_color, visuals.widgets.inactive.bg_stroke) =
            (ACCENT, Stroke::new(1.0, Color32::from_rgb(0xcf, 0xd4, 0xda)));
        (visuals.selection.bg_fill, visuals.selection.stroke) =
            (Color32::from_rgb(0xc6, 0xdf, 0xf5), Stroke::new(1.0, Color32::from_rgb(0x0a, 0x45, 0x75)));
    });
    context.style_mut_of(Theme::Dark, |style| {
        let visuals = &mut style.visuals;
        (visuals.panel_fill, visuals.window_fill) =
            (Color32::from_rgb(0x1e, 0x21, 0x26), Color32::from_rgb(0x24, 0x28, 0x2e));
        (visuals.warn_fg_color, visuals.error_fg_color) =
            (Color32::from_rgb(0xf0, 0xb4, 0x55), Color32::from_rgb(0xff, 0x8a, 0x80));
        (visuals.weak_text_color, visuals.faint_bg_color) =
            (Some(Color32::from_gray(0x9e)), Color32::from_rgb(0x27, 0x2b, 0x31));
        (visuals.widgets.noninteractive.fg_stroke.color, visuals.widgets.inactive.fg_stroke.color) =
            (Color32::from_gray(0xdc), Color32::from_gray(0xdc));
    });
}

pub fn choose_theme(context: &Context, choice: ThemeChoice) {
    context.set_theme(match choice {
        ThemeChoice::Light => ThemePreference::Light,
        ThemeChoice::Dark => ThemePreference::Dark,
        ThemeChoice::System => ThemePreference::System,
    });
}

pub fn icon() -> egui::IconData {
    let image = super::icons::drawn(ICON, ICON_SIDE);
    let [width, height] = image.size.map(|side| side as u32);
    egui::IconData { rgba: image.pixels.iter().flat_map(Color32::to_srgba_unmultiplied).collect(), width, height }
}
