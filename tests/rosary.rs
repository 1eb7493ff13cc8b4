//! Rosary, run whole: groups, pushing, the four steps of a lookup, and recovery.

use std::collections::{BTreeMap, BTreeSet};

use overlaysim::protocols::rosary::RosaryAgent;
use overlaysim::protocols::{Id, ObjectId, PeerId};
use overlaysim::testing::{Chaos, Trial};
use overlaysim::traces::{Outcome, Via};
use overlaysim::units::Time;

/// The default underlay has this many stub domains.
const STUBS: usize = 12;
const OBJECTS: u32 = 30;

fn secs(seconds: u64) -> Time {
    Time::from_secs(seconds)
}

/// `parameters` are Rosary's own.
fn trial(scenario: &str, parameters: &str) -> Trial {
    Trial::new(&format!(
        "{scenario}\n[[overlay]]\nkind = 'rosary'\n{parameters}"
    ))
}

/// A settled overlay at 80 s, whose users keep nothing and ask only when a test says so.
fn settled(faults: &str, parameters: &str) -> Trial {
    let scenario = format!(
        "peers = {{ count = 120, start = 'converged' }}
         content = {{ objects = {OBJECTS}, size = '5kB', publish_at = '5s' }}
         workload = {{ start = '999s', free_rider_share = 1.0 }}
         fault = [{faults}]"
    );
    let mut trial = trial(&scenario, parameters);
    trial.run_until(secs(80)).check().unwrap();
    trial
}

#[derive(Default)]
struct Group {
    roots: Vec<PeerId>,
    members: Vec<PeerId>,
}

fn groups(trial: &Trial) -> BTreeMap<Id, Group> {
    let mut groups = BTreeMap::<Id, Group>::new();
    for member in trial.members::<RosaryAgent>().iter() {
        let (id, peer) = (member.agent.group().unwrap(), member.setup.address);
        let group = groups.entry(id).or_default();
        group.members.push(peer);
        group.roots.extend(member.agent.is_root().then_some(peer));
    }
    groups
}

fn largest_group(trial: &Trial) -> (Id, Group) {
    let groups = groups(trial).into_iter();
    groups.max_by_key(|(_, group)| group.members.len()).unwrap()
}

fn agent(trial: &Trial, peer: PeerId) -> &RosaryAgent {
    trial.members::<RosaryAgent>().get(peer).unwrap().agent
}

fn holders(trial: &Trial, object: u32) -> Vec<PeerId> {
    let members = trial.members::<RosaryAgent>();
    let holding = members
        .iter()
        .filter(|member| member.store.is_placed(ObjectId(object)));
    holding.map(|member| member.setup.address).collect()
}

fn holders_in(trial: &Trial, group: &Group, object: u32) -> Vec<PeerId> {
    let mut holders = holders(trial, object);
    holders.retain(|holder| group.members.contains(holder));
    holders
}

fn sent(trial: &Trial, kind: &str) -> u64 {
    trial.messages().get(kind).map_or(0, |counts| counts.sent)
}

/// The share of the requests since `start` that were answered without the origin.
fn hit_ratio(trial: &Trial, start: u64) -> f64 {
    let rows = trial.ended_since(secs(start));
    assert!(rows.len() >= 100, "only {} requests", rows.len());
    let answered = rows.iter().filter(|row| row.outcome == Outcome::Ok);
    answered.filter(|row| row.via != Some(Via::Origin)).count() as f64 / rows.len() as f64
}

#[test]
fn groups_coincide_with_stub_domains() {
    for (start, window) in [("join", "100s"), ("join", "0s"), ("converged", "0s")] {
        let scenario = format!(
            "peers = {{ count = 300, start = '{start}', join_window = '{window}' }}
             content.copies = 0
             workload.start = '999s'"
        );
        let mut trial = trial(&scenario, "");
        trial.run_until(secs(200)).check().unwrap();
        let groups = groups(&trial);
        println!("{start} within {window}: {} groups", groups.len());
        assert_eq!(groups.len(), STUBS, "{start} within {window}");
        for group in groups.values() {
            let stubs = group.members.iter().map(|&peer| trial.stub_domain(peer));
            assert_eq!(stubs.collect::<BTreeSet<_>>().len(), 1);
        }
    }
}

