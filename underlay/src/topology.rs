//! A topology file on its own: its size, its paths and its export.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use overlaysim_input::{InputError, Text, name_key, quoted};
use overlaysim_units::Time;
use rustc_hash::FxHashSet;

use crate::components::Components;
use crate::import::{self, Content, Matrix};
use crate::network::Network;
use crate::{Format, Mesh, NodeId, PortId, Underlay, UnderlayConfig, export};

/// Looks up the delay from one site of a matrix to another.
type Cell = fn(&Matrix, usize, usize) -> Option<Time>;

/// The routers and links of a file, with no hosts.
///
/// ```
/// use overlaysim_input::Text;
/// use overlaysim_underlay::{Topology, UnderlayConfig};
/// use overlaysim_units::Time;
///
/// let links = "from,to,delay_ms\nSeoul,Busan,2\nBusan,Tokyo,5\nSeoul,Tokyo,9\n";
/// let text = Text::decode("links.csv", links.into())?;
/// let topology = Topology::read(&text, &UnderlayConfig::default())?;
/// let path = topology.path("Seoul", "Tokyo")?.expect("they are connected");
/// assert_eq!(path.nodes, ["Seoul", "Busan", "Tokyo"]);
/// assert_eq!(path.delay, Time::from_millis(7));
/// # Ok::<(), overlaysim_input::InputError>(())
/// ```
#[derive(Debug)]
pub struct Topology {
    file: std::path::PathBuf,
    format: Format,
    network: Network,
    matrix: Option<Matrix>,
    warnings: Vec<String>,
}

/// How large a topology is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Its routers or sites.
    pub nodes: usize,
    /// The distinct pairs of different nodes that are linked or measured.
    pub links: usize,
    /// Its connected parts, isolated nodes included.
    pub components: usize,
    /// The nodes of the largest part.
    pub largest_component: usize,
}

/// The way of least propagation delay from one node to another.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Path {
    /// The names of the nodes along it, both ends included.
    pub nodes: Vec<String>,
    /// Its one-way delay.
    pub delay: Time,
    /// In a matrix, the pair's own delay. That is what packets take, even if a detour is shorter.
    /// From a site to itself, the delay between two of its hosts.
    pub direct_delay: Option<Time>,
    /// If the file has routing weights, their least sum over any way between the two nodes.
    pub least_weight: Option<f64>,
}

impl Topology {
    /// Reads `text` under the file settings of `config`. A GT-ITM specification gives one graph,
    /// drawn from the seed that it states.
    pub fn read(text: &Text, config: &UnderlayConfig) -> Result<Self, InputError> {
        config
            .validate()
            .map_err(|error| text.error(None, error.to_string()))?;
        let file = import::read(text, config)?;
        let (network, matrix) = match file.content {
            Content::Graph(network) => (network, None),
            Content::Matrix(matrix) => (Network::plain(matrix.underlay(), None), Some(matrix)),
            Content::Spec(spec) => (Network::plain(spec.generate(spec.seed), Some(1.0)), None),
        };
        Ok(Self {
            file: text.path().to_owned(),
            format: file.format,
            network,
            matrix,
            warnings: [file.warnings, file.host_warnings].concat(),
        })
    }

    /// What kind of file it is.
    pub fn format(&self) -> Format {
        self.format
    }

    /// What was assumed about the file. Each warning starts with its name.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The network, as a simulation would have it before hosts are attached.
    pub fn underlay(&self) -> &Underlay {
        &self.network.underlay
    }

    /// Whether the nodes' positions are longitude and latitude.
    pub fn is_geographic(&self) -> bool {
        self.network.is_geographic
    }

    /// How large it is.
    pub fn counts(&self) -> Counts {
        let (links, components) = match &self.matrix {
            Some(matrix) => (matrix.links().count(), matrix.components()),
            None => {
                let links = self.underlay().graph.raw_edges().iter();
                let ends = links.map(|link| (link.source(), link.target()));
                let pairs: FxHashSet<_> = ends.map(|(a, b)| (a.min(b), a.max(b))).collect();
                (pairs.len(), Components::of(self.underlay()))
            }
        };
        Counts {
            nodes: self.underlay().graph.node_count(),
            links,
            components: components.count,
            largest_component: components.largest.len(),
        }
    }

    /// The node with this name or, failing that, the only one with this label.
    pub fn node(&self, name: &str) -> Result<NodeId, InputError> {
        let underlay = self.underlay();
        let nodes = || underlay.graph.node_indices();
        let key = name_key(name);
        if let Some(node) = nodes().find(|&node| name_key(&underlay.name(node)) == key) {
            return Ok(node);
        }
        let has_label = |node: &NodeId| {
            self.network
                .label(*node)
                .is_some_and(|l| name_key(l) == key)
        };
        let labelled: Vec<NodeId> = nodes().filter(has_label).take(2).collect();
        match labelled[..] {
            [node] => Ok(node),
            [first, second] => Err(self.error(format!(
                "several nodes have the label {}; use an id, such as {} or {}",
                quoted(name),
                underlay.name(first),
                underlay.name(second)
            ))),
            _ => {
                let hint = self.network.hint(name);
                Err(self.error(format!("has no node {}{hint}", quoted(name))))
            }
        }
    }

