//! MagicSquare: a two-way skip list in which stronger peers are taller, with indexes of file
//! descriptions that can be searched by range.
//!
//! Three rules keep the indexes right.
//!
//! 1. A search ends only when the slices of the peers that answered cover its range.
//! 2. Smoothing copies entries to their next holders first, and moves the boundaries afterwards.
//! 3. A peer drops an entry only when the owner of its key has it and a replica of it.

mod config;
mod converge;
mod dispatch;
mod entries;
mod handover;
mod histogram;
mod index;
mod invariants;
mod join;
mod links;
mod living;
mod message;
mod offer;
mod outbox;
mod payload;
mod pieces;
mod place;
mod replica;
mod round;
mod routing;
mod search;
mod slice;
mod smoothing;
mod steer;
mod step;

use std::sync::Arc;

use overlaysim_units::Time;

use crate::overlays::contact::ADDRESS_BYTES;
use crate::overlays::forks::Forks;
use crate::range::Property;
use crate::{Id, PeerId, QueryId, Setup};
pub(crate) use config::MagicSquareConfig;
use index::Index;
use links::{Contact, Links};
use living::News;
use message::{Call, Timer};
use outbox::Outbox;
use place::Place;
use replica::Replicas;
use search::Searching;
use slice::Key;

/// Entries that smoothing has sent to another peer.
const ENTRIES_MOVED: &str = "entries_moved_per_s";
/// Rounds of smoothing within one stretch.
const STRETCH_SMOOTHINGS: &str = "stretch_smoothings_per_s";
/// Rounds of smoothing between stretches.
const RING_SMOOTHINGS: &str = "ring_smoothings_per_s";

const R_NODE: &str = "r-node";
const S_NODE: &str = "s-node";
const PLAIN: &str = "plain";

/// The asker's address and its number for the request.
const QUERY_BYTES: u64 = ADDRESS_BYTES + 4;
/// An index's number, a level, a count of hops or some flags.
const SMALL_BYTES: u64 = 1;

type Context<'a> = crate::Context<'a, MagicSquareAgent>;

/// The MagicSquare protocol on one peer.
#[derive(Debug)]
pub struct MagicSquareAgent {
    config: Arc<MagicSquareConfig>,
    links: Links,
    place: Place,
    /// The peers that would be better links, and have been asked whether they are alive.
    probing: Vec<PeerId>,
    news: News,
    /// Until the peer has joined, when to try again.
    join_deadline: Option<Time>,
    /// Entries are on their way from a neighbour, so nothing is answered from the indexes.
    awaits_handover: bool,
    indexes: Vec<Index>,
    replicas: Replicas,
    outbox: Outbox,
    searches: Vec<Searching>,
    route_forks: Forks<Id>,
    /// By the first key still to be searched.
    search_forks: Forks<(QueryId, Key)>,
    /// How many searches it has answered a part of.
    searches_served: u64,
}

impl MagicSquareAgent {
    fn new(config: &Arc<MagicSquareConfig>, setup: &Setup) -> Self {
        let me = Contact {
            id: setup.id,
            address: setup.address,
            height: config.height(setup),
        };
        Self {
            config: Arc::clone(config),
            links: Links::new(me),
            place: Place::alone(me.id),
            probing: Vec::new(),
            news: News::default(),
            join_deadline: Some(Time::MAX),
            awaits_handover: false,
            indexes: config.indexed.iter().copied().map(Index::new).collect(),
            replicas: Replicas::default(),
            outbox: Outbox::default(),
            searches: Vec::new(),
            route_forks: Forks::default(),
            search_forks: Forks::default(),
            searches_served: 0,
        }
    }

    /// How many levels of the skip list it has links at.
    pub fn height(&self) -> u8 {
        self.links.me.height
    }

    /// The ids of the items in its slice of the index of `property`, in order of value. Replicas
    /// are left out.
    pub fn items(&self, property: Property) -> impl Iterator<Item = u32> {
        let index = self.index_of(property).map(|index| &self.indexes[index]);
        let keys = index.into_iter().flat_map(|index| index.entries.keys());
        keys.map(|key| key.item)
    }

    fn me(&self) -> Contact {
        self.links.me
    }

    fn index_of(&self, property: Property) -> Option<usize> {
        let mut indexed = self.config.indexed.iter();
        indexed.position(|&indexed| indexed == property)
    }

    fn entry_count(&self) -> u64 {
        let counts = self.indexes.iter().map(|index| index.entries.len() as u64);
        counts.sum()
    }

    fn is_tall(&self, contact: Contact) -> bool {
        contact.height >= self.config.s_node_height
    }
}
