//! Nodes, links and the ports at their ends.

use std::borrow::Cow;
use std::collections::BTreeMap;

use overlaysim_units::{Bandwidth, Size, Time};
use petgraph::graph::{EdgeIndex, NodeIndex, UnGraph};
use petgraph::visit::EdgeRef;
use serde::{Deserialize, Serialize};

use crate::{Discipline, Mesh};

/// A router or host. Ids count from 0 in the order of creation.
pub type NodeId = NodeIndex<u32>;
/// A duplex link. Ids count from 0 in the order of creation.
pub type LinkId = EdgeIndex<u32>;

/// One direction of a link, with the queue that feeds it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PortId {
    /// The link.
    pub link: LinkId,
    /// Whether it sends from the link's second end to its first.
    pub backward: bool,
}

impl PortId {
    /// The other direction of the same link.
    pub(crate) fn reversed(self) -> Self {
        Self {
            backward: !self.backward,
            ..self
        }
    }
}

/// What a node is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum NodeKind {
    /// A backbone router.
    Transit {
        /// Its transit domain.
        domain: u32,
    },
    /// A router of a stub domain.
    Stub {
        /// Its stub domain, numbered across the whole network.
        domain: u32,
    },
    /// A router of a network without tiers.
    Router,
    /// An end system on one access link.
    Host,
}

/// A router or host.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Node {
    /// Its name in the file that it came from. Without one it goes by its id.
    pub name: Option<Box<str>>,
    /// What it is for.
    pub kind: NodeKind,
    /// Where to draw it.
    pub position: Option<[f32; 2]>,
}

impl Node {
    /// A node with no name or position.
    pub fn new(kind: NodeKind) -> Self {
        Self {
            name: None,
            kind,
            position: None,
        }
    }

    pub(crate) fn at(kind: NodeKind, point: [f64; 2]) -> Self {
        Self {
            position: Some(point.map(|coordinate| coordinate as f32)),
            ..Self::new(kind)
        }
    }
}

/// How one direction of a link carries packets.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// The rate of transmission, from 1 bit/s to 1 Tbit/s.
    pub bandwidth: Bandwidth,
    /// The propagation delay.
    pub delay: Time,
    /// The packets that may wait, besides the one being sent.
    pub queue: u32,
    /// The chance that a packet is lost after it has used the queue and the wire.
    pub loss: f64,
    /// The bytes that may wait, besides the packet being sent. [`Channel::queue`] holds as well.
    pub queue_bytes: Option<Size>,
    /// Which packets the queue drops.
    pub discipline: Discipline,
    /// Each packet takes from 0 to this much longer than the delay, uniformly, but overtakes none.
    pub jitter: Time,
}

impl Channel {
    /// A drop-tail channel without jitter, which loses nothing but what its queue cannot hold.
    pub fn new(bandwidth: Bandwidth, delay: Time, queue: u32) -> Self {
        Self {
            bandwidth,
            delay,
            queue,
            loss: 0.0,
            queue_bytes: None,
            discipline: Discipline::DropTail,
            jitter: Time::ZERO,
        }
    }
}

/// A duplex link.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// From its first end to its second.
    pub forward: Channel,
    /// From its second end to its first.
    pub backward: Channel,
    /// Its cost under [`Routing::Policy`].
    pub weight: u32,
}

impl Link {
    /// A link of weight 1 that is the same both ways.
    pub fn symmetric(channel: Channel) -> Self {
        Self {
            forward: channel,
            backward: channel,
            weight: 1,
        }
    }
}

/// What a packet meets between the access links of two hosts on one router. It has no queue.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct WithinSite {
    /// The one-way delay.
    pub delay: Time,
    /// The chance that the packet is lost.
    pub loss: f64,
}

/// What routes minimise.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Routing {
    /// Propagation delay.
    #[default]
    Delay,
    /// Link weights, then delay.
    Policy,
}

/// A network on which packets can be simulated.
///
/// A [`Blueprint`](crate::Blueprint) builds one. To lay one out in code, add nodes and links to the
/// graph of [`Underlay::default`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Underlay {
    /// Every router, host and link.
    pub graph: UnGraph<Node, Link, u32>,
    /// Delays between the routers, where these take the place of links between them.
    pub mesh: Option<Mesh>,
    /// What routes minimise.
    pub routing: Routing,
    /// The host of each peer, in the order of the peers.
    pub peer_hosts: Vec<NodeId>,
    /// The host of each server.
    pub server_hosts: Vec<NodeId>,
    /// The routers whose file says what lies between their hosts.
    pub(crate) within_sites: BTreeMap<NodeId, WithinSite>,
}

impl Underlay {
    /// The ports by which `node` sends. A port's place in this order is its *exit* number.
    pub fn ports(&self, node: NodeId) -> impl Iterator<Item = PortId> + '_ {
        self.graph.edges(node).map(move |edge| PortId {
            link: edge.id(),
            backward: self.graph.raw_edges()[edge.id().index()].source() != node,
        })
    }

    /// The nodes that `port` sends from and to.
    pub fn ends(&self, port: PortId) -> (NodeId, NodeId) {
        let edge = &self.graph.raw_edges()[port.link.index()];
        match port.backward {
            false => (edge.source(), edge.target()),
            true => (edge.target(), edge.source()),
        }
    }

    /// How `port` carries packets.
    pub fn channel(&self, port: PortId) -> &Channel {
        let link = &self.graph[port.link];
        if port.backward {
            &link.backward
        } else {
            &link.forward
        }
    }

    /// The name that `node` goes by in files and traces.
    pub fn name(&self, node: NodeId) -> Cow<'_, str> {
        match &self.graph[node].name {
            Some(name) => Cow::Borrowed(name),
            None => Cow::Owned(node.index().to_string()),
        }
    }

    /// The router that a host hangs from. A router is its own.
    pub fn router_of(&self, node: NodeId) -> NodeId {
        match self.graph[node].kind {
            NodeKind::Host => self.graph.neighbors(node).next().unwrap_or(node),
            _ => node,
        }
    }

    /// What lies between two hosts on `router`, if anything does.
    #[doc(hidden)]
    pub fn within_site(&self, router: NodeId) -> Option<WithinSite> {
        self.within_sites.get(&router).copied()
    }

    /// The stub domain that `node` is in or hangs from.
    pub fn stub_domain(&self, node: NodeId) -> Option<u32> {
        match self.graph[self.router_of(node)].kind {
            NodeKind::Stub { domain } => Some(domain),
            _ => None,
        }
    }
}
