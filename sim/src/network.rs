//! Forwarding: the routers, ports and packets in flight of one region.

use std::hint::select_unpredictable;
use std::sync::Arc;

use overlaysim_underlay::{Access, Routes};
use overlaysim_units::Time;
use overlaysim_units::random::stream;
use rand::RngExt;

use crate::counters::MessageLedger;
use crate::event::{Event, Kind};
use crate::host::{Entrance, Host};
use crate::packet::Packet;
use crate::pool::{PacketPool, Staged};
use crate::port::{Admission, MESH, Passage, Port, Waits};
use crate::queue::EventQueue;
use crate::tap::Tap;
use crate::{ConnectionId, DropCause, Partition, PeerId, Report, TcpSettings, Totals};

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
    /// Sends a packet of `size` bytes, headers included.
    #[inline(always)]
    pub fn send(&mut self, host: &mut Host, to: PeerId, size: u16, make: impl FnOnce() -> Packet) {
        let slot = self.packets.insert(make);
        self.launch(host, to, size, slot);
    }

    /// Sends the segments that connection `id` has [staged](PacketPool::staged).
    #[inline(never)]
    pub fn launch_staged(&mut self, host: &mut Host, id: ConnectionId, to: PeerId) {
        let mut turn = 0;
        while let Some(&Staged {
            slot,
            size,
            has_data,
        }) = self.packets.staged.get(turn)
        {
            host.counters.data_segments_sent += u64::from(has_data);
            if !id.is_bulk() {
                self.totals.control_bytes += u64::from(size);
            }
            self.launch(host, to, size, slot);
            turn += 1;
        }
        self.packets.staged.clear();
    }

    #[inline(always)]
    fn launch(&mut self, host: &mut Host, to: PeerId, size: u16, slot: u32) {
        self.totals.packets_sent += 1;
        host.counters.bytes_sent += u64::from(size);
        let event = Event::departure(self.now, host.next_order(), to, size, slot);
        // Most packets leave their site, and nothing stands in their way.
        if let Entrance::Port(port) = host.entrance
            && self.directory[to.index()].access.router != host.router
            && self.partitions.is_empty()
            && self.loss == 0.0
            && self.transmit_directly(port, &event)
        {
            return;
        }
        self.launch_in_full(host, to, size, slot, event.order);
    }

    #[inline(never)]
    fn launch_in_full(&mut self, host: &Host, to: PeerId, size: u16, slot: u32, order: u64) {
        let event = Event::departure(self.now, order, to, size, slot);
        if let Some(tap) = &mut self.tap {
            tap.capture(host.id, &event, self.packets.get(slot));
        }
        if self
            .partitions
            .iter()
            .any(|partition| partition.blocks(host.id, to))
        {
            return self.drop_packet(event, None, DropCause::Partition);
        }
        if self.loss > 0.0
            && stream(self.seed, "end-to-end loss", event.order).random_bool(self.loss)
        {
            return self.drop_packet(event, None, DropCause::Loss);
        }
        match host.entrance {
            Entrance::Router(MESH) => self.send_from_site(host.id, event),
            Entrance::Router(place) => self.forward(Event { place, ..event }),
            Entrance::Port(_) if self.share_node(host.id, to) => self.deliver_here(event),
            Entrance::Port(port) => {
                let beyond = self.beyond_uplink(host.id, to, event.order);
                self.transmit(port, event, beyond);
            }
        }
    }

    /// The time that a packet takes between the access links of two hosts, at one site or on a mesh.
    #[inline]
    fn beyond_uplink(&self, from: PeerId, to: PeerId, order: u64) -> Result<Time, DropCause> {
        let [from, to] = [from, to].map(|end| self.directory[end.index()].access);
        let Some(site) = self.routes.within_site(from, to) else {
            return Ok(self.across_mesh(from, to));
        };
        if site.loss > 0.0 && stream(self.seed, "site loss", order).random_bool(site.loss) {
            return Err(DropCause::Loss);
        }
        Ok(site.delay)
    }

    #[inline]
    fn across_mesh(&self, from: Access, to: Access) -> Time {
        let mesh = self.routes.underlay().mesh.as_ref();
        mesh.map_or(Time::ZERO, |mesh| mesh.delay(from.router, to.router))
    }

    /// Sends from an address that is at a site itself, with no access link.
    #[inline(never)]
    fn send_from_site(&mut self, from: PeerId, event: Event) {
        let target = event.target as usize;
        let [from, to] = [from.index(), target].map(|end| self.directory[end].access);
        if from.router == to.router && to.is_leaf() {
            return self.transmit(self.downlinks[target], event, Ok(Time::ZERO));
        }
        let time = event.time + self.across_mesh(from, to);
        self.pass(&event, time, self.after_mesh(event.target));
    }

    /// The event, place and region of a packet for `target` once it has crossed a mesh.
    #[inline]
    fn after_mesh(&self, target: u32) -> (Kind, u32, u8) {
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
    fn deliver_here(&mut self, event: Event) {
        let place = self.directory[event.target as usize].place;
        self.queue.push(Event {
            place,
            kind: Kind::Delivery,
            ..event
        });
    }

    fn share_node(&self, a: PeerId, b: PeerId) -> bool {
        self.directory[a.index()].access == self.directory[b.index()].access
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
    fn transmit(&mut self, index: u32, event: Event, beyond: Result<Time, DropCause>) {
        if beyond != Ok(Time::ZERO) || !self.transmit_directly(index, &event) {
            self.transmit_in_full(index, event, beyond);
        }
    }

    /// The usual case of [`Self::transmit`], which is kept short. Returns whether it applied.
    #[inline(always)]
    fn transmit_directly(&mut self, index: u32, event: &Event) -> bool {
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
    fn pass(&mut self, event: &Event, time: Time, (kind, place, region): (Kind, u32, u8)) {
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
