//! What users ask of an overlay, what the right answer is, and how both are traced.
//!
//! A workload is a folder that implements [`Workload`], a line in [`KINDS`], and a field of
//! [`WorkloadSettings`] if it has keys of its own.

pub mod broadcast;
mod content;
mod kind;
mod lookups;
mod outline;
mod ranges;
mod settings;
mod truth;

use std::any::Any;

use overlaysim_protocols::harness::{Command, Record};
use overlaysim_protocols::range::RangeResult;
use overlaysim_protocols::{Id, ObjectId, PeerId, QueryId, Request};
use overlaysim_traces::{Caution, QueryRecord, RunWriter};
use overlaysim_units::Time;
use overlaysim_units::random::Stream;

pub use self::content::ContentSettings;
use self::kind::Kind;
pub use self::kind::{Footing, LoadError, Loaded, Plan, Tables};
pub use self::outline::{Habit, Outline};
pub use self::settings::WorkloadSettings;
pub use self::truth::Truth;

const KINDS: &[Kind] = &[
    content::PEER_BEHAVIOUR,
    content::TRACE,
    lookups::KIND,
    ranges::KIND,
    broadcast::KIND,
];

/// A workload in one run. The defaults are those of users who look up random keys.
///
/// What users do must not depend on what the overlay answers, so that all overlays of a replication
/// meet the same. They act up to a second ahead of what is [heard](Self::hear).
#[allow(unused_variables)]
pub trait Workload: Any + Send {
    /// What the rest of the run must know beforehand.
    fn outline(&self) -> &Outline;

    /// What hosts are told at `content.publish_at`.
    fn publish(&self, origin: PeerId) -> Vec<(PeerId, Command)> {
        Vec::new()
    }

    /// A user has come online or gone offline. Returns what its peer is then told.
    fn on_presence(&mut self, time: Time, peer: PeerId, is_online: bool) -> Option<Command> {
        None
    }

    /// When it next [acts](Self::act), besides the requests that users make by habit.
    fn next_time(&self) -> Option<Time> {
        None
    }

    /// Does what is due at [`next_time`](Self::next_time).
    fn act(&mut self, time: Time) -> Option<Deed> {
        None
    }

    /// The request of a user, who draws from `random`.
    fn request(&self, query: QueryId, want: Want, random: &mut Stream) -> Request {
        lookups::request(query, want, random)
    }

    /// What traces call an object that it has asked for.
    fn number_of(&self, object: ObjectId) -> u32 {
        object.0
    }

    /// Takes in what a peer reported. Records come in order of time.
    fn hear(&mut self, time: Time, peer: PeerId, record: &Record) {}

    /// Judges an answer as it arrives.
    fn is_right(&self, truth: &mut Truth, claim: &Claim<'_>) -> bool {
        lookups::is_right(truth, claim)
    }

    /// Takes the final row of a request, in order of asking.
    fn on_row(
        &mut self,
        writer: &mut RunWriter,
        row: &QueryRecord<'_>,
        request: &Request,
        found: Option<&RangeResult>,
    ) {
    }

    /// A step of the run is over, and no request from before `settled` is still open.
    fn on_step(&mut self, writer: &mut RunWriter, now: Time, settled: Time) {}

    /// What has moved since the last call.
    fn take_moved(&mut self) -> Moved {
        Moved::default()
    }

    /// When each message was published that has been written since the last call, and its mean delay.
    fn take_delays(&mut self) -> Vec<(Time, Time)> {
        Vec::new()
    }

    /// Writes what remains when the run ends, and returns its own cautions.
    fn finish(&mut self, writer: &mut RunWriter, now: Time) -> Vec<Caution> {
        Vec::new()
    }
}

/// What a user asks for.
#[derive(Debug, Clone, Copy)]
pub enum Want {
    /// Tests may look up a key under any workload.
    Key(Id),
    Object(u32),
    /// What the workload draws next.
    Usual,
}

/// What a workload has a user do.
pub enum Deed {
    /// Make a request, unless it is offline.
    Ask(PeerId, Want),
    /// Give its peer a command.
    Tell(PeerId, Command),
}

/// An answer to be judged.
pub struct Claim<'a> {
    pub request: &'a Request,
    pub asked: Time,
    pub holder: PeerId,
    pub is_origin: bool,
    pub found: Option<&'a RangeResult>,
}

/// Bytes of content.
#[derive(Debug, Default)]
pub struct Moved {
    /// Wanted by users who did not have them.
    pub wanted: u64,
    /// Arrived where they were wanted.
    pub delivered: u64,
    /// Arrived anywhere else.
    pub distributed: u64,
}
