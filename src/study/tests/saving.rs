//! Saves that go wrong, each in a process of its own with real limits from the system.

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Output};

use super::*;
use crate::workflow;

const THIS_TEST: &str = "study::tests::saving::a_save_that_fails_or_is_killed_leaves_the_old_study_whole";
const STUDY_TO_SAVE: &str = "ZONECHOICE_TEST_STUDY_TO_SAVE";
const NOBODY: u32 = 65534;

fn edit_and_save(path: &Path) {
    let (study, origin) = Study::open(path, &Progress::default()).unwrap();
    // The results fit under the limit on a file's size, and the study does not.
    let file = StudyFile { credits: Some("long ".repeat(20_000)), ..(*study.file).clone() };
    let study =
        workflow::estimated(&study.with_file(file, &Progress::default()).unwrap(), "bscnl", &Progress::default())
            .unwrap();
    println!("{:?}", study.save(path, &origin, false).map(|_| "saved"));
}

fn save_after(shell_setup: &str, program: &Path, study: &Path, user: Option<u32>) -> Output {
    let mut command = Command::new("sh");
    command.arg("-c").arg(format!("{shell_setup}; exec \"$0\" --exact {THIS_TEST} --nocapture")).arg(program);
    user.into_iter().for_each(|user| _ = command.uid(user));
    command.env(STUDY_TO_SAVE, study).current_dir("/").output().unwrap()
}

#[test]
fn a_save_that_fails_or_is_killed_leaves_the_old_study_whole() {
    if let Some(path) = std::env::var_os(STUDY_TO_SAVE) {
        return edit_and_save(Path::new(&path));
    }
    let (folder, progress) = (tempfile::tempdir().unwrap(), Progress::default());
    let (path, program) = (folder.path().join("study.toml"), std::env::current_exe().unwrap());
    write_sample(folder.path());
    let (study, origin) = Study::open(&path, &progress).unwrap();
    workflow::estimated(&study, "mnl", &progress).unwrap().save(&path, &origin, false).unwrap();
    let saved = || [path.clone(), results::store::results_path(&path)].map(|path| std::fs::read(path).unwrap());
    let (before, said) = (saved(), |output: &Output| String::from_utf8_lossy(&output.stdout).into_owned());

    let full_disk = save_after("trap '' XFSZ; ulimit -f 64", &program, &path, None);
    assert!(said(&full_disk).contains("study.toml could not be written") && saved() == before, "{full_disk:?}");

    // Here the system kills the program at the write that passes the limit.
    let killed = save_after("ulimit -c 0; ulimit -f 64", &program, &path, None);
    assert!(killed.status.signal().is_some() && saved() == before, "{killed:?}");

    // Permissions do not bind root, so root's test runs as nobody, from a copy that nobody can reach.
    let (copy, is_root) = (folder.path().join("program"), path.metadata().unwrap().uid() == 0);
    let set_mode = |mode: u32| std::fs::set_permissions(folder.path(), PermissionsExt::from_mode(mode)).unwrap();
    assert!(Command::new("cp").arg(&program).arg(&copy).status().unwrap().success());
    set_mode(0o555);
    let read_only = save_after("true", &copy, &path, is_root.then_some(NOBODY));
    set_mode(0o755);
    assert!(said(&read_only).contains("could not be written") && saved() == before, "{read_only:?}");

    assert!(said(&save_after("true", &program, &path, None)).contains("Ok(\"saved\")") && saved() != before);
}
