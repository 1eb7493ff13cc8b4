//! Runs that meet a limit on memory or on a file's size.

use std::process::Command;

use crate::desk::{Desk, SMALL, Said};

/// Runs `s.toml` into `out` after the shell's `ulimit` with these `limits`.
fn run_under(desk: &Desk, limits: &str, arguments: &[&str]) -> Said {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit {limits} && exec \"$@\""), "sh"]);
    shell.arg(env!("CARGO_BIN_EXE_overlaysim"));
    shell.args(["run", "s.toml", "--no-plots", "--out", "out"]);
    Said::by(shell.args(arguments).current_dir(desk.path("")))
}

fn sweep(peers: &str) -> Desk {
    let once = SMALL.replace("replications = 2", "replications = 1");
    Desk::with(&format!("{once}[sweep]\npeers.count = [{peers}]"))
}

#[cfg(target_os = "linux")]
#[test]
fn a_run_that_cannot_fit_is_named_and_the_others_finish() {
    let desk = sweep("10, 3000000");
    let named = "run pastry_peers.count=3000000_r0 does not fit in memory";
    let said = run_under(&desk, "-v 1000000", &[]).fails(1, named);
    assert!(said.err.contains("ulimit -v allows 1.0 GB"), "{said:?}");
    assert_eq!(desk.list("out/runs"), ["pastry_peers.count=10_r0"]);
    assert_eq!(desk.rows("out/runs.csv").len(), 1);

    let before = desk.snapshot("out");
    let large_alone = ["--force", "--set", "peers.count=3000000"];
    run_under(&desk, "-v 1000000", &large_alone).fails(1, "does not fit");
    assert!(desk.snapshot("out") == before);
}

#[cfg(target_os = "linux")]
#[test]
fn a_run_that_runs_out_of_memory_after_all_ends_no_other() {
    let desk = sweep("10, 3000000");
    let said = run_under(&desk, "-d 150000", &["--mem", "20M"]);
    let said = said.fails(1, "run pastry_peers.count=3000000_r0 failed");
    assert!(said.err.contains("lack of memory"), "{said:?}");
    assert_eq!(desk.rows("out/runs.csv").len(), 1);
    assert!(!desk.path("out/.partial").exists());

    // In a process of its own, the small run has given the usual bytes.
    let small = ["--only", "pastry_peers.count=10_r0"];
    desk.run("free", &small).succeeds();
    desk.assert_same_csv("free", "out");
}

#[test]
fn check_prints_the_memory_and_mem_overrides_it() {
    let desk = sweep("10, 1000000");
    let out = desk.call(&["check", "s.toml"]).succeeds().out;
    let (large, unit) = out.trim_end().rsplit_once(' ').unwrap();
    let large: f64 = large.rsplit_once(' ').unwrap().1.parse().unwrap();
    // docs/performance.md has 7.5 kB for a peer that joins by messages.
    assert!(
        unit == "GB" && (7.5 / 2.0..7.5 * 2.0).contains(&large),
        "{out}"
    );
    let huge = ["--set", "peers.count=10", "--mem", "900T"];
    desk.run("out", &huge).fails(1, "needs about 990 TB");
    desk.run("out", &["--mem", "1.5G"])
        .fails(2, "such as 1500M");
}

#[test]
fn a_file_too_large_fails_its_run_alone() {
    let desk = sweep("5, 600");
    let said = run_under(&desk, "-f 40", &["--jobs", "1"]);
    let said = said.fails(1, "run pastry_peers.count=600_r0 failed: cannot write");
    assert!(said.err.contains("ulimit -f"), "{said:?}");
    assert_eq!(desk.list("out/runs"), ["pastry_peers.count=5_r0"]);
}
