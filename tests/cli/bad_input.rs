//! Bad input gets exit code 2, its place and its cause, before anything is written.

use crate::desk::{Desk, FLOWS_ALONE, LINKS, SMALL};

#[track_caller]
fn assert_refused(scenario: &str, arguments: &[&str], place: &str, cause: &str) {
    let desk = Desk::with(scenario);
    let said = desk.run("out", arguments).fails(2, cause);
    let opening = format!("error: {place}: ");
    assert!(said.err.starts_with(&opening), "{said:?} is not at {place}");
    assert_eq!(desk.list(""), ["s.toml"]);
}

/// The faulty line of each scenario ends in `#!`.
#[track_caller]
fn assert_lines_refused(cases: &[(&str, &str)]) {
    for (scenario, cause) in cases {
        let line = 1 + scenario.lines().position(|l| l.ends_with("#!")).unwrap();
        assert_refused(scenario, &[], &format!("s.toml:{line}"), cause);
    }
}

#[test]
fn faults_of_syntax() {
    assert_lines_refused(&[
        ("seed = 1\nduration = 10s #!", "duration = 10s"),
        ("seed = 1\n\nseed = 2 #!", "duplicate key"),
        ("\nduration = “10s” #!", "straight quotes"),
        ("[traffic]\nfile = \"C:\\lab\\x.csv\" #!", "single quotes"),
        (&format!("a = {} #!", "[".repeat(100_000)), "recurs"),
    ]);
}

#[test]
fn faults_in_settings() {
    assert_lines_refused(&[
        ("\ndurration = '9s' #!", "did you mean `duration`?"),
        ("\n[swep] #!\nseed = [1]", "did you mean `sweep`?"),
        ("[peers]\n\ncuont = 5 #!", "peers.cuont: unknown key; did"),
        ("[peers]\nzebra = 5 #!", "valid here: count, start"),
        ("\nduration = 20 #!", "a time with a unit"),
        ("[peers]\ncount = '5' #!", "expected a whole number"),
        ("[peers]\ncount = 0 #!", "peers.count: must be from 1"),
        ("[peers]\ncount = 99999999 #!", "peers.count: must be from"),
        ("[peers]\nstart = 'jion' #!", "did you mean `join`?"),
        ("[underlay.access]\nloss = nan #!", "underlay.access.loss"),
        ("seed = 1\npeers = 5 #!", "expected a table"),
        (
            "duration = '9s'\nwarmup = '9s' #!",
            "less than the duration",
        ),
        (
            "[churn.uptime]\ndist = 'exponential'\nmaen = '1h' #!",
            "did you mean `mean`?",
        ),
        (
            "[[fault]]\nat = '1s'\n[[fault]]\nat = '2s'\nfraction = 2 #!",
            "fault.1.fraction",
        ),
        ("\n[[fault]] #!\nkind = 'crash'", "needs the key `at`"),
        (
            "[[fault]]\nat = '1s'\nrole = 'orign' #!",
            "did you mean `origin`?",
        ),
        ("\nreplications = 50000 #!", "more than the limit"),
        ("[[figure]]\n[[figure]]\ndpi = 1 #!", "figure.1.dpi"),
    ]);
}

#[test]
fn faults_in_overlays() {
    let after_one = |lines: &str| format!("[[overlay]]\nkind = 'pastry'\n{lines}");
    let second = |lines: &str| after_one(&format!("[[overlay]]\nkind = 'pastry'\n{lines}"));
    assert_lines_refused(&[
        ("[[overlay]]\nkind = 'pastri' #!", "did you mean `pastry`?"),
        ("\n[overlay] #!\nkind = 'pastry'", "double brackets"),
        ("\n[[overlay]] #!\nname = 'x'", "needs the key `kind`"),
        (&after_one("leafset = 8 #!"), "did you mean `leaf_set`?"),
        (&after_one("naem = 'x' #!"), "did you mean `name`?"),
        (&after_one("name = \"a\\nb\" #!"), "one line"),
        (&second("name = 'p'\nb = 0 #!"), "overlay.p.b: "),
        (&second("name = 'Pastry' #!"), "two overlays are called"),
        (
            &after_one("[workload]\nkind = 'ranges' #!"),
            "pastry cannot serve ranges",
        ),
    ]);
}

