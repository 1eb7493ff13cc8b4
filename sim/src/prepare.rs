//! Getting a batch of events ready before any is handled.
//!
//! Handling an event follows a chain of pointers, and waits for memory at each. Here one link of
//! the chain is fetched for the whole batch at a time, so that the waits overlap. Routes are looked
//! up here too, since they cannot change within a batch. None of it changes a result.

use std::ops::Range;

use crate::ConnectionId;
use crate::event::{Event, Kind};
use crate::host::Entrance;
use crate::network::Network;
use crate::packet::Packet;
use crate::prefetch::{prefetch, prefetch_at, prefetch_head, prefetch_shared};
use crate::station::Station;
use crate::tcp::Connection;

/// What so many events touch fits in the first-level cache.
pub(crate) const BATCH: usize = 32;
/// Fewer are not worth the passes.
const FEWEST: usize = 3;

/// Some of a batch's events, by their place in it.
struct Picked {
    places: [u8; BATCH],
    count: usize,
}

impl Picked {
    const NONE: Self = Self {
        places: [0; BATCH],
        count: 0,
    };

    /// It has no branch, since the kinds of event come in an order that cannot be predicted.
    #[inline(always)]
    fn add_if(&mut self, is_picked: bool, place: usize) {
        self.places[self.count % BATCH] = place as u8;
        self.count += usize::from(is_picked);
    }

    #[inline(always)]
    fn iter(&self) -> impl Iterator<Item = usize> {
        self.places[..self.count].iter().map(|&place| place.into())
    }
}

/// `batch` is a range of the queue's [`current`](crate::queue::EventQueue::current) events.
#[inline(never)]
pub(crate) fn prepare(network: &mut Network, stations: &[Station], batch: Range<usize>) {
    if batch.len() < FEWEST {
        return;
    }
    let [mut hops, mut downlinks, mut deliveries, mut timers] = [Picked::NONE; 4];
    let events = &network.queue.current()[batch.clone()];
    for (place, event) in events.iter().enumerate() {
        hops.add_if(event.kind == Kind::Hop, place);
        downlinks.add_if(event.kind == Kind::Downlink, place);
        deliveries.add_if(event.kind == Kind::Delivery, place);
        timers.add_if(event.kind > Kind::Delivery, place);
    }
    for place in deliveries.iter() {
        network.packets.prefetch(events[place].slot);
        prefetch_at(&network.directory, events[place].origin().index());
    }
    for place in deliveries.iter().chain(timers.iter()) {
        prefetch(&stations[events[place].place as usize]);
    }
    for event in downlinks.iter().map(|place| &events[place]) {
        prefetch(&network.ports[event.place as usize]);
        prefetch(&network.directory[event.target as usize]);
        // Its delivery often follows within the slot, too late for a batch.
        network.packets.prefetch(event.slot);
    }
    for place in hops.iter().map(|place| batch.start + place) {
        if let Some(port) = exit(network, &network.queue.current()[place]) {
            let event = &mut network.queue.current_mut()[place];
            (event.kind, event.place) = (Kind::Exit, port);
        }
    }
    let events = &network.queue.current()[batch];
    let (mut acknowledged, mut datagrams) = ([None; BATCH], Picked::NONE);
    for (place, connection) in deliveries.iter().zip(&mut acknowledged) {
        let packet = network.packets.get(events[place].slot);
        datagrams.add_if(matches!(packet, Packet::Datagram { .. }), place);
        *connection = for_packet(network, &stations[events[place].place as usize], packet);
    }
    for place in timers.iter() {
        for_timer(network, stations, &events[place]);
    }
    for place in datagrams.iter() {
        stations[events[place].place as usize]
            .application
            .expect_datagram();
    }
    for connection in acknowledged[..deliveries.count].iter().flatten() {
        if let Some(message) = connection.oldest_message() {
            prefetch_shared(message);
        }
    }
}

/// The port by which a packet will leave the router that it reaches.
#[inline(always)]
fn exit(network: &Network, event: &Event) -> Option<u32> {
    let port = network.exit(event)?;
    prefetch(&network.ports[port as usize]);
    Some(port)
}

/// Returns the connection, if the packet is a bare acknowledgement.
#[inline(always)]
fn for_packet<'a>(
    network: &Network,
    station: &'a Station,
    packet: &Packet,
) -> Option<&'a Connection> {
    match packet {
        Packet::Segment(segment) => {
            let connection = station.host.connections.likely(segment.connection)?;
            prefetch_uplink(network, station);
            if segment.length == 0 {
                prefetch(connection);
                return Some(connection);
            }
            prefetch_head::<2, _>(connection);
            if let Some((_, message)) = segment.messages().first() {
                prefetch_shared(message);
                prefetch_head::<3, _>(&*station.application);
            } else {
                prefetch_head::<1, _>(&*station.application);
            }
        }
        Packet::Datagram { message, .. } => {
            prefetch(&**message);
            prefetch(&*station.application);
            prefetch_uplink(network, station);
        }
        Packet::Stamp(_) => prefetch(&*station.application),
        Packet::Part { .. } => {}
    }
    None
}

#[inline(always)]
fn for_timer(network: &Network, stations: &[Station], event: &Event) {
    let station = &stations[event.place as usize];
    if matches!(event.kind, Kind::Timer | Kind::Command | Kind::Processed) {
        prefetch(&*station.application);
        prefetch_uplink(network, station);
    } else {
        let id = ConnectionId::from_token(event.token());
        if let Some(connection) = station.host.connections.likely(id) {
            prefetch(connection);
        }
    }
}

#[inline(always)]
fn prefetch_uplink(network: &Network, station: &Station) {
    if let Entrance::Port(port) = station.host.entrance {
        prefetch(&network.ports[port as usize]);
    }
}
