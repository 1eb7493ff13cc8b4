//! `run --slurm`, with shell scripts for Slurm's commands. `scripts/slurm-test.sh` has the real ones.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::desk::{Desk, SMALL, Said};

/// Submits `s.toml` to a Slurm that starts nothing, whose `sbatch` does this. Calls go to `calls`.
fn submit(desk: &Desk, sbatch: &str, arguments: &[&str]) -> Said {
    for name in ["scontrol", "squeue", "scancel", "sbatch"] {
        let (file, body) = (
            format!("bin/{name}"),
            if name == "sbatch" { sbatch } else { "" },
        );
        let script = format!("#!/bin/sh\necho {name} \"$@\" >>calls\n{body}\n");
        desk.write(&file, script);
        fs::set_permissions(desk.path(&file), fs::Permissions::from_mode(0o755)).unwrap();
    }
    desk.write("calls", "");
    let mut command = desk.command(&["run", "s.toml", "--out", "out", "--slurm", "--no-plots"]);
    Said::by(command.args(arguments).env("PATH", desk.path("bin")))
}

#[test]
fn submitting_more_runs_removes_the_figures_of_the_earlier_ones() {
    let desk = Desk::with(SMALL);
    let first = ["run", "s.toml", "--out", "out", "--only", "pastry_r0"];
    desk.call(&first).succeeds();
    assert!(desk.path("out/report.html").exists());
    let said = submit(&desk, "echo 1", &[]).succeeds();
    assert!(said.err.contains("Submitted 1 run"), "{}", said.err);
    assert!(!desk.path("out/report.html").exists() && desk.list("out/plots").is_empty());
}

#[test]
fn a_refused_submission_changes_nothing() {
    let desk = Desk::with(SMALL);
    let refuses_the_last = "case $* in *gather*) echo no way >&2; exit 1;; esac; echo 1";
    submit(&desk, refuses_the_last, &[]).fails(1, "no way");
    assert!(!desk.path("out").exists());
    desk.run("out", &[]).succeeds();
    let before = desk.snapshot("out");
    for more in [&["--force"][..], &["--set", "replications=3"]] {
        submit(&desk, refuses_the_last, more).fails(1, "sbatch failed");
        assert!(desk.snapshot("out") == before);
        let calls = desk.read("calls");
        assert!(calls.contains("scancel --name") && !calls.contains("StartTime"));
    }
}

#[test]
fn ten_thousand_runs_go_into_as_few_tasks_as_an_account_may_have() {
    let desk = Desk::with(SMALL);
    let takes_300 = "for word; do case $word in --array=0-*) last=${word#*=0-};; esac; done
        [ ${last:-0} -lt 300 ] || { echo AssocMaxSubmitJobLimit >&2; exit 1; }; echo '7;far'";
    let many = ["--set", "replications=10000", "--time", "3"];
    let said = submit(&desk, takes_300, &many).succeeds();
    let expected = "Submitted 10000 runs, in 250 tasks of up to 40,";
    assert!(said.err.contains(expected), "{}", said.err);
    let calls = desk.read("calls");
    assert!(calls.contains("sbatch --time=120 "), "{calls}");
    assert!(calls.contains("scontrol --clusters=far update JobId=7,7 StartTime=now"));
    submit(&desk, takes_300, &many).succeeds();
    assert!(desk.read("calls").contains("squeue --clusters=far"));
}
