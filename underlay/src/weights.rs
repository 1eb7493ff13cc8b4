//! `underlay.weights`: which sites or routers the peers are at, and in what proportions.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use overlaysim_input::{Column, Ignored, InputError, Table, counted, name_key, quoted, read_text};
use overlaysim_units::Invalid;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::NodeId;
use crate::export::unmarked;
use crate::hosts::Weighted;
use crate::network::Network;

/// Sums of such weights stay finite.
const GREATEST: f64 = 1e18;
const COLUMNS: [Column<'static>; 2] = [
    Column::required(
        "site",
        &[
            "router", "node", "name", "label", "city", "country", "region", "id",
        ],
    ),
    Column::required("weight", &["peers", "share", "population", "count"]),
];

/// The weights as a scenario gives them.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Weights {
    /// By the name of each site.
    Named(BTreeMap<String, f64>),
    /// One for each site, in their order.
    InOrder(Vec<f64>),
    /// In a table with a row for each site.
    File(PathBuf),
}

impl Weights {
    pub fn validate(&self) -> Result<(), Invalid> {
        let weights: Vec<(String, f64)> = match self {
            Self::Named(weights) => weights.clone().into_iter().collect(),
            Self::InOrder(weights) => (0..)
                .map(|site: u32| site.to_string())
                .zip(weights.iter().copied())
                .collect(),
            Self::File(_) => return Ok(()),
        };
        for (key, weight) in &weights {
            check(*weight).map_err(|cause| Invalid::new(key, cause))?;
        }
        let has_peers = weights.iter().any(|&(_, weight)| weight > 0.0);
        Invalid::unless(has_peers, "", "must give some site a weight above 0")
    }

    /// Finds the sites in `network`, which was read from `topology`. Only the routers in
    /// `connected` can have peers.
    pub fn resolve(
        &self,
        (network, topology): (&Network, &Path),
        connected: &[NodeId],
        warnings: &mut Vec<String>,
    ) -> Result<Weighted, InputError> {
        let mut sites = Sites::new(network, connected);
        let fail = |cause| InputError::new(topology, None, format!("underlay.weights: {cause}"));
        match self {
            Self::Named(weights) => {
                for (name, &weight) in weights {
                    let node = sites.find(name).map_err(fail)?;
                    let node = node.ok_or_else(|| fail(sites.unknown(name)))?;
                    sites.weigh(node, name, weight).map_err(fail)?;
                }
            }
            Self::InOrder(weights) => {
                let (given, nodes) = (weights.len(), network.underlay.graph.node_indices());
                if given != nodes.len() {
                    return Err(fail(format!(
                        "lists {given} weights for {} sites",
                        nodes.len()
                    )));
                }
                for (node, &weight) in nodes.zip(weights) {
                    sites
                        .weigh(node, &network.underlay.name(node), weight)
                        .map_err(fail)?;
                }
            }
            Self::File(path) => sites.read(path, warnings)?,
        }
        let weights = sites.weights.into_iter();
        Ok(Weighted(
            weights.filter(|&(_, weight)| weight > 0.0).collect(),
        ))
    }
}

fn check(weight: f64) -> Result<(), String> {
    match (0.0..=GREATEST).contains(&weight) {
        true => Ok(()),
        false => Err(format!(
            "a weight must be from 0 to {GREATEST:e}, not {weight}"
        )),
    }
}

/// The nodes of a file by name, and the weights that they have been given.
struct Sites<'a> {
    network: &'a Network,
    /// A name before any label. `None` is a label that several nodes have.
    by_name: FxHashMap<String, Option<NodeId>>,
    connected: FxHashSet<NodeId>,
    weights: BTreeMap<NodeId, f64>,
}

impl<'a> Sites<'a> {
    fn new(network: &'a Network, connected: &[NodeId]) -> Self {
        let underlay = &network.underlay;
        let mut by_name = FxHashMap::default();
        for node in underlay.graph.node_indices() {
            if let Some(label) = network.label(node) {
                let entry = by_name.entry(name_key(label).into_owned());
                entry
                    .and_modify(|shared| *shared = None)
                    .or_insert(Some(node));
            }
        }
        for node in underlay.graph.node_indices() {
            by_name.insert(name_key(&underlay.name(node)).into_owned(), Some(node));
        }
        Self {
            network,
            by_name,
            connected: connected.iter().copied().collect(),
            weights: BTreeMap::new(),
        }
    }

    fn find(&self, name: &str) -> Result<Option<NodeId>, String> {
        let shared = || format!("several nodes have the label {}; use an id", quoted(name));
        let found = self.by_name.get(&*name_key(name));
        found.map(|node| node.ok_or_else(shared)).transpose()
    }

    fn unknown(&self, name: &str) -> String {
        let hint = self.network.hint(name);
        format!("there is no site {}{hint}", quoted(name))
    }

    fn weigh(&mut self, node: NodeId, name: &str, weight: f64) -> Result<(), String> {
        check(weight)?;
        if weight > 0.0 && !self.connected.contains(&node) {
            return Err(format!(
                "{} is not connected to the largest part of the network, so it can have no peers",
                quoted(name)
            ));
        }
        match self.weights.insert(node, weight) {
            Some(_) => Err(format!("the site {} has a weight already", quoted(name))),
            None => Ok(()),
        }
    }

    /// A table may list more places than the network has, as one of populations does.
    fn read(&mut self, path: &Path, warnings: &mut Vec<String>) -> Result<(), InputError> {
        let text = read_text(path)?;
        let mut table = Table::new(&text, &COLUMNS)?;
        let mut ignored = Ignored::default();
        while let Some(row) = table.next_row()? {
            let (name, weight) = (unmarked(row.text("site")?), row.number("weight")?);
            match self.find(name).map_err(|cause| row.error(cause))? {
                Some(node) => (self.weigh(node, name, weight)).map_err(|cause| row.error(cause))?,
                None => ignored.name("sites that the underlay does not have", name),
            }
        }
        let mut notes = ignored.notes();
        if !self.weights.values().any(|&weight| weight > 0.0) {
            notes.insert(
                0,
                "gives no site of the underlay a weight above 0".to_owned(),
            );
            return Err(text.error(None, notes.join("; ")));
        }
        let unlisted = self
            .connected
            .iter()
            .filter(|node| !self.weights.contains_key(node));
        let what = "sites without a row";
        notes.extend(counted(unlisted.count(), what, "they have no peers"));
        warnings.extend_from_slice(text.warnings());
        warnings.extend(table.warnings());
        warnings.extend(
            notes
                .into_iter()
                .map(|note| text.error(None, note).to_string()),
        );
        Ok(())
    }
}

struct WeightsVisitor;

impl<'de> de::Visitor<'de> for WeightsVisitor {
    type Value = Weights;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(
            "a table of sites such as { Seoul = 3, Oslo = 1 }, a list, or the name of a file",
        )
    }

    fn visit_str<E: de::Error>(self, path: &str) -> Result<Weights, E> {
        Ok(Weights::File(path.into()))
    }

    fn visit_seq<S: de::SeqAccess<'de>>(self, list: S) -> Result<Weights, S::Error> {
        Vec::deserialize(de::value::SeqAccessDeserializer::new(list)).map(Weights::InOrder)
    }

    fn visit_map<M: de::MapAccess<'de>>(self, map: M) -> Result<Weights, M::Error> {
        BTreeMap::deserialize(de::value::MapAccessDeserializer::new(map)).map(Weights::Named)
    }
}

impl<'de> Deserialize<'de> for Weights {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(WeightsVisitor)
    }
}
