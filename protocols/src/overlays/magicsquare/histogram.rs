//! The histogram of an S_Node, which has a bar for each peer, or of an R_Node, which has one for
//! each stretch; and the arithmetic of evening it out.

use std::collections::BTreeMap;

use overlaysim_units::Time;

use super::SMALL_BYTES;
use crate::overlays::contact::{ADDRESS_BYTES, ID_BYTES};
use crate::{Id, PeerId};

const COUNT_BYTES: u64 = 4;

/// What one peer, or one stretch, holds. Positions count from where the index starts.
#[derive(Debug, Clone)]
pub struct Report {
    /// That of the first of its peers.
    pub position: Id,
    /// That of the peer after its last.
    pub next: Id,
    /// In ring order. The first is the sender.
    pub peers: Vec<PeerId>,
    pub entries: u64,
    /// Nothing follows it in the receiver's histogram.
    pub is_final: bool,
    /// None of its peers is missing.
    pub is_whole: bool,
}

impl Report {
    pub fn wire_bytes(&self) -> u64 {
        2 * ID_BYTES + COUNT_BYTES + SMALL_BYTES + ADDRESS_BYTES * self.peers.len() as u64
    }
}

/// How many entries a peer is to get.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Share {
    pub peer: PeerId,
    pub entries: u64,
}

impl Share {
    pub const WIRE_BYTES: u64 = ADDRESS_BYTES + COUNT_BYTES;
}

#[derive(Debug, Default)]
pub struct Histogram {
    /// By position, each with when it was heard.
    bars: BTreeMap<Id, (Report, Time)>,
    /// How often it was uneven, and left so because a report was missing.
    pub hesitations: u8,
    /// Reports until then may date from before the last round.
    pub stale_until: Time,
}

impl Histogram {
    pub fn record(&mut self, report: Report, now: Time) {
        self.bars.insert(report.position, (report, now));
    }

    pub fn forget(&mut self, position: Id) {
        self.bars.remove(&position);
    }

    pub fn forget_before(&mut self, time: Time) {
        self.bars.retain(|_, (_, heard)| *heard >= time);
    }

    /// Assumes that the peers now hold what a round has given them.
    pub fn level(&mut self) {
        let total: u64 = self.bars.values().map(|(bar, _)| bar.entries).sum();
        let mean = total.div_ceil(self.bars.len().max(1) as u64);
        for (bar, _) in self.bars.values_mut() {
            bar.entries = mean;
        }
    }

    /// The bars from `start` on, without those that the one before says have gone.
    pub fn survey(&self, start: Id) -> Survey<'_> {
        let (mut bars, mut expected, mut is_whole) = (Vec::new(), start, true);
        for (bar, _) in self.bars.values() {
            if bar.position < expected {
                continue;
            }
            is_whole &= bar.is_whole && bar.position == expected;
            bars.push(bar);
            if bar.is_final {
                return Survey { bars, is_whole };
            }
            expected = bar.next;
        }
        let is_whole = false;
        Survey { bars, is_whole }
    }
}

/// The current bars of a histogram.
pub struct Survey<'a> {
    pub bars: Vec<&'a Report>,
    pub is_whole: bool,
}

