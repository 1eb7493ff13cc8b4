//! Access links that differ from peer to peer, and by direction.

use overlaysim_units::random::Stream;
use overlaysim_units::{Bandwidth, Distribution, Invalid, Time};

use crate::bounds::{GREATEST_BANDWIDTH, LEAST_BANDWIDTH, usable};
use crate::tier::{Given, Tier};
use crate::{Discipline, QueueLimit, UnderlayConfig};

/// How the access links of a class of peers differ from `[underlay.access]`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct AccessLink {
    /// The rate of each direction that has none of its own.
    pub bandwidth: Option<Distribution<Bandwidth>>,
    /// The rate from the peer to its router.
    pub up: Option<Distribution<Bandwidth>>,
    /// The rate from the router to the peer.
    pub down: Option<Distribution<Bandwidth>>,
    /// The one-way propagation delay.
    pub delay: Option<Distribution<Time>>,
    /// What may wait in each direction.
    pub queue: Option<QueueLimit>,
    /// The chance that a packet is lost.
    pub loss: Option<f64>,
    /// Which packets the queues drop.
    pub discipline: Option<Discipline>,
    /// The most that a packet takes longer than `delay`.
    pub jitter: Option<Time>,
}

impl AccessLink {
    /// Checks each value that is set.
    pub fn validate(&self) -> Result<(), Invalid> {
        let rates = [
            ("bandwidth", self.bandwidth),
            ("up", self.up),
            ("down", self.down),
        ];
        for (key, rate) in rates {
            if let Some(rate) = rate {
                Invalid::unless_within(key, rate.mean(), LEAST_BANDWIDTH, GREATEST_BANDWIDTH)?;
            }
        }
        let is_replaced = self.bandwidth.is_some() && self.up.is_some() && self.down.is_some();
        let cause = "has no effect beside both `up` and `down`";
        Invalid::unless(!is_replaced, "bandwidth", cause)?;
        self.amend(Tier::access()).validate()
    }

    /// `tier` with all that is set here, but for the rates.
    pub(crate) fn amend(&self, tier: Tier) -> Tier {
        tier.with(&Given {
            bandwidth: None,
            delay: self.delay,
            queue: self.queue,
            loss: self.loss,
            discipline: self.discipline,
            jitter: self.jitter,
        })
    }

    /// One peer's rates up and down, where they are set. Both come from the same random numbers,
    /// so under laws of one shape a peer that is fast one way is fast the other way too.
    pub(crate) fn rates(&self, random: &Stream) -> [Option<Bandwidth>; 2] {
        let draw = |law: Distribution<Bandwidth>| usable(law.sample(&mut random.clone()));
        [self.up, self.down].map(|law| law.or(self.bandwidth).map(draw))
    }
}

impl UnderlayConfig {
    /// The keys of `[underlay.access]` that are set, but that every one of `classes` replaces.
    #[doc(hidden)]
    pub fn replaced_access_keys(&self, classes: &[AccessLink]) -> Vec<&'static str> {
        let (set, usual) = (self.access, Tier::access());
        let all = |has: fn(&AccessLink) -> bool| !classes.is_empty() && classes.iter().all(has);
        let has_rates = all(|link| link.bandwidth.is_some() || link.up.and(link.down).is_some());
        let keys = [
            ("bandwidth", set.bandwidth != usual.bandwidth, has_rates),
            (
                "delay",
                set.delay != usual.delay,
                all(|l| l.delay.is_some()),
            ),
            (
                "queue",
                set.queue != usual.queue,
                all(|l| l.queue.is_some()),
            ),
            ("loss", set.loss != usual.loss, all(|l| l.loss.is_some())),
            (
                "discipline",
                set.discipline != usual.discipline,
                all(|l| l.discipline.is_some()),
            ),
            (
                "jitter",
                set.jitter != usual.jitter,
                all(|l| l.jitter.is_some()),
            ),
        ];
        let in_vain = keys
            .into_iter()
            .filter(|&(_, is_set, is_replaced)| is_set && is_replaced);
        in_vain.map(|(key, ..)| key).collect()
    }
}
