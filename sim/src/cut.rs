//! Cuts the network where packets take long to cross, into regions of equal load, one for each thread.

use std::cmp::Reverse;

use overlaysim_underlay::{Mesh, NodeId, Routes};
use overlaysim_units::Time;
use petgraph::unionfind::UnionFind;

/// With less lookahead, threads would spend their time waiting for each other.
const LEAST_LOOKAHEAD: Time = Time::from_micros(100);
/// Each delay tried as the shortest to cut is this much of the one before.
const THRESHOLD_STEP: f64 = 0.8;
/// A cut with less lookahead must lighten the heaviest region by this factor to be preferred.
const WORTHWHILE_GAIN: f64 = 1.04;

pub(crate) struct Cut {
    /// The region of each node.
    pub regions: Vec<u8>,
    pub count: usize,
    /// No packet takes less to reach another region.
    pub lookahead: Time,
}

/// Two units, and the least time that a packet takes from either to the other.
type Span = (usize, usize, Time);

/// The pieces that a region takes whole.
struct Units {
    of_nodes: Vec<usize>,
    spans: Vec<Span>,
}

impl Cut {
    /// One region.
    pub fn whole(routes: &Routes) -> Self {
        Self {
            regions: vec![0; routes.underlay().graph.node_count()],
            count: 1,
            lookahead: Time::MAX,
        }
    }

    /// The best cut into at most `threads` regions, given the node of every address.
    pub fn new(routes: &Routes, endpoints: &[NodeId], threads: usize) -> Self {
        let threads = threads.min(u8::MAX.into());
        let Units { of_nodes, spans } = match &routes.underlay().mesh {
            _ if threads <= 1 => return Self::whole(routes),
            Some(mesh) => Units::of_mesh(routes, mesh, endpoints),
            None => Units::of_routers(routes),
        };
        let mut best = vec![0; of_nodes.iter().max().map_or(0, |last| last + 1)];
        let mut loads = vec![0; best.len()];
        endpoints
            .iter()
            .for_each(|node| loads[of_nodes[node.index()]] += 1);
        let (mut lightest, even) = (endpoints.len(), endpoints.len().div_ceil(threads));
        let improves = |load: usize, on: usize| load as f64 * WORTHWHILE_GAIN < on as f64;
        let mut threshold = spans.iter().map(|span| span.2).max().unwrap_or_default();
        while threshold >= LEAST_LOOKAHEAD && improves(even, lightest) {
            let (regions, heaviest) = pack(&spans, &loads, threshold, threads);
            if improves(heaviest, lightest) {
                (best, lightest) = (regions, heaviest);
            }
            threshold = threshold.scaled(THRESHOLD_STEP);
        }
        let crossing = spans.iter().filter(|&&(a, b, _)| best[a] != best[b]);
        Self {
            regions: of_nodes.iter().map(|&unit| best[unit]).collect(),
            count: best.iter().max().map_or(1, |&last| usize::from(last) + 1),
            lookahead: crossing.map(|span| span.2).min().unwrap_or(Time::MAX),
        }
    }
}

impl Units {
    /// Each router with its leaves.
    fn of_routers(routes: &Routes) -> Self {
        let graph = &routes.underlay().graph;
        let router = |node| routes.access(node).router as usize;
        let spans = graph.raw_edges().iter().map(|edge| {
            let delay = edge.weight.forward.delay.min(edge.weight.backward.delay);
            (router(edge.source()), router(edge.target()), delay)
        });
        Self {
            of_nodes: graph.node_indices().map(router).collect(),
            spans: spans.filter(|(a, b, _)| a != b).collect(),
        }
    }

    /// Each site and each host. A packet is sure of its way across a mesh as soon as its host's link
    /// has taken it, so that link's delay counts, and even the hosts of one site can be parted.
    fn of_mesh(routes: &Routes, mesh: &Mesh, endpoints: &[NodeId]) -> Self {
        let (underlay, graph) = (routes.underlay(), &routes.underlay().graph);
        let is_leaf = |node: &NodeId| routes.access(*node).is_leaf();
        let uplink = |node: &NodeId| underlay.ports(*node).next().filter(|_| is_leaf(node));
        let delays = endpoints
            .iter()
            .map(|node| uplink(node).map(|up| underlay.channel(up).delay));
        let head_start = delays.min().flatten().unwrap_or_default();

        // How far the hosts of each site are from the nearest other address.
        let mut nearest = vec![Time::MAX; graph.node_count()];
        let mut spans = Vec::new();
        for (a, b, delay) in mesh.spans() {
            let [a, b] = [a, b].map(|site| site as usize);
            (nearest[a], nearest[b]) = (nearest[a].min(delay), nearest[b].min(delay));
            spans.push((a, b, head_start + delay));
        }
        let mut first_at = vec![None; nearest.len()];
        for access in endpoints.iter().map(|&node| routes.access(node)) {
            let site = access.router as usize;
            let first = *first_at[site].get_or_insert(access);
            if first != access {
                let within = routes.within_site(first, access);
                nearest[site] = nearest[site].min(within.map_or(Time::ZERO, |site| site.delay));
            }
        }
        for leaf in graph.node_indices().filter(is_leaf) {
            let site = routes.access(leaf).router as usize;
            spans.push((leaf.index(), site, head_start + nearest[site]));
        }
        // A host alone on the only site is at no distance that could be tried.
        spans.retain(|span| span.2 != Time::MAX);
        Self {
            of_nodes: (0..graph.node_count()).collect(),
            spans,
        }
    }
}

/// Keeps together the units joined by spans shorter than `threshold`, and deals these clusters
/// out, heaviest first, each to the lightest region. Returns each unit's region and the greatest load.
fn pack(spans: &[Span], loads: &[usize], threshold: Time, threads: usize) -> (Vec<u8>, usize) {
    let mut clusters = UnionFind::new(loads.len());
    for &(a, b, _) in spans.iter().filter(|span| span.2 < threshold) {
        clusters.union(a, b);
    }
    let cluster_of = clusters.into_labeling();
    let mut weights = vec![0; loads.len()];
    for (unit, load) in loads.iter().enumerate() {
        weights[cluster_of[unit]] += load;
    }
    let mut order: Vec<usize> = (0..loads.len())
        .filter(|&unit| cluster_of[unit] == unit)
        .collect();
    order.sort_by_key(|&cluster| Reverse(weights[cluster]));
    let used = weights
        .iter()
        .filter(|&&weight| weight > 0)
        .count()
        .clamp(1, threads);
    let mut totals = vec![0; used];
    let mut region_of = vec![0; loads.len()];
    for (turn, cluster) in order.into_iter().enumerate() {
        let lightest = (0..used).min_by_key(|&region| totals[region]).unwrap_or(0);
        // Clusters without hosts still forward, so they are spread evenly.
        let region = if weights[cluster] == 0 {
            turn % used
        } else {
            lightest
        };
        totals[region] += weights[cluster];
        region_of[cluster] = region as u8;
    }
    let regions = cluster_of
        .iter()
        .map(|&cluster| region_of[cluster])
        .collect();
    (regions, totals.into_iter().max().unwrap_or(0))
}
