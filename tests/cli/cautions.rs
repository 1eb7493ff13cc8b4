//! Cautions reach the user, however the results came to be.

use std::fs;

use crate::built_in;
use crate::compatibility::stored_results;
use crate::desk::{Desk, SMALL};

#[test]
fn cautions_are_in_a_table_under_the_closing_table_and_atop_the_report() {
    let desk = Desk::with(SMALL);
    let run = ["run", "s.toml", "--out", "out"];
    let said = desk.call(&run).succeeds().out;
    assert!(
        said.contains("few-requests, in pastry_r0 and 1 more run: Only"),
        "{said}"
    );
    let rows = desk.rows("out/cautions.csv");
    let rows = rows.iter().filter(|row| row["caution"] == "few-requests");
    assert!(rows.map(|row| &row["run"]).eq(["pastry_r0", "pastry_r1"]));
    let report = desk.read("out/report.html");
    assert!(report.find("few-requests").unwrap() < report.find("<figure").unwrap());

    let table = desk.read("out/cautions.csv");
    for again in [&["analyze", "out"][..], &run] {
        fs::remove_file(desk.path("out/cautions.csv")).unwrap();
        assert_eq!(desk.call(again).succeeds().out, said);
        assert_eq!(desk.read("out/cautions.csv"), table);
    }
}

#[test]
fn a_sound_run_has_an_empty_table_and_records_its_radius() {
    let desk = Desk::with(
        "replications = 1\nduration = '500s'\npeers.count = 60\noverlay = [{ kind = 'rosary' }]",
    );
    assert!(!desk.run("out", &[]).succeeds().out.contains("aution"));
    assert_eq!(desk.read("out/cautions.csv"), "run,caution,detail\n");
    let info = desk.read("out/runs/rosary_r0/run.json");
    assert!(info.contains(r#""group_rtt": "20ms""#) && info.contains(r#""neighbour_rtt": "50ms""#));
}

#[test]
fn the_first_releases_runs_do_not_pass_for_checked() {
    let desk = stored_results();
    desk.call(&["analyze", "old"]).succeeds();
    let rows = desk.rows("old/cautions.csv");
    assert_eq!(rows.len(), desk.rows("old/runs.csv").len());
    assert!(rows.iter().all(|row| row["caution"] == "unchecked"));
}

#[test]
#[ignore = "long"]
fn a_built_in_scenario_raises_only_the_cautions_that_it_names() {
    let desk = Desk::with("");
    for name in built_in::names() {
        let text = desk.call(&["new", &name]).succeeds().out;
        desk.call(&["run", &name, "--no-plots", "--set", "replications=1"])
            .succeeds();
        for row in desk.rows(&format!("results/{name}/cautions.csv")) {
            assert!(
                text.contains(&format!("`{}`", row["caution"])),
                "{name}: {row:?}"
            );
        }
    }
}
