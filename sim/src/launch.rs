//! From a host that sends a packet to the first link, or across a mesh.

use overlaysim_underlay::Access;
use overlaysim_units::Time;
use overlaysim_units::random::stream;
use rand::RngExt;

use crate::event::Event;
use crate::host::{Entrance, Host};
use crate::network::Network;
use crate::packet::Packet;
use crate::pool::Staged;
use crate::port::MESH;
use crate::{ConnectionId, DropCause, PeerId};

impl Network {
    /// Sends a packet of `size` bytes, headers included.
    #[inline(always)]
    pub fn send(&mut self, host: &mut Host, to: PeerId, size: u16, make: impl FnOnce() -> Packet) {
        let slot = self.packets.insert(make);
        self.launch(host, to, size, slot);
    }

    /// Sends the segments that connection `id` has [staged](crate::pool::PacketPool::staged).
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

    fn share_node(&self, a: PeerId, b: PeerId) -> bool {
        self.directory[a.index()].access == self.directory[b.index()].access
    }
}
