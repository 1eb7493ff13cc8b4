//! The rules that turn an untidy file into a network. Each gives one warning if it is applied.

use std::cmp::Reverse;
use std::collections::hash_map::Entry;

use overlaysim_units::random::{Stream, stream};
use overlaysim_units::{Bandwidth, Time};
use rustc_hash::FxHashMap;

use super::draft::{Draft, DraftLink, GREATEST_WEIGHT, Place};
use super::geography;
use super::tally::{Assumed, DelaySource, Tally};
use crate::bounds::{GREATEST_DELAY, usable};
use crate::components::Components;
use crate::hosts::Places;
use crate::network::Network;
use crate::tier::{Given, Tier};
use crate::{Channel, Link, Node, NodeId, NodeKind, Underlay, UnderlayConfig};

/// The weight of a link for which the file gives none.
const USUAL_WEIGHT: f64 = 1.0;

/// One record of the file, with what it lacks filled in.
#[derive(Debug, Clone, Copy)]
struct Way {
    channel: Channel,
    weight: u32,
    assumed: Assumed,
}

impl Way {
    /// Of parallel links the least is kept: by delay, then weight, then the greater bandwidth.
    fn rank(&self) -> impl Ord + use<> {
        let channel = self.channel;
        (channel.delay, self.weight, Reverse(channel.bandwidth))
    }
}

/// The best record so far for each direction between two nodes.
#[derive(Debug)]
struct Pair {
    ends: [u32; 2],
    ways: [Option<Way>; 2],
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
    places.host_losses = draft.nodes.iter().map(|n| n.host_loss).collect();
    Network {
        underlay,
        places,
        labels: draft.nodes.iter_mut().map(|n| n.label.take()).collect(),
        weight_scale,
        is_geographic: is_geographic(draft),
        host_note,
    }
}

fn is_geographic(draft: &Draft) -> bool {
    let mut known = draft.nodes.iter().filter_map(|node| node.place).peekable();
    known.peek().is_some() && known.all(|place| matches!(place, Place::Globe(_)))
}

/// Routing weights are whole, so fractional ones are multiplied by the greatest power of ten under
/// which they all fit. It is `None` if the file has no weights.
fn weight_scale(draft: &Draft) -> Option<f64> {
    /// Floats hold the powers of ten exactly up to this one.
    const EXACT_POWERS: usize = 22;
    draft.links.iter().find_map(|link| link.weight)?;
    let weights = || draft.links.iter().map(|l| l.weight.unwrap_or(USUAL_WEIGHT));
    if weights().all(|weight| weight.fract() == 0.0) {
        return Some(1.0);
    }
    let greatest = weights().fold(0.0, f64::max);
    std::iter::successors(Some(1.0), |scale| Some(scale * 10.0))
        .take(1 + EXACT_POWERS)
        .take_while(|scale| greatest * scale <= GREATEST_WEIGHT)
        .last()
}

impl Tidier<'_> {
    fn underlay(&mut self) -> Underlay {
        let mut underlay = Underlay::default();
        for node in &self.draft.nodes {
            let point = node.place.map(|place| place.coordinates());
            let id = underlay.graph.add_node(Node {
                name: Some(node.name.clone()),
                kind: node.kind,
                position: point.map(|point| point.map(|coordinate| coordinate as f32)),
            });
            let within = node.within.map(|within| (id, within));
            underlay.within_sites.extend(within);
        }
        for Pair { ends, ways } in self.pairs() {
            let [forward, backward] = ways;
            self.tally.one_way += usize::from(forward.is_none() || backward.is_none());
            if let (Some(forward), Some(backward)) = (forward.or(backward), backward.or(forward)) {
                self.tally.count([forward.assumed, backward.assumed]);
                self.tally.uneven_weight += usize::from(forward.weight != backward.weight);
                let link = Link {
                    forward: forward.channel,
                    backward: backward.channel,
                    weight: forward.weight.max(backward.weight),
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
            let offer = self.way(record);
            let own_way = usize::from(pair.ends != ends);
            self.tally.parallel += usize::from(pair.ways[own_way].is_some());
            for way in (0..2).filter(|&way| way == own_way || !record.directed) {
                if pair.ways[way].is_none_or(|held| offer.rank() < held.rank()) {
                    pair.ways[way] = Some(offer);
                }
            }
        }
        pairs
    }

    fn way(&mut self, record: &DraftLink) -> Way {
        /// A weight that rounding changes by more than this share is worth a warning.
        const TOLERANCE: f64 = 1e-3;
        let weight = record.weight.unwrap_or(USUAL_WEIGHT) * self.weight_scale.unwrap_or(1.0);
        let stated = record.bandwidth.filter(|_| self.config.keep_bandwidth);
        let tier = self.tier(record).with(&Given {
            bandwidth: stated.map(usable),
            delay: None,
            queue: record.queue,
            loss: record.loss,
            discipline: record.discipline,
            jitter: record.jitter,
        });
        let usual = (tier.draw_delay(&mut self.random), DelaySource::Tier);
        let (delay, source) = self.delay(record).unwrap_or(usual);
        let channel = tier.channel(tier.bandwidth, delay);
        let assumed = Assumed {
            delay: source,
            stated_bandwidth: stated,
            loses_all: record.loss == Some(1.0),
            lacks_weight: record.weight.is_none() && self.weight_scale.is_some(),
            has_rounded_weight: (weight.round() - weight).abs() > TOLERANCE * weight,
        };
        Way {
            channel,
            weight: weight.round() as u32,
            assumed,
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

    fn delay(&self, record: &DraftLink) -> Option<(Time, DelaySource)> {
        let [a, b] = record.ends.map(|end| self.draft.nodes[end as usize].place);
        let (length, source) = match (record.delay, record.length) {
            (Some(delay), _) => return Some((delay, DelaySource::File)),
            (None, Some(length)) => (length, DelaySource::Length),
            (None, None) => (a?.distance(b?)?, DelaySource::Places),
        };
        let delay = self.delay_per_length().scaled(length);
        Some((delay.min(GREATEST_DELAY), source))
    }
}
