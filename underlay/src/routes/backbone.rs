//! The graph that is left to route over once the leaves are taken off.

use std::ops::Add;

use overlaysim_units::Time;
use overlaysim_units::random::derive_seed;
use rustc_hash::FxHashSet;

use super::Access;
use crate::{LinkId, NodeId, NodeKind, PortId, Routing, Underlay};

/// The cost of a link or route. Fields compare in order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cost {
    weight: u64,
    round_trip: Time,
    links: u32,
    tie_break: u32,
}

impl Add for Cost {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            weight: self.weight + other.weight,
            round_trip: self.round_trip + other.round_trip,
            links: self.links + other.links,
            tie_break: self.tie_break.saturating_add(other.tie_break),
        }
    }
}

/// A link as one of its two routers sees it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Adjacency {
    pub neighbour: u32,
    /// This router's exit to the neighbour, and the delay that way.
    pub exit: u32,
    pub delay: Time,
    /// The neighbour's exit back to this router.
    pub exit_back: u32,
    /// The delay from the neighbour to this router.
    pub delay_back: Time,
    pub cost: Cost,
}

/// The routers that are not leaves, under *routing numbers* from 0.
#[derive(Debug)]
pub(super) struct Backbone {
    /// For each node of the underlay.
    pub access: Vec<Access>,
    /// For each leaf, the delay up to its router and the delay down from it.
    pub leaf_delays: Vec<[Time; 2]>,
    /// For each router, its links to other routers that are up.
    pub adjacent: Vec<Vec<Adjacency>>,
}

impl Backbone {
    pub fn new(underlay: &Underlay, down: &[LinkId]) -> Self {
        let nodes = || underlay.graph.node_indices();
        let routers: Vec<NodeId> = nodes().filter(|&node| !is_leaf(underlay, node)).collect();
        let mut numbers = vec![None; nodes().len()];
        for (number, router) in (0..).zip(&routers) {
            numbers[router.index()] = Some(number);
        }
        let mut backbone = Self {
            access: vec![Access::of_router(0); numbers.len()],
            leaf_delays: vec![[Time::ZERO; 2]; numbers.len()],
            adjacent: vec![Vec::new(); routers.len()],
        };
        let exits = exits(underlay, &routers);
        let down: FxHashSet<LinkId> = down.iter().copied().collect();
        for (router, &node) in (0..).zip(&routers) {
            backbone.access[node.index()] = Access::of_router(router);
            for (exit, port) in (0..).zip(underlay.ports(node)) {
                let far = underlay.ends(port).1.index();
                let delay = underlay.channel(port).delay;
                let back = port.reversed();
                match numbers[far] {
                    None => {
                        backbone.access[far] = Access { router, exit };
                        backbone.leaf_delays[far] = [underlay.channel(back).delay, delay];
                    }
                    Some(_) if down.contains(&port.link) => {}
                    Some(number) => backbone.adjacent[number as usize].push(Adjacency {
                        neighbour: router,
                        exit: exits[back.link.index()][usize::from(back.backward)],
                        delay: underlay.channel(back).delay,
                        exit_back: exit,
                        delay_back: delay,
                        cost: cost(underlay, port),
                    }),
                }
            }
        }
        backbone
    }

    pub fn len(&self) -> usize {
        self.adjacent.len()
    }
}

/// For each link, the exit numbers of its forward and backward ports, where routers send by them.
fn exits(underlay: &Underlay, routers: &[NodeId]) -> Vec<[u32; 2]> {
    let mut exits = vec![[0; 2]; underlay.graph.edge_count()];
    for &router in routers {
        for (exit, port) in (0..).zip(underlay.ports(router)) {
            exits[port.link.index()][usize::from(port.backward)] = exit;
        }
    }
    exits
}

/// Whether `node` has one link, and leaves routing to the node at its other end.
fn is_leaf(underlay: &Underlay, node: NodeId) -> bool {
    let graph = &underlay.graph;
    let has_one_link = |node| graph.edges(node).take(2).count() == 1;
    let is_host = |node: NodeId| graph[node].kind == NodeKind::Host;
    let can_carry_it = |other| match is_host(node) {
        true => !is_host(other),
        false => underlay.mesh.is_none() && !has_one_link(other),
    };
    has_one_link(node) && graph.neighbors(node).all(can_carry_it)
}

fn cost(underlay: &Underlay, port: PortId) -> Cost {
    // A sum over a thousand links still fits.
    const TIE_BREAK_BITS: u32 = 22;
    let link = &underlay.graph[port.link];
    let (a, b) = underlay.ends(port);
    let hash = |node| derive_seed(0, &underlay.name(node), 0);
    let both = derive_seed(hash(a).wrapping_add(hash(b)), "", 0);
    Cost {
        weight: match underlay.routing {
            Routing::Delay => 0,
            Routing::Policy => link.weight.into(),
        },
        round_trip: link.forward.delay + link.backward.delay,
        links: 1,
        tie_break: (both >> (u64::BITS - TIE_BREAK_BITS)) as u32,
    }
}
