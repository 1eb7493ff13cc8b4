//! Forwarding: the routers, ports and packets in flight of one region.

use std::hint::select_unpredictable;
use std::sync::Arc;

use overlaysim_underlay::{Access, Routes};
use overlaysim_units::Time;

use crate::counters::MessageLedger;
use crate::event::{Event, Kind};
use crate::packet::Packet;
use crate::pool::PacketPool;
use crate::port::{Admission, MESH, Passage, Port, Waits};
use crate::queue::EventQueue;
use crate::tap::Tap;
use crate::{DropCause, Partition, Report, TcpSettings, Totals};

/// Where an address is.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Location {
    pub access: Access,
    /// Its host's number within its region.
    pub place: u32,
    pub region: u8,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Router {
    /// Its number in [`Routes`].
    pub number: u32,
    /// Its ports follow this one, in the order of their exits.
    pub first_port: u32,
}

/// A packet on its way to another region.
pub(crate) type Crossing = (Event, Packet);

pub(crate) struct Network {
    pub now: Time,
    pub queue: EventQueue,
    pub region: u8,
    pub routers: Vec<Router>,
    pub ports: Vec<Port>,
    pub waits: Waits,
    pub packets: PacketPool,
    pub routes: Arc<Routes>,
    pub directory: Arc<[Location]>,
    /// On a mesh, the port that leads to each address at a leaf, numbered within its region.
    pub downlinks: Arc<[u32]>,
    pub partitions: Arc<[Partition]>,
    pub seed: u64,
    pub tcp: TcpSettings,
    /// The share of packets lost as they are sent.
    pub loss: f64,
    /// What has left for each other region since the last exchange.
    pub outboxes: Vec<Vec<Crossing>>,
    pub totals: Totals,
    pub messages: MessageLedger,
    pub reports: Vec<Report>,
    pub tap: Option<Box<Tap>>,
}

impl Network {
    /// The event, place and region of a packet for `target` once it has crossed a mesh.
    #[inline]
    pub fn after_mesh(&self, target: u32) -> (Kind, u32, u8) {
        let to = self.directory[target as usize];
        if to.access.is_leaf() {
            (Kind::Downlink, self.downlinks[target as usize], to.region)
        } else {
            (Kind::Delivery, to.place, to.region)
        }
    }

    /// Passes on a packet that has crossed a mesh.
    #[inline(never)]
    pub fn transmit_down(&mut self, event: Event) {
        self.transmit(event.place, event, Ok(Time::ZERO));
    }

    #[inline(never)]
    pub fn deliver_here(&mut self, event: Event) {
        let place = self.directory[event.target as usize].place;
        self.queue.push(Event {
            place,
            kind: Kind::Delivery,
            ..event
        });
    }

    /// Passes on a packet that has reached a router.
    pub fn forward(&mut self, event: Event) {
        match self.exit(&event) {
            Some(port) => self.leave(port, event),
            None => self.forward_without_port(event),
        }
    }

    /// The port by which a packet leaves the router that it has reached, if it takes one.
    #[inline(always)]
    pub fn exit(&self, event: &Event) -> Option<u32> {
        let router = self.routers[event.place as usize];
        let access = self.directory[event.target as usize].access;
        let onward = self.routes.exit(router.number, access.router);
        let last = access.is_leaf().then_some(access.exit);
        let exit = select_unpredictable(access.router == router.number, last, onward);
        exit.map(|exit| router.first_port + exit)
    }

    #[inline(always)]
    pub fn leave(&mut self, port: u32, event: Event) {
        self.transmit(port, event, Ok(Time::ZERO));
    }

    fn forward_without_port(&mut self, event: Event) {
        let here = self.routers[event.place as usize].number;
        let there = self.directory[event.target as usize].access.router;
        match here == there {
            true => self.deliver_here(event),
            false => self.drop_packet(event, None, DropCause::NoRoute),
        }
    }

    /// `beyond` is the further delay, or the loss, between this link and the next node.
    #[inline(always)]
    pub fn transmit(&mut self, index: u32, event: Event, beyond: Result<Time, DropCause>) {
        if beyond != Ok(Time::ZERO) || !self.transmit_directly(index, &event) {
            self.transmit_in_full(index, event, beyond);
        }
    }

    /// The usual case of [`Self::transmit`], which is kept short. Returns whether it applied.
    #[inline(always)]
    pub fn transmit_directly(&mut self, index: u32, event: &Event) -> bool {
        let port = &mut self.ports[index as usize];
        let Some(time) = port.offer_directly(index, event, &mut self.waits, self.tcp.ties()) else {
            return false;
        };
        let host = self.directory[event.target as usize].place;
        let (kind, place) = port.arrival(host);
        self.totals.packet_hops += 1;
        self.queue.push_at(time, kind, || Event {
            time,
            place,
            kind,
            ..*event
        });
        true
    }

