//! What each command does when all is well.

use std::fs;
use std::process::Stdio;

use crate::desk::{Desk, FLOWS, FLOWS_ALONE, LINKS, SMALL};

#[test]
fn a_run_leaves_traces_tables_and_figures_that_can_be_made_again() {
    let desk = Desk::with(SMALL);
    let said = desk.call(&["run", "s.toml"]).succeeds();
    for expected in ["hit_ratio", "stored_bytes", "distribution_bytes", " ± "] {
        assert!(said.out.contains(expected), "{}", said.out);
    }
    assert_eq!(desk.list("results/s/runs"), ["pastry_r0", "pastry_r1"]);
    let before = desk.files("results/s", "");
    let figure = "plots/response_time.png";
    for made in ["runs.csv", "summary.csv", "report.html", figure] {
        fs::remove_file(desk.path("results/s").join(made)).unwrap();
    }
    assert_eq!(
        desk.call(&["analyze", "results/s"]).succeeds().out,
        said.out
    );
    desk.call(&["plot", "results/s"]).succeeds();
    assert!(desk.files("results/s", "") == before);
}

#[test]
fn the_bytes_depend_on_the_seed_but_not_on_process_jobs_or_threads() {
    let without_overlays = SMALL.split("[[overlay]]").next().unwrap();
    let desk = Desk::with(without_overlays);
    desk.run("one", &["--jobs", "1"]).succeeds();
    desk.run("five", &["--jobs", "5"]).succeeds();
    desk.run("split", &["--threads", "2"]).succeeds();
    desk.run("other", &["--seed", "2"]).succeeds();
    desk.assert_same_csv("one", "five");
    desk.assert_same_csv("one", "split");
    assert_ne!(desk.read("one/summary.csv"), desk.read("other/summary.csv"));
    let rows = desk.rows("one/runs.csv");
    let overlays = rows.iter().step_by(2).map(|row| &row["overlay"]);
    assert_eq!(Vec::from_iter(overlays), ["gnutella", "pastry", "rosary"]);
}

#[test]
fn paths_start_at_the_scenario_but_typed_ones_at_the_current_folder() {
    let desk = Desk::with("");
    desk.write("my study/s.toml", FLOWS_ALONE);
    desk.write("my study/links.csv", LINKS);
    desk.write("my study/flows.csv", FLOWS);
    desk.write("slow.csv", LINKS.replace("0.01", "0.5"));
    let delay = |out: &str, more: &[&str]| {
        let arguments = ["run", "my study/s.toml", "--no-plots", "-q", "--out", out];
        let said = desk.call(&[&arguments, more].concat()).succeeds();
        assert_eq!(said.out + &said.err, "");
        desk.rows(&format!("{out}/runs/flows_r0/flows.csv"))[0]["mean_delay_s"].clone()
    };
    // 1,000 bytes take 8 ms at 1 Mbit/s.
    assert_eq!(delay("a b", &[]), "0.018000000");
    let slow = ["--set", "underlay.file=slow.csv"];
    assert_eq!(delay("c", &slow), "0.508000000");
    desk.write("far/links.csv", LINKS.replace("0.01", "0.25"));
    desk.write("far/flows.csv", FLOWS);
    assert_eq!(delay("d", &["--set", "directory=far"]), "0.258000000");
}

#[test]
fn a_scenario_saved_on_windows_means_the_same() {
    let desk = Desk::with(SMALL);
    desk.run("out", &[]).succeeds();
    let text = format!("\u{feff}# Größe\n{SMALL}").replace('\n', "\r\n");
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.into_bytes(), utf16] {
        desk.write("s.toml", bytes);
        assert_eq!(desk.run("out", &[]).succeeds().runs(), 0);
    }
}

#[test]
fn one_replication_has_no_intervals() {
    let desk = Desk::with(SMALL);
    let said = desk.run("out", &["--set", "replications=1"]).succeeds();
    assert!(!said.out.contains('±'));
    let rows = desk.rows("out/summary.csv");
    assert!(!rows.is_empty() && rows.iter().all(|row| row["ci95_low"].is_empty()));
}

#[test]
fn check_lists_the_runs_warns_and_writes_nothing() {
    let desk = Desk::with(SMALL);
    let said = desk.call(&["check", "s.toml", "--set", "duration=15s"]);
    let said = said.succeeds();
    assert!(said.out.contains("pastry_r0") && said.out.contains("pastry_r1"));
    assert!(said.err.contains("warning: no request is made"));
    assert_eq!(desk.list(""), ["s.toml"]);
}

#[test]
fn list_and_completions_name_what_there_is() {
    let desk = Desk::with("");
    let listed = desk.call(&["list"]).succeeds().out;
    for expected in ["pastry", "leaf_set = 16", "default", "rosary"] {
        assert!(listed.contains(expected), "{listed}");
    }
    let script = desk.call(&["completions", "bash"]).succeeds().out;
    assert!(script.contains("--no-plots"));
}

#[test]
fn help_and_version_go_to_standard_output() {
    let desk = Desk::with("");
    assert!(desk.call(&["--help"]).succeeds().out.contains("Exit codes"));
    let version = desk.call(&["--version"]).succeeds().out;
    assert!(version.contains(env!("CARGO_PKG_VERSION")));
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let desk = Desk::with(SMALL);
    let run = ["run", "s.toml", "--no-plots"];
    for arguments in [&["list"][..], &["new"], &["completions", "zsh"], &run] {
        let closed = || Stdio::from(std::io::pipe().unwrap().1);
        let mut command = desk.command(arguments);
        let status = command.stdout(closed()).stderr(closed()).status().unwrap();
        assert!(status.success(), "{arguments:?}");
    }
}

#[test]
fn odd_names_stay_plain_text() {
    let names = ["<b>x</b>", "=1+1", "../x", "a; b", "a.b"];
    let overlays = names.map(|name| format!("[[overlay]]\nkind = 'pastry'\nname = '{name}'\n"));
    let desk = Desk::with(&(SMALL.to_owned() + &overlays.concat()));
    let sets = ["--set", "replications=1", "--set", "overlay.a.b.b=2"];
    let run = ["run", "s.toml", "--out", "it's; out"];
    desk.call(&[&run[..], &sets].concat()).succeeds();

    assert_eq!(desk.list(""), ["it's; out", "s.toml"]);
    assert_eq!(desk.list("it's; out/runs").len(), 1 + names.len());
    let rows = desk.rows("it's; out/runs.csv");
    let cells = Vec::from_iter(rows[1..].iter().map(|row| &row["overlay"]));
    assert_eq!(cells, ["<b>x</b>", "'=1+1", "../x", "a; b", "a.b"]);
    for page in ["report.html", "plots/response_time.svg"] {
        let text = desk.read(&format!("it's; out/{page}"));
        assert!(text.contains("&lt;b&gt;x") && !text.contains("<b>x"));
    }
}
