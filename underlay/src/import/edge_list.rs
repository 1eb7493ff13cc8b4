//! Lists with a link on each line and no header: Orbis's, SNAP's, networkx's and CAIDA's.

use overlaysim_input::{InputError, Numbering, Text, quoted};

use super::draft::Draft;
use super::fields::{self, EXTRA_VALUES};
use super::graphs::reader::{Attribute, GraphReader};
use crate::UnderlayConfig;

/// The lines that are no comments. KONECT and Matrix Market start theirs with `%`.
pub(super) fn lines(text: &Text) -> impl Iterator<Item = (usize, &str)> + Clone {
    text.data_lines().filter(|(_, line)| !line.starts_with('%'))
}

/// The lines that are links. A first line of counts or headings is left out, with a note.
pub(super) fn link_lines<'a>(
    text: &'a Text,
    notes: &mut Vec<String>,
) -> impl Iterator<Item = (usize, &'a str)> + use<'a> {
    let mut lines = lines(text).peekable();
    let opening = Opening::of(text);
    if let Some(&(number, line)) = lines.peek() {
        let line = quoted(line);
        notes.extend(match opening {
            Opening::Counts => Some(format!("line {number}, {line}, counts the nodes and links, and is read as no link; if it is one, move it further down")),
            Opening::WrongCounts => Some(format!(
                "line {number}, {line}, is read as a link; if it counts the nodes and links, the file lacks some or has more"
            )),
            Opening::Heading => Some(format!(
                "line {number}, {line}, has words where the others have numbers, and is read as no link"
            )),
            Opening::Link => None,
        });
    }
    lines.skip(usize::from(opening.is_skipped()))
}

/// What the first line of a list is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Opening {
    Link,
    /// `nodes links`, `nodes nodes links` or one number, which the other lines bear out.
    Counts,
    /// It has the number of nodes, which is itself no node, but not the number of links.
    WrongCounts,
    /// Two words above nothing but numbers.
    Heading,
}

/// A count or an id, which a spreadsheet may have given decimals.
fn whole(word: &str) -> Option<usize> {
    let number = word
        .parse()
        .ok()
        .filter(|n: &f64| *n >= 0.0 && n.fract() == 0.0);
    number.map(|number| number as usize)
}

impl Opening {
    pub fn is_skipped(self) -> bool {
        matches!(self, Self::Counts | Self::Heading)
    }

    pub fn of(text: &Text) -> Self {
        const LONG_LIST: usize = 8;
        let mut lines = lines(text).map(|(_, line)| line);
        let first = lines.next().unwrap_or_default();
        let numbers: Vec<Option<usize>> = words(first).take(4).map(whole).collect();
        let is_numbers = |line| words(line).all(|word| whole(word).is_some());
        let (nodes, links) = match numbers[..] {
            [None, None] if lines.clone().nth(1).is_some() && lines.clone().all(is_numbers) => {
                return Self::Heading;
            }
            [Some(_)] => return Self::Counts,
            [Some(nodes), Some(links)] => (nodes, links),
            [Some(nodes), Some(again), Some(links)] if nodes == again => (nodes, links),
            _ => return Self::Link,
        };
        let count = lines.clone().count();
        // Some lists have a line for each direction. Inet's, with three words, have one for each node.
        let is_plain = lines
            .clone()
            .next()
            .is_some_and(|line| words(line).count() == 2);
        let is_doubled = count == links.saturating_mul(2) && is_plain;
        // In a very short list, a link may look like the counts by chance.
        let is_long = count >= LONG_LIST;
        let has_links = count > 1 && (count == links || (is_doubled && is_long));
        if !has_links && (links < count || nodes > 2 * count) {
            return Self::Link;
        }
        let mut names = Numbering::default();
        for name in lines.flat_map(|line| words(line).take(2)) {
            names.number(name);
        }
        let linked = names.names().len();
        let is_in_range = |name: &str| whole(name).is_none_or(|id| id <= nodes);
        let has_isolated = (linked..=2 * linked).contains(&nodes) && names.names().all(is_in_range);
        match has_links {
            true if has_isolated || (nodes == linked && is_long) => Self::Counts,
            false if has_isolated && names.find(&nodes.to_string()).is_none() => Self::WrongCounts,
            _ => Self::Link,
        }
    }
}