    #[inline(never)]
    pub fn transmit_in_full(&mut self, index: u32, event: Event, beyond: Result<Time, DropCause>) {
        if self.ports[index as usize].is_managed() {
            return self.enqueue(index, Passage { event, beyond });
        }
        let earliest = || self.queue.slot_start();
        self.waits
            .expect(&mut self.ports, index, event.time, earliest);
        let port = &mut self.ports[index as usize];
        let wait = port.wait(event.time);
        let outcome = port.offer(index, &event, &mut self.waits, self.tcp.ties());
        if matches!(outcome, Ok(_) | Err(DropCause::Loss)) {
            self.totals.packet_hops += 1;
            if let Some(tap) = &mut self.tap {
                tap.enqueue(&event, self.packets.get(event.slot), index, Some(wait));
            }
        }
        self.depart(index, Passage { event, beyond }, outcome);
    }

    /// Offers a packet to a port that has CoDel, a limit in bytes or jitter.
    #[inline(never)]
    fn enqueue(&mut self, index: u32, passage: Passage) {
        let (port, event) = (&mut self.ports[index as usize], passage.event);
        let wait = port.wait(event.time);
        let admission = match port.enqueue(passage, self.tcp.ties()) {
            Ok(admission) => admission,
            Err(cause) => return self.drop_packet(event, Some(index), cause),
        };
        if let Some(tap) = &mut self.tap {
            let wait = matches!(admission, Admission::Booked).then_some(wait);
            tap.enqueue(&event, self.packets.get(event.slot), index, wait);
        }
        match admission {
            Admission::Booked => self.send_managed(index, passage),
            Admission::Held { is_first: true } => self.schedule_dequeue(index),
            Admission::Held { is_first: false } => {}
        }
    }

    /// The event takes the order of the packet that waits, which has no other event meanwhile.
    fn schedule_dequeue(&mut self, index: u32) {
        if let Some((time, order)) = self.ports[index as usize].next_dequeue() {
            self.queue.push(Event {
                time,
                order,
                place: index,
                kind: Kind::Dequeue,
                ..Event::default()
            });
        }
    }

    /// Sends the next packet that a port holds.
    #[inline(never)]
    pub fn dequeue(&mut self, Event { time, place, .. }: Event) {
        let (mut passage, dropped) = self.ports[place as usize].dequeue(time);
        for Passage { event, .. } in dropped {
            self.drop_packet(Event { time, ..event }, Some(place), DropCause::Codel);
        }
        let wait = time - std::mem::replace(&mut passage.event.time, time);
        if let Some(tap) = &mut self.tap {
            let packet = self.packets.get(passage.event.slot);
            tap.dequeue(&passage.event, packet, place, wait);
        }
        self.send_managed(place, passage);
        self.schedule_dequeue(place);
    }

    fn send_managed(&mut self, index: u32, passage: Passage) {
        let Event { time, size, .. } = passage.event;
        let outcome = self.ports[index as usize].send_managed(time, size);
        self.totals.packet_hops += 1;
        self.depart(index, passage, outcome);
    }

    /// Passes a packet on to the far end of a port, which it reaches at `outcome`, or drops it.
    #[inline(always)]
    fn depart(&mut self, index: u32, passage: Passage, outcome: Result<Time, DropCause>) {
        let (Passage { event, beyond }, port) = (passage, &self.ports[index as usize]);
        let time = match (outcome, beyond) {
            (Ok(time), Ok(further)) => time + further,
            (Ok(_), Err(cause)) => return self.drop_packet(event, None, cause),
            (Err(cause), _) => return self.drop_packet(event, Some(index), cause),
        };
        let next = match port.far_router {
            MESH => self.after_mesh(event.target),
            _ => {
                let (kind, place) = port.arrival(self.directory[event.target as usize].place);
                (kind, place, port.far_region)
            }
        };
        self.pass(&event, time, next);
    }

    /// Schedules a packet's next event.
    #[inline(always)]
    pub fn pass(&mut self, event: &Event, time: Time, (kind, place, region): (Kind, u32, u8)) {
        let next = || Event {
            time,
            place,
            kind,
            ..*event
        };
        if region == self.region {
            self.queue.push_at(time, kind, next);
        } else {
            let packet = self.packets.remove(event.slot);
            self.outboxes[usize::from(region)].push((next(), packet));
        }
    }

    pub fn drop_packet(&mut self, event: Event, port: Option<u32>, cause: DropCause) {
        let packet = self.packets.remove(event.slot);
        self.totals.packets_dropped += 1;
        if let Some(tap) = &mut self.tap {
            tap.drop_packet(&event, &packet, port, cause);
        }
    }

    /// Takes in a packet from another region.
    pub fn admit(&mut self, (event, packet): Crossing) {
        let slot = self.packets.insert(|| packet);
        self.queue.push(Event { slot, ..event });
    }
}
