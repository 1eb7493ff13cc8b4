//! Chord (Stoica et al., 2003): a key belongs to its successor on a ring of ids, and fingers at
//! doubling distances reach it in a logarithmic number of hops.
//!
//! There is one Chord with two seams, and any pair of variants works: `route` chooses a request's
//! next hop, and `refresh` decides when fingers are renewed.

mod config;
mod confirm;
mod dispatch;
mod fingers;
mod iterative;
mod lookup;
mod message;
mod refresh;
mod renewal;
pub(crate) mod ring;
mod route;
mod settled;
mod storage;
mod table;

use std::sync::Arc;

use overlaysim_units::{Invalid, Time};

use crate::{Id, Members, Oracle, Overlay, PeerId, Setup, WorkloadKind};
pub(crate) use config::ChordConfig;
use config::RefreshKind;
use ring::{Contact, Ring};
use route::Seconds;
use table::Table;

type Context<'a> = crate::Context<'a, ChordAgent>;

const FINGER_LOOKUPS: &str = "finger_lookups_per_s";
/// Calls for users' requests that went unanswered.
const LOOKUP_TIMEOUTS: &str = "lookup_timeouts_per_s";

fn one_way(round_trip: Time) -> Seconds {
    (round_trip.secs_f64() / 2.0) as Seconds
}

/// Chord on one peer.
pub struct ChordAgent {
    config: Arc<ChordConfig>,
    table: Table,
    route: Box<dyn route::Route>,
    refresh: Box<dyn refresh::Refresh>,
    /// The table entry that was pinged last.
    ping_turn: u32,
    waiting: Vec<renewal::Waiting>,
    storage: Option<Box<storage::Storage>>,
}

impl ChordAgent {
    fn new(config: &Arc<ChordConfig>, ring: Ring) -> Self {
        let turn = ring.me().address.0;
        Self {
            config: Arc::clone(config),
            table: Table::new(ring),
            route: route::new(config),
            refresh: refresh::new(config, turn),
            ping_turn: turn,
            waiting: Vec::new(),
            storage: None,
        }
    }

    /// Its successor list, the nearest first.
    pub fn successors(&self) -> impl Iterator<Item = PeerId> + '_ {
        self.table.ring.successors().iter().map(|peer| peer.address)
    }

    /// The peer to which it would pass a request for `key`, unless the request ends here.
    pub fn next_hop_for(&self, key: Id) -> Option<PeerId> {
        let next = self.route.choose(&self.table, key, &[])?;
        (!self.table.precedes(key, &[])).then_some(next.address)
    }

    /// With `route = "aprs"`, how long it expects a request for `key` to take through `neighbour`,
    /// if that is a known peer on the way.
    pub fn estimate(&self, neighbour: PeerId, key: Id) -> Option<Time> {
        let mut candidates = self.table.candidates(key, &[]);
        let neighbour = candidates.find(|peer| peer.address == neighbour)?;
        let seconds = self.route.estimate(&self.table, neighbour, key)?;
        Some(Time::from_secs_f64(seconds.into()))
    }
}

impl Overlay for ChordConfig {
    const KIND: &'static str = "chord";
    const SUMMARY: &'static str =
        "A ring with fingers; optional proximity routing and reactive finger renewal";
    const WORKLOADS: &'static [WorkloadKind] =
        &[WorkloadKind::PeerBehaviour, WorkloadKind::Lookups];
    const COUNTERS: &'static [&'static str] = &[FINGER_LOOKUPS, LOOKUP_TIMEOUTS];
    const CONVERGES: bool = true;

    type Agent = ChordAgent;

    fn validate(&self) -> Result<(), Invalid> {
        self.check_values()
    }

    fn agent(self: &Arc<Self>, setup: &Setup) -> ChordAgent {
        ChordAgent::new(self, Ring::new(Contact::of(setup), self.successors))
    }

    fn id_bits(&self) -> u32 {
        self.bits
    }

    fn converge(self: &Arc<Self>, oracle: &Oracle<'_>) -> Vec<ChordAgent> {
        settled::converge(self, oracle)
    }

    fn check(&self, members: &Members<'_, ChordAgent>) -> Result<(), String> {
        settled::check(self, &members.ring())
    }

    fn observe(&self, members: &Members<'_, ChordAgent>) -> Vec<(&'static str, f64)> {
        if self.refresh != RefreshKind::Adaptive {
            return Vec::new();
        }
        let periodic = members.iter().filter(|m| m.agent.refresh.is_periodic());
        match members.iter().count() {
            0 => Vec::new(),
            all => vec![("periodic_share", periodic.count() as f64 / all as f64)],
        }
    }
}
