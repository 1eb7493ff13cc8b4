//! The tables of a settled skip list, built directly. The indexes are empty, and laid evenly.

use std::sync::Arc;

use super::links::Contact;
use super::{MagicSquareAgent, MagicSquareConfig};
use crate::Setup;

/// For each of `ring`, which is in order of id, the places in it of its links.
pub fn neighbours(ring: &[Contact]) -> Vec<Vec<usize>> {
    let mut neighbours = vec![Vec::new(); ring.len()];
    let mut members: Vec<usize> = (0..ring.len()).collect();
    for level in 1.. {
        if members.len() < 2 {
            break;
        }
        for (&left, &right) in members.iter().zip(members.iter().cycle().skip(1)) {
            neighbours[left].push(right);
            neighbours[right].push(left);
        }
        members.retain(|&place| ring[place].height > level);
    }
    for places in &mut neighbours {
        places.sort_unstable();
        places.dedup();
    }
    neighbours
}

pub fn agents(config: &Arc<MagicSquareConfig>, peers: &[Setup]) -> Vec<MagicSquareAgent> {
    let new = |setup| MagicSquareAgent::new(config, setup);
    let mut agents: Vec<MagicSquareAgent> = peers.iter().map(new).collect();
    agents.sort_by_key(|agent| agent.me().id);
    let ring: Vec<Contact> = agents.iter().map(MagicSquareAgent::me).collect();
    let neighbours = neighbours(&ring);
    for (agent, places) in agents.iter_mut().zip(&neighbours) {
        agent.join_deadline = None;
        for &place in places {
            agent.links.insert(ring[place]);
            agent.place.narrow(ring[place].id);
        }
        for own in &mut agent.indexes {
            own.slice.settle(own.axis, agent.place);
        }
    }
    exchange_living_messages(&mut agents, &neighbours, config.spares.into());
    for index in 0..config.indexed.len() {
        name_heads(&mut agents, index);
    }
    agents.sort_by_key(|agent| agent.me().address);
    agents
}

/// Gives each link what its peer would have said last: its spans, its links and the spares.
fn exchange_living_messages(
    agents: &mut [MagicSquareAgent],
    neighbours: &[Vec<usize>],
    spares: usize,
) {
    let ring: Vec<Contact> = agents.iter().map(MagicSquareAgent::me).collect();
    for (place, others) in neighbours.iter().enumerate() {
        for &other in others {
            let indexes = agents[other].indexes.iter();
            let spans = indexes.map(|own| own.slice.span()).collect();
            let mut named = neighbours[other].clone();
            if other == (place + 1) % ring.len() {
                named.extend((1..=spares).map(|step| (other + step) % ring.len()));
            }
            named.sort_unstable();
            named.dedup();
            if let Some(link) = agents[place].links.get_mut(ring[other].address) {
                link.spans = spans;
                link.named = named.into_iter().map(|place| ring[place]).collect();
            }
        }
    }
}

/// Tells each peer the head of the stretch before it.
fn name_heads(ring: &mut [MagicSquareAgent], index: usize) {
    let is_first = |agent: &MagicSquareAgent| agent.indexes[index].slice.is_first;
    let first = ring.iter().position(is_first).unwrap_or(0);
    let (before, from_first) = ring.split_at_mut(first);
    let mut head = None;
    for agent in from_first.iter_mut().chain(before) {
        agent.indexes[index].head = head;
        head = agent.advert(index).head;
    }
}
