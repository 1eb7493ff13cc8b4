//! The rules that turn an untidy file into a network. Each gives one warning if it is applied.

use std::collections::hash_map::Entry;

use overlaysim_units::random::{Stream, stream};
use overlaysim_units::{Bandwidth, Time};
use rustc_hash::{FxHashMap, FxHashSet};

use super::draft::{Draft, DraftLink};
use super::geography;
use crate::components::Components;
use crate::hosts::Places;
use crate::tier::{GREATEST_BANDWIDTH, GREATEST_DELAY, LEAST_BANDWIDTH};
use crate::{Channel, Link, Node, NodeId, NodeKind, Tier, Underlay, UnderlayConfig};

/// Fractional weights are multiplied by this, since routing weights are whole.
const WEIGHT_STEPS: f64 = 1_000.0;

/// The routers and links of a file.
#[derive(Debug)]
pub(crate) struct Network {
    pub underlay: Underlay,
    pub places: Places,
    /// What each node is called besides its name.
    pub labels: Vec<Option<Box<str>>>,
    /// What the file's weights were multiplied by, if it has any.
    pub weight_scale: Option<f64>,
}

/// How often each rule was applied.
#[derive(Debug, Default)]
struct Tally {
    self_loops: usize,
    parallel: usize,
    one_way: usize,
    unplaced: usize,
    delay_from_length: usize,
    delay_from_places: usize,
    no_delay: usize,
    no_bandwidth: usize,
    odd_bandwidth: usize,
}

/// The best record so far for each direction between two nodes.
#[derive(Debug)]
struct Pair {
    ends: [u32; 2],
    ways: [Option<(Channel, u32)>; 2],
}

struct Tidier<'a> {
    draft: &'a Draft,
    config: &'a UnderlayConfig,
    weight_scale: Option<f64>,
    random: Stream,
    tally: Tally,
}

/// Applies the rules, and adds what they assumed to the draft's notes.
pub(super) fn tidy(draft: &mut Draft, config: &UnderlayConfig) -> Network {
    let records = draft.links.len();
    draft.links.retain(|link| link.ends[0] != link.ends[1]);
    let tally = Tally {
        self_loops: records - draft.links.len(),
        unplaced: geography::place_by_neighbours(draft),
        ..Tally::default()
    };
    let mut tidier = Tidier {
        weight_scale: weight_scale(draft),
        // A file is one network, so what it lacks is drawn alike for every seed.
        random: stream(0, "imported links", 0),
        draft,
        config,
        tally,
    };
    let underlay = tidier.underlay();
    let components = Components::of(&underlay);
    let (mut notes, weight_scale) = (tidier.warnings(), tidier.weight_scale);
    notes.extend(components.warning());
    draft.notes.extend(notes);
    let mut places = Places::among(&underlay, components.largest);
    let limit = |rate: Option<Bandwidth>| rate.map(usable);
    places.host_rates = draft
        .nodes
        .iter()
        .map(|n| n.host_rates.map(limit))
        .collect();
    Network {
        underlay,
        places,
        labels: draft.nodes.iter_mut().map(|n| n.label.take()).collect(),
        weight_scale,
    }
}

fn usable(bandwidth: Bandwidth) -> Bandwidth {
    bandwidth.clamp(LEAST_BANDWIDTH, GREATEST_BANDWIDTH)
}

fn weight_scale(draft: &Draft) -> Option<f64> {
    let weights = || draft.links.iter().filter_map(|link| link.weight);
    let greatest = weights().reduce(f64::max)?;
    let is_whole = weights().all(|weight| weight.fract() == 0.0);
    let fits = (f64::from(u32::MAX) / greatest).floor();
    Some(if is_whole {
        1.0
    } else {
        WEIGHT_STEPS.min(fits)
    })
}

