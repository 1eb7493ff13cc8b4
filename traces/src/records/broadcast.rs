//! The rows of `broadcasts.csv` and `deliveries.csv`.

use overlaysim_input::{InputError, Row};
use overlaysim_units::Time;

use crate::cell::Cell;
use crate::reader::{optional_time, time};
use crate::table::Table;
use crate::tallies::Mean;

/// One message that was published: a row of `broadcasts.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct BroadcastRecord {
    /// Its number, from 0.
    pub message: u32,
    /// When it was published.
    pub time: Time,
    /// By whom.
    pub publisher: u32,
    /// Its topic, from 0.
    pub topic: u32,
    /// The size of its payload.
    pub bytes: u64,
    /// The whole copies that arrived anywhere, even at the publisher.
    pub copies: u64,
    /// The peers that should get it: its rows in `deliveries.csv`.
    pub expected: u64,
    /// Those that got it.
    pub delivered: u64,
    /// The copies that they got after the first.
    pub duplicates: u64,
    /// The mean of their delays.
    pub delay_mean: Option<Time>,
    /// The times until 50, 90 and 99% of `expected` had it, if they ever did.
    pub reach: [Option<Time>; 3],
}

impl BroadcastRecord {
    /// The percentages of [`reach`](Self::reach).
    const REACHES: [usize; 3] = [50, 90, 99];

    pub(crate) const TABLE: Table = Table {
        file: "broadcasts.csv",
        columns: &[
            "message",
            "time_s",
            "publisher",
            "topic",
            "bytes",
            "copies",
            "expected",
            "delivered",
            "duplicates",
            "delay_mean_s",
            "reach50_s",
            "reach90_s",
            "reach99_s",
        ],
    };

    /// Fills in `expected` and all that follows it.
    #[doc(hidden)]
    pub fn sum_up(&mut self, deliveries: &[DeliveryRecord]) {
        let mut delays: Vec<Time> = deliveries.iter().filter_map(|row| row.delay).collect();
        delays.sort_unstable();
        let mut mean = Mean::default();
        delays.iter().for_each(|&delay| mean.add_time(Some(delay)));
        self.expected = deliveries.len() as u64;
        self.delivered = delays.len() as u64;
        self.duplicates = deliveries.iter().map(|row| u64::from(row.duplicates)).sum();
        self.delay_mean = mean.seconds().map(Time::from_secs_f64);
        self.reach = Self::REACHES.map(|percent| {
            let rank = (deliveries.len() * percent).div_ceil(100);
            delays.get(rank.checked_sub(1)?).copied()
        });
    }

    pub(crate) fn cells(&self) -> [Cell<'static>; 13] {
        [
            self.message.into(),
            Cell::instant(self.time),
            self.publisher.into(),
            self.topic.into(),
            self.bytes.into(),
            self.copies.into(),
            self.expected.into(),
            self.delivered.into(),
            self.duplicates.into(),
            self.delay_mean.into(),
            self.reach[0].into(),
            self.reach[1].into(),
            self.reach[2].into(),
        ]
    }

    pub(crate) fn read(row: &Row<'_>) -> Result<Self, InputError> {
        Ok(Self {
            message: row.integer("message")?,
            time: time(row, "time_s")?,
            publisher: row.integer("publisher")?,
            topic: row.integer("topic")?,
            bytes: row.integer("bytes")?,
            copies: row.integer("copies")?,
            expected: row.integer("expected")?,
            delivered: row.integer("delivered")?,
            duplicates: row.integer("duplicates")?,
            delay_mean: optional_time(row, "delay_mean_s")?,
            reach: [
                optional_time(row, "reach50_s")?,
                optional_time(row, "reach90_s")?,
                optional_time(row, "reach99_s")?,
            ],
        })
    }
}

/// One message at one peer that should get it: a row of `deliveries.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct DeliveryRecord {
    /// The message's number.
    pub message: u32,
    /// The peer.
    pub peer: u32,
    /// From publishing until the first whole copy arrived, if one did.
    pub delay: Option<Time>,
    /// The overlay links that this copy crossed.
    pub hops: Option<u32>,
    /// The whole copies that arrived after it.
    pub duplicates: u32,
}

impl DeliveryRecord {
    pub(crate) const TABLE: Table = Table {
        file: "deliveries.csv",
        columns: &["message", "peer", "delay_s", "hops", "duplicates"],
    };

    pub(crate) fn cells(&self) -> [Cell<'static>; 5] {
        [
            self.message.into(),
            self.peer.into(),
            self.delay.into(),
            self.hops.into(),
            self.duplicates.into(),
        ]
    }

    pub(crate) fn read(row: &Row<'_>) -> Result<Self, InputError> {
        Ok(Self {
            message: row.integer("message")?,
            peer: row.integer("peer")?,
            delay: optional_time(row, "delay_s")?,
            hops: row.optional_integer("hops")?,
            duplicates: row.integer("duplicates")?,
        })
    }
}
