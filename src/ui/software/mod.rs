//! The window without a graphics driver, for remote desktops and virtual machines.

pub mod painter;

use std::num::NonZeroU32;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::{Context, ViewportBuilder, ViewportCommand, ViewportEvent, ViewportId, ViewportInfo};
use egui_winit::accesskit_winit;
use egui_winit::winit::application::ApplicationHandler;
use egui_winit::winit::event::WindowEvent;
use egui_winit::winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop, EventLoopProxy};
use egui_winit::winit::window::{Window as SystemWindow, WindowId};
use painter::Painter;

use super::Window;
use crate::error::{Error, Result, error};

/// No screen refresh paces the frames, and fits need the processor too.
const SHORTEST_FRAME: Duration = Duration::from_millis(16);
const LARGEST_TEXTURE: usize = 8192;

enum Message {
    RepaintAt(Instant),
    ScreenReader(accesskit_winit::WindowEvent),
}

impl From<accesskit_winit::Event> for Message {
    fn from(event: accesskit_winit::Event) -> Self {
        Self::ScreenReader(event.window_event)
    }
}

pub fn run(viewport: ViewportBuilder, create: impl FnOnce(&Context) -> Window) -> Result<()> {
    let events = EventLoop::with_user_event().build().map_err(unreachable_display)?;
    let (context, proxy) = (Context::default(), events.create_proxy());
    context.add_font_provider(Arc::new(egui_system_font_provider::SystemFontProvider::new()));
    let waker = egui::mutex::Mutex::new(proxy.clone());
    context.set_request_repaint_callback(move |request| {
        if let Some(due) = Instant::now().checked_add(request.delay) {
            let _ = waker.lock().send_event(Message::RepaintAt(due));
        }
    });
    let (window, now) = (create(&context), Instant::now());
    let mut runner =
        Runner { window, context, viewport, proxy, screen: None, due: Some(now), painted: now, outcome: Ok(()) };
    events.run_app(&mut runner).map_err(unreachable_display)?;
    runner.outcome
}

fn unreachable_display(problem: impl std::fmt::Display) -> Error {
    error!("the display cannot be reached ({problem}).")
}

struct Runner {
    window: Window,
    context: Context,
    viewport: ViewportBuilder,
    proxy: EventLoopProxy<Message>,
    screen: Option<Screen>,
    due: Option<Instant>,
    painted: Instant,
    outcome: Result<()>,
}

struct Screen {
    input: egui_winit::State,
    surface: softbuffer::Surface<Rc<SystemWindow>, Rc<SystemWindow>>,
    info: ViewportInfo,
    painter: Painter,
}

impl Runner {
    fn open(&self, events: &ActiveEventLoop) -> Result<Screen> {
        // A screen reader must be attached before the window shows.
        let hidden = self.viewport.clone().with_visible(false);
        let system = Rc::new(egui_winit::create_window(&self.context, events, &hidden).map_err(unreachable_display)?);
        let (scale, context) = (Some(system.scale_factor() as f32), self.context.clone());
        let mut input =
            egui_winit::State::new(context, ViewportId::ROOT, events, scale, system.theme(), Some(LARGEST_TEXTURE));
        input.init_accesskit(events, &system, self.proxy.clone());
        system.set_visible(true);
        let mut info = ViewportInfo::default();
        egui_winit::update_viewport_info(&mut info, &self.context, &system, true);
        let surface = softbuffer::Context::new(system.clone())
            .and_then(|display| softbuffer::Surface::new(&display, system))
            .map_err(unreachable_display)?;
        Ok(Screen { input, surface, info, painter: Painter::default() })
    }

    fn frame(&mut self, events: &ActiveEventLoop) -> Result<()> {
        let Some(screen) = &mut self.screen else { return Ok(()) };
        let system = screen.surface.window().clone();
        (self.due, self.painted) = (None, Instant::now());
        egui_winit::update_viewport_info(&mut screen.info, &self.context, &system, false);
        let mut input = screen.input.take_egui_input(&system);
        input.viewports.insert(ViewportId::ROOT, screen.info.clone());
        let is_closing = std::mem::take(&mut screen.info.events).contains(&ViewportEvent::Close);
        let mut output = self.context.run_ui(input, |ui| self.window.show(ui));
        screen.input.handle_platform_output(&system, output.platform_output);
        let commands = Vec::from_iter(output.viewport_output.into_values().flat_map(|viewport| viewport.commands));
        if is_closing && !commands.contains(&ViewportCommand::CancelClose) {
            events.exit();
        }
        egui_winit::process_viewport_commands(&self.context, &mut screen.info, commands, &system, &mut Vec::new());
        screen.painter.update(&mut output.textures_delta);
        let size = system.inner_size();
        // A minimised window has no size.
        let Some((width, height)) = NonZeroU32::new(size.width).zip(NonZeroU32::new(size.height)) else {
            return Ok(());
        };
        screen.surface.resize(width, height).map_err(unreachable_display)?;
        let mut pixels = screen.surface.buffer_mut().map_err(unreachable_display)?;
        let primitives = self.context.tessellate(output.shapes, output.pixels_per_point);
        screen.painter.paint(&primitives, output.pixels_per_point, &mut pixels, size.width as usize);
        pixels.present().map_err(unreachable_display)
    }

    fn repaint_at(&mut self, time: Instant) {
        let time = time.max(self.painted + SHORTEST_FRAME);
        self.due = Some(self.due.map_or(time, |due| due.min(time)));
    }

    fn stop_on_failure(&mut self, events: &ActiveEventLoop, outcome: Result<()>) {
        if outcome.is_err() {
            self.outcome = outcome;
            events.exit();
        }
    }
}

impl ApplicationHandler<Message> for Runner {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.screen.is_none() {
            let outcome = self.open(events).map(|screen| self.screen = Some(screen));
            self.stop_on_failure(events, outcome);
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(screen) = &mut self.screen else { return };
        if event == WindowEvent::RedrawRequested {
            let outcome = self.frame(events);
            return self.stop_on_failure(events, outcome);
        }
        if event == WindowEvent::CloseRequested {
            screen.info.events.push(ViewportEvent::Close);
        }
        if screen.input.on_window_event(screen.surface.window(), &event).repaint {
            self.repaint_at(Instant::now());
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, message: Message) {
        use accesskit_winit::WindowEvent::{AccessibilityDeactivated, ActionRequested, InitialTreeRequested};
        match message {
            Message::RepaintAt(time) => return self.repaint_at(time),
            Message::ScreenReader(InitialTreeRequested) => self.context.enable_accesskit(),
            Message::ScreenReader(AccessibilityDeactivated) => self.context.disable_accesskit(),
            Message::ScreenReader(ActionRequested(request)) => {
                if let Some(screen) = &mut self.screen {
                    screen.input.on_accesskit_action_request(request);
                }
            }
        }
        self.repaint_at(Instant::now());
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        if self.due.take_if(|due| *due <= Instant::now()).is_some()
            && let Some(screen) = &self.screen
        {
            let system = screen.surface.window();
            // Windows sends no redraw to a minimised window, which must still hear of finished work and of closing.
            if system.is_minimized() == Some(true) {
                let outcome = self.frame(events);
                self.stop_on_failure(events, outcome);
            } else {
                system.request_redraw();
            }
        }
        events.set_control_flow(self.due.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        // The clipboard must let go of the display while that is still there.
        self.screen = None;
    }
}
