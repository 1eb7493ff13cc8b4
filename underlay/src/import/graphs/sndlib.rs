//! The XML of SNDlib, the library of network design problems.

use overlaysim_input::{InputError, Text};

use super::reader::{Attribute, GraphReader, Scope};
use super::xml::{self, Element, children, required};
use crate::UnderlayConfig;
use crate::import::draft::Draft;

/// What `<meta><unit>` may say that demands and capacities are in.
const UNITS: [(&str, &str); 4] = [
    ("BITPERSEC", "bps"),
    ("KBITPERSEC", "kbps"),
    ("MBITPERSEC", "Mbps"),
    ("GBITPERSEC", "Gbps"),
];

pub(in crate::import) fn read(text: &Text, config: &UnderlayConfig) -> Result<Draft, InputError> {
    let document = xml::parse(text)?;
    let root = document.root_element();
    let missing = || text.error(None, "has no SNDlib <networkStructure>");
    let structure = children(root, "networkStructure")
        .next()
        .ok_or_else(missing)?;
    let mut reader = GraphReader::new(config);
    let unit = stated_unit(root);
    reader.describe(&Vec::from_iter(
        unit.map(|unit| Attribute::new("capacity_unit", unit)),
    ));
    name_other_parts(root, unit.is_some(), &mut reader);
    for list in children(structure, "nodes") {
        let is_geographic = list.attribute("coordinatesType") == Some("geographical");
        for node in children(list, "node") {
            required(node, "id")
                .and_then(|id| reader.add_node(id, &node_attributes(node, is_geographic)))
                .map_err(|cause| xml::blame(text, node, cause))?;
        }
    }
    let has_unit = unit.is_some() || config.bandwidth_unit.is_some();
    for link in children(structure, "links").flat_map(|list| children(list, "link")) {
        add_link(link, has_unit, &mut reader).map_err(|cause| xml::blame(text, link, cause))?;
    }
    if !has_unit
        && xml::descendants(structure, "preInstalledModule")
            .next()
            .is_some()
    {
        let note =
            "its capacities have no unit, and are used only if underlay.bandwidth_unit is set";
        reader.draft.notes.push(note.to_owned());
    }
    reader.finish(text, 0)
}

fn stated_unit(root: Element<'_>) -> Option<&'static str> {
    let stated = xml::content(children(children(root, "meta").next()?, "unit").next()?);
    let known = UNITS.iter().find(|(name, _)| *name == stated.trim());
    known.map(|&(_, unit)| unit)
}

/// Names what is neither a node nor a link, such as the demands.
fn name_other_parts(parent: Element<'_>, has_unit: bool, reader: &mut GraphReader<'_>) {
    for part in xml::elements(parent) {
        match (xml::name(parent), xml::name(part)) {
            ("network", "meta" | "networkStructure") | ("networkStructure", "nodes" | "links") => {
                name_other_parts(part, has_unit, reader);
            }
            ("nodes", "node") | ("links", "link") => {}
            ("meta", "unit") if has_unit => {}
            (_, other) => reader.ignore(Scope::Graph, other),
        }
    }
}

fn attribute(element: Element<'_>) -> Attribute<'_> {
    match xml::elements(element).next() {
        Some(_) => Attribute::nested(xml::name(element)),
        None => Attribute::new(xml::name(element), xml::content(element)),
    }
}

/// The children of `element`, with those of its `group` in the place of the group.
fn flattened<'a>(element: Element<'a>, group: &'static str) -> impl Iterator<Item = Element<'a>> {
    let others = xml::elements(element).filter(move |&child| xml::name(child) != group);
    others.chain(children(element, group).flat_map(xml::elements))
}

fn node_attributes(node: Element<'_>, is_geographic: bool) -> Vec<Attribute<'_>> {
    let attributes = flattened(node, "coordinates").map(|part| match xml::name(part) {
        "x" if is_geographic => Attribute::new("longitude", xml::content(part)),
        "y" if is_geographic => Attribute::new("latitude", xml::content(part)),
        _ => attribute(part),
    });
    attributes
        .chain(xml::tag_attributes(node, &["id"]))
        .collect()
}

/// A link has the capacity that is installed. Its modules are only on offer, and its costs are money.
fn add_link(link: Element<'_>, has_unit: bool, reader: &mut GraphReader<'_>) -> Result<(), String> {
    let end = |tag| {
        let missing = || format!("this <link> has no <{tag}>");
        children(link, tag)
            .next()
            .map(xml::content)
            .ok_or_else(missing)
    };
    let mut attributes: Vec<_> = xml::tag_attributes(link, &["id"]).collect();
    for part in flattened(link, "preInstalledModule") {
        match xml::name(part) {
            "source" | "target" => {}
            "capacity" if !has_unit => {}
            "cost" => attributes.push(Attribute::nested("cost")),
            _ => attributes.push(attribute(part)),
        }
    }
    reader.add_edge(
        [end("source")?.trim(), end("target")?.trim()],
        false,
        &attributes,
    )
}
