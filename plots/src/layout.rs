//! Finding places for the nodes of a network that have none.
//!
//! The core is laid out by stress minimisation with stochastic gradient descent (Zheng, Pawar and
//! Goodman), so that distance on paper follows distance in hops. Nodes with a single link, such as
//! hosts, then gather round their neighbour.

use std::collections::VecDeque;

use overlaysim_units::random::derive_seed;

use crate::picture::Xy;
use crate::scale::extent;

/// The most pairs of nodes whose distance is kept, which bounds time and memory.
const MOST_PAIRS: usize = 400_000;
const FEWEST_PIVOTS: usize = 8;
const ROUNDS: i32 = 30;
const LAST_STEP: f64 = 0.05;
const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;
const UNREACHED: u32 = u32::MAX;

/// Two nodes that should lie `hops` apart.
struct Spring {
    node: usize,
    anchor: usize,
    hops: f64,
}

struct Graph {
    neighbours: Vec<Vec<usize>>,
}

/// The `n`-th point of a spiral that covers the plane evenly, at about one point per π.
fn spiral(n: f64) -> Xy {
    let (sin, cos) = (n * GOLDEN_ANGLE).sin_cos();
    (n.sqrt() * cos, n.sqrt() * sin)
}

/// A place for every node. Given places are kept if most of the core has one.
pub(crate) fn positions(given: &[Option<Xy>], links: &[(usize, usize)]) -> Vec<Xy> {
    let graph = Graph::new(given.len(), links);
    let core: Vec<usize> = (0..given.len()).filter(|&n| !graph.is_leaf(n)).collect();
    let known = extent(given.iter().flatten().map(|(x, y)| x + GOLDEN_ANGLE * y));
    let is_spread = known.is_some_and(|(low, high)| low < high);
    let placed = core.iter().filter(|&&node| given[node].is_some()).count();
    let mut places = if is_spread && 2 * placed > core.len() {
        graph.without_stacked_leaves(given)
    } else {
        graph.lay_out(&core)
    };
    graph.gather(&mut places);
    places.into_iter().flatten().collect()
}

