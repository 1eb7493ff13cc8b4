//! BRITE's tables of nodes and edges.

use overlaysim_input::{InputError, Text};
use overlaysim_units::{Bandwidth, Time};

use super::draft::{Draft, DraftLink, Place};
use super::fields::{self, Fields, check_count};

/// BRITE's delays assume the speed of light in a vacuum.
const DELAY_PER_KM: Time = Time::from_picos(3_335_641);
/// The columns that are of no use here, after a node's place and after an edge's bandwidth.
const NODE_COLUMNS: [&str; 4] = ["in-degree", "out-degree", "AS", "type"];
const EDGE_COLUMNS: [&str; 3] = ["AS", "AS", "type"];

pub(super) fn read(text: &Text) -> Result<Draft, InputError> {
    let mut draft = Draft::new();
    draft.delay_per_length = DELAY_PER_KM;
    // The line of each table's caption, and the count that it states.
    let (mut nodes, mut edges) = (None, None);
    for line @ (number, content) in text.data_lines() {
        fields::parse(text, line, |fields| {
            if let Some(rest) = content.strip_prefix("Nodes:") {
                nodes = Some((number, stated_count(rest)?));
            } else if let Some(rest) = content.strip_prefix("Edges:") {
                edges = Some((number, stated_count(rest)?));
            } else if edges.is_some() {
                let link = edge(fields, &mut draft)?;
                draft.add_link(link)?;
            } else if nodes.is_some() {
                let node = draft.declare(fields.word("node id")?)?;
                node.place = Some(Place::Plane(fields.point()?));
                skip(fields, &NODE_COLUMNS, &mut draft);
                fields.ignore_rest(&mut draft.ignored);
            } else if !content.starts_with("Topology:") && !content.starts_with("Model") {
                draft.ignored.line("lines", number, content);
            }
            Ok(())
        })?;
    }
    for (what, caption, found) in [
        ("nodes", nodes, draft.nodes.len()),
        ("edges", edges, draft.links.len()),
    ] {
        let missing = || text.error(None, format!("has no table of {what}"));
        let (line, stated) = caption.ok_or_else(missing)?;
        check_count(what, stated, found).map_err(|cause| text.error(line, cause))?;
    }
    Ok(draft)
}

/// Passes over those of `columns` that the line has, and returns the last value.
fn skip<'a>(fields: &mut Fields<'a>, columns: &[&str], draft: &mut Draft) -> Option<&'a str> {
    let mut last = None;
    for (column, value) in columns.iter().zip(std::iter::from_fn(|| fields.optional())) {
        draft.ignored.name("columns", column);
        last = Some(value);
    }
    last
}

fn stated_count(caption: &str) -> Result<u32, String> {
    fields::count(caption.trim_matches([' ', '\t', '(', ')', ':']), "count")
}

/// `id from to length delay bandwidth AS-from AS-to type direction`.
fn edge(fields: &mut Fields<'_>, draft: &mut Draft) -> Result<DraftLink, String> {
    fields.word("edge id")?;
    let from = draft.find(fields.word("first node")?)?;
    let to = draft.find(fields.word("second node")?)?;
    let length = fields.number("length")?;
    // A negative delay or bandwidth stands for none.
    let millis = Some(fields.number("delay")?).filter(|&millis| millis >= 0.0);
    let mbps = Some(fields.number("bandwidth")?).filter(|&mbps| mbps >= 0.0);
    let last = skip(fields, &EDGE_COLUMNS, draft);
    let direction = fields.optional();
    fields.ignore_rest(&mut draft.ignored);
    Ok(DraftLink {
        ends: [from, to],
        directed: direction.or(last) == Some("D"),
        length: Some(length),
        delay: millis.map(|millis| Time::from_millis(1).scaled(millis)),
        bandwidth: mbps.map(|mbps| Bandwidth::from_bps((mbps * 1e6).round() as u64)),
        ..DraftLink::default()
    })
}
