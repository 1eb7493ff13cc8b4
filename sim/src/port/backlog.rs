//! What a lossless port with a short queue never touches.

use std::collections::VecDeque;

use overlaysim_units::Time;
use overlaysim_units::random::Stream;

use super::managed::Managed;

#[derive(Default)]
pub(super) struct Backlog {
    /// When the last packets to wait start to be sent, but for those in [`Waits`](super::Waits).
    /// Some may have started.
    starts: VecDeque<Time>,
    /// How often the port's count of packets has wrapped.
    pub laps: u32,
    pub queue_drops: u64,
    pub loss_drops: u64,
    pub loss: Option<Box<(f64, Stream)>>,
    pub down: bool,
    pub limit: u32,
    pub managed: Option<Box<Managed>>,
}

impl Backlog {
    pub fn new(limit: u32) -> Self {
        Self {
            limit,
            ..Self::default()
        }
    }

    /// For a packet that has been accepted already. Waits that are `over` by then are forgotten.
    pub fn remember(&mut self, start: Time, over: Time) {
        while self.starts.pop_front_if(|first| *first <= over).is_some() {}
        if self.starts.len() >= self.limit as usize {
            self.starts.pop_front();
        }
        self.starts.push_back(start);
    }

    /// The queue discipline, drop-tail, for a packet that would be sent at `start`.
    #[inline(always)]
    pub fn admit(&mut self, start: Time, freed_by: Time) -> bool {
        // If the first is still waiting, all are.
        self.starts.pop_front_if(|first| *first <= freed_by);
        let has_room = self.starts.len() < self.limit as usize;
        if has_room {
            self.starts.push_back(start);
        }
        has_room
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_follows_the_queue_and_not_its_limit() {
        let (mut remembered, mut admitted) = (Backlog::new(u32::MAX), Backlog::new(u32::MAX));
        for now in (0..10_000).map(Time::from_millis) {
            let start = now + Time::from_millis(3);
            remembered.remember(start, now);
            assert!(admitted.admit(start, now));
        }
        assert_eq!([remembered.starts.len(), admitted.starts.len()], [3, 3]);
    }
}
