//! What the members of a group know, and what only its root does.

use std::collections::BTreeMap;
use std::sync::Arc;

use overlaysim_units::Time;

use super::catalogue::Catalogue;
use super::neighbourhood::Neighbourhood;
use super::rings::{Inter, Intra};
use super::search::Searches;
use super::term::{CacheList, Candidate, Term};
use crate::pastry::ring::Ring;
use crate::{ObjectId, PeerId};

/// What every member knows of its group.
pub(super) struct Group {
    /// The best claim known. The cache list may be of an earlier one.
    pub term: Term,
    pub list: Arc<CacheList>,
    pub intra: Ring<Intra>,
    pub entered: Time,
    pub watch: Watch,
    /// What every member should hold.
    pub popular: Catalogue,
}

impl Group {
    pub fn new(list: Arc<CacheList>, intra: Ring<Intra>, now: Time) -> Self {
        Self {
            term: list.term,
            list,
            intra,
            entered: now,
            watch: Watch::Trusting,
            popular: Catalogue::default(),
        }
    }
}

/// What a leaf thinks of its root.
pub(super) enum Watch {
    Trusting,
    /// One call has failed, here or at another leaf, which loss could explain.
    Doubting,
    Electing(Election),
}

/// A leaf's search for a live heir above itself.
pub(super) struct Election {
    pub serial: u32,
    /// Those not yet asked, best first.
    pub betters: Vec<PeerId>,
    pub round: usize,
    pub unanswered: usize,
}

/// What only the root knows.
pub(super) struct Root {
    pub inter: Ring<Inter>,
    pub since: Time,
    /// Each with the time of its last report.
    pub leaves: BTreeMap<PeerId, (Candidate, Time)>,
    pub neighbourhood: Neighbourhood,
    /// The requests for each object that is not yet popular.
    pub requests: BTreeMap<ObjectId, u32>,
    pub counting_since: Time,
    pub searches: Searches,
}

impl Root {
    pub fn new(inter: Ring<Inter>, leaves: impl Iterator<Item = Candidate>, now: Time) -> Self {
        Self {
            inter,
            since: now,
            leaves: leaves.map(|leaf| (leaf.address, (leaf, now))).collect(),
            neighbourhood: Neighbourhood::default(),
            requests: BTreeMap::new(),
            counting_since: now,
            searches: Searches::default(),
        }
    }

    pub fn members(&self) -> u32 {
        self.leaves.len() as u32 + 1
    }

    /// The cache list as it should be now, with the version of the `last`.
    pub fn cache_list(&self, term: Term, last: &CacheList) -> CacheList {
        let mut heirs: Vec<Candidate> = self.leaves.values().map(|&(leaf, _)| leaf).collect();
        heirs.sort_unstable_by(|one, other| other.cmp(one));
        let mut neighbours: Vec<PeerId> = self.neighbourhood.addresses().collect();
        neighbours.sort_unstable();
        let span = self.inter.is_member().then(|| self.inter.owned());
        CacheList {
            term,
            version: last.version,
            heirs,
            neighbours,
            span: span.or(last.span),
        }
    }
}
