//! The tables of a settled overlay, built without messages.

use std::sync::Arc;

use overlaysim_units::Time;
use overlaysim_units::random::{self, Stream};
use rand::RngExt;

use super::{KademliaAgent, KademliaConfig};
use crate::overlays::contact::Contact;
use crate::{Id, Oracle};

pub(super) fn agents(config: &Arc<KademliaConfig>, oracle: &Oracle<'_>) -> Vec<KademliaAgent> {
    let new_agent = |setup| KademliaAgent::new(Arc::clone(config), setup);
    let mut agents: Vec<KademliaAgent> = oracle.peers.iter().map(new_agent).collect();
    let servers = agents.iter().filter(|agent| !agent.sender.is_client);
    let mut everyone: Vec<Contact> = servers.map(|agent| agent.me).collect();
    everyone.sort_by_key(|contact| contact.id);
    for agent in &mut agents {
        let mut random = random::stream(oracle.seed, "kademlia", agent.me.address.0.into());
        fill_table(agent, &everyone, &mut random);
    }
    agents
}

/// Contacts and buckets get ages, so that probes and refreshes run at their steady rate at once.
fn fill_table(agent: &mut KademliaAgent, everyone: &[Contact], random: &mut Stream) {
    let interval = agent.config.refresh_interval;
    let examination = agent.config.examination_interval();
    for (depth, range) in bucket_ranges(agent.me.id, everyone).into_iter().enumerate() {
        let contacts = bucket(&agent.config, agent.me, range, random);
        for (place, &contact) in (0..).zip(&contacts) {
            let trust = examination / contacts.len() as u64 * place;
            agent.table.hear(contact, Time::ZERO, trust);
        }
        let due = interval.scaled(random.random());
        agent.table.put_off_refresh(depth, due);
    }
    agent.neighbours_due = interval.scaled(random.random());
}

/// A bucket as it is after peers have joined in order of address. It keeps the first k that it
/// hears from, which are no uniform sample of its range: they answered the one lookup that
/// refreshed it on joining, and after the first round they are all neighbours of its target. A
/// uniform sample would make lookups about an eighth shorter than those of real joins.
fn bucket(
    config: &KademliaConfig,
    me: Contact,
    range: &[Contact],
    random: &mut Stream,
) -> Vec<Contact> {
    if range.len() <= config.k {
        return range.to_vec();
    }
    let older_from_random_place = |random: &mut Stream| {
        let (before, after) = range.split_at(random.random_range(0..range.len()));
        let peers = after.iter().chain(before).copied();
        peers.filter(move |other| other.address < me.address)
    };
    let mut contacts: Vec<Contact> = older_from_random_place(random).take(config.k).collect();
    if contacts.len() < config.k {
        contacts = range.to_vec();
        contacts.sort_by_key(|contact| contact.address);
        contacts.truncate(config.k);
        return contacts;
    }
    for place in 0..config.alpha {
        let on_the_way = older_from_random_place(random).next();
        if let Some(contact) = on_the_way.filter(|contact| !contacts.contains(contact)) {
            contacts[place] = contact;
        }
    }
    contacts
}

/// The peers that each of `own`'s buckets covers. `sorted` is in order of id.
pub(super) fn bucket_ranges(own: Id, sorted: &[Contact]) -> Vec<&[Contact]> {
    let (mut ranges, mut near) = (Vec::new(), sorted);
    while near.iter().any(|other| other.id != own) {
        let bits = ranges.len() as u32 + 1;
        let first_one = own
            .truncated(bits - 1)
            .xor(Id::power_of_two(Id::BITS - bits));
        let (zeros, ones) = near.split_at(near.partition_point(|other| other.id < first_one));
        let (same, other) = if own < first_one {
            (zeros, ones)
        } else {
            (ones, zeros)
        };
        ranges.push(other);
        near = same;
    }
    ranges
}
