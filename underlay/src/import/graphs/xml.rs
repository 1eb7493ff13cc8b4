//! What the readers of GraphML, GEXF and SNDlib share.

use std::borrow::Cow;

use overlaysim_input::{InputError, Text, limits};
use roxmltree::{Document, Node, ParsingOptions};

use super::reader::Attribute;

/// The XML parser compares every attribute of an element with every other.
const MOST_XML_ATTRIBUTES: usize = 256;

pub(super) type Element<'a> = Node<'a, 'a>;

/// The text from its first tag on, since XML allows nothing in front of its declaration.
fn xml(text: &Text) -> &str {
    text.as_str().trim_start()
}

/// The line of the file that holds the byte at `offset` of its [`xml`].
fn line_at(text: &Text, offset: usize) -> usize {
    let skipped = text.as_str().len() - xml(text).len();
    text.line_at(skipped + offset)
}

pub(super) fn parse(text: &Text) -> Result<Document<'_>, InputError> {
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

/// The name of the outermost element, without its prefix.
pub(in crate::import) fn root_name(text: &Text) -> Option<&str> {
    let (_, tag, _) = tags(xml(text)).find(|(_, tag, _)| !tag.starts_with("<!"))?;
    let name = tag[1..]
        .split(|c: char| c.is_whitespace() || c == '>' || c == '/')
        .next()?;
    name.rsplit(':').next()
}

pub(super) fn blame(text: &Text, element: Element<'_>, cause: impl Into<String>) -> InputError {
    text.error(line_at(text, element.range().start), cause)
}

pub(super) fn name(element: Element<'_>) -> &str {
    element.tag_name().name()
}

pub(super) fn elements(parent: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    parent.children().filter(Node::is_element)
}

pub(super) fn children<'a>(
    parent: Element<'a>,
    tag: &'static str,
) -> impl Iterator<Item = Element<'a>> {
    parent.children().filter(move |&child| name(child) == tag)
}

pub(super) fn descendants<'a>(
    top: Element<'a>,
    tag: &'static str,
) -> impl Iterator<Item = Element<'a>> {
    top.descendants()
        .filter(move |&element| name(element) == tag)
}

pub(super) fn required<'a>(element: Element<'a>, attribute: &str) -> Result<&'a str, String> {
    let missing = || format!("this <{}> has no `{attribute}`", name(element));
    element.attribute(attribute).ok_or_else(missing)
}

pub(super) fn ends(edge: Element<'_>) -> Result<[&str; 2], String> {
    Ok([required(edge, "source")?, required(edge, "target")?])
}

/// The text directly in an element, which comments may have cut into parts.
pub(super) fn content(element: Element<'_>) -> Cow<'_, str> {
    let mut parts = element
        .children()
        .filter(Node::is_text)
        .filter_map(|part| part.text());
    let first = Cow::Borrowed(parts.next().unwrap_or_default());
    parts.fold(first, |whole, part| whole + part)
}

/// The attributes in an element's tag, but for those that give the graph its `structure`.
pub(super) fn tag_attributes<'a>(
    element: Element<'a>,
    structure: &'static [&str],
) -> impl Iterator<Item = Attribute<'a>> {
    let others = element
        .attributes()
        .filter(|a| !structure.contains(&a.name()));
    others.map(|attribute| Attribute::new(attribute.name(), attribute.value()))
}

/// Refuses what would exhaust the XML parser's stack or time. Fails with an offset and a cause.
fn check_bounds(xml: &str) -> Result<(), (usize, String)> {
    let mut depth = 0usize;
    for (offset, tag, attributes) in tags(xml) {
        if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !tag.ends_with("/>") && !tag.starts_with("<!") {
            depth += 1;
        }
        if depth > limits::NESTING {
            let limit = limits::NESTING;
            return Err((
                offset,
                format!("elements are nested deeper than the limit of {limit}"),
            ));
        }
        if attributes > MOST_XML_ATTRIBUTES {
            let cause =
                format!("an element has more than the limit of {MOST_XML_ATTRIBUTES} attributes");
            return Err((offset, cause));
        }
    }
    Ok(())
}

/// Each tag, after its offset and before the number of its attributes.
fn tags(xml: &str) -> impl Iterator<Item = (usize, &str, usize)> {
    const OPAQUE: [(&str, &str); 3] = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];
    let mut rest = xml;
    std::iter::from_fn(move || {
        loop {
            rest = &rest[rest.find('<')?..];
            let Some((open, close)) = OPAQUE.iter().find(|(open, _)| rest.starts_with(open)) else {
                break;
            };
            rest = rest[open.len()..].split_once(close)?.1;
        }
        let (offset, (tag, attributes)) = (xml.len() - rest.len(), tag(rest));
        rest = &rest[tag.len()..];
        Some((offset, tag, attributes))
    })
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
