//! What users have stored keeps working. The files in `tests/stored` are never rewritten.

use std::fs;
use std::path::{Path, PathBuf};

use crate::desk::Desk;

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/stored")
        .join(name)
}

/// A desk with the results of every stored scenario, each in a folder of its name.
pub fn run_stored_scenarios() -> Desk {
    let desk = Desk::with("");
    let files = fs::read_dir(stored("scenarios"))
        .unwrap()
        .map(|file| file.unwrap().path());
    for file in files.filter(|file| file.extension().unwrap() == "toml") {
        let out = file.file_stem().unwrap().to_str().unwrap();
        desk.call(&["run", file.to_str().unwrap(), "--no-plots", "--out", out])
            .succeeds();
        assert!(
            desk.rows(&format!("{out}/runs.csv"))
                .iter()
                .all(|run| run["queries"] != "0"),
            "{out}"
        );
    }
    desk
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.file_type().unwrap().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => _ = fs::copy(entry.path(), to.join(entry.file_name())).unwrap(),
        }
    }
}

#[test]
fn stored_scenarios_still_run() {
    assert!(
        run_stored_scenarios()
            .path("features-1/runs/caching_r0/peer-1.pcap")
            .exists()
    );
}

#[test]
fn stored_results_are_still_analysed_and_plotted() {
    let desk = Desk::with("");
    copy(&stored("results-1"), &desk.path("old"));
    for table in ["old/runs.csv", "old/summary.csv", "old/comparison.csv"] {
        let before = desk.rows(table);
        fs::remove_file(desk.path(table)).unwrap();
        desk.call(&["analyze", "old"]).succeeds();
        let after = desk.rows(table);
        // Later versions may add rows and columns, but must keep these.
        for old in before {
            assert!(
                after
                    .iter()
                    .any(|new| old.iter().all(|(column, cell)| new[column] == *cell)),
                "{table}: {old:?}"
            );
        }
    }
    desk.call(&["plot", "old"]).succeeds();
    assert!(desk.read("old/report.html").contains("rosary"));
    desk.call(&["run", "old/scenario.toml", "--no-plots", "--out", "new"])
        .succeeds();
}
