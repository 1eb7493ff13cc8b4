//! The header that every agent's datagram carries.

use std::fmt;

use overlaysim_units::Time;

use crate::{Class, Message, QueryId};

/// Type and flags 4, call number 4, timestamp 4.
const HEADER_BYTES: u64 = 12;

/// What a call gets back.
#[derive(Debug, Clone)]
pub(crate) enum Response<M> {
    Acknowledgement,
    Refusal,
    Message(M),
}

impl<M> Response<M> {
    pub fn as_ref(&self) -> Response<&M> {
        match self {
            Self::Acknowledgement => Response::Acknowledgement,
            Self::Refusal => Response::Refusal,
            Self::Message(message) => Response::Message(message),
        }
    }

    pub fn message(self) -> Option<M> {
        match self {
            Self::Message(message) => Some(message),
            _ => None,
        }
    }
}

pub(crate) enum Envelope<M> {
    Notice(M),
    Call {
        message: M,
        number: u32,
        sent: Time,
        /// How long further attempts may go on arriving.
        lasts: Time,
        is_retry: bool,
    },
    /// `sent` echoes the attempt answered, so that every round trip can be measured, even after a
    /// retry. `class` and `query` are the call's.
    Response {
        response: Response<M>,
        number: u32,
        sent: Time,
        class: Class,
        query: Option<QueryId>,
    },
}

impl<M> Envelope<M> {
    fn content(&self) -> Option<&M> {
        match self {
            Self::Notice(message) | Self::Call { message, .. } => Some(message),
            Self::Response { response, .. } => response.as_ref().message(),
        }
    }
}

impl<M: Message> Message for Envelope<M> {
    fn kind(&self) -> &'static str {
        match self {
            Self::Notice(message) | Self::Call { message, .. } => message.kind(),
            Self::Response {
                response, class, ..
            } => match response {
                Response::Message(message) => message.kind(),
                Response::Refusal => "refusal",
                Response::Acknowledgement if *class == Class::Upkeep => "upkeep-ack",
                Response::Acknowledgement => "query-ack",
            },
        }
    }

    fn size(&self) -> u64 {
        HEADER_BYTES + self.content().map_or(0, Message::size)
    }

    /// A response is upkeep exactly when its call was.
    fn class(&self) -> Class {
        match self {
            Self::Notice(message) | Self::Call { message, .. } => message.class(),
            Self::Response {
                class: Class::Upkeep,
                ..
            } => Class::Upkeep,
            Self::Response { .. } => Class::Answer,
        }
    }

    fn query(&self) -> Option<QueryId> {
        match self {
            Self::Notice(message) | Self::Call { message, .. } => message.query(),
            Self::Response { query, .. } => *query,
        }
    }
}

impl<M: fmt::Debug> fmt::Debug for Envelope<M> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Notice(message) => message.fmt(out),
            Self::Call {
                message,
                number,
                is_retry: false,
                ..
            } => write!(out, "call {number}: {message:?}"),
            Self::Call {
                message, number, ..
            } => write!(out, "call {number} again: {message:?}"),
            Self::Response {
                response, number, ..
            } => write!(out, "reply to {number}: {response:?}"),
        }
    }
}
