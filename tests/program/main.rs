//! Runs the built program as a user or a script would. It is one test binary, since each takes long to link.
#![cfg(test)]

mod commands;
mod docs;

use std::path::PathBuf;
use std::process::{Command, Output};

/// An empty folder to work in.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the sample in the folder `town`.
    fn with_sample() -> Self {
        let desk = Self::new();
        desk.output("sample town");
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn edit(&self, name: &str, change: impl FnOnce(String) -> String) {
        std::fs::write(self.path(name), change(self.read(name))).unwrap();
    }

    /// `line` is split at spaces, but for those in double quotes.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_zonechoice"));
        for (index, part) in line.split('"').enumerate() {
            command.args(if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
        }
        command.current_dir(&self.0).env("ZONECHOICE_HOME", self.path("home"));
        ["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"].iter().for_each(|name| _ = command.env_remove(name));
        command
    }

    #[track_caller]
    fn ending_in(&self, status: i32, line: &str) -> Output {
        let output = self.command(line).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        output
    }

    #[track_caller]
    fn output(&self, line: &str) -> String {
        String::from_utf8(self.ending_in(0, line).stdout).unwrap()
    }

    #[track_caller]
    fn refuses(&self, line: &str, words: &[&str]) {
        let message = String::from_utf8(self.ending_in(1, line).stderr).unwrap();
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
}
