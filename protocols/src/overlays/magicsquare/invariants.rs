//! What must hold after calm, and what the judge measures.

use super::histogram::limit;
use super::links::Contact;
use super::place::Place;
use super::slice::Key;
use super::{MagicSquareAgent, MagicSquareConfig, converge};
use crate::Members;

pub fn check(
    config: &MagicSquareConfig,
    members: &Members<'_, MagicSquareAgent>,
) -> Result<(), String> {
    let mut ring: Vec<&MagicSquareAgent> =
        members.ring().iter().map(|member| member.agent).collect();
    check_links(&ring)?;
    for (index, property) in config.indexed.iter().enumerate() {
        ring.sort_by_key(|agent| agent.position(index));
        check_slices(&ring, index)
            .and_then(|()| check_replicas(members, &ring, index))
            .and_then(|()| check_evenness(config, &ring, index))
            .map_err(|fault| format!("in the index of {property}, {fault}"))?;
    }
    Ok(())
}

fn require(
    holds: bool,
    agent: &MagicSquareAgent,
    fault: impl FnOnce() -> String,
) -> Result<(), String> {
    if holds {
        return Ok(());
    }
    Err(format!("peer {} {}", agent.me().address, fault()))
}

fn check_links(ring: &[&MagicSquareAgent]) -> Result<(), String> {
    let contacts: Vec<Contact> = ring.iter().map(|agent| agent.me()).collect();
    for (place, others) in converge::neighbours(&contacts).into_iter().enumerate() {
        let agent = ring[place];
        let wanted: Vec<Contact> = others.into_iter().map(|other| contacts[other]).collect();
        let mut linked: Vec<Contact> = agent.links.iter().map(|link| link.contact).collect();
        linked.sort_by_key(|contact| contact.id);
        require(linked == wanted, agent, || {
            format!("links to {linked:?}, not to {wanted:?}")
        })?;
        let id = |step: usize| contacts[(place + step) % ring.len()].id;
        let (before, me, after) = (id(ring.len() - 1), id(0), id(1));
        require(agent.place == Place { before, me, after }, agent, || {
            format!("takes its place to be {:?}", agent.place)
        })?;
    }
    Ok(())
}

/// From the R_Node on, the slices cover every key once, and hold the entries that lie in them.
fn check_slices(line: &[&MagicSquareAgent], index: usize) -> Result<(), String> {
    let (mut next, mut head) = (Key::MIN, None);
    for (place, agent) in line.iter().enumerate() {
        let own = &agent.indexes[index];
        let span = own.slice.span();
        let ends_well = span.start <= span.end && (place + 1 < line.len() || span.end == Key::MAX);
        require(span.start == next && ends_well, agent, || {
            format!("holds {span:?} after a slice that ends at {next:?}")
        })?;
        next = span.end;
        let is_tidy = own.entries.keys().all(|key| span.contains(key)) && own.strays.is_empty();
        require(is_tidy, agent, || "has entries that are not its own".into())?;
        require(own.rounds.is_idle(), agent, || "is still smoothing".into())?;
        if place == 0 || agent.is_tall(agent.me()) {
            head = Some(agent.me().address);
        }
        require(agent.advert(index).head == head, agent, || {
            format!("takes {:?} for its S_Node, not {head:?}", own.head)
        })?;
    }
    Ok(())
}

fn check_replicas(
    members: &Members<'_, MagicSquareAgent>,
    ring: &[&MagicSquareAgent],
    index: usize,
) -> Result<(), String> {
    for agent in ring {
        let entries = &agent.indexes[index].entries;
        if entries.is_empty() || ring.len() == 1 {
            continue;
        }
        let holder = agent.replicas.holder;
        let holder = holder.and_then(|holder| Some(members.get(holder.address)?.agent));
        let held = holder.and_then(|holder| holder.replicas.held.get(&agent.me().address));
        let is_same = held.is_some_and(|held| held.entries[index].keys().eq(entries.keys()));
        require(is_same, agent, || "has no exact replica".into())?;
        let is_twin =
            |other: &MagicSquareAgent| other.height() == agent.height() && other.me() != agent.me();
        let is_best = holder.is_some_and(is_twin) || !ring.iter().copied().any(is_twin);
        require(is_best, agent, || {
            "has its replica at another height".into()
        })?;
    }
    Ok(())
}

/// A stretch may hold `c` times its share, and a peer `c` times its share of that.
fn check_evenness(
    config: &MagicSquareConfig,
    ring: &[&MagicSquareAgent],
    index: usize,
) -> Result<(), String> {
    let count = |agent: &MagicSquareAgent| agent.indexes[index].entries.len() as f64;
    let mean = ring.iter().copied().map(count).sum::<f64>() / ring.len() as f64;
    let most = limit(config.c, limit(config.c, mean));
    ring.iter().try_for_each(|agent| {
        require(!config.smoothing || count(agent) <= most, agent, || {
            format!("holds {} entries where the mean is {mean}", count(agent))
        })
    })
}

pub fn observe(members: &Members<'_, MagicSquareAgent>) -> Vec<(&'static str, f64)> {
    let unevenness = |amount: fn(&MagicSquareAgent) -> u64| {
        let amounts: Vec<u64> = members.iter().map(|member| amount(member.agent)).collect();
        let mean = amounts.iter().sum::<u64>() as f64 / amounts.len() as f64;
        let most = amounts.into_iter().max().filter(|&most| most > 0)?;
        Some(most as f64 / mean)
    };
    let entries = unevenness(MagicSquareAgent::entry_count);
    let searches = unevenness(|agent| agent.searches_served);
    let mut values = Vec::new();
    values.extend(entries.map(|ratio| ("entries_max_over_mean", ratio)));
    values.extend(searches.map(|ratio| ("searches_max_over_mean", ratio)));
    values
}