#[test]
fn newcomers_respect_the_group_limit_and_replace_much_weaker_roots() {
    let scenario = "peers = { count = 150, join_window = '100s' }
        content.copies = 0";
    let mut trial = trial(scenario, "max_group = 8");
    trial.run_until(secs(170)).check().unwrap();
    let members = trial.members::<RosaryAgent>();
    let capability = |peer: &PeerId| members.get(*peer).unwrap().setup.capability;
    let groups = groups(&trial);
    for group in groups.values() {
        assert!(group.members.len() <= 8);
        let best = group.members.iter().map(capability).fold(0.0, f64::max);
        assert!(best <= 2.0 * capability(&group.roots[0]));
    }
    // Groups that had to share a stub domain are neighbours, and differ in their last byte alone.
    let prefixes: BTreeSet<Id> = groups.keys().map(|id| id.truncated(120)).collect();
    assert!(groups.len() >= 150 / 8 && prefixes.len() <= STUBS);
}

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
fn a_request_goes_only_as_far_as_it_must() {
    let mut trial = settled("", "push = 'none'");
    let groups: Vec<Group> = groups(&trial).into_values().collect();
    let (near, far) = (&groups[0], &groups[1]);

    let began = trial.now();
    let nowhere = trial.fetch(near.members[0], 0);
    let [home] = holders(&trial, 0)[..] else {
        panic!("one leaf should have fetched the object");
    };
    assert_eq!(
        (nowhere.via, nowhere.holder),
        (Some(Via::Origin), Some(home.0))
    );
    assert!(near.members.contains(&home));
    assert!(
        trial.now() < began + secs(2),
        "the search should end before its timeout"
    );
    let searches = sent(&trial, "rosary-search");
    assert!(searches > 4 && searches <= 4 * STUBS as u64, "{searches}");

    assert_eq!(trial.fetch(home, 0).via, Some(Via::Local));

    let fellow = *near.members.iter().find(|&&peer| peer != home).unwrap();
    let in_group = trial.fetch(fellow, 0);
    assert_eq!(
        (in_group.via, in_group.holder),
        (Some(Via::Group), Some(home.0))
    );
    assert_eq!(
        in_group.hops,
        Some(1),
        "a leaf set holds all of a small group"
    );
    assert_eq!(sent(&trial, "rosary-search"), searches);

    let elsewhere = trial.fetch(far.members[0], 0);
    assert_eq!(
        (elsewhere.outcome, elsewhere.via),
        (Outcome::Ok, Some(Via::Overlay))
    );
    assert_eq!(
        holders_in(&trial, far, 0),
        [PeerId(elsewhere.holder.unwrap())]
    );
}

