//! Descriptions in Turtle and RDF/XML.

use std::collections::BTreeSet;

use overlaysim_input::{InputError, Text, limits, quoted};
use oxrdf::{NamedNode, Term, Triple, vocab};
use oxrdfxml::RdfXmlParser;
use oxttl::TurtleParser;
use rustc_hash::{FxHashMap, FxHashSet};

use super::read::{Catalogue, next_item, number};
use super::{Item, Property};

/// Relative IRIs are resolved against this, and shown without it.
const BASE: &str = "file:///";
/// Predicates that give a readable name to a person, a licence or the like.
const LABELS: [&str; 3] = ["name", "label", "value"];
const MOST_NAMED: usize = 10;

#[derive(Debug, Clone, Copy)]
pub(super) enum Syntax {
    Turtle,
    Xml,
}

impl Syntax {
    /// By how the text starts. `None` if it is not RDF.
    pub fn of(text: &Text) -> Option<Self> {
        let (_, first) = text.data_lines().next()?;
        let starts = |word: &str| {
            let start = first.get(..word.len());
            start.is_some_and(|start| start.eq_ignore_ascii_case(word))
        };
        let whole = text.as_str().trim_start();
        let first_tag = whole.split('>').next().unwrap_or(whole);
        let is_directive = (starts("prefix ") || starts("base ")) && first.contains('<');
        if starts("<?") || starts("<!") || (starts("<") && first_tag.contains("xmlns")) {
            Some(Self::Xml)
        } else {
            let is_turtle = is_directive || ["@", "<", "_:", "["].into_iter().any(starts);
            is_turtle.then_some(Self::Turtle)
        }
    }
}

pub(super) fn read(text: &Text, syntax: Syntax) -> Result<Catalogue, InputError> {
    let triples = match syntax {
        Syntax::Turtle => parse_turtle(text)?,
        Syntax::Xml => parse_xml(text)?,
    };
    let mut reader = Reader::new(&triples);
    for triple in &triples {
        reader.take(triple).map_err(|cause| {
            let line = line_of(text, &triple.object);
            text.error(line, cause)
        })?;
    }
    let warn = |cause: String| text.error(None, cause).to_string();
    Ok(Catalogue {
        warnings: reader.warnings().into_iter().map(warn).collect(),
        items: reader.items,
    })
}

fn parse_turtle(text: &Text) -> Result<Vec<Triple>, InputError> {
    let parser = TurtleParser::new().with_base_iri(BASE);
    let triples = parser.expect("an absolute IRI").for_slice(text.as_str());
    triples.collect::<Result<_, _>>().map_err(|error| {
        let line = error.location().start.line as usize + 1;
        text.error(line, format!("is not valid Turtle: {}", error.message()))
    })
}

