//! Exact routes for large networks without a table over all pairs: pruned landmark labelling
//! (Akiba, Iwata and Yoshida 2013).
//!
//! Each router keeps its cost to a few *hubs*, chosen so that the route between any two routers
//! passes a hub that both keep.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use overlaysim_units::Time;

use super::backbone::{Adjacency, Backbone, Cost};

/// Shortest-path trees sampled to find the routers that most routes pass.
const SAMPLED_TREES: usize = 24;

/// The route between a router and one of its hubs.
#[derive(Debug, Clone, Copy, Default)]
struct Leg {
    cost: Cost,
    exit_to_hub: u32,
    /// The hub's exit towards the router.
    exit_from_hub: u32,
    delay_to_hub: Time,
    delay_from_hub: Time,
}

impl Leg {
    /// The leg of the router that lies one `link` further from the hub.
    fn extended(&self, link: &Adjacency) -> Self {
        Self {
            cost: self.cost + link.cost,
            exit_to_hub: link.exit_back,
            exit_from_hub: if self.is_empty() {
                link.exit
            } else {
                self.exit_from_hub
            },
            delay_to_hub: self.delay_to_hub + link.delay_back,
            delay_from_hub: self.delay_from_hub + link.delay,
        }
    }

    /// Whether the router is the hub itself.
    fn is_empty(&self) -> bool {
        self.cost == Cost::default()
    }
}

#[derive(Debug, Clone, Default)]
struct Label {
    /// The ranks of the hubs, ascending.
    hubs: Vec<u32>,
    legs: Vec<Leg>,
}

#[derive(Debug)]
pub(super) struct Labels(Vec<Label>);

/// Dijkstra's search, with storage that is reused from one root to the next.
struct Search {
    /// For each router, its best leg so far and its parent on it.
    legs: Vec<Option<(Leg, u32)>>,
    reached: Vec<u32>,
}

impl Search {
    fn new(routers: usize) -> Self {
        Self {
            legs: vec![None; routers],
            reached: Vec::new(),
        }
    }

    /// Gives `settle` each router in order of cost, with its leg and its parent. The search goes on
    /// beyond a router only if that returns true.
    fn run(
        &mut self,
        backbone: &Backbone,
        root: u32,
        mut settle: impl FnMut(u32, Leg, u32) -> bool,
    ) {
        for router in self.reached.drain(..) {
            self.legs[router as usize] = None;
        }
        self.legs[root as usize] = Some((Leg::default(), root));
        self.reached.push(root);
        let mut open = BinaryHeap::from([Reverse((Cost::default(), root))]);
        while let Some(Reverse((cost, router))) = open.pop() {
            let best = self.legs[router as usize].filter(|(leg, _)| leg.cost == cost);
            let Some((leg, _)) = best.filter(|&(leg, parent)| settle(router, leg, parent)) else {
                continue;
            };
            for link in &backbone.adjacent[router as usize] {
                let (known, total) = (&mut self.legs[link.neighbour as usize], cost + link.cost);
                match known {
                    Some((known, _)) if known.cost <= total => continue,
                    Some(_) => {}
                    None => self.reached.push(link.neighbour),
                }
                *known = Some((leg.extended(link), router));
                open.push(Reverse((total, link.neighbour)));
            }
        }
    }
}

/// The routers, those that most routes pass first. Any order is correct; this one keeps labels short.
fn by_importance(backbone: &Backbone, search: &mut Search) -> Vec<u32> {
    let routers = backbone.len();
    let mut scores = vec![0u64; routers];
    for root in (0..routers).step_by(routers.div_ceil(SAMPLED_TREES).max(1)) {
        let (mut settled, mut below) = (Vec::new(), vec![1u32; routers]);
        search.run(backbone, root as u32, |router, _, parent| {
            settled.push((router as usize, parent as usize));
            true
        });
        for &(router, parent) in settled.iter().skip(1).rev() {
            below[parent] += below[router];
            // A router matters as much as the smaller of the two parts that it joins in this tree.
            scores[router] +=
                u64::from((below[router] - 1).min(settled.len() as u32 - below[router]));
        }
    }
    let mut order: Vec<u32> = (0..routers as u32).collect();
    // On a long chain neighbours score alike, and taking them in turn would make labels linear in
    // its length. So scores are compared coarsely, and ties are scattered.
    let scatter = |router: u32| router.wrapping_mul(0x9E37_79B9);
    let degree = |router: u32| backbone.adjacent[router as usize].len() as u64;
    let class = |router: u32| (scores[router as usize] + degree(router)).checked_ilog2();
    order.sort_by_cached_key(|&router| (Reverse(class(router)), scatter(router)));
    order
}

