//! How peers form groups.

use std::collections::BTreeSet;

use overlaysim::protocols::rosary::RosaryAgent;
use overlaysim::protocols::{Id, PeerId};

use crate::delivery::secs;
use crate::{STUBS, groups, trial};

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