fn parse_xml(text: &Text) -> Result<Vec<Triple>, InputError> {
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

/// The parser accepts a file that just stops, so this checks that the last tag closes the first.
fn is_cut_short(xml: &str) -> bool {
    let outside_comments = xml.split("<!--").enumerate().map(|(place, part)| {
        let after = part.split_once("-->").filter(|_| place > 0);
        after.map_or(part, |(_, after)| after)
    });
    let tags = outside_comments.flat_map(|part| part.split('<').skip(1));
    let mut tags = tags.filter(|tag| !tag.starts_with(['?', '!']));
    let name = |tag: &str| {
        let mut words = tag.split(|c: char| c.is_whitespace() || c == '>');
        words.next().unwrap_or_default().to_owned()
    };
    match (tags.next(), tags.last()) {
        (Some(first), Some(last)) => name(last) != format!("/{}", name(first)),
        (only, _) => only.is_some_and(|tag| !tag.contains("/>")),
    }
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

/// The parsers give no places, so this is the first line that has the literal.
fn line_of(text: &Text, object: &Term) -> Option<usize> {
    let value = match object {
        Term::Literal(literal) => literal.value(),
        _ => return None,
    };
    let forms = [("\"", "\""), (">", "<"), ("'", "'"), (" ", "")];
    let find = |(open, close)| text.as_str().find(&format!("{open}{value}{close}"));
    let offset = forms.into_iter().find_map(find)?;
    Some(text.line_at(offset))
}

fn local_name(predicate: &NamedNode) -> &str {
    let iri = predicate.as_str();
    iri.rsplit(['#', '/', ':']).next().unwrap_or(iri)
}

/// A predicate is known by its local name, in any namespace. `rdf:type` names a class, not a type of file.
fn property_of(predicate: &NamedNode) -> Option<Property> {
    let name = local_name(predicate).replace(['_', '-'], "");
    let is_meant = |property: &Property| {
        let mut names = property.aliases().iter().copied().chain([property.name()]);
        names.any(|known| known.eq_ignore_ascii_case(&name))
    };
    let property = Property::ALL.iter().copied().find(is_meant);
    property.filter(|_| *predicate != vocab::rdf::TYPE)
}

/// Gathers statements by subject.
#[derive(Default)]
struct Reader<'a> {
    items: Vec<Item>,
    places: FxHashMap<Term, usize>,
    /// People, licences and the like: values of properties, and no files.
    values: FxHashSet<&'a Term>,
    labels: FxHashMap<Term, &'a str>,
    seen: FxHashSet<&'a Triple>,
    unknown: BTreeSet<&'a str>,
    repeated: BTreeSet<Property>,
    nameless: BTreeSet<Property>,
}

impl<'a> Reader<'a> {
    fn new(triples: &'a [Triple]) -> Self {
        let mut reader = Self::default();
        for triple in triples {
            let property = property_of(&triple.predicate);
            if let Term::Literal(literal) = &triple.object {
                if LABELS.contains(&local_name(&triple.predicate)) {
                    let subject = triple.subject.clone().into();
                    reader.labels.entry(subject).or_insert(literal.value());
                }
            } else if property.is_some_and(|p| !matches!(p, Property::Source | Property::Relation))
            {
                reader.values.insert(&triple.object);
            }
        }
        reader
    }

    fn take(&mut self, triple: &'a Triple) -> Result<(), String> {
        let subject: Term = triple.subject.clone().into();
        if self.values.contains(&subject) || !self.seen.insert(triple) {
            return Ok(());
        }
        let Some(property) = property_of(&triple.predicate) else {
            if triple.predicate != vocab::rdf::TYPE {
                self.unknown.insert(local_name(&triple.predicate));
            }
            return Ok(());
        };
        let place = *self.places.entry(subject).or_insert(self.items.len());
        if place == self.items.len() {
            self.items.push(next_item(&self.items)?);
        }
        match self.written(&triple.object).map(str::trim) {
            Some("") => {}
            Some(written) => self.state(place, property, written)?,
            None => _ = self.nameless.insert(property),
        }
        Ok(())
    }

    /// A literal's text, or else the resource's label, or else its IRI.
    fn written(&self, object: &'a Term) -> Option<&'a str> {
        let label = self.labels.get(object).copied();
        match object {
            Term::Literal(literal) => Some(literal.value()),
            Term::NamedNode(node) => label.or(Some(node.as_str().trim_start_matches(BASE))),
            _ => label,
        }
    }

    fn state(&mut self, place: usize, property: Property, written: &str) -> Result<(), String> {
        let item = std::mem::replace(&mut self.items[place], Item::new(0));
        self.items[place] = if !property.is_list() && item.ordinals(property).next().is_some() {
            self.repeated.insert(property);
            item
        } else if property.is_ranged() {
            item.with_number(property, number(property, written)?)
        } else {
            item.with_text(property, written)
        };
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if !self.unknown.is_empty() {
            let names = self.unknown.iter().take(MOST_NAMED);
            let names: Vec<String> = names.map(|name| quoted(name)).collect();
            warnings.push(format!("ignored properties: {}", names.join(", ")));
        }
        for property in &self.repeated {
            warnings.push(format!(
                "some files have several values of `{property}`; the first is used"
            ));
        }
        for property in &self.nameless {
            warnings.push(format!(
                "ignored values of `{property}` that are lists or blank nodes with no name"
            ));
        }
        warnings
    }
}