impl Labels {
    pub fn new(backbone: &Backbone) -> Self {
        let mut search = Search::new(backbone.len());
        let mut labels = vec![Label::default(); backbone.len()];
        let mut to_hub: Vec<Option<Cost>> = vec![None; backbone.len()];
        for (rank, hub) in (0..).zip(by_importance(backbone, &mut search)) {
            let own = labels[hub as usize].clone();
            for (&earlier, leg) in own.hubs.iter().zip(&own.legs) {
                to_hub[earlier as usize] = Some(leg.cost);
            }
            search.run(backbone, hub, |router, leg, _| {
                let label = &mut labels[router as usize];
                let covers = |(&hub, known): (&u32, &Leg)| {
                    to_hub[hub as usize].is_some_and(|rest| known.cost + rest <= leg.cost)
                };
                let is_new = !label.hubs.iter().zip(&label.legs).any(covers);
                if is_new {
                    label.hubs.push(rank);
                    label.legs.push(leg);
                }
                is_new
            });
            for &earlier in &own.hubs {
                to_hub[earlier as usize] = None;
            }
        }
        for label in &mut labels {
            label.legs.shrink_to_fit();
        }
        Self(labels)
    }

    /// The legs from the two routers to the hub on the route between them.
    fn meet(&self, from: u32, to: u32) -> Option<(&Leg, &Leg)> {
        let (a, b) = (&self.0[from as usize], &self.0[to as usize]);
        let (mut i, mut j, mut best) = (0, 0, None::<(Cost, &Leg, &Leg)>);
        while i < a.hubs.len() && j < b.hubs.len() {
            match a.hubs[i].cmp(&b.hubs[j]) {
                Ordering::Less => i += 1,
                Ordering::Greater => j += 1,
                Ordering::Equal => {
                    let cost = a.legs[i].cost + b.legs[j].cost;
                    if best.is_none_or(|(least, ..)| cost < least) {
                        best = Some((cost, &a.legs[i], &b.legs[j]));
                    }
                    (i, j) = (i + 1, j + 1);
                }
            }
        }
        best.map(|(_, up, down)| (up, down))
    }

    pub fn exit(&self, from: u32, to: u32) -> Option<u32> {
        if from == to {
            return None;
        }
        let (up, down) = self.meet(from, to)?;
        Some(if up.is_empty() {
            down.exit_from_hub
        } else {
            up.exit_to_hub
        })
    }

    pub fn delay(&self, from: u32, to: u32) -> Option<Time> {
        self.meet(from, to)
            .map(|(up, down)| up.delay_to_hub + down.delay_from_hub)
    }
}

#[cfg(test)]
mod tests {
    use overlaysim_units::{Bandwidth, random};
    use petgraph::algo::dijkstra;
    use rand::RngExt;

    use super::super::table::Table;
    use super::*;
    use crate::{Channel, Link, Node, NodeKind, Routing, Underlay};

    /// Few distinct delays, some of them zero, so that many routes tie.
    fn untidy_network(seed: u64, routing: Routing) -> Underlay {
        let mut underlay = Underlay {
            routing,
            ..Underlay::default()
        };
        let random = &mut random::stream(seed, "network", 0);
        for _ in 0..80 {
            underlay.graph.add_node(Node::new(NodeKind::Router));
        }
        for _ in 0..130 {
            let mut channel = || {
                let delay = Time::from_millis(random.random_range(0..3));
                Channel::new(Bandwidth::from_mbps(1), delay, 1)
            };
            let link = Link {
                forward: channel(),
                backward: channel(),
                weight: random.random_range(1..3),
            };
            let [a, b] = [0; 2].map(|_| random.random_range(0..80u32).into());
            if a != b && !underlay.graph.contains_edge(a, b) {
                underlay.graph.add_edge(a, b, link);
            }
        }
        underlay
    }

    #[test]
    fn labels_and_table_give_the_same_routes() {
        for (seed, routing) in (0..20).zip([Routing::Delay, Routing::Policy].into_iter().cycle()) {
            let backbone = Backbone::new(&untidy_network(seed, routing), &[0.into()]);
            let (labels, table) = (Labels::new(&backbone), Table::new(backbone.len()));
            let routers = 0..backbone.len() as u32;
            for (from, to) in routers
                .clone()
                .flat_map(|from| routers.clone().map(move |to| (from, to)))
            {
                assert_eq!(labels.delay(from, to), table.delay(&backbone, from, to));
                assert!(from == to || labels.exit(from, to) == table.exit(&backbone, from, to));
            }
        }
    }

    #[test]
    fn round_trips_are_the_least_that_petgraph_finds() {
        let routes = crate::Routes::new(untidy_network(1, Routing::Delay).into());
        let graph = &routes.underlay().graph;
        for from in graph.node_indices() {
            let least = dijkstra(graph, from, None, |link| {
                (link.weight().forward.delay + link.weight().backward.delay).picos()
            });
            for to in graph.node_indices() {
                assert_eq!(
                    routes.round_trip(from, to).map(Time::picos),
                    least.get(&to).copied()
                );
            }
        }
    }
}
