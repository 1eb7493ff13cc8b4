//! The seam that chooses a request's next hop. Lookups for upkeep are always greedy, so that upkeep
//! is the same under every choice.

mod aprs;
mod delays;
mod greedy;
mod server_selection;

use std::fmt::Debug;

use overlaysim_units::Time;

use super::config::{ChordConfig, RouteKind};
use super::fingers::Level;
use super::ring::Contact;
use super::table::Table;
use crate::{Id, PeerId};
pub(super) use greedy::Greedy;

/// A one-way delay, or an estimate of one.
pub(super) type Seconds = f32;

pub(super) fn one_way(round_trip: Time) -> Seconds {
    (round_trip.secs_f64() / 2.0) as Seconds
}

/// A rule for the next hop. All but `choose` serve the rules that measure or learn.
#[allow(unused_variables)]
pub(super) trait Route: Debug + Send {
    /// The best of the table's [candidates](Table::candidates).
    fn choose(&self, table: &Table, key: Id, avoid: &[PeerId]) -> Option<Contact>;

    /// Whether it has any use for [`on_delay`](Self::on_delay).
    fn uses_delays(&self) -> bool {
        true
    }

    /// A call to `peer` has been answered, after twice `delay`.
    fn on_delay(&mut self, table: &Table, peer: PeerId, delay: Seconds) {}

    /// The time that a request for `key` would need through `neighbour`, if it keeps such estimates.
    fn estimate(&self, table: &Table, neighbour: Contact, key: Id) -> Option<Seconds> {
        None
    }

    /// What to put on the acknowledgement of a request for `key`.
    fn time_to_finish(&self, table: &Table, key: Id) -> Option<Seconds> {
        None
    }

    /// A request at `level` has needed `total` through `neighbour`, by that peer's own estimate.
    fn on_hop(&mut self, table: &Table, neighbour: Contact, level: Level, total: Seconds) {}

    /// What to put on the replies to stabilising and pinging.
    fn advice(&self, table: &Table) -> Option<Vec<Seconds>> {
        None
    }

    /// A neighbour at `delay` has sent its advice.
    fn on_advice(&mut self, table: &Table, neighbour: Contact, delay: Seconds, advice: &[Seconds]) {
    }

    /// Whether a cached peer may make room for a newcomer at `delay`.
    fn may_evict(&self, cached: PeerId, delay: Seconds) -> bool {
        true
    }
}

pub(super) fn new(config: &ChordConfig) -> Box<dyn Route> {
    match config.route {
        RouteKind::Greedy => Box::new(Greedy),
        RouteKind::ServerSelection => Box::<server_selection::ServerSelection>::default(),
        RouteKind::Aprs => Box::new(aprs::Aprs::new(config)),
    }
}

/// The candidate of least cost, and that cost. Of equals, the one closest to the key.
fn cheapest(
    candidates: impl Iterator<Item = Contact>,
    key: Id,
    cost: impl Fn(Contact) -> Seconds,
) -> Option<(Contact, Seconds)> {
    let gap = |peer: &Contact| peer.id.clockwise_to(key);
    candidates
        .map(|peer| (peer, cost(peer)))
        .min_by(|a, b| a.1.total_cmp(&b.1).then(gap(&a.0).cmp(&gap(&b.0))))
}
