//! A settled ring, built directly.

use overlaysim_units::Time;

use super::{Digits, Ids, LeafSet, Level, Node, Phase, Ring, RoutingTable, Shape, locality_order};
use crate::PeerId;

/// How many of a slot's candidates are measured: those nearest in the [`locality_order`].
const CANDIDATES: usize = 6;

/// A node, and its place in the caller's list.
type Placed = (Node, u32);

/// The settled rings of `nodes`, in the same order.
pub fn converge<L: Level>(
    nodes: &[Node],
    shape: Shape,
    ids: Ids,
    round_trip: &dyn Fn(PeerId, PeerId) -> Time,
    level: impl Fn() -> L,
) -> impl Iterator<Item = Ring<L>> {
    let empty = |node: &Node| RoutingTable::new(node.id, shape.digits, ids.clone());
    let mut tables: Vec<RoutingTable> = nodes.iter().map(empty).collect();
    fill_tables(&mut tables, nodes, shape.digits, round_trip);
    let mut ring = nodes.to_vec();
    ring.sort_unstable();
    nodes.iter().zip(tables).map(move |(&me, table)| Ring {
        phase: Phase::Member,
        leaves: LeafSet::exact(
            &ring,
            ring.partition_point(|&node| node < me),
            shape.half,
            ids.clone(),
        ),
        table,
        ..Ring::new(level(), me, shape)
    })
}

fn fill_tables(
    tables: &mut [RoutingTable],
    nodes: &[Node],
    digits: Digits,
    round_trip: &dyn Fn(PeerId, PeerId) -> Time,
) {
    let between = |one: usize, other: usize| round_trip(nodes[one].address, nodes[other].address);
    let line: Vec<Placed> = locality_order(nodes.len(), between)
        .into_iter()
        .map(|index| (nodes[index], index as u32))
        .collect();
    // Counting first lets each table be allocated once, at its final size.
    let mut sizes = vec![0; nodes.len()];
    visit_prefixes(&line, digits, 0, &mut |sharers, slots, _| {
        let filled = slots.iter().filter(|slot| !slot.is_empty()).count();
        for &(_, index) in sharers {
            sizes[index as usize] += filled - 1;
        }
    });
    for (table, size) in tables.iter_mut().zip(sizes) {
        table.reserve(size);
    }
    visit_prefixes(&line, digits, 0, &mut |sharers, slots, row| {
        let mut passed = vec![0; slots.len()];
        for &(node, index) in sharers {
            let own = digits.at(node.id, row);
            let entries = (0..slots.len())
                .filter(|&digit| digit != own)
                .filter_map(|digit| nearest(node, &slots[digit], passed[digit], round_trip));
            for (time, entry) in entries {
                tables[index as usize].offer(entry, Some(time));
            }
            passed[own] += 1;
        }
    });
}

/// Visits every prefix that several nodes share, with those nodes, the same split by their next
/// digit, and the prefix's length. Each list keeps the order of `sharers`.
fn visit_prefixes(
    sharers: &[Placed],
    digits: Digits,
    row: u8,
    visit: &mut impl FnMut(&[Placed], &[Vec<Placed>], u8),
) {
    if sharers.len() < 2 {
        return;
    }
    let mut slots = vec![Vec::new(); digits.base()];
    for &placed in sharers {
        slots[digits.at(placed.0.id, row)].push(placed);
    }
    visit(sharers, &slots, row);
    for slot in slots {
        visit_prefixes(&slot, digits, row + 1, visit);
    }
}

/// The nearest of the candidates on either side of `place`, where `node` would stand among them.
fn nearest(
    node: Node,
    slot: &[Placed],
    place: usize,
    round_trip: &dyn Fn(PeerId, PeerId) -> Time,
) -> Option<(Time, Node)> {
    let last_start = slot.len().saturating_sub(CANDIDATES);
    let start = place.saturating_sub(CANDIDATES / 2).min(last_start);
    slot[start..]
        .iter()
        .take(CANDIDATES)
        .map(|&(other, _)| (round_trip(node.address, other.address), other))
        .min_by_key(|&(time, _)| time)
}
