//! MagicSquare's parameters.

use std::sync::Arc;

use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

use super::{
    ENTRIES_MOVED, MagicSquareAgent, PLAIN, R_NODE, RING_SMOOTHINGS, S_NODE, STRETCH_SMOOTHINGS,
    converge, invariants,
};
use crate::range::Property;
use crate::{Id, Members, Oracle, Overlay, Setup, WorkloadKind};

const GREATEST_HEIGHT: u8 = 32;
/// Capability beyond this adds no height, or with a wide spread many would share the top level.
const GREATEST_MERIT: f64 = 8.0;
const MOST_SPARES: u8 = 32;
const GREATEST_C: f64 = 1e6;

/// The parameters of the `magicsquare` overlay.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MagicSquareConfig {
    /// The most levels that a peer has links at. Routes are logarithmic up to 2^`max_height` peers.
    pub max_height: u8,
    /// Peers at least this tall are S_Nodes: of peers of capability 1, one in 2^(`s_node_height` - 1).
    pub s_node_height: u8,
    /// How many peers beyond its successor a peer knows of.
    pub spares: u8,
    /// The time between living messages on a link, and to the holder of a peer's replica.
    pub living_period: Time,
    /// The properties that can be searched. Each has an index and an R_Node of its own.
    pub indexed: Vec<Property>,
    /// A peer starts to publish its user's items at a random point within this time.
    pub publish_window: Time,
    /// Whether S_Nodes and R_Nodes move the boundaries.
    pub smoothing: bool,
    /// Boundaries move when a peer, or a stretch, holds more than this many times its share.
    pub c: f64,
    /// The time between a peer's reports to its S_Node, and between looks at a histogram.
    pub smoothing_period: Time,
}

impl Default for MagicSquareConfig {
    fn default() -> Self {
        Self {
            max_height: 20,
            s_node_height: 6,
            spares: 4,
            living_period: Time::from_secs(5),
            indexed: vec![Property::Size],
            publish_window: Time::from_secs(10),
            smoothing: true,
            c: 2.0,
            smoothing_period: Time::from_secs(5),
        }
    }
}

impl MagicSquareConfig {
    /// A skip list's usual coin tosses, and one more level for each doubling of the peer's own
    /// capability. The tosses keep the levels halving when peers are alike. They come from the id,
    /// so a peer that returns has the height that it had.
    pub(super) fn height(&self, setup: &Setup) -> u8 {
        let luck = 1.0 - Id::hash(format!("height of {:x}", setup.id.high())).fraction();
        let halvings = (setup.capability.min(GREATEST_MERIT) / luck).log2();
        (halvings as u8).saturating_add(1).min(self.max_height)
    }
}

impl Overlay for MagicSquareConfig {
    const KIND: &'static str = "magicsquare";
    const SUMMARY: &'static str = "A skip list ordered by capability, with a smoothed range index";
    const WORKLOADS: &'static [WorkloadKind] = &[WorkloadKind::Lookups, WorkloadKind::Ranges];
    const COUNTERS: &'static [&'static str] = &[ENTRIES_MOVED, STRETCH_SMOOTHINGS, RING_SMOOTHINGS];
    const ROLES: &'static [&'static str] = &[R_NODE, S_NODE, PLAIN];
    const CONVERGES: bool = true;

    type Agent = MagicSquareAgent;

    fn validate(&self) -> Result<(), Invalid> {
        let (least, most) = (Time::from_secs(1), Time::from_secs(86_400));
        Invalid::unless_within("max_height", self.max_height, 1, GREATEST_HEIGHT)?;
        Invalid::unless_within("s_node_height", self.s_node_height, 1, GREATEST_HEIGHT)?;
        Invalid::unless_within("spares", self.spares, 1, MOST_SPARES)?;
        Invalid::unless_within("living_period", self.living_period, least, most)?;
        Invalid::unless_within("publish_window", self.publish_window, Time::ZERO, most)?;
        Invalid::unless_within("c", self.c, 1.0, GREATEST_C)?;
        Invalid::unless_within("smoothing_period", self.smoothing_period, least, most)?;
        for (place, property) in self.indexed.iter().enumerate() {
            let is_new = !self.indexed[..place].contains(property);
            Invalid::unless(is_new, "indexed", format!("names `{property}` twice"))?;
        }
        Ok(())
    }

    fn agent(self: &Arc<Self>, setup: &Setup) -> MagicSquareAgent {
        MagicSquareAgent::new(self, setup)
    }

    fn converge(self: &Arc<Self>, oracle: &Oracle<'_>) -> Vec<MagicSquareAgent> {
        converge::agents(self, oracle.peers)
    }

    fn check(&self, members: &Members<'_, MagicSquareAgent>) -> Result<(), String> {
        invariants::check(self, members)
    }

    fn observe(&self, members: &Members<'_, MagicSquareAgent>) -> Vec<(&'static str, f64)> {
        invariants::observe(members)
    }
}
