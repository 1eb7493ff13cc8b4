//! The Graph Modelling Language, as the Topology Zoo, Shadow and networkx write it.

use std::borrow::Cow;

use overlaysim_input::{InputError, Text, limits, quoted};

use super::attributes::{Attributes, GraphReader, Key};
use super::draft::Draft;
use crate::UnderlayConfig;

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

pub(super) fn read(text: &Text, config: &UnderlayConfig) -> Result<Draft, InputError> {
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
    let mut reader = GraphReader::new(config, &attributes(graph));
    let blame = |offset, cause| text.error(text.line_at(offset), cause);
    for (offset, node) in lists(graph, "node") {
        scalar(node, "id")
            .and_then(|id| reader.add_node(id, &attributes(node)))
            .map_err(|cause| blame(offset, cause))?;
    }
    for (offset, edge) in lists(graph, "edge") {
        reader
            .add_edge(|end| scalar(edge, end), directed, &attributes(edge))
            .map_err(|cause| blame(offset, cause))?;
    }
    Ok(reader.finish(graphs.next().is_some()))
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

fn scalars<'a>(entries: &'a [Entry<'a>]) -> impl Iterator<Item = (&'a str, &'a str)> {
    entries.iter().filter_map(|entry| match &entry.value {
        Value::Scalar(value) => Some((entry.key, value.as_ref())),
        Value::List(_) => None,
    })
}

fn scalar<'a>(entries: &'a [Entry<'a>], wanted: &str) -> Result<&'a str, String> {
    let found = scalars(entries).find(|(key, _)| key.eq_ignore_ascii_case(wanted));
    found
        .map(|(_, value)| value)
        .ok_or_else(|| format!("has no `{wanted}`"))
}

fn attributes<'a>(entries: &'a [Entry<'a>]) -> Attributes<'a> {
    let mut attributes = Attributes::default();
    for (name, value) in scalars(entries) {
        if let Some(key) = Key::named(name) {
            attributes.set(key, value);
        }
    }
    attributes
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
                scalar => Value::Scalar(unescape(scalar.trim_matches('"'))),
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

/// Resolves `&quot;`, `&#233;` and their like. Any other `&` stands for itself.
fn unescape(string: &str) -> Cow<'_, str> {
    let Some((first, rest)) = string.split_once('&') else {
        return Cow::Borrowed(string);
    };
    let mut plain = first.to_owned();
    for part in rest.split('&') {
        let escape = part.split_once(';');
        let known = escape.and_then(|(name, rest)| Some((entity(name)?, rest)));
        let (character, rest) = known.unwrap_or(('&', part));
        plain.push(character);
        plain.push_str(rest);
    }
    Cow::Owned(plain)
}

fn entity(name: &str) -> Option<char> {
    match name {
        "quot" => Some('"'),
        "amp" => Some('&'),
        "lt" => Some('<'),
        "gt" => Some('>'),
        "apos" => Some('\''),
        _ => {
            let number = name.strip_prefix('#')?;
            let code = match number.strip_prefix(['x', 'X']) {
                Some(digits) => u32::from_str_radix(digits, 16),
                None => number.parse(),
            };
            char::from_u32(code.ok()?)
        }
    }
}
