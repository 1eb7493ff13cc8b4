//! The properties that the links of one tier share.

use overlaysim_units::random::Stream;
use overlaysim_units::{Bandwidth, Distribution, Invalid, Time};
use serde::{Deserialize, Deserializer, Serialize};

use crate::Channel;

pub(crate) const LEAST_BANDWIDTH: Bandwidth = Bandwidth::from_bps(1);
pub(crate) const GREATEST_BANDWIDTH: Bandwidth = Bandwidth::from_mbps(1_000_000);
pub(crate) const GREATEST_DELAY: Time = Time::from_secs(3_600);
pub(crate) const GREATEST_QUEUE: u32 = 1_000_000_000;
const GIGABIT: Bandwidth = Bandwidth::from_mbps(1_000);

/// One of the tables `[underlay.access]`, `[underlay.stub]` and so on.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Tier {
    /// The rate of each direction.
    pub bandwidth: Bandwidth,
    /// The one-way propagation delay, drawn once for each link.
    pub delay: Distribution<Time>,
    /// The packets that may wait, besides the one being sent.
    pub queue: u32,
    /// The chance that a packet is lost.
    pub loss: f64,
}

impl Tier {
    pub(crate) fn access() -> Self {
        Self {
            queue: 100,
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
            queue: 1_000,
            loss: 0.0,
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let bandwidth = self.bandwidth;
        Invalid::unless_within("bandwidth", bandwidth, LEAST_BANDWIDTH, GREATEST_BANDWIDTH)?;
        Invalid::unless_within("delay", self.delay.mean(), Time::ZERO, GREATEST_DELAY)?;
        Invalid::unless_within("queue", self.queue, 0, GREATEST_QUEUE)?;
        Invalid::unless_within("loss", self.loss, 0.0, 1.0)
    }

    /// One link's worth of this tier.
    pub(crate) fn draw(&self, random: &mut Stream) -> Channel {
        Channel {
            bandwidth: self.bandwidth,
            delay: self.delay.sample(random).min(GREATEST_DELAY),
            queue: self.queue,
            loss: self.loss,
        }
    }

    /// Reads a table whose absent keys keep the values of `self`.
    fn amended<'de, D: Deserializer<'de>>(self, table: D) -> Result<Self, D::Error> {
        let given = Given::deserialize(table)?;
        Ok(Self {
            bandwidth: given.bandwidth.unwrap_or(self.bandwidth),
            delay: given.delay.unwrap_or(self.delay),
            queue: given.queue.unwrap_or(self.queue),
            loss: given.loss.unwrap_or(self.loss),
        })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table of link properties")]
struct Given {
    bandwidth: Option<Bandwidth>,
    delay: Option<Distribution<Time>>,
    queue: Option<u32>,
    loss: Option<f64>,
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
