//! BRITE's tables of nodes and edges.

use overlaysim_input::{InputError, Text};
use overlaysim_units::{Bandwidth, Time};

use super::draft::{Draft, DraftLink, Place};
use super::fields::{self, Fields, check_count};

/// BRITE's delays assume the speed of light in a vacuum.
const DELAY_PER_KM: Time = Time::from_picos(3_335_641);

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
                let link = edge(fields, &draft)?;
                draft.add_link(link)?;
            } else if nodes.is_some() {
                let node = draft.declare(fields.word("node id")?)?;
                node.place = Some(Place::Plane(fields.point()?));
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

fn stated_count(caption: &str) -> Result<u32, String> {
    fields::count(caption.trim_matches([' ', '\t', '(', ')', ':']), "count")
}

/// `id from to length delay bandwidth AS-from AS-to type direction`.
fn edge(fields: &mut Fields<'_>, draft: &Draft) -> Result<DraftLink, String> {
    fields.word("edge id")?;
    let from = draft.find(fields.word("first node")?)?;
    let to = draft.find(fields.word("second node")?)?;
    let length = fields.number("length")?;
    // A negative delay or bandwidth stands for none.
    let millis = Some(fields.number("delay")?).filter(|&millis| millis >= 0.0);
    let mbps = Some(fields.number("bandwidth")?).filter(|&mbps| mbps >= 0.0);
    Ok(DraftLink {
        ends: [from, to],
        directed: std::iter::from_fn(|| fields.optional()).last() == Some("D"),
        length: Some(length),
        delay: millis.map(|millis| Time::from_millis(1).scaled(millis)),
        bandwidth: mbps.map(|mbps| Bandwidth::from_bps((mbps * 1e6).round() as u64)),
        ..DraftLink::default()
    })
}
