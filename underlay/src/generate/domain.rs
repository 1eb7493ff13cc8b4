//! One connected random graph on a square grid.

use std::f64::consts::SQRT_2;

use overlaysim_units::random::Stream;
use petgraph::unionfind::UnionFind;
use rand::RngExt;

use super::edges::{EdgeMethod, EdgeRule};

/// The pairs that one drawing of a whole network may consider.
pub(super) const MOST_PAIRS: f64 = 1e9;

pub(super) type Point = [f64; 2];

pub(super) fn distance(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

/// How often a domain may be redrawn, in a network whose domains hold this many pairs in all.
pub(super) fn attempts(pairs: f64) -> u32 {
    const MOST_ATTEMPTS: f64 = 1_000.0;
    (MOST_PAIRS / pairs).clamp(1.0, MOST_ATTEMPTS) as u32
}

/// A transit domain, a stub domain, or the top graph whose nodes are the transit domains.
#[derive(Debug)]
pub(super) struct Domain {
    /// Distinct grid points.
    pub points: Vec<Point>,
    /// The two ends and the length of each link.
    pub links: Vec<(usize, usize, f64)>,
}

impl Domain {
    /// Redraws until the graph is connected. GT-ITM would go on for ever; here the parts of the
    /// last attempt are joined by random links.
    pub fn draw(
        nodes: u32,
        side: u32,
        rule: &EdgeRule,
        attempts: u32,
        random: &mut Stream,
    ) -> Self {
        let mut domain = Self::draw_once(nodes, side, rule, random);
        for _ in 1..attempts {
            if domain.is_connected() {
                return domain;
            }
            domain = Self::draw_once(nodes, side, rule, random);
        }
        domain.join_parts(random);
        domain
    }

    fn draw_once(nodes: u32, side: u32, rule: &EdgeRule, random: &mut Stream) -> Self {
        let side = side.max(f64::from(nodes).sqrt().ceil() as u32) as usize;
        let points: Vec<Point> = rand::seq::index::sample(random, side * side, nodes as usize)
            .into_iter()
            .map(|cell| [(cell % side) as f64, (cell / side) as f64])
            .collect();
        let diagonal = side as f64 * SQRT_2;
        let mut links = Vec::new();
        for a in 0..points.len() {
            for b in a + 1..points.len() {
                let length = match rule.method {
                    EdgeMethod::WaxmanRandom => diagonal * random.random::<f64>(),
                    _ => distance(points[a], points[b]),
                };
                if random.random::<f64>() < rule.chance(length / diagonal, nodes) {
                    links.push((a, b, length));
                }
            }
        }
        Self { points, links }
    }

    fn parts(&self) -> UnionFind<usize> {
        let mut parts = UnionFind::new(self.points.len());
        for &(a, b, _) in &self.links {
            parts.union(a, b);
        }
        parts
    }

    fn is_connected(&self) -> bool {
        let parts = self.parts();
        (1..self.points.len()).all(|node| parts.equiv(0, node))
    }

    fn join_parts(&mut self, random: &mut Stream) {
        let mut parts = self.parts();
        for node in 1..self.points.len() {
            if parts.union(0, node) {
                let other = random.random_range(0..node);
                let length = distance(self.points[other], self.points[node]);
                self.links.push((other, node, length));
            }
        }
    }

    /// The most hops that any two nodes are apart.
    pub fn diameter(&self) -> u32 {
        let mut neighbours = vec![Vec::new(); self.points.len()];
        for &(a, b, _) in &self.links {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        let depths = (0..neighbours.len()).map(|root| depth(&neighbours, root));
        depths.max().unwrap_or(0)
    }
}

/// A breadth-first search, which in a dense graph stops long before it has seen every link.
fn depth(neighbours: &[Vec<usize>], root: usize) -> u32 {
    let mut seen = vec![false; neighbours.len()];
    let mut reached = vec![(root, 0)];
    seen[root] = true;
    let mut next = 0;
    while next < reached.len() && reached.len() < neighbours.len() {
        let (node, hops) = reached[next];
        for &neighbour in &neighbours[node] {
            if !std::mem::replace(&mut seen[neighbour], true) {
                reached.push((neighbour, hops + 1));
            }
        }
        next += 1;
    }
    reached.last().map_or(0, |&(_, hops)| hops)
}
