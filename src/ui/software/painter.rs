//! Paints a frame's triangles into pixels. It gives the same picture on every machine, so the snapshot tests use it too.

use std::collections::HashMap;
use std::ops::Range;

use egui::epaint::{Primitive, Vertex};
use egui::{ClippedPrimitive, Color32, ColorImage, ImageData, Pos2, Rect, TextureId, TexturesDelta, Vec2};

/// The most texels across that one pixel takes the mean of.
const WIDEST_MEAN: f32 = 4.0;

#[derive(Default)]
pub struct Painter {
    textures: HashMap<TextureId, ColorImage>,
    /// The frame that frees a texture may still draw with it.
    freed: Vec<TextureId>,
}

impl Painter {
    pub fn update(&mut self, delta: &mut TexturesDelta) {
        self.freed.drain(..).for_each(|id| _ = self.textures.remove(&id));
        self.freed.extend(std::mem::take(&mut delta.free));
        for (id, changes) in std::mem::take(&mut delta.set) {
            for change in changes {
                let ImageData::Color(image) = &change.image;
                let Some(([left, top], texture)) = change.pos.zip(self.textures.get_mut(&id)) else {
                    self.textures.insert(id, (**image).clone());
                    continue;
                };
                for (index, pixel) in image.pixels.iter().enumerate() {
                    texture[(left + index % image.width(), top + index / image.width())] = *pixel;
                }
            }
        }
    }

    /// `pixels` are rows of `width` values, each `0x00RRGGBB`.
    pub fn paint(&self, primitives: &[ClippedPrimitive], pixels_per_point: f32, pixels: &mut [u32], width: usize) {
        pixels.fill(0);
        let whole = Rect::from_min_size(Pos2::ZERO, Vec2::new(width as f32, (pixels.len() / width) as f32));
        for ClippedPrimitive { clip_rect, primitive } in primitives {
            let Primitive::Mesh(mesh) = primitive else { continue };
            let Some(texture) = self.textures.get(&mesh.texture_id) else { continue };
            let clip = (*clip_rect * pixels_per_point).intersect(whole);
            for indices in mesh.indices.chunks_exact(3) {
                let mut corners = [0, 1, 2].map(|corner| mesh.vertices[indices[corner] as usize]);
                corners.iter_mut().for_each(|corner| corner.pos *= pixels_per_point);
                fill(corners, texture, clip, pixels, width);
            }
        }
    }
}

/// The pixels whose middles are from `start` up to `end`. So an edge that two triangles share belongs to one.
fn covered(start: f32, end: f32) -> Range<usize> {
    (start - 0.5).ceil() as usize..(end - 0.5).ceil() as usize
}

fn fill(mut corners: [Vertex; 3], texture: &ColorImage, clip: Rect, pixels: &mut [u32], width: usize) {
    corners.sort_unstable_by(|a, b| a.pos.y.total_cmp(&b.pos.y));
    let [top, middle, bottom] = corners.map(|corner| corner.pos);
    let rows = covered(top.y.max(clip.top()), bottom.y.min(clip.bottom()));
    if rows.is_empty() {
        return;
    }
    let shader = Shader::new(corners, texture);
    for row in rows {
        let y = row as f32 + 0.5;
        let crossing = |from: Pos2, to: Pos2| from.x + (y - from.y) / (to.y - from.y) * (to.x - from.x);
        let (long, short) =
            (crossing(top, bottom), if y < middle.y { crossing(top, middle) } else { crossing(middle, bottom) });
        let columns = covered(long.min(short).max(clip.left()), long.max(short).min(clip.right()));
        let Some(span) = pixels[row * width..][..width].get_mut(columns.clone()) else { continue };
        match shader.flat_colour() {
            Some(colour) if colour.is_opaque() => span.fill(blended(colour, 0)),
            Some(colour) => span.iter_mut().for_each(|pixel| *pixel = blended(colour, *pixel)),
            None => {
                for (pixel, column) in span.iter_mut().zip(columns) {
                    *pixel = blended(shader.colour_at(Pos2::new(column as f32 + 0.5, y)), *pixel);
                }
            }
        }
    }
}

/// A premultiplied `colour` over a pixel.
fn blended(colour: Color32, pixel: u32) -> u32 {
    let left = 255 - u32::from(colour.a());
    let channel =
        |over: u8, shift: u32| (u32::from(over) + ((pixel >> shift & 255) * left + 127) / 255).min(255) << shift;
    channel(colour.r(), 16) | channel(colour.g(), 8) | channel(colour.b(), 0)
}

/// A triangle's colour at each point.
struct Shader<'a> {
    corners: [Vertex; 3],
    texture: &'a ColorImage,
    /// How the weights of the second and the third corner grow across the screen.
    slopes: [Vec2; 2],
    /// Where all corners read the same texel, as all but text and pictures do.
    only_texel: Option<Color32>,
    /// How many texels across a pixel covers.
    reach: usize,
}

impl<'a> Shader<'a> {
    fn new(corners: [Vertex; 3], texture: &'a ColorImage) -> Self {
        let [first, second, third] = corners;
        let (to_second, to_third) = (second.pos - first.pos, third.pos - first.pos);
        let area = to_second.dot(to_third.rot90());
        let slopes = [to_third.rot90() / area, -to_second.rot90() / area];
        let across = (second.uv - first.uv) * slopes[0].x + (third.uv - first.uv) * slopes[1].x;
        let reach = ((across.length() * texture.width() as f32).round().clamp(1.0, WIDEST_MEAN) as usize).max(1);
        let only_texel = (first.uv == second.uv && first.uv == third.uv).then(|| texel(texture, first.uv, 1));
        Self { corners, texture, slopes, only_texel, reach }
    }

    fn flat_colour(&self) -> Option<Color32> {
        let colour = self.corners[0].color;
        self.only_texel.filter(|_| self.corners.iter().all(|corner| corner.color == colour)).map(|texel| texel * colour)
    }

    fn colour_at(&self, point: Pos2) -> Color32 {
        let [first, second, third] = self.corners;
        let [of_second, of_third] = self.slopes.map(|slope| slope.dot(point - first.pos));
        let [r, g, b, a] = [0, 1, 2, 3].map(|channel| {
            let [first, second, third] = self.corners.map(|corner| f32::from(corner.color[channel]));
            (first + of_second * (second - first) + of_third * (third - first) + 0.5) as u8
        });
        let uv = || first.uv + of_second * (second.uv - first.uv) + of_third * (third.uv - first.uv);
        self.only_texel.unwrap_or_else(|| texel(self.texture, uv(), self.reach))
            * Color32::from_rgba_premultiplied(r, g, b, a)
    }
}

/// The mean of a square of texels, `reach` across.
fn texel(texture: &ColorImage, uv: Pos2, reach: usize) -> Color32 {
    let along = |axis: usize, step: usize| {
        let size = texture.size[axis];
        ((uv[axis].clamp(0.0, 1.0) * size as f32) as usize + step).saturating_sub(reach / 2).min(size - 1)
    };
    if reach == 1 {
        return texture[(along(0, 0), along(1, 0))];
    }
    let texels = (0..reach * reach).map(|index| texture[(along(0, index % reach), along(1, index / reach))]);
    let sums =
        texels.fold([0; 4], |sums, texel| [0, 1, 2, 3].map(|channel| sums[channel] + usize::from(texel[channel])));
    let [r, g, b, a] = sums.map(|sum| (sum / (reach * reach)) as u8);
    Color32::from_rgba_premultiplied(r, g, b, a)
}
