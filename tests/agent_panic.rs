//! A panic in an outside overlay's agent is reported with the peer, the simulated time and a
//! command that repeats it.
//!
//! This file is both the test and, when [`AS_PROGRAM`] is set, the program that it tests.

use std::path::Path;
use std::process::{Command, ExitCode};
use std::sync::Arc;
use std::{env, fs};

use overlaysim::protocols::{
    Agent, Context, Message, Overlay, PeerId, Registry, Request, Setup, WorkloadKind,
};
use overlaysim::units::Time;
use serde::{Deserialize, Serialize};

const AS_PROGRAM: &str = "OVERLAYSIM_TEST_AS_PROGRAM";
const SCENARIO: &str = r#"
duration = "60s"
replications = 2
peers = { count = 8, join_window = "10s" }
workload = { kind = "lookups", start = "20s" }
overlay = [{ kind = "fragile" }]
sweep."overlay.fragile.breaks_at" = ["42.5s", "100s"]
"#;

/// An overlay that does nothing until one of its peers panics.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Fragile {
    breaks_at: Time,
    peer: usize,
}

struct FragileAgent(Arc<Fragile>);

#[derive(Debug, Clone)]
enum Silence {}

impl Message for Silence {
    fn kind(&self) -> &'static str {
        match *self {}
    }

    fn size(&self) -> u64 {
        match *self {}
    }
}

impl Agent for FragileAgent {
    type Message = Silence;
    type Timer = ();
    type Call = ();

    fn on_start(&mut self, context: &mut Context<'_, Self>) {
        if context.me().index() == self.0.peer {
            context.set_timer(self.0.breaks_at - context.now(), ());
        }
    }

    fn on_contacts(&mut self, context: &mut Context<'_, Self>, _: &[PeerId]) {
        context.joined();
    }

    fn on_message(&mut self, _: &mut Context<'_, Self>, _: PeerId, _: Silence) {}

    fn on_request(&mut self, context: &mut Context<'_, Self>, request: Request) {
        context.not_found(request.query);
    }

    fn on_timer(&mut self, _: &mut Context<'_, Self>, (): ()) {
        panic!("no successor");
    }
}

impl Overlay for Fragile {
    const KIND: &'static str = "fragile";
    const SUMMARY: &'static str = "Panics";
    const WORKLOADS: &'static [WorkloadKind] = &[WorkloadKind::Lookups];
    type Agent = FragileAgent;

    fn agent(self: &Arc<Self>, _: &Setup) -> FragileAgent {
        FragileAgent(Arc::clone(self))
    }
}

/// What `command` says on standard error before it exits with 1.
fn complaint(command: &mut Command, dir: &Path) -> String {
    let output = command.current_dir(dir).env(AS_PROGRAM, "1").output();
    let output = output.unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(1), "{said}");
    said
}

fn report(replication: u32) -> String {
    format!(
        "error: run fragile_breaks_at=42.5s_r{replication} failed: \
         peer 5 panicked at 42.5s of simulated time: no successor\n  to repeat it: "
    )
}

fn the_printed_command_repeats_the_panic(threads: &str) {
    let dir = tempfile::tempdir().unwrap();
    let dir = dir.path();
    fs::write(dir.join("s.toml"), SCENARIO).unwrap();
    let mut run = Command::new(env::current_exe().unwrap());
    run.args(["run", "s.toml", "--out", "my results", "--no-plots"]);
    run.args(["--set", "overlay.fragile.peer=5", "--threads", threads]);
    let said = complaint(&mut run, dir);
    assert!(said.contains(&report(0)), "{said}");
    let (_, rest) = said.split_once(&report(1)).expect(&said);

    // The runs that end before the panic is due have gone on.
    let runs = fs::read_to_string(dir.join("my results/runs.csv")).unwrap();
    assert_eq!(runs.matches("fragile_breaks_at=100s").count(), 2, "{runs}");
    assert!(!runs.contains("42.5s_r"), "{runs}");

    if cfg!(unix) {
        let repeat = rest.lines().next().unwrap();
        let again = complaint(Command::new("sh").args(["-c", repeat]), dir);
        assert!(again.contains(&report(1)), "{again}");
        assert!(!again.contains(&report(0)), "{again}");
    }
}

fn main() -> ExitCode {
    if env::var_os(AS_PROGRAM).is_some() {
        return overlaysim::cli::main(Registry::default().with::<Fragile>());
    }
    for threads in ["1", "2"] {
        the_printed_command_repeats_the_panic(threads);
    }
    ExitCode::SUCCESS
}
