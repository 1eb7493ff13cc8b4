//! Load, overhead and downloads are counted by one rule in every overlay.

use overlaysim::protocols::PeerId;
use overlaysim::testing::Trial;
use overlaysim::traces::{Outcome, Via};
use overlaysim::units::Time;

use crate::trial;

/// The messages that one request causes and that give a peer work, as `docs/traces.md` lists them.
const LOAD: [(&str, &[&str]); 7] = [
    ("kind = 'gnutella'", &["gnutella-query"]),
    (
        "kind = 'pastry'\ncache = true",
        &["pastry-lookup", "pastry-cache"],
    ),
    (
        "kind = 'chord'\nconfirm = true",
        &["chord-request", "chord-confirm"],
    ),
    ("kind = 'kademlia'", &["kademlia-find-value"]),
    ("kind = 'dks'", &["dks-lookup"]),
    ("kind = 'magicsquare'", &["magicsquare-lookup"]),
    (
        "kind = 'rosary'\npush = 'home'\npopular_threshold = 1000",
        &[
            "rosary-intra-lookup",
            "rosary-requested",
            "rosary-miss",
            "rosary-search",
            "rosary-inter-search",
            "rosary-intra-search",
            "rosary-absent",
            "rosary-supply",
        ],
    ),
];

#[test]
fn load_is_the_messages_that_a_request_causes_and_that_give_a_peer_work() {
    for (overlay, kinds) in LOAD {
        let has_content = !["dks", "magicsquare"].iter().any(|k| overlay.contains(k));
        let workload = if has_content {
            "peer-behaviour"
        } else {
            "lookups"
        };
        let mut trial = Trial::new(&format!(
            "peers = {{ count = 80, join_window = '20s' }}
             content = {{ objects = 50, size = '1kB' }}
             workload = {{ kind = '{workload}', start = '100s', stop = '125s', interval = '10s' }}
             [[overlay]]\n{overlay}"
        ));
        let delivered = |trial: &Trial| {
            let messages = trial.messages();
            Vec::from_iter(
                kinds
                    .iter()
                    .map(|kind| messages.get(kind).map_or(0, |m| m.delivered)),
            )
        };
        let before = delivered(trial.run_until(Time::from_secs(100)));
        assert_eq!(trial.totals().peer_queries, 0, "{overlay}");
        let after = delivered(trial.run_until(Time::from_secs(130)));
        let added = Vec::from_iter(
            after
                .iter()
                .zip(before)
                .map(|(after, before)| after - before),
        );
        assert!(!added.contains(&0), "{overlay}: {added:?}");
        // DKS looks up its links with the same message, so there the requests' hops are counted.
        let expected: u64 = match overlay.contains("dks") {
            true => trial
                .queries()
                .iter()
                .map(|row| u64::from(row.hops.unwrap()))
                .sum(),
            false => added.iter().sum(),
        };
        assert_eq!(trial.totals().peer_queries, expected, "{overlay}");
    }
}

#[test]
fn the_traffic_of_setting_up_and_of_idling_stays_out_of_that_of_requests() {
    let measure = |start: u64, duration: u64| {
        let mut trial = Trial::new(&format!(
            "duration = '{duration}s'
             peers = {{ count = 50, join_window = '20s' }}
             workload = {{ kind = 'lookups', start = '{start}s', stop = '{}s', interval = '1s' }}
             overlay = [{{ kind = 'pastry' }}]",
            start + 100
        ));
        let [joined, before, after] = [21, start, start + 100].map(|time| {
            trial
                .run_until(Time::from_secs(time))
                .totals()
                .control_bytes as f64
        });
        let metrics = trial.finish();
        let active = metrics.get("active_control_bytes_per_peer_s").unwrap();
        assert_eq!(
            metrics.get("setup_control_bytes_per_peer"),
            Some(joined / 50.0)
        );
        assert_eq!(active, (after - before) / 5_000.0);
        (active, metrics.get("control_bytes_per_peer_s").unwrap())
    };
    let (brief, long) = (measure(50, 150), measure(500, 1_000));
    assert!(
        (brief.0 / long.0 - 1.0).abs() < 0.1 && brief.1 > 2.0 * long.1,
        "{brief:?} {long:?}"
    );
}

#[test]
fn the_time_after_the_last_request_dilutes_neither_offered_load_nor_active_goodput() {
    let scenario = "duration = '400s'\npeers.count = 50\ncontent.size = '1kB'
        workload.stop = '110s'\nworkload.interval = '2s'\nworkload.free_rider_share = 1";
    let metrics = trial("misses", scenario).finish();
    for metric in ["offered_bps", "active_goodput_bps"] {
        let share = metrics.get(metric).unwrap() / (50.0 * 8_000.0 / 2.0);
        assert!((share - 1.0).abs() < 0.06, "{metric}: {share}");
    }
}

#[test]
fn a_request_that_shares_a_download_from_the_origin_is_no_hit() {
    let scenario = "duration = '100s'\npeers.count = 3\ncontent = { objects = 1, size = '2MB' }
        workload.interval = '1s'\nworkload.free_rider_share = 1";
    let mut trial = trial("misses", scenario);
    let rows = trial.run_to_end().queries();
    assert!(rows.iter().filter(|row| row.bytes == Some(0)).count() > 50);
    assert_eq!(trial.finish().get("hit_ratio"), Some(0.0));
}

#[test]
fn a_lone_large_download_runs_at_the_access_links_rate() {
    let scenario = "duration = '60s'\npeers.count = 2\nworkload.stop = '0s'\ncontent.size = '2MB'
        underlay.access = { bandwidth = '1Mbps', queue = 5000 }";
    let mut trial = trial("misses", scenario);
    trial.run_until(Time::from_secs(10)).fetch(PeerId(1), 0);
    let metrics = trial.finish();
    // Headers take 40 of every 1,500 bytes, and the handshake and slow start a few round trips.
    let share = metrics.get("download_rate_bps").unwrap() / (1e6 * 1_460.0 / 1_500.0);
    assert!((0.97..1.0).contains(&share), "{share}");
    assert_eq!(metrics.get("offered_bps"), Some(8.0 * 2e6));
}

#[test]
fn requests_for_one_object_at_one_peer_share_its_first_copy() {
    let mut trial = Trial::new(
        "duration = '200s'
         peers = { count = 20, start = 'converged' }
         content = { objects = 3, size = '50kB', origin_fallback = false }
         workload = { start = '60s', stop = '61s', interval = '100ms', free_rider_share = 0 }
         overlay = [{ kind = 'pastry' }]",
    );
    let rows = trial.run_to_end().queries();
    let mut fetched = std::collections::BTreeSet::new();
    for row in &rows {
        let is_local = row.via == Some(Via::Local);
        assert_eq!(
            (row.outcome, row.bytes == Some(0)),
            (Outcome::Ok, is_local),
            "{row:?}"
        );
        assert!(
            is_local || fetched.insert((row.peer, row.object)),
            "{row:?}"
        );
    }
    let has_waited = |via, complete| via == Some(Via::Local) && complete > Some(Time::ZERO);
    assert!(
        rows.iter()
            .filter(|row| has_waited(row.via, row.complete))
            .count()
            > 20
    );
}
