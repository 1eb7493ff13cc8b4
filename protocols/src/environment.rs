//! What the peers of a run have in common, and what sets each apart.

#![allow(missing_docs, reason = "it is public only through `harness`")]

use std::sync::{Arc, OnceLock};

use overlaysim_units::{Bandwidth, Time};

use crate::content::Storage;
use crate::{Id, Object, PeerId, RpcSettings};

/// The configuration that every peer of a run is installed with.
#[derive(Debug, Clone)]
pub struct Environment {
    pub seed: u64,
    pub bootstrap: PeerId,
    pub origin: PeerId,
    pub rendezvous: PeerId,
    pub origin_bandwidth: Bandwidth,
    /// Every object, in order of id.
    pub catalogue: Arc<[Object]>,
    pub copies: u32,
    pub origin_fallback: bool,
    pub request_timeout: Time,
    pub contact_interval: Time,
    pub rpc: RpcSettings,
    /// Every peer's id, by address, once the peers are made. An agent may look up only what a
    /// message has told it, to save storing it.
    pub ids: OnceLock<Arc<[Id]>>,
}

/// What sets one peer's machine and user apart. See [`Setup`](crate::Setup).
#[derive(Debug, Clone, Copy)]
pub struct Traits {
    pub capability: f64,
    pub capability_rank: f64,
    pub shares: bool,
    pub reachable: bool,
    /// Without it the disk is boundless.
    pub storage: Option<Storage>,
}

impl Default for Traits {
    fn default() -> Self {
        Self {
            capability: 1.0,
            capability_rank: 0.5,
            shares: false,
            reachable: true,
            storage: None,
        }
    }
}
