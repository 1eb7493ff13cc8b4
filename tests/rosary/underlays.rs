//! With no radius set, groups are of a useful size on any underlay.

use std::collections::BTreeSet;
use std::fmt::Write;

use overlaysim::testing::Trial;
use overlaysim::units::random::{self, rand::RngExt};

use crate::delivery::secs;
use crate::{STUBS, groups, trial};

const PEERS: usize = 160;

fn joined(underlay: &str, seed: u64) -> Trial {
    let scenario = format!(
        "seed = {seed}
         peers = {{ count = {PEERS}, join_window = '60s' }}
         content.copies = 0
         {underlay}"
    );
    let mut trial = trial(&scenario, "");
    trial.run_until(secs(130));
    trial
}

fn assert_median_group_is_useful(underlay: &str) {
    for seed in 1..=2 {
        let groups = groups(&joined(underlay, seed)).into_values();
        let sizes = groups.flat_map(|group| vec![group.members.len(); group.members.len()]);
        let mut sizes: Vec<usize> = sizes.collect();
        sizes.sort_unstable();
        assert!(
            (8..=80).contains(&sizes[PEERS / 2]),
            "{underlay}: {sizes:?}"
        );
    }
}

#[test]
fn without_clusters_the_median_peer_is_in_a_group_of_a_useful_size() {
    for underlay in [
        "underlay.kind = 'plane'",
        "underlay.access.delay = { dist = 'uniform', min = '4ms', max = '30ms' }",
        "underlay.access.delay = { dist = 'lognormal', sigma = 0.5, mean = '5ms' }",
        "underlay.access.delay = { dist = 'lognormal', sigma = 0.5, mean = '30ms' }",
        "underlay.delay_per_length = '10ms'",
    ] {
        assert_median_group_is_useful(underlay);
    }
}

/// As in measured matrices, most sites lie in a few dense regions and some are far from all others.
#[test]
fn so_it_is_on_a_matrix_with_a_long_tail() {
    let random = &mut random::stream(1, "sites", 0);
    let site = |number: usize| {
        let place =
            [0.0, 0.0, 0.0, 35.0, 35.0, 80.0, 150.0][number % 7] + 25.0 * random.random::<f64>();
        (place, 3.0 / random.random::<f64>().max(0.01).powf(0.9))
    };
    let sites: Vec<(f64, f64)> = (0..128).map(site).collect();
    let mut matrix = String::new();
    for (from, a) in sites.iter().enumerate() {
        for (to, b) in sites.iter().enumerate() {
            let millis = if from == to {
                0.0
            } else {
                (a.0 - b.0).abs() + a.1 + b.1
            };
            write!(matrix, "{millis:.3} ").unwrap();
        }
        matrix.push('\n');
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, matrix).unwrap();
    let path = file.path().display();
    assert_median_group_is_useful(&format!(
        "underlay = {{ kind = 'file', file = '{path}', delay_unit = 'ms', round_trip = true }}"
    ));
}

#[test]
fn stub_domains_are_found_behind_long_or_slow_access_links() {
    let converged =
        "peers = { count = 160, start = 'converged' }\nunderlay.access.bandwidth = '64kbps'";
    let mut converged = trial(converged, "");
    assert_eq!(groups(converged.run_until(secs(1))).len(), STUBS);
    for access in ["delay = '4ms'", "delay = '30ms'", "bandwidth = '256kbps'"] {
        let trial = joined(&format!("underlay.access.{access}"), 1);
        let groups = groups(&trial);
        assert_eq!(groups.len(), STUBS, "{access}");
        for group in groups.values() {
            let stubs = group.members.iter().map(|&peer| trial.stub_domain(peer));
            assert_eq!(stubs.collect::<BTreeSet<_>>().len(), 1, "{access}");
        }
    }
}
