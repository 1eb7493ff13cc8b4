//! The rows of `queries.csv`.

use overlaysim_input::{InputError, Row};
use overlaysim_units::Time;

use crate::cell::Cell;
use crate::reader::{choice, optional_time, text, time};
use crate::table::Table;

/// How a request ended.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// Answered correctly.
    Ok,
    /// Answered "not found".
    Miss,
    /// Answered, but the judge disagrees.
    Wrong,
    /// Not answered in time.
    Timeout,
    /// The asker left first.
    Aborted,
    /// The run ended first.
    #[default]
    Pending,
}

impl Outcome {
    pub(crate) const ALL: [Self; 6] = [
        Self::Ok,
        Self::Miss,
        Self::Wrong,
        Self::Timeout,
        Self::Aborted,
        Self::Pending,
    ];

    /// Whether the request ran its course, and so counts towards the ratios.
    pub const fn is_decided(self) -> bool {
        !matches!(self, Self::Aborted | Self::Pending)
    }

    /// As written in `queries.csv`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Miss => "miss",
            Self::Wrong => "wrong",
            Self::Timeout => "timeout",
            Self::Aborted => "aborted",
            Self::Pending => "pending",
        }
    }
}

/// Where the answer came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Via {
    /// The asker held the object.
    Local,
    /// The asker's own group.
    Group,
    /// The overlay at large.
    Overlay,
    /// The origin server had to supply the object.
    Origin,
}

impl Via {
    pub(crate) const ALL: [Self; 4] = [Self::Local, Self::Group, Self::Overlay, Self::Origin];

    /// As written in `queries.csv`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Local => "local",
            Self::Group => "group",
            Self::Overlay => "overlay",
            Self::Origin => "origin",
        }
    }
}

/// One request: a row of `queries.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct QueryRecord<'a> {
    /// Unique within the run.
    pub query: u64,
    /// When it was made.
    pub time: Time,
    /// The asker.
    pub peer: u32,
    /// The object asked for, if content was.
    pub object: Option<u64>,
    /// In hexadecimal, padded to the width of the id space.
    pub key: &'a str,
    /// How it ended.
    pub outcome: Outcome,
    /// The peer that the answer names.
    pub holder: Option<u32>,
    /// Where the answer came from.
    pub via: Option<Via>,
    /// Forwards up to the peer that answered.
    pub hops: Option<u32>,
    /// From the request until the asker knew a holder ready to serve.
    pub response: Option<Time>,
    /// The round-trip propagation delay between the asker and the holder that was found.
    pub direct: Option<Time>,
    /// From the request until the last content byte arrived.
    pub complete: Option<Time>,
    /// Content bytes delivered to the asker.
    pub bytes: Option<u64>,
    /// From the request until the asker knew that a holder had been found.
    pub located: Option<Time>,
    /// That holder. It differs from `holder` where the overlay first copied the object to that one.
    pub located_holder: Option<u32>,
    /// How long the content then took to arrive, counted from the start of its transfer if that
    /// came first.
    pub download: Option<Time>,
}

impl<'a> QueryRecord<'a> {
    pub(crate) const TABLE: Table = Table {
        file: "queries.csv",
        columns: &[
            "query",
            "time_s",
            "peer",
            "object",
            "key",
            "outcome",
            "holder",
            "via",
            "hops",
            "response_s",
            "direct_s",
            "complete_s",
            "bytes",
            "located_s",
            "located_holder",
            "download_s",
        ],
    };

    pub(crate) fn cells(&self) -> [Cell<'_>; 16] {
        [
            self.query.into(),
            Cell::instant(self.time),
            self.peer.into(),
            self.object.into(),
            self.key.into(),
            self.outcome.name().into(),
            self.holder.into(),
            self.via.map(Via::name).into(),
            self.hops.into(),
            self.response.into(),
            self.direct.into(),
            self.complete.into(),
            self.bytes.into(),
            self.located.into(),
            self.located_holder.into(),
            self.download.into(),
        ]
    }

    pub(crate) fn read(row: &Row<'a>) -> Result<Self, InputError> {
        let via = |_| choice(row, "via", &Via::ALL, Via::name);
        Ok(Self {
            query: row.integer("query")?,
            time: time(row, "time_s")?,
            peer: row.integer("peer")?,
            object: row.optional_integer("object")?,
            key: text(row, "key"),
            outcome: choice(row, "outcome", &Outcome::ALL, Outcome::name)?,
            holder: row.optional_integer("holder")?,
            via: row.optional_text("via").map(via).transpose()?,
            hops: row.optional_integer("hops")?,
            response: optional_time(row, "response_s")?,
            direct: optional_time(row, "direct_s")?,
            complete: optional_time(row, "complete_s")?,
            bytes: row.optional_integer("bytes")?,
            located: optional_time(row, "located_s")?,
            located_holder: row.optional_integer("located_holder")?,
            download: optional_time(row, "download_s")?,
        })
    }
}
