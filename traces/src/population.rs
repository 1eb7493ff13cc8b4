//! The metrics that can be had for any set of peers: for all, or for a class.

use crate::records::{DeliveryRecord, Outcome, PeerRecord, QueryRecord};
use crate::requests::Requests;
use crate::tallies::{Mean, Percentiles, ratio};

#[derive(Debug, Default)]
pub(crate) struct Population {
    requests: Requests,
    responses: Percentiles,
    complete: Mean,
    hops: Mean,
    /// 1 for each delivery that was made, and 0 for each that was not.
    delivered: Mean,
    delay: Mean,
    delays: Percentiles,
    duplicates: Mean,
    load: Mean,
    greatest_load: u64,
    bytes_sent: Mean,
    stored_bytes: f64,
}

impl Population {
    pub(crate) fn query(&mut self, query: &QueryRecord<'_>) {
        self.requests.add(query);
        if query.outcome != Outcome::Ok {
            return;
        }
        self.complete.add_time(query.complete);
        self.hops.add(query.hops.map(f64::from));
        if let Some(response) = query.response {
            self.responses.add(response);
        }
    }

    pub(crate) fn delivery(&mut self, delivery: &DeliveryRecord) {
        let is_made = delivery.delay.is_some();
        self.delivered.add(Some(u8::from(is_made).into()));
        if let Some(delay) = delivery.delay {
            self.delay.add_time(Some(delay));
            self.delays.add(delay);
            self.hops.add(delivery.hops.map(f64::from));
            self.duplicates.add(Some(delivery.duplicates.into()));
        }
    }

    pub(crate) fn peer(&mut self, peer: &PeerRecord<'_>) {
        self.load.add(Some(peer.queries_after_warmup as f64));
        self.greatest_load = self.greatest_load.max(peer.queries_after_warmup);
        self.bytes_sent.add(Some(peer.bytes_sent as f64));
        self.stored_bytes += peer.stored_bytes as f64;
    }

    /// A division by zero is not finite, and so comes out undefined.
    pub(crate) fn metric(&self, name: &str) -> Option<f64> {
        let (requests, downloads) = (&self.requests, &self.requests.downloads);
        let of_decided = |outcome| ratio(requests.count(outcome), requests.decided());
        let of_all = |outcome| ratio(requests.count(outcome), requests.total());
        match name {
            "queries" => Some(requests.total() as f64),
            "answered" => Some(requests.count(Outcome::Ok) as f64),
            "success_ratio" => of_decided(Outcome::Ok),
            "hit_ratio" => ratio(requests.hits, requests.decided()),
            "miss_share" => of_decided(Outcome::Miss),
            "wrong_share" => of_decided(Outcome::Wrong),
            "timeout_share" => of_decided(Outcome::Timeout),
            "aborted_share" => of_all(Outcome::Aborted),
            "pending_share" => of_all(Outcome::Pending),
            "located_mean_s" => requests.located.seconds(),
            "response_mean_s" => requests.response.seconds(),
            "response_p50_s" => self.responses.seconds(50),
            "response_p95_s" => self.responses.seconds(95),
            "response_p99_s" => self.responses.seconds(99),
            "complete_mean_s" => self.complete.seconds(),
            "download_rate_bps" => Some(8.0 * downloads.bytes / downloads.seconds()),
            "hops_mean" => self.hops.value(),
            "delivery_ratio" => self.delivered.value(),
            "delay_mean_s" => self.delay.seconds(),
            "delay_p50_s" => self.delays.seconds(50),
            "delay_p95_s" => self.delays.seconds(95),
            "delay_p99_s" => self.delays.seconds(99),
            "duplicates_mean" => self.duplicates.value(),
            "stored_bytes" => Some(self.stored_bytes),
            "load_mean" => self.load.value(),
            "load_max_over_mean" => Some(self.greatest_load as f64 / self.load.value()?),
            "sent_bytes_per_peer" => self.bytes_sent.value(),
            _ => unreachable!("{name} has no definition"),
        }
    }
}
