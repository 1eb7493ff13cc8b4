//! Cuts the network along its long links into regions of equal load, one for each thread.

use std::cmp::Reverse;

use overlaysim_underlay::{NodeId, Routes};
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
    /// The least delay of a link between two regions.
    pub lookahead: Time,
}

/// A link between two routers, and the lesser of its two delays.
type Span = (usize, usize, Time);

impl Cut {
    /// The best cut into at most `threads` regions, given the node of every address.
    pub fn new(routes: &Routes, endpoints: &[NodeId], threads: usize) -> Self {
        let graph = &routes.underlay().graph;
        let router = |node| routes.access(node).router as usize;
        let routers = graph.node_indices().map(|node| router(node) + 1).max();
        let mut best = vec![0; routers.unwrap_or(0)];
        let spans = spans(routes);
        if threads > 1 && routes.underlay().mesh.is_none() {
            let mut loads = vec![0; best.len()];
            endpoints.iter().for_each(|&node| loads[router(node)] += 1);
            let mut lightest = endpoints.len();
            let mut threshold = spans.iter().map(|span| span.2).max().unwrap_or_default();
            while threshold >= LEAST_LOOKAHEAD {
                let (regions, heaviest) = pack(&spans, &loads, threshold, threads);
                if heaviest as f64 * WORTHWHILE_GAIN < lightest as f64 {
                    (best, lightest) = (regions, heaviest);
                }
                threshold = threshold.scaled(THRESHOLD_STEP);
            }
        }
        let crossing = spans.iter().filter(|&&(a, b, _)| best[a] != best[b]);
        Self {
            regions: graph
                .node_indices()
                .map(|node| best[router(node)])
                .collect(),
            count: best.iter().max().map_or(1, |&last| usize::from(last) + 1),
            lookahead: crossing.map(|span| span.2).min().unwrap_or(Time::MAX),
        }
    }
}

fn spans(routes: &Routes) -> Vec<Span> {
    let spans = routes.underlay().graph.raw_edges().iter().map(|edge| {
        let [a, b] = [edge.source(), edge.target()].map(|node| routes.access(node).router as usize);
        let delay = edge.weight.forward.delay.min(edge.weight.backward.delay);
        (a, b, delay)
    });
    spans.filter(|(a, b, _)| a != b).collect()
}

/// Keeps together the routers joined by links shorter than `threshold`, and deals these clusters
/// out, heaviest first, each to the lightest region. Returns each router's region and the greatest load.
fn pack(spans: &[Span], loads: &[usize], threshold: Time, threads: usize) -> (Vec<u8>, usize) {
    let mut clusters = UnionFind::new(loads.len());
    for &(a, b, _) in spans.iter().filter(|span| span.2 < threshold) {
        clusters.union(a, b);
    }
    let cluster_of = clusters.into_labeling();
    let mut weights = vec![0; loads.len()];
    for (router, load) in loads.iter().enumerate() {
        weights[cluster_of[router]] += load;
    }
    let mut order: Vec<usize> = (0..loads.len())
        .filter(|&router| cluster_of[router] == router)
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
