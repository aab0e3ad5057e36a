//! The main screens, against the manual's pictures of them. `docs/images/update` draws those again.

use std::fs::File;
use std::io::BufWriter;

use super::*;

const SIZE: [u32; 2] = [1280, 720];
/// Fewer than the letters of one word cover.
const MOST_STRAY_PIXELS: usize = 60;

fn write_png(path: &Path, pixels: &[u8]) {
    let mut encoder = png::Encoder::new(BufWriter::new(File::create(path).unwrap()), SIZE[0], SIZE[1]);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Best);
    encoder.write_header().unwrap().write_image_data(pixels).unwrap();
}

fn read_png(path: &Path) -> Vec<u8> {
    let mut reader = png::Decoder::new(File::open(path).unwrap()).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size()];
    reader.next_frame(&mut pixels).unwrap();
    pixels
}

impl User {
    fn sized(size: [u32; 2]) -> Self {
        let mut user = Self::new();
        user.harness.set_size(size.map(|side| side as f32).into());
        user.wait();
        user
    }

    #[track_caller]
    fn looks_like(&mut self, name: &str) -> &mut Self {
        // Until whatever fades has finished.
        self.wait().harness.run_steps(60);
        let pixels = self.screen.pixels(&self.harness.ctx, self.harness.output());
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("docs/images/{name}.png"));
        if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
            write_png(&path, &pixels);
        }
        let differs = |(now, then): &(&[u8], &[u8])| now.iter().zip(*then).any(|(now, then)| now.abs_diff(*then) > 24);
        let (saved, seen) = (read_png(&path), std::env::temp_dir().join(format!("zonechoice-{name}.png")));
        let stray = pixels.chunks(3).zip(saved.chunks(3)).filter(differs).count();
        if stray > MOST_STRAY_PIXELS || saved.len() != pixels.len() {
            write_png(&seen, &pixels);
            panic!("{stray} pixels differ between {path:?} and {seen:?}. If that is meant, run docs/images/update.");
        }
        self
    }
}

#[test]
fn the_way_from_files_to_findings_looks_as_in_the_manual() {
    let mut user = User::sized(SIZE);
    user.looks_like("welcome")
        .drop_file("zones.shp")
        .click("Start the study")
        .drop_file("attributes.csv")
        .looks_like("import");
    user.click("Add it to the study").click("Step Choices").drop_file("households.csv").click("Add it to the study");
    user.drop_file("times.csv")
        .click("Add it to the study")
        .looks_like("choices")
        .click("See the findings")
        .looks_like("results")
        .click("Checks tab")
        .looks_like("checks");
}

#[test]
fn the_samples_steps_look_as_in_the_manual() {
    let mut user = User::sized(SIZE);
    user.click("Open the sample").looks_like("nests").click("Step Models").looks_like("terms");
    user.click("Compare all")
        .looks_like("compare")
        .click("Step Scenarios")
        .click("Show the MNL beside it")
        .looks_like("scenario");
    user.click("Export the map…").looks_like("export");
}

/// As on a screen of 1920 by 1080 at 200%.
#[test]
fn the_main_buttons_and_a_map_fit_a_small_window() {
    let mut user = User::sized([960, 540]);
    let whole = user.harness.ctx.content_rect();
    for name in [
        "Open the sample",
        "Step Models",
        "Estimate",
        "Table of the map tab",
        "Export the map…",
        "Close",
        "Step Scenarios",
    ] {
        assert!(whole.contains_rect(user.widget(name, |role| role != Role::Label).rect()), "{name}");
        let map = user.click(name).harness.state().map.lens().unwrap().area;
        assert!(whole.contains_rect(map) && map.width() > 400.0 && map.height() > 110.0, "{name}: {map:?}");
    }
    user.drop_file("attributes.csv");
    assert!(whole.contains_rect(user.widget("Add it to the study", |role| role == Role::Button).rect()));
}
