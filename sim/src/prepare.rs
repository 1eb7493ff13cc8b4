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
use crate::port::Port;
use crate::prefetch::{prefetch, prefetch_at, prefetch_head, prefetch_shared};
use crate::station::Station;
use crate::tcp::Segment;

/// What so many events touch fits in the first-level cache.
pub(crate) const BATCH: usize = 32;
/// Fewer are not worth the passes.
const FEWEST: usize = 3;

/// Some of a batch's events, with a bit for each place in it.
#[derive(Clone, Copy, Default)]
struct Picked(u32);

impl Picked {
    /// It has no branch, since the kinds of event come in an order that cannot be predicted.
    #[inline(always)]
    fn add_if(&mut self, is_picked: bool, place: usize) {
        self.0 |= u32::from(is_picked) << place;
    }
}

impl Iterator for Picked {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let place = (self.0 != 0).then(|| self.0.trailing_zeros() as usize)?;
        self.0 &= self.0 - 1;
        Some(place)
    }
}

/// `batch` is a range of the queue's [`current`](crate::queue::EventQueue::current) events.
#[inline(never)]
pub(crate) fn prepare(network: &mut Network, stations: &[Station], batch: Range<usize>) {
    if batch.len() < FEWEST {
        return;
    }
    let mut kinds = [Picked::default(); Kind::COUNT];
    for (place, event) in network.queue.current()[batch.clone()].iter().enumerate() {
        kinds[event.kind as usize].add_if(true, place);
    }
    let of = |wanted: &[Kind]| {
        Picked(
            wanted
                .iter()
                .fold(0, |all, &kind| all | kinds[kind as usize].0),
        )
    };
    for place in of(&[Kind::Hop]).map(|place| batch.start + place) {
        if let Some(port) = network.exit(&network.queue.current()[place]) {
            prefetch_at(&network.ports, port as usize);
            let event = &mut network.queue.current_mut()[place];
            (event.kind, event.place) = (Kind::Exit, port);
        }
    }
    let Network {
        queue,
        packets,
        ports,
        directory,
        ..
    } = network;
    let events = &mut queue.current_mut()[batch];
    let deliveries = of(&[Kind::Delivery]);
    let alarms = of(&[Kind::Timer, Kind::Command, Kind::Processed]);
    let timers = of(&[
        Kind::Retransmit,
        Kind::KeepAlive,
        Kind::Acknowledge,
        Kind::Sent,
    ]);
    for event in deliveries.map(|place| &events[place]) {
        packets.prefetch(event.slot);
        prefetch_at(stations, event.place as usize);
        prefetch_at(directory, event.origin().index());
    }
    for place in Picked(alarms.0 | timers.0) {
        prefetch_at(stations, events[place].place as usize);
    }
    for event in of(&[Kind::Downlink]).map(|place| &events[place]) {
        prefetch_at(ports, event.place as usize);
        prefetch_at(directory, event.target as usize);
        // Its delivery often follows within the slot, too late for a batch.
        packets.prefetch(event.slot);
    }

    let [mut data, mut acknowledgements, mut datagrams, mut stamps] = [Picked::default(); 4];
    for place in deliveries {
        match packets.get(events[place].slot) {
            Packet::Segment(segment) => {
                data.add_if(segment.length > 0, place);
                acknowledgements.add_if(segment.length == 0, place);
            }
            Packet::Datagram { message, .. } => {
                prefetch(&**message);
                datagrams.add_if(true, place);
            }
            Packet::Stamp(_) => stamps.add_if(true, place),
            Packet::Part { .. } => {}
        }
    }
    let station_of = |event: &Event| &stations[event.place as usize];
    let segment_of = |event: &Event| match packets.get(event.slot) {
        Packet::Segment(segment) => segment,
        _ => unreachable!("it was picked as a segment"),
    };
    for place in acknowledgements {
        let event = &mut events[place];
        let station = station_of(event);
        if let Some((connection, hint)) = station
            .host
            .connections
            .likely(segment_of(event).connection)
        {
            event.hint = hint as u8;
            prefetch(connection);
            prefetch_uplink(ports, station);
        }
    }
    for place in data {
        let event = &mut events[place];
        event.hint = for_data(ports, station_of(event), segment_of(event));
    }
    for station in Picked(alarms.0 | datagrams.0).map(|place| station_of(&events[place])) {
        prefetch(&*station.application);
        prefetch_uplink(ports, station);
    }
    for place in stamps {
        prefetch_head::<1, _>(&*station_of(&events[place]).application);
    }
    for event in timers.map(|place| &events[place]) {
        let id = ConnectionId::from_token(event.token());
        if let Some((connection, _)) = station_of(event).host.connections.likely(id) {
            prefetch_head::<2, _>(connection);
        }
    }

    for place in datagrams {
        station_of(&events[place]).application.expect_datagram();
    }
    for event in acknowledgements.map(|place| &events[place]) {
        let connection = station_of(event)
            .host
            .connections
            .all()
            .get(usize::from(event.hint));
        if let Some(message) = connection.and_then(|connection| connection.oldest_message()) {
            prefetch_shared(message);
        }
    }
}

/// Returns the likely place of its connection.
#[inline(always)]
fn for_data(ports: &[Port], station: &Station, segment: &Segment) -> u8 {
    let Some((connection, place)) = station.host.connections.likely(segment.connection) else {
        return 0;
    };
    prefetch_head::<2, _>(connection);
    prefetch_uplink(ports, station);
    if let Some((_, message)) = segment.messages().first() {
        prefetch_shared(message);
        prefetch_head::<3, _>(&*station.application);
    } else {
        prefetch_head::<1, _>(&*station.application);
    }
    place as u8
}

#[inline(always)]
fn prefetch_uplink(ports: &[Port], station: &Station) {
    if let Entrance::Port(port) = station.host.entrance {
        prefetch_at(ports, port as usize);
    }
}
