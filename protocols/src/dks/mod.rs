//! DKS of arity 2 with adaptive link recovery (Kim and Kim, 2011).
//!
//! Link j points 2^j *peers* ahead on the ring, unlike the original DKS, which divides the id
//! space. Links are repaired either at a fixed period, or as fast as they break, by a leave rate
//! that peers observe and gossip. The ring itself is Chord's.

mod config;
mod dispatch;
mod gossip;
mod leave_rate;
mod links;
mod lookup;
mod message;
mod period;
mod round;
mod settled;

use std::sync::Arc;

use overlaysim_units::Time;

use crate::PeerId;
pub(crate) use config::DksConfig;
use leave_rate::LeaveRate;
use links::Links;
use round::Round;

/// Broken links replaced by working ones.
const LINKS_REPAIRED: &str = "links_repaired";
/// Probes and their replies.
const RECOVERY_MESSAGES: &str = "recovery_messages";
/// Messages that carry the leave rate, or ask for it.
const GOSSIP_MESSAGES: &str = "gossip_messages_per_s";

type Context<'a> = crate::Context<'a, DksAgent>;

/// DKS on one peer.
#[derive(Debug)]
pub struct DksAgent {
    config: Arc<DksConfig>,
    links: Links,
    round: Option<Round>,
    /// The level of the broken link that was replaced last.
    last_repaired: usize,
    leave_rate: LeaveRate,
    /// Successors that fell silent a moment ago.
    suspects: Vec<PeerId>,
    is_gossiping: bool,
}

impl DksAgent {
    fn new(config: Arc<DksConfig>, links: Links) -> Self {
        Self {
            leave_rate: LeaveRate::new(config.memory, Time::ZERO),
            config,
            links,
            round: None,
            last_repaired: 0,
            suspects: Vec::new(),
            is_gossiping: false,
        }
    }
}
