//! Estimating models, reading them and choosing among them.

use super::*;
use crate::app::Work;

#[test]
fn every_map_of_a_model_is_a_few_clicks_away() {
    let mut user = User::with_results();
    user.sees("Nearby zones in Centre are")
        .choose("To", "Dwellings")
        .click("Map options")
        .click("95% intervals")
        .click("Table of the map tab")
        .sees("low 95%");
    user.choose("For", "A group")
        .sees("For households with tenure")
        .choose("For", "One chooser")
        .sees("For the chooser in row 2");
    user.choose("Show", "Correlation")
        .sees("Correlation along borders")
        .choose("Method", "Approximate (Papola)")
        .sees("Correlation (approximate)");
    user.click_zone("Market").sees("Correlation with Market").sees("Not correlated");
    user.choose("Show", "Predicted totals")
        .sees("the model expects")
        .choose("Show", "Residuals")
        .sees("Observed − predicted");
}

#[test]
fn comparing_all_validates_and_gives_a_verdict() {
    let mut user = User::with_sample();
    user.click("Step Models")
        .click("Compare all")
        .sees("There is spatial correlation")
        .sees("The best model is bscnl")
        .sees("Chart: Which model predicts best")
        .click("Every measure of fit")
        .sees("PG-CV");
    assert_eq!(user.session().overview.compared.names.len(), 8);
    user.click("Validation tab").click("Map the predicted against the observed shares").sees("Predicted − observed");
    user.click("Trade-offs tab")
        .sees("Worth, in units of price")
        .click("Groups tab")
        .fill("Split by", "tenure")
        .click("Fit the groups apart")
        .sees("likelihood ratio");
    user.click("Estimates tab").click("Work out profile intervals for μ");
    assert!(user.session().outcome().unwrap().fit.parameters["mu.West"].profile.is_some());
}

#[test]
fn a_fit_is_cancelled_at_once_and_leaves_nothing() {
    let mut user = User::with_sample();
    user.click("Step Models")
        .choose("Coefficient of journey", "normal")
        .fill("Draws", "50000")
        .press("Estimate")
        .harness
        .run_steps(2);
    user.press("Cancel: Estimating bscnl");
    assert!(!user.app().jobs.is_running(&Work::Estimating("bscnl".into())));
    assert!(user.wait().session().outcome().is_none() && user.app().problem.is_none());
}

#[test]
fn results_go_out_of_date_with_their_inputs_and_return_with_undo() {
    let mut user = User::with_results();
    user.click("Step Nests")
        .click_zone("Lakeside")
        .click("Step Results")
        .sees("are out of date")
        .click("Estimate bscnl")
        .sees("Direct elasticity");
    assert!(user.keys(Modifiers::COMMAND, Key::Z).session().overview.current.contains_key("bscnl"));
}

#[test]
fn a_consideration_stage_is_set_up_searched_and_mapped() {
    let mut user = User::with_sample();
    user.click("Step Models")
        .click("Which zones are considered")
        .choose("Method", "CMNL: soft cut-offs")
        .fill("Threshold", "4");
    user.click("Search thresholds")
        .sees("The best threshold for reach")
        .click("Use it")
        .click("Estimate")
        .click("Estimates tab")
        .sees("scale.reach");
    user.choose("Show", "Chance of being considered").sees("is considered at all");
}

#[test]
fn terms_are_built_checked_against_their_signs_and_selected() {
    let mut user = User::with_sample();
    user.click("Step Models")
        .choose("Kind of term", "Accessibility")
        .choose("Size", "jobs")
        .click("Add term")
        .choose("Kind of term", "Dominance")
        .choose("Criterion 2", "price")
        .click("Add term");
    let terms: Vec<String> = user.session().study.file.utilities["base"].values().skip(6).cloned().collect();
    assert_eq!(terms, ["accessibility(jobs, distance, 0.26, -0.12)", "dominance(-distance(zone, work), -price)"]);
    user.choose("Expected sign of foreigners", "attracts (+)").click("Estimate").sees("against its expected sign");
    user.click("Step Models")
        .click("Choose terms automatically")
        .click("Select terms stepwise")
        .sees("drop foreigners, wrong sign")
        .click("Make this a new model");
    assert!(!user.session().study.file.utilities["selected"].contains_key("foreigners"));
}

