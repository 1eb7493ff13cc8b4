//! The manual names every column, quotes only code that is compiled, and has no broken link.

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

/// The anchors that a page's headings get.
fn anchors(page: &str) -> Vec<String> {
    let headings = page.lines().filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        let is_dropped = |c: char| !c.is_alphanumeric() && !" -_".contains(c);
        words.replace(is_dropped, "").replace(' ', "-")
    };
    headings.map(anchor).collect()
}

#[test]
fn every_page_can_be_reached_from_the_readme_and_no_link_is_broken() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut pages = vec![root.join("README.md")];
    let mut checked = 0;
    while let Some(page) = pages.get(checked).cloned() {
        checked += 1;
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1);
        let links = links.map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.contains("://")) {
            let broken = format!("{} links to {link}", page.display());
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => page.clone(),
                _ => page.with_file_name(file).canonicalize().expect(&broken),
            };
            if target.extension().is_some_and(|ending| ending == "md") {
                let anchors = anchors(&fs::read_to_string(&target).unwrap());
                let is_there = anchor.is_empty() || anchors.iter().any(|known| known == anchor);
                assert!(is_there, "{broken}");
                if !pages.contains(&target) {
                    pages.push(target);
                }
            }
        }
    }
    for folder in ["docs", "docs/protocols"] {
        for entry in fs::read_dir(root.join(folder)).unwrap() {
            let path = entry.unwrap().path().canonicalize().unwrap();
            let is_page = path.extension().is_some_and(|ending| ending == "md");
            assert!(!is_page || pages.contains(&path), "no link to {path:?}");
        }
    }
}
