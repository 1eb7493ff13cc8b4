//! GraphML. Attributes are looked up by name, since key ids differ from file to file.

use overlaysim_input::{InputError, Text, limits};
use roxmltree::{Document, Node, ParsingOptions};
use rustc_hash::FxHashMap;

use super::attributes::{Attributes, GraphReader, Key};
use super::draft::Draft;
use crate::UnderlayConfig;

/// The XML parser compares every attribute of an element with every other.
const MOST_XML_ATTRIBUTES: usize = 256;

pub(super) fn read(text: &Text, config: &UnderlayConfig) -> Result<Draft, InputError> {
    let document = parse(text)?;
    let blame = |offset, cause: String| text.error(line_at(text, offset), cause);
    let root = document.root_element();
    let mut graphs = children(root, "graph");
    let missing = || text.error(None, "is XML, but has no GraphML <graph>");
    let graph = graphs.next().ok_or_else(missing)?;
    let schema = Schema::new(root);
    let mut reader = GraphReader::new(config, &schema.attributes(graph, schema.defaults("graph")));
    // Groups of nodes are nested graphs, which are read as if flat.
    let elements = |tag| {
        graph
            .descendants()
            .filter(move |e| e.tag_name().name() == tag)
    };
    let defaults = schema.defaults("node");
    for node in elements("node") {
        required(node, "id")
            .and_then(|id| reader.add_node(id, &schema.attributes(node, defaults)))
            .map_err(|cause| blame(node.range().start, cause))?;
    }
    let defaults = schema.defaults("edge");
    let by_default = graph.attribute("edgedefault") == Some("directed");
    for edge in elements("edge") {
        let directed = edge
            .attribute("directed")
            .map_or(by_default, |flag| matches!(flag, "true" | "1"));
        let attributes = schema.attributes(edge, defaults);
        reader
            .add_edge(|end| required(edge, end), directed, &attributes)
            .map_err(|cause| blame(edge.range().start, cause))?;
    }
    if let Some(hyperedge) = elements("hyperedge").next() {
        let cause = "a <hyperedge> cannot be simulated; replace it by a node and edges";
        return Err(blame(hyperedge.range().start, cause.to_owned()));
    }
    Ok(reader.finish(graphs.next().is_some()))
}

/// The text from its first tag on, since XML allows nothing in front of its declaration.
fn xml(text: &Text) -> &str {
    text.as_str().trim_start()
}

/// The line of the file that holds the byte at `offset` of its [`xml`].
fn line_at(text: &Text, offset: usize) -> usize {
    let skipped = text.as_str().len() - xml(text).len();
    text.line_at(skipped + offset)
}

fn parse(text: &Text) -> Result<Document<'_>, InputError> {
    let xml = xml(text);
    check_bounds(xml).map_err(|(offset, cause)| text.error(line_at(text, offset), cause))?;
    let options = ParsingOptions {
        allow_dtd: !xml.contains("<!ENTITY"),
        ..ParsingOptions::default()
    };
    Document::parse_with_options(xml, options).map_err(|error| {
        let line = line_at(text, 0) - 1 + error.pos().row as usize;
        text.error(line, format!("is not well-formed XML: {error}"))
    })
}

fn children<'a>(parent: Node<'a, 'a>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    parent
        .children()
        .filter(move |e| e.tag_name().name() == tag)
}

fn required<'a>(element: Node<'a, 'a>, name: &str) -> Result<&'a str, String> {
    let missing = || format!("this <{}> has no `{name}`", element.tag_name().name());
    element.attribute(name).ok_or_else(missing)
}

/// The `<key>` declarations.
struct Schema<'a> {
    root: Node<'a, 'a>,
    keys: FxHashMap<&'a str, Option<Key>>,
}

impl<'a> Schema<'a> {
    fn new(root: Node<'a, 'a>) -> Self {
        let declared = children(root, "key").filter_map(|key| {
            let id = key.attribute("id")?;
            Some((id, Key::named(key.attribute("attr.name").unwrap_or(id))))
        });
        Self {
            root,
            keys: declared.collect(),
        }
    }

    fn meaning(&self, id: Option<&str>) -> Option<Key> {
        let declared = self.keys.get(id?).copied();
        declared.unwrap_or_else(|| Key::named(id?))
    }

    fn defaults(&self, scope: &str) -> Attributes<'a> {
        let mut defaults = Attributes::default();
        let applies = |key: &Node<'_, '_>| {
            key.attribute("for")
                .is_none_or(|f| f == scope || f == "all")
        };
        for key in children(self.root, "key").filter(applies) {
            let value = children(key, "default").next().and_then(|e| e.text());
            if let Some((key, value)) = self.meaning(key.attribute("id")).zip(value) {
                defaults.set(key, value);
            }
        }
        defaults
    }

    fn attributes(&self, element: Node<'a, 'a>, mut attributes: Attributes<'a>) -> Attributes<'a> {
        for data in children(element, "data") {
            if let Some((key, value)) = self.meaning(data.attribute("key")).zip(data.text()) {
                attributes.set(key, value);
            }
        }
        attributes
    }
}

/// Refuses what would exhaust the XML parser's stack or time. Fails with an offset and a cause.
fn check_bounds(xml: &str) -> Result<(), (usize, String)> {
    const OPAQUE: [(&str, &str); 3] = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];
    let (mut rest, mut depth) = (xml, 0usize);
    while let Some(start) = rest.find('<') {
        rest = &rest[start..];
        if let Some((open, close)) = OPAQUE.iter().find(|(open, _)| rest.starts_with(open)) {
            rest = rest[open.len()..]
                .split_once(close)
                .map_or("", |(_, after)| after);
            continue;
        }
        let (tag, attributes) = tag(rest);
        if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !tag.ends_with("/>") && !tag.starts_with("<!") {
            depth += 1;
        }
        let cause = if depth > limits::NESTING {
            format!(
                "elements are nested deeper than the limit of {}",
                limits::NESTING
            )
        } else if attributes > MOST_XML_ATTRIBUTES {
            format!("an element has more than the limit of {MOST_XML_ATTRIBUTES} attributes")
        } else {
            rest = &rest[tag.len()..];
            continue;
        };
        return Err((xml.len() - rest.len(), cause));
    }
    Ok(())
}

/// The tag that `xml` starts with, and how many attributes it has.
fn tag(xml: &str) -> (&str, usize) {
    let (mut quote, mut attributes) = (None, 0);
    for (offset, byte) in xml.bytes().enumerate() {
        match (quote, byte) {
            (None, b'>') => return (&xml[..=offset], attributes),
            (None, b'=') => attributes += 1,
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    (xml, attributes)
}
