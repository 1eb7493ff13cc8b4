//! Where packets wait while their events cross the network.

use crate::packet::Packet;
use crate::prefetch::prefetch;
use crate::tcp::Segment;

#[derive(Clone, Copy)]
pub(crate) struct Staged {
    pub slot: u32,
    /// With headers.
    pub size: u16,
    pub has_data: bool,
}

#[repr(align(64))]
struct Slot(Option<Packet>);

const _: () = assert!(size_of::<Slot>() == 64, "a packet fills one cache line");

/// A slab whose free list is kept apart, so that storing a packet never waits to read its slot.
#[derive(Default)]
pub(crate) struct PacketPool {
    slots: Vec<Slot>,
    free: Vec<u32>,
    /// The segments that a connection has just made, until they are sent.
    pub staged: Vec<Staged>,
}

impl PacketPool {
    #[inline(always)]
    pub fn insert(&mut self, packet: Packet) -> u32 {
        let slot = self.free.pop().unwrap_or_else(|| self.grow());
        // The slot is empty, so there is nothing to drop.
        std::mem::forget(self.slots[slot as usize].0.replace(packet));
        slot
    }

    #[cold]
    fn grow(&mut self) -> u32 {
        self.slots.push(Slot(None));
        self.slots.len() as u32 - 1
    }

    #[inline(always)]
    pub fn stage(&mut self, segment: Segment) {
        let (size, has_data) = (segment.packet_bytes(), segment.length > 0);
        let slot = self.insert(Packet::Segment(segment));
        self.staged.push(Staged {
            slot,
            size,
            has_data,
        });
    }

    #[inline(always)]
    pub fn remove(&mut self, slot: u32) -> Packet {
        self.free.push(slot);
        self.slots[slot as usize]
            .0
            .take()
            .expect("an event's packet is in the pool")
    }

    pub fn get(&self, slot: u32) -> &Packet {
        self.slots[slot as usize]
            .0
            .as_ref()
            .expect("an event's packet is in the pool")
    }

    #[inline(always)]
    pub fn prefetch(&self, slot: u32) {
        prefetch(&self.slots[slot as usize]);
    }

    pub fn len(&self) -> usize {
        self.slots.len() - self.free.len()
    }
}
