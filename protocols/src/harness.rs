//! The seam between peers and the `overlaysim` package, which runs and judges them. It is not for
//! other programs, and may change in any release.

use std::sync::{Arc, OnceLock};

use overlaysim_sim::{Application, Simulation};
use overlaysim_units::{Bandwidth, Distribution, Size, Time};

use crate::content;
pub use crate::content::{Eviction, Storage};
use crate::peer::{Factory, Peer};
use crate::range::{Item, RangeQuery, RangeResult};
use crate::servers::{Bootstrap, Origin};
use crate::{
    Agent, Answer, Description, Id, Members, Object, ObjectId, Oracle, Overlay, Ownership,
};
use crate::{Broadcast, BroadcastId, Caution, PeerId, QueryId, Request, RpcSettings, Setup, Topic};

/// The configuration that every peer of a run is installed with.
#[derive(Debug, Clone)]
pub struct Environment {
    pub seed: u64,
    pub bootstrap: PeerId,
    pub origin: PeerId,
    pub rendezvous: PeerId,
    pub origin_bandwidth: Bandwidth,
    /// Every object, in order of id.
    pub catalogue: Arc<[Object]>,
    pub copies: u32,
    pub origin_fallback: bool,
    pub request_timeout: Time,
    pub contact_interval: Time,
    pub rpc: RpcSettings,
    /// Every peer's id, by address, once the peers are made. An agent may look up only what a
    /// message has told it, to save storing it.
    pub ids: OnceLock<Arc<[Id]>>,
}

/// What sets one peer's machine and user apart. See [`Setup`].
#[derive(Debug, Clone, Copy)]
pub struct Traits {
    pub capability: f64,
    pub capability_rank: f64,
    pub shares: bool,
    pub reachable: bool,
    /// Without it the disk is boundless.
    pub storage: Option<Storage>,
}

impl Default for Traits {
    fn default() -> Self {
        Self {
            capability: 1.0,
            capability_rank: 0.5,
            shares: false,
            reachable: true,
            storage: None,
        }
    }
}

impl Environment {
    pub fn setup(self: &Arc<Self>, address: PeerId, id: Id, traits: Traits) -> Setup {
        Setup {
            address,
            id,
            capability: traits.capability,
            capability_rank: traits.capability_rank,
            shares: traits.shares,
            reachable: traits.reachable,
            storage: traits.storage,
            environment: Arc::clone(self),
        }
    }
}

/// What a user or a fault does to a host.
#[derive(Debug)]
pub enum Command {
    Start,
    Leave,
    Crash,
    Request(Request),
    Items(Vec<Arc<Item>>),
    /// It lasts until the peer goes offline.
    Subscribe {
        topics: Vec<Topic>,
        validation: Distribution<Time>,
    },
    Broadcast(Broadcast),
    /// For the origin.
    Publish(Arc<[Object]>),
}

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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Failure {
    Miss,
    Timeout,
}

/// When the asker heard that a holder had been found, and which.
#[derive(Debug, Clone, Copy)]
pub struct Located {
    pub time: Time,
    pub holder: PeerId,
}

/// An answer, with its history.
#[derive(Debug, Clone, Copy)]
pub struct Finding {
    pub answer: Answer,
    pub time: Time,
    /// Earlier than the answer if the overlay first had to copy the object.
    pub located: Located,
}

/// What a peer tells the judge. `number` is that of one of its requests.
#[derive(Debug)]
pub enum Record {
    Joined,
    Left,
    Stored(ObjectId),
    Discarded(ObjectId),
    /// Content of this many bytes has arrived that its user did not ask for.
    Distributed(u64),
    /// Its user has asked for this many bytes that it does not hold.
    Wanted(u64),
    /// This ends a request for a key or range. For an object a later answer may replace it.
    Answered {
        number: u32,
        finding: Finding,
        range: Option<Box<RangeResult>>,
    },
    /// The object is at the asker, so this answer needs no checking.
    Supplied {
        number: u32,
        finding: Finding,
    },
    Completed {
        number: u32,
        bytes: u64,
        download: Option<Time>,
    },
    /// A search that had given up would have had its answer after this long.
    AnsweredLate(Time),
    Failed {
        number: u32,
        failure: Failure,
    },
    DownloadFailed,
    Aborted {
        number: u32,
    },
    /// A whole copy of a broadcast has arrived, the first or not.
    Delivered {
        message: BroadcastId,
        hops: u32,
    },
    Counted(&'static str, u64),
}

/// The peers that start online in a converged start, and the round trips between them.
pub struct Converged<'a> {
    pub peers: &'a [Setup],
    pub round_trip: &'a dyn Fn(PeerId, PeerId) -> Time,
}

/// What an operator can measure of the underlay before deploying an overlay on it.
pub struct Survey<'a> {
    pub peers: u32,
    /// What a ping between two peers takes on the idle network, if it arrives.
    pub ping: &'a dyn Fn(PeerId, PeerId) -> Option<Time>,
    /// The part of a typical ping that is spent sending, not travelling.
    pub sending_time: Time,
    /// How much two pings between the same peers can differ, over two of the least steady links.
    pub jitter: Time,
    pub seed: u64,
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
