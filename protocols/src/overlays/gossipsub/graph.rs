//! The connections of all members, as the judge sees them.

use std::collections::{BTreeMap, BTreeSet};

use super::Neighbours;
use crate::{Agent, Caution, Members, PeerId, Topic};

/// Cut-off subscribers beyond this share would show in a delivery ratio.
const HARMLESS_SHARE: f64 = 0.005;

pub(crate) struct Graph<'a> {
    members: Vec<(PeerId, &'a Neighbours)>,
    /// By address, the neighbours that hold the same connection.
    linked: Vec<Vec<PeerId>>,
}

impl<'a> Graph<'a> {
    pub fn new<A: Agent>(members: &Members<'a, A>, of: impl Fn(&'a A) -> &'a Neighbours) -> Self {
        let members = members
            .iter()
            .map(|member| (member.setup.address, of(member.agent)));
        let members = Vec::from_iter(members);
        let count = members.iter().map(|member| member.0.index() + 1).max();
        let mut by_address = vec![None; count.unwrap_or(0)];
        for &(peer, neighbours) in &members {
            by_address[peer.index()] = Some(neighbours);
        }
        let link_at = |other: PeerId, peer| by_address.get(other.index()).copied()??.link(peer);
        let mut linked = vec![Vec::new(); by_address.len()];
        for &(peer, neighbours) in &members {
            let shared = neighbours
                .open()
                .filter(|&(other, link)| link_at(other, peer) == Some(link));
            linked[peer.index()] = shared.map(|(other, _)| other).collect();
        }
        Self { members, linked }
    }

    /// The neighbours of the member `peer` that hold the same connection.
    pub fn linked(&self, peer: PeerId) -> &[PeerId] {
        &self.linked[peer.index()]
    }

    pub fn links(&self) -> usize {
        self.linked.iter().map(Vec::len).sum::<usize>() / 2
    }

    /// How many of `peers` lie outside the largest part that their own links join.
    fn cut_off(&self, mut peers: BTreeSet<PeerId>) -> usize {
        let (all, mut largest) = (peers.len(), 0);
        while let Some(first) = peers.pop_first() {
            let (mut frontier, mut size) = (vec![first], 0);
            while let Some(peer) = frontier.pop() {
                frontier.extend(self.linked(peer).iter().filter(|other| peers.remove(other)));
                size += 1;
            }
            largest = largest.max(size);
        }
        all - largest
    }

    pub fn check(&self) -> Result<(), String> {
        match self.cut_off(self.members.iter().map(|member| member.0).collect()) {
            0 => Ok(()),
            count => Err(format!("{count} peers have no path to the others")),
        }
    }

    /// Only subscribers pass a message on, and peers dial without regard to topics.
    pub fn caution(&self) -> Option<Caution> {
        let mut topics: BTreeMap<Topic, BTreeSet<PeerId>> = BTreeMap::new();
        for &(peer, neighbours) in &self.members {
            for &topic in neighbours.topics() {
                topics.entry(topic).or_default().insert(peer);
            }
        }
        topics.into_iter().find_map(|(Topic(topic), subscribers)| {
            let (all, cut_off) = (subscribers.len(), self.cut_off(subscribers));
            let detail = format!(
                "At the end, {cut_off} of the {all} subscribers of topic {topic} have no path to \
                 the rest through other subscribers, so they miss messages whatever the protocol \
                 does. Unless a fault cut them off, raise `dials`."
            );
            (cut_off as f64 > HARMLESS_SHARE * all as f64)
                .then(|| Caution::new("split-topic", detail))
        })
    }
}
