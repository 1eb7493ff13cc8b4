//! GT-ITM's transit-stub networks (Zegura, Calvert and Bhattacharjee, 1996).
//!
//! Transit routers are numbered first, domain by domain, and then the routers of each stub.

use std::f64::consts::TAU;
use std::ops::Range;

use overlaysim_input::limits;
use overlaysim_units::Invalid;
use overlaysim_units::random::{Stream, stream};
use rand::RngExt;

use super::domain::{self, Domain, Point, distance};
use super::edges::{EdgeRule, pairs};
use crate::{Node, NodeId, NodeKind, Underlay, UnderlayConfig};

/// The greatest mean size of a domain, whose links take quadratic time to draw.
const GREATEST_DOMAIN: u32 = 2_000;
/// To vary a list of sizes, one unit is moved between two of them this often for each.
const MOVES_PER_SIZE: u32 = 3;

// The places of the three levels in arrays that hold something for each.
const TOP: usize = 0;
const TRANSIT: usize = 1;
const STUB: usize = 2;

/// The top graph, the transit domains and the stub domains: how many, of what size, by what rule.
fn levels(config: &UnderlayConfig) -> [(f64, u32, &EdgeRule); 3] {
    let domains = f64::from(config.transit_domains);
    let stubs = domains * f64::from(config.transit_routers) * f64::from(config.stubs_per_transit);
    [
        (1.0, config.transit_domains, &config.edges.top),
        (domains, config.transit_routers, &config.edges.transit),
        (stubs, config.stub_routers, &config.edges.stub),
    ]
}

fn sum_over_domains(config: &UnderlayConfig, each: impl Fn(u32, &EdgeRule) -> f64) -> f64 {
    let totals = levels(config).map(|(count, size, rule)| count * each(size, rule));
    totals.iter().sum()
}

fn transit_routers(config: &UnderlayConfig) -> u64 {
    u64::from(config.transit_domains) * u64::from(config.transit_routers)
}

pub(crate) fn stub_routers(config: &UnderlayConfig) -> u64 {
    let stubs = transit_routers(config) * u64::from(config.stubs_per_transit);
    stubs * u64::from(config.stub_routers)
}

pub(crate) fn validate(config: &UnderlayConfig) -> Result<(), Invalid> {
    for (key, size) in [
        ("transit_domains", config.transit_domains),
        ("transit_routers", config.transit_routers),
        ("stub_routers", config.stub_routers),
    ] {
        Invalid::unless_within(key, size, 1, GREATEST_DOMAIN)?;
    }
    let per_transit = config.stubs_per_transit;
    Invalid::unless_within("stubs_per_transit", per_transit, 1, limits::NODES)?;
    for (key, (_, _, rule)) in ["top", "transit", "stub"].iter().zip(levels(config)) {
        let inside = |error: Invalid| error.inside(key).inside("edges");
        rule.validate().map_err(inside)?;
    }
    let total = transit_routers(config) + stub_routers(config);
    let limit = limits::NODES;
    let cause = format!("the domain sizes give {total} routers; the limit is {limit}");
    Invalid::unless(total <= u64::from(limit), "", cause)?;
    validate_links(config)
}

fn validate_links(config: &UnderlayConfig) -> Result<(), Invalid> {
    let to_transit = config.extra_transit_stub_links;
    let to_stub = config.extra_stub_stub_links;
    let has_two_transit_routers = transit_routers(config) > 1;
    if to_transit > 0 && !has_two_transit_routers {
        let cause = "needs at least two transit routers";
        return Err(Invalid::new("extra_transit_stub_links", cause));
    }
    if to_stub > 0 && !has_two_transit_routers && config.stubs_per_transit == 1 {
        let cause = "needs at least two stub domains";
        return Err(Invalid::new("extra_stub_stub_links", cause));
    }
    let inside = sum_over_domains(config, |size, rule| rule.most_links(size));
    let links = inside + f64::from(to_transit) + f64::from(to_stub);
    let cause = format!(
        "these settings give up to {links:.0} links; the limit is {}",
        limits::LINKS
    );
    Invalid::unless(links <= f64::from(limits::LINKS), "", cause)?;
    let pairs = sum_over_domains(config, |size, _| pairs(size));
    let cause = "the domains are too large to draw; use more and smaller ones";
    Invalid::unless(pairs <= domain::MOST_PAIRS, "", cause)
}

