//! Finding an object and fetching it are timed apart, and no peer fetches it twice.

use overlaysim::protocols::PeerId;
use overlaysim::testing::Trial;
use overlaysim::traces::{Outcome, Via};
use overlaysim::units::Time;

use crate::delivery::secs;
use crate::{groups, holders, trial};

/// Objects that take 16 s on an access link, which is longer than a search may. Each is in one group.
fn with_large_objects(faults: &str) -> Trial {
    let scenario = format!(
        "peers = {{ count = 60, start = 'converged' }}
         underlay.access.bandwidth = '1Mbps'
         content = {{ objects = 4, size = '2MB' }}
         workload = {{ start = '999s', free_rider_share = 1.0 }}
         fault = [{faults}]"
    );
    let mut trial = trial(&scenario, "push = 'home'");
    trial.run_until(secs(200));
    trial
}

/// The members of the largest group that lacks object 0.
fn strangers(trial: &Trial) -> Vec<PeerId> {
    let home = holders(trial, 0)[0];
    let groups = groups(trial).into_values().map(|group| group.members);
    let others = groups.filter(|members| !members.contains(&home));
    others.max_by_key(Vec::len).unwrap()
}

#[test]
fn a_search_ends_when_a_holder_is_found_however_long_the_copy_takes() {
    let mut trial = with_large_objects("");
    let (home, asker) = (holders(&trial, 0)[0], strangers(&trial)[0]);
    let row = trial.fetch(asker, 0);
    assert_eq!(
        (row.via, row.located_holder),
        (Some(Via::Overlay), Some(home.0))
    );
    assert_eq!(row.direct, trial.round_trip(asker, home));
    let located = row.located.unwrap();
    assert!(Some(located) > row.direct && located < Time::SECOND);
    assert!(row.response > Some(located + secs(16)));
    let stretch = located.secs_f64() / row.direct.unwrap().secs_f64();
    assert!((trial.finish().get("stretch_mean").unwrap() / stretch - 1.0).abs() < 1e-6);
}

#[test]
fn an_asker_turns_to_the_origin_if_the_member_that_copies_falls_silent() {
    let mut calm = with_large_objects("");
    let members = strangers(&calm);
    calm.fetch(members[0], 0);
    let copier = *holders(&calm, 0)
        .iter()
        .find(|peer| members.contains(peer))
        .unwrap();
    let asker = *members.iter().find(|&&peer| peer != copier).unwrap();

    let mut trial = with_large_objects(&format!("{{ at = '208s', peers = [{copier}] }}"));
    let row = trial.fetch(asker, 0);
    assert_eq!((row.outcome, row.via), (Outcome::Ok, Some(Via::Origin)));
    // The last notice comes at 6 s, and the user waits 10 s for another.
    assert!(
        (secs(16)..secs(17)).contains(&row.located.unwrap()),
        "{row:?}"
    );
}

#[test]
fn large_objects_are_hits_in_a_calm_network() {
    let scenario = "peers.count = 60
        content = { objects = 20, size = '10MB' }
        workload = { start = '600s', stop = '700s', interval = '200s' }";
    let metrics = trial(scenario, "push = 'home'").finish();
    assert!(metrics.get("hit_ratio") > Some(0.95) && metrics.get("answered") > Some(20.0));
}

/// The mean time to the last byte, and the whole copies received for each peer that lacked one.
fn flash_crowd(replicates: bool) -> (f64, f64) {
    let scenario = "duration = '100s'\nwarmup = '50s'
        peers = { count = 200, start = 'converged' }
        content = { objects = 1, size = '500kB' }
        workload = { start = '999s', free_rider_share = 0, flash_crowd = { at = '50s', window = '8s' } }";
    let parameters = format!("popular_replication = {replicates}\npopular_threshold = 3");
    let mut trial = trial(scenario, &parameters);
    let whole = |trial: &Trial| trial.messages()["content-data"].delivered;
    let (before, lacking) = (
        whole(trial.run_until(secs(50))),
        200 - holders(&trial, 0).len(),
    );
    let copies = (whole(trial.run_to_end()) - before) as f64 / lacking as f64;
    (trial.finish().get("complete_mean_s").unwrap(), copies)
}

#[test]
fn replication_relieves_a_flash_crowd_and_no_peer_fetches_the_object_twice() {
    let (with, without) = (flash_crowd(true), flash_crowd(false));
    assert!(with.0 < 0.8 * without.0, "{with:?} {without:?}");
    assert_eq!([with.1, without.1], [1.0; 2]);
}

/// Slow start overshoots a queue of over two seconds, and the repair takes many round trips.
#[test]
fn a_download_that_sack_is_repairing_has_not_stalled() {
    let mut trial = overlaysim::testing::Trial::new(
        "duration = '600s'
         tcp = { sack = true, congestion = 'cubic', delayed_ack = '40ms' }
         peers = { count = 4, start = 'converged', class = [{ name = 'adsl', up = '256kbps', down = '8Mbps' }] }
         content = { objects = 1, size = '2MB', publish_at = '1s', origin_fallback = false }
         workload = { start = '600s', free_rider_share = 1.0 }
         overlay = [{ kind = 'pastry' }]",
    );
    trial.run_until(super::secs(30));
    for peer in (0..4).map(overlaysim::protocols::PeerId) {
        assert_eq!(
            trial.fetch(peer, 0).outcome,
            overlaysim::traces::Outcome::Ok
        );
    }
}
