//! Every scenario key is in the manual. Keys are found by offering a table an unknown one, since
//! serde then lists those that it knows.

use std::collections::BTreeSet;
use std::path::Path;

use overlaysim_plots::FigureSpec;
use overlaysim_protocols::Registry;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::Settings;

const UNKNOWN: &str = "no_such_key";

/// The dotted keys of the table that `offer` reads, and of the tables and arrays of tables below it.
fn keys(offer: &dyn Fn(Table) -> Option<String>) -> Vec<String> {
    let one = |key: &str, value: Value| Table::from_iter([(key.to_owned(), value)]);
    let refusal = offer(one(UNKNOWN, 0.into())).unwrap_or_default();
    let Some((_, known)) = refusal.split_once(&format!("unknown field `{UNKNOWN}`")) else {
        return Vec::new();
    };
    let mut found = Vec::new();
    for key in known.lines().next().unwrap().split('`').skip(1).step_by(2) {
        let mut below = keys(&|table| offer(one(key, table.into())));
        below.extend(keys(&|table| offer(one(key, vec![table].into()))));
        found.push(key.to_owned());
        // Distributions are described once, for every key that takes one.
        if !below.iter().any(|inner| inner == "dist") {
            found.extend(below.iter().map(|inner| format!("{key}.{inner}")));
        }
    }
    found
}

fn keys_of<T: DeserializeOwned>() -> Vec<String> {
    keys(&|table| Some(table.try_into::<T>().err()?.to_string()))
}

/// The words that `text` has in backticks.
fn code_words(text: &str) -> BTreeSet<&str> {
    let code = text.split('`').skip(1).step_by(2);
    code.flat_map(|code| code.split(|c: char| c != '_' && !c.is_alphanumeric()))
        .collect()
}

/// A key must stand in one section with the name of its table, so that a namesake does not pass for it.
fn undocumented(keys: &[String], pages: &[&str]) -> Vec<String> {
    assert!(!keys.is_empty());
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    let read = |page: &&str| std::fs::read_to_string(docs.join(page)).unwrap();
    let text = pages.iter().map(read).collect::<Vec<_>>().join("\n## ");
    let sections: Vec<_> = text.split("\n## ").map(code_words).collect();
    let is_documented = |key: &str| {
        let names: BTreeSet<&str> = key.rsplit('.').take(2).collect();
        sections.iter().any(|section| section.is_superset(&names))
    };
    keys.iter()
        .filter(|key| !is_documented(key))
        .cloned()
        .collect()
}

const PAGES: [&str; 5] = [
    "scenarios.md",
    "underlays.md",
    "importing.md",
    "ranges.md",
    "broadcast.md",
];

#[test]
fn every_scenario_key_is_documented() {
    let keys = keys_of::<Settings>();
    for nested in [
        "fault.one_way",
        "workload.sharers.offline_chance",
        "underlay.access.loss",
    ] {
        assert!(
            keys.iter().any(|key| key == nested),
            "{nested} was not found"
        );
    }
    assert_eq!(undocumented(&keys, &PAGES), [""; 0]);
    assert_eq!(
        undocumented(&keys_of::<FigureSpec>(), &["figures.md"]),
        [""; 0]
    );
}

#[test]
fn a_new_key_is_missed_even_if_another_table_has_its_name() {
    let keys = ["peers.colour", "rpc.zipf"].map(String::from);
    assert_eq!(undocumented(&keys, &PAGES), keys);
}

#[test]
fn every_overlay_parameter_is_on_its_page() {
    for kind in Registry::default().kinds() {
        let parameters = keys(&|table| kind.configure(table).err().map(|error| error.cause));
        let page = format!(
            "protocols/{}.md",
            kind.name.replace("floodsub", "gossipsub")
        );
        assert_eq!(undocumented(&parameters, &[&page]), [""; 0], "{page}");
    }
}
