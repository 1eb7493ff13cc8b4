//! One message on its way: who should get it, and who has.

use std::sync::Arc;

use overlaysim_protocols::{Broadcast, PeerId};
use overlaysim_traces::{BroadcastRecord, DeliveryRecord};
use overlaysim_units::Time;

/// What one subscriber got. There are millions of these.
#[derive(Debug, Clone, Copy, Default)]
struct Receipt {
    /// That of the first copy, like `hops`.
    delay: Time,
    hops: u32,
    duplicates: u16,
    has_it: bool,
    /// Whether it was online at the publishing, and has stayed.
    is_due: bool,
}

pub(super) struct Spread {
    pub broadcast: Broadcast,
    pub published: Time,
    /// When the latest copy arrived, or else when it was published.
    pub stirred: Time,
    subscribers: Arc<[u32]>,
    receipts: Vec<Receipt>,
    copies: u64,
    /// The peers that were due, and left too soon.
    pub excused: u64,
    has_publisher_left: bool,
}

impl Spread {
    pub fn new(
        broadcast: Broadcast,
        published: Time,
        subscribers: Arc<[u32]>,
        is_online: &[bool],
    ) -> Self {
        let receipt = |&peer: &u32| Receipt {
            has_it: peer == broadcast.publisher.0,
            is_due: peer != broadcast.publisher.0 && is_online[peer as usize],
            ..Receipt::default()
        };
        Self {
            broadcast,
            published,
            stirred: published,
            receipts: subscribers.iter().map(receipt).collect(),
            subscribers,
            copies: 0,
            excused: 0,
            has_publisher_left: false,
        }
    }

    pub fn subscribers(&self) -> usize {
        self.receipts.len()
    }

    pub fn due(&self) -> u64 {
        self.receipts.iter().filter(|to| to.is_due).count() as u64
    }

    fn receipt(&mut self, peer: PeerId) -> Option<&mut Receipt> {
        // Where all subscribe, a peer's number is its place.
        let place = match self.subscribers.get(peer.index()) {
            Some(&there) if there == peer.0 => peer.index(),
            _ => self.subscribers.binary_search(&peer.0).ok()?,
        };
        Some(&mut self.receipts[place])
    }

    /// A peer has left too soon to count. Whether it had the message makes no difference, or the
    /// fast deliveries would be kept and the slow ones dropped.
    pub fn excuse(&mut self, peer: PeerId) {
        self.has_publisher_left |= peer == self.broadcast.publisher;
        let was_due = self.receipt(peer).map(|to| std::mem::take(&mut to.is_due));
        self.excused += u64::from(was_due == Some(true));
    }

    /// Takes a whole copy. Returns whether it is a subscriber's first.
    pub fn arrive(&mut self, time: Time, peer: PeerId, hops: u32) -> bool {
        let delay = time - self.published;
        self.stirred = time;
        self.copies += 1;
        let Some(receipt) = self.receipt(peer) else {
            return false;
        };
        if receipt.has_it {
            receipt.duplicates = receipt.duplicates.saturating_add(1);
            return false;
        }
        (receipt.has_it, receipt.delay, receipt.hops) = (true, delay, hops);
        true
    }

    /// Whether its publisher left before anyone had it. No overlay owes such a message to anyone.
    pub fn is_stillborn(&self) -> bool {
        self.has_publisher_left && self.copies == 0
    }

    pub fn deliveries(&self) -> Vec<DeliveryRecord> {
        let row = |(&peer, receipt): (&u32, &Receipt)| {
            let mut row = DeliveryRecord::default();
            row.message = self.broadcast.id.0;
            row.peer = peer;
            row.delay = receipt.has_it.then_some(receipt.delay);
            row.hops = receipt.has_it.then_some(receipt.hops);
            row.duplicates = receipt.duplicates.into();
            row
        };
        let all = self.subscribers.iter().zip(&self.receipts);
        let due = all.filter(|(_, receipt)| receipt.is_due && !self.is_stillborn());
        due.map(row).collect()
    }

    pub fn row(&self, deliveries: &[DeliveryRecord]) -> BroadcastRecord {
        let mut row = BroadcastRecord::default();
        row.message = self.broadcast.id.0;
        row.time = self.published;
        row.publisher = self.broadcast.publisher.0;
        row.topic = self.broadcast.topic.0;
        row.bytes = self.broadcast.size.bytes();
        row.copies = self.copies;
        row.sum_up(deliveries);
        row
    }
}
