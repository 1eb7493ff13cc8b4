//! Replaying a request log.

use std::sync::Arc;

use overlaysim_units::Time;
use overlaysim_units::random::{self, Stream};
use rand::RngExt;

use crate::recorded::RequestLog;

pub(super) struct Replay {
    log: Arc<RequestLog>,
    replayed: usize,
    /// Picks the peer for a request that names no client.
    random: Stream,
}

impl Replay {
    pub fn new(log: Arc<RequestLog>, seed: u64) -> Self {
        Self {
            log,
            replayed: 0,
            random: random::stream(seed, "replay", 0),
        }
    }

    /// When the next request is made, counted from the start of the log.
    pub fn next_time(&self) -> Option<Time> {
        Some(self.log.requests.get(self.replayed)?.time)
    }

    /// Takes the next request: which of `peers` makes it, and for which object.
    pub fn take(&mut self, peers: u32) -> (u32, u32) {
        let request = self.log.requests[self.replayed];
        self.replayed += 1;
        let peer = match request.client {
            Some(client) => client % peers,
            None => self.random.random_range(0..peers),
        };
        (peer, request.object)
    }
}
