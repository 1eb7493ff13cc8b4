//! An overlay as a whole: its parameters, and what the judge needs to know about it.

use std::fmt;
use std::sync::Arc;

use overlaysim_sim::Application;
use overlaysim_units::{Invalid, Time};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::peer::Peer;
use crate::{Agent, Caution, Id, Members, Ownership, PeerId, Setup};

/// What users ask of an overlay.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WorkloadKind {
    /// Idle, ask for an object, download it.
    #[default]
    PeerBehaviour,
    /// Find the owners of random keys.
    Lookups,
    /// Search ranges of property values.
    Ranges,
    /// Ask for objects as a log says. An overlay that serves `PeerBehaviour` serves this too.
    Trace,
    /// Publish messages that every subscriber should get.
    Broadcast,
}

impl fmt::Display for WorkloadKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::PeerBehaviour => "peer-behaviour",
            Self::Lookups => "lookups",
            Self::Ranges => "ranges",
            Self::Trace => "trace",
            Self::Broadcast => "broadcast",
        })
    }
}

/// An overlay's table of parameters. Give it `#[serde(default, deny_unknown_fields)]`.
#[allow(unused_variables)]
pub trait Overlay: Default + Serialize + DeserializeOwned + Send + Sync + 'static {
    /// Its `kind` in scenarios.
    const KIND: &'static str;
    /// One line for `overlaysim list`.
    const SUMMARY: &'static str;
    /// The workloads that it serves.
    const WORKLOADS: &'static [WorkloadKind];
    /// The names that its agents [count](crate::Context::count). Each is traced as a rate per
    /// second, so end it with `_per_s`, and figures will show the unit.
    const COUNTERS: &'static [&'static str] = &[];
    /// The roles that its agents [describe](Agent::describe).
    const ROLES: &'static [&'static str] = &[];
    /// Whether [`converge`](Self::converge) is implemented.
    const CONVERGES: bool = false;
    /// Whether its agents allow for peers that are not [reachable](Setup::reachable). The judge then
    /// takes no such peer for a key's owner. Otherwise a run that has any gets a caution.
    const HANDLES_NAT: bool = false;
    /// Parameters that were added after results had been stored. While one has its default, it is
    /// left out of resolved scenarios and fingerprints, so that those results can still be extended.
    const LATER_KEYS: &'static [&'static str] = &[];

    /// The protocol on each peer.
    type Agent: Agent;

    /// Checks the parameters.
    fn validate(&self) -> Result<(), Invalid> {
        Ok(())
    }

    /// The agent of a peer that is coming online.
    fn agent(self: &Arc<Self>, setup: &Setup) -> Self::Agent;

    /// The width of ids and keys, from 1 to [`Id::BITS`].
    fn id_bits(&self) -> u32 {
        Id::BITS
    }

    /// Which peer the judge takes for a key's owner.
    fn ownership(&self) -> Ownership {
        Ownership::Successor
    }

    /// How many members the origin hands each object to, when `copies` are to be placed. One is
    /// enough where the overlay itself decides where the copies go.
    fn publish_to(&self, copies: u32) -> u32 {
        copies.min(1)
    }

    /// A server of the overlay's own, at [`Setup::rendezvous`].
    fn rendezvous(self: &Arc<Self>) -> Option<Server> {
        None
    }

    /// The agents of all of the oracle's peers, in order, with the tables of a settled overlay.
    fn converge(self: &Arc<Self>, oracle: &Oracle<'_>) -> Vec<Self::Agent> {
        Vec::new()
    }

    /// What must hold once the network has been calm for a while. Only the judge calls this.
    fn check(&self, members: &Members<'_, Self::Agent>) -> Result<(), String> {
        Ok(())
    }

    /// Values for `metrics.csv` that need a view of every peer. Only the judge calls this.
    fn observe(&self, members: &Members<'_, Self::Agent>) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    /// Signs, at the end of a run, that it did not measure what its user thinks. Each should give
    /// the measured fact and the key to change. Only the judge calls this.
    fn cautions(&self, members: &Members<'_, Self::Agent>) -> Vec<Caution> {
        Vec::new()
    }

    /// The same overlay with the parameters chosen that depend on the underlay, if it has any.
    #[doc(hidden)]
    fn fitted(&self, survey: &Survey<'_>) -> Option<Self> {
        None
    }
}

/// A server that runs an agent. It gets no contacts and no requests, and a new agent after a crash.
pub struct Server(pub(crate) Box<dyn FnOnce(Setup) -> Box<dyn Application>>);

impl Server {
    /// A server whose agents `make` makes. They must use the peers' message type.
    pub fn new<A: Agent>(make: impl Fn(&Setup) -> A + Send + Sync + 'static) -> Self {
        Self(Box::new(|setup| {
            Box::new(Peer::new(setup, Arc::new(make), None))
        }))
    }
}

/// Everything about the peers of a converged start.
#[non_exhaustive]
pub struct Oracle<'a> {
    /// The peers that start online, in order of address. Under churn that is not all of them.
    pub peers: &'a [Setup],
    /// The propagation delay between two peers, there and back.
    pub round_trip: &'a dyn Fn(PeerId, PeerId) -> Time,
    /// For [random streams](overlaysim_units::random::stream).
    pub seed: u64,
}

/// What an operator can measure of the underlay before deploying an overlay on it.
#[allow(missing_docs, reason = "it is public only through `harness`")]
pub struct Survey<'a> {
    pub peers: u32,
    /// What a ping between two peers takes on the idle network, if it arrives.
    pub ping: &'a dyn Fn(PeerId, PeerId) -> Option<Time>,
    /// The part of a typical ping that is spent sending, not travelling.
    pub sending_time: Time,
    /// How much two pings between the same peers can differ, over two of the least steady links.
    pub jitter: Time,
    pub seed: u64,
}
