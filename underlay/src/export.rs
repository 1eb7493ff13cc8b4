//! Writing a network as GraphML or link CSV, in the forms that the importers read back exactly.

use overlaysim_units::Time;

use crate::import::Network;
use crate::{NodeId, NodeKind, PortId};

/// A spreadsheet shows a cell that starts with this as text.
const TEXT_MARK: char = '\'';
/// The name and GraphML type of each property of a link.
const LINK_KEYS: [(&str, &str); 5] = [
    ("bandwidth_bps", "long"),
    ("delay_s", "double"),
    ("queue_packets", "long"),
    ("loss", "double"),
    ("weight", "double"),
];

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

/// The values of [`LINK_KEYS`]. There is a weight only if the file had weights.
fn link_values(network: &Network, port: PortId) -> impl Iterator<Item = String> {
    let channel = network.underlay.channel(port);
    let weight = f64::from(network.underlay.graph[port.link].weight);
    let values = [
        channel.bandwidth.bits_per_second().to_string(),
        seconds(channel.delay),
        channel.queue.to_string(),
        channel.loss.to_string(),
    ];
    let weight = network.weight_scale.map(|scale| weight / scale);
    values.into_iter().chain(weight.map(|w| w.to_string()))
}

fn link_keys(network: &Network) -> &'static [(&'static str, &'static str)] {
    &LINK_KEYS[..LINK_KEYS.len() - usize::from(network.weight_scale.is_none())]
}

/// Exact to the picosecond.
fn seconds(time: Time) -> String {
    let fraction = time.picos() % Time::SECOND.picos();
    let exact = format!("{}.{fraction:012}", time.secs());
    exact.trim_end_matches('0').trim_end_matches('.').to_owned()
}

pub(crate) fn csv(network: &Network) -> String {
    let underlay = &network.underlay;
    let mut headings = vec!["a", "b"];
    headings.extend(link_keys(network).iter().map(|&(name, _)| name));
    let mut rows = vec![headings.join(",")];
    for port in arcs(network).1 {
        let (from, to) = underlay.ends(port);
        let names = [from, to].map(|end| cell(&underlay.name(end)));
        let cells: Vec<String> = names
            .into_iter()
            .chain(link_values(network, port))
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
    for (name, kind) in link_keys(network) {
        lines.push(key("edge", name, kind));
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
        let values = LINK_KEYS.iter().zip(link_values(network, port));
        let body: String = values.map(|((key, _), value)| data(key, &value)).collect();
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
