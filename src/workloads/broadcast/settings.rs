//! The `[workload.broadcast]` table.

use overlaysim_units::{Distribution, Invalid, Size, Time};
use serde::{Deserialize, Serialize};

use crate::validation::validate_recurring;

pub(super) const LARGEST_MESSAGE: Size = Size::from_bytes(1_000_000_000);
const MOST_MESSAGES: u32 = 100_000_000;
/// Where there is no gap to speak of, all are under way at once.
const LARGEST_BURST: u32 = 100_000;
const MOST_TOPICS: u32 = 1_000;
const LONGEST_VALIDATION: Time = Time::from_secs(3_600);

/// The share of the peers that subscribe.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(
    untagged,
    expecting = "expected a share, or a list with a share for each topic"
)]
pub enum Subscribers {
    OfAny(f64),
    OfEach(Vec<f64>),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BroadcastSettings {
    pub size: Distribution<Size>,
    /// From one message to the next, of any topic. A plain time is exact.
    pub gap: Distribution<Time>,
    /// Unset: as many as have time to spread.
    pub count: Option<u32>,
    /// The wait before a peer passes a message on.
    pub validation: Distribution<Time>,
    /// How many of a topic's subscribers publish. Unset: all.
    pub publishers: Option<u32>,
    /// Unset: one for each share of `subscribers`.
    pub topics: Option<u32>,
    pub subscribers: Subscribers,
}

impl Default for BroadcastSettings {
    fn default() -> Self {
        Self {
            size: Size::from_bytes(1_000).into(),
            gap: Time::SECOND.into(),
            count: None,
            validation: Time::ZERO.into(),
            publishers: None,
            topics: None,
            subscribers: Subscribers::OfAny(1.0),
        }
    }
}

impl BroadcastSettings {
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    /// The share of the peers that subscribe to each topic.
    pub(super) fn shares(&self) -> Vec<f64> {
        match &self.subscribers {
            Subscribers::OfAny(share) => vec![*share; self.topics.unwrap_or(1) as usize],
            Subscribers::OfEach(shares) => shares.clone(),
        }
    }

    pub(super) fn validate(&self) -> Result<(), Invalid> {
        let one_byte = Size::from_bytes(1);
        let is_empty = self.size.mean() < one_byte;
        Invalid::unless(!is_empty, "size", "must average at least 1B")?;
        Invalid::unless_within("size", self.size.mean(), one_byte, LARGEST_MESSAGE)?;
        Invalid::unless_within("count", self.count.unwrap_or(0), 0, MOST_MESSAGES)?;
        if self.count.is_none_or(|count| count > LARGEST_BURST) {
            validate_recurring("gap", &self.gap).map_err(|mut invalid| {
                invalid.cause += &format!(", unless `count` is at most {LARGEST_BURST}");
                invalid
            })?;
        }
        let validation = self.validation.mean();
        Invalid::unless_within("validation", validation, Time::ZERO, LONGEST_VALIDATION)?;
        Invalid::unless(
            self.publishers != Some(0),
            "publishers",
            "must be at least 1",
        )?;
        Invalid::unless_within("topics", self.topics.unwrap_or(1), 1, MOST_TOPICS)?;
        let shares = self.shares();
        let (least, most) = self.topics.map_or((1, MOST_TOPICS), |count| (count, count));
        let cause = match self.topics {
            Some(topics) => format!("lists {} shares, but `topics` is {topics}", shares.len()),
            None => format!("must list from 1 to {MOST_TOPICS} shares"),
        };
        let fits = (least as usize..=most as usize).contains(&shares.len());
        Invalid::unless(fits, "subscribers", cause)?;
        let are_shares = shares.iter().all(|&share| share > 0.0 && share <= 1.0);
        let cause = "is a share of the peers: above 0, and at most 1";
        Invalid::unless(are_shares, "subscribers", cause)
    }
}
