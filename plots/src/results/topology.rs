//! The picture of one run's network, with its peers coloured by group.

use std::collections::{BTreeMap, BTreeSet};

use overlaysim_input::InputError;
use overlaysim_traces::{Rows, Run, Study};

use super::sources;
use crate::network::{Network, Node};
use crate::picture::{Picture, PrintSize};

/// Draws the first run that has a `topology.csv` and groups, or else the first that has the file.
pub(super) fn picture(study: &Study) -> Result<Option<Picture>, InputError> {
    let mut seen = BTreeSet::new();
    let runs = study.runs().iter().filter(|run| can_be_drawn(run));
    let mut best = None;
    for run in runs.filter(|run| run.info.replication == 0 && seen.insert(&run.info.overlay)) {
        let network = network(run)?;
        let groups: BTreeSet<&str> = network.nodes.iter().map(|node| &*node.group).collect();
        let groups = groups.into_iter().filter(|name| !name.is_empty()).count();
        if !network.nodes.is_empty() && (groups > 0 || best.is_none()) {
            best = Some((network, note(run, groups)));
            if groups > 0 {
                break;
            }
        }
    }
    Ok(best.map(|(network, note)| network.picture(PrintSize::TWO_COLUMNS, &note)))
}

fn can_be_drawn(run: &Run) -> bool {
    let files = [sources::TOPOLOGY, sources::PEERS, sources::LINKS];
    run.info.shape.detail.links == Rows::ALL && !files.iter().any(|file| run.is_too_large(file))
}

fn note(run: &Run, groups: usize) -> String {
    let mut note = format!("Run {}.", run.info.run);
    if groups > 0 {
        note += &format!(" A peer's colour and shape show its group; there are {groups}.");
    }
    if shows_only_peers(run) {
        note += " Hosts without a peer are left out.";
    }
    note
}

fn shows_only_peers(run: &Run) -> bool {
    run.info.shape.peers > 0 && run.info.shape.detail.peers == Rows::ALL
}

fn network(run: &Run) -> Result<Network, InputError> {
    let mut listed = Vec::new();
    run.nodes(|record| {
        let node = Node {
            kind: record.kind.to_owned(),
            group: String::new(),
            position: record.position,
        };
        listed.push((record.node.to_owned(), node));
    })?;
    let mut network = Network::default();
    if listed.is_empty() {
        return Ok(network);
    }
    let mut groups = BTreeMap::new();
    run.peers(|peer| {
        groups.insert(peer.host.to_owned(), peer.group.to_owned());
    })?;
    let mut places = BTreeMap::new();
    for (name, mut node) in listed {
        match groups.remove(&name) {
            Some(group) => (node.kind, node.group) = ("peer".into(), group),
            None if node.kind == "host" && shows_only_peers(run) => continue,
            None => {}
        }
        places.insert(name, network.nodes.len());
        network.nodes.push(node);
    }
    let mut links = BTreeSet::new();
    run.links(|link| {
        if let (Some(&a), Some(&b)) = (places.get(link.from), places.get(link.to)) {
            links.insert((a.min(b), a.max(b)));
        }
    })?;
    network.links.extend(links);
    Ok(network)
}
