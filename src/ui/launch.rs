//! Opens the window: with OpenGL where there is any, and otherwise drawn by the processor.

use std::path::PathBuf;

use super::{Window, look, software};
use crate::app::Command;
use crate::error::{Result, bail, contain_panic, error};

const COMMAND_LINE: &str = "The command line needs no window: see zonechoice --help.";
/// The variable that, set to `software`, passes OpenGL over.
const RENDERER: &str = "ZONECHOICE_RENDERER";
const FAULT: &str = "the window closed on a fault, and will offer unsaved work at its next start";

pub fn open_window(file: Option<PathBuf>) -> Result<()> {
    if let Some(missing) = file.as_ref().filter(|file| !file.exists()) {
        bail!("{} is not a file, and not a command either. See zonechoice --help.", missing.display());
    }
    let has_display = ["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"]
        .iter()
        .any(|name| std::env::var_os(name).is_some_and(|value| !value.is_empty()));
    if cfg!(all(unix, not(target_os = "macos"))) && !has_display {
        bail!("there is no display to open the window on: neither DISPLAY nor WAYLAND_DISPLAY is set. {COMMAND_LINE}");
    }
    let viewport = egui::ViewportBuilder::default()
        .with_app_id("zonechoice")
        .with_title("zonechoice")
        .with_inner_size([1440.0, 900.0])
        .with_min_inner_size([900.0, 480.0])
        .with_icon(look::icon());
    let create = |context: &egui::Context| {
        let mut window = Window::new(context, crate::io::files::program_home(), true);
        file.into_iter().for_each(|file| window.app.apply(Command::Open(file)));
        window
    };
    let outcome = if std::env::var_os(RENDERER).is_some_and(|name| name == "software") {
        contain_panic(FAULT, || software::run(viewport, create))
    } else {
        run_with_opengl(viewport, create)
    };
    outcome.map_err(|problem| error!("{problem} {COMMAND_LINE}"))
}

fn run_with_opengl(viewport: egui::ViewportBuilder, create: impl FnOnce(&egui::Context) -> Window) -> Result<()> {
    let mut has_opened = false;
    let outcome = contain_panic(FAULT, || {
        let create = |creation: &eframe::CreationContext| {
            has_opened = true;
            Ok(Box::new(create(&creation.egui_ctx)) as Box<dyn eframe::App>)
        };
        eframe::run_native("zonechoice", eframe::NativeOptions { viewport, ..Default::default() }, Box::new(create))
            .map_err(|problem| error!("the window could not be drawn ({problem})."))
    });
    match outcome {
        Err(problem) if !has_opened => {
            log::warn!("going on without OpenGL: {problem}");
            restart_without_opengl()
        }
        outcome => outcome,
    }
}

/// A process gets one event loop, and the failed attempt has used it.
fn restart_without_opengl() -> Result<()> {
    let status = std::env::current_exe()
        .and_then(|program| {
            std::process::Command::new(program).args(std::env::args_os().skip(1)).env(RENDERER, "software").status()
        })
        .map_err(|problem| {
            error!("there is no OpenGL, and the program could not start again without it ({problem}).")
        })?;
    // It has said what there is to say.
    std::process::exit(status.code().unwrap_or(1))
}
