//! The command line: it parses arguments, calls the library, and prints.

mod arguments;
mod benchmark;
mod files;
mod fitting;
mod json;
mod testing;

use std::io::{ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use arguments::{Arguments, Command};
use clap::Parser;

use crate::error::{Result, contain_panic, error};
use crate::io::delimited;
use crate::io::sheet::Sheet;
use crate::progress::Progress;
use crate::study::Study;
use crate::workflow;

/// What a command has to say. It is printed when the work is over, so that it never mixes with the progress line.
#[derive(Default)]
struct Output {
    data: Vec<u8>,
    /// What was guessed about each file.
    notes: Vec<String>,
    warnings: Vec<String>,
    /// Failures that did not stop the command, such as one model of several.
    errors: Vec<String>,
}

/// Runs the `zonechoice` program on the process's arguments: a command, or else the window.
pub fn run() -> ExitCode {
    exit_code(&run_and_print(Arguments::parse()))
}

/// The same for `zonechoice-gui`. On Windows it has no console, so it says in a dialog what went wrong.
#[doc(hidden)]
pub fn run_without_console() -> ExitCode {
    if !cfg!(windows) {
        return run();
    }
    let messages = Arguments::try_parse().map_or_else(|usage| vec![usage.to_string()], run_and_print);
    if !messages.is_empty() {
        let dialog = rfd::MessageDialog::new().set_title("zonechoice").set_level(rfd::MessageLevel::Warning);
        dialog.set_description(messages.join("\n\n")).show();
    }
    exit_code(&messages)
}

fn exit_code(errors: &[String]) -> ExitCode {
    if errors.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Returns the errors.
fn run_and_print(arguments: Arguments) -> Vec<String> {
    // A program that calls this may have a logger of its own.
    let _ = env_logger::try_init_from_env(env_logger::Env::new().filter_or("ZONECHOICE_LOG", "off"));
    let mut output = Output::default();
    let outcome = match arguments.command {
        None => crate::ui::open_window(arguments.file),
        Some(command) => with_progress_line(|progress| {
            contain_panic("an internal fault stopped the command", || execute(command, &mut output, progress))
        }),
    };
    output.errors.extend(outcome.err().map(|problem| problem.to_string()));
    // A reader that stops early, as `head` does, is no fault.
    if let Some(problem) = std::io::stdout()
        .write_all(&output.data)
        .and_then(|()| std::io::stdout().flush())
        .err()
        .filter(|problem| problem.kind() != ErrorKind::BrokenPipe)
    {
        output.errors.push(format!("the output could not be written: {problem}"));
    }
    let warnings: indexmap::IndexSet<&String> = output.warnings.iter().collect();
    for (kind, message) in output
        .notes
        .iter()
        .map(|note| ("note", note))
        .chain(warnings.into_iter().map(|warning| ("warning", warning)))
        .chain(output.errors.iter().map(|problem| ("error", problem)))
    {
        let _ = writeln!(std::io::stderr(), "{kind}: {message}");
    }
    output.errors
}

fn execute(command: Command, output: &mut Output, progress: &Progress) -> Result<()> {
    match command {
        Command::Borders(arguments) => files::borders(arguments, output, progress),
        Command::Map(arguments) => files::map(*arguments, output, progress),
        Command::Findings(arguments) => files::findings(&arguments, output, progress),
        Command::Report(arguments) => files::report(&arguments, output, progress),
        Command::Sample(arguments) => files::sample(&arguments, output, progress),
        Command::Estimate(arguments) => fitting::estimate(&arguments, output, progress),
        Command::Elasticity(arguments) => fitting::elasticity(arguments, output, progress),
        Command::Correlation(arguments) => fitting::correlation(&arguments, output, progress),
        Command::Suggest(arguments) => fitting::suggest(&arguments, output, progress),
        Command::Scenario(arguments) => fitting::scenario(&arguments, output, progress),
        Command::Chance(arguments) => testing::chance(&arguments, output, progress),
        Command::Validate(arguments) if arguments.zones => testing::validate_on_zones(&arguments, output, progress),
        Command::Validate(arguments) => testing::validate(&arguments, output, progress),
        Command::Compare(arguments) => testing::compare(&arguments, output, progress),
        Command::Select(arguments) => testing::select(&arguments, output, progress),
        Command::Thresholds(arguments) => testing::thresholds(&arguments, output, progress),
        Command::Groups(arguments) => testing::groups(&arguments, output, progress),
        Command::Classes(arguments) => testing::classes(&arguments, output, progress),
        Command::Tastes(arguments) => fitting::tastes(&arguments, output, progress),
        Command::Hausman(arguments) => testing::hausman(arguments, output, progress),
        Command::Periods(arguments) => testing::periods(&arguments, output, progress),
        Command::Benchmark(arguments) => benchmark::run(&arguments, progress),
    }
}

/// On a terminal, keeps one line of standard error up to date while `work` runs.
fn with_progress_line<T>(work: impl FnOnce(&Progress) -> T) -> T {
    const WIDTH: usize = 78;
    let (progress, (finish, finished)) = (&Progress::default(), channel::<()>());
    std::thread::scope(|scope| {
        if std::io::stderr().is_terminal() {
            scope.spawn(move || {
                while finished.recv_timeout(Duration::from_millis(200)) == Err(RecvTimeoutError::Timeout) {
                    let status = progress.status();
                    let _ = write!(
                        std::io::stderr(),
                        "\r{:WIDTH$.WIDTH$}\r",
                        format!("{} {}", status.stage, status.detail)
                    );
                }
                let _ = write!(std::io::stderr(), "\r{:WIDTH$}\r", "");
            });
        }
        let _finish_when_dropped = finish;
        work(progress)
    })
}

impl Output {
    fn open(&mut self, path: &Path, progress: &Progress) -> Result<Study> {
        let (study, _) = Study::open(path, progress)?;
        self.note_data(&study);
        self.warn(&study.results.unreadable);
        Ok(study)
    }

    /// The study with a model's results up to date, and their warnings noted.
    fn fitted(&mut self, study: &Study, model: &str, progress: &Progress) -> Result<Study> {
        let study = workflow::up_to_date(study, model, progress).inspect_err(|_| self.note_data(study))?;
        self.note_fit(&study, model);
        Ok(study)
    }

    fn open_fitted(&mut self, of: &arguments::OfModel, progress: &Progress) -> Result<Study> {
        let study = self.open(&of.study, progress)?;
        self.fitted(&study, &of.model, progress)
    }

    fn note_fit(&mut self, study: &Study, model: &str) {
        let cautions =
            crate::report::findings::cautions(&study.results.models[model].fit, &study.file.models[model], study);
        self.note_data(study);
        let about_data: Vec<String> = study.data.all_warnings().iter().map(ToString::to_string).collect();
        let own = cautions.iter().map(ToString::to_string).filter(|caution| !about_data.contains(caution));
        self.warn(own.map(|caution| format!("model {model}: {caution}")));
    }

    fn note_data(&mut self, study: &Study) {
        self.notes = study.data.all_notes();
        self.warn(study.data.all_warnings().iter().map(|warning| match warning.aside() {
            Some(key) => format!("{warning} In the study file, use {key}."),
            None => warning.to_string(),
        }));
    }

    fn warn(&mut self, warnings: impl IntoIterator<Item = impl ToString>) {
        self.warnings.extend(warnings.into_iter().map(|warning| warning.to_string()));
    }

    fn line(&mut self, text: impl AsRef<str>) {
        self.data.extend(text.as_ref().bytes().chain([b'\n']));
    }

    fn csv(&mut self, sheet: &Sheet) -> Result<()> {
        delimited::write(sheet).map(|bytes| self.data.extend(bytes))
    }

    fn json(&mut self, value: &serde_json::Value) -> Result<()> {
        serde_json::to_string_pretty(value)
            .map(|text| self.line(text))
            .map_err(|problem| error!("the result cannot be written as JSON: {problem}"))
    }
}
