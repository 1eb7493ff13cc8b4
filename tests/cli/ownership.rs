//! No command loses a file of the user's, and one that is refused changes nothing.

use std::collections::BTreeMap;
use std::os::unix::fs::symlink;
use std::process::Stdio;
use std::time::{Duration, SystemTime};
use std::{fs, thread};

use overlaysim::units::random::{self, Stream};
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::desk::{Desk, FLOWS, FLOWS_ALONE, LINKS, SMALL};

/// Names that a user might choose, and names that the program uses itself.
const NAMES: [&str; 20] = [
    "notes.ipynb",
    ".DS_Store",
    "mine/deep/x.csv",
    "flows_r2/notes.txt",
    "plots/flow_delay.png",
    "plots/packets.svg",
    "plots/hops.png",
    "plots/.drawn",
    "report.html",
    "report.html.partial",
    "summary.csv",
    "summary.csv.partial",
    "claims.csv",
    "links.csv",
    "packets.csv",
    "topology.csv",
    "peer-1.pcap",
    "run.json",
    "slurm",
    ".partial/notes.txt",
];
const OF_STUDY: [&str; 9] = [
    "run s.toml --out out",
    "run s.toml --out out --no-plots --set replications=3",
    "run s.toml --out out --force",
    "run s.toml --out out --no-plots --force --set replications=2 --seed 2",
    "run s.toml --out out --no-plots --force --set trace.packets=true",
    "run s.toml --out out --no-plots --only flows_r9",
    "run s.toml --out out --slurm --force",
    "plot out",
    "analyze out",
];
const OF_PAPER: [&str; 2] = [
    "reproduce chord --quick --out out --force",
    "reproduce chord --quick --out out",
];

fn flows_desk() -> Desk {
    let desk = Desk::with(FLOWS_ALONE);
    desk.write("links.csv", LINKS);
    desk.write("flows.csv", FLOWS);
    desk
}

fn stored_results(desk: &Desk) {
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/results-1");
    desk.copy(stored, "out");
}

/// Someone who keeps files in the folder `out`, and remembers what they held.
struct User {
    desk: Desk,
    random: Stream,
    files: BTreeMap<String, Vec<u8>>,
}

impl User {
    fn remember(&mut self, name: &str) {
        let content = self.desk.content(name).unwrap();
        self.files.insert(name.to_owned(), content);
    }

    /// Adds a file or a link, edits or replaces one of the program's files, or copies a run.
    fn plant(&mut self, may_edit: bool) {
        let (mut folders, mut files) = (vec!["out".to_owned()], Vec::new());
        for (name, content) in self.desk.snapshot("out") {
            match content {
                _ if name.contains("/.") => {}
                Some(_) => files.push(name),
                None => folders.push(name),
            }
        }
        let folder = folders.choose(&mut self.random).unwrap();
        let mut name = format!("{folder}/{}", NAMES.choose(&mut self.random).unwrap());
        let mut content = format!("mine {}\n", self.random.random::<u64>()).into_bytes();
        match self.random.random_range(0..8) {
            0 => return self.copy_a_run(&files),
            1 => name.clone_from(files.choose(&mut self.random).unwrap()),
            2 if may_edit => {
                name.clone_from(files.choose(&mut self.random).unwrap());
                content = [self.desk.content(&name).unwrap(), content].concat();
            }
            _ => {}
        }
        let path = self.desk.path(&name);
        if fs::create_dir_all(path.parent().unwrap()).is_err() || path.is_dir() {
            return;
        }
        let _ = fs::remove_file(&path);
        if self.random.random_bool(0.2) {
            let target = format!("elsewhere/{}", self.random.random::<u64>());
            self.desk.write(&target, content);
            self.remember(&target);
            symlink(self.desk.path(&target), path).unwrap();
        } else {
            self.desk.write(&name, content);
        }
        self.remember(&name);
    }

