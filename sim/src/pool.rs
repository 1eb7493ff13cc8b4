//! Where packets wait while their events cross the network.

use crate::packet::Packet;
use crate::prefetch::prefetch;

/// A slab whose free list is kept apart, so that storing a packet never waits to read its slot.
#[derive(Default)]
pub(crate) struct PacketPool {
    slots: Vec<Option<Packet>>,
    free: Vec<u32>,
    /// The slots of the segments that a connection has just made, until they are sent.
    pub staged: Vec<u32>,
}

impl PacketPool {
    #[inline(always)]
    pub fn insert(&mut self, packet: Packet) -> u32 {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() as u32 - 1
        });
        // The slot is empty, so there is nothing to drop.
        std::mem::forget(self.slots[slot as usize].replace(packet));
        slot
    }

    #[inline(always)]
    pub fn remove(&mut self, slot: u32) -> Packet {
        self.free.push(slot);
        self.slots[slot as usize]
            .take()
            .expect("an event's packet is in the pool")
    }

    pub fn get(&self, slot: u32) -> &Packet {
        self.slots[slot as usize]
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
