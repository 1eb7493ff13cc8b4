//! Requests at set times: those of a flash crowd, or of a log.

use std::sync::Arc;

use overlaysim_protocols::PeerId;
use overlaysim_units::Time;
use overlaysim_units::random::{self, Stream};
use rand::RngExt;

use super::FlashCrowd;
use super::log::{LoggedRequest, RequestLog};
use crate::workloads::Plan;

pub(super) struct Script {
    log: Arc<RequestLog>,
    /// When the log's clock starts.
    start: Time,
    end: Time,
    peers: u32,
    played: usize,
    /// Picks the peer for a request that names no client.
    random: Stream,
}

impl Script {
    pub fn of_log(log: Arc<RequestLog>, plan: &Plan<'_>) -> Self {
        Self {
            log,
            start: plan.start,
            end: plan.workload.end(),
            peers: plan.peers,
            played: 0,
            random: random::stream(plan.seed, "replay", 0),
        }
    }

    pub fn of_crowd(crowd: &FlashCrowd, plan: &Plan<'_>) -> Self {
        let request = |peer: u32| {
            let mut random = random::stream(plan.seed, "flash-crowd", peer.into());
            let request = LoggedRequest {
                time: crowd.window.scaled(random.random()),
                client: Some(peer),
                object: crowd.object.unwrap_or(plan.content.objects - 1),
            };
            (random.random::<f64>() < crowd.fraction).then_some(request)
        };
        let mut requests: Vec<_> = (0..plan.peers).filter_map(request).collect();
        requests.sort_by_key(|request| request.time);
        let log = RequestLog {
            requests,
            objects: Vec::new(),
            warnings: Vec::new(),
        };
        Self {
            start: crowd.at,
            ..Self::of_log(Arc::new(log), plan)
        }
    }

    pub fn next_time(&self) -> Option<Time> {
        let time = self.start + self.log.requests.get(self.played)?.time;
        (time < self.end).then_some(time)
    }

    /// Takes the next request: who makes it, and for which object.
    pub fn take(&mut self) -> (PeerId, u32) {
        let request = self.log.requests[self.played];
        self.played += 1;
        let peer = match request.client {
            Some(client) => client % self.peers,
            None => self.random.random_range(0..self.peers),
        };
        (PeerId(peer), request.object)
    }
}
