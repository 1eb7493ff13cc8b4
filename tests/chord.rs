//! Chord's ring, lookups and stored content.

use overlaysim::protocols::chord::ChordAgent;
use overlaysim::protocols::{Id, Member, PeerId, Registry};
use overlaysim::testing::{Chaos, Trial};
use overlaysim::traces::{Outcome, QueryRecord, Via};
use overlaysim::units::Time;

/// Until its first sweep confirms an object, a publisher would fetch it from the origin again.
const PUBLISHING: Time = seconds(40);

const fn seconds(seconds: u64) -> Time {
    Time::from_secs(seconds)
}

/// Chord with `parameters` on a plane, for `duration` seconds, with further `tables`.
fn chord(duration: u64, tables: &str, parameters: &str) -> Trial {
    Trial::new(&format!(
        "duration = '{duration}s'\nunderlay.kind = 'plane'\n{tables}\n\
         [[overlay]]\nkind = 'chord'\n{parameters}"
    ))
}

/// The same, settled from the start, and with no requests but those that the test makes. It has
/// content only if `tables` describe some.
fn quiet_chord(peers: u32, tables: &str, parameters: &str) -> Trial {
    let has_content = tables.contains("content");
    let kind = if has_content {
        "peer-behaviour"
    } else {
        "lookups"
    };
    let tables = format!(
        "peers = {{ count = {peers}, start = 'converged' }}\n\
         workload = {{ kind = '{kind}', start = '999s' }}\n{tables}"
    );
    chord(1_000, &tables, parameters)
}

fn in_ring_order(trial: &Trial) -> Vec<(PeerId, Id)> {
    let members = trial.members::<ChordAgent>().ring();
    let place = |member: &Member<'_, _>| (member.setup.address, member.setup.id);
    members.iter().map(place).collect()
}