/// The sides of the plane, of a transit domain and of a stub. GT-ITM derives them from the sizes.
fn sides(config: &UnderlayConfig) -> [u32; 3] {
    const CELLS_PER_ROUTER: f64 = 80.0;
    const CELLS_PER_STUB_ROUTER: f64 = 16.0;
    let routers = transit_routers(config) + stub_routers(config);
    let plane = (CELLS_PER_ROUTER * routers as f64).sqrt().round() as u32;
    let most_transit = config.transit_routers + MOVES_PER_SIZE * config.transit_domains;
    let most_stubs = config.stubs_per_transit + MOVES_PER_SIZE * most_transit;
    let most_in_stub = config.stub_routers + MOVES_PER_SIZE * most_stubs;
    let stub = (CELLS_PER_STUB_ROUTER * f64::from(most_in_stub)).sqrt();
    [plane, (plane / 2).next_multiple_of(2), stub.round() as u32]
}

/// What a link joins, which settles its tier and its policy weight.
#[derive(Debug, Clone, Copy)]
enum Joins {
    InsideTransit,
    InsideStub,
    TransitDomains,
    TransitAndStub,
    Stubs,
}

#[derive(Debug)]
struct Stub {
    parent: usize,
    routers: Range<usize>,
    /// Where its square starts on the plane.
    corner: Point,
}

#[derive(Debug)]
struct Generator<'a> {
    config: &'a UnderlayConfig,
    random: Stream,
    attempts: u32,
    sides: [u32; 3],
    /// The greatest hop diameter so far: of the top graph, a transit domain and a stub.
    diameters: [u32; 3],
    routers: Vec<(NodeKind, Point)>,
    links: Vec<(usize, usize, f64, Joins)>,
    transit_domains: Vec<Range<usize>>,
    stubs: Vec<Stub>,
}

pub(crate) fn generate(config: &UnderlayConfig, seed: u64) -> Underlay {
    let mut generator = Generator {
        config,
        random: stream(seed, "underlay shape", 0),
        attempts: domain::attempts(sum_over_domains(config, |size, _| pairs(size))),
        sides: sides(config),
        diameters: [0; 3],
        routers: Vec::new(),
        links: Vec::new(),
        transit_domains: Vec::new(),
        stubs: Vec::new(),
    };
    generator.add_transit_domains();
    generator.add_stubs();
    generator.add_extra_links();
    generator.finish(&mut stream(seed, "underlay delays", 0))
}

