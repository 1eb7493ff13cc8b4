//! GraphML. Attributes are looked up by name, since key ids differ from file to file.

use overlaysim_input::{InputError, Text};
use rustc_hash::FxHashMap;

use super::reader::{Attribute, GraphReader, Scope};
use super::xml::{self, Element, children, descendants, required};
use crate::UnderlayConfig;
use crate::import::draft::Draft;

/// The elements, and the attributes of tags, that give the graph its structure.
const PARTS: [&str; 4] = ["key", "graph", "node", "edge"];
const STRUCTURE: &[&str] = &[
    "id",
    "source",
    "target",
    "directed",
    "edgedefault",
    "schemaLocation",
];

pub(in crate::import) fn read(text: &Text, config: &UnderlayConfig) -> Result<Draft, InputError> {
    let document = xml::parse(text)?;
    let root = document.root_element();
    let mut graphs = children(root, "graph");
    let missing = || {
        text.error(
            None,
            "is XML, but not GraphML with a <graph>, GEXF or SNDlib",
        )
    };
    let graph = graphs.next().ok_or_else(missing)?;
    if let Some(hyperedge) = descendants(graph, "hyperedge").next() {
        let cause = "a <hyperedge> cannot be simulated; replace it by a node and edges";
        return Err(xml::blame(text, hyperedge, cause));
    }
    let schema = Schema::new(root);
    let mut reader = GraphReader::new(config);
    // Groups of nodes are nested graphs, which are read as if flat.
    let mut about = reader.defaults(Scope::Graph, schema.defaults("graph"));
    for element in descendants(graph, "graph").chain([root]) {
        about = schema.attributes(element, about);
    }
    reader.describe(&about);
    let defaults = reader.defaults(Scope::Node, schema.defaults("node"));
    for node in descendants(graph, "node") {
        required(node, "id")
            .and_then(|id| reader.add_node(id, &schema.attributes(node, defaults.clone())))
            .map_err(|cause| xml::blame(text, node, cause))?;
    }
    let defaults = reader.defaults(Scope::Edge, schema.defaults("edge"));
    for edge in descendants(graph, "edge") {
        let attributes = schema.attributes(edge, defaults.clone());
        xml::ends(edge)
            .and_then(|ends| reader.add_edge(ends, is_directed(edge), &attributes))
            .map_err(|cause| xml::blame(text, edge, cause))?;
    }
    reader.finish(text, graphs.count())
}

/// As the edge says, or else the innermost graph around it that has a default.
fn is_directed(edge: Element<'_>) -> bool {
    match edge.attribute("directed") {
        Some(flag) => matches!(flag, "true" | "1"),
        None => {
            edge.ancestors()
                .find_map(|graph| graph.attribute("edgedefault"))
                == Some("directed")
        }
    }
}

/// The `<key>` declarations.
struct Schema<'a> {
    root: Element<'a>,
    names: FxHashMap<&'a str, &'a str>,
}

impl<'a> Schema<'a> {
    fn new(root: Element<'a>) -> Self {
        let declared = children(root, "key").filter_map(|key| {
            let id = key.attribute("id")?;
            let name = key.attribute("attr.name").or(key.attribute("yfiles.type"));
            Some((id, name.unwrap_or(id)))
        });
        Self {
            root,
            names: declared.collect(),
        }
    }

    /// The value in `element`, under the name of the key with this `id`.
    fn attribute(&self, id: Option<&'a str>, element: Element<'a>) -> Attribute<'a> {
        let id = id.unwrap_or("data");
        let name = self.names.get(id).copied().unwrap_or(id);
        match xml::elements(element).next() {
            Some(_) => Attribute::nested(name),
            None => Attribute::new(name, xml::content(element)),
        }
    }

    fn defaults(&self, scope: &str) -> Vec<Attribute<'a>> {
        let applies = |key: &Element<'_>| {
            key.attribute("for")
                .is_none_or(|f| f == scope || f == "all")
        };
        let default = |key| {
            Some(self.attribute(
                Element::attribute(&key, "id"),
                children(key, "default").next()?,
            ))
        };
        children(self.root, "key")
            .filter(applies)
            .filter_map(default)
            .collect()
    }

    /// Adds those of `element` to `attributes`.
    fn attributes(
        &self,
        element: Element<'a>,
        mut attributes: Vec<Attribute<'a>>,
    ) -> Vec<Attribute<'a>> {
        // What a tag holds is markup and no data, even if it has the name of a property.
        let markup = xml::tag_attributes(element, STRUCTURE);
        attributes.extend(markup.map(|attribute| Attribute::nested(attribute.name)));
        for child in xml::elements(element) {
            match xml::name(child) {
                "data" => {
                    attributes.push(self.attribute(child.attribute("key"), child));
                    attributes.extend(yed_label(child));
                }
                part if PARTS.contains(&part) => {}
                other => attributes.push(Attribute::nested(other)),
            }
        }
        attributes
    }
}

/// yEd keeps a node's label in its drawing.
fn yed_label(data: Element<'_>) -> Option<Attribute<'_>> {
    let mut labels = descendants(data, "NodeLabel").map(xml::content);
    let label = labels.find(|label| !label.trim().is_empty())?;
    Some(Attribute::new("NodeLabel", label))
}