/// The mean hops of requests that must all have succeeded.
fn mean_hops(rows: &[QueryRecord<'_>]) -> f64 {
    assert!(rows.len() > 1_000, "only {} requests", rows.len());
    assert_eq!(rows.iter().find(|row| row.outcome != Outcome::Ok), None);
    rows.iter().flat_map(|row| row.hops).sum::<u32>() as f64 / rows.len() as f64
}

fn assert_near(measured: f64, expected: f64, tolerance: f64) {
    println!("{measured:.3} against {expected:.3}");
    assert!((measured / expected - 1.0).abs() <= tolerance);
}

#[test]
fn a_thousand_joined_peers_have_the_published_path_as_a_converged_ring_does() {
    let hops = ["join", "converged"].map(|start| {
        let settled = if start == "join" { 50 } else { 0 };
        let tables = format!(
            "peers = {{ count = 1000, start = '{start}', join_window = '20s' }}\n\
             workload = {{ kind = 'lookups', start = '{settled}s', interval = '0.5s' }}"
        );
        let mut trial = chord(settled + 5, &tables, "successors = 20");
        trial.run_to_end().check().unwrap();
        mean_hops(&trial.ended_since(Time::ZERO))
    });
    assert_near(hops[0], 3.84, 0.05);
    assert_near(hops[1], hops[0], 0.05);
}

#[test]
fn paths_after_a_mass_failure_match_the_published_table() {
    for (tenths, path) in [3.84, 4.03, 4.22, 4.44, 4.69, 5.09].into_iter().enumerate() {
        let tables = format!(
            "peers = {{ count = 1000, start = 'converged' }}\nrpc.attempts = 1\n\
             workload = {{ kind = 'lookups', start = '1s', stop = '6s', interval = '1s', timeout = '60s' }}\n\
             fault = [{{ at = '0.5s', fraction = 0.{tenths} }}]"
        );
        let parameters = "successors = 20\nlookup = 'iterative'\nconfirm = true\nfreeze_at = '0s'";
        let mut trial = chord(70, &tables, parameters);
        let rows = trial.run_to_end().ended_since(Time::ZERO);
        assert_near(mean_hops(&rows), path, 0.1);
    }
}

#[test]
fn peers_that_all_join_at_once_settle_within_half_a_minute() {
    for lookup in ["recursive", "iterative"] {
        let tables = "peers = { count = 1000, join_window = '0s' }\nworkload.kind = 'lookups'";
        let mut trial = chord(30, tables, &format!("lookup = '{lookup}'"));
        trial.run_to_end().check().unwrap();
    }
}

#[test]
fn every_key_of_a_small_id_space_is_found_at_its_successor() {
    for (peers, lookup) in [
        (1, "recursive"),
        (2, "iterative"),
        (9, "recursive"),
        (32, "iterative"),
    ] {
        let parameters = format!("bits = 5\nsuccessors = 2\nlookup = '{lookup}'");
        let mut trial = quiet_chord(peers, "", &parameters);
        let ring = in_ring_order(trial.run_for(seconds(1)));
        for key in (0..32).map(|value| Id::from_value(value, 5)) {
            let (owner, _) = ring.iter().find(|(_, id)| *id >= key).unwrap_or(&ring[0]);
            assert_eq!(trial.look_up(PeerId(0), key).holder, Some(owner.0));
        }
        trial.check().unwrap();
    }
}

#[test]
fn a_graceful_leave_closes_the_gap_before_any_stabilising() {
    let mut trial = quiet_chord(20, "", "stabilize = '1h'\nsuccessors = 1");
    let ring = in_ring_order(trial.run_for(seconds(1)));
    trial.leave(ring[5].0);
    let members = trial.run_for(seconds(1)).members::<ChordAgent>();
    let before_the_gap = members.get(ring[4].0).unwrap().agent;
    assert!(before_the_gap.successors().eq([ring[6].0]));
}

#[test]
fn a_peer_whose_whole_list_dies_finds_its_successor_without_the_server() {
    let mut trial = quiet_chord(
        100,
        "fault = [{ at = '1s', role = 'bootstrap' }]",
        "successors = 3",
    );
    let ring = in_ring_order(trial.run_for(seconds(5)));
    ring[10..20].iter().for_each(|&(peer, _)| trial.crash(peer));
    trial.run_for(seconds(60)).check().unwrap();
}

#[test]
fn two_rings_become_one_after_a_partition() {
    let fault = "fault = [{ at = '1s', until = '100s', kind = 'partition', fraction = 0.5 }]";
    let mut trial = quiet_chord(60, fault, "");
    assert!(trial.run_until(seconds(99)).check().is_err());
    trial.run_until(seconds(140)).check().unwrap();
}

#[test]
fn a_ring_shrinks_to_one_peer_and_grows_back() {
    let mut trial = quiet_chord(12, "", "");
    trial.run_for(seconds(1));
    (1..12).for_each(|peer| trial.crash(PeerId(peer)));
    trial.run_for(seconds(60)).check().unwrap();
    assert_eq!(trial.look_up(PeerId(0), Id::ZERO).holder, Some(0));
    (1..12).for_each(|peer| trial.restart(PeerId(peer)));
    trial.run_for(seconds(60)).check().unwrap();
}

fn copies_stored(trial: &Trial) -> usize {
    let members = trial.members::<ChordAgent>();
    members.iter().map(|m| m.store.placed().count()).sum()
}

#[test]
fn a_leaver_hands_over_its_objects() {
    let content = "content = { objects = 60, size = '2kB' }";
    let mut trial = quiet_chord(12, content, "");
    assert_eq!(copies_stored(trial.run_for(PUBLISHING)), 60);
    for peer in (0..6).map(PeerId) {
        trial.leave(peer);
        trial.run_for(seconds(10));
    }
    trial.check().unwrap();
    assert_eq!(copies_stored(&trial), 60);
}

#[test]
fn a_joiner_takes_over_its_objects() {
    let tables = "peers = { count = 12, join_window = '100s' }\n\
                  content = { objects = 60, size = '2kB', publish_at = '1s' }\nworkload.start = '169s'";
    let mut trial = chord(170, tables, "");
    trial.run_to_end().check().unwrap();
    assert_eq!(copies_stored(&trial), 60);
}

#[test]
fn copies_on_successors_outlive_crashes_and_return_to_their_owners() {
    let content = "content = { objects = 60, size = '2kB', copies = 3 }";
    let mut trial = quiet_chord(20, content, "");
    let ring = in_ring_order(trial.run_for(PUBLISHING));
    for pair in ring[..6].chunks(2) {
        pair.iter().for_each(|&(peer, _)| trial.crash(peer));
        assert_eq!(copies_stored(trial.run_for(seconds(40))), 180);
    }
    ring[..6].iter().for_each(|&(peer, _)| trial.restart(peer));
    trial.run_for(seconds(90)).check().unwrap();
    assert_eq!(copies_stored(&trial), 180);
}

#[test]
fn users_download_from_the_overlay_and_a_lost_object_is_a_miss() {
    let content = "content = { objects = 40, size = '2kB', origin_fallback = false }";
    let mut trial = quiet_chord(10, content, "");
    trial.run_for(PUBLISHING);
    let through_overlay = |row: &QueryRecord<'_>| row.via == Some(Via::Overlay);
    let rows: Vec<_> = (0..40)
        .map(|object| trial.fetch(PeerId(0), object))
        .collect();
    assert!(rows.iter().all(|row| row.outcome == Outcome::Ok));
    let row = rows.into_iter().find(through_overlay).unwrap();
    let holder = PeerId(row.holder.unwrap());
    trial.crash(holder);
    trial.crash(PeerId(0));
    let asker = PeerId(if holder.0 == 1 { 2 } else { 1 });
    let lost = trial
        .run_for(seconds(20))
        .fetch(asker, row.object.unwrap() as u32);
    assert_eq!(lost.outcome, Outcome::Miss);
}

#[test]
fn lasting_heavy_loss_neither_multiplies_copies_nor_loses_objects() {
    let tables = "content = { objects = 20, size = '2kB', copies = 2 }
        fault = [{ at = '60s', kind = 'loss', fraction = 0.4 }]";
    let mut trial = quiet_chord(30, tables, "stabilize = '3s'");
    for minute in 2..=15 {
        let members = trial
            .run_until(seconds(60 * minute))
            .members::<ChordAgent>();
        let mut copies: Vec<_> = members.iter().flat_map(|m| m.store.placed()).collect();
        println!("{} copies", copies.len());
        assert!(copies.len() <= 3 * 40);
        copies.sort();
        copies.dedup();
        assert_eq!(copies.len(), 20);
    }
}

#[test]
fn lookups_stop_multiplying_under_heavy_loss_and_the_run_says_so() {
    let [calm, light, heavy] = [0.0, 0.1, 0.55].map(|loss| {
        let tables = format!(
            "peers = {{ count = 400, start = 'converged' }}
             workload = {{ kind = 'lookups', start = '0s', interval = '4s' }}
             fault = [{{ at = '0s', kind = 'loss', fraction = {loss:?} }}]"
        );
        let mut trial = chord(25, &tables, "stabilize = '30s'");
        let messages = trial.run_to_end().totals().messages;
        let cautions = trial.cautions();
        let is_told = cautions.iter().any(|c| c.name == "lookups-multiplied");
        (messages, is_told)
    });
    println!("{calm:?} {light:?} {heavy:?}");
    assert_eq!([calm.1, light.1, heavy.1], [false, false, true]);
    assert!(heavy.0 < 10 * calm.0);
}

#[test]
fn bad_parameters_are_refused_by_name() {
    let registry = Registry::default();
    for (parameters, key) in [
        ("bits = 161", "bits"),
        ("successors = 0", "successors"),
        ("stabilize = '0s'", "stabilize"),
        ("alpha = nan", "alpha"),
        ("resend_every = 0", "resend_every"),
        ("switch_rate = 0.0", "switch_rate"),
        ("route = 'aprs'\nlookup = 'iterative'", "route"),
        ("refresh = 'lazy'", "refresh"),
    ] {
        let configured = registry
            .get("chord")
            .unwrap()
            .configure(parameters.parse().unwrap());
        assert_eq!(configured.unwrap_err().key, key);
    }
}

/// Every route with every refresh rule and style of lookup that it allows: 20 variants.
fn chaos() -> Chaos {
    let mut variants = Vec::new();
    for (route, lookup) in [
        ("greedy", "recursive"),
        ("server-selection", "recursive"),
        ("aprs", "recursive"),
        ("greedy", "iterative"),
        ("server-selection", "iterative"),
    ] {
        for refresh in ["periodic", "reactive", "improved-reactive", "adaptive"] {
            // Short lists, so that small rings need fingers and whole lists die.
            let (successors, cache) = [(1, 0), (2, 4), (3, 0), (8, 4), (4, 0)][variants.len() % 5];
            variants.push(format!(
                "kind = 'chord'\nroute = '{route}'\nlookup = '{lookup}'\nrefresh = '{refresh}'\n\
                 successors = {successors}\ncache = {cache}\nconfirm = {}\ndrop_forks = {}\n\
                 stabilize = '3s'\nswitch_rate = 0.05",
                variants.len() % 3 == 0,
                variants.len() % 7 == 0,
            ));
        }
    }
    Chaos::new(variants).calm(seconds(300)).bounded()
}

#[test]
fn survives_chaos() {
    chaos().check(0..20);
}

#[test]
#[ignore = "long"]
fn survives_long_chaos() {
    chaos().check(0..1_000);
}
