//! The rules that turn an untidy file into a network. Each gives one warning if it is applied.

use std::collections::hash_map::Entry;

use overlaysim_units::random::{Stream, stream};
use overlaysim_units::{Bandwidth, Time};
use rustc_hash::FxHashMap;

use super::draft::{Draft, DraftLink, Place};
use super::geography;
use super::tally::{Assumed, DelaySource, Tally};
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
    labels: Vec<Option<Box<str>>>,
    /// What the file's weights were multiplied by, if it has any.
    pub weight_scale: Option<f64>,
    /// Whether positions are longitude and latitude.
    pub is_geographic: bool,
    /// Says where hosts go, if that is not everywhere.
    pub host_note: Option<String>,
}

impl Network {
    /// A network whose nodes have no labels.
    pub fn plain(underlay: Underlay, weight_scale: Option<f64>) -> Self {
        Self {
            places: Places::all(&underlay),
            underlay,
            labels: Vec::new(),
            weight_scale,
            is_geographic: false,
            host_note: None,
        }
    }

    pub fn label(&self, node: NodeId) -> Option<&str> {
        self.labels.get(node.index())?.as_deref()
    }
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
    let mut tally = Tally::default();
    tally.self_loops = records - draft.links.len();
    tally.unplaced = geography::place_by_neighbours(draft);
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
    let weight_scale = tidier.weight_scale;
    let notes = tidier
        .tally
        .warnings(tidier.draft, config, tidier.delay_per_length());
    let host_note = components.warning();
    draft.notes.extend(notes);
    let mut places = Places::among(&underlay, components.largest);
    let limit = |rate: Option<Bandwidth>| rate.map(usable);
    places.host_rates = draft
        .nodes
        .iter()
        .map(|n| n.host_rates.map(limit))
        .collect();
    let mut known = draft.nodes.iter().filter_map(|node| node.place).peekable();
    let is_geographic =
        known.peek().is_some() && known.all(|place| matches!(place, Place::Globe(_)));
    Network {
        underlay,
        places,
        labels: draft.nodes.iter_mut().map(|n| n.label.take()).collect(),
        weight_scale,
        is_geographic,
        host_note,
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
            let (channel, assumed) = self.channel(record);
            if pair.ways.iter().all(Option::is_none) {
                self.tally.count(assumed);
            }
            let offer = (channel, self.weight(record));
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

    fn channel(&mut self, record: &DraftLink) -> (Channel, Assumed) {
        let usual = self.tier(record).draw(&mut self.random);
        let stated = record.bandwidth.filter(|_| self.config.keep_bandwidth);
        let (delay, source) = self
            .delay(record)
            .unwrap_or((usual.delay, DelaySource::Tier));
        let channel = Channel {
            bandwidth: stated.map_or(usual.bandwidth, usable),
            delay,
            queue: record.queue.unwrap_or(usual.queue),
            loss: record.loss.unwrap_or(usual.loss),
        };
        let assumed = Assumed {
            delay: source,
            stated_bandwidth: stated,
        };
        (channel, assumed)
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

    fn delay(&self, record: &DraftLink) -> Option<(Time, DelaySource)> {
        let [a, b] = record.ends.map(|end| self.draft.nodes[end as usize].place);
        let (length, source) = match (record.delay, record.length) {
            (Some(delay), _) => return Some((delay, DelaySource::File)),
            (None, Some(length)) => (length, DelaySource::Length),
            (None, None) => (a?.distance(b?)?, DelaySource::Places),
        };
        Some((
            self.delay_per_length().scaled(length).min(GREATEST_DELAY),
            source,
        ))
    }
}

/// Of parallel links the least is kept: by delay, then weight, then the greater bandwidth.
fn rank((channel, weight): (Channel, u32)) -> impl Ord {
    (channel.delay, weight, std::cmp::Reverse(channel.bandwidth))
}
