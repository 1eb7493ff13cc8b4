//! An underlay's routers and links, with the rest of what their file says about them.

use overlaysim_input::{nearest, quoted};

use crate::hosts::Places;
use crate::{NodeId, Underlay};

/// The routers and links of a file.
#[derive(Debug)]
pub(crate) struct Network {
    pub underlay: Underlay,
    pub places: Places,
    /// What each node is called besides its name.
    pub labels: Vec<Option<Box<str>>>,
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

    /// The end of a message about an unknown `name`: the name or label that may have been meant.
    pub fn hint(&self, name: &str) -> String {
        let names = self.underlay.graph.node_weights().map(|node| &node.name);
        let known = names.chain(&self.labels).filter_map(Option::as_deref);
        let hint = nearest(name, known).map(|near| format!("; did you mean {}?", quoted(near)));
        hint.unwrap_or_default()
    }
}