impl Tidier<'_> {
    fn underlay(&mut self) -> Underlay {
        let mut underlay = Underlay::default();
        for node in &self.draft.nodes {
            let point = node.place.map(|place| place.coordinates());
            underlay.graph.add_node(Node {
                name: Some(node.name.clone()),
                kind: node.kind,
                position: point.map(|point| point.map(|coordinate| coordinate as f32)),
            });
        }
        for Pair { ends, ways } in self.pairs() {
            let [forward, backward] = ways;
            self.tally.one_way += usize::from(forward.is_none() || backward.is_none());
            if let (Some(forward), Some(backward)) = (forward.or(backward), backward.or(forward)) {
                let link = Link {
                    forward: forward.0,
                    backward: backward.0,
                    weight: forward.1.max(backward.1),
                };
                let [a, b] = ends.map(NodeId::from);
                underlay.graph.add_edge(a, b, link);
            }
        }
        underlay
    }

    /// Merges the records of each pair of nodes, in the order of their first mention.
    fn pairs(&mut self) -> Vec<Pair> {
        let mut numbers = FxHashMap::default();
        let mut pairs: Vec<Pair> = Vec::new();
        for record in &self.draft.links {
            let ends @ [a, b] = record.ends;
            let number = match numbers.entry((a.min(b), a.max(b))) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(unknown) => {
                    let ways = [None; 2];
                    pairs.push(Pair { ends, ways });
                    *unknown.insert(pairs.len() - 1)
                }
            };
            let pair = &mut pairs[number];
            let offer = (self.channel(record), self.weight(record));
            let own_way = usize::from(pair.ends != ends);
            self.tally.parallel += usize::from(pair.ways[own_way].is_some());
            for way in (0..2).filter(|&way| way == own_way || !record.directed) {
                if pair.ways[way].is_none_or(|held| rank(offer) < rank(held)) {
                    pair.ways[way] = Some(offer);
                }
            }
        }
        pairs
    }

    fn weight(&self, record: &DraftLink) -> u32 {
        (record.weight.unwrap_or(1.0) * self.weight_scale.unwrap_or(1.0)).round() as u32
    }

    fn channel(&mut self, record: &DraftLink) -> Channel {
        let assumed = self.tier(record).draw(&mut self.random);
        let bandwidth = record.bandwidth.unwrap_or(assumed.bandwidth);
        self.tally.no_bandwidth += usize::from(record.bandwidth.is_none());
        self.tally.odd_bandwidth += usize::from(usable(bandwidth) != bandwidth);
        let delay = record.delay.or_else(|| self.delay_by_distance(record));
        self.tally.no_delay += usize::from(delay.is_none());
        Channel {
            bandwidth: usable(bandwidth),
            delay: delay.unwrap_or(assumed.delay),
            queue: record.queue.unwrap_or(assumed.queue),
            loss: record.loss.unwrap_or(assumed.loss),
        }
    }

    fn tier(&self, record: &DraftLink) -> Tier {
        use NodeKind::{Router, Stub, Transit};
        match record.ends.map(|end| self.draft.nodes[end as usize].kind) {
            [Router, _] | [_, Router] => self.config.imported,
            [Transit { .. }, Transit { .. }] => self.config.transit,
            [a @ Stub { .. }, b] if a == b => self.config.stub,
            _ => self.config.uplink,
        }
    }

    fn delay_per_length(&self) -> Time {
        let chosen = self.config.delay_per_length;
        chosen.unwrap_or(self.draft.delay_per_length)
    }

    fn delay_by_distance(&mut self, record: &DraftLink) -> Option<Time> {
        let [a, b] = record.ends.map(|end| self.draft.nodes[end as usize].place);
        let length = record.length.or_else(|| a?.distance(b?))?;
        match record.length {
            Some(_) => self.tally.delay_from_length += 1,
            None => self.tally.delay_from_places += 1,
        }
        Some(self.delay_per_length().scaled(length).min(GREATEST_DELAY))
    }

    fn repeated_labels(&self) -> usize {
        let mut seen = FxHashSet::default();
        let labels = self.draft.nodes.iter().filter_map(|n| n.label.as_deref());
        labels.filter(|label| !seen.insert(*label)).count()
    }

    fn warnings(&self) -> Vec<String> {
        let (tally, imported) = (&self.tally, &self.config.imported);
        let has_tiers = self.draft.nodes.iter().any(|n| n.kind != NodeKind::Router);
        let bandwidth = match has_tiers {
            true => "that of their tier (underlay.stub, .uplink or .transit)".to_owned(),
            false => format!("{} (underlay.imported.bandwidth)", imported.bandwidth),
        };
        let delay = match has_tiers {
            true => bandwidth.clone(),
            false => format!("{} (underlay.imported.delay)", imported.delay.mean()),
        };
        let per_length = self.delay_per_length();
        let setting = "(underlay.delay_per_length)";
        let needed_places = if tally.delay_from_places > 0 {
            tally.unplaced
        } else {
            0
        };
        [
            (tally.self_loops, "self-loops", "left out".to_owned()),
            (
                tally.parallel,
                "parallel links",
                "of each set, the one with the least delay is kept".to_owned(),
            ),
            (
                tally.one_way,
                "links given in one direction only",
                "the way back is the same".to_owned(),
            ),
            (
                self.repeated_labels(),
                "repeated labels",
                "nodes go by their ids".to_owned(),
            ),
            (
                needed_places,
                "nodes without coordinates",
                "placed at the centre of their neighbours".to_owned(),
            ),
            (
                tally.delay_from_length,
                "links with a length but no delay",
                format!("assumed {per_length} per unit of length {setting}"),
            ),
            (
                tally.delay_from_places,
                "links with coordinates but no delay",
                format!("assumed {per_length} per km or unit of distance {setting}"),
            ),
            (
                tally.no_delay,
                "links with no delay, length or coordinates",
                format!("assumed {delay}"),
            ),
            (
                tally.no_bandwidth,
                "links without a bandwidth",
                format!("assumed {bandwidth}"),
            ),
            (
                tally.odd_bandwidth,
                "bandwidths out of range",
                format!("moved into {LEAST_BANDWIDTH} to {GREATEST_BANDWIDTH}"),
            ),
        ]
        .into_iter()
        .filter(|(count, ..)| *count > 0)
        .map(|(count, what, rule)| format!("{what} ({count}): {rule}"))
        .collect()
    }
}

/// Of parallel links the least is kept: by delay, then weight, then the greater bandwidth.
fn rank((channel, weight): (Channel, u32)) -> impl Ord {
    (channel.delay, weight, std::cmp::Reverse(channel.bandwidth))
}
