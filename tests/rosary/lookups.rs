//! The four steps of a lookup.

use overlaysim::protocols::PeerId;
use overlaysim::traces::{Outcome, Via};

use crate::delivery::secs;
use crate::{Group, OBJECTS, STUBS, groups, holders, holders_in, sent, settled};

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
