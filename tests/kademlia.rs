//! Kademlia's lookups, converged start and stored content.

use overlaysim::protocols::kademlia::KademliaAgent;
use overlaysim::protocols::{Id, ObjectId, PeerId};
use overlaysim::testing::{Chaos, Trial};
use overlaysim::traces::{Outcome, QueryRecord, Via};
use overlaysim::units::Time;

/// The hourly upkeep is made to fit into the ten minutes of calm.
const BRISK: &str =
    "kind = \"kademlia\"\nrefresh_interval = \"150s\"\nrepublish_interval = \"100s\"";

fn seconds(seconds: u64) -> Time {
    Time::from_secs(seconds)
}

/// `settings` are dotted keys.
fn start(settings: &str) -> Trial {
    Trial::new(&format!("{settings}\n[[overlay]]\nkind = \"kademlia\""))
}

fn lookups(peers: u32, settings: &str) -> Trial {
    start(&format!(
        "duration = \"100s\"\npeers.count = {peers}\nworkload.kind = \"lookups\"\n\
         workload.start = \"60s\"\nworkload.interval = \"8s\"\n{settings}"
    ))
}

fn content(settings: &str) -> Trial {
    start(&format!(
        "duration = \"300s\"\npeers.count = 100\npeers.join_window = \"40s\"\n\
         content.objects = 200\ncontent.size = \"2kB\"\ncontent.publish_at = \"10s\"\n\
         workload.start = \"200s\"\n{settings}"
    ))
}

fn share(rows: &[QueryRecord<'_>], is_counted: impl Fn(&QueryRecord<'_>) -> bool) -> f64 {
    assert!(rows.len() > 100);
    rows.iter().filter(|row| is_counted(row)).count() as f64 / rows.len() as f64
}

fn success(trial: &Trial) -> f64 {
    share(&trial.ended_since(Time::ZERO), |r| r.outcome == Outcome::Ok)
}

fn hit_ratio(trial: &Trial) -> f64 {
    let is_hit = |row: &QueryRecord<'_>| row.outcome == Outcome::Ok && row.via != Some(Via::Origin);
    share(&trial.ended_since(Time::ZERO), is_hit)
}

fn compare_starts(peers: u32) {
    let starts = ["peers.join_window = \"30s\"", "peers.start = \"converged\""];
    let [joined, converged] = starts.map(|start| {
        let mut trial = lookups(peers, start);
        trial.run_to_end().check().unwrap();
        assert_eq!(success(&trial), 1.0);
        trial.finish().get("hops_mean").unwrap()
    });
    println!("{peers} peers, hops: joined {joined}, converged {converged}");
    assert!((converged / joined - 1.0).abs() < 0.05);
}

#[test]
fn a_thousand_joined_peers_name_every_owner_in_as_many_hops_as_converged_ones() {
    compare_starts(1000);
}

#[test]
fn a_lookup_names_the_peer_at_least_xor_distance_after_asking_the_k_closest() {
    let mut trial = lookups(200, "peers.start = \"converged\"");
    trial.run_until(seconds(1));
    for name in ["a", "b", "c", "d"] {
        let (key, asked) = (Id::hash(name), trial.totals().peer_queries);
        let members = trial.members::<KademliaAgent>();
        let owner = members.iter().min_by_key(|member| member.setup.id.xor(key));
        let owner = owner.unwrap().setup.address;
        assert_eq!(trial.look_up(PeerId(0), key).holder, Some(owner.0));
        assert!((19..40).contains(&(trial.totals().peer_queries - asked)));
    }
}

#[test]
fn peers_that_all_join_at_once_name_every_owner() {
    let mut trial = lookups(200, "peers.join_window = \"0s\"");
    trial.run_to_end().check().unwrap();
    assert_eq!(success(&trial), 1.0);
}

#[test]
fn lookups_route_round_dead_contacts_and_lost_packets() {
    let loss = ["access", "stub", "uplink", "transit", "server"]
        .map(|t| format!("underlay.{t}.loss = 0.01"));
    let crash = "fault = [{ at = \"59s\", fraction = 0.3 }]".to_owned();
    for trouble in [loss.join("\n"), crash] {
        let mut trial = lookups(200, &format!("peers.start = \"converged\"\n{trouble}"));
        let success = success(trial.run_to_end());
        assert!(success > 0.99, "{success}");
    }
}

#[test]
fn a_peer_that_is_cut_off_names_no_owner_and_recovers_with_its_own_table() {
    let mut trial = start(
        "duration = \"400s\"\npeers = { count = 30, start = \"converged\", contact_interval = \"100h\" }\n\
         workload = { kind = \"lookups\", interval = \"1000h\" }\n\
         fault = [{ kind = \"partition\", at = \"1s\", until = \"100s\", peers = [0] }]",
    );
    for (time, succeeds) in [(2, false), (50, false), (101, true)] {
        let row = trial
            .run_until(seconds(time))
            .look_up(PeerId(0), Id::hash("key"));
        assert_ne!(row.outcome, Outcome::Wrong);
        assert_eq!(row.outcome == Outcome::Ok, succeeds);
    }
}

#[test]
fn objects_move_to_newcomers_that_are_closer() {
    let mut trial = content("content.copies = 2");
    assert_eq!(hit_ratio(trial.run_to_end()), 1.0);
    let members = trial.members::<KademliaAgent>();
    for object in 0..200 {
        let mut held = members.iter().flat_map(|member| member.store.placed());
        let key = held.find(|held| held.id == ObjectId(object)).unwrap().key;
        let mut by_distance = members.ring();
        by_distance.sort_by_key(|member| member.setup.id.xor(key));
        let is_held = |rank: usize| by_distance[rank].store.is_placed(ObjectId(object));
        assert!(is_held(0) && is_held(1), "object {object}");
    }
}

#[test]
fn peers_that_leave_gracefully_hand_their_objects_on() {
    let mut trial = content("");
    trial.run_until(seconds(100));
    for peer in 0..10 {
        trial.leave(PeerId(peer));
        trial.run_for(seconds(4));
    }
    assert_eq!(hit_ratio(trial.run_to_end()), 1.0);
}

#[test]
fn churn_does_not_multiply_copies() {
    let mut trial = content(
        "content.copies = 3
         churn = { start = '50s', uptime = { dist = 'exponential', mean = '150s' }, downtime = '20s' }",
    );
    let members = trial.run_to_end().members::<KademliaAgent>();
    let copies: usize = members.iter().map(|m| m.store.placed().count()).sum();
    assert!((400..2 * 3 * 200).contains(&copies), "{copies}");
}

#[test]
fn a_holder_that_a_returning_peer_displaces_gives_its_copy_up() {
    let mut trial = content("content.copies = 2");
    trial.run_until(seconds(100)).check().unwrap();
    trial.leave(PeerId(5));
    trial.run_for(seconds(60)).restart(PeerId(5));
    trial.run_for(seconds(60)).check().unwrap();
}

#[test]
#[ignore = "long"]
fn converged_tables_match_joined_ones_at_other_sizes() {
    for peers in [100, 300, 3000] {
        compare_starts(peers);
    }
}

fn chaos() -> Chaos {
    Chaos::new([BRISK.to_owned(), format!("{BRISK}\nk = 8\nalpha = 2")]).bounded()
}

#[test]
fn survives_chaos() {
    chaos().check(0..6);
    // Here copies multiply if a returning peer takes its first contacts for the closest.
    chaos().check(28..29);
}

#[test]
#[ignore = "long"]
fn survives_long_chaos() {
    chaos().check(0..1000);
}
