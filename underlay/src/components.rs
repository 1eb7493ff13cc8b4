//! The connected parts of a network.

use std::cmp::Reverse;

use petgraph::unionfind::UnionFind;

use crate::NodeId;

#[derive(Debug, Clone)]
pub(crate) struct Components {
    /// How many there are, isolated nodes included.
    pub count: usize,
    /// The nodes of the largest; of several that tie, the one with the first node.
    pub largest: Vec<NodeId>,
}

impl Components {
    pub fn new(nodes: usize, links: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut parts = UnionFind::new(nodes);
        let merges = links.filter(|&(a, b)| parts.union(a, b)).count();
        let labels = parts.into_labeling();
        let mut sizes = vec![0usize; nodes];
        for &label in &labels {
            sizes[label] += 1;
        }
        let largest = labels.iter().min_by_key(|&&label| Reverse(sizes[label]));
        let members = (0..nodes).filter(|&node| Some(&labels[node]) == largest);
        Self {
            count: nodes - merges,
            largest: members.map(NodeId::new).collect(),
        }
    }

    pub fn of(underlay: &crate::Underlay) -> Self {
        let links = underlay.graph.raw_edges().iter();
        let ends = links.map(|link| (link.source().index(), link.target().index()));
        Self::new(underlay.graph.node_count(), ends)
    }

    /// Says where hosts go, if that is not everywhere.
    pub fn warning(&self) -> Option<String> {
        let (count, largest) = (self.count, self.largest.len());
        (count > 1).then(|| {
            format!("has {count} components; hosts attach only to the largest, of {largest} nodes")
        })
    }
}
