//! How much may wait for a link, and which packets are dropped.

use std::fmt;

use overlaysim_input::{heading_key, quoted};
use overlaysim_units::{Bandwidth, Quantity, Size, Time};
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::bounds::GREATEST_DELAY;

const MOST_PACKETS: u32 = 1_000_000_000;
/// A queue that is given as a time holds at least this, however slow its link.
const FULL_PACKET: Size = Size::from_bytes(1_500);
const EXPECTED: &str =
    "a number of packets such as 100, a size such as \"64kB\" or a time such as \"50ms\"";

/// Which packets a queue drops.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Discipline {
    /// Those that find it full.
    #[default]
    DropTail,
    /// Those too that CoDel (RFC 8289) picks, to keep the time in the queue short.
    Codel,
}

impl Discipline {
    /// As a scenario writes it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::DropTail => "drop-tail",
            Self::Codel => "codel",
        }
    }

    /// The discipline that a file calls `name`, whatever the case and punctuation.
    pub(crate) fn named(name: &str) -> Option<Self> {
        match heading_key(name).as_str() {
            "droptail" | "taildrop" | "fifo" => Some(Self::DropTail),
            "codel" => Some(Self::Codel),
            _ => None,
        }
    }
}

/// What may wait in a queue, besides the packet being sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum QueueLimit {
    /// This many packets.
    Packets(u32),
    /// This many bytes.
    Bytes(Size),
    /// What the link sends in this time.
    Time(Time),
}

impl QueueLimit {
    /// A size or a time, as its unit says.
    pub(crate) fn with_unit(text: &str) -> Result<Self, String> {
        let wrong = || format!("the queue must be {EXPECTED}, not {}", quoted(text));
        let size = text.parse().map(Self::Bytes);
        size.or_else(|_| text.parse().map(Self::Time))
            .map_err(|_| wrong())
    }

    /// Whether the `unit` of a queue is one of time.
    pub(crate) fn is_time(unit: &str) -> bool {
        let mut units = Time::UNITS.iter().chain(Time::ALIASES);
        units.any(|&(name, _)| name == unit)
    }

    /// Fails with what it must be.
    pub(crate) fn check(self) -> Result<(), String> {
        match self {
            Self::Packets(count) if count > MOST_PACKETS => {
                Err(format!("must be from 0 to {MOST_PACKETS}, not {count}"))
            }
            Self::Time(time) if time > GREATEST_DELAY => {
                Err(format!("must be from 0s to {GREATEST_DELAY}, not {time}"))
            }
            _ => Ok(()),
        }
    }

    /// The packets and the bytes that may wait at a link of this `bandwidth`.
    pub(crate) fn at(self, bandwidth: Bandwidth) -> (u32, Option<Size>) {
        match self {
            Self::Packets(count) => (count, None),
            Self::Bytes(size) => (MOST_PACKETS, Some(size)),
            Self::Time(Time::ZERO) => (0, None),
            Self::Time(time) => {
                let bytes = time.secs_f64() * bandwidth.bits_per_second() as f64 / 8.0;
                let size = Size::from_bytes(bytes.round() as u64);
                (MOST_PACKETS, Some(size.max(FULL_PACKET)))
            }
        }
    }
}

struct LimitVisitor;

impl de::Visitor<'_> for LimitVisitor {
    type Value = QueueLimit;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(EXPECTED)
    }

    fn visit_i64<E: de::Error>(self, count: i64) -> Result<QueueLimit, E> {
        let wrong = |_| E::custom(format!("must be from 0 to {MOST_PACKETS}, not {count}"));
        count.try_into().map(QueueLimit::Packets).map_err(wrong)
    }

    fn visit_u64<E: de::Error>(self, count: u64) -> Result<QueueLimit, E> {
        self.visit_i64(count.try_into().unwrap_or(i64::MAX))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<QueueLimit, E> {
        let wrong = |_| E::custom(format!("must be {EXPECTED}, not {}", quoted(text)));
        QueueLimit::with_unit(text).map_err(wrong)
    }
}

impl<'de> Deserialize<'de> for QueueLimit {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(LimitVisitor)
    }
}