/// Parted by the first of the usual marks that the line has.
pub(super) fn words(line: &str) -> impl Iterator<Item = &str> {
    const MARKS: [&str; 6] = ["\t", ";", ", ", " ", ",", "|"];
    let mark = MARKS.into_iter().find(|mark| line.contains(mark));
    let words = line.split(mark.unwrap_or(" "));
    words
        .map(|word| word.trim().trim_matches('"'))
        .filter(|word| !word.is_empty())
}

/// `a b` for each link.
pub(super) fn read_orbis(text: &Text) -> Result<Draft, InputError> {
    let mut draft = Draft::new();
    for line in link_lines(text, &mut draft.notes) {
        fields::parse(text, line, |fields| {
            draft.join(fields.word("first node")?, fields.word("second node")?)?;
            let advice = "; format = \"edge-list\" leaves out what follows two nodes";
            fields.end().map_err(|cause| cause + advice)
        })?;
    }
    draft.mark_directions();
    Ok(draft)
}

/// `a b` for each link, and then its attributes as Python prints them, or values without names.
pub(super) fn read(text: &Text, config: &UnderlayConfig) -> Result<Draft, InputError> {
    let mut reader = GraphReader::new(config);
    for (number, line) in link_lines(text, &mut reader.draft.notes) {
        add_link(&mut reader, number, line).map_err(|cause| text.error(number, cause))?;
    }
    reader.draft.mark_directions();
    reader.finish(text, 0)
}

fn add_link(reader: &mut GraphReader<'_>, number: usize, line: &str) -> Result<(), String> {
    let (start, dictionary) = line.split_at(line.find('{').unwrap_or(line.len()));
    // The mark before the attributes is also the one between the nodes.
    let words: Vec<&str> = match start.strip_suffix(',') {
        Some(ends) if !dictionary.is_empty() => ends.split(',').map(str::trim).collect(),
        _ => words(start.trim_end()).collect(),
    };
    let [from, to, ref rest @ ..] = words[..] else {
        return Err("the line ends before the second node".to_owned());
    };
    if !rest.is_empty() && !dictionary.is_empty() {
        return Err("has more than two nodes; names with blanks need tabs between them".to_owned());
    } else if !rest.is_empty() {
        reader
            .draft
            .ignored
            .line(EXTRA_VALUES, number, &rest.join(" "));
    }
    reader.draft.mention(from)?;
    reader.draft.mention(to)?;
    reader.add_edge([from, to], false, &attributes(dictionary)?)
}

/// Reads `{'delay_ms': 70.0, 'kind': 'fibre'}`, or nothing.
fn attributes(dictionary: &str) -> Result<Vec<Attribute<'_>>, String> {
    if dictionary.is_empty() {
        return Ok(Vec::new());
    }
    let wrong = || format!("{} is not like {{'delay_ms': 5}}", quoted(dictionary));
    let inner = dictionary[1..].strip_suffix('}').ok_or_else(wrong)?;
    let entries = split_outside(inner, ',').filter(|entry| !entry.trim().is_empty());
    let attribute = |entry| {
        let [name, value] = split_outside(entry, ':').map(str::trim).collect::<Vec<_>>()[..] else {
            return Err(wrong());
        };
        let name = name.trim_matches(['\'', '"']);
        // NumPy 2 prints its numbers as `np.float64(1.5)`.
        let number = value
            .strip_prefix("np.")
            .and_then(|call| call.split(['(', ')']).nth(1));
        Ok(match value.starts_with(['[', '(', '{']) {
            true => Attribute::nested(name),
            false => Attribute::new(name, number.unwrap_or(value).trim_matches(['\'', '"'])),
        })
    };
    entries.map(attribute).collect()
}

/// Splits at each `mark` that is neither in quotes nor in brackets.
fn split_outside(text: &str, mark: char) -> impl Iterator<Item = &str> {
    let (mut quote, mut is_escaped, mut depth) = (None, false, 0usize);
    text.split(move |next| {
        match (quote, next) {
            (None, '\'' | '"') => quote = Some(next),
            (None, '[' | '(' | '{') => depth += 1,
            (None, ']' | ')' | '}') => depth = depth.saturating_sub(1),
            (Some(open), _) if open == next && !is_escaped => quote = None,
            _ => {}
        }
        is_escaped = next == '\\' && !is_escaped;
        next == mark && quote.is_none() && depth == 0
    })
}
