//! The state of one address below its application.

use std::collections::BTreeMap;

use overlaysim_units::Time;

use crate::event::{Event, Kind};
use crate::nat::Nat;
use crate::packet::Packet;
use crate::processor::Processor;
use crate::tcp::Connections;
use crate::{DropCause, HostCounters, PeerId};

/// The low bits of an event's order hold its host's counter, and the rest the host's address.
pub(crate) const COUNTER_BITS: u32 = 40;

/// Where a host's packets enter the network, numbered within its region.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Entrance {
    Port(u32),
    Router(u32),
}

pub(crate) struct Host {
    pub id: PeerId,
    /// Its number within its region.
    pub place: u32,
    pub entrance: Entrance,
    /// The routing number of the router that it hangs from, or is on.
    pub router: u32,
    pub powered: bool,
    /// Timers die with the power cycle in which they were set.
    pub power_cycle: u16,
    pub counters: HostCounters,
    pub connections: Connections,
    /// When it last wrote to a connection. It changes no result.
    pub last_write: Time,
    pub nat: Option<Box<Nat>>,
    pub processor: Option<Box<Processor>>,
    /// From each sender, the datagram now arriving in parts and how many have come.
    #[allow(clippy::box_collection, reason = "it keeps a host small")]
    parts: Option<Box<BTreeMap<PeerId, (u32, u32)>>>,
    order: u64,
    /// Numbers connections and split datagrams. It outlives a power cycle, so that an old
    /// connection is never mistaken for a new one.
    serial: u32,
}

impl Host {
    /// It has its place, entrance and router once it is laid out.
    pub fn new(id: PeerId) -> Self {
        Self {
            id,
            place: 0,
            entrance: Entrance::Router(0),
            router: 0,
            powered: true,
            power_cycle: 0,
            counters: HostCounters::default(),
            connections: Connections::default(),
            last_write: Time::ZERO,
            nat: None,
            processor: None,
            parts: None,
            order: u64::from(id.0) << COUNTER_BITS,
            serial: 0,
        }
    }

    #[inline]
    pub fn next_order(&mut self) -> u64 {
        self.order += 1;
        self.order
    }

    pub fn next_serial(&mut self) -> u32 {
        self.serial = self.serial.wrapping_add(1);
        self.serial
    }

    /// An event for this host itself.
    #[inline]
    pub fn timer(&mut self, time: Time, kind: Kind, token: u64) -> Event {
        Event {
            time,
            order: self.next_order(),
            place: self.place,
            target: (token >> u32::BITS) as u32,
            slot: token as u32,
            size: self.power_cycle,
            kind,
            hint: 0,
        }
    }

    /// Why a packet that arrives now is not taken in, if it is not.
    #[inline(always)]
    pub fn refusal(&mut self, event: &Event, packet: &Packet) -> Option<DropCause> {
        if !self.powered {
            Some(DropCause::HostDown)
        } else if let Some(nat) = &self.nat
            && !nat.admits(event, packet)
        {
            Some(DropCause::Unreachable)
        } else if let Some(processor) = &mut self.processor
            && !processor.admits(packet)
        {
            Some(DropCause::Overload)
        } else {
            None
        }
    }

    pub fn power_off(&mut self, now: Time) {
        if let Some(processor) = &mut self.processor {
            processor.power_off(now);
        }
        self.powered = false;
        self.power_cycle = self.power_cycle.wrapping_add(1);
        self.connections = Connections::default();
        self.parts = None;
    }

    /// Notes an early part of a datagram. One sender's parts arrive in order or not at all.
    pub fn receive_part(&mut self, from: PeerId, number: u32) {
        let arriving = self
            .parts
            .get_or_insert_default()
            .entry(from)
            .or_insert((number, 0));
        let earlier = if arriving.0 == number { arriving.1 } else { 0 };
        *arriving = (number, earlier + 1);
    }

    /// Whether the last of `parts` completes its datagram.
    pub fn completes(&mut self, from: PeerId, number: u32, parts: u32) -> bool {
        let mut earlier = || self.parts.as_mut()?.remove(&from);
        parts == 1 || earlier() == Some((number, parts - 1))
    }
}
