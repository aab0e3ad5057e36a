fn main() -> std::process::ExitCode {
    zonechoice::run()
}
