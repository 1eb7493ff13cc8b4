//! A peer's connections.

use super::qrp::Table;
use crate::{ConnectionId, PeerId};

/// Why a peer opens a link.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Motive {
    /// It has too few.
    Shortage,
    /// The other peer may be in another overlay. If it refuses, this many more may be tried.
    Merge { referrals: u8 },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    /// The first leg of the handshake has been sent.
    Connecting(Motive),
    /// The second leg has been sent.
    Accepting,
    Open,
    /// This end will say Bye once the searches that have crossed it are over. Until then it carries
    /// their hits, and no new query in either direction.
    Draining,
}

#[derive(Debug)]
pub struct Link {
    pub id: ConnectionId,
    pub peer: PeerId,
    pub state: State,
    /// The table of the leaf at the other end, or `None` if that peer floods.
    pub leaf: Option<Box<Table>>,
    pub awaits_pong: bool,
    /// It has not had its first periodic ping.
    pub is_new: bool,
}

#[derive(Debug, Default)]
pub struct Links(Vec<Link>);

impl Links {
    pub fn add(&mut self, id: ConnectionId, peer: PeerId, state: State, to_leaf: bool) {
        self.0.push(Link {
            id,
            peer,
            state,
            leaf: to_leaf.then(Box::default),
            awaits_pong: false,
            is_new: true,
        });
    }

    pub fn remove(&mut self, id: ConnectionId) -> Option<Link> {
        let index = self.0.iter().position(|link| link.id == id)?;
        Some(self.0.remove(index))
    }

    pub fn get_mut(&mut self, id: ConnectionId) -> Option<&mut Link> {
        self.0.iter_mut().find(|link| link.id == id)
    }

    pub fn all(&self) -> impl Iterator<Item = &Link> {
        self.0.iter()
    }

    /// Those that are open or being opened.
    fn current(&self) -> impl Iterator<Item = &Link> {
        self.all().filter(|link| link.state != State::Draining)
    }

    pub fn open(&self) -> impl Iterator<Item = &Link> {
        self.all().filter(|link| link.state == State::Open)
    }

    /// The open links to peers that flood.
    pub fn mesh(&self) -> impl Iterator<Item = &Link> {
        self.open().filter(|link| link.leaf.is_none())
    }

    /// The link to `peer` that is open or being opened. There is at most one.
    pub fn to(&self, peer: PeerId) -> Option<&Link> {
        self.current().find(|link| link.peer == peer)
    }

    pub fn is_draining(&self, id: ConnectionId) -> bool {
        let is_it = |link: &Link| link.id == id && link.state == State::Draining;
        self.all().any(is_it)
    }

    /// A link that can carry a hit to `peer`.
    pub fn way_back(&self, peer: PeerId) -> Option<ConnectionId> {
        let carries = |link: &&Link| matches!(link.state, State::Open | State::Draining);
        let to_peer = self.all().filter(|link| link.peer == peer);
        to_peer.filter(carries).last().map(|link| link.id)
    }

    /// The places for flooding peers that are taken or promised.
    pub fn mesh_places(&self) -> usize {
        self.current().filter(|link| link.leaf.is_none()).count()
    }

    /// The places for leaves that are taken or promised.
    pub fn leaf_places(&self) -> usize {
        self.current().filter(|link| link.leaf.is_some()).count()
    }
}
