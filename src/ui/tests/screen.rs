//! Gives the test harness the painter that needs no graphics driver.

use std::cell::RefCell;
use std::rc::Rc;

use egui::{Context, FullOutput, TexturesDelta};

use crate::ui::software::painter::Painter;

/// One copy goes to the harness, which keeps the textures up to date.
#[derive(Clone, Default)]
pub struct Screen(Rc<RefCell<Painter>>);

impl egui_kittest::TestRenderer for Screen {
    fn handle_delta(&mut self, delta: &mut TexturesDelta) {
        self.0.borrow_mut().update(delta);
    }
}

impl Screen {
    /// Red, green and blue for each pixel, row by row.
    pub fn pixels(&self, context: &Context, output: &FullOutput) -> Vec<u8> {
        let [width, height] =
            [context.content_rect().width(), context.content_rect().height()].map(|side| side as usize);
        let mut pixels = vec![0; width * height];
        self.0.borrow().paint(&context.tessellate(output.shapes.clone(), 1.0), 1.0, &mut pixels, width);
        pixels.iter().flat_map(|pixel| [16, 8, 0].map(|shift| (pixel >> shift) as u8)).collect()
    }
}
