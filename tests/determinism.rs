//! Every overlay gives the same bytes on any number of threads, under churn and faults.

use std::collections::BTreeMap;
use std::fs;

use overlaysim::protocols::{Kind, Registry};
use overlaysim::testing::Trial;

const TROUBLE: &str = r#"
    underlay = { transit_routers = 3, stubs_per_transit = 4, stub_routers = 2, access.loss = 0.005 }
    content = { objects = 30, size = "8kB", copies = 2 }
    trace = { pcap = [1], log = 2, follow = 5 }
    [churn]
    uptime = { dist = "weibull", shape = 0.7, mean = "150s" }
    downtime = { dist = "exponential", mean = "20s" }
    graceful = 0.5
    [[fault]]
    at = "45.5s"
    fraction = 0.2
    until = "70s"
    [[fault]]
    at = "55s"
    kind = "partition"
    by = "stub-domain"
    fraction = 0.3
    until = "80s"
    [[fault]]
    at = "60s"
    kind = "link-down"
    until = "75s"
    [[fault]]
    at = "85s"
    kind = "loss"
    until = "90s"
"#;

fn traces(kind: &Kind, workload: usize, peers: u32, threads: usize) -> BTreeMap<String, Vec<u8>> {
    let scenario = format!(
        r#"duration = "100s"
        peers = {{ count = {peers}, join_window = "20s" }}
        workload = {{ kind = "{}", start = "30s", interval = "15s", items = 200 }}
        overlay = [{{ kind = "{}" }}]
        {TROUBLE}"#,
        kind.workloads[workload], kind.name,
    );
    Trial::with(&scenario, &Registry::default(), threads).finish_and_read(|metrics, dir| {
        assert!(
            metrics.get("answered") > Some(f64::from(peers)),
            "{}",
            kind.name
        );
        let files = fs::read_dir(dir).unwrap().map(Result::unwrap);
        files
            .map(|file| {
                (
                    file.file_name().into_string().unwrap(),
                    fs::read(file.path()).unwrap(),
                )
            })
            .collect()
    })
}

fn assert_same_bytes(kind: &Kind, workload: usize, peers: u32, threads: &[usize]) {
    let expected = traces(kind, workload, peers, 1);
    for &threads in threads {
        let got = traces(kind, workload, peers, threads);
        assert!(got.keys().eq(expected.keys()));
        for (file, bytes) in &expected {
            assert!(
                got[file] == *bytes,
                "{}: {file} differs on {threads} threads",
                kind.name
            );
        }
    }
}

#[test]
fn every_overlay_and_workload_gives_the_same_bytes_on_1_2_3_and_8_threads() {
    for kind in Registry::default().kinds() {
        (0..kind.workloads.len())
            .for_each(|workload| assert_same_bytes(kind, workload, 40, &[2, 3, 8]));
    }
}

/// A quiet network takes its regions in turn, so this one is busy enough for real threads.
#[test]
fn a_busy_network_gives_the_same_results_on_1_2_3_and_8_threads() {
    let scenario = "duration = '3s'\npeers = { count = 1000, start = 'converged' }
        workload = { kind = 'lookups', start = '0s', interval = '0.5s' }
        churn.uptime = { dist = 'exponential', mean = '30s' }\noverlay = [{ kind = 'pastry' }]";
    let results = |threads| {
        let mut trial = Trial::with(scenario, &Registry::default(), threads);
        (trial.run_to_end().queries(), trial.totals())
    };
    let one = results(1);
    assert!([2, 3, 8].into_iter().all(|threads| results(threads) == one));
}

#[test]
#[ignore = "long"]
fn every_overlay_repeats_with_a_thousand_peers_under_churn() {
    for kind in Registry::default().kinds() {
        assert_same_bytes(kind, 0, 1_000, &[1, 2]);
    }
}
