//! The manual is held to the program.

use std::path::{Path, PathBuf};

use super::Desk;

fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let paths = std::fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.filter(|path| path.is_file()).chain([root.join("README.md")]);
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```").skip(1).step_by(2).filter_map(move |block| block.strip_prefix(language))
}

#[test]
fn every_command_runs() {
    let mut count = 0;
    for (_, page) in pages() {
        let desk = Desk::new();
        for line in blocks(&page, "console").flat_map(str::lines).filter_map(|line| line.strip_prefix("$ zonechoice "))
        {
            let (printed, out) = (desk.output(line), line.split_once("--out ").map(|(_, name)| desk.path(name)));
            assert!(out.map_or(!printed.is_empty(), |out| out.metadata().unwrap().len() > 200), "{line}");
            count += 1;
        }
    }
    assert!(count >= 20, "{count}");
}

#[test]
fn every_example_in_the_help_runs() {
    let desk = Desk::new();
    let help = desk.output("--help");
    let examples =
        help.split("Examples:").last().unwrap().lines().filter_map(|line| line.strip_prefix("  zonechoice "));
    let commands: Vec<&str> =
        examples.filter_map(|line| line.split("   ").next()).filter(|line| !line.is_empty()).collect();
    assert_eq!(commands.len(), 5);
    commands.iter().for_each(|line| _ = desk.output(line));
}

/// A snippet is a whole study, or else an addition to the sample's.
#[test]
fn every_study_snippet_is_estimated() {
    let mut count = 0;
    for snippet in pages().iter().flat_map(|(_, page)| blocks(page, "toml")) {
        let desk = Desk::with_sample();
        desk.edit(
            "town/study.toml",
            |sample| if snippet.contains("format =") { snippet.into() } else { sample + snippet },
        );
        desk.output("estimate town/study.toml");
        for scenario in snippet.lines().filter_map(|line| line.strip_prefix("[scenarios.")?.strip_suffix(']')) {
            desk.output(&format!("scenario town/study.toml --scenario {scenario}"));
        }
        count += 1;
    }
    assert!(count >= 3, "{count}");
}

#[test]
fn every_link_leads_to_a_file() {
    for (path, page) in pages() {
        for target in page.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            assert!(target.starts_with("https:") || path.with_file_name(target).exists(), "{path:?}: {target}");
        }
    }
}

/// What a script prints, with the program on its PATH.
fn output_of_script(desk: &Desk, interpreter: &str, script: &str) -> String {
    std::fs::write(desk.path("script"), script).unwrap();
    let program_folder = Path::new(env!("CARGO_BIN_EXE_zonechoice")).parent().unwrap().to_owned();
    let path = std::env::var_os("PATH").unwrap();
    let path = std::env::join_paths([program_folder].into_iter().chain(std::env::split_paths(&path))).unwrap();
    let output =
        std::process::Command::new(interpreter).arg("script").env("PATH", path).current_dir(&desk.0).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs Python with pandas, and R with jsonlite"]
fn the_examples_in_python_and_r_print_the_programs_estimates() {
    for (language, interpreter) in [("python\n", "python3"), ("r\n", "Rscript")] {
        let (desk, pages) = (Desk::new(), pages());
        let script = pages.iter().find_map(|(_, page)| blocks(page, language).next()).unwrap();
        let printed = output_of_script(&desk, interpreter, script);
        let fits: serde_json::Value = serde_json::from_str(&desk.output("estimate town/owners.toml --json")).unwrap();
        let price = fits["models"]["owners"]["parameters"]["price"]["estimate"].as_f64().unwrap();
        assert!(printed.contains(&format!("{price:.4}")) && printed.contains("elasticity"), "{printed}");
    }
}

#[test]
#[ignore = "needs Python 3.11 with jsonschema"]
fn the_schema_takes_our_studies_and_finds_a_misspelt_key() {
    let (desk, root) = (Desk::with_sample(), env!("CARGO_MANIFEST_DIR"));
    std::fs::write(desk.path("misspelt.toml"), desk.read("town/study.toml").replace("chosen =", "choosen =")).unwrap();
    let script = format!(
        "import glob, json, jsonschema, tomllib
validator = jsonschema.Draft7Validator(json.load(open(r'{root}/docs/study.schema.json', 'rb')))
for study in ['misspelt.toml', 'town/study.toml', *glob.glob(r'{root}/tests/format-*/study.toml')]:
    print(validator.is_valid(tomllib.load(open(study, 'rb'))))"
    );
    assert_eq!(Vec::from_iter(output_of_script(&desk, "python3", &script).lines()), ["False", "True", "True", "True"]);
}
