//! The properties that the links of one tier share.

use overlaysim_units::random::Stream;
use overlaysim_units::{Bandwidth, Distribution, Invalid, Time};
use serde::{Deserialize, Deserializer, Serialize};

use crate::Channel;

pub(crate) const LEAST_BANDWIDTH: Bandwidth = Bandwidth::from_bps(1);
pub(crate) const GREATEST_BANDWIDTH: Bandwidth = Bandwidth::from_mbps(1_000_000);
pub(crate) const GREATEST_DELAY: Time = Time::from_secs(3_600);
pub(crate) const GREATEST_QUEUE: u32 = 1_000_000_000;

/// One of the tables `[underlay.access]`, `[underlay.stub]` and so on.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Tier {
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
    pub(crate) const ACCESS: Self = Self {
        queue: 100,
        ..Self::fixed(10, 1)
    };
    pub(crate) const SERVER: Self = Self::fixed(1_000, 1);
    pub(crate) const IMPORTED: Self = Self::fixed(1_000, 5);
    pub(crate) const STUB: Self = Self::spread(1_000, 500, 1_500);
    pub(crate) const UPLINK: Self = Self::spread(1_000, 6_000, 12_000);
    pub(crate) const TRANSIT: Self = Self::spread(10_000, 20_000, 40_000);

    const fn fixed(mbps: u64, delay_ms: u64) -> Self {
        Self {
            bandwidth: Bandwidth::from_mbps(mbps),
            delay: Distribution::Constant(Time::from_millis(delay_ms)),
            queue: 1_000,
            loss: 0.0,
        }
    }

    const fn spread(mbps: u64, least_us: u64, greatest_us: u64) -> Self {
        Self {
            delay: Distribution::Random(overlaysim_units::Law::Uniform {
                min: Time::from_micros(least_us),
                max: Time::from_micros(greatest_us),
            }),
            ..Self::fixed(mbps, 0)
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

/// Defines functions for serde's `deserialize_with`, each of which amends its own defaults.
macro_rules! amending {
    ($table:ident: $($name:ident = $defaults:ident),*) => {$(
        pub(crate) fn $name<'de, D: serde::Deserializer<'de>>(table: D) -> Result<$table, D::Error> {
            $table::$defaults.amended(table)
        }
    )*};
}
pub(crate) use amending;

amending!(Tier: access = ACCESS, server = SERVER, imported = IMPORTED);
amending!(Tier: stub = STUB, uplink = UPLINK, transit = TRANSIT);
