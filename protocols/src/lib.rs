//! The overlays, and what they share: ids, calls with measured timeouts, the content store, and the
//! bootstrap and origin servers.
//!
//! An overlay is two types. Its [`Agent`] is the protocol: a state machine on each peer that acts
//! through a [`Context`]. Its [`Overlay`] is the table of parameters, which makes agents and tells
//! the judge what is right. A [`Registry`] finds overlays by kind.
//!
//! ```
//! use overlaysim_protocols::{Id, Ownership};
//!
//! let ring = [0x20, 0x70, 0xe0].map(|value| Id::from_value(value, 8));
//! let key = Id::from_value(0x30, 8);
//! assert!(key.is_within(ring[0], ring[1]));
//! assert_eq!(Ownership::Successor.owner(key, &ring.into()), Some(ring[1]));
//! assert_eq!(Ownership::Closest.owner(key, &ring.into()), Some(ring[0]));
//! ```

mod agent;
mod broadcast;
mod content;
mod context;
mod environment;
mod given_up;
#[doc(hidden)]
pub mod harness;
mod id;
mod members;
mod overlay;
mod overlays;
mod ownership;
mod peer;
pub mod range;
mod record;
mod registry;
mod rpc;
mod servers;
mod setup;
mod transfer;

pub use agent::{Agent, Answer, Description, LinkEvent, Request};
pub use broadcast::{Broadcast, BroadcastId, Delivery, Topic};
pub use content::{Object, ObjectId, Store};
pub use context::Context;
pub use id::Id;
pub use members::{Member, Members};
pub use overlay::{Oracle, Overlay, Server, WorkloadKind};
pub use overlays::*;
pub use overlaysim_sim::{Class, ConnectionId, Message, PeerId, QueryId};
pub use overlaysim_traces::{Caution, Via};
pub use ownership::Ownership;
pub use registry::{Kind, Registry};
pub use rpc::{NoReply, Reply};
pub use setup::Setup;
pub use transfer::TransferEvent;

#[doc(hidden)]
pub use {registry::Configured, rpc::RpcSettings};