impl Survey<'_> {
    pub fn entries(&self) -> u64 {
        self.bars.iter().map(|bar| bar.entries).sum()
    }

    pub fn peers(&self) -> Vec<PeerId> {
        let peers = self.bars.iter().flat_map(|bar| &bar.peers);
        peers.copied().collect()
    }

    pub fn is_uneven(&self, c: f64) -> bool {
        let peers: usize = self.bars.iter().map(|bar| bar.peers.len()).sum();
        let limit = limit(c, self.entries() as f64 / peers as f64);
        let is_over = |bar: &&Report| bar.entries as f64 > limit * bar.peers.len() as f64;
        self.bars.iter().any(is_over)
    }

    /// Equal shares, as nearly as whole entries allow.
    pub fn even_shares(&self) -> Vec<Share> {
        let (peers, total) = (self.peers(), self.entries());
        let before = |place: u64| scale(total, place, peers.len() as u64);
        let share = |(place, &peer)| Share {
            peer,
            entries: before(place + 1) - before(place),
        };
        (0..).zip(&peers).map(share).collect()
    }

    /// Which of `shares` each bar's entries are to fill, in order. Every bar gets at least one, and
    /// every share goes to at least one bar, so the new slices cover all keys.
    pub fn divide(&self, shares: &[Share]) -> Vec<(PeerId, Vec<Share>)> {
        let total: u64 = shares.iter().map(|share| share.entries).sum();
        let (mut current, mut rest) = (shares[0], shares[1..].iter());
        let (mut counted, mut dealt, held) = (0, 0, self.entries());
        let mut orders = Vec::new();
        for (place, bar) in self.bars.iter().enumerate() {
            counted += bar.entries;
            let is_last = place + 1 == self.bars.len();
            let due = if is_last {
                total
            } else {
                scale(total, counted, held)
            };
            let mut order = Vec::new();
            loop {
                let entries = current.entries.min(due - dealt);
                order.push(Share { entries, ..current });
                current.entries -= entries;
                dealt += entries;
                match (dealt < due || is_last).then(|| rest.next()).flatten() {
                    Some(&next) => current = next,
                    None => break,
                }
            }
            orders.push((bar.peers[0], order));
        }
        orders
    }
}

/// The most entries per peer that are left alone: `c` times the mean, but never less than evening
/// out could reach.
pub fn limit(c: f64, mean: f64) -> f64 {
    (c * mean).max(mean.ceil())
}

/// `amount` times `part` / `whole`, rounded down. With no whole it is nothing.
pub fn scale(amount: u64, part: u64, whole: u64) -> u64 {
    let scaled = (u128::from(amount) * u128::from(part)).checked_div(whole.into());
    scaled.unwrap_or(0) as u64
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn histogram(counts: &[u64]) -> Histogram {
        let position = |place: usize| Id::from_value(place as u128, 8);
        let mut histogram = Histogram::default();
        for (place, &entries) in counts.iter().enumerate() {
            let report = Report {
                position: position(place),
                next: position(place + 1),
                peers: vec![PeerId(place as u32)],
                entries,
                is_final: place + 1 == counts.len(),
                is_whole: true,
            };
            histogram.record(report, Time::ZERO);
        }
        histogram
    }

    #[test]
    fn is_uneven_only_above_c_times_the_mean() {
        let is_uneven = |counts: &[u64]| histogram(counts).survey(Id::ZERO).is_uneven(2.0);
        assert!(!is_uneven(&[20, 10, 5, 5]));
        assert!(is_uneven(&[21, 9, 5, 5]));
        assert!(!is_uneven(&[1, 0, 0, 0]), "one entry cannot be split");
    }

    #[test]
    fn notices_a_missing_report() {
        let mut histogram = histogram(&[1, 2, 3]);
        assert!(histogram.survey(Id::ZERO).is_whole);
        histogram.forget(Id::from_value(1, 8));
        assert!(!histogram.survey(Id::ZERO).is_whole);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn division_deals_every_entry_in_order_and_evenly(
            counts in prop::collection::vec(prop_oneof![0..2u64, 0..500u64], 1..20),
        ) {
            let histogram = histogram(&counts);
            let survey = histogram.survey(Id::ZERO);
            let mut received = BTreeMap::new();
            let orders = survey.divide(&survey.even_shares());
            for ((_, order), &count) in orders.iter().zip(&counts) {
                prop_assert_eq!(order.iter().map(|share| share.entries).sum::<u64>(), count);
                for share in order {
                    prop_assert!(received.keys().all(|&earlier| earlier <= share.peer));
                    *received.entry(share.peer).or_insert(0) += share.entries;
                }
            }
            let mean = counts.iter().sum::<u64>() as f64 / counts.len() as f64;
            prop_assert_eq!(received.len(), counts.len());
            prop_assert!(received.values().all(|&got| (got as f64 - mean).abs() < 1.0));
        }
    }
}
