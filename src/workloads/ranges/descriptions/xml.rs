//! Parsing RDF/XML, with the checks that the parser leaves out.

use overlaysim_input::{InputError, Text, limits};
use oxrdf::Triple;
use oxrdfxml::RdfXmlParser;

use super::vocabulary::BASE;

/// How the parts of a document that hold no tags open and close.
const OPAQUE: [(&str, &str); 3] = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];

pub(super) fn parse(text: &Text) -> Result<Vec<Triple>, InputError> {
    refuse_swelling_entities(text)?;
    // The text is decoded already, so the encoding that it declares no longer applies.
    let whole = text.as_str();
    let is_declared = whole.trim_start().starts_with("<?xml");
    let declaration_end = whole.find("?>").filter(|_| is_declared);
    let skipped = declaration_end.map_or(0, |end| end + "?>".len());
    let parser = RdfXmlParser::new().with_base_iri(BASE);
    let mut parser = parser
        .expect("an absolute IRI")
        .for_slice(&whole[skipped..]);
    let triples: Result<Vec<Triple>, _> = parser.by_ref().collect();
    let triples = triples.map_err(|error| {
        let line = text.line_at(skipped + parser.buffer_position() as usize);
        text.error(line, format!("is not valid RDF/XML: {error}"))
    })?;
    if is_cut_short(whole) {
        return Err(text.error(None, "ends before its outermost element is closed"));
    }
    Ok(triples)
}

/// The parser accepts a file that just stops, so this checks that every element is closed.
fn is_cut_short(xml: &str) -> bool {
    let (mut rest, mut depth) = (xml, 0);
    while let Some(start) = rest.find('<') {
        rest = &rest[start..];
        if let Some((_, close)) = OPAQUE.iter().find(|(open, _)| rest.starts_with(open)) {
            rest = rest.split_once(close).map_or("", |(_, after)| after);
            continue;
        }
        let Some((tag, after)) = split_tag(&rest[1..]) else {
            return true;
        };
        if tag.starts_with('/') {
            depth -= 1;
        } else if !tag.starts_with('!') && !tag.ends_with('/') {
            depth += 1;
        }
        rest = after;
    }
    depth > 0
}

/// Splits at the `>` that ends a tag, or at the `[` after which a document type lists entities.
fn split_tag(text: &str) -> Option<(&str, &str)> {
    let mut quote = None;
    text.split_once(|c| {
        match quote {
            None if c == '"' || c == '\'' => quote = Some(c),
            None => return c == '>' || c == '[',
            Some(open) if c == open => quote = None,
            Some(_) => {}
        }
        false
    })
}

/// Entities can make a small file expand beyond any memory.
fn refuse_swelling_entities(text: &Text) -> Result<(), InputError> {
    let whole = text.as_str();
    let uses = whole.matches('&').count() as u64;
    for (offset, _) in whole.match_indices("<!ENTITY") {
        let declaration = whole[offset + 1..].split('<').next().unwrap_or_default();
        if declaration.contains('&') || declaration.len() as u64 * uses > limits::FILE_BYTES {
            let cause = "this entity is defined by others or expands too far; write it out";
            return Err(text.error(text.line_at(offset), cause));
        }
    }
    Ok(())
}