    /// The path between two named nodes, or `None` if they are not connected.
    pub fn path(&self, from: &str, to: &str) -> Result<Option<Path>, InputError> {
        let (from, to) = (self.node(from)?, self.node(to)?);
        if let Some(error) = self.matrix.as_ref().and_then(|m| m.unstated.clone()) {
            return Err(error);
        }
        let underlay = self.underlay();
        let count = underlay.graph.node_count();
        let search = |cell: Cell| cheapest(count, from, to, |node| self.delays_from(node, cell));
        let backwards = || {
            self.matrix
                .as_ref()
                .and_then(|_| search(Matrix::either_way))
        };
        let Some((picos, nodes)) = search(Matrix::measured).or_else(backwards) else {
            return Ok(None);
        };
        let direct = |mesh: &Mesh| mesh.delay(from.index() as u32, to.index() as u32);
        let within = underlay.within_site(from).filter(|_| from == to);
        Ok(Some(Path {
            nodes: nodes.iter().map(|&n| underlay.name(n).into()).collect(),
            delay: Time::from_picos(picos),
            direct_delay: (within.map(|site| site.delay)).or(underlay.mesh.as_ref().map(direct)),
            least_weight: self.least_weight(from, to),
        }))
    }

    /// The neighbours of `node`, each with the picoseconds that it is away.
    fn delays_from(&self, node: NodeId, cell: Cell) -> Vec<(NodeId, u64)> {
        let underlay = self.underlay();
        let Some(matrix) = &self.matrix else {
            return self.steps(node, |port| underlay.channel(port).delay.picos());
        };
        let step = |to: NodeId| Some((to, cell(matrix, node.index(), to.index())?.picos()));
        underlay.graph.node_indices().filter_map(step).collect()
    }

    fn least_weight(&self, from: NodeId, to: NodeId) -> Option<f64> {
        let scale = self.network.weight_scale?;
        let graph = &self.underlay().graph;
        let weights = |node| self.steps(node, |port| graph[port.link].weight.into());
        let (sum, _) = cheapest(graph.node_count(), from, to, weights)?;
        Some(sum as f64 / scale)
    }

    /// The topology as [`Format::Graphml`] or [`Format::Csv`], with every assumed value written
    /// out, so that reading it back gives the same routes. CSV cannot hold nodes without links.
    pub fn export(&self, format: Format) -> Result<String, InputError> {
        match format {
            _ if self.matrix.is_some() => Err(self.error(
                "a matrix cannot be exported as links, because routes over them would take detours",
            )),
            Format::Graphml => Ok(export::graphml(&self.network)),
            Format::Csv => Ok(export::csv(&self.network)),
            other => Err(self.error(format!("can be exported as graphml or csv, not {other}"))),
        }
    }

    fn steps(&self, node: NodeId, cost: impl Fn(PortId) -> u64) -> Vec<(NodeId, u64)> {
        let underlay = self.underlay();
        let step = |port| (underlay.ends(port).1, cost(port));
        underlay.ports(node).map(step).collect()
    }

    fn error(&self, cause: impl Into<String>) -> InputError {
        InputError::new(&self.file, None, cause)
    }
}

/// Dijkstra's search among `count` nodes. `steps` gives a node's neighbours with their costs.
fn cheapest(
    count: usize,
    from: NodeId,
    to: NodeId,
    steps: impl Fn(NodeId) -> Vec<(NodeId, u64)>,
) -> Option<(u64, Vec<NodeId>)> {
    let mut best: Vec<Option<(u64, NodeId)>> = vec![None; count];
    let mut open = BinaryHeap::from([Reverse((0, from))]);
    best[from.index()] = Some((0, from));
    while let Some(Reverse((cost, node))) = open.pop() {
        if node == to {
            let before = |&node: &NodeId| best[node.index()].filter(|_| node != from).map(|b| b.1);
            let mut nodes: Vec<NodeId> = std::iter::successors(Some(to), before).collect();
            nodes.reverse();
            return Some((cost, nodes));
        }
        if best[node.index()].is_some_and(|(known, _)| known < cost) {
            continue;
        }
        for (next, step) in steps(node) {
            let total = u64::saturating_add(cost, step);
            if best[next.index()].is_none_or(|(known, _)| total < known) {
                best[next.index()] = Some((total, node));
                open.push(Reverse((total, next)));
            }
        }
    }
    None
}
