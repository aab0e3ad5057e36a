//! Paints a frame's triangles into pixels, with no graphics driver, so that a snapshot is the same on every machine.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use egui::epaint::{Primitive, Vertex};
use egui::{ColorImage, Context, FullOutput, ImageData, Pos2, Rect, TextureId, TexturesDelta, pos2};

/// One copy goes to the harness, which keeps the textures up to date.
#[derive(Clone, Default)]
pub struct Screen(Rc<RefCell<HashMap<TextureId, ColorImage>>>);

impl egui_kittest::TestRenderer for Screen {
    fn handle_delta(&mut self, delta: &mut TexturesDelta) {
        let mut textures = self.0.borrow_mut();
        for (id, changes) in std::mem::take(&mut delta.set) {
            for change in changes {
                let ImageData::Color(image) = &change.image;
                let Some(([left, top], texture)) = change.pos.zip(textures.get_mut(&id)) else {
                    textures.insert(id, (**image).clone());
                    continue;
                };
                for (index, pixel) in image.pixels.iter().enumerate() {
                    texture[(left + index % image.width(), top + index / image.width())] = *pixel;
                }
            }
        }
        std::mem::take(&mut delta.free).iter().for_each(|id| _ = textures.remove(id));
    }
}

impl Screen {
    /// Red, green and blue for each pixel, row by row.
    pub fn pixels(&self, context: &Context, output: &FullOutput) -> Vec<u8> {
        let (whole, textures) = (context.content_rect(), self.0.borrow());
        let width = whole.width() as usize;
        let mut pixels = vec![[0.0_f32; 3]; width * whole.height() as usize];
        for clipped in context.tessellate(output.shapes.clone(), 1.0) {
            let Primitive::Mesh(mesh) = &clipped.primitive else { continue };
            for corners in mesh.indices.chunks_exact(3) {
                let corners = [0, 1, 2].map(|corner| mesh.vertices[corners[corner] as usize]);
                fill(corners, &textures[&mesh.texture_id], clipped.clip_rect.intersect(whole), |x, y, colour| {
                    let pixel = &mut pixels[y * width + x];
                    *pixel = [0, 1, 2].map(|channel| colour[channel] + pixel[channel] * (1.0 - colour[3]));
                });
            }
        }
        pixels.as_flattened().iter().map(|value| (255.0 * value).round() as u8).collect()
    }
}

/// Calls `paint` with each pixel's premultiplied colour.
fn fill(corners: [Vertex; 3], texture: &ColorImage, clip: Rect, mut paint: impl FnMut(usize, usize, [f32; 4])) {
    let [a, b, c] = corners.map(|corner| corner.pos);
    let turn = |from: Pos2, to: Pos2, at: Pos2| {
        f64::from(to.x - from.x) * f64::from(at.y - from.y) - f64::from(to.y - from.y) * f64::from(at.x - from.x)
    };
    let (area, bounds) = (turn(a, b, c), Rect::from_points(&[a, b, c]).expand(0.5).intersect(clip));
    let colours = corners.map(|corner| corner.color.to_normalized_gamma_f32());
    // A texture that is drawn smaller than it is gets several samples for each pixel.
    let texels = Rect::from_points(&corners.map(|corner| corner.uv)).width() * texture.width() as f32;
    let reach = (texels / Rect::from_points(&[a, b, c]).width()).round().max(1.0) as usize;
    for y in bounds.top().round() as usize..bounds.bottom().round() as usize {
        for x in bounds.left().round() as usize..bounds.right().round() as usize {
            // Just off the pixel's middle, so that an edge which two triangles share belongs to one.
            let at = pos2(x as f32 + 0.503, y as f32 + 0.507);
            let weights = [turn(b, c, at), turn(c, a, at), turn(a, b, at)].map(|part| (part / area) as f32);
            if weights.iter().all(|weight| (0.0..=1.0).contains(weight)) {
                let mixed =
                    |value: &dyn Fn(usize) -> f32| (0..3).map(|corner| weights[corner] * value(corner)).sum::<f32>();
                let texel = sample(
                    texture,
                    [mixed(&|corner| corners[corner].uv.x), mixed(&|corner| corners[corner].uv.y)],
                    reach,
                );
                paint(x, y, [0, 1, 2, 3].map(|channel| texel[channel] * mixed(&|corner| colours[corner][channel])));
            }
        }
    }
}

/// The mean of a square of texels, `reach` across.
fn sample(texture: &ColorImage, uv: [f32; 2], reach: usize) -> [f32; 4] {
    let along = |axis: usize, step: usize| {
        ((uv[axis] * texture.size[axis] as f32) as usize + step).saturating_sub(reach / 2).min(texture.size[axis] - 1)
    };
    let texels = (0..reach * reach)
        .map(|index| texture[(along(0, index % reach), along(1, index / reach))].to_normalized_gamma_f32());
    texels
        .fold([0.0; 4], |sum, texel| [0, 1, 2, 3].map(|channel| sum[channel] + texel[channel] / (reach * reach) as f32))
}
