//! Pastry, run whole: joining, routing, content and recovery.

mod delivery;

use overlaysim::protocols::PeerId;
use overlaysim::protocols::pastry::PastryAgent;
use overlaysim::testing::{Chaos, Trial};
use overlaysim::traces::Via;
use overlaysim::units::Time;

use delivery::{assert_it_works_under_loss, is_right, placed_on, secs, share};

/// Mean hops to random keys among 2,000 peers, from an independent model with ideal tables.
const HOPS_AT_2000: f64 = 2.68;

/// `parameters` are Pastry's own.
fn trial(scenario: &str, parameters: &str) -> Trial {
    Trial::new(&format!(
        "{scenario}\n[[overlay]]\nkind = 'pastry'\n{parameters}"
    ))
}

/// The mean hops of the lookups, all of which must have named the true owner.
fn hops_of_right_lookups(trial: &Trial) -> f64 {
    assert_eq!(share(trial, is_right), 1.0);
    let rows = trial.ended_since(Time::ZERO);
    let hops: u32 = rows.iter().filter_map(|row| row.hops).sum();
    f64::from(hops) / rows.len() as f64
}

fn holders(trial: &Trial, object: u32) -> Vec<PeerId> {
    placed_on::<PastryAgent>(trial, object)
}

#[test]
fn peers_that_join_many_at_once_route_as_well_as_converged_ones() {
    let hops = ["join", "converged"].map(|start| {
        let scenario = format!(
            "duration = '60s'
             peers = {{ count = 2000, start = '{start}', join_window = '20s' }}
             workload = {{ kind = 'lookups', start = '50s', interval = '2s' }}"
        );
        let mut trial = trial(&scenario, "");
        trial.run_to_end().check().unwrap();
        hops_of_right_lookups(&trial)
    });
    println!("mean hops, joined and converged: {hops:.3?}");
    for (measured, expected) in [
        (hops[0], HOPS_AT_2000),
        (hops[1], HOPS_AT_2000),
        (hops[1], hops[0]),
    ] {
        assert!((measured / expected - 1.0).abs() < 0.05, "{hops:?}");
    }
}

#[test]
fn peers_that_all_join_in_one_instant_form_one_ring() {
    let scenario = "duration = '60s'
        peers = { count = 300, join_window = '0s' }
        workload = { kind = 'lookups', start = '50s', interval = '5s' }";
    let mut trial = trial(scenario, "");
    trial.run_to_end().check().unwrap();
    assert_eq!(share(&trial, is_right), 1.0);
}

#[test]
fn routes_on_a_plane_are_little_longer_than_the_direct_path() {
    for start in ["join", "converged"] {
        let scenario = format!(
            "duration = '40s'
             underlay = {{ kind = 'plane' }}
             peers = {{ count = 500, start = '{start}', join_window = '25s' }}
             workload = {{ kind = 'lookups', start = '30s', interval = '2s' }}"
        );
        let mut trial = trial(&scenario, "");
        let rows = trial.run_to_end().ended_since(Time::ZERO);
        let direct: Time = rows.iter().filter_map(|row| row.direct).sum();
        let response: Time = rows.iter().filter_map(|row| row.response).sum();
        // The answer comes straight back. The published 1.3 to 1.4 has no access links. Hops to
        // peers chosen blindly would give a stretch equal to their number, about 2.2.
        let stretch = 2.0 * response.secs_f64() / direct.secs_f64() - 1.0;
        let hops = hops_of_right_lookups(&trial);
        println!("{start}: stretch {stretch:.2} in {hops:.2} hops");
        assert!(stretch < 1.45, "{start}: {stretch} in {hops} hops");
    }
}

