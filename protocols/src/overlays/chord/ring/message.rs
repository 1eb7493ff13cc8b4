//! What the ring sends, and what it remembers meanwhile.

use super::{Contact, ID_BYTES};
use crate::{Id, Message};

/// A peer's view of the ring.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Neighbours {
    pub(crate) predecessor: Option<Contact>,
    pub(crate) successors: Vec<Contact>,
}

#[derive(Debug, Clone)]
pub enum RingMessage {
    /// The sender, which has this id, asks to join just before the receiver.
    Join(Id),
    /// The sender, which has this id, takes the receiver for its successor. It is Chord's question
    /// and Chord's notification in one.
    Stabilize(Id),
    /// The reply to both.
    Neighbours(Box<Neighbours>),
    /// This peer may be a better successor for the receiver.
    Introduce(Contact),
    /// Is the receiver still a member?
    Check,
    /// The sender is leaving from between these.
    Leaving(Box<Neighbours>),
}

impl Message for RingMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Join(_) => "chord-join",
            Self::Stabilize(_) => "chord-stabilize",
            Self::Neighbours(_) => "chord-neighbours",
            Self::Introduce(_) => "chord-introduce",
            Self::Check => "chord-check",
            Self::Leaving(_) => "chord-leaving",
        }
    }

    fn size(&self) -> u64 {
        match self {
            Self::Join(_) | Self::Stabilize(_) => ID_BYTES,
            Self::Neighbours(view) | Self::Leaving(view) => {
                (1 + view.successors.len() as u64) * Contact::WIRE_BYTES
            }
            Self::Introduce(_) => Contact::WIRE_BYTES,
            Self::Check => 0,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub enum RingCall {
    Join(Contact),
    Stabilize(Contact),
    /// Of the predecessor, with the member that would take its place.
    Check(Option<Contact>),
    Leaving,
}

/// The attempt to join with this number has taken too long.
#[derive(Debug, Clone, Copy)]
pub struct RingTimer(pub(super) u32);
