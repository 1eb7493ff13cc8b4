//! Choosing what a fault strikes.

use std::collections::BTreeMap;

use overlaysim_input::name_key;
use overlaysim_input::quoted;
use overlaysim_protocols::PeerId;
use overlaysim_sim::{Partition, Simulation};
use overlaysim_underlay::{LinkId, NodeId, NodeKind, Underlay};
use overlaysim_units::Invalid;
use overlaysim_units::random::{self, Stream};
use rand::seq::SliceRandom;

use super::Struck;
use crate::settings::{Fault, FaultKind, Unit};
use crate::simulation::peers::Peers;

/// One fault, ready to choose when its time comes.
pub(super) struct Targets {
    pub fault: Fault,
    named_links: Vec<LinkId>,
    random: Stream,
}

impl Targets {
    /// `index` is the fault's place in the scenario.
    pub fn new(
        fault: &Fault,
        index: usize,
        underlay: &Underlay,
        seed: u64,
    ) -> Result<Self, Invalid> {
        let mut named_links = Vec::new();
        for [a, b] in &fault.links {
            let links = links_between(underlay, a, b);
            if links.is_empty() {
                let (a, b) = (quoted(a), quoted(b));
                let cause = format!("the underlay has no link between {a} and {b}");
                return Err(Invalid::new(format!("fault.{index}.links"), cause));
            }
            named_links.extend(links);
        }
        Ok(Self {
            fault: fault.clone(),
            named_links,
            random: random::stream(seed, "fault", index as u64),
        })
    }

    /// What the fault strikes if it starts now, unless that is nothing.
    pub fn choose(&self, simulation: &Simulation, peers: Option<&Peers>) -> Option<Struck> {
        let underlay = simulation.routes().underlay();
        Some(match self.fault.kind {
            FaultKind::Loss => Struck::Loss(self.fault.fraction()),
            FaultKind::LinkDown => Struck::Links(self.choose_links(underlay)?),
            FaultKind::Crash => Struck::Hosts(self.choose_hosts(simulation, peers?)?),
            FaultKind::Partition => {
                let cut_off = self
                    .choose_hosts(simulation, peers?)?
                    .into_iter()
                    .map(PeerId);
                Struck::Partition(Partition::new(cut_off, self.fault.one_way))
            }
        })
    }

    /// The fault's fraction of `candidates`, rounded, or `None` if that is nothing.
    fn share<T>(&self, mut candidates: Vec<T>) -> Option<Vec<T>> {
        let count = (candidates.len() as f64 * self.fault.fraction()).round();
        candidates.shuffle(&mut self.random.clone());
        candidates.truncate(count as usize);
        (!candidates.is_empty()).then_some(candidates)
    }

    fn choose_links(&self, underlay: &Underlay) -> Option<Vec<LinkId>> {
        if !self.named_links.is_empty() {
            return self.share(self.named_links.clone());
        }
        let graph = &underlay.graph;
        let is_router = |node: NodeId| graph[node].kind != NodeKind::Host;
        let joins_routers = |link: &LinkId| {
            let ends = graph.edge_endpoints(*link);
            ends.is_some_and(|(a, b)| is_router(a) && is_router(b))
        };
        self.share(graph.edge_indices().filter(joins_routers).collect())
    }

    fn choose_hosts(&self, simulation: &Simulation, peers: &Peers) -> Option<Vec<u32>> {
        let server = match self.fault.role.as_deref() {
            Some("bootstrap") => peers.environment.bootstrap,
            Some("origin") => peers.environment.origin,
            Some("rendezvous") => peers.environment.rendezvous,
            _ => return self.choose_peers(simulation, peers),
        };
        self.share(vec![server.0])
    }

    fn choose_peers(&self, simulation: &Simulation, peers: &Peers) -> Option<Vec<u32>> {
        let underlay = simulation.routes().underlay();
        let mut units: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        for peer in self.candidates(simulation, peers) {
            let unit = match self.fault.by {
                Unit::Peer => peer,
                Unit::StubDomain => domain_of(underlay, peer),
            };
            units.entry(unit).or_default().push(peer);
        }
        Some(self.share(units.into_values().collect())?.concat())
    }

    /// A crash of random peers is a share of those online. Other faults strike places, whoever is
    /// there.
    fn candidates(&self, simulation: &Simulation, peers: &Peers) -> Vec<u32> {
        let fault = &self.fault;
        let mut candidates = fault.peers.clone();
        if candidates.is_empty() {
            candidates.extend(0..peers.users.count());
            if fault.kind == FaultKind::Crash && fault.by == Unit::Peer {
                candidates.retain(|&peer| peers.users.is_online(peer));
            }
        }
        if let Some(role) = fault.role.as_deref() {
            candidates.retain(|&peer| peers.role(simulation, peer) == Some(role));
        }
        candidates
    }
}

fn links_between(underlay: &Underlay, a: &str, b: &str) -> Vec<LinkId> {
    let (a, b) = (name_key(a), name_key(b));
    let joins = |link: &LinkId| {
        underlay.graph.edge_endpoints(*link).is_some_and(|(x, y)| {
            let (x, y) = (underlay.name(x), underlay.name(y));
            let (x, y) = (name_key(&x), name_key(&y));
            (x == a && y == b) || (x == b && y == a)
        })
    };
    underlay.graph.edge_indices().filter(joins).collect()
}

/// The stub domain of a peer's host or, on an underlay without them, its router.
fn domain_of(underlay: &Underlay, peer: u32) -> u32 {
    let host = underlay.peer_hosts[peer as usize];
    let router = underlay.router_of(host).index() as u32;
    underlay.stub_domain(host).unwrap_or(router)
}
