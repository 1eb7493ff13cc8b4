//! The properties that the links of one tier share.

use overlaysim_units::random::Stream;
use overlaysim_units::{Bandwidth, Distribution, Invalid, Time};
use serde::{Deserialize, Deserializer, Serialize};

use crate::bounds::{GREATEST_BANDWIDTH, GREATEST_DELAY, LEAST_BANDWIDTH};
use crate::{Channel, Discipline, QueueLimit};

const GIGABIT: Bandwidth = Bandwidth::from_mbps(1_000);

/// One of the tables `[underlay.access]`, `[underlay.stub]` and so on.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Tier {
    /// The rate of each direction.
    pub bandwidth: Bandwidth,
    /// The one-way propagation delay, drawn once for each link.
    pub delay: Distribution<Time>,
    /// What may wait, besides the packet being sent.
    pub queue: QueueLimit,
    /// The chance that a packet is lost.
    pub loss: f64,
    /// Which packets the queue drops.
    #[serde(skip_serializing_if = "is_default")]
    pub discipline: Discipline,
    /// The most that a packet takes longer than the delay.
    #[serde(skip_serializing_if = "is_default")]
    pub jitter: Time,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Tier {
    pub(crate) fn access() -> Self {
        Self {
            queue: QueueLimit::Packets(100),
            ..Self::new(Bandwidth::from_mbps(10), Time::from_millis(1).into())
        }
    }

    pub(crate) fn server() -> Self {
        Self::new(GIGABIT, Time::from_millis(1).into())
    }

    pub(crate) fn imported() -> Self {
        Self::new(GIGABIT, Time::from_millis(5).into())
    }

    pub(crate) fn stub() -> Self {
        let delay = Distribution::uniform(Time::from_micros(500), Time::from_micros(1_500));
        Self::new(GIGABIT, delay)
    }

    pub(crate) fn uplink() -> Self {
        let delay = Distribution::uniform(Time::from_millis(6), Time::from_millis(12));
        Self::new(GIGABIT, delay)
    }

    pub(crate) fn transit() -> Self {
        let delay = Distribution::uniform(Time::from_millis(20), Time::from_millis(40));
        Self::new(Bandwidth::from_mbps(10_000), delay)
    }

    fn new(bandwidth: Bandwidth, delay: Distribution<Time>) -> Self {
        Self {
            bandwidth,
            delay,
            queue: QueueLimit::Packets(1_000),
            loss: 0.0,
            discipline: Discipline::DropTail,
            jitter: Time::ZERO,
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let bandwidth = self.bandwidth;
        Invalid::unless_within("bandwidth", bandwidth, LEAST_BANDWIDTH, GREATEST_BANDWIDTH)?;
        Invalid::unless_within("delay", self.delay.mean(), Time::ZERO, GREATEST_DELAY)?;
        (self.queue.check()).map_err(|cause| Invalid::new("queue", cause))?;
        Invalid::unless_within("jitter", self.jitter, Time::ZERO, GREATEST_DELAY)?;
        Invalid::unless_within("loss", self.loss, 0.0, 1.0)
    }

    /// The delay of one link of this tier.
    pub(crate) fn draw_delay(&self, random: &mut Stream) -> Time {
        self.delay.sample(random).min(GREATEST_DELAY)
    }

    /// One link's worth of this tier.
    pub(crate) fn draw(&self, random: &mut Stream) -> Channel {
        self.channel(self.bandwidth, self.draw_delay(random))
    }

    /// A channel of this tier, but for its bandwidth and delay.
    pub(crate) fn channel(&self, bandwidth: Bandwidth, delay: Time) -> Channel {
        let (queue, queue_bytes) = self.queue.at(bandwidth);
        Channel {
            bandwidth,
            delay,
            queue,
            loss: self.loss,
            queue_bytes,
            discipline: self.discipline,
            jitter: self.jitter,
        }
    }

    /// This tier, with each value that is `given` in the place of its own.
    pub(crate) fn with(self, given: &Given) -> Self {
        Self {
            bandwidth: given.bandwidth.unwrap_or(self.bandwidth),
            delay: given.delay.unwrap_or(self.delay),
            queue: given.queue.unwrap_or(self.queue),
            loss: given.loss.unwrap_or(self.loss),
            discipline: given.discipline.unwrap_or(self.discipline),
            jitter: given.jitter.unwrap_or(self.jitter),
        }
    }

    /// Reads a table whose absent keys keep the values of `self`.
    fn amended<'de, D: Deserializer<'de>>(self, table: D) -> Result<Self, D::Error> {
        Ok(self.with(&Given::deserialize(table)?))
    }
}

/// The properties of a link that a scenario or a file states.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table of link properties")]
pub(crate) struct Given {
    pub bandwidth: Option<Bandwidth>,
    pub delay: Option<Distribution<Time>>,
    pub queue: Option<QueueLimit>,
    pub loss: Option<f64>,
    pub discipline: Option<Discipline>,
    pub jitter: Option<Time>,
}

/// Defines functions for serde's `deserialize_with`, each of which amends the defaults that the
/// table's constructor of the same name gives.
macro_rules! amending {
    ($table:ident: $($name:ident),*) => {$(
        pub(crate) fn $name<'de, D: serde::Deserializer<'de>>(table: D) -> Result<$table, D::Error> {
            $table::$name().amended(table)
        }
    )*};
}
pub(crate) use amending;

amending!(Tier: access, stub, uplink, transit, server, imported);
