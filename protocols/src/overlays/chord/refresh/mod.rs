//! The seam that decides when fingers are renewed.

mod adaptive;
mod improved_reactive;
mod periodic;
mod reactive;

use std::fmt::Debug;

use overlaysim_units::Time;

use super::config::{ChordConfig, RefreshKind};
use super::fingers::Level;
use super::ring::Contact;
use super::table::Table;
use crate::Id;

/// A request that is about to be passed on.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub(super) key: Id,
    /// The next hop as the table stands.
    pub(super) next: Contact,
    pub(super) now: Time,
}

/// A rule for renewing fingers.
pub(super) trait Refresh: Debug + Send {
    /// The finger to look up in this period.
    fn on_period(&mut self, _table: &Table) -> Option<Level> {
        None
    }

    /// The finger to look up before the request goes on.
    fn on_request(&mut self, _table: &Table, _demand: Demand) -> Option<Level> {
        None
    }

    /// Whether it is renewing every finger in turn at present.
    fn is_periodic(&self) -> bool {
        false
    }
}

/// `turn` is any number that differs between peers, so that they start at different fingers.
pub(super) fn new(config: &ChordConfig, turn: u32) -> Box<dyn Refresh> {
    match config.refresh {
        RefreshKind::Periodic => Box::new(periodic::Periodic::new(turn)),
        RefreshKind::Reactive => Box::new(reactive::Reactive),
        RefreshKind::ImprovedReactive => Box::new(improved_reactive::ImprovedReactive),
        RefreshKind::Adaptive => Box::new(adaptive::Adaptive::new(config, turn)),
    }
}
