//! Where copies go: pushing, popular objects, and restoring what is lost.

use overlaysim::testing::Trial;

use crate::delivery::secs;
use crate::{OBJECTS, STUBS, groups, holders, holders_in, largest_group, sent, settled, trial};

#[test]
fn each_push_mode_places_its_number_of_copies() {
    for (push, copies) in [("all", STUBS), ("leaves", 120), ("home", 1), ("none", 0)] {
        let trial = settled("", &format!("push = '{push}'"));
        for object in 0..OBJECTS {
            assert_eq!(holders(&trial, object).len(), copies, "{push}");
        }
        assert_eq!(sent(&trial, "rosary-lacking"), 0, "{push}");
    }
}

#[test]
fn groups_founded_after_the_push_catch_up() {
    for (push, copies) in [("all", STUBS), ("leaves", 80)] {
        let scenario = format!(
            "peers = {{ count = 80, join_window = '100s' }}
             content = {{ objects = {OBJECTS}, size = '5kB', publish_at = '3s' }}
             workload.start = '999s'"
        );
        let mut trial = trial(&scenario, &format!("push = '{push}'"));
        assert!(groups(trial.run_until(secs(5))).len() < STUBS / 2);
        trial.run_until(secs(200)).check().unwrap();
        assert!((0..OBJECTS).all(|object| holders(&trial, object).len() == copies));
    }
}

#[test]
fn a_popular_object_reaches_every_member_of_its_group() {
    for is_on in [true, false] {
        let parameters = format!("popular_threshold = 3\npopular_replication = {is_on}");
        let mut trial = settled("", &parameters);
        let (_, group) = largest_group(&trial);
        let home = holders_in(&trial, &group, 0)[0];
        for &asker in group.members.iter().filter(|&&peer| peer != home).take(4) {
            assert_eq!(holders_in(trial.run_for(secs(1)), &group, 0), [home]);
            trial.fetch(asker, 0);
        }
        let copies = if is_on { group.members.len() } else { 1 };
        assert_eq!(holders_in(trial.run_for(secs(1)), &group, 0).len(), copies);
        assert_eq!(
            holders(trial.run_for(secs(60)), 0).len(),
            STUBS - 1 + copies
        );
    }
}

#[test]
fn a_multicast_under_way_breaks_no_invariant() {
    let mut trial = settled("", "popular_threshold = 0");
    let (_, group) = largest_group(&trial);
    for (object, &asker) in (0..OBJECTS).zip(group.members.iter().cycle()) {
        trial.fetch(asker, object);
        trial.check().unwrap();
    }
    assert!(sent(&trial, "rosary-spread") > u64::from(OBJECTS));
}

#[test]
fn content_lost_with_a_leaf_comes_back_even_while_the_origin_is_down() {
    let mut trial = settled("{ at = '80s', role = 'origin' }", "");
    let (_, group) = largest_group(&trial);
    let on_a_leaf = |&object: &u32| holders_in(&trial, &group, object) != group.roots;
    let object = (0..OBJECTS).find(on_a_leaf).unwrap();
    trial.crash(holders_in(&trial, &group, object)[0]);
    assert!(holders_in(trial.run_for(secs(1)), &group, object).is_empty());
    assert_eq!(holders_in(trial.run_for(secs(90)), &group, object).len(), 1);
    trial.check().unwrap();
}

#[test]
fn the_origin_restores_a_last_copy_only_if_it_may() {
    for restores in [false, true] {
        let mut trial = settled(
            "",
            &format!("push = 'home'\nrestore_from_origin = {restores}"),
        );
        trial.crash(holders(&trial, 0)[0]);
        let copies = holders(trial.run_for(secs(150)), 0).len();
        assert_eq!(copies, usize::from(restores));
    }
}

#[test]
fn requests_far_apart_make_nothing_popular() {
    let mut trial = settled("", "popular_threshold = 1\npopular_window = '10s'");
    let (_, group) = largest_group(&trial);
    for &asker in &group.members {
        trial.run_for(secs(11)).fetch(asker, 0);
    }
    assert_eq!(holders(&trial, 0).len(), STUBS);
}

#[test]
fn a_push_that_loses_the_origin_ends_when_it_returns() {
    let scenario = format!(
        "peers = {{ count = 120, start = 'converged' }}
         content = {{ objects = {OBJECTS}, size = '200kB', publish_at = '5s' }}
         workload.start = '999s'
         fault = [{{ at = '6.4s', until = '100s', role = 'origin' }}]"
    );
    let mut trial = trial(&scenario, "");
    let placed = |trial: &Trial| {
        (0..OBJECTS)
            .map(|object| holders(trial, object).len())
            .min()
    };
    assert_eq!(placed(trial.run_until(secs(99))), Some(0));
    assert!(sent(&trial, "rosary-publish") > 0);
    trial.run_until(secs(220)).check().unwrap();
    assert_eq!(placed(&trial), Some(STUBS));
}

#[test]
fn without_repair_lost_content_stays_lost_and_nothing_is_sent_for_it() {
    let mut trial = settled("", "repair_content = false");
    trial.crash(holders(&trial, 0)[0]);
    assert_eq!(holders(trial.run_for(secs(150)), 0).len(), STUBS - 1);
    for kind in ["rosary-listing", "rosary-lacking", "rosary-restore"] {
        assert_eq!(sent(&trial, kind), 0, "{kind}");
    }
    trial.check().unwrap();
}
