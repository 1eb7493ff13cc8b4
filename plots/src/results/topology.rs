//! The picture of one run's network, with its peers coloured by group.

use std::collections::{BTreeMap, BTreeSet};

use overlaysim_input::InputError;
use overlaysim_traces::{Rows, Run, Study};

use super::selection::describe_run;
use super::sources;
use crate::network::{Network, Node};
use crate::picture::{Picture, PrintSize};

/// A group's name of this many hexadecimal digits is taken for an id.
const SHORTEST_ID: usize = 8;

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
    let mut note = format!("{}.", describe_run(run));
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

/// The name of each peer's group. An id says nothing to a reader, so such a group is called after
/// its member with the rarest role, such as its root.
fn groups_by_host(run: &Run) -> Result<BTreeMap<String, String>, InputError> {
    let mut groups = BTreeMap::<String, Vec<(u32, String, String)>>::new();
    let mut roles = BTreeMap::<String, u32>::new();
    run.peers(|row| {
        let members = groups.entry(row.group.to_owned()).or_default();
        members.push((row.peer, row.role.to_owned(), row.host.to_owned()));
        *roles.entry(row.role.to_owned()).or_default() += 1;
    })?;
    let mut names = BTreeMap::new();
    for (group, members) in groups {
        let is_id = group.len() >= SHORTEST_ID && group.chars().all(|c| c.is_ascii_hexdigit());
        let head = members.iter().min_by_key(|(_, role, _)| roles[role]);
        let name = match (head.filter(|_| is_id), members.len()) {
            (Some((peer, role, _)), count) => {
                let role = if role.is_empty() { "peer" } else { role };
                let noun = if count == 1 { "peer" } else { "peers" };
                format!("group of {role} {peer} ({count} {noun})")
            }
            (None, _) => group,
        };
        names.extend(members.into_iter().map(|(.., host)| (host, name.clone())));
    }
    Ok(names)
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
    let mut groups = groups_by_host(run)?;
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
