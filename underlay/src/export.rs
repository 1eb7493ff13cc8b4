//! Writing a network as GraphML or link CSV, in the forms that the importers read back exactly.

use overlaysim_units::Time;

use crate::network::Network;
use crate::{Channel, Discipline, NodeId, NodeKind, PortId};

/// A spreadsheet shows a cell that starts with this as text.
const TEXT_MARK: char = '\'';

/// A property of links, as a column or an attribute.
struct LinkKey {
    name: &'static str,
    graphml_type: &'static str,
    value: fn(&Network, PortId) -> String,
}

/// Whether any link differs by direction. If so each direction of each link, else each link once.
fn arcs(network: &Network) -> (bool, impl Iterator<Item = PortId>) {
    let graph = &network.underlay.graph;
    let directed = graph
        .edge_weights()
        .any(|link| link.forward != link.backward);
    let ports = graph
        .edge_indices()
        .flat_map(|link| [false, true].map(|backward| PortId { link, backward }));
    (
        directed,
        ports.filter(move |port| directed || !port.backward),
    )
}

/// The four properties that every link has, and those others that some link of `network` has.
fn link_keys(network: &Network) -> Vec<LinkKey> {
    let links = || network.underlay.graph.edge_weights();
    let any = |has: fn(&Channel) -> bool| links().any(|l| has(&l.forward) || has(&l.backward));
    let mut keys = Vec::new();
    let mut add = |name, graphml_type, value| {
        keys.push(LinkKey {
            name,
            graphml_type,
            value,
        })
    };
    add("bandwidth_bps", "long", |network, port| {
        let bandwidth = network.underlay.channel(port).bandwidth;
        bandwidth.bits_per_second().to_string()
    });
    add("delay_s", "double", |network, port| {
        seconds(network.underlay.channel(port).delay)
    });
    let (name, graphml_type) = match any(|channel| channel.queue_bytes.is_some()) {
        true => ("queue", "string"),
        false => ("queue_packets", "long"),
    };
    add(name, graphml_type, |network, port| {
        let channel = network.underlay.channel(port);
        match channel.queue_bytes {
            Some(size) => format!("{}B", size.bytes()),
            None => channel.queue.to_string(),
        }
    });
    add("loss", "double", |network, port| {
        network.underlay.channel(port).loss.to_string()
    });
    if network.weight_scale.is_some() {
        add("weight", "double", |network, port| {
            let weight = f64::from(network.underlay.graph[port.link].weight);
            (weight / network.weight_scale.unwrap_or(1.0)).to_string()
        });
    }
    if any(|channel| channel.discipline != Discipline::DropTail) {
        add("discipline", "string", |network, port| {
            network.underlay.channel(port).discipline.name().to_owned()
        });
    }
    if any(|channel| channel.jitter > Time::ZERO) {
        add("jitter_s", "double", |network, port| {
            seconds(network.underlay.channel(port).jitter)
        });
    }
    keys
}

/// Exact to the picosecond.
fn seconds(time: Time) -> String {
    let fraction = time.picos() % Time::SECOND.picos();
    let exact = format!("{}.{fraction:012}", time.secs());
    exact.trim_end_matches('0').trim_end_matches('.').to_owned()
}

pub(crate) fn csv(network: &Network) -> String {
    let underlay = &network.underlay;
    let (mut headings, keys) = (vec!["a", "b"], link_keys(network));
    headings.extend(keys.iter().map(|key| key.name));
    let mut rows = vec![headings.join(",")];
    for port in arcs(network).1 {
        let (from, to) = underlay.ends(port);
        let names = [from, to].map(|end| cell(&underlay.name(end)));
        let cells: Vec<String> = names
            .into_iter()
            .chain(keys.iter().map(|key| (key.value)(network, port)))
            .collect();
        rows.push(cells.join(","));
    }
    rows.join("\n") + "\n"
}

/// A `#` needs quotes too, or its row would be a comment, and some spreadsheets split at semicolons
/// and tabs.
fn cell(name: &str) -> String {
    let mark = String::from_iter(needs_text_mark(name).then_some(TEXT_MARK));
    if name.contains([',', '"', '\n', '\r', '#', ';', '\t']) {
        format!("\"{mark}{}\"", name.replace('"', "\"\""))
    } else {
        mark + name
    }
}

/// Whether a spreadsheet would take `name` for a formula, but for the marks that it starts with.
/// Such a name gets one more mark, so that the importer can always take one off.
fn needs_text_mark(name: &str) -> bool {
    let bare = name.trim_start_matches(TEXT_MARK).trim_start();
    bare.starts_with(['=', '+', '-', '@']) && !bare.parse().is_ok_and(f64::is_finite)
}