impl Generator<'_> {
    fn add_transit_domains(&mut self) {
        let top = self.draw(TOP, self.config.transit_domains);
        let sizes = self.vary(top.points.len(), self.config.transit_routers);
        for (domain, (&centre, size)) in (0..).zip(top.points.iter().zip(sizes)) {
            let (routers, _) = self.add_domain(NodeKind::Transit { domain }, size, centre);
            self.transit_domains.push(routers);
        }
        // Each link of the top graph becomes two.
        for &(a, b, _) in top.links.iter().flat_map(|link| [link, link]) {
            let a = self.random.random_range(self.transit_domains[a].clone());
            let b = self.random.random_range(self.transit_domains[b].clone());
            self.join(a, b, Joins::TransitDomains);
        }
    }

    fn add_stubs(&mut self) {
        for parents in self.transit_domains.clone() {
            let counts = self.vary(parents.len(), self.config.stubs_per_transit);
            for (parent, count) in parents.zip(counts) {
                for size in self.vary(count as usize, self.config.stub_routers) {
                    self.add_stub(parent, size);
                }
            }
        }
    }

    fn add_stub(&mut self, parent: usize, size: u32) {
        let domain = self.stubs.len() as u32;
        let centre = self.routers[parent].1;
        let (routers, corner) = self.add_domain(NodeKind::Stub { domain }, size, centre);
        let gateway = self.random.random_range(routers.clone());
        self.join(parent, gateway, Joins::TransitAndStub);
        self.stubs.push(Stub {
            parent,
            routers,
            corner,
        });
    }

    fn add_extra_links(&mut self) {
        let transit_routers = transit_routers(self.config) as usize;
        for _ in 0..self.config.extra_transit_stub_links {
            let stub = self.random.random_range(0..self.stubs.len());
            let transit = self.other_than(self.stubs[stub].parent, transit_routers);
            let member = self.member_of(stub);
            self.join(transit, member, Joins::TransitAndStub);
        }
        for _ in 0..self.config.extra_stub_stub_links {
            let first = self.random.random_range(0..self.stubs.len());
            let second = self.other_than(first, self.stubs.len());
            let (a, b) = (self.member_of(first), self.member_of(second));
            self.join(a, b, Joins::Stubs);
        }
    }

    fn member_of(&mut self, stub: usize) -> usize {
        self.random.random_range(self.stubs[stub].routers.clone())
    }

    fn other_than(&mut self, excluded: usize, count: usize) -> usize {
        (excluded + self.random.random_range(1..count)) % count
    }

    /// Sizes that differ, but are at least 1 and keep their mean exactly.
    fn vary(&mut self, count: usize, mean: u32) -> Vec<u32> {
        let mut sizes = vec![mean; count];
        for _ in 0..MOVES_PER_SIZE as usize * count {
            let from = self.random.random_range(0..count);
            if sizes[from] > 1 {
                sizes[from] -= 1;
                sizes[self.random.random_range(0..count)] += 1;
            }
        }
        sizes
    }

    fn draw(&mut self, level: usize, size: u32) -> Domain {
        let (side, rule) = (self.sides[level], levels(self.config)[level].2);
        let domain = Domain::draw(size, side, rule, self.attempts, &mut self.random);
        self.diameters[level] = self.diameters[level].max(domain.diameter());
        domain
    }

    /// Adds a domain as nearly around `centre` as the plane allows. Gives its routers and corner.
    fn add_domain(&mut self, kind: NodeKind, size: u32, centre: Point) -> (Range<usize>, Point) {
        let (level, joins) = match kind {
            NodeKind::Transit { .. } => (TRANSIT, Joins::InsideTransit),
            _ => (STUB, Joins::InsideStub),
        };
        let domain = self.draw(level, size);
        let side = self.sides[level];
        let room = f64::from(self.sides[TOP].saturating_sub(side));
        let corner = centre.map(|at| (at - f64::from(side / 2)).clamp(0.0, room));
        let first = self.routers.len();
        for [x, y] in domain.points {
            self.routers.push((kind, [corner[0] + x, corner[1] + y]));
        }
        for (a, b, length) in domain.links {
            self.links.push((first + a, first + b, length, joins));
        }
        (first..self.routers.len(), corner)
    }

    fn join(&mut self, a: usize, b: usize, joins: Joins) {
        let length = distance(self.routers[a].1, self.routers[b].1);
        self.links.push((a, b, length, joins));
    }

    /// The weights that keep a domain's own traffic inside it, and through traffic out of stubs.
    fn policy_weight(&self, joins: Joins) -> u32 {
        let over_half = |hops: u32| hops / 2 + 1;
        let [top, transit, stub] = self.diameters;
        let between_domains = over_half(transit);
        let uplink = over_half(top * between_domains) + over_half((top + 1) * transit);
        match joins {
            Joins::InsideTransit | Joins::InsideStub => 1,
            Joins::TransitDomains => between_domains,
            Joins::TransitAndStub => uplink,
            Joins::Stubs => stub + 2 * uplink,
        }
    }

    /// Domains overlap on GT-ITM's plane, so a drawing has its own layout: the stubs side by side
    /// on a circle, and each transit router on an inner circle, facing its stubs.
    fn layout(&self) -> Vec<Point> {
        const INNER_RADIUS: f64 = 0.45;
        const SHARE_OF_ARC: f64 = 0.7;
        const WIDEST_STUB: f64 = 0.5;
        let arc = TAU / self.stubs.len() as f64;
        let width = (arc * SHARE_OF_ARC).min(WIDEST_STUB);
        let side = f64::from(self.sides[STUB]);
        let mut positions = vec![[0.0; 2]; self.routers.len()];
        let mut placed = 0;
        for family in self.stubs.chunk_by(|a, b| a.parent == b.parent) {
            let angle = arc * (placed as f64 + (family.len() - 1) as f64 / 2.0);
            positions[family[0].parent] = [angle.cos(), angle.sin()].map(|at| at * INNER_RADIUS);
            for stub in family {
                let centre = [(arc * placed as f64).cos(), (arc * placed as f64).sin()];
                for router in stub.routers.clone() {
                    let offset = |axis: usize| self.routers[router].1[axis] - stub.corner[axis];
                    let place = |axis: usize| centre[axis] + width * (offset(axis) / side - 0.5);
                    positions[router] = [place(0), place(1)];
                }
                placed += 1;
            }
        }
        positions
    }

    fn finish(self, delays: &mut Stream) -> Underlay {
        let config = self.config;
        let mut underlay = Underlay::default();
        for (&(kind, _), point) in self.routers.iter().zip(self.layout()) {
            underlay.graph.add_node(Node::at(kind, point));
        }
        for &(a, b, length, joins) in &self.links {
            let tier = match joins {
                Joins::InsideTransit | Joins::TransitDomains => &config.transit,
                Joins::TransitAndStub | Joins::Stubs => &config.uplink,
                Joins::InsideStub => &config.stub,
            };
            let mut link = super::link(tier, length, config.delay_per_length, delays);
            link.weight = self.policy_weight(joins);
            let (a, b) = (NodeId::new(a.min(b)), NodeId::new(a.max(b)));
            underlay.graph.add_edge(a, b, link);
        }
        underlay
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sides_are_those_in_the_headers_of_gt_itm_graphs() {
        let mut config = UnderlayConfig::default();
        assert_eq!(sides(&config), [89, 44, 36]);
        (config.transit_domains, config.transit_routers) = (3, 8);
        assert_eq!(sides(&config), [219, 110, 52]);
    }
}
