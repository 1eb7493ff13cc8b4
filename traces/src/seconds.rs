//! Joins the two streams that make a row of `timeseries.csv`: the network's counts, which come each
//! second, and the requests, which come only once they have ended.

use std::collections::VecDeque;

use overlaysim_units::Time;

use crate::records::{NetworkSecond, Outcome, QueryRecord, Second};
use crate::requests::Requests;

/// The seconds that still wait for their requests to end, or for the clock to pass them.
#[derive(Debug, Default)]
pub(crate) struct OpenSeconds {
    duration: Time,
    /// The second that both queues start with.
    first: u64,
    network: VecDeque<NetworkSecond>,
    requests: VecDeque<Requests>,
}

impl OpenSeconds {
    pub(crate) fn new(duration: Time) -> Self {
        Self {
            duration,
            ..Self::default()
        }
    }

    pub(crate) fn add_network(&mut self, second: NetworkSecond) {
        self.network.push_back(second);
    }

    pub(crate) fn add_query(&mut self, query: &QueryRecord<'_>) {
        // A request at the very end of the run belongs to the last second.
        let second = query.time.min(self.duration - Time::from_picos(1)).secs();
        let index = second.checked_sub(self.first);
        let index = index.expect("a query is given before its second is settled") as usize;
        if index >= self.requests.len() {
            self.requests.resize(index + 1, Requests::default());
        }
        self.requests[index].add(query);
    }

    /// The earliest second, if the network has reported it and it ends by `settled`.
    pub(crate) fn close(&mut self, settled: Time) -> Option<Second> {
        let start = Time::from_secs(self.first);
        let end = start + Time::SECOND;
        // The last second stays open for requests made at the very end.
        if end > settled || (end >= self.duration && settled <= self.duration) {
            return None;
        }
        let network = self.network.pop_front()?;
        let requests = self.requests.pop_front().unwrap_or_default();
        self.first += 1;
        let span = end.min(self.duration) - start;
        Some(Second {
            start,
            span,
            queries: requests.total(),
            decided: requests.decided(),
            answered: requests.count(Outcome::Ok),
            hits: requests.hits,
            response_mean: requests.response.seconds(),
            located_mean: requests.located.seconds(),
            download_bytes: requests.downloads.bytes as u64,
            download_time: Time::from_secs_f64(requests.downloads.seconds()),
            network,
        })
    }
}
