//! What users have stored keeps working. The files in `tests/stored` are never rewritten.

use std::fs;
use std::path::{Path, PathBuf};

use crate::desk::{Desk, Row};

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
        let run = ["run", file.to_str().unwrap(), "--no-plots", "--out", out];
        desk.call(&run).succeeds();
        let runs = desk.rows(&format!("{out}/runs.csv"));
        assert!(runs.iter().all(|run| run["queries"] != "0"), "{out}");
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

/// A desk with a copy of the stored results in the folder `old`.
pub fn stored_results() -> Desk {
    let desk = Desk::with("");
    copy(&stored("results-1"), &desk.path("old"));
    desk
}

/// Rewrites every file of `old` whose name has this `ending`.
fn edit(desk: &Desk, ending: &str, change: impl Fn(&str) -> String) {
    let files = desk.files("old", ending);
    assert!(!files.is_empty(), "{ending}");
    for (name, bytes) in files {
        let text = String::from_utf8(bytes).unwrap();
        let changed = change(&text);
        assert_ne!(changed, text, "{}", name.display());
        fs::write(desk.path("old").join(name), changed).unwrap();
    }
}

fn with_column(table: &str, name: &str, value: &str) -> String {
    let cells = std::iter::once(name).chain(std::iter::repeat(value));
    let lines = table.lines().zip(cells);
    lines
        .map(|(line, cell)| format!("{line},{cell}\n"))
        .collect()
}

#[test]
fn stored_scenarios_still_run() {
    let desk = run_stored_scenarios();
    assert!(desk.path("features-1/runs/caching_r0/peer-1.pcap").exists());
}

#[test]
fn stored_results_are_still_analysed_and_plotted() {
    let desk = stored_results();
    for table in ["old/runs.csv", "old/summary.csv", "old/comparison.csv"] {
        let before = desk.rows(table);
        fs::remove_file(desk.path(table)).unwrap();
        desk.call(&["analyze", "old"]).succeeds();
        let after = desk.rows(table);
        // Later versions may add rows and columns, but must keep these.
        for old in before {
            let keeps_it = |new: &Row| old.iter().all(|(column, cell)| new[column] == *cell);
            assert!(after.iter().any(keeps_it), "{table}: {old:?}");
        }
    }
    desk.call(&["plot", "old"]).succeeds();
    assert!(desk.read("old/report.html").contains("rosary"));
    desk.call(&["run", "old/scenario.toml", "--no-plots", "--out", "new"])
        .succeeds();
}

/// A new scenario key changes every run's fingerprint, unless it is left out at its default.
#[test]
fn a_stored_study_can_still_be_extended() {
    let desk = stored_results();
    let before = desk.files("old/runs", "run.json");
    let resume = [
        "run",
        "old/scenario.toml",
        "--out",
        "old",
        "--no-plots",
        "--mix-builds",
    ];
    desk.call(&[&resume[..], &["--set", "replications=3"]].concat())
        .succeeds();
    let after = desk.files("old/runs", "run.json");
    assert!(after.len() > before.len());
    assert!(before.iter().all(|(file, bytes)| after[file] == *bytes));
}

#[test]
fn a_newer_format_is_refused_as_such_whatever_else_it_has_changed() {
    let desk = stored_results();
    edit(&desk, "run.json", |text| {
        text.replace(r#""format_version": 1"#, r#""format_version": 1000"#)
    });
    let cause = "has format version 1000, but this program reads only up to";
    let resume = ["run", "old/scenario.toml", "--out", "old", "--mix-builds"];
    desk.call(&resume).fails(2, cause);

    edit(&desk, "scenario.toml", |text| {
        format!("{text}[[figure]]\nnovel = 1\n")
    });
    desk.write("old/plan.csv", "novel\n1\n");
    let before = desk.files("old", ".csv");
    for command in ["analyze", "plot"] {
        desk.call(&[command, "old"]).fails(2, cause);
    }
    assert!(desk.files("old", ".csv") == before);
}

#[test]
fn unknown_columns_and_fields_are_passed_over() {
    let desk = stored_results();
    let expected = desk.call(&["analyze", "old"]).succeeds().out;
    edit(&desk, ".csv", |table| with_column(table, "novel", "7"));
    edit(&desk, "run.json", |text| {
        text.replace(r#""seed""#, r#""novel": 7, "seed""#)
            .replace(r#""links""#, r#""novel": true, "links""#)
    });
    desk.call(&["plot", "old"]).succeeds();
    assert_eq!(desk.call(&["analyze", "old"]).succeeds().out, expected);
}

#[test]
fn a_metric_that_this_program_cannot_compute_is_kept() {
    let desk = stored_results();
    edit(&desk, "run_metrics.csv", |text| {
        format!("{text}novel_s,1.5\n")
    });
    edit(&desk, "runs.csv", |text| {
        with_column(text, "novel_s", "1.5")
    });
    desk.call(&["analyze", "old"]).succeeds();
    let runs = desk.rows("old/runs.csv");
    assert!(runs.iter().all(|run| run["novel_s"] == "1.5"));
    desk.call(&["plot", "old"]).succeeds();
    assert!(desk.read("old/report.html").contains("1.50 ± 0.00 s"));
}
