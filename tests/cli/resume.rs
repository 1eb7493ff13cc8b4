//! Results survive crashes, second commands and mistakes.

use std::fs::{self, File};
use std::process::{Command, Stdio};
use std::thread;
use std::time::Instant;

use overlaysim::units::random;
use rand::RngExt;

use crate::desk::{Desk, FLOWS, FLOWS_ALONE, LINKS, SMALL, Said};

fn sweep() -> Desk {
    Desk::with(&format!("{SMALL}[sweep]\npeers.count = [20, 30, 40, 50]"))
}

fn start(desk: &Desk, out: &str) -> std::process::Child {
    let mut command = desk.command(&["run", "s.toml", "--no-plots", "--out", out]);
    let command = command.stdout(Stdio::null()).stderr(Stdio::null());
    command.spawn().unwrap()
}

#[test]
fn a_sweep_killed_at_random_moments_and_resumed_gives_the_same_bytes() {
    let desk = sweep();
    let began = Instant::now();
    desk.run("whole", &[]).succeeds();
    let (whole, mut random) = (began.elapsed(), random::stream(1, "kill", 0));
    for trial in 0..10 {
        let out = format!("killed{trial}");
        for _ in 0..2 {
            let mut child = start(&desk, &out);
            thread::sleep(whole.mul_f64(random.random_range(0.0..0.8)));
            child.kill().unwrap();
            child.wait().unwrap();
        }
        let finished = desk.list(&format!("{out}/runs")).len();
        assert_eq!(desk.run(&out, &[]).succeeds().runs(), 8 - finished);
        desk.assert_same_csv("whole", &out);
        assert_eq!(desk.list(&out), desk.list("whole"));
    }
}

#[test]
fn half_written_files_are_cleared_away() {
    let desk = Desk::with(SMALL);
    desk.run("out", &["--only", "pastry_r1"]).succeeds();
    assert_eq!(desk.list("out/runs"), ["pastry_r1"]);
    desk.call(&["analyze", "out"]).fails(1, "lack 1 run");
    desk.write("out/.partial/x/pastry_r0/queries.csv", "query,ti");
    desk.write("out/summary.csv.partial", "overl");
    assert_eq!(desk.run("out", &[]).succeeds().runs(), 1);
    assert!(!desk.list("out").iter().any(|n| n.ends_with(".partial")));
}

#[test]
fn commands_aimed_at_one_folder_take_turns() {
    let desk = sweep();
    desk.run("alone", &[]).succeeds();
    let children = [(); 4].map(|()| start(&desk, "out"));
    let statuses = children.map(|mut child| child.wait().unwrap());
    assert!(statuses.iter().any(|status| status.success()));
    desk.assert_same_csv("alone", "out");

    let lock = File::open(desk.path("out/.lock")).unwrap();
    lock.lock().unwrap();
    desk.run("out", &["--force"]).fails(1, "is in use");
    desk.call(&["analyze", "out"]).fails(1, "is in use");
    desk.assert_same_csv("alone", "out");
}

#[test]
fn other_results_are_neither_mixed_in_nor_overwritten() {
    let desk = Desk::with(SMALL);
    desk.run("out", &[]).succeeds();
    let before = desk.files("out", "");
    for (set, cause) in [
        ("seed=2", "other settings"),
        ("content.zipf=1", "other settings"),
        ("overlay.pastry.b=2", "other settings"),
        ("overlay.pastry.name=p", "another scenario"),
    ] {
        desk.run("out", &["--set", set]).fails(2, cause);
        assert!(desk.files("out", "") == before);
    }
    desk.run("other", &["--seed", "2"]).succeeds();
    fs::remove_dir_all(desk.path("out/runs/pastry_r0")).unwrap();
    let (from, to) = ("other/runs/pastry_r0", "out/runs/pastry_r0");
    fs::rename(desk.path(from), desk.path(to)).unwrap();
    desk.call(&["analyze", "out"]).fails(2, "another scenario");
}

#[test]
fn runs_of_another_build_are_used_only_on_request() {
    let desk = Desk::with(SMALL);
    desk.run("out", &[]).succeeds();
    let file = "out/runs/pastry_r0/run.json";
    let release = concat!(env!("CARGO_PKG_VERSION"), "+");
    desk.write(file, desk.read(file).replace(release, "0.0.1+"));
    desk.run("out", &[]).fails(2, "another build");
    let said = desk.run("out", &["--mix-builds"]).succeeds();
    assert!(said.runs() == 0 && said.err.contains("several builds"));
}

#[test]
fn an_input_file_counts_by_its_content_not_its_place() {
    let desk = Desk::with(FLOWS_ALONE);
    desk.write("links.csv", LINKS);
    desk.write("moved.csv", LINKS);
    desk.write("flows.csv", FLOWS);
    desk.run("out", &[]).succeeds();
    let moved = desk.run("out", &["--set", "underlay.file=moved.csv"]);
    assert_eq!(moved.succeeds().runs(), 0);
    desk.write("links.csv", LINKS.replace("0.01", "0.02"));
    desk.run("out", &[]).fails(2, "input files");
}

#[test]
fn force_removes_only_what_overlaysim_wrote() {
    let desk = Desk::with(SMALL);
    desk.call(&["run", "s.toml", "--out", "out"]).succeeds();
    let mine = ["out/notes.txt", "out/plots/mine.png", "out/runs/mine/x.csv"];
    mine.iter().for_each(|name| desk.write(name, "mine"));
    let renamed = ["--force", "--set", "overlay.pastry.name=p"];
    assert_eq!(desk.run("out", &renamed).succeeds().runs(), 2);
    assert_eq!(desk.list("out/runs"), ["mine", "p_r0", "p_r1"]);
    assert_eq!(desk.list("out/plots"), ["mine.png"]);
    assert!(!desk.path("out/report.html").exists());
    assert!(mine.iter().all(|name| desk.read(name) == "mine"));

    desk.write("out/runs/pastry_r0/notes.txt", "mine");
    desk.run("out", &["--force"]).fails(2, "is in the way");
    desk.write("scenario.toml", SMALL);
    desk.run(".", &["--force"])
        .fails(2, "holds `scenario.toml`");
    assert_eq!(desk.read("scenario.toml"), SMALL);
}

#[cfg(unix)]
#[test]
fn a_failed_run_is_reported_with_a_command_that_repeats_it() {
    // Leaf sets cannot be right a moment after half of the peers have crashed.
    let crash = "[[fault]]\nat = '59.9s'\n[sweep]\n'fault.0.fraction' = [0.5, 0]";
    let desk = Desk::with(&format!("check_invariants = true\n{SMALL}{crash}"));
    let failure = "run pastry_fault.0.fraction=0.5_r0 failed: the overlay's invariants";
    let said = desk.run("it's; out", &["--jobs", "1"]).fails(1, failure);
    assert_eq!(desk.list("it's; out/runs").len(), 2);
    assert_eq!(desk.rows("it's; out/runs.csv").len(), 2);

    let (_, rest) = said.err.split_once("to repeat it: ").unwrap();
    let repeat = format!("{} --no-plots", rest.lines().next().unwrap());
    let mut shell = Command::new("sh");
    let again = Said::by(shell.current_dir(desk.path("")).args(["-c", &repeat]));
    assert!(!again.fails(1, failure).err.contains("0.5_r1"));
}
