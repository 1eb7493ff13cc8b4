//! What the peers in a round of smoothing tell each other.

use overlaysim_units::Time;

use super::SMALL_BYTES;
use super::entries::{self, Entry};
use super::histogram::Share;
use super::slice::Span;
use crate::PeerId;
use crate::overlays::contact::ADDRESS_BYTES;

const ROUND_BYTES: u64 = 4;
const TIME_BYTES: u64 = 8;

/// Names a round.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PlanId {
    pub leader: PeerId,
    /// By the leader's clock, so that it is new after a restart too.
    pub started: Time,
}

impl PlanId {
    pub const WIRE_BYTES: u64 = ADDRESS_BYTES + TIME_BYTES;
}

/// An index, and a round of it.
#[derive(Debug, Clone, Copy)]
pub struct Topic {
    pub index: usize,
    pub plan: PlanId,
}

/// The end of a round.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Commit {
    pub plan: PlanId,
    /// For the stamps of the new boundaries.
    pub round: u32,
}

impl Commit {
    pub const WIRE_BYTES: u64 = PlanId::WIRE_BYTES + ROUND_BYTES;
}

/// The parts that one peer can play in a round, all three at once if it is the R_Node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tier {
    Ring,
    Stretch,
    Peer,
}

impl Tier {
    pub fn below(self) -> Self {
        match self {
            Self::Ring => Self::Stretch,
            _ => Self::Peer,
        }
    }

    pub fn above(self) -> Self {
        match self {
            Self::Peer => Self::Stretch,
            _ => Self::Ring,
        }
    }
}

/// A message of a round. Its `tier` is that of whichever end is led by the other.
#[derive(Debug, Clone)]
pub enum Step {
    /// Fill these shares. `after` is the round before, in case its commit is late.
    Prepare {
        tier: Tier,
        shares: Vec<Share>,
        after: Option<Commit>,
    },
    /// A part of the receiver's next slice.
    Piece {
        span: Span,
        entries: Vec<Entry>,
    },
    /// The round is still going on. A peer that has no part in it any more reports ready.
    Pending {
        tier: Tier,
    },
    /// `round` is the latest in any boundary's stamp.
    Ready {
        tier: Tier,
        round: u32,
    },
    Commit {
        round: u32,
    },
}

impl Step {
    pub fn wire_bytes(&self) -> u64 {
        match self {
            Self::Prepare { shares, .. } => {
                SMALL_BYTES + Commit::WIRE_BYTES + Share::WIRE_BYTES * shares.len() as u64
            }
            Self::Piece { entries, .. } => Span::WIRE_BYTES + entries::wire_bytes(entries),
            Self::Pending { .. } => SMALL_BYTES,
            Self::Ready { .. } | Self::Commit { .. } => SMALL_BYTES + ROUND_BYTES,
        }
    }
}
