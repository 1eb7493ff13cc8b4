//! The warnings that say which rules for untidy files were applied, and how often.

use overlaysim_input::{counted, name_key};
use overlaysim_units::{Bandwidth, Time};
use rustc_hash::FxHashSet;

use super::draft::Draft;
use crate::bounds::{GREATEST_BANDWIDTH, LEAST_BANDWIDTH};
use crate::{NodeKind, UnderlayConfig};

/// Below this, one full packet holds a link for over a second.
const SLOW: Bandwidth = Bandwidth::from_bps(12_000);

/// Where a link's delay comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum DelaySource {
    File,
    Length,
    Places,
    Tier,
}

/// What had to be assumed about one direction of a link.
#[derive(Debug, Clone, Copy)]
pub(super) struct Assumed {
    pub delay: DelaySource,
    pub stated_bandwidth: Option<Bandwidth>,
    pub loses_all: bool,
    /// Whether it has no weight in a file that has some.
    pub lacks_weight: bool,
    pub has_rounded_weight: bool,
}

/// How often each rule was applied.
#[derive(Debug, Default)]
pub(super) struct Tally {
    pub self_loops: usize,
    pub parallel: usize,
    pub one_way: usize,
    pub unplaced: usize,
    pub uneven_weight: usize,
    no_weight: usize,
    rounded_weight: usize,
    delay_from_length: usize,
    delay_from_places: usize,
    no_delay: usize,
    no_bandwidth: usize,
    odd_bandwidth: usize,
    slow: usize,
    total_loss: usize,
}

impl Tally {
    /// Counts a link that is kept, once under each rule that either of its directions needed.
    pub fn count(&mut self, ways: [Assumed; 2]) {
        let either = |holds: fn(&Assumed) -> bool| usize::from(ways.iter().any(holds));
        self.delay_from_length += either(|way| way.delay == DelaySource::Length);
        self.delay_from_places += either(|way| way.delay == DelaySource::Places);
        self.no_delay += either(|way| way.delay == DelaySource::Tier);
        self.no_bandwidth += either(|way| way.stated_bandwidth.is_none());
        self.odd_bandwidth += either(|way| way.stated_bandwidth.is_some_and(is_out_of_range));
        self.slow += either(|way| way.stated_bandwidth.is_some_and(|rate| rate < SLOW));
        self.total_loss += either(|way| way.loses_all);
        self.no_weight += either(|way| way.lacks_weight);
        self.rounded_weight += either(|way| way.has_rounded_weight);
    }

    pub fn warnings(
        &self,
        draft: &Draft,
        config: &UnderlayConfig,
        per_length: Time,
    ) -> Vec<String> {
        let has_tiers = draft.nodes.iter().any(|n| n.kind != NodeKind::Router);
        let assumed = |key: &str, value: String| match has_tiers {
            true => format!("assumed the {key} of their tier (underlay.stub, .uplink or .transit)"),
            false => format!("assumed {value} (underlay.imported.{key})"),
        };
        let per =
            |unit: &str| format!("assumed {per_length} per {unit} (underlay.delay_per_length)");
        let mut warnings = Vec::new();
        let mut warn = |count, what: &str, rule: &str| warnings.extend(counted(count, what, rule));
        warn(self.self_loops, "self-loops", "left out");
        let rule = "of each set, the one with the least delay is kept";
        warn(self.parallel, "parallel links", rule);
        let rule = "the way back is the same";
        warn(self.one_way, "links given in one direction only", rule);
        let rule = "nodes go by their ids";
        warn(repeated_labels(draft), "repeated labels", rule);
        if self.delay_from_places > 0 {
            let rule = "placed at the centre of their neighbours";
            warn(self.unplaced, "nodes without coordinates", rule);
        }
        let what = "links with a length but no delay";
        warn(self.delay_from_length, what, &per("unit of length"));
        let what = "links with coordinates but no delay";
        warn(self.delay_from_places, what, &per("km or unit of distance"));
        let rule = assumed("delay", config.imported.delay.mean().to_string());
        warn(self.no_delay, "links with no delay or distance", &rule);
        if config.keep_bandwidth {
            let rule = assumed("bandwidth", config.imported.bandwidth.to_string());
            warn(self.no_bandwidth, "links without a bandwidth", &rule);
        }
        let rule = format!("moved into {LEAST_BANDWIDTH} to {GREATEST_BANDWIDTH}");
        warn(self.odd_bandwidth, "bandwidths out of range", &rule);
        let rule = "kept as they are, unless underlay.keep_bandwidth = false";
        warn(self.slow, &format!("links slower than {SLOW}"), rule);
        let rule = "they lose every packet; if that is 1%, as in Mininet, name it `loss_percent`";
        warn(self.total_loss, "links with a loss of 1", rule);
        warn(self.no_weight, "links without a weight", "assumed 1");
        let rule = "the greater counts both ways";
        warn(self.uneven_weight, "links with two weights", rule);
        let rule = "rounded, as weights keep about nine digits of the greatest";
        warn(self.rounded_weight, "very small weights", rule);
        warnings
    }
}

fn is_out_of_range(rate: Bandwidth) -> bool {
    !(LEAST_BANDWIDTH..=GREATEST_BANDWIDTH).contains(&rate)
}

fn repeated_labels(draft: &Draft) -> usize {
    let mut seen = FxHashSet::default();
    let labels = draft.nodes.iter().filter_map(|node| node.label.as_deref());
    labels.filter(|label| !seen.insert(name_key(label))).count()
}