#[test]
fn inter_routing_finds_the_home_group_without_any_flood() {
    let mut trial = settled("", "push = 'home'\nsearch_ttl = 0");
    for object in 0..OBJECTS {
        let row = trial.fetch(PeerId(object), object);
        assert!(row.outcome == Outcome::Ok && row.via != Some(Via::Origin));
    }
    assert!(sent(&trial, "rosary-inter-search") > 0 && sent(&trial, "rosary-search") == 0);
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
fn it_works_at_one_percent_loss_on_every_link() {
    let scenario = "duration = '300s'
        peers = { count = 200, join_window = '50s' }
        content = { objects = 100, size = '10kB', publish_at = '70s' }
        workload = { start = '150s', interval = '20s' }
        [underlay]
        access.loss = 0.01
        stub.loss = 0.01
        uplink.loss = 0.01
        transit.loss = 0.01
        server.loss = 0.01";
    let mut trial = trial(scenario, "");
    let hits = hit_ratio(trial.run_to_end(), 0);
    println!("hit ratio at 1% loss: {hits}");
    assert_eq!(trial.members::<RosaryAgent>().iter().count(), 200);
    assert!(hits > 0.98);
}

#[test]
fn every_group_has_one_root_120_s_after_all_roots_crash() {
    let scenario = "duration = '220s'
        peers = { count = 500, start = 'converged' }
        content = { size = '5kB', publish_at = '5s' }
        workload = { start = '200s', interval = '5s' }
        fault = [{ at = '80s', role = 'root' }]";
    let mut trial = trial(scenario, "");
    let before = groups(trial.run_until(secs(79)));
    let heir = |group: &Group| vec![agent(&trial, group.roots[0]).heirs()[0]];
    let heirs: Vec<_> = before
        .iter()
        .map(|(&id, group)| (id, heir(group)))
        .collect();
    let after = groups(trial.run_until(secs(200))).into_iter();
    let roots: Vec<_> = after.map(|(id, group)| (id, group.roots)).collect();
    assert_eq!(roots, heirs);
    trial.check().unwrap();
    let hits = hit_ratio(trial.run_to_end(), 200);
    println!("hit ratio after all roots crashed: {hits}");
    assert!(hits >= 0.95);
}

#[test]
fn the_best_live_heir_succeeds_when_the_first_die_with_the_root() {
    for dead_heirs in [1, 7] {
        let mut trial = settled("", "");
        let (id, group) = largest_group(&trial);
        let heirs = agent(&trial, group.roots[0]).heirs();
        for &peer in group.roots.iter().chain(&heirs[..dead_heirs]) {
            trial.crash(peer);
        }
        assert_eq!(
            groups(trial.run_for(secs(30)))[&id].roots,
            [heirs[dead_heirs]]
        );
        trial.run_for(secs(100)).check().unwrap();
    }
}

#[test]
fn a_root_that_says_goodbye_is_replaced_at_once() {
    let mut trial = settled("", "");
    let (id, group) = largest_group(&trial);
    let heir = agent(&trial, group.roots[0]).heirs()[0];
    trial.leave(group.roots[0]);
    assert_eq!(groups(trial.run_for(secs(1)))[&id].roots, [heir]);
    assert!(sent(&trial, "rosary-new-neighbour") > 4);
}

#[test]
fn of_two_claimants_after_a_partition_the_later_stays() {
    let plain = settled("", "");
    let (id, group) = largest_group(&plain);
    let heirs = agent(&plain, group.roots[0]).heirs();
    let cut: Vec<u32> = heirs[2..6].iter().map(|peer| peer.0).collect();
    let fault = format!("{{ kind = 'partition', at = '90s', until = '200s', peers = {cut:?} }}");
    let mut trial = settled(&fault, "");
    let claimants = &groups(trial.run_until(secs(199)))[&id].roots;
    assert!(claimants.len() == 2 && claimants.contains(&group.roots[0]));
    assert_eq!(groups(trial.run_until(secs(230)))[&id].roots, [heirs[2]]);
    trial.run_until(secs(300)).check().unwrap();
    assert_eq!(groups(&trial)[&id].members, group.members);
}

#[test]
fn the_overlay_becomes_one_again_after_a_partition() {
    for (by, one_way) in [("peer", false), ("peer", true), ("stub-domain", false)] {
        let fault = format!(
            "{{ kind = 'partition', at = '90s', until = '250s', fraction = 0.4, \
               by = '{by}', one_way = {one_way} }}"
        );
        let mut trial = settled(&fault, "");
        assert!(trial.run_until(secs(240)).check().is_err());
        trial.run_until(secs(400)).check().unwrap();
        assert_eq!(groups(&trial).len(), STUBS);
    }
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
fn peers_join_while_the_rendezvous_point_is_down() {
    let scenario = "peers = { count = 150, join_window = '100s' }
        content = { objects = 30, size = '5kB' }
        fault = [{ at = '10s', until = '200s', role = 'rendezvous' }]";
    let mut trial = trial(scenario, "");
    trial.run_until(secs(130));
    assert_eq!(trial.members::<RosaryAgent>().iter().count(), 150);
    trial.run_until(secs(300)).check().unwrap();
    assert_eq!(groups(&trial).len(), STUBS);
}

fn chaos() -> Chaos {
    let variants = [
        "",
        "push = 'leaves'",
        "push = 'home'\npopular_threshold = 3",
        "push = 'none'",
        "max_group = 4\nneighbours = 2\nleaf_set = 4",
        "group_rtt = '1s'\nb = 2",
    ];
    Chaos::new(variants.map(|parameters| format!("kind = 'rosary'\n{parameters}")))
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
