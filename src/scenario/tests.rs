//! A seeded property test: a scenario is refused or accepted without a panic, and one that is
//! accepted means the same once it is written out resolved.

use overlaysim_units::random::{self, Stream};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::*;

const BASE: &str = r#"
churn = { change = [{ at = "5s" }] }
workload.flash_crowd = {}
fault = [{ at = "1s" }, { at = "2s", role = "origin" }]
overlay = [{ kind = "pastry", name = "é.x" }, { kind = "rosary" }]
figure = [{ title = "t" }]
"#;
const OTHER_KEYS: &str = "overlay overlay.*.b overlay.é.x.leaf_set overlay.rosary.push overlay.0 \
    overlay.rosary.name overlay.* sweep directory figure.0.x traffic.file underlay.file churn.file \
    underlay.hosts_per_router underlay.hosts_per_router.1 fault.0.peers fault.1.role fault.9 . é";
const VALUES: &str = r#"0 1 2 8 -1 0.5 nan 1e308 9223372036854775807 true false "" "1s" "20s" "0s"
    "200d" "1Mbps" "9kB" "converged" "lookups" "ring" "home" "partition" "pareto" "a/b" [] [1,2]
    [[]] {} [{}] 2020-01-01 {dist="exponential",mean="9s"} {dist="uniform",min="1s",max="2s"}
    {file="x"} {kind="file",file="y"} {at="3s"} [{kind="chord"}]"#;

fn read(text: &str, changes: &[String]) -> Result<Scenario, InputError> {
    let overrides = changes.iter().map(|change| Override::parse(change));
    let overrides = overrides.collect::<Result<Vec<_>, _>>()?;
    let text = Text::decode("s.toml", text.into())?;
    Scenario::read(text, &overrides, &Registry::default())
}

fn collect_keys(value: &toml::Value, key: &str, keys: &mut Vec<String>) {
    let entries = value.as_table().into_iter().flatten();
    let entries = entries.map(|(name, value)| (name.clone(), value));
    let items = value.as_array().into_iter().flatten().enumerate();
    for (name, value) in entries.chain(items.map(|(n, item)| (n.to_string(), item))) {
        keys.push(format!("{key}{name}"));
        collect_keys(value, &format!("{key}{name}."), keys);
    }
}

fn random_change(keys: &[String], random: &mut Stream) -> String {
    let values: Vec<&str> = VALUES.split_whitespace().collect();
    let [a, b] = [(); 2].map(|()| values.choose(random).unwrap());
    let key = keys.choose(random).unwrap();
    match random.random_range(0..3) {
        0 => format!("{key}={a}"),
        1 => format!("sweep.{key}=[{a}]"),
        _ => format!("sweep.{key}=[{a}, {b}]"),
    }
}

fn damaged(text: &str, random: &mut Stream) -> String {
    let mut characters: Vec<char> = text.chars().collect();
    let [to, from] = [(); 2].map(|()| random.random_range(0..characters.len()));
    characters[to] = characters[from];
    characters.into_iter().collect()
}

fn meaning(scenario: &Scenario) -> Vec<impl PartialEq + std::fmt::Debug> {
    let of_case = |case: &Case| {
        let overlay = case.overlay.as_ref().map(NamedOverlay::table);
        let settings = scenario.points[case.point].table();
        (settings, overlay, case.sweep.clone())
    };
    scenario.cases.iter().map(of_case).collect()
}

/// Piles up those random changes that are accepted, and returns how many were.
fn try_changes(seeds: u64) -> usize {
    const TRIES: usize = 100;
    let resolved = read(BASE, &[]).unwrap().resolved_text();
    let mut keys: Vec<String> = OTHER_KEYS.split_whitespace().map(String::from).collect();
    collect_keys(&resolved.parse::<Table>().unwrap().into(), "", &mut keys);
    let mut accepted = 0;
    for seed in 0..seeds {
        let (mut random, mut changes) = (random::stream(seed, "scenario", 0), Vec::new());
        let base = [BASE, &resolved][seed as usize % 2];
        for _ in 0..TRIES {
            if let Err(error) = read(&damaged(base, &mut random), &[]) {
                assert!(error.line.is_some(), "{error}");
            }
            changes.push(random_change(&keys, &mut random));
            let Ok(scenario) = read(base, &changes) else {
                changes.pop();
                continue;
            };
            let again = read(&scenario.resolved_text(), &[]);
            let again = again.unwrap_or_else(|error| panic!("{changes:?}: {error}"));
            assert_eq!(meaning(&again), meaning(&scenario), "{changes:?}");
            accepted += 1;
        }
    }
    accepted
}

#[test]
fn random_scenarios_are_refused_or_survive_being_resolved() {
    assert!(try_changes(10) > 10);
}

#[test]
#[ignore = "long"]
fn fuzz_campaign() {
    overlaysim_input::mutation::feed(
        BASE.as_bytes(),
        overlaysim_input::mutation::campaign(),
        |bytes| {
            let scenario = Text::decode("s.toml", bytes)
                .and_then(|text| Scenario::read(text, &[], &Registry::default()));
            assert!(scenario.map_or_else(
                |error| !error.cause.is_empty(),
                |scenario| !scenario.cases.is_empty()
            ));
        },
    );
}

#[test]
#[ignore = "long"]
fn many_random_scenarios_are_refused_or_survive_being_resolved() {
    assert!(try_changes(500) > 500);
}
