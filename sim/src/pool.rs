//! Where packets wait while their events cross the network.

use crate::packet::Packet;
use crate::prefetch::prefetch_at;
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
    /// Has a packet made where it will wait, since copying a new one stalls the processor.
    #[inline(always)]
    pub fn insert(&mut self, make: impl FnOnce() -> Packet) -> u32 {
        let slot = self.free.pop().unwrap_or_else(|| self.grow());
        let vacancy = &mut self.slots[slot as usize].0;
        // The slot is empty, so there is nothing to drop.
        std::mem::forget(vacancy.replace(make()));
        slot
    }

    #[cold]
    fn grow(&mut self) -> u32 {
        self.slots.push(Slot(None));
        self.slots.len() as u32 - 1
    }

    #[inline(always)]
    pub fn stage(&mut self, make: impl FnOnce() -> Segment) {
        let (mut size, mut has_data) = (0, false);
        let slot = self.insert(
            #[inline(always)]
            || {
                let segment = make();
                (size, has_data) = (segment.packet_bytes(), segment.length > 0);
                Packet::Segment(segment)
            },
        );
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
        prefetch_at(&self.slots, slot as usize);
    }

    pub fn len(&self) -> usize {
        self.slots.len() - self.free.len()
    }
}
