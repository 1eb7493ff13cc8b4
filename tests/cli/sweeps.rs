//! Sweeps: what is run, what is paired, and what `scenario.toml` keeps of it.

use std::collections::BTreeSet;

use crate::desk::{Desk, FLOWS, FLOWS_ALONE, LINKS, SMALL};

const SWEPT: &str = r#"[[overlay]]
kind = "gnutella"
[sweep]
"peers.count" = [8, 12]
overlay.pastry.b = [2, 3, 4]
"#;

#[test]
fn an_overlays_parameter_multiplies_only_its_own_runs_and_all_stay_paired() {
    let desk = Desk::with(&format!("{SMALL}{SWEPT}"));
    desk.run("out", &[]).succeeds();
    let runs = desk.rows("out/runs.csv");
    let count = |overlay: &str| runs.iter().filter(|r| r["overlay"] == overlay).count();
    assert_eq!((count("pastry"), count("gnutella")), (2 * 3 * 2, 2 * 2));
    let seeds = BTreeSet::from_iter(runs.iter().map(|r| (&r["replication"], &r["seed"])));
    assert_eq!(seeds.len(), 2);
    let peers = |run: &str| desk.rows(&format!("out/runs/{run}/peers.csv")).len();
    assert_eq!(peers("pastry_b=2_peers.count=8_r1"), 8);
    assert_eq!(peers("gnutella_peers.count=12_r0"), 12);

    let mut compared = desk.rows("out/comparison.csv");
    compared.retain(|row| row["metric"] == "queries");
    assert_eq!(compared.len(), 2 * 3);
    // Both overlays meet the same requests.
    assert!((compared.iter()).all(|row| row["n"] == "2" && row["difference"] == "0"));
}

#[test]
fn a_swept_value_gives_the_run_that_setting_it_gives() {
    let desk = Desk::with(&format!("{SMALL}{SWEPT}"));
    desk.run("all", &[]).succeeds();
    let sets = ["--set", "peers.count=8", "--set", "overlay.pastry.b=2"];
    desk.run("one", &sets).succeeds();
    let traces = |run: &str| desk.files(run, ".csv");
    let alone = traces("one/runs/pastry_r1");
    assert!(alone == traces("all/runs/pastry_b=2_peers.count=8_r1"));
    assert!(alone != traces("all/runs/pastry_b=4_peers.count=8_r1"));
}

#[test]
fn of_setting_a_key_and_sweeping_it_the_later_holds() {
    let desk = Desk::with(SMALL);
    let runs = |first: &str, second: &str| {
        let check = ["check", "s.toml", "--set", first, "--set", second];
        desk.call(&check).succeeds().out.matches("_r0").count()
    };
    for key in ["peers.count", "overlay.pastry.b", "overlay.*.b"] {
        let (set, sweep) = (format!("{key}=2"), format!("sweep.{key}=[3, 4]"));
        assert_eq!((runs(&set, &sweep), runs(&sweep, &set)), (2, 1), "{key}");
    }
}

#[test]
fn a_longer_or_reordered_sweep_reuses_the_finished_runs() {
    let desk = Desk::with(&format!("{SMALL}[sweep]\nseed = [1]\npeers.count = [12]"));
    assert_eq!(desk.run("out", &[]).succeeds().runs(), 2);
    let longer = format!("{SMALL}[sweep]\npeers.count = [8, 12]\nseed = [1]");
    desk.write("s.toml", longer);
    let more = ["--set", "replications=3"];
    assert_eq!(desk.run("out", &more).succeeds().runs(), 6 - 2);
    desk.run("fresh", &more).succeeds();
    desk.assert_same_csv("out", "fresh");

    let fewer = desk.run("out", &[]).succeeds();
    assert!(fewer.runs() == 0 && fewer.err.contains("2 finished runs outside"));
    assert_eq!(desk.rows("out/runs.csv").len(), 4);
    assert_eq!(desk.list("out/runs").len(), 6);
}

#[track_caller]
fn assert_resolved_scenario_repeats(desk: &Desk) {
    desk.run("out", &["--seed", "7"]).succeeds();
    let again = ["run", "out/scenario.toml", "--no-plots", "--out", "again"];
    desk.call(&again).succeeds();
    desk.assert_same_csv("out", "again");
    let resolved = |dir: &str| desk.read(&format!("{dir}/scenario.toml"));
    assert_eq!(resolved("out"), resolved("again"));
}

#[test]
fn the_resolved_scenario_lets_derived_defaults_follow_the_sweep() {
    let sweep = r#"[[fault]]
at = "40s"
[churn]
uptime = { dist = "exponential", mean = "1h" }
[sweep]
rpc = [{ attempts = 2 }]
"peers.join_window" = ["5s", "15s"]
"fault.0.fraction" = [0.1, 0.5]
"churn.uptime.mean" = ["1min"]
"overlay.*.cache" = [true, false]
"#;
    let desk = Desk::with(&format!("{SMALL}{sweep}"));
    assert_resolved_scenario_repeats(&desk);
    let resolved = desk.read("out/scenario.toml");
    assert!(resolved.contains("zipf = 0.8") && resolved.contains("leaf_set = 16"));
    assert!(!resolved.contains("publish_at"));
}

#[test]
fn the_resolved_scenario_finds_swept_files() {
    let sweep = "sweep.underlay.file = ['links.csv', 'net works/slow.csv']";
    let desk = Desk::with(&format!("{FLOWS_ALONE}{sweep}"));
    desk.write("links.csv", LINKS);
    desk.write("net works/slow.csv", LINKS.replace("0.01", "0.5"));
    desk.write("flows.csv", FLOWS);
    assert_resolved_scenario_repeats(&desk);
}
