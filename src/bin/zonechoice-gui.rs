//! The same program, for starting from an icon. On Windows a program either has a console or has none, and this one has none.

#![windows_subsystem = "windows"]

fn main() -> std::process::ExitCode {
    zonechoice::run_without_console()
}
