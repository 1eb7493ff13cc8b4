//! GEXF, as Gephi and networkx write it.

use overlaysim_input::{InputError, Text};
use rustc_hash::FxHashMap;

use super::reader::{Attribute, GraphReader, Scope};
use super::xml::{self, Element, children, descendants, required};
use crate::UnderlayConfig;
use crate::import::draft::Draft;

/// The elements, and the attributes of tags, that give the graph its structure.
const PARTS: [&str; 4] = ["graph", "attributes", "nodes", "edges"];
const STRUCTURE: &[&str] = &[
    "id",
    "source",
    "target",
    "type",
    "defaultedgetype",
    "idtype",
    "mode",
    "version",
    "schemaLocation",
];

pub(in crate::import) fn read(text: &Text, config: &UnderlayConfig) -> Result<Draft, InputError> {
    let document = xml::parse(text)?;
    let root = document.root_element();
    let mut graphs = children(root, "graph");
    let missing = || text.error(None, "has no GEXF <graph>");
    let graph = graphs.next().ok_or_else(missing)?;
    let mut reader = GraphReader::new(config);
    let class = Class::new(graph, "graph", Scope::Graph, &mut reader);
    reader.describe(&[class.attributes(root), class.attributes(graph)].concat());
    let lists = descendants(graph, "nodes").chain(descendants(graph, "edges"));
    for stray in lists.flat_map(xml::elements).map(xml::name) {
        if !matches!(stray, "node" | "edge") {
            reader.ignore(Scope::Graph, stray);
        }
    }
    let class = Class::new(graph, "node", Scope::Node, &mut reader);
    for node in descendants(graph, "node") {
        required(node, "id")
            .and_then(|id| reader.add_node(id, &class.attributes(node)))
            .map_err(|cause| xml::blame(text, node, cause))?;
    }
    let class = Class::new(graph, "edge", Scope::Edge, &mut reader);
    for edge in descendants(graph, "edge") {
        let directed = edge
            .attribute("type")
            .or(graph.attribute("defaultedgetype"))
            == Some("directed");
        xml::ends(edge)
            .and_then(|ends| reader.add_edge(ends, directed, &class.attributes(edge)))
            .map_err(|cause| xml::blame(text, edge, cause))?;
    }
    reader.finish(text, graphs.count())
}

/// The attributes that are declared for nodes, or for edges. Each class has its own ids.
struct Class<'a> {
    titles: FxHashMap<&'a str, &'a str>,
    defaults: Vec<Attribute<'a>>,
}

impl<'a> Class<'a> {
    fn new(graph: Element<'a>, name: &str, scope: Scope, reader: &mut GraphReader<'_>) -> Self {
        let (mut titles, mut defaults) = (FxHashMap::default(), Vec::new());
        let lists =
            children(graph, "attributes").filter(|list| list.attribute("class") == Some(name));
        for declared in lists.flat_map(xml::elements) {
            let id = declared.attribute("id").unwrap_or_default();
            let title = declared.attribute("title").unwrap_or(id);
            titles.insert(id, title);
            let default = children(declared, "default").next();
            defaults.extend(default.map(|value| Attribute::new(title, xml::content(value))));
        }
        let defaults = reader.defaults(scope, defaults);
        Self { titles, defaults }
    }

    fn attributes(&self, element: Element<'a>) -> Vec<Attribute<'a>> {
        let mut attributes = self.defaults.clone();
        attributes.extend(xml::tag_attributes(element, STRUCTURE));
        for child in xml::elements(element) {
            match xml::name(child) {
                "attvalues" => attributes.extend(xml::elements(child).flat_map(|v| self.value(v))),
                part if PARTS.contains(&part) => {}
                other => attributes.push(Attribute::nested(other)),
            }
        }
        attributes
    }

    /// The value of an `<attvalue>`, and whatever else it has, such as the time that it holds.
    fn value(&self, element: Element<'a>) -> impl Iterator<Item = Attribute<'a>> {
        // GEXF 1.0 had `id` for `for`.
        let id = element.attribute("for").or(element.attribute("id"));
        let id = id.unwrap_or(xml::name(element));
        let title = self.titles.get(id).copied().unwrap_or(id);
        let value = match element.attribute("value") {
            Some(value) => Attribute::new(title, value),
            None => Attribute::nested(title),
        };
        let others = xml::tag_attributes(element, &["for", "id", "value"]);
        others
            .map(|other| Attribute::nested(other.name))
            .chain([value])
    }
}
