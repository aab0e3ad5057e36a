//! Saving, reopening, and losing nothing.

use std::sync::Arc;

use super::*;

#[test]
fn a_saved_study_reopens_as_it_was_with_its_results() {
    let mut user = User::with_results();
    user.choose("Show", "Correlation")
        .click_zone("Market")
        .keys(Modifiers::COMMAND, Key::S)
        .pick_file("mine.toml")
        .sees("Saved mine.toml");
    let (view, results) = (user.session().view.clone(), user.session().study.results.clone());
    assert!(!user.session().is_unsaved() && user.read("mine.toml").starts_with("# An invented city"));

    let mut later = User::in_folder(user.folder.clone());
    later.wait().click("mine.toml").sees("Correlation with Market").sees("Nearby zones in Centre");
    // Each zone's influence is not saved.
    let mut saved = (*results).clone();
    Arc::make_mut(&mut saved.models["bscnl"].fit).zone_influence = None;
    assert_eq!((&later.session().view, &*later.session().study.results), (&view, &saved));
}

#[test]
fn closing_with_unsaved_work_asks_first() {
    let mut user = User::with_sample();
    user.click_zone("Lakeside").keys(Modifiers::COMMAND, Key::Q).sees("Save your changes?").click("Cancel");
    assert!(!user.app().is_leaving);
    user.keys(Modifiers::COMMAND, Key::W).click("Save").pick_file("kept.toml");
    assert!(user.app().session.is_none() && user.read("kept.toml").contains("\"17\""));
}

#[test]
fn unsaved_work_is_restored_after_a_crash() {
    let mut user = User::with_sample();
    let folder = user.click_zone("Lakeside").folder.clone();
    assert!(User::in_folder(folder.clone()).app().abandoned.is_empty(), "a living window's work is not abandoned");
    drop(user);
    let mut user = User::in_folder(folder.clone());
    assert!(user.wait().click("Restore it").nest("Centre").contains(&"Lakeside") && user.session().is_unsaved());
    user.keys(Modifiers::COMMAND, Key::W).click("Discard them");
    drop(user);
    assert!(User::in_folder(folder).app().abandoned.is_empty());
}

#[test]
fn someone_elses_changes_are_not_overwritten_unasked() {
    let mut user = User::new();
    user.drop_file("study.toml").click_zone("Lakeside");
    let theirs = user.read("study.toml") + "# A colleague was here.\n";
    user.write("study.toml", &theirs);
    assert_eq!(user.keys(Modifiers::COMMAND, Key::S).sees("changed by someone else").read("study.toml"), theirs);
    assert!(user.click("Overwrite their changes").read("study.toml").contains("\"17\""));
}

#[test]
fn missing_files_are_located_without_losing_nests_models_or_results() {
    let mut user = User::new();
    user.drop_file("study.toml")
        .keys(Modifiers::NONE, Key::F5)
        .keys(Modifiers::COMMAND, Key::S)
        .keys(Modifiers::COMMAND, Key::W);
    std::fs::create_dir(user.path("moved")).unwrap();
    for name in ["zones.shp", "zones.dbf", "zones.prj", "households.csv"] {
        std::fs::rename(user.path(name), user.path("moved").join(name)).unwrap();
    }
    user.drop_file("study.toml").sees("zones.shp was not found").click("Locate the file…").pick_file("moved/zones.shp");
    assert!(
        user.app().problem.is_none()
            && user.nest("West").len() == 9
            && user.session().overview.current.contains_key("bscnl")
    );
    assert!(user.keys(Modifiers::COMMAND, Key::S).read("study.toml").contains("\"moved/households.csv\""));
}
