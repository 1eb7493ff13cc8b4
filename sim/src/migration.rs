//! Moves a simulation that is under way to the regions of another cut.

use std::mem::take;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::event::{Event, Kind};
use crate::layout::{Layout, PortPlace, port_index};
use crate::network::Network;
use crate::region::Region;

/// A region, and the number there of a router, port or host.
type Place = (u8, u32);

/// The new places of one old region's routers, ports and hosts.
#[derive(Default, Clone)]
struct Moves {
    routers: Vec<Place>,
    ports: Vec<Place>,
    hosts: Vec<Place>,
}

/// The regions of `layout` and the places of their ports, with all that `old` held.
pub(crate) fn migrate(
    mut old: Vec<Region>,
    old_ports: &[PortPlace],
    layout: &Layout<'_>,
) -> (Vec<Region>, Vec<PortPlace>) {
    let directory = Arc::clone(&old[0].network.directory);
    let mut moves = vec![Moves::default(); old.len()];
    for (moves, Region { network, .. }) in moves.iter_mut().zip(&mut old) {
        moves.ports = vec![(0, 0); network.ports.len()];
        network.waits.hand_over(&mut network.ports, layout.now);
    }
    let mut ports = Vec::from_iter(
        old.iter_mut()
            .map(|r| take(&mut r.network.ports).into_iter()),
    );
    let mut stations = Vec::from_iter(old.iter_mut().map(|r| take(&mut r.stations).into_iter()));
    let mut next_port = |id| ports[usize::from(old_ports[port_index(id)].0)].next();
    let stations = directory
        .iter()
        .flat_map(|at| stations[usize::from(at.region)].next());
    let (mut new, new_ports) = layout.build(|id| next_port(id).expect("it was laid out"), stations);

    for (before, after) in directory.iter().zip(&*new[0].network.directory) {
        moves[usize::from(before.region)]
            .hosts
            .push((after.region, after.place));
    }
    let routers = routers_by_number(&new);
    for (moves, region) in moves.iter_mut().zip(&old) {
        moves.routers.extend(
            region
                .network
                .routers
                .iter()
                .map(|router| routers[&router.number]),
        );
    }
    for (&(from, old_place), &(to, place)) in old_ports.iter().zip(&new_ports) {
        moves[usize::from(from)].ports[old_place as usize] = (to, place);
        let (from, to) = (
            &mut old[usize::from(from)].network,
            &mut new[usize::from(to)].network,
        );
        for event in to.ports[place as usize].held_mut() {
            event.slot = to.packets.insert(|| from.packets.remove(event.slot));
        }
    }
    for region in &mut new {
        region.network.partitions = Arc::clone(&old[0].network.partitions);
        region.network.loss = old[0].network.loss;
    }
    for (mut region, moves) in old.into_iter().zip(&moves) {
        move_events(&mut region, moves, &mut new);
        move_records(region.network, &mut new[0].network);
    }
    (new, new_ports)
}

fn routers_by_number(regions: &[Region]) -> FxHashMap<u32, Place> {
    let mut places = FxHashMap::default();
    for Region { network, .. } in regions {
        let routers = network.routers.iter().zip(0..);
        places.extend(routers.map(|(router, place)| (router.number, (network.region, place))));
    }
    places
}

fn move_events(old: &mut Region, moves: &Moves, new: &mut [Region]) {
    for event in old.network.queue.drain() {
        let places = match event.kind {
            Kind::Hop => &moves.routers,
            Kind::Downlink | Kind::Dequeue => &moves.ports,
            _ => &moves.hosts,
        };
        let (region, place) = places[event.place as usize];
        let new = &mut new[usize::from(region)];
        let slot = match event.kind {
            Kind::Hop | Kind::Downlink | Kind::Delivery => new
                .network
                .packets
                .insert(|| old.network.packets.remove(event.slot)),
            Kind::Command => {
                new.commands
                    .insert(old.commands.remove(event.slot as usize)) as u32
            }
            _ => event.slot,
        };
        new.network.queue.push(Event {
            place,
            slot,
            ..event
        });
    }
}

/// Counts, reports and observations belong to no place.
fn move_records(mut old: Network, new: &mut Network) {
    new.totals = new.totals.plus(old.totals);
    new.messages.absorb(&old.messages);
    new.reports.append(&mut old.reports);
    if let (Some(old), Some(new)) = (&mut old.tap, &mut new.tap) {
        new.seen.append(&mut old.seen);
    }
}
