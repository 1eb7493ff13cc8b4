//! The Graph Modelling Language, as the Topology Zoo, Shadow and networkx write it.

use std::borrow::Cow;

use html_escape::decode_html_entities;
use overlaysim_input::{InputError, Text, limits, quoted};

use super::reader::{Attribute, GraphReader, Scope};
use crate::UnderlayConfig;
use crate::import::draft::Draft;

#[derive(Debug)]
struct Entry<'a> {
    /// Where its key stands in the text.
    offset: usize,
    key: &'a str,
    value: Value<'a>,
}

#[derive(Debug)]
enum Value<'a> {
    Scalar(Cow<'a, str>),
    List(Vec<Entry<'a>>),
}

pub(in crate::import) fn read(text: &Text, config: &UnderlayConfig) -> Result<Draft, InputError> {
    let mut parser = Parser {
        text,
        rest: text.as_str(),
    };
    let top = parser.list(0)?;
    let mut graphs = lists(&top, "graph");
    let (_, graph) = graphs
        .next()
        .ok_or_else(|| text.error(None, "has no `graph [`"))?;
    let directed = scalar(graph, "directed").is_ok_and(|flag| flag != "0");
    let mut reader = GraphReader::new(config);
    let blame = |offset, cause| text.error(text.line_at(offset), cause);
    for attribute in attributes(&top, &["graph"]) {
        reader.ignore(Scope::Graph, &attribute.name);
    }
    reader.describe(&attributes(
        graph,
        &["node", "edge", "directed", "multigraph"],
    ));
    for (offset, node) in lists(graph, "node") {
        scalar(node, "id")
            .and_then(|id| reader.add_node(id, &attributes(node, &["id"])))
            .map_err(|cause| blame(offset, cause))?;
    }
    for (offset, edge) in lists(graph, "edge") {
        let attributes = attributes(edge, &["source", "target", "id", "key"]);
        let mut add = || {
            let ends = [scalar(edge, "source")?, scalar(edge, "target")?];
            reader.add_edge(ends, directed, &attributes)
        };
        add().map_err(|cause| blame(offset, cause))?;
    }
    reader.finish(text, graphs.count())
}

fn lists<'a>(
    entries: &'a [Entry<'a>],
    key: &'a str,
) -> impl Iterator<Item = (usize, &'a [Entry<'a>])> {
    entries.iter().filter_map(move |entry| match &entry.value {
        Value::List(list) if entry.key.eq_ignore_ascii_case(key) => Some((entry.offset, &list[..])),
        _ => None,
    })
}

fn scalar<'a>(entries: &'a [Entry<'a>], wanted: &str) -> Result<&'a str, String> {
    let value = |entry: &'a Entry<'a>| match &entry.value {
        Value::Scalar(value) if entry.key.eq_ignore_ascii_case(wanted) => Some(&**value),
        _ => None,
    };
    entries
        .iter()
        .find_map(value)
        .ok_or_else(|| format!("has no `{wanted}`"))
}

/// All the entries but those that give the graph its `structure`.
fn attributes<'a>(entries: &'a [Entry<'a>], structure: &[&str]) -> Vec<Attribute<'a>> {
    let is_other = |entry: &&Entry<'_>| {
        !structure
            .iter()
            .any(|key| entry.key.eq_ignore_ascii_case(key))
    };
    let attribute = |entry: &'a Entry<'a>| match &entry.value {
        Value::Scalar(value) => Attribute::new(entry.key, &**value),
        Value::List(_) => Attribute::nested(entry.key),
    };
    entries.iter().filter(is_other).map(attribute).collect()
}

struct Parser<'a> {
    text: &'a Text,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    /// Keys and values up to the closing bracket or, at depth 0, to the end.
    fn list(&mut self, depth: usize) -> Result<Vec<Entry<'a>>, InputError> {
        let start = self.offset();
        if depth > limits::NESTING {
            let cause = format!(
                "lists are nested deeper than the limit of {}",
                limits::NESTING
            );
            return Err(self.error(start, cause));
        }
        let mut entries = Vec::new();
        loop {
            let (offset, key) = self.token()?;
            match key {
                "" if depth > 0 => return Err(self.error(start, "this `[` is never closed")),
                "]" if depth == 0 => return Err(self.error(offset, "this `]` closes nothing")),
                "" | "]" => break,
                _ if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => {}
                _ => return Err(self.error(offset, format!("{} is not a key", quoted(key)))),
            }
            let value = match self.token()?.1 {
                "" | "]" => return Err(self.error(offset, format!("{} has no value", quoted(key)))),
                "[" => Value::List(self.list(depth + 1)?),
                scalar => Value::Scalar(decode_html_entities(scalar.trim_matches('"'))),
            };
            entries.push(Entry { offset, key, value });
        }
        entries.shrink_to_fit();
        Ok(entries)
    }

    /// A bracket, a string with its quotes, or a word, with its offset. It is empty at the end.
    fn token(&mut self) -> Result<(usize, &'a str), InputError> {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self
                .rest
                .split_once('\n')
                .map_or("", |(_, rest)| rest.trim_start());
        }
        let offset = self.offset();
        let length = if let Some(string) = self.rest.strip_prefix('"') {
            let unclosed = || self.error(offset, "a quote is never closed");
            string.find('"').ok_or_else(unclosed)? + 2
        } else if self.rest.starts_with(['[', ']']) {
            1
        } else {
            let ends_word = |c: char| c.is_whitespace() || matches!(c, '[' | ']' | '"');
            self.rest.find(ends_word).unwrap_or(self.rest.len())
        };
        let (token, rest) = self.rest.split_at(length);
        self.rest = rest;
        Ok((offset, token))
    }

    fn offset(&self) -> usize {
        self.text.as_str().len() - self.rest.len()
    }

    fn error(&self, offset: usize, cause: impl Into<String>) -> InputError {
        self.text.error(self.text.line_at(offset), cause)
    }
}
