//! The output of Inet.

use overlaysim_input::{InputError, Text};

use super::draft::{Draft, DraftLink, Place};
use super::fields::{self, check_count};

/// `nodes links`, then `id x y` for each node, then `a b distance` for each link.
pub(super) fn read(text: &Text) -> Result<Draft, InputError> {
    let mut draft = Draft::new();
    let mut lines = text.data_lines();
    let header = lines.next().ok_or_else(|| text.error(None, "is empty"))?;
    let (nodes, links) = fields::parse(text, header, |fields| {
        Ok((fields.count("node count")?, fields.count("link count")?))
    })?;
    for line in lines.by_ref().take(nodes as usize) {
        fields::parse(text, line, |fields| {
            let node = draft.declare(fields.word("node id")?)?;
            node.place = Some(Place::Plane(fields.point()?));
            fields.end()
        })?;
    }
    for line in lines {
        fields::parse(text, line, |fields| {
            let from = draft.find(fields.word("first node")?)?;
            let to = draft.find(fields.word("second node")?)?;
            draft.add_link(DraftLink {
                ends: [from, to],
                length: Some(fields.number("distance")?),
                ..DraftLink::default()
            })?;
            fields.end()
        })?;
    }
    check_count("nodes", nodes, draft.nodes.len())
        .and_then(|()| check_count("links", links, draft.links.len()))
        .map_err(|cause| text.error(header.0, cause))?;
    Ok(draft)
}
