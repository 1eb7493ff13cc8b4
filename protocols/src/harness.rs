//! The seam between peers and the `overlaysim` package, which runs and judges them. It is not for
//! other programs, and may change in any release.

use std::sync::Arc;

use overlaysim_sim::{Application, Simulation};
use overlaysim_units::{Size, Time};

use crate::content;
pub use crate::content::{Eviction, Storage};
pub use crate::environment::{Environment, Traits};
pub use crate::overlay::Survey;
use crate::peer::{Factory, Peer};
use crate::range::RangeQuery;
pub use crate::record::{Command, Failure, Finding, Located, Record};
use crate::servers::{Bootstrap, Origin};
use crate::{Agent, Description, Id, Members, Object, ObjectId, Oracle, Overlay, Ownership};
use crate::{Broadcast, BroadcastId, Caution, PeerId, QueryId, Request, Setup, Topic};

pub fn object(id: ObjectId, key: Id, size: Size) -> Object {
    Object { id, key, size }
}

pub fn broadcast(id: BroadcastId, topic: Topic, size: Size, publisher: PeerId) -> Broadcast {
    Broadcast {
        id,
        topic,
        size,
        publisher,
    }
}

pub fn request(
    query: QueryId,
    key: Id,
    object: Option<Object>,
    range: Option<Arc<RangeQuery>>,
) -> Request {
    Request {
        query,
        key,
        object,
        range,
    }
}

/// The offers of objects that no member has taken yet.
pub fn unpublished(simulation: &Simulation, environment: &Environment) -> usize {
    simulation
        .application(environment.origin)
        .map_or(0, Origin::unpublished)
}

/// What the stores of these peers count, beside their overlay's [counters](Overlay::COUNTERS).
pub fn store_counters(peers: &[Setup]) -> &'static [&'static str] {
    match peers.iter().any(|setup| setup.storage.is_some()) {
        true => &[content::EVICTIONS, content::REFUSALS],
        false => &[],
    }
}

pub fn members<A: Agent>(simulation: &Simulation, peers: u32) -> Members<'_, A> {
    Members::new(simulation, peers)
}

/// The peers that start online in a converged start, and the round trips between them.
pub struct Converged<'a> {
    pub peers: &'a [Setup],
    pub round_trip: &'a dyn Fn(PeerId, PeerId) -> Time,
}

/// What the peers that are online hold, all together.
#[derive(Debug, Clone, Copy, Default)]
pub struct Burden {
    /// The copies that the overlay has placed.
    pub copies: usize,
    /// Open calls, timers, and transfers that run or wait.
    pub queued: usize,
}

