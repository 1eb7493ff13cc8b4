//! Descriptions in Turtle and RDF/XML.

use std::collections::BTreeSet;

use overlaysim_input::{InputError, Text, listed, quoted};
use overlaysim_protocols::range::{Item, Property};
use oxrdf::{NamedNode, Term, Triple, vocab};
use oxttl::TurtleParser;
use rustc_hash::{FxHashMap, FxHashSet};

use super::vocabulary::{BASE, aliases, is_list, number};
use super::{Catalogue, Spellings, next_item, states, xml};

/// Predicates that give a readable name to a person, a licence or the like.
const LABELS: [&str; 3] = ["name", "label", "value"];
/// Predicates that are not read, but whose objects are people or bodies, and so no files.
const PARTIES: [&str; 3] = ["publisher", "contributor", "rightsHolder"];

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
        Syntax::Xml => xml::parse(text)?,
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
        let mut names = aliases(*property).iter().copied().chain([property.name()]);
        names.any(|known| known.eq_ignore_ascii_case(&name))
    };
    let property = Property::ALL.iter().copied().find(is_meant);
    property.filter(|_| *predicate != vocab::rdf::TYPE)
}

/// Whether the predicate's object is a person, a licence or the like, and not another file.
fn points_to_value(predicate: &NamedNode) -> bool {
    match property_of(predicate) {
        Some(property) => !matches!(property, Property::Source | Property::Relation),
        None => PARTIES.contains(&local_name(predicate)),
    }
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
    spellings: Spellings,
}

impl<'a> Reader<'a> {
    fn new(triples: &'a [Triple]) -> Self {
        let mut reader = Self::default();
        for triple in triples {
            if let Term::Literal(literal) = &triple.object {
                if LABELS.contains(&local_name(&triple.predicate)) {
                    let subject = triple.subject.clone().into();
                    reader.labels.entry(subject).or_insert(literal.value());
                }
            } else if points_to_value(&triple.predicate) {
                reader.values.insert(&triple.object);
            }
        }
        // What has a size is a file, even if it is also the subject of another.
        for triple in triples {
            if property_of(&triple.predicate) == Some(Property::Size) {
                reader.values.remove(&Term::from(triple.subject.clone()));
            }
        }
        reader
    }

    fn take(&mut self, triple: &'a Triple) -> Result<(), String> {
        let subject: Term = triple.subject.clone().into();
        if !self.seen.insert(triple) {
            return Ok(());
        }
        let (name, is_value) = (
            local_name(&triple.predicate),
            self.values.contains(&subject),
        );
        let Some(property) = property_of(&triple.predicate).filter(|_| !is_value) else {
            if triple.predicate != vocab::rdf::TYPE && !(is_value && LABELS.contains(&name)) {
                self.unknown.insert(name);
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
        self.items[place] = if !is_list(property) && states(&item, property) {
            self.repeated.insert(property);
            item
        } else if property.is_ranged() {
            item.with_number(property, number(property, written)?)
        } else {
            item.with_text(property, self.spellings.first(written))
        };
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if !self.unknown.is_empty() {
            let names = listed(self.unknown.iter().map(|name| quoted(name)));
            warnings.push(format!("ignored properties: {names}"));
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