impl Graph {
    fn new(nodes: usize, links: &[(usize, usize)]) -> Self {
        let mut neighbours = vec![Vec::new(); nodes];
        for &(a, b) in links.iter().filter(|(a, b)| a != b) {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        for list in &mut neighbours {
            list.sort_unstable();
            list.dedup();
        }
        Self { neighbours }
    }

    fn is_leaf(&self, node: usize) -> bool {
        matches!(self.neighbours[node][..], [only] if self.neighbours[only].len() > 1)
    }

    /// `given`, less the places of leaves that would hide under their neighbour.
    fn without_stacked_leaves(&self, given: &[Option<Xy>]) -> Vec<Option<Xy>> {
        let is_stacked = |n: usize| self.is_leaf(n) && given[n] == given[self.neighbours[n][0]];
        let place = |node: usize| given[node].filter(|_| !is_stacked(node));
        (0..given.len()).map(place).collect()
    }

    fn hops_from(&self, start: usize) -> Vec<u32> {
        let mut hops = vec![UNREACHED; self.neighbours.len()];
        hops[start] = 0;
        let mut queue = VecDeque::from([start]);
        while let Some(node) = queue.pop_front() {
            for &next in &self.neighbours[node] {
                if hops[next] == UNREACHED {
                    hops[next] = hops[node] + 1;
                    queue.push_back(next);
                }
            }
        }
        hops
    }

    /// Ties each node of `core` to its neighbours and to the pivots, which in a small network are
    /// all nodes. Separate components are kept a little more than their own size apart.
    fn springs(&self, core: &[usize]) -> Vec<Spring> {
        let pivots = (MOST_PAIRS / core.len().max(1)).max(FEWEST_PIVOTS);
        let mut springs = Vec::new();
        for &anchor in core.iter().step_by(core.len().div_ceil(pivots).max(1)) {
            let hops = self.hops_from(anchor);
            let reached = hops.iter().copied().filter(|&hops| hops != UNREACHED);
            let apart = reached.max().unwrap_or(0) + 2;
            springs.extend(core.iter().filter(|&&n| n != anchor).map(|&node| Spring {
                node,
                anchor,
                hops: hops[node].min(apart).into(),
            }));
        }
        for &node in core {
            let anchors = self.neighbours[node].iter().filter(|&&n| !self.is_leaf(n));
            springs.extend(anchors.map(|&anchor| Spring {
                node,
                anchor,
                hops: 1.0,
            }));
        }
        let nodes = self.neighbours.len();
        springs.sort_by_cached_key(|s| derive_seed(0, "", (s.node * nodes + s.anchor) as u64));
        springs
    }

    fn lay_out(&self, core: &[usize]) -> Vec<Option<Xy>> {
        let springs = self.springs(core);
        let mut at: Vec<Xy> = (0..self.neighbours.len())
            .map(|n| spiral(n as f64))
            .collect();
        let first_step = springs.iter().map(|s| s.hops * s.hops).fold(1.0, f64::max);
        let decay = (LAST_STEP / first_step).powf(f64::from(ROUNDS - 1).recip());
        for step in (0..ROUNDS).map(|round| first_step * decay.powi(round)) {
            for &Spring { node, anchor, hops } in &springs {
                let (dx, dy) = (at[node].0 - at[anchor].0, at[node].1 - at[anchor].1);
                let distance = (dx * dx + dy * dy).sqrt().max(f64::EPSILON);
                let pull = (step / (hops * hops)).min(1.0) * (distance - hops) / distance / 2.0;
                at[node] = (at[node].0 - pull * dx, at[node].1 - pull * dy);
                at[anchor] = (at[anchor].0 + pull * dx, at[anchor].1 + pull * dy);
            }
        }
        let place = |(node, at)| (!self.is_leaf(node)).then_some(at);
        at.into_iter().enumerate().map(place).collect()
    }

    /// Puts each node that has no place on a spiral round a neighbour that has one.
    fn gather(&self, places: &mut [Option<Xy>]) {
        let placed = || places.iter().flatten();
        let (left, right) = extent(placed().map(|at| at.0)).unwrap_or_default();
        let (bottom, top) = extent(placed().map(|at| at.1)).unwrap_or_default();
        let span = (right - left).max(top - bottom);
        let span = if span > 0.0 { span } else { 1.0 };
        let spacing = span / 7.0 / (places.len() as f64).sqrt();
        let near = |(x, y): Xy, n: u32| {
            let (dx, dy) = spiral(f64::from(n) + 2.5);
            (x + spacing * dx, y + spacing * dy)
        };
        let with_place = |node: usize| Some((node, places[node]?));
        let mut queue: VecDeque<_> = (0..places.len()).filter_map(with_place).collect();
        while let Some((node, centre)) = queue.pop_front() {
            let mut gathered = 0;
            for &next in &self.neighbours[node] {
                if places[next].is_none() {
                    queue.push_back((next, *places[next].insert(near(centre, gathered))));
                    gathered += 1;
                }
            }
        }
        for (n, place) in (0..).zip(places.iter_mut().filter(|place| place.is_none())) {
            *place = Some(near((left, bottom), n));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn distance(a: Xy, b: Xy) -> f64 {
        (a.0 - b.0).hypot(a.1 - b.1)
    }

    #[test]
    fn a_ring_becomes_a_circle() {
        let links: Vec<_> = (0..20).map(|node| (node, (node + 1) % 20)).collect();
        let at = positions(&[None; 20], &links);
        let diameter = distance(at[0], at[10]);
        for (a, b) in links {
            let chord = diameter * (std::f64::consts::PI / 20.0).sin();
            assert!((distance(at[a], at[b]) / chord - 1.0).abs() < 0.1);
        }
    }

    #[test]
    fn given_places_are_kept_and_the_rest_lie_near_their_neighbours() {
        let given = [Some((0.0, 0.0)), Some((9.0, 0.0)), None, Some((0.0, 0.0))];
        let at = positions(&given, &[(0, 1), (1, 2), (0, 3)]);
        assert_eq!(at[..2], [(0.0, 0.0), (9.0, 0.0)]);
        assert!((0.1..2.0).contains(&distance(at[2], at[1])));
        assert!((0.1..2.0).contains(&distance(at[3], at[0])));
    }
}
