//! The built-in scenarios, and a paper.

use std::collections::BTreeMap;
use std::fs;

use overlaysim::protocols::Id;
use toml::{Table, Value};

use crate::desk::{Desk, Row};

const PEERS: i64 = 16;

pub fn names() -> Vec<String> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/scenarios");
    let files = fs::read_dir(folder)
        .unwrap()
        .map(|e| e.unwrap().file_name());
    let stem = |file: std::ffi::OsString| Some(file.to_str()?.strip_suffix(".toml")?.to_owned());
    files.filter_map(stem).collect()
}

/// The changes that leave a scenario a few peers, one replication and one point of its sweep.
fn shrinking(scenario: &Table) -> Vec<String> {
    let mut changes = vec!["replications=1".to_owned()];
    let sweep = scenario.get("sweep").and_then(Value::as_table);
    for (key, values) in sweep.into_iter().flatten() {
        let first = values.get(0).expect("a swept key is in quotes");
        changes.push(format!("sweep.{key}=[{first}]"));
    }
    changes.push(match sweep.is_some_and(|s| s.contains_key("peers.count")) {
        true => format!("sweep.peers.count=[{PEERS}]"),
        false => format!("peers.count={PEERS}"),
    });
    changes
}

#[test]
fn every_built_in_scenario_runs_when_shrunk_and_keeps_its_fingerprint() {
    let desk = Desk::with("");
    let mut fingerprints = BTreeMap::new();
    for name in names() {
        let checked = desk.call(&["check", &name]).succeeds();
        assert!(!checked.err.contains("warning"), "{}", checked.err);
        let text = desk.call(&["new", &name]).succeeds().out;
        assert!(text.starts_with("# "), "{name} has no summary line");
        let mut arguments = vec!["run", &name, "--no-plots"];
        let changes = shrinking(&text.parse().unwrap());
        arguments.extend(changes.iter().flat_map(|change| ["--set", change]));
        desk.call(&arguments).succeeds();
        for run in desk.rows(&format!("results/{name}/runs.csv")) {
            assert!(run["packet_hops"].parse::<f64>().unwrap() > 0.0, "{name}");
        }
        let results = desk.read(&format!("results/{name}/runs.csv"));
        fingerprints.insert(name, Id::hash(results).hex(64));
    }
    assert_unchanged(&fingerprints);
}

/// Other platforms round `exp` and `ln` differently, and their runs take another course.
fn assert_unchanged(fingerprints: &BTreeMap<String, String>) {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/fingerprints.toml");
    if std::env::var_os("UPDATE_FINGERPRINTS").is_some() {
        fs::write(file, toml::to_string(fingerprints).unwrap()).unwrap();
    } else if cfg!(all(
        target_arch = "x86_64",
        target_os = "linux",
        target_env = "gnu"
    )) {
        let stored: BTreeMap<String, String> =
            toml::from_str(&fs::read_to_string(file).unwrap()).unwrap();
        let changed: Vec<_> = fingerprints
            .keys()
            .filter(|&name| stored.get(name) != fingerprints.get(name))
            .collect();
        assert!(
            changed.is_empty(),
            "the results of {changed:?} have changed; if that is meant, set UPDATE_FINGERPRINTS=1"
        );
    }
}

#[test]
fn the_default_scenario_states_the_defaults() {
    let desk = Desk::with("");
    let small = ["--set", "duration=1s", "--set", "replications=1"];
    desk.run("empty", &small).succeeds();
    desk.call(&[&["run", "--no-plots"][..], &small].concat())
        .succeeds();
    let resolved = |dir: &str| desk.read(&format!("{dir}/scenario.toml"));
    assert_eq!(resolved("empty"), resolved("results/default"));
}

#[test]
fn a_papers_claims_rest_on_its_experiments_tables() {
    let desk = Desk::with("");
    let command = ["reproduce", "rosary", "--quick", "--out", "out"];
    let said = desk.call(&command).succeeds();
    assert!(said.out.contains("-16.6%") && said.out.contains("quick version"));
    assert!(desk.path("out/plots/figure_10.png").exists());

    let (claims, compared) = (
        desk.rows("out/claims.csv"),
        desk.rows("out/comparison/comparison.csv"),
    );
    let mut claims = claims.iter();
    let claim = claims.find(|row| row["quantity"] == "response time, against pastry");
    let wanted = ["rosary", "pastry", "response_mean_s"];
    let is_wanted = |row: &&Row| ["overlay", "baseline", "metric"].map(|key| &row[key]) == wanted;
    let (claim, row) = claim.zip(compared.iter().find(is_wanted)).unwrap();
    assert_eq!(claim["published"], "-0.0824");
    assert_eq!(claim["mean"], row["relative_gain"]);
    assert_eq!(claim["ci95_low"], row["relative_ci95_low"]);

    desk.write("other/report.html", "mine");
    let elsewhere = ["reproduce", "rosary", "--quick", "--out", "other"];
    desk.call(&elsewhere).fails(2, "not this paper's");
}
