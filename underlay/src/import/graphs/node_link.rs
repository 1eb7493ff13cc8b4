//! Node-link JSON, as networkx, TopoHub and D3 write it.

use std::borrow::Cow;

use overlaysim_input::{InputError, Text};

use super::reader::{Attribute, GraphReader, Scope};
use crate::UnderlayConfig;
use crate::import::draft::Draft;
use crate::import::json::{self, Document, Json, Members, take};

pub(in crate::import) fn read(text: &Text, config: &UnderlayConfig) -> Result<Draft, InputError> {
    let document = Document::new(text);
    let has_nodes = |members: &Members<'_>| members.iter().any(|(name, _)| name == "nodes");
    let unknown = || {
        text.error(
            None,
            "has no object with the lists `nodes` and `edges` or `links`",
        )
    };
    let (mut top, beside) = json::unwrapped(document.root()?, has_nodes).ok_or_else(unknown)?;
    let nodes = take(&mut top, "nodes")
        .and_then(Json::items)
        .ok_or_else(unknown)?;
    let edges = take(&mut top, "edges").or_else(|| take(&mut top, "links"));
    let edges = edges.and_then(Json::items).ok_or_else(unknown)?;
    let directed =
        take(&mut top, "directed").is_some_and(|flag| matches!(flag.source(), "true" | "1"));
    take(&mut top, "multigraph");
    let about = take(&mut top, "graph").map(|graph| {
        graph
            .members()
            .unwrap_or_else(|| vec![("graph".to_owned(), graph)])
    });
    top.extend(about.into_iter().flatten());

    let mut reader = GraphReader::new(config);
    for name in beside {
        reader.ignore(Scope::Graph, &name);
    }
    reader.describe(&attributes(top));
    let mut has_numbers_as_ids = false;
    for (place, &node) in nodes.iter().enumerate() {
        has_numbers_as_ids |=
            add_node(node, place, &mut reader).map_err(|cause| document.error(node, cause))?;
    }
    for edge in edges {
        add_edge(edge, directed, !has_numbers_as_ids, &mut reader)
            .map_err(|cause| document.error(edge, cause))?;
    }
    reader.finish(text, 0)
}

/// A node without an id goes by its name, or else by its place. Returns whether it has a number.
fn add_node(node: Json<'_>, place: usize, reader: &mut GraphReader<'_>) -> Result<bool, String> {
    let mut members = node
        .members()
        .unwrap_or_else(|| vec![("id".to_owned(), node)]);
    let id = take(&mut members, "id").or_else(|| take(&mut members, "name"));
    let point = members
        .iter()
        .find(|(name, _)| name == "pos")
        .and_then(|(_, pos)| pos.items());
    if let Some(&[x, y]) = point.as_deref() {
        take(&mut members, "pos");
        members.splice(..0, [("x".to_owned(), x), ("y".to_owned(), y)]);
    }
    let name = id.map_or_else(|| place.to_string().into(), name_of);
    reader.add_node(&name, &attributes(members))?;
    Ok(id.is_some_and(|id| !id.is_string()))
}

/// Where no id is a number, a number is a place in the list of nodes, as D3 and networkx 1 have it.
fn add_edge(
    edge: Json<'_>,
    directed: bool,
    by_place: bool,
    reader: &mut GraphReader<'_>,
) -> Result<(), String> {
    let mut members = edge
        .members()
        .ok_or("a link must be an object with a `source` and a `target`")?;
    let mut end = |usual: &str, other: &str| -> Result<Cow<'_, str>, String> {
        let end = take(&mut members, usual).or_else(|| take(&mut members, other));
        let end = end.ok_or_else(|| format!("this link has no `{usual}`"))?;
        let place = end.source().parse::<usize>().ok().filter(|_| by_place);
        let is_id = || reader.draft.find(end.source()).is_ok();
        Ok(
            match place
                .filter(|_| !is_id())
                .and_then(|place| reader.draft.nodes.get(place))
            {
                Some(node) => Cow::Owned(node.name.to_string()),
                None => name_of(end),
            },
        )
    };
    let (from, to) = (end("source", "from")?, end("target", "to")?);
    members.retain(|(name, _)| name != "id" && name != "key");
    reader.add_edge([&from, &to], directed, &attributes(members))
}

/// networkx writes a node that is a tuple as an array, whose blanks do not matter.
fn name_of(id: Json<'_>) -> Cow<'_, str> {
    let compact = || id.source().split_whitespace().collect();
    id.scalar().unwrap_or_else(compact)
}

fn attributes(members: Members<'_>) -> Vec<Attribute<'_>> {
    let attribute = |(name, value)| match Json::scalar(value) {
        Some(value) => Attribute::new(name, value),
        None => Attribute::nested(name),
    };
    members.into_iter().map(attribute).collect()
}