/// An [`Overlay`] without its types.
pub trait Runnable: Send + Sync {
    fn id_bits(&self) -> u32;
    fn ownership(&self) -> Ownership;
    fn owns_keys(&self, peer: &Setup) -> bool;
    /// The applications of `peers`, then of the bootstrap server, the origin and the rendezvous point.
    fn applications(
        &self,
        environment: &Arc<Environment>,
        peers: Vec<Setup>,
        converged: Option<Converged<'_>>,
    ) -> Vec<Box<dyn Application>>;
    /// A peer's description while it is online, and the bytes that it stores.
    fn describe(&self, simulation: &Simulation, peer: PeerId) -> (Option<Description>, u64);
    fn check(&self, simulation: &Simulation, peers: u32) -> Result<(), String>;
    fn observe(&self, simulation: &Simulation, peers: u32) -> Vec<(&'static str, f64)>;
    fn cautions(&self, simulation: &Simulation, peers: u32) -> Vec<Caution>;
    /// The copies that peers are moving for the overlay, or have in line.
    fn copies_under_way(&self, simulation: &Simulation, peers: u32) -> Vec<Object>;
    fn burden(&self, simulation: &Simulation, peers: u32) -> Burden;
    /// The overlay as [fitted](Overlay::fitted) to an underlay, with every parameter.
    fn fitted(&self, survey: &Survey<'_>) -> Option<(Arc<dyn Runnable>, toml::Table)>;
}

/// The host of a rendezvous point that the overlay does not have.
struct Vacant;

impl Application for Vacant {}

/// Peers behind NAT count whether or not they are members, since they may never manage to join.
fn about_nat<O: Overlay>(simulation: &Simulation, peers: u32) -> Option<Caution> {
    let all = (0..peers).filter_map(|peer| simulation.application::<Peer<O::Agent>>(PeerId(peer)));
    let count = all.filter(|peer| !peer.core.setup.reachable).count();
    if count == peers as usize && O::HANDLES_NAT {
        let detail = "Every peer is behind NAT, so none can reach another and no overlay forms. Remove \
                      `reachable = false` from a class.";
        return Some(Caution::new("unreachable-peers", detail));
    }
    (count > 0 && !O::HANDLES_NAT).then(|| {
        let detail = format!(
            "{count} of {peers} peers are behind NAT, which {} does not allow for: others take \
             them for dead, and their keys and copies are out of reach. Unless that is what you \
             study, remove `reachable = false`.",
            O::KIND
        );
        Caution::new("unreachable-peers", detail)
    })
}

impl<O: Overlay> Runnable for Arc<O> {
    fn id_bits(&self) -> u32 {
        O::id_bits(self)
    }

    fn ownership(&self) -> Ownership {
        O::ownership(self)
    }

    fn owns_keys(&self, peer: &Setup) -> bool {
        peer.reachable || !O::HANDLES_NAT
    }

    fn applications(
        &self,
        environment: &Arc<Environment>,
        peers: Vec<Setup>,
        converged: Option<Converged<'_>>,
    ) -> Vec<Box<dyn Application>> {
        let ids = || peers.iter().map(|setup| setup.id).collect();
        environment.ids.get_or_init(ids);
        let (mut members, mut contacts, mut agents) = (Vec::new(), Vec::new(), Vec::new());
        if let Some(Converged { peers, round_trip }) = converged {
            members.extend(peers.iter().map(|setup| setup.address));
            let reachable = peers.iter().filter(|setup| setup.reachable);
            contacts.extend(reachable.map(|setup| setup.address));
            agents = self.converge(&Oracle {
                peers,
                round_trip,
                seed: environment.seed,
            });
            assert_eq!(
                agents.len(),
                members.len(),
                "`converge` makes one agent for each peer"
            );
        }
        let mut agents = members.iter().zip(agents).peekable();
        let overlay = Arc::clone(self);
        let factory: Factory<O::Agent> = Arc::new(move |setup| overlay.agent(setup));
        let mut applications: Vec<Box<dyn Application>> = Vec::new();
        for setup in peers {
            let agent = agents
                .next_if(|(address, _)| **address == setup.address)
                .map(|(_, agent)| agent);
            applications.push(Box::new(Peer::new(setup, Arc::clone(&factory), agent)));
        }
        applications.push(Box::new(Bootstrap::new(environment, &contacts)));
        applications.push(Box::new(Origin::new(
            Arc::clone(environment),
            self.publish_to(environment.copies),
        )));
        let setup = environment.setup(environment.rendezvous, Id::ZERO, Traits::default());
        applications.push(
            self.rendezvous()
                .map_or(Box::new(Vacant), |server| server.0(setup)),
        );
        applications
    }

    fn describe(&self, simulation: &Simulation, peer: PeerId) -> (Option<Description>, u64) {
        let peer: &Peer<O::Agent> = simulation
            .application(peer)
            .expect("a peer of this overlay");
        (
            peer.agent.as_ref().map(Agent::describe),
            peer.core.store.bytes(),
        )
    }

    fn check(&self, simulation: &Simulation, peers: u32) -> Result<(), String> {
        O::check(self, &Members::new(simulation, peers))
    }

    fn observe(&self, simulation: &Simulation, peers: u32) -> Vec<(&'static str, f64)> {
        let members = Members::new(simulation, peers);
        let mut values = O::observe(self, &members);
        values.extend(content::fill(&members).map(|fill| ("store_fill", fill)));
        values
    }

    fn cautions(&self, simulation: &Simulation, peers: u32) -> Vec<Caution> {
        let members = Members::new(simulation, peers);
        let mut cautions = O::cautions(self, &members);
        cautions.extend(content::cautions(&members));
        cautions.extend(about_nat::<O>(simulation, peers));
        cautions
    }

    fn copies_under_way(&self, simulation: &Simulation, peers: u32) -> Vec<Object> {
        let peers = (0..peers).filter_map(|peer| simulation.application(PeerId(peer)));
        let copies = peers.flat_map(|peer: &Peer<O::Agent>| peer.core.transfers.in_background());
        copies.collect()
    }

    fn burden(&self, simulation: &Simulation, peers: u32) -> Burden {
        let peers = (0..peers).filter_map(|peer| simulation.application(PeerId(peer)));
        let mut burden = Burden::default();
        for peer in peers.filter(|peer: &&Peer<O::Agent>| peer.core.is_online()) {
            burden.copies += peer.core.store.placed().count();
            burden.queued += peer.awaited() + peer.core.transfers.in_background().count();
        }
        burden
    }

    fn fitted(&self, survey: &Survey<'_>) -> Option<(Arc<dyn Runnable>, toml::Table)> {
        let fitted = O::fitted(self, survey)?;
        let parameters = toml::Table::try_from(&fitted).expect("it was a table before");
        Some((Arc::new(Arc::new(fitted)), parameters))
    }
}
