//! How long and how large a run is, and how much of it is written down.

use std::fmt;

use overlaysim_units::Time;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// Which rows of a file are written. In a scenario: `true`, `false`, or n for every n-th row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Rows(u64);

impl Rows {
    /// Every row.
    pub const ALL: Self = Self(1);
    /// No file at all.
    pub const NONE: Self = Self(0);

    /// The first row and every `n`-th after it; none if `n` is zero.
    pub const fn every(n: u64) -> Self {
        Self(n)
    }

    /// Whether every row is written.
    #[doc(hidden)]
    pub fn is_all(&self) -> bool {
        *self == Self::ALL
    }

    pub(crate) fn keeps(self, index: u64) -> bool {
        index.checked_rem(self.0) == Some(0)
    }
}

impl Default for Rows {
    fn default() -> Self {
        Self::ALL
    }
}

impl Serialize for Rows {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::ALL => serializer.serialize_bool(true),
            Self::NONE => serializer.serialize_bool(false),
            Self(n) => serializer.serialize_u64(n),
        }
    }
}

struct RowsVisitor;

impl de::Visitor<'_> for RowsVisitor {
    type Value = Rows;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("true, false, or a whole number n to keep every n-th row")
    }

    fn visit_bool<E: de::Error>(self, keep: bool) -> Result<Rows, E> {
        Ok(Rows(keep.into()))
    }

    fn visit_u64<E: de::Error>(self, n: u64) -> Result<Rows, E> {
        Ok(Rows(n))
    }

    fn visit_i64<E: de::Error>(self, n: i64) -> Result<Rows, E> {
        let refusal = |_| E::invalid_value(de::Unexpected::Signed(n), &self);
        u64::try_from(n).map(Rows).map_err(refusal)
    }
}

impl<'de> Deserialize<'de> for Rows {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(RowsVisitor)
    }
}

/// How much of the large files is written. A run's metrics always cover every row.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TraceDetail {
    /// The rows of `queries.csv`.
    pub queries: Rows,
    /// The rows of `links.csv`.
    pub links: Rows,
    /// The rows of `peers.csv`.
    pub peers: Rows,
    /// The rows of `deliveries.csv`.
    #[serde(skip_serializing_if = "Rows::is_all")]
    pub deliveries: Rows,
}

/// What must be known of a run to turn its traces into metrics.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RunShape {
    /// The simulated time.
    pub duration: Time,
    /// What happens earlier is traced but left out of the metrics.
    pub warmup: Time,
    /// The number of peers; zero in a run of flows alone.
    pub peers: u64,
    /// How much is written.
    pub detail: TraceDetail,
    /// Whether users broadcast messages, instead of making requests.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub broadcast: bool,
}
