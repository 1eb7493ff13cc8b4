//! Rosary, run whole. This file sets runs up and looks into them, and each module tests a feature.

mod content;
#[path = "../delivery/mod.rs"]
mod delivery;
mod fetching;
mod groups;
mod lookups;
mod recovery;
mod stores;
mod succession;
mod underlays;

use std::collections::BTreeMap;

use overlaysim::protocols::rosary::RosaryAgent;
use overlaysim::protocols::{Id, PeerId};
use overlaysim::testing::Trial;

use delivery::{placed_on, secs};

/// The default underlay has this many stub domains.
const STUBS: usize = 12;
const OBJECTS: u32 = 30;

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
    placed_on::<RosaryAgent>(trial, object)
}

fn holders_in(trial: &Trial, group: &Group, object: u32) -> Vec<PeerId> {
    let mut holders = holders(trial, object);
    holders.retain(|holder| group.members.contains(holder));
    holders
}

fn sent(trial: &Trial, kind: &str) -> u64 {
    trial.messages().get(kind).map_or(0, |counts| counts.sent)
}
