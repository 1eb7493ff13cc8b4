//! Adaptive proximity route selection (Song, Han and Park, 2006): Q-routing over Chord's tables.
//!
//! The paper's state of a query is the [`Level`] of its key. For each neighbour and level, a peer
//! estimates the time until the query reaches the key's predecessor.

use std::ops::Range;

use super::delays::Delays;
use super::{ChordConfig, Contact, Level, Route, Seconds, Table, cheapest};
use crate::chord::config::FirstEstimate;
use crate::{Id, PeerId};

/// A neighbour's estimates by level, where a sample has come.
type Estimates = Vec<Option<Seconds>>;

#[derive(Debug)]
pub(super) struct Aprs {
    alpha: Seconds,
    first_estimate: FirstEstimate,
    neighbours: Delays<Estimates>,
}

/// What a peer knows of the network as a whole.
#[derive(Clone, Copy)]
struct Outlook {
    me: Id,
    peers: f64,
    successors: f64,
    mean_delay: Seconds,
}

impl Outlook {
    /// How far beyond `neighbour` a key at `level` lies, if it is a candidate, in shares of the circle.
    fn gaps(&self, neighbour: Contact, level: Level) -> Range<f64> {
        let ahead = self.me.clockwise_to(neighbour.id).fraction();
        (level.share() - ahead).max(0.0)..2.0 * level.share() - ahead
    }

    /// Chord's mean path over `gap`: half a hop for each halving down to the length of the successor
    /// list, and one through that list unless no peer lies in the gap.
    fn hops(&self, gap: f64) -> Seconds {
        let between = self.peers * gap;
        let halvings = (between / self.successors).log2().max(0.0);
        (halvings / 2.0 + 1.0 - (-between).exp()) as Seconds
    }
}

impl Aprs {
    pub(super) fn new(config: &ChordConfig) -> Self {
        Self {
            alpha: config.alpha as Seconds,
            first_estimate: config.first_estimate,
            neighbours: Delays::default(),
        }
    }

    fn outlook(&self, table: &Table) -> Outlook {
        Outlook {
            me: table.me().id,
            peers: table.size_estimate(),
            successors: table.ring.successors().len().max(1) as f64,
            mean_delay: self.neighbours.mean(),
        }
    }

    /// The paper's Q.
    fn expected(&self, outlook: Outlook, neighbour: Contact, level: Level) -> Seconds {
        let known = self.neighbours.get(neighbour.address);
        self.expected_of(known, outlook, neighbour, level)
    }

    fn expected_of(
        &self,
        known: Option<&(Seconds, Estimates)>,
        outlook: Outlook,
        neighbour: Contact,
        level: Level,
    ) -> Seconds {
        let learned = known.and_then(|(_, estimates)| *estimates.get(level.index())?);
        learned.unwrap_or_else(|| match self.first_estimate {
            FirstEstimate::Zero => 0.0,
            FirstEstimate::Local => {
                let gaps = outlook.gaps(neighbour, level);
                let delay = known.map_or(outlook.mean_delay, |entry| entry.0);
                delay + outlook.mean_delay * outlook.hops(gaps.start.midpoint(gaps.end))
            }
        })
    }

    fn best(&self, table: &Table, key: Id, avoid: &[PeerId]) -> Option<(Contact, Seconds)> {
        let (outlook, level) = (self.outlook(table), table.level_of(key));
        let expected = |peer| self.expected(outlook, peer, level);
        cheapest(table.candidates(key, avoid), key, expected)
    }

    fn learn(&mut self, outlook: Outlook, neighbour: Contact, level: Level, sample: Seconds) {
        let old = self.expected(outlook, neighbour, level);
        if let Some(estimates) = self.neighbours.get_mut(neighbour.address)
            && self.alpha > 0.0
        {
            estimates.resize(estimates.len().max(level.index() + 1), None);
            estimates[level.index()] = Some(old + self.alpha * (sample - old));
        }
    }
}

/// The mean of a neighbour's `advice` over keys that lie `gaps` beyond it. One level here spans
/// several levels there. Keys nearer than its advice goes end at the neighbour, and take no time.
fn mean_over(advice: &[Seconds], gaps: &Range<f64>) -> Seconds {
    let weighted = (0..).map(Level).zip(advice).map(|(level, &time)| {
        let overlap = gaps.end.min(2.0 * level.share()) - gaps.start.max(level.share());
        f64::from(time) * overlap.max(0.0)
    });
    (weighted.sum::<f64>() / (gaps.end - gaps.start).max(f64::MIN_POSITIVE)) as Seconds
}

