//! Every scenario key is in the manual. Keys are found by offering a table an unknown one, since
//! serde then lists those that it knows.

use std::path::Path;

use overlaysim_plots::FigureSpec;
use overlaysim_protocols::Registry;
use toml::{Table, Value};

use super::Settings;

const UNKNOWN: &str = "no_such_key";

/// The keys of the table that `offer` reads, and of the tables and arrays of tables below it.
fn keys(offer: &dyn Fn(Table) -> Option<String>) -> Vec<String> {
    let one = |key: &str, value: Value| Table::from_iter([(key.to_owned(), value)]);
    let refusal = offer(one(UNKNOWN, 0.into())).unwrap_or_default();
    let Some((_, known)) = refusal.split_once(&format!("unknown field `{UNKNOWN}`")) else {
        return Vec::new();
    };
    let mut found = Vec::new();
    for key in known.lines().next().unwrap().split('`').skip(1).step_by(2) {
        found.push(key.to_owned());
        found.extend(keys(&|table| offer(one(key, table.into()))));
        found.extend(keys(&|table| offer(one(key, vec![table].into()))));
    }
    found
}

fn assert_documented(keys: &[String], pages: &[&str]) {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    let text: String = pages
        .iter()
        .map(|page| std::fs::read_to_string(docs.join(page)).unwrap())
        .collect();
    let code = text.split('`').skip(1).step_by(2);
    let words: Vec<&str> = code
        .flat_map(|code| code.split(|c: char| c != '_' && !c.is_alphanumeric()))
        .collect();
    let missing: Vec<_> = keys
        .iter()
        .filter(|key| !words.contains(&key.as_str()))
        .collect();
    assert!(
        !keys.is_empty() && missing.is_empty(),
        "{pages:?} lack {missing:?}"
    );
}

#[test]
fn every_scenario_key_is_documented() {
    let settings = keys(&|table| {
        table
            .try_into::<Settings>()
            .err()
            .map(|error| error.to_string())
    });
    assert!(
        ["one_way", "offline_chance", "loss"]
            .iter()
            .all(|key| settings.contains(&key.to_string()))
    );
    assert_documented(
        &settings,
        &[
            "scenarios.md",
            "underlays.md",
            "importing.md",
            "protocols/magicsquare.md",
        ],
    );
    let figure = keys(&|table| {
        table
            .try_into::<FigureSpec>()
            .err()
            .map(|error| error.to_string())
    });
    assert_documented(&figure, &["figures.md"]);
}

#[test]
fn every_overlay_parameter_is_on_its_page() {
    for kind in Registry::default().kinds() {
        let parameters = keys(&|table| kind.configure(table).err().map(|error| error.cause));
        assert_documented(&parameters, &[&format!("protocols/{}.md", kind.name)]);
    }
}
