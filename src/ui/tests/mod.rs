//! Journeys through the real window, which find every widget by the name that a screen reader would say.

mod keeping;
mod leading;
mod modelling;
mod opening;
mod screen;
mod snapshots;
mod workbench;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use egui::accesskit::Role;
use egui::{Event, Key, Modifiers, PointerButton, Pos2};
use egui_kittest::kittest::{NodeT, Queryable};
use egui_kittest::{Harness, Node};

use super::Window;
use crate::app::{App, Session};

/// Far longer than any journey needs. It only keeps a hang from lasting for ever.
const PATIENCE: Duration = Duration::from_secs(300);

struct User {
    harness: Harness<'static, Window>,
    /// Holds the sample's files, and the program's own.
    folder: std::rc::Rc<tempfile::TempDir>,
    screen: screen::Screen,
    /// A dropped file counts as a click.
    clicks: usize,
    keystrokes: usize,
}

#[derive(Debug)]
struct Dropped(PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|problem| problem.to_string())
    }
}

impl User {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        crate::sample::FILES.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
        Self::in_folder(folder.into())
    }

    fn in_folder(folder: std::rc::Rc<tempfile::TempDir>) -> Self {
        let (home, screen) = (folder.path().join("home"), screen::Screen::default());
        let harness = Harness::builder()
            .with_size([1500.0, 1300.0])
            .with_step_dt(0.02)
            .renderer(screen.clone())
            .build_eframe(|creation| Window::new(&creation.egui_ctx, Some(home), false));
        Self { harness, folder, screen, clicks: 0, keystrokes: 0 }
    }

    fn with_sample() -> Self {
        let mut user = Self::new();
        user.click("Open the sample");
        user
    }

    fn with_results() -> Self {
        let mut user = Self::with_sample();
        user.click("Step Models").click("Estimate");
        user
    }

    fn app(&self) -> &App {
        &self.harness.state().app
    }

    fn session(&self) -> &Session {
        self.app().session.as_ref().unwrap()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path(name)).unwrap()).into_owned()
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    /// Runs frames until all background work is over.
    fn wait(&mut self) -> &mut Self {
        let (started, mut quiet_frames) = (Instant::now(), 0);
        while quiet_frames < 6 {
            self.harness.step();
            quiet_frames = if self.app().jobs.running.is_empty() { quiet_frames + 1 } else { 0 };
            std::thread::sleep(Duration::from_millis(if quiet_frames == 0 { 5 } else { 0 }));
            assert!(started.elapsed() < PATIENCE);
        }
        self
    }

    /// The last one drawn, which is the one on top.
    fn widget<'a>(&'a self, name: &'a str, is_kind: impl Fn(Role) -> bool) -> Node<'a> {
        let found = self.harness.query_all_by_label(name).filter(|node| is_kind(node.accesskit_node().role())).last();
        found.unwrap_or_else(|| panic!("no widget is called {name:?}. On screen: {}", self.text()))
    }

    fn press(&mut self, name: &str) -> &mut Self {
        self.clicks += 1;
        let widget = self.widget(name, |role| role != Role::Label);
        assert!(!widget.accesskit_node().is_disabled(), "{name} is disabled. On screen: {}", self.text());
        widget.click_accesskit();
        self.harness.step();
        self
    }

    fn click(&mut self, name: &str) -> &mut Self {
        self.press(name).wait()
    }

    fn choose(&mut self, menu: &str, option: &str) -> &mut Self {
        self.clicks += 2;
        self.widget(menu, |role| role == Role::ComboBox).click_accesskit();
        self.wait().widget(option, |role| role == Role::Button).click_accesskit();
        self.harness.step();
        egui::Popup::close_all(&self.harness.ctx);
        self.wait()
    }

    fn menu(&mut self, menu: &str, item: &str) -> &mut Self {
        self.click(menu).press(item);
        egui::Popup::close_all(&self.harness.ctx);
        self.wait()
    }

    /// Replaces a field's text, and leaves the field.
    fn fill(&mut self, name: &str, text: &str) -> &mut Self {
        self.widget(name, |role| matches!(role, Role::TextInput | Role::MultilineTextInput | Role::SpinButton)).focus();
        self.wait().keys(Modifiers::COMMAND, Key::A).harness.event(Event::Text(text.to_owned()));
        self.wait().keys(Modifiers::NONE, Key::Enter)
    }

    fn keys(&mut self, modifiers: Modifiers, key: Key) -> &mut Self {
        self.keystrokes += 1;
        self.harness.key_press_modifiers(modifiers, key);
        self.wait()
    }

    fn pick_file(&mut self, name: &str) -> &mut Self {
        let path = self.path(name);
        self.fill("Name or path", path.to_str().unwrap())
    }

    fn drop_file(&mut self, name: &str) -> &mut Self {
        self.clicks += 1;
        let dropped = std::sync::Arc::new(Dropped(self.path(name)));
        self.harness.input_mut().dropped_files.push(dropped);
        self.wait()
    }

    fn at(&self, zone: &str) -> Pos2 {
        let zone = self.session().study.zones().find(|other| self.session().study.zone_name(*other) == zone).unwrap();
        self.harness.state().map.lens().unwrap().screen(self.session().atlas.zones[zone].anchor)
    }

    /// One point makes a click.
    fn drag(&mut self, path: &[Pos2], modifiers: Modifiers) -> &mut Self {
        self.clicks += 1;
        let button =
            |pos: Pos2, pressed: bool| Event::PointerButton { pos, button: PointerButton::Primary, pressed, modifiers };
        let moves = path[1..].iter().map(|point| Event::PointerMoved(*point));
        for event in [Event::PointerMoved(path[0]), button(path[0], true)]
            .into_iter()
            .chain(moves)
            .chain([button(path[path.len() - 1], false)])
        {
            self.harness.event_modifiers(event, modifiers);
            self.harness.step();
        }
        self.wait()
    }

    fn click_zone(&mut self, zone: &str) -> &mut Self {
        self.drag(&[self.at(zone)], Modifiers::NONE)
    }

    /// A thin loop round the middles of two zones.
    fn lasso(&mut self, zones: [&str; 2]) -> &mut Self {
        let [a, b] = zones.map(|zone| self.at(zone));
        let along = (b - a).normalized() * 9.0;
        self.click("Lasso").drag(
            &[
                a - along + along.rot90(),
                b + along + along.rot90(),
                b + along - along.rot90(),
                a - along - along.rot90(),
            ],
            Modifiers::NONE,
        )
    }

    fn text(&self) -> String {
        let nodes = self.harness.query_all_by(|_| true).map(|node| node.accesskit_node());
        nodes
            .filter(|node| node.role() != Role::TextRun)
            .filter_map(|node| node.label().or(node.value()))
            .collect::<Vec<_>>()
            .join(" | ")
    }

    #[track_caller]
    fn sees(&mut self, words: &str) -> &mut Self {
        assert!(self.text().contains(words), "{words:?} is not on screen: {}", self.text());
        self
    }

    fn nest(&self, name: &str) -> Vec<&str> {
        let study = &self.session().study;
        study.file.nests[self.session().view.map.design.as_ref().unwrap()][name]
            .iter()
            .map(|id| study.zone_name(study.data.zone(id).unwrap()))
            .collect()
    }
}
