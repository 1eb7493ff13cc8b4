//! A topology as its file has it, before anything is assumed.

use overlaysim_input::{Ignored, Numbering, is_error_value, limits, quoted};
use overlaysim_units::{Bandwidth, Time};

use crate::bounds::GREATEST_DELAY;
use crate::{Discipline, NodeKind, QueueLimit, WithinSite};

/// Light in fibre covers 200,000 km a second.
const FIBRE_DELAY_PER_KM: Time = Time::from_micros(5);
const GREATEST_LENGTH: f64 = 1e12;
pub(super) const GREATEST_WEIGHT: f64 = u32::MAX as f64;

/// Where a file puts a node.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Place {
    /// Longitude and latitude in degrees.
    Globe([f64; 2]),
    Plane([f64; 2]),
}

#[derive(Debug, Clone)]
pub(super) struct DraftNode {
    pub name: Box<str>,
    pub label: Option<Box<str>>,
    pub kind: NodeKind,
    pub place: Option<Place>,
    /// The rates up and down of each host that attaches here.
    pub host_rates: [Option<Bandwidth>; 2],
    /// The loss on each host's way up, and on its way down.
    pub host_loss: f64,
    pub within: Option<WithinSite>,
}

/// What a file says about a link, or about one direction of it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct DraftLink {
    pub ends: [u32; 2],
    /// Whether it describes only the way from its first end to its second.
    pub directed: bool,
    pub delay: Option<Time>,
    pub length: Option<f64>,
    pub bandwidth: Option<Bandwidth>,
    pub queue: Option<QueueLimit>,
    pub loss: Option<f64>,
    pub discipline: Option<Discipline>,
    pub jitter: Option<Time>,
    pub weight: Option<f64>,
}

/// The nodes and links of a file. Methods fail with a bare cause, to which the parser adds the
/// line.
#[derive(Debug)]
pub(super) struct Draft {
    pub nodes: Vec<DraftNode>,
    pub links: Vec<DraftLink>,
    /// What a unit of length takes, by this format's convention.
    pub delay_per_length: Time,
    /// What the parser assumed.
    pub notes: Vec<String>,
    /// What the file has and the parser did not use.
    pub ignored: Ignored,
    /// Warnings that already name the file.
    pub warnings: Vec<String>,
    numbers: Numbering,
}

impl Draft {
    pub fn new() -> Self {
        Self {
            nodes: Vec::new(),
            links: Vec::new(),
            delay_per_length: FIBRE_DELAY_PER_KM,
            notes: Vec::new(),
            warnings: Vec::new(),
            ignored: Ignored::default(),
            numbers: Numbering::default(),
        }
    }

    /// The node with this name, which is added if it is new.
    pub fn mention(&mut self, name: &str) -> Result<u32, String> {
        let number = self.numbers.number(name);
        if (number as usize) < self.nodes.len() {
            return Ok(number);
        }
        if is_error_value(name) {
            return Err(format!(
                "{} is a spreadsheet's error, not a node",
                quoted(name)
            ));
        }
        if number >= limits::NODES {
            return Err(format!(
                "has more than the limit of {} nodes",
                limits::NODES
            ));
        }
        self.nodes.push(DraftNode {
            name: name.into(),
            label: None,
            kind: NodeKind::Router,
            place: None,
            host_rates: [None; 2],
            host_loss: 0.0,
            within: None,
        });
        Ok(number)
    }

    /// Adds a node whose name must be new.
    pub fn declare(&mut self, name: &str) -> Result<&mut DraftNode, String> {
        if self.numbers.find(name).is_some() {
            return Err(format!("the node {} is declared twice", quoted(name)));
        }
        let number = self.mention(name)?;
        Ok(&mut self.nodes[number as usize])
    }

    /// The node with this name, which must have been declared.
    pub fn find(&self, name: &str) -> Result<u32, String> {
        let unknown = || format!("the node {} is not declared", quoted(name));
        self.numbers.find(name).ok_or_else(unknown)
    }

    /// If every link has exactly one record each way, those are directions, not parallel links.
    pub fn mark_directions(&mut self) {
        let ends = self.links.iter().map(|link| link.ends);
        let mut arcs: Vec<[u32; 2]> = ends.filter(|[a, b]| a != b).collect();
        arcs.sort_unstable();
        let has_reverse = |&[a, b]: &[u32; 2]| arcs.binary_search(&[b, a]).is_ok();
        let is_listed_both_ways =
            arcs.windows(2).all(|pair| pair[0] != pair[1]) && arcs.iter().all(has_reverse);
        for link in &mut self.links {
            link.directed = is_listed_both_ways;
        }
    }

    pub fn add_link(&mut self, link: DraftLink) -> Result<(), String> {
        if self.links.len() >= limits::LINKS as usize {
            return Err(format!(
                "has more than the limit of {} links",
                limits::LINKS
            ));
        }
        link.check()?;
        self.links.push(link);
        Ok(())
    }

    /// The discipline that the file calls `name`. One that cannot be simulated gets a warning.
    pub fn discipline(&mut self, name: &str) -> Option<Discipline> {
        let known = Discipline::named(name);
        if known.is_none() {
            self.ignored.name("kinds of queue", name);
        }
        known
    }

    /// Adds a link of which only the names of the ends are known.
    pub fn join(&mut self, from: &str, to: &str) -> Result<(), String> {
        let ends = [self.mention(from)?, self.mention(to)?];
        self.add_link(DraftLink {
            ends,
            ..DraftLink::default()
        })
    }

    /// Says what lies between the hosts of a node. Of several ways, the shortest counts.
    pub fn set_within(&mut self, node: u32, delay: Time, loss: Option<f64>) -> Result<(), String> {
        let way = DraftLink {
            delay: Some(delay),
            loss,
            ..DraftLink::default()
        };
        way.check()?;
        let node = &mut self.nodes[node as usize];
        if node.within.is_some() {
            self.ignored
                .name("self-loops but the shortest, at", &node.name);
        }
        if node.within.is_none_or(|held| delay < held.delay) {
            let loss = loss.unwrap_or(0.0);
            node.within = Some(WithinSite { delay, loss });
        }
        Ok(())
    }
}

impl DraftLink {
    pub fn check(&self) -> Result<(), String> {
        within("delay", self.delay, Time::ZERO, GREATEST_DELAY)?;
        within("length", self.length, 0.0, GREATEST_LENGTH)?;
        within("jitter", self.jitter, Time::ZERO, GREATEST_DELAY)?;
        let queue = self.queue.map_or(Ok(()), QueueLimit::check);
        queue.map_err(|cause| format!("a link's queue {cause}"))?;
        within("loss", self.loss, 0.0, 1.0)
            .map_err(|cause| cause + "; a percentage needs the name `loss_percent`")?;
        within("weight", self.weight, 0.0, GREATEST_WEIGHT)
    }
}

fn within<T>(what: &str, value: Option<T>, low: T, high: T) -> Result<(), String>
where
    T: PartialOrd + std::fmt::Display,
{
    match value {
        Some(value) if !(low <= value && value <= high) => Err(format!(
            "a link's {what} must be from {low} to {high}, not {value}"
        )),
        _ => Ok(()),
    }
}
