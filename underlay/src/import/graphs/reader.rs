//! Filling a draft from named attributes. Each is used, or else named in a warning.

use std::borrow::Cow;
use std::cell::Cell;

use overlaysim_input::{InputError, Text, quoted};

use super::keys::{Key, Keys, OLD_SHADOW, Property};
use super::stated::{Stated, Value};
use crate::import::draft::{Draft, DraftLink, Place};
use crate::{NodeKind, UnderlayConfig};

/// What Python writes for a value that it lacks.
const MISSING: [&str; 3] = ["", "nan", "none"];

/// What has attributes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::import) enum Scope {
    Graph,
    Node,
    Edge,
}

/// A name and a value, as a file has them.
#[derive(Debug, Clone)]
pub(in crate::import) struct Attribute<'a> {
    pub name: Cow<'a, str>,
    /// It is `None` for a list, or anything else that has parts.
    value: Option<Cow<'a, str>>,
    is_default: bool,
}

impl<'a> Attribute<'a> {
    pub fn new(name: impl Into<Cow<'a, str>>, value: impl Into<Cow<'a, str>>) -> Self {
        Self {
            value: Some(value.into()),
            ..Self::nested(name)
        }
    }

    /// One whose value has parts, and so cannot be used.
    pub fn nested(name: impl Into<Cow<'a, str>>) -> Self {
        Self {
            name: name.into(),
            value: None,
            is_default: false,
        }
    }
}

/// The graph must be described first, and all nodes added before any edge.
pub(in crate::import) struct GraphReader<'a> {
    pub draft: Draft,
    config: &'a UnderlayConfig,
    /// For each scope.
    keys: [Keys; 3],
    delay_unit: Option<String>,
    bandwidth_unit: Option<String>,
    /// Whether some node has host rates, as Shadow's do.
    is_shadows: bool,
}

impl<'a> GraphReader<'a> {
    pub fn new(config: &'a UnderlayConfig) -> Self {
        Self {
            draft: Draft::new(),
            config,
            keys: Default::default(),
            delay_unit: config.delay_unit.clone(),
            bandwidth_unit: config.bandwidth_unit.clone(),
            is_shadows: false,
        }
    }

    pub fn ignore(&mut self, scope: Scope, name: &str) {
        let kind = match scope {
            Scope::Graph => "graph attributes",
            Scope::Node => "node attributes",
            Scope::Edge => "edge attributes",
        };
        self.draft.ignored.name(kind, name);
    }