impl Route for Aprs {
    fn choose(&self, table: &Table, key: Id, avoid: &[PeerId]) -> Option<Contact> {
        self.best(table, key, avoid).map(|(peer, _)| peer)
    }

    fn on_delay(&mut self, table: &Table, peer: PeerId, delay: Seconds) {
        self.neighbours.record(table, peer, delay);
    }

    fn estimate(&self, table: &Table, neighbour: Contact, key: Id) -> Option<Seconds> {
        Some(self.expected(self.outlook(table), neighbour, table.level_of(key)))
    }

    fn time_to_finish(&self, table: &Table, key: Id) -> Option<Seconds> {
        Some(self.best(table, key, &[]).map_or(0.0, |(_, time)| time))
    }

    fn on_hop(&mut self, table: &Table, neighbour: Contact, level: Level, total: Seconds) {
        self.learn(self.outlook(table), neighbour, level, total);
    }

    /// The best estimate for the key in the middle of each level, down to the successor's.
    fn advice(&self, table: &Table) -> Option<Vec<Seconds>> {
        let me = table.me().id;
        let nearest = table.level_of(table.ring.successor()?.id);
        // The very nearest level is a single point, and has no middle.
        let levels = 0..=nearest.0.min(Id::BITS as u8 - 2);
        let middles = levels.map(|level| Level(level + 1).start(Level(level).start(me)));
        let mut best: Vec<(Id, Option<Seconds>)> = middles.map(|key| (key, None)).collect();
        let outlook = self.outlook(table);
        for peer in table.entries() {
            let known = self.neighbours.get(peer.address);
            let passing = best
                .iter_mut()
                .take_while(|(key, _)| peer.id.is_between(me, *key));
            for (level, (_, least)) in (0..).map(Level).zip(passing) {
                let time = self.expected_of(known, outlook, peer, level);
                *least = Some(least.map_or(time, |least| least.min(time)));
            }
        }
        Some(best.iter().map(|(_, time)| time.unwrap_or(0.0)).collect())
    }

    fn on_advice(&mut self, table: &Table, neighbour: Contact, delay: Seconds, advice: &[Seconds]) {
        let outlook = self.outlook(table);
        for level in (0..=table.level_of(neighbour.id).0).rev().map(Level) {
            let onward = mean_over(advice, &outlook.gaps(neighbour, level));
            self.learn(outlook, neighbour, level, delay + onward);
        }
    }

    fn may_evict(&self, cached: PeerId, delay: Seconds) -> bool {
        self.neighbours.get(cached).is_none_or(|old| delay <= old.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chord::ring::Ring;

    fn contact(number: u32) -> Contact {
        Contact::numbered(number, 8)
    }

    #[test]
    fn an_estimate_is_the_recency_weighted_average_of_its_samples() {
        let table = Table::new(Ring::converged(&[0, 10, 20].map(contact), 0, 2));
        let mut aprs = Aprs::new(&ChordConfig {
            alpha: 0.5,
            first_estimate: FirstEstimate::Zero,
            ..ChordConfig::default()
        });
        let key = contact(200).id;
        aprs.on_delay(&table, PeerId(20), 1.0);
        assert_eq!(aprs.choose(&table, key, &[]), Some(contact(20)));
        for sample in [8.0, 4.0, 2.0] {
            aprs.on_hop(&table, contact(20), Level(0), sample);
        }
        let expected = 8.0 / 8.0 + 4.0 / 4.0 + 2.0 / 2.0;
        assert_eq!(aprs.estimate(&table, contact(20), key), Some(expected));
        assert_eq!(aprs.choose(&table, key, &[]), Some(contact(10)));
        assert!(aprs.may_evict(PeerId(20), 1.0) && !aprs.may_evict(PeerId(20), 1.1));
    }

    #[test]
    fn advice_is_read_at_the_levels_that_keys_have_at_the_neighbour() {
        // Half of these keys are at its level 1, a quarter at level 2, and the rest end there.
        assert_eq!(mean_over(&[9.0, 4.0, 2.0], &(0.0..0.5)), 2.5);
    }
}
