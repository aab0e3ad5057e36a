//! Times the real window's frames without a display, for the benchmark.

use std::path::Path;
use std::time::{Duration, Instant};

use egui::{Context, Event, Modifiers, PointerButton, Pos2, RawInput, Rect, vec2};

use super::Window;
use crate::app::{Command, Controls, Task, Tool};
use crate::error::{Result, error};
use crate::study::Step;

const FRAMES: usize = 120;

struct Rig {
    context: Context,
    window: Window,
}

/// How long this thread has waited for a processor. Only Linux tells that.
fn queued_ms() -> f64 {
    let statistics = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    statistics.split(' ').nth(1).and_then(|nanoseconds| nanoseconds.parse().ok()).unwrap_or(0.0) / 1e6
}

impl Rig {
    /// The processor time for everything up to the triangles that would go to the graphics card.
    fn frame(&mut self, events: Vec<Event>) -> f64 {
        let queued = queued_ms();
        let (started, screen_rect) = (Instant::now(), Some(Rect::from_min_size(Pos2::ZERO, vec2(1920.0, 1080.0))));
        let mut output =
            self.context.run_ui(RawInput { screen_rect, events, ..RawInput::default() }, |ui| self.window.show(ui));
        output.textures_delta.clear();
        std::hint::black_box(self.context.tessellate(output.shapes, output.pixels_per_point));
        1000.0 * started.elapsed().as_secs_f64() - (queued_ms() - queued)
    }

    /// In and out again, by turns of the wheel.
    fn zoom(&mut self) -> Result<Vec<f64>> {
        let turn = |frame: usize| Event::MouseWheel {
            unit: egui::MouseWheelUnit::Point,
            delta: vec2(0.0, if frame < FRAMES / 2 { 8.0 } else { -8.0 }),
            phase: egui::TouchPhase::Move,
            source: egui::MouseWheelSource::Trackpad,
            modifiers: Modifiers::NONE,
        };
        let (mut times, mut scales) = (Vec::new(), Vec::new());
        for frame in 0..FRAMES {
            times.push(self.frame(vec![turn(frame)]));
            scales.extend(self.window.map.lens().map(|lens| lens.scale));
        }
        if scales.iter().all(|scale| *scale < 2.0 * scales[0]) {
            return Err(error!("the map did not zoom."));
        }
        Ok(times)
    }

    /// The pointer goes once round a loop, with the button down if it `drags`.
    fn circle(&mut self, tool: Tool, drags: bool, radius: f32) -> Result<Vec<f64>> {
        self.window.app.apply(Command::Control(Box::new(Controls {
            tool,
            is_live_fit_off: true,
            ..Controls::default()
        })));
        let centre = self.window.map.lens().ok_or_else(|| error!("the map was not drawn."))?.area.center();
        let at =
            |frame: usize| centre + egui::Vec2::angled(std::f32::consts::TAU * frame as f32 / FRAMES as f32) * radius;
        let button = |pressed: bool| {
            Vec::from_iter(drags.then_some(Event::PointerButton {
                pos: at(0),
                button: PointerButton::Primary,
                pressed,
                modifiers: Modifiers::NONE,
            }))
        };
        self.frame(vec![Event::PointerMoved(at(0))]);
        self.frame(button(true));
        let mut times: Vec<f64> = (1..=FRAMES).map(|frame| self.frame(vec![Event::PointerMoved(at(frame))])).collect();
        times.extend([self.frame(button(false)), self.frame(Vec::new())]);
        Ok(times)
    }
}

/// The milliseconds of each frame, for each thing that is done on the study's map, at rest and during a fit.
pub fn measure(study: &Path) -> Result<Vec<(String, Vec<f64>)>> {
    let context = Context::default();
    let mut rig = Rig { window: Window::new(&context, None, false), context };
    rig.window.app.apply(Command::Open(study.to_owned()));
    while !rig.window.app.jobs.running.is_empty() {
        std::thread::sleep(Duration::from_millis(20));
        rig.frame(Vec::new());
    }
    rig.window.app.problem.take().map_or(Ok(()), |problem| Err(problem.error))?;
    rig.window.app.apply(Command::GoTo(Step::Nests));
    let mut measured = Vec::new();
    for when in ["", ", during a fit"] {
        for (name, tool, drags, radius) in
            [("pan", Tool::Pan, true, 60.0), ("hover", Tool::Pan, false, 250.0), ("lasso", Tool::Lasso, true, 250.0)]
        {
            if !when.is_empty() {
                rig.window.app.apply(Command::Run(Task::Estimate));
                std::thread::sleep(Duration::from_millis(300));
            }
            measured.push((format!("{name}{when}"), rig.circle(tool, drags, radius)?));
        }
        measured.push((format!("zoom{when}"), rig.zoom()?));
    }
    rig.window.app.jobs.cancel(|_| true);
    Ok(measured)
}