#[test]
fn heavy_loss_does_not_multiply_a_lookup_along_a_long_route() {
    let sent = [0.0, 0.55].map(|loss| {
        let scenario = format!(
            "duration = '25s'
             peers = {{ count = 300, start = 'converged' }}
             workload = {{ kind = 'lookups', start = '0s', stop = '5s', interval = '5s' }}
             fault = [{{ at = '0s', kind = 'loss', fraction = {loss:?} }}]"
        );
        let mut trial = trial(&scenario, "b = 1\nleaf_set = 4");
        trial.run_to_end().messages()["pastry-lookup"].sent
    });
    assert!(sent[1] < 25 * sent[0], "{sent:?}");
}

#[test]
fn every_lookup_is_right_200_s_after_three_peers_in_ten_crash() {
    let scenario = "duration = '240s'
        peers = { count = 1000, start = 'converged' }
        workload = { kind = 'lookups', start = '210s', stop = '225s', interval = '2s' }
        fault = [{ at = '10s', fraction = 0.3 }]";
    let mut trial = trial(scenario, "");
    trial.run_until(secs(210)).check().unwrap();
    trial.run_to_end();
    assert_eq!(trial.members::<PastryAgent>().iter().count(), 700);
    assert_eq!(share(&trial, is_right), 1.0);
}

#[test]
fn without_repair_dead_leaves_stay_and_no_upkeep_is_sent() {
    let scenario = "duration = '100s'
        peers = { count = 200, start = 'converged' }
        workload = { kind = 'lookups', start = '20s', interval = '20s', timeout = '60s' }
        fault = [{ at = '10s', fraction = 0.1 }]";
    let mut trial = trial(scenario, "repair = false");
    assert!(trial.run_to_end().check().is_err());
    assert_eq!(share(&trial, is_right), 1.0);
    let kinds = trial.messages().into_keys();
    let own: Vec<_> = kinds.filter(|kind| kind.starts_with("pastry-")).collect();
    assert_eq!(own, ["pastry-answer", "pastry-lookup"]);
}

#[test]
fn it_works_at_one_percent_loss_on_every_link() {
    assert_it_works_under_loss::<PastryAgent>("kind = 'pastry'", secs(120));
}

#[test]
fn the_ring_becomes_one_again_after_a_partition() {
    for one_way in [false, true] {
        let scenario = format!(
            "duration = '420s'
             peers = {{ count = 150, start = 'converged' }}
             workload = {{ kind = 'lookups', start = '400s', interval = '5s' }}
             [[fault]]
             kind = 'partition'
             at = '10s'
             until = '300s'
             fraction = 0.4
             one_way = {one_way}"
        );
        let mut trial = trial(&scenario, "");
        assert!(trial.run_until(secs(290)).check().is_err());
        trial.run_to_end().check().unwrap();
        assert_eq!(share(&trial, is_right), 1.0);
    }
}

/// Sixty peers with 40 objects in place, and users who ask only when a test says so.
fn with_content(copies: u32, parameters: &str) -> Trial {
    let scenario = format!(
        "peers = {{ count = 60, start = 'converged' }}
         content = {{ objects = 40, size = '5kB', copies = {copies} }}
         workload = {{ start = '999s', free_rider_share = 1.0 }}"
    );
    let mut trial = trial(&scenario, parameters);
    trial.run_until(secs(20));
    trial
}

#[test]
fn copies_move_to_the_closest_peers_as_they_crash_and_return() {
    for copies in [3, 12] {
        let mut trial = with_content(copies, "");
        let all_are_placed = |trial: &Trial| {
            trial.check().unwrap();
            assert!((0..40).all(|object| holders(trial, object).len() == copies as usize));
        };
        all_are_placed(&trial);
        let before = holders(&trial, 0);
        before[..2].iter().for_each(|&peer| trial.crash(peer));
        all_are_placed(trial.run_for(secs(70)));
        before[..2].iter().for_each(|&peer| trial.restart(peer));
        all_are_placed(trial.run_for(secs(30)));
        assert_eq!(holders(&trial, 0), before);
    }
}