#[test]
fn faults_in_sweeps() {
    let hundred = format!("{:?}", Vec::from_iter(1..=100));
    let huge = ["seed", "peers.count", "content.objects"].map(|key| format!("{key} = {hundred}"));
    assert_lines_refused(&[
        ("[sweep]\n'peers.cuont' = [1] #!", "did you mean `count`?"),
        ("[sweep]\npeers.count = [\n5,\n0, #!\n]", "peers.count = 0"),
        ("[sweep]\n'peers.count' = 5 #!", "must be a list"),
        ("[sweep]\n'peers.count' = [] #!", "must be a list"),
        ("[sweep]\nseed = [1, 2, 1] #!", "lists 1 twice"),
        ("[sweep]\nreplications = [1, 2] #!", "cannot be swept"),
        ("[sweep]\n'overlay.pastri.b' = [1] #!", "mean `pastry`?"),
        ("[sweep]\n'overlay.pastry.b' = [2, 0] #!", "pastry.b = 0"),
        ("[sweep]\n'overlay.pastry.kind' = ['dks'] #!", "be swept"),
        ("[sweep]\npeers = [{}]\n'peers.count' = [1] #!", "overlaps"),
        ("[sweep]\n'fault.0.at' = ['1s'] #!", "is not a list"),
        (&format!("\n[sweep] #!\n{}", huge.join("\n")), "the limit"),
    ]);
}

#[test]
fn faults_in_arguments() {
    for (set, cause) in [
        ("peers.count", "must be KEY=VALUE"),
        ("peers.count=0", "must be from 1"),
        ("peer.count=5", "did you mean `peers`?"),
        ("duration=10", "a time with a unit"),
        ("duration.x=10", "not a table"),
        ("trace.pcap=[1,", "array"),
        ("overlay.pastry.leafset=4", "did you mean `leaf_set`?"),
        ("overlay.chord.x=4", "has no overlay \"chord\""),
        ("sweep.peers.count=[5, 0]", "peers.count = 0"),
    ] {
        assert_refused(SMALL, &["--set", set], &format!("--set {set}"), cause);
    }
    assert_refused(SMALL, &["--only", "x_r0"], "x_r0", "is not a run");
    let desk = Desk::with(SMALL);
    desk.run("out", &["--jobs", "0"]).fails(2, "--jobs");
    desk.run("out", &["--wait"]).fails(2, "--slurm");
    desk.run("s.toml", &[]).fails(2, "is not a folder");
    desk.call(&["run", "defualt"]).fails(2, "mean `default`?");
    desk.call(&["run", "t.toml"]).fails(2, "cannot be read");
    desk.call(&["new", "zebra"]).fails(2, "not a built-in");
    desk.call(&["reproduce", "zebra"]).fails(2, "not a paper");
    desk.call(&["plot", "."])
        .fails(2, "not a folder of results");
    assert_eq!(desk.list(""), ["s.toml"]);
}

#[test]
fn faults_in_input_files() {
    let desk = Desk::with(FLOWS_ALONE);
    desk.write("links.csv", LINKS.replace("0.01", "soon"));
    desk.run("out", &[]).fails(2, "flows.csv: cannot be read");
    desk.write("flows.csv", crate::desk::FLOWS);
    desk.run("out", &[]).fails(2, "links.csv:2: ");
    assert!(!desk.path("out").exists());
}

#[test]
fn a_link_that_only_the_first_replications_underlay_has() {
    let fault = "[[fault]]\nat = '30s'\nkind = 'link-down'\nlinks = [['0', '10']] #!";
    let scenario = format!("{SMALL}{fault}");
    assert_lines_refused(&[(&scenario, "between \"0\" and \"10\" in replication 1")]);
    let desk = Desk::with(&scenario);
    desk.call(&["check", "s.toml"]).fails(2, "replication 1");
    desk.run("out", &["--set", "replications=1"]).succeeds();
}
