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

/// Every model of links, hosts and TCP that is off by default.
const EQUIPMENT: &str = r#"
    [tcp]
    sack = true
    congestion = "cubic"
    delayed_ack = "40ms"
    restart_after_idle = false
    [[peers.class]]
    name = "home"
    share = 0.25
    up = { dist = "uniform", min = "500kbps", max = "2Mbps" }
    down = "10Mbps"
    queue = "300ms"
    discipline = "codel"
    jitter = "3ms"
    storage = "16kB"
    eviction = "lfu"
    reachable = false
    [[peers.class]]
    name = "fibre"
    queue = "60kB"
    processing = { dist = "exponential", mean = "1ms" }
    storage = "32kB"
"#;

fn traces(
    kind: &Kind,
    workload: usize,
    peers: u32,
    threads: usize,
    more: &str,
) -> BTreeMap<String, Vec<u8>> {
    let scenario = format!(
        r#"duration = "100s"
        peers.count = {peers}
        peers.join_window = "20s"
        workload = {{ kind = "{}", start = "30s", interval = "15s", items = 200 }}
        overlay = [{{ kind = "{}" }}]
        {TROUBLE}{more}"#,
        kind.workloads[workload], kind.name,
    );
    Trial::with(&scenario, &Registry::default(), threads).finish_and_read(|metrics, dir| {
        let served = match fs::read_to_string(dir.join("deliveries.csv")) {
            Ok(table) => Some(table.lines().count() as f64),
            Err(_) => metrics.get("answered"),
        };
        assert!(served > Some(f64::from(peers)), "{}", kind.name);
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

fn assert_same_bytes(kind: &Kind, workload: usize, peers: u32, threads: &[usize], more: &str) {
    let expected = traces(kind, workload, peers, 1, more);
    for &threads in threads {
        let got = traces(kind, workload, peers, threads, more);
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
            .for_each(|workload| assert_same_bytes(kind, workload, 40, &[2, 3, 8], ""));
    }
}

#[test]
fn so_do_they_with_classes_stores_nat_and_modern_tcp() {
    for kind in Registry::default().kinds() {
        assert_same_bytes(kind, 0, 40, &[2, 3, 8], EQUIPMENT);
    }
}

/// A quiet network takes its regions in turn, so this one is busy enough for real threads.
#[test]
fn a_busy_network_gives_the_same_results_on_1_2_3_and_8_threads() {
    let scenario = "duration = '3s'\npeers = { count = 1000, start = 'converged' }
        workload = { kind = 'lookups', start = '0s', interval = '0.5s' }
        churn.uptime = { dist = 'exponential', mean = '30s' }\noverlay = [{ kind = 'pastry' }]";
    let downloads = format!("duration = '3s'\npeers.count = 600\npeers.start = 'converged'
        content = {{ objects = 200, size = '8kB', publish_at = '0s' }}
        workload = {{ start = '0s', interval = '0.5s' }}\noverlay = [{{ kind = 'kademlia' }}]{EQUIPMENT}");
    for scenario in [scenario, &downloads] {
        let results = |threads| {
            let mut trial = Trial::with(scenario, &Registry::default(), threads);
            (trial.run_to_end().queries(), trial.totals())
        };
        let one = results(1);
        assert!([2, 3, 8].into_iter().all(|threads| results(threads) == one));
    }
}

#[test]
#[ignore = "long"]
fn every_overlay_repeats_with_a_thousand_peers_under_churn() {
    for kind in Registry::default().kinds() {
        assert_same_bytes(kind, 0, 1_000, &[1, 2], "");
        assert_same_bytes(kind, 0, 1_000, &[2], EQUIPMENT);
    }
}