/// The name that was written as `cell`.
pub(crate) fn unmarked(cell: &str) -> &str {
    let marked = cell.strip_prefix(TEXT_MARK);
    marked.filter(|name| needs_text_mark(name)).unwrap_or(cell)
}

/// The name, GraphML type and value of each property of a node.
fn node_values(
    network: &Network,
    id: NodeId,
) -> [(&'static str, &'static str, Option<String>); 10] {
    let node = &network.underlay.graph[id];
    let [x, y] = if network.is_geographic {
        ["Longitude", "Latitude"]
    } else {
        ["x", "y"]
    };
    let coordinate = |axis: usize| node.position.map(|point| point[axis].to_string());
    let (transit, stub) = match node.kind {
        NodeKind::Transit { domain } => (Some(domain.to_string()), None),
        NodeKind::Stub { domain } => (None, Some(domain.to_string())),
        _ => (None, None),
    };
    let rates = network.places.host_rates.get(id.index());
    let rate = |way: usize| rates?[way].map(|rate| rate.to_string());
    let host_loss = network.places.host_losses.get(id.index());
    let host_loss = host_loss.filter(|&&loss| loss > 0.0);
    let within = network.underlay.within_site(id);
    [
        ("label", "string", network.label(id).map(str::to_owned)),
        (x, "double", coordinate(0)),
        (y, "double", coordinate(1)),
        ("transit_domain", "long", transit),
        ("stub_domain", "long", stub),
        ("host_bandwidth_up", "string", rate(0)),
        ("host_bandwidth_down", "string", rate(1)),
        ("host_loss", "double", host_loss.map(f64::to_string)),
        ("site_delay_s", "double", within.map(|w| seconds(w.delay))),
        ("site_loss", "double", within.map(|w| w.loss.to_string())),
    ]
}

pub(crate) fn graphml(network: &Network) -> String {
    let underlay = &network.underlay;
    let name = |node| escape(&underlay.name(node));
    let key = |scope: &str, name: &str, kind: &str| {
        format!(r#"  <key id="{name}" for="{scope}" attr.name="{name}" attr.type="{kind}"/>"#)
    };
    let data = |name: &str, value: &str| format!(r#"<data key="{name}">{}</data>"#, escape(value));
    let mut lines = vec![
        r#"<?xml version="1.0" encoding="UTF-8"?>"#.to_owned(),
        r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#.to_owned(),
    ];
    for (name, kind, _) in node_values(network, NodeId::new(0)) {
        lines.push(key("node", name, kind));
    }
    let link_keys = link_keys(network);
    for link_key in &link_keys {
        lines.push(key("edge", link_key.name, link_key.graphml_type));
    }
    let (directed, ports) = arcs(network);
    let default = if directed { "directed" } else { "undirected" };
    lines.push(format!(r#"  <graph edgedefault="{default}">"#));
    for node in underlay.graph.node_indices() {
        let values = node_values(network, node).into_iter();
        let body: String = values
            .filter_map(|(key, _, value)| Some(data(key, &value?)))
            .collect();
        lines.push(format!(r#"    <node id="{}">{body}</node>"#, name(node)));
    }
    for port in ports {
        let (from, to) = underlay.ends(port);
        let (from, to) = (name(from), name(to));
        let value = |key: &LinkKey| data(key.name, &(key.value)(network, port));
        let body: String = link_keys.iter().map(value).collect();
        lines.push(format!(
            r#"    <edge source="{from}" target="{to}">{body}</edge>"#
        ));
    }
    lines.join("\n") + "\n  </graph>\n</graphml>\n"
}

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '&' | '<' | '>' | '"' | '\t' | '\n' => escaped += &format!("&#{};", character as u32),
            // XML has no way to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_becomes_a_formula_and_each_comes_back() {
        for (name, written) in [
            ("=1+1", "'=1+1"),
            ("@SUM(A1)", "'@SUM(A1)"),
            ("-2+3", "'-2+3"),
            ("'=x", "''=x"),
            ("'s-Hertogenbosch", "'s-Hertogenbosch"),
            ("-12", "-12"),
        ] {
            assert_eq!((&*cell(name), unmarked(written)), (written, name));
        }
        assert_eq!(cell("a;=1"), "\"a;=1\"");
        assert_eq!(cell("=A1,B1"), "\"'=A1,B1\"");
    }
}