#[test]
fn an_only_copy_survives_a_goodbye_but_not_a_crash() {
    let mut trial = with_content(1, "");
    let first = holders(&trial, 0)[0];
    trial.leave(first);
    let [heir] = holders(trial.run_for(secs(10)), 0)[..] else {
        panic!("there should be one copy");
    };
    let mut others = (0..60).map(PeerId);
    let asker = others.find(|&peer| peer != first && peer != heir).unwrap();
    assert_eq!(trial.fetch(asker, 0).holder, Some(heir.0));
    trial.crash(heir);
    assert_eq!(trial.fetch(asker, 0).via, Some(Via::Origin));
}

#[test]
fn caching_leaves_a_copy_on_the_path_that_shortens_the_next_lookup() {
    for cache in [false, true] {
        let mut trial = with_content(1, &format!("cache = {cache}\nleaf_set = 4"));
        let first = (0..60)
            .map(|peer| trial.fetch(PeerId(peer), 0))
            .find(|row| row.hops == Some(2))
            .expect("some peer is two hops away");
        let second = trial.run_for(secs(100)).fetch(PeerId(first.peer), 0);
        assert_eq!(second.hops, Some(if cache { 1 } else { 2 }));
        assert_eq!(holders(&trial, 0).len() > 1, cache);
        trial.check().unwrap();
    }
}

#[test]
fn a_cached_copy_outlives_a_restart() {
    let mut trial = with_content(1, "cache = true\nleaf_set = 4");
    let home = holders(&trial, 0)[0];
    (0..60).for_each(|peer| _ = trial.fetch(PeerId(peer), 0));
    let before = holders(trial.run_for(secs(5)), 0);
    let cacher = *before.iter().find(|&&peer| peer != home).unwrap();
    trial.crash(cacher);
    trial.run_for(secs(5)).restart(cacher);
    assert_eq!(holders(trial.run_for(secs(90)), 0), before);
}

#[test]
fn requests_are_steered_to_a_near_copy() {
    let mut trial = with_content(8, "");
    trial.run_for(secs(30));
    let (mut taken, mut blind) = (Time::ZERO, Time::ZERO);
    for (asker, object) in (0..60).map(PeerId).zip((0..40).cycle()) {
        let homes = holders(&trial, object);
        if !homes.contains(&asker) {
            let trips = homes
                .iter()
                .filter_map(|&home| trial.round_trip(asker, home));
            blind += trips.sum::<Time>() / 8;
            taken += trial.fetch(asker, object).direct.unwrap();
        }
    }
    println!("round trips to the copies taken, {taken}, and to random ones, {blind}");
    assert!(taken < blind.scaled(0.8));
}

#[test]
fn an_owner_may_restore_a_lost_object_from_the_origin() {
    for restores in [false, true] {
        let mut trial = with_content(1, &format!("restore_from_origin = {restores}"));
        let home = holders(&trial, 0)[0];
        trial.crash(home);
        trial.fetch(PeerId((home.0 + 1) % 60), 0);
        let copies = holders(trial.run_for(secs(5)), 0).len();
        assert_eq!(copies, usize::from(restores));
    }
}

/// Ten rounds a second to 16 leaves would take more than all of 64 kbit/s.
#[test]
fn heartbeats_that_a_link_cannot_carry_do_not_pile_up() {
    let scenario = "duration = '60s'
        underlay.access.bandwidth = '64kbps'
        peers = { count = 40, start = 'converged' }
        workload = { kind = 'lookups', start = '30s', interval = '5s' }";
    let mut trial = trial(scenario, "heartbeat_interval = '100ms'");
    assert!(share(trial.run_to_end(), is_right) > 0.95);
}

fn chaos() -> Chaos {
    let variants = [
        "",
        "cache = true",
        "b = 2\nleaf_set = 4",
        "b = 3\nleaf_set = 8",
    ];
    Chaos::new(variants.map(|parameters| format!("kind = 'pastry'\n{parameters}"))).bounded()
}

#[test]
fn it_recovers_from_random_failures() {
    chaos().check(0..12);
}

#[test]
#[ignore = "long"]
fn it_recovers_from_a_thousand_random_failures() {
    chaos().check(0..1000);
}
