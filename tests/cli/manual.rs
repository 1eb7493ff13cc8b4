//! The manual names every column, and quotes only code that is compiled.

use std::fs;
use std::path::Path;

use crate::compatibility::run_stored_scenarios;

fn read(file: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(file)).unwrap()
}

#[test]
fn every_trace_file_and_column_is_documented() {
    let pages = [
        "traces",
        "cautions",
        "experiments",
        "ranges",
        "broadcast",
        "protocols/gnutella",
        "protocols/pastry",
        "protocols/rosary",
        "protocols/chord",
        "protocols/kademlia",
        "protocols/dks",
        "protocols/magicsquare",
        "protocols/gossipsub",
    ];
    let text = pages.map(|page| read(&format!("docs/{page}.md"))).concat();
    let code = text.split('`').skip(1).step_by(2);
    let words: Vec<&str> = code
        .flat_map(|code| code.split([',', ' ', '/', '\n']))
        .collect();
    let files = run_stored_scenarios().files("", ".csv");
    assert!(files.keys().any(|file| file.ends_with("ranges.csv")));
    let mut missing = std::collections::BTreeSet::new();
    for (file, bytes) in &files {
        let header = str::from_utf8(bytes).unwrap().lines().next().unwrap();
        let names = header.split(',').chain(file.file_name().unwrap().to_str());
        missing.extend(names.filter(|name| *name != "peers.count" && !words.contains(name)));
    }
    assert!(missing.is_empty(), "the manual lacks {missing:?}");
}

#[test]
fn the_tutorial_quotes_the_example_as_it_is() {
    let (tutorial, example) = (
        read("docs/writing-an-overlay.md"),
        read("examples/one-hop/src/main.rs"),
    );
    let blocks: Vec<&str> = tutorial.split("```rust\n").skip(1).collect();
    assert!(blocks.len() > 3);
    for code in blocks
        .into_iter()
        .map(|block| block.split("```").next().unwrap())
    {
        assert!(example.contains(code), "the example no longer has:\n{code}");
    }
}