#[test]
fn flow_models_are_mapped_and_tested() {
    let mut user = User::with_sample();
    user.click("Step Models")
        .choose("Model", "flows_earlier (Flow MNL)")
        .click("Estimate")
        .sees("Observed commuting flows");
    user.choose("Show", "Residual flows")
        .click_zone("Docks")
        .sees("Residual flows from Docks")
        .choose("Show", "Constants")
        .sees("Home constants");
    user.choose("Show", "Elasticity").sees("resident workers");
    user.click("Leave zones out tab")
        .click("Pick zones on the map")
        .click_zone("Old Town")
        .click("Run the test")
        .sees("Without Old Town as homes and workplaces")
        .sees("T = ");
    user.click("Two periods tab")
        .choose("Later period", "flows_later")
        .click("Estimate flows_later")
        .sees("RMSE of no change");
    user.click("Export Changes in commuting flows").click("CSV").pick_file("changes.csv");
    assert_eq!(user.read("changes.csv").lines().count(), 1 + 26 * 26);
    user.click("Map the change in inflows").sees("Observed change in inflows");
    user.click("Step Models").fill("Expression of minutes", "distance(home, work)").click("Estimate");
    user.click("Step Scenarios").click("New scenario").choose("Change", "distance").click_zone("Docks");
    user.click("Apply to 1 selected zone").sees("distance +10% to and from Docks");
    assert!(user.session().scenario.value().unwrap().forecast.welfare.values[0] < 0.0);
    user.click("Step Models")
        .click("Available pairs")
        .fill("Available", "home != work")
        .sees("that pair is not available");
}

#[test]
fn a_newcomer_gets_from_the_naive_price_to_the_corrected_one() {
    let mut user = User::with_results();
    user.sees("zones have qualities that no term holds")
        .sees("Intervals and tests use errors by zone")
        .sees("An instrument corrects that");
    user.click("Step Models").click("Allow for each zone's unseen qualities").click("Instruments for a price");
    user.sees("A good one moves the price")
        .choose("Add one for", "price")
        .fill("For price", "building_cost")
        .click("Estimate");
    user.sees("With instruments price is")
        .click("Estimates tab")
        .sees("First-stage F")
        .choose("Show", "Zone quality")
        .sees("Moran's I");
    assert_eq!(user.session().study.file.models["bscnl"], user.session().study.file.models["corrected"]);
    user.click("Validation tab").click("zones").click("Cross-validate").sees("Without zone terms");
    user.click("Step Nests").click("Are my nests better than chance?").sees("These nests are better than chance");
    assert!(!user.click_zone("Lakeside").text().contains("These nests are"));
    user.click("Step Models").menu("New", "Location choice model");
    assert!(user.session().model().unwrap().1.constants);
}

#[test]
fn a_planner_builds_homes_in_a_market_and_compares_that_with_a_line() {
    let mut user = User::with_sample();
    user.click("Step Scenarios").choose("Scenario", "Homes at the docks, with prices").click("Estimate corrected");
    user.click("Step Scenarios")
        .sees("The change in price runs from")
        .sees("is your choice")
        .choose("Show", "Prices")
        .sees("Change in price, %");
    user.choose("Show", "The mix of groups").sees("change in points").choose("Show", "Households");
    user.click("Duplicate")
        .choose("Change", "a new line, on time")
        .click_zone("Dunes")
        .click_zone("Old Town")
        .sees("This is a preview")
        .sees("New line");
    user.click("Add the line, with 2 stops").sees("with 2 stops: Dunes, Old Town");
    user.choose("Compare with", "Homes at the docks, with prices")
        .choose("As", "Their difference")
        .sees("Change in households: difference");
    user.choose("Compare with", "Nothing").choose("Zones", "Fill up").sees("full");
}

#[test]
fn a_size_part_is_typed_key_by_key_and_named_for_what_it_holds() {
    let mut user = User::with_sample();
    user.click("Step Models")
        .click("Bends, sizes and classes")
        .click("Size from several columns")
        .click("Add a size part");
    user.widget("Value", |role| role == Role::TextInput).focus();
    user.wait().keys(Modifiers::COMMAND, Key::A);
    // Each unfinished form of it shows a fault above the field.
    for letter in "2 * jobs".chars() {
        user.harness.event(Event::Text(letter.into()));
        user.wait();
    }
    user.keys(Modifiers::NONE, Key::Enter).click("Add a size part");
    user.harness.get_all_by_role_and_label(Role::TextInput, "Value").last().unwrap().focus();
    user.wait().harness.event(Event::Text(" + 1".into()));
    let size = user.wait().session().study.file.models["bscnl"].size.clone();
    assert!(
        size.keys().next().unwrap().contains("jobs") && size[0] == "2 * jobs" && size[1].contains("+ 1"),
        "{size:?}"
    );
}
