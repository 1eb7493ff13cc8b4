//! The outcomes and times of a set of requests, added up.

use crate::nanos::{NANOS_PER_SECOND, nearest_nanos};
use crate::records::{Outcome, QueryRecord, Via};
use crate::tallies::Mean;

/// The downloads that were timed, added up.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Downloads {
    pub(crate) bytes: f64,
    nanos: f64,
}

impl Downloads {
    fn add(&mut self, query: &QueryRecord<'_>) {
        if let (Some(bytes), Some(time)) = (query.bytes, query.download) {
            self.bytes += bytes as f64;
            self.nanos += nearest_nanos(time) as f64;
        }
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.nanos / NANOS_PER_SECOND as f64
    }
}

/// What became of some requests.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Requests {
    by_outcome: [u64; Outcome::ALL.len()],
    /// Answered without the origin.
    pub(crate) hits: u64,
    pub(crate) response: Mean,
    pub(crate) located: Mean,
    pub(crate) downloads: Downloads,
}

impl Requests {
    pub(crate) fn add(&mut self, query: &QueryRecord<'_>) {
        self.by_outcome[query.outcome as usize] += 1;
        if query.outcome == Outcome::Ok {
            self.hits += u64::from(query.via != Some(Via::Origin));
            self.response.add_time(query.response);
            self.located.add_time(query.located);
            self.downloads.add(query);
        }
    }

    pub(crate) fn count(&self, outcome: Outcome) -> u64 {
        self.by_outcome[outcome as usize]
    }

    pub(crate) fn total(&self) -> u64 {
        self.by_outcome.iter().sum()
    }

    /// The requests that count in ratios.
    pub(crate) fn decided(&self) -> u64 {
        self.total() - self.count(Outcome::Aborted) - self.count(Outcome::Pending)
    }
}