    /// Those of `all` that have a meaning, to go before the attributes of each node or edge.
    pub fn defaults<'v>(&mut self, scope: Scope, all: Vec<Attribute<'v>>) -> Vec<Attribute<'v>> {
        let mut kept: Vec<(usize, Attribute<'v>)> = Vec::new();
        for mut attribute in all {
            attribute.is_default = true;
            if let Some((key, _)) = self.understand(scope, &attribute) {
                kept.retain(|(rank, _)| *rank != key.rank || key.rank == 0);
                kept.push((key.rank, attribute));
            }
        }
        kept.into_iter().map(|(_, attribute)| attribute).collect()
    }

    /// Takes the attributes of the whole graph.
    pub fn describe(&mut self, attributes: &[Attribute<'_>]) {
        let stated = self.gather(Scope::Graph, attributes);
        for (unit, property) in [
            (&mut self.delay_unit, Property::DelayUnit),
            (&mut self.bandwidth_unit, Property::BandwidthUnit),
        ] {
            *unit = unit
                .take()
                .or_else(|| stated.text(property).map(str::to_owned));
        }
        self.name_unused(Scope::Graph, &stated);
    }

    pub fn add_node(&mut self, id: &str, attributes: &[Attribute<'_>]) -> Result<(), String> {
        let stated = self.gather(Scope::Node, attributes);
        let node = self.draft.declare(id)?;
        node.label = stated.text(Property::Label).map(Box::from);
        node.place = match stated.point(Property::Longitude, Property::Latitude)? {
            Some(degrees) => Some(Place::Globe(degrees)),
            None => stated.point(Property::X, Property::Y)?.map(Place::Plane),
        };
        if let Some(domain) = stated.count(Property::TransitDomain)? {
            node.kind = NodeKind::Transit { domain };
        } else if let Some(domain) = stated.count(Property::StubDomain)? {
            node.kind = NodeKind::Stub { domain };
        }
        self.describe_hosts(self.draft.nodes.len() - 1, &stated)?;
        self.name_unused(Scope::Node, &stated);
        Ok(())
    }

    /// Takes what a node says about the hosts that attach to it.
    fn describe_hosts(&mut self, number: usize, stated: &Stated<'_>) -> Result<(), String> {
        let node = &mut self.draft.nodes[number];
        node.host_rates = [
            stated.host_rate(Property::HostUp)?,
            stated.host_rate(Property::HostDown)?,
        ];
        let mut loss = stated.loss(Property::HostLoss)?;
        // Host rates mark a file of Shadow's, whose specification settles bare latencies.
        if let Some(rate) = stated.peek(Property::HostUp) {
            let unit = if OLD_SHADOW.contains(&rate.key.name) {
                "ms"
            } else {
                "s"
            };
            self.delay_unit.get_or_insert_with(|| unit.to_owned());
            self.is_shadows = true;
            if loss.is_none() {
                loss = stated.loss(Property::Loss)?;
            }
        }
        node.host_loss = loss.unwrap_or(0.0);
        if !(0.0..=1.0).contains(&node.host_loss) {
            return Err(format!(
                "a node's loss must be from 0 to 1, not {}",
                node.host_loss
            ));
        }
        let (unit, round_trip) = (self.delay_unit.as_deref(), self.config.round_trip);
        match stated.delay(Property::SiteDelay, unit, round_trip)? {
            Some(delay) => {
                self.draft
                    .set_within(number as u32, delay, stated.loss(Property::SiteLoss)?)
            }
            None => Ok(()),
        }
    }

    /// The ends must have been declared.
    pub fn add_edge(
        &mut self,
        [from, to]: [&str; 2],
        directed: bool,
        attributes: &[Attribute<'_>],
    ) -> Result<(), String> {
        let ends = [self.draft.find(from)?, self.draft.find(to)?];
        let stated = self.gather(Scope::Edge, attributes);
        let delay = stated.delay(
            Property::Delay,
            self.delay_unit.as_deref(),
            self.config.round_trip,
        )?;
        let loss = stated.loss(Property::Loss)?;
        // Shadow's nodes need not have host rates, but its edges always have a `latency`.
        let is_shadows = self.is_shadows
            || stated
                .peek(Property::Delay)
                .is_some_and(|v| v.name == "latency");
        match delay {
            Some(delay) if ends[0] == ends[1] && is_shadows => {
                self.draft.set_within(ends[0], delay, loss)?
            }
            _ => {
                let (unit, round_trip) = (self.delay_unit.as_deref(), self.config.round_trip);
                let discipline = stated.text(Property::Discipline);
                let link = DraftLink {
                    ends,
                    directed,
                    delay,
                    length: stated.number(Property::Length)?,
                    bandwidth: stated.bandwidth(self.bandwidth_unit.as_deref())?,
                    queue: stated.queue()?,
                    loss,
                    discipline: discipline.and_then(|name| self.draft.discipline(name)),
                    jitter: stated.delay(Property::Jitter, unit, round_trip)?,
                    weight: stated.number(Property::Weight)?,
                };
                self.draft.add_link(link)?;
            }
        }
        self.name_unused(Scope::Edge, &stated);
        Ok(())
    }

    /// The draft of the file's first graph, which `more_graphs` follow.
    pub fn finish(mut self, text: &Text, more_graphs: usize) -> Result<Draft, InputError> {
        if more_graphs > 0 {
            let note = "holds several graphs; the first is read";
            self.draft.notes.push(note.to_owned());
        }
        for (role, name) in &self.config.columns {
            if !self.keys[Scope::Edge as usize].has_filled(role) {
                let cause = format!(
                    "has no edge attribute {} for the `{role}` of underlay.columns",
                    quoted(name)
                );
                return Err(text.error(None, cause));
            }
        }
        self.draft
            .check_places()
            .map_err(|cause| text.error(None, cause))?;
        Ok(self.draft)
    }

    /// An attribute's meaning and its trimmed value, if it has both.
    fn understand<'v>(
        &mut self,
        scope: Scope,
        attribute: &'v Attribute<'_>,
    ) -> Option<(Key, &'v str)> {
        let chosen = (scope == Scope::Edge).then_some(self.config);
        let key = self.keys[scope as usize].meaning(&attribute.name, chosen);
        let text = attribute.value.as_deref().map(str::trim);
        if text.is_some_and(|text| MISSING.iter().any(|word| text.eq_ignore_ascii_case(word))) {
            return None;
        }
        let understood = key.zip(text);
        if understood.is_none() {
            self.ignore(scope, &attribute.name);
        }
        understood
    }

    fn gather<'v>(&mut self, scope: Scope, attributes: &'v [Attribute<'_>]) -> Stated<'v> {
        let value = |attribute: &'v Attribute<'_>| {
            let (key, text) = self.understand(scope, attribute)?;
            Some(Value {
                key,
                name: &attribute.name,
                text,
                is_default: attribute.is_default,
                is_used: Cell::new(false),
            })
        };
        Stated(attributes.iter().filter_map(value).collect())
    }

    fn name_unused(&mut self, scope: Scope, stated: &Stated<'_>) {
        for name in stated.unused() {
            self.ignore(scope, name);
        }
    }
}
