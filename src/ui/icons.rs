//! The small pictures on buttons.

use egui::{Button, ColorImage, Context, Id, Image, Response, TextureHandle, TextureOptions, Ui, vec2};
use resvg::{tiny_skia, usvg};

const PIXELS: u32 = 48;
const POINTS: f32 = 15.0;

#[derive(Clone, Copy, Debug, Hash)]
pub enum Icon {
    Pan,
    Click,
    Brush,
    Lasso,
    Fit,
    Copy,
    Export,
    Fold,
    Unfold,
}

impl Icon {
    /// Strokes on a square of 24.
    fn path(self) -> &'static str {
        match self {
            Self::Pan => "M12 2v20M2 12h20M9 5l3-3 3 3M9 19l3 3 3-3M5 9l-3 3 3 3M19 9l3 3-3 3",
            Self::Click => "M5 3v16l4.5-4 3 6.5 3-1.5-3-6.3H19Z",
            Self::Brush => "M21 3 10 11.5l2.5 2.5ZM9 14c-5-1-3 5-7 6 5 2.5 10 0 8.5-4.5",
            Self::Lasso => "M7 15.5C-1 12 3 3 13 3s12 12-1 13.3c-2 .2-3.5 0-5-.8c-3 1.5 2 4-2 6.5",
            Self::Fit => "M3 9V3h6M15 3h6v6M21 15v6h-6M9 21H3v-6",
            Self::Copy => "M9 9h12v12H9ZM5 15H3V3h12v2",
            Self::Export => "M12 3v12M7 10l5 5 5-5M3 16v5h18v-5",
            Self::Fold => "M5 9l7 7 7-7",
            Self::Unfold => "M5 16l7-7 7 7",
        }
    }

    fn texture(self, context: &Context) -> TextureHandle {
        let id = Id::unique(("icon", self));
        context.data(|data| data.get_temp(id)).unwrap_or_else(|| {
            let style = r#"fill="none" stroke="white" stroke-width="2" stroke-linecap="round" stroke-linejoin="round""#;
            let svg = format!(
                r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><path d="{}" {style}/></svg>"#,
                self.path()
            );
            let texture = context.load_texture(
                "icon",
                drawn(&svg, PIXELS),
                TextureOptions::LINEAR.with_mipmap_mode(Some(egui::TextureFilter::Linear)),
            );
            context.data_mut(|data| data.insert_temp(id, texture.clone()));
            texture
        })
    }

    pub fn image(self, ui: &Ui) -> Image<'static> {
        Image::new((self.texture(ui.ctx()).id(), vec2(POINTS, POINTS))).tint(ui.visuals().text_color())
    }

    /// A button that has only the icon. Its `name` is for screen readers.
    pub fn button(self, ui: &mut Ui, name: impl Into<String>, tooltip: &str) -> Response {
        ui.add(Button::new(self.image(ui)).frame_when_inactive(false))
            .on_hover_text(tooltip)
            .accessible_name(name.into())
    }
}

/// A square SVG as pixels. It is blank if it cannot be drawn.
pub fn drawn(svg: &str, side: u32) -> ColorImage {
    let pixels = || {
        let (tree, mut pixmap) =
            (usvg::Tree::from_str(svg, &usvg::Options::default()).ok()?, tiny_skia::Pixmap::new(side, side)?);
        let scale = side as f32 / tree.size().width();
        resvg::render(&tree, tiny_skia::Transform::from_scale(scale, scale), &mut pixmap.as_mut());
        Some(ColorImage::from_rgba_premultiplied([side as usize; 2], pixmap.data()))
    };
    pixels().unwrap_or_else(|| ColorImage::filled([1, 1], egui::Color32::TRANSPARENT))
}
