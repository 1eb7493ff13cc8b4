//! What passes between a peer and whoever runs it: commands in, and records out.

#![allow(missing_docs, reason = "it is public only through `harness`")]

use std::sync::Arc;

use overlaysim_units::{Distribution, Time};

use crate::range::{Item, RangeResult};
use crate::{Answer, Broadcast, BroadcastId, Object, ObjectId, PeerId, Request, Topic};

/// What a user or a fault does to a host.
#[derive(Debug)]
pub enum Command {
    Start,
    Leave,
    Crash,
    Request(Request),
    Items(Vec<Arc<Item>>),
    /// It lasts until the peer goes offline.
    Subscribe {
        topics: Vec<Topic>,
        validation: Distribution<Time>,
    },
    Broadcast(Broadcast),
    /// For the origin.
    Publish(Arc<[Object]>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Failure {
    Miss,
    Timeout,
}

/// When the asker heard that a holder had been found, and which.
#[derive(Debug, Clone, Copy)]
pub struct Located {
    pub time: Time,
    pub holder: PeerId,
}

/// An answer, with its history.
#[derive(Debug, Clone, Copy)]
pub struct Finding {
    pub answer: Answer,
    pub time: Time,
    /// Earlier than the answer if the overlay first had to copy the object.
    pub located: Located,
}

/// What a peer tells the judge. `number` is that of one of its requests.
#[derive(Debug)]
pub enum Record {
    Joined,
    Left,
    Stored(ObjectId),
    Discarded(ObjectId),
    /// Content of this many bytes has arrived that its user did not ask for.
    Distributed(u64),
    /// Its user has asked for this many bytes that it does not hold.
    Wanted(u64),
    /// This ends a request for a key or range. For an object a later answer may replace it.
    Answered {
        number: u32,
        finding: Finding,
        range: Option<Box<RangeResult>>,
    },
    /// The object is at the asker, so this answer needs no checking.
    Supplied {
        number: u32,
        finding: Finding,
    },
    Completed {
        number: u32,
        bytes: u64,
        download: Option<Time>,
    },
    /// A search that had given up would have had its answer after this long.
    AnsweredLate(Time),
    Failed {
        number: u32,
        failure: Failure,
    },
    /// A download from `holder` has failed, `lost` after the answer that named it.
    DownloadFailed {
        holder: PeerId,
        lost: Time,
    },
    Aborted {
        number: u32,
    },
    /// A whole copy of a broadcast has arrived, the first or not.
    Delivered {
        message: BroadcastId,
        hops: u32,
    },
    Counted(&'static str, u64),
}
