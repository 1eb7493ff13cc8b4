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

const PAGE: usize = 1024;

#[repr(align(64))]
struct Slot(Option<Packet>);

const _: () = assert!(size_of::<Slot>() == 64, "a packet fills one cache line");

/// A slab whose free list is kept apart, so that storing a packet never waits to read its slot.
#[derive(Default)]
pub(crate) struct PacketPool {
    /// One aligned list would be copied as it grew, and for that moment take twice the memory.
    pages: Vec<Box<[Slot; PAGE]>>,
    free: Vec<u32>,
    /// The segments that a connection has just made, until they are sent.
    pub staged: Vec<Staged>,
}

impl PacketPool {
    /// Has a packet made where it will wait, since copying a new one stalls the processor.
    #[inline(always)]
    pub fn insert(&mut self, make: impl FnOnce() -> Packet) -> u32 {
        let slot = self.free.pop().unwrap_or_else(|| self.grow());
        let vacancy = &mut self.slot_mut(slot).0;
        // The slot is empty, so there is nothing to drop.
        std::mem::forget(vacancy.replace(make()));
        slot
    }

    #[cold]
    fn grow(&mut self) -> u32 {
        let first = (self.pages.len() * PAGE) as u32;
        self.pages.push(Box::new([const { Slot(None) }; PAGE]));
        self.free.extend((first + 1..first + PAGE as u32).rev());
        first
    }

    #[inline(always)]
    fn slot(&self, slot: u32) -> &Slot {
        &self.pages[slot as usize / PAGE][slot as usize % PAGE]
    }

    #[inline(always)]
    fn slot_mut(&mut self, slot: u32) -> &mut Slot {
        &mut self.pages[slot as usize / PAGE][slot as usize % PAGE]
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
        self.slot_mut(slot)
            .0
            .take()
            .expect("an event's packet is in the pool")
    }

    #[inline(always)]
    pub fn get(&self, slot: u32) -> &Packet {
        self.slot(slot)
            .0
            .as_ref()
            .expect("an event's packet is in the pool")
    }

    #[inline(always)]
    pub fn prefetch(&self, slot: u32) {
        prefetch(self.slot(slot));
    }

    pub fn len(&self) -> usize {
        self.pages.len() * PAGE - self.free.len()
    }
}