    fn copy_a_run(&mut self, files: &[String]) {
        let runs = files
            .iter()
            .filter_map(|name| name.strip_suffix("/run.json"));
        let runs = Vec::from_iter(runs.filter(|run| run.contains("/runs/")));
        let Some(run) = runs.choose(&mut self.random) else {
            return;
        };
        let endings = ["_copy", ".bak", "_r0"];
        let copy = format!("{run}{}", endings.choose(&mut self.random).unwrap());
        if !self.desk.path(&copy).exists() {
            self.desk.copy(run, &copy);
            let copied = self.desk.snapshot(&copy).into_iter();
            let copied = copied.filter_map(|(name, content)| Some((name, content?)));
            self.files.extend(copied);
        }
    }

    /// Gives a command, or interrupts it. Returns its exit code.
    fn command(&mut self, line: &str) -> Option<i32> {
        let before = self.desk.snapshot("out");
        let mut command = self.desk.command(&Vec::from_iter(line.split(' ')));
        // There is no Slurm on this path.
        command.env("PATH", self.desk.path("nowhere"));
        let command = command.stdout(Stdio::null()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        if self.random.random_bool(0.25) {
            let millis = 400f64.powf(self.random.random_range(0.4..1.0));
            thread::sleep(Duration::from_secs_f64(millis / 1e3));
            child.kill().unwrap();
        }
        let output = child.wait_with_output().unwrap();
        let (code, said) = (
            output.status.code(),
            String::from_utf8_lossy(&output.stderr),
        );
        assert!(!said.contains("panicked"), "{line}: {said}");
        for (name, content) in &self.files {
            let is_intact = self.desk.content(name).as_ref() == Some(content);
            assert!(is_intact, "`{line}` lost {name}: {said}");
        }
        if said.contains("move it") && code == Some(2) || line.contains("--slurm") {
            let is_unchanged = code.is_none() || self.desk.snapshot("out") == before;
            assert!(
                is_unchanged,
                "`{line}` was refused, but changed files: {said}"
            );
        }
        if code == Some(2) {
            self.clear_the_way(&said);
        }
        code
    }

    /// Removes the file that a refusal names, if it is the user's.
    fn clear_the_way(&mut self, refusal: &str) {
        let mut named = self.files.keys();
        if let Some(name) = named.find(|name| refusal.contains(&format!("error: {name}:"))) {
            fs::remove_file(self.desk.path(name)).unwrap();
            self.files.remove(&name.clone());
        }
    }
}

/// Plays one story, and returns how many commands with `--force` went through.
fn play(seed: u64) -> usize {
    let mut user = User {
        desk: flows_desk(),
        random: random::stream(seed, "user", 0),
        files: BTreeMap::new(),
    };
    let (is_stored, is_paper) = (seed % 4 == 1, seed % 12 == 3);
    let lines: &[&str] = if is_paper { &OF_PAPER } else { &OF_STUDY };
    match is_stored {
        true => stored_results(&user.desk),
        false => {
            _ = user
                .desk
                .call(&Vec::from_iter(lines[0].split(' ')))
                .succeeds()
        }
    }
    let mut forced = 0;
    for _ in 0..if is_paper { 3 } else { 10 } {
        for _ in 0..user.random.random_range(0..if is_paper { 6 } else { 3 }) {
            // The first release kept no digests, so an edit that keeps the header goes unseen.
            user.plant(!is_stored);
        }
        let line = lines.choose(&mut user.random).unwrap();
        forced += usize::from(user.command(line) == Some(0) && line.contains("--force"));
    }
    forced
}

fn play_all(seeds: std::ops::Range<u64>) {
    let stories = seeds.clone().count();
    let forced: usize = seeds
        .inspect(|seed| println!("seed {seed}"))
        .map(play)
        .sum();
    println!("{forced} commands with --force went through");
    assert!(forced >= stories / 4, "too many were refused to prove much");
}

#[test]
fn planted_files_survive_any_commands() {
    play_all(0..5);
}

#[test]
#[ignore = "long"]
fn planted_files_survive_many_more_commands() {
    play_all(5..100);
}

#[test]
fn force_leaves_what_is_kept_among_the_runs() {
    let desk = flows_desk();
    desk.run("out", &["--set", "replications=3"]).succeeds();
    desk.run("out", &[]).succeeds();
    desk.run("other", &["--set", "replications=5"]).succeeds();
    desk.copy("other/runs/flows_r4", "out/runs/flows_r4");
    desk.copy("out/runs/flows_r0", "out/runs/kept_r0");
    desk.write("out/runs/flows_r0/input.csv", LINKS.replace("0.01", "0.5"));
    let slow = ["--set", "underlay.file=out/runs/flows_r0/input.csv"];
    desk.run("out", &[&slow[..], &["--force"]].concat())
        .succeeds();
    assert_eq!(desk.list("out/runs"), ["flows_r0", "flows_r4", "kept_r0"]);
    desk.run("fresh", &slow).succeeds();
    let mut traces = desk.files("out/runs/flows_r0", ".csv");
    assert!(traces.remove(std::path::Path::new("input.csv")).is_some());
    assert!(traces == desk.files("fresh/runs/flows_r0", ".csv"));

    let file = "out/runs/flows_r0/run.json";
    desk.write(
        file,
        desk.read(file).replacen('{', r#"{"note": "mine","#, 1),
    );
    desk.run("out", &["--force"])
        .fails(2, "run.json: has been changed");
}

#[test]
fn an_edited_table_stays_but_never_stands_for_other_numbers() {
    let desk = flows_desk();
    desk.run("out", &[]).succeeds();
    desk.write("out/summary.csv", desk.read("out/summary.csv") + "mine\n");
    let before = desk.snapshot("out");
    let said = desk.call(&["analyze", "out"]).succeeds();
    assert!(said.err.contains("summary.csv has been changed"));
    let more = ["--set", "replications=2"];
    desk.run("out", &more)
        .fails(2, "summary.csv: has been changed");
    assert!(desk.snapshot("out") == before);
    fs::remove_file(desk.path("out/summary.csv")).unwrap();
    desk.run("out", &more).succeeds();
}

#[test]
fn a_figure_added_to_the_folders_scenario_is_never_dropped() {
    let file = "out/scenario.toml";
    for is_stored in [false, true] {
        let desk = Desk::with(SMALL);
        match is_stored {
            true => stored_results(&desk),
            false => _ = desk.run("out", &[]).succeeds(),
        }
        desk.write("s.toml", desk.read(file));
        let edited = desk.read(file) + "[[figure]]\nmetric = 'hit_ratio'\n";
        desk.write(file, &edited);
        desk.run("out", &["--mix-builds"]).succeeds();
        let more = ["--mix-builds", "--set", "replications=3"];
        desk.run("out", &more).fails(2, "run that file itself");
        assert_eq!(desk.read(file), edited);

        let edited = edited.replace("replications = 2", "replications = 3");
        desk.write(file, &edited);
        let itself = ["run", file, "--out", "out", "--no-plots", "--mix-builds"];
        assert!(desk.call(&itself).succeeds().runs() > 0);
        assert_eq!(desk.read(file), edited);
    }
}

#[test]
fn force_clears_a_folder_of_the_first_release() {
    let desk = flows_desk();
    stored_results(&desk);
    let mine = "out/runs/rosary_peers.count=4_r1/flows.csv";
    desk.write(mine, FLOWS);
    desk.run("out", &["--force"]).succeeds();
    let left = ["flows_r0", "rosary_peers.count=4_r1"];
    assert_eq!(desk.list("out/runs"), left);
    assert_eq!(
        desk.files("out/runs/rosary_peers.count=4_r1", ".csv").len(),
        1
    );
    assert_eq!(desk.read(mine), FLOWS);
}

#[test]
fn the_report_is_known_without_the_folder_of_figures() {
    let desk = flows_desk();
    desk.call(&["run", "s.toml", "--out", "out"]).succeeds();
    let edited = desk.read("out/report.html").replace("Figures", "Mine");
    fs::remove_dir_all(desk.path("out/plots")).unwrap();
    desk.run("out", &["--force"]).succeeds();
    assert!(!desk.path("out/report.html").exists());
    desk.write("out/report.html", &edited);
    let said = desk.call(&["plot", "out"]).succeeds();
    assert!(said.err.contains("report.html was not written by"));
    assert_eq!(desk.read("out/report.html"), edited);
}

#[test]
fn a_refusal_in_a_papers_last_experiment_spares_the_first() {
    let desk = Desk::with("");
    desk.write("out/failure/summary.csv", "mine");
    let before = desk.snapshot("out");
    let paper = ["reproduce", "pastry", "--quick", "--force", "--out", "out"];
    desk.call(&paper).fails(2, "holds `summary.csv`");
    assert!(desk.snapshot("out") == before);
}

#[test]
fn a_later_edit_in_a_folder_of_the_first_release_is_seen() {
    let edits = [
        ("out/scenario.toml", "replications = 2", "replications = 7"),
        ("out/summary.csv", "\nrosary,", "\nRosary,"),
        ("out/runs/rosary_peers.count=4_r1/peers.csv", "\n0,", "\n9,"),
    ];
    for (name, from, to) in edits {
        let desk = flows_desk();
        stored_results(&desk);
        assert!(desk.read(name).contains(from), "{name}");
        edit_an_hour_later(&desk, name, &desk.read(name).replace(from, to));
        let before = desk.snapshot("out");
        desk.run("out", &["--force"])
            .fails(2, &format!("{name}: has been changed"));
        assert!(desk.snapshot("out") == before);
    }
}

#[test]
fn a_retouched_figure_of_the_first_release_stays() {
    let desk = flows_desk();
    desk.call(&["run", "s.toml", "--out", "out"]).succeeds();
    fs::remove_file(desk.path("out/plots/.written")).unwrap();
    let figures = desk.list("out/plots");
    let svg = figures.iter().find(|name| name.ends_with(".svg")).unwrap();
    desk.write("out/plots/.drawn", svg.replace(".svg", "\n"));
    let svg = format!("out/plots/{svg}");
    let edited = desk.read(&svg).replace("</svg>", "<g/></svg>");
    edit_an_hour_later(&desk, &svg, &edited);
    desk.run("out", &["--force"]).succeeds();
    assert_eq!(desk.read(&svg), edited);
    assert!(!desk.path(&svg.replace(".svg", ".png")).exists());
}

fn edit_an_hour_later(desk: &Desk, name: &str, content: &str) {
    desk.write(name, content);
    let file = fs::File::options().append(true).open(desk.path(name));
    let later = SystemTime::now() + Duration::from_secs(3_600);
    file.unwrap().set_modified(later).unwrap();
}

#[test]
fn only_traces_are_cleared_from_an_unfinished_run() {
    let desk = flows_desk();
    desk.run("out", &[]).succeeds();
    let dir = "out/.partial/x/flows_r1";
    let mine = ["filtered.pcap", "my_links.csv"];
    for name in mine.iter().chain(&["links.csv", "peer-3.pcap"]) {
        desk.write(&format!("{dir}/{name}"), "1");
    }
    desk.run("out", &[]).succeeds();
    assert_eq!(desk.list(dir), mine);
}

#[test]
fn topology_replaces_only_its_own_output() {
    let desk = flows_desk();
    let outputs = [
        ("--export", "a.csv"),
        ("--export", "a.graphml"),
        ("--plot", "a.png"),
        ("--plot", "a.svg"),
    ];
    for (option, name) in outputs {
        let command = ["topology", "links.csv", option, name];
        desk.write(name, FLOWS);
        desk.call(&command).fails(2, "was not written by");
        assert_eq!(desk.read(name), FLOWS);
        desk.write(name, "");
        desk.call(&command).succeeds();
        desk.call(&command).succeeds();
    }
}
