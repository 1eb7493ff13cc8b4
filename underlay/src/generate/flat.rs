//! GT-ITM's flat random graphs.

use overlaysim_input::limits;
use overlaysim_units::Invalid;
use overlaysim_units::random::stream;

use super::domain::{self, Domain};
use super::edges::{EdgeRule, pairs};
use crate::{Node, NodeId, NodeKind, Underlay, UnderlayConfig};

/// One graph with no tiers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Flat {
    pub nodes: u32,
    pub side: u32,
    pub rule: EdgeRule,
}

impl Flat {
    pub fn validate(&self) -> Result<(), Invalid> {
        const GREATEST_SIDE: u32 = 1_000_000;
        let most_nodes = (2.0 * domain::MOST_PAIRS).sqrt() as u32;
        Invalid::unless_within("nodes", self.nodes, 1, most_nodes)?;
        Invalid::unless_within("scale", self.side, 1, GREATEST_SIDE)?;
        self.rule.validate()?;
        let fits = self.rule.most_links(self.nodes) <= f64::from(limits::LINKS);
        let cause = format!("gives more than the limit of {} links", limits::LINKS);
        Invalid::unless(fits, "alpha", cause)
    }

    pub fn generate(&self, config: &UnderlayConfig, seed: u64) -> Underlay {
        let attempts = domain::attempts(pairs(self.nodes));
        let mut shape = stream(seed, "underlay shape", 0);
        let mut delays = stream(seed, "underlay delays", 0);
        let domain = Domain::draw(self.nodes, self.side, &self.rule, attempts, &mut shape);
        let mut underlay = Underlay::default();
        for point in domain.points {
            underlay.graph.add_node(Node::at(NodeKind::Router, point));
        }
        let per_length = config.delay_per_length;
        for (a, b, length) in domain.links {
            let link = super::link(&config.imported, length, per_length, &mut delays);
            underlay
                .graph
                .add_edge(NodeId::new(a), NodeId::new(b), link);
        }
        underlay
    }
}
