//! Telling a topology's format from its content.

use std::cell::LazyCell;

use overlaysim_input::{InputError, Text, heading_key, limits};

use super::edge_list::{self, Opening};
use super::graphs::xml;
use super::matrices::grid::Grid;
use super::{Format, caida, columns, json, link_csv, ns2};
use crate::UnderlayConfig;

/// How far into a file its format's mark may stand.
const LINES_SEARCHED: usize = 20;
const WORDS_SEARCHED: usize = 20;

pub(super) fn format(text: &Text, config: &UnderlayConfig) -> Result<Format, InputError> {
    let lines = edge_list::lines(text)
        .map(|(_, line)| line)
        .take(LINES_SEARCHED);
    let first = lines
        .clone()
        .next()
        .ok_or_else(|| text.error(None, "is empty"))?;
    if let Some(cause) = foreign(text) {
        return Err(text.error(None, cause));
    }
    let cause = "is in no known topology format; if it is one, name it with underlay.format";
    of_markup(text, first)
        .or_else(|| ns2::is_likely(text).then_some(Format::Ns2))
        .or_else(|| lines.clone().find_map(marked_by))
        .or_else(|| of_table(text, first, config))
        .ok_or_else(|| text.error(None, cause))
}

/// What to do with a file in a format that is known, but not read.
fn foreign(text: &Text) -> Option<&'static str> {
    let mut start = text.as_str().trim_start();
    while let Some(close) = [("//", "\n"), ("/*", "*/"), ("#", "\n"), ("%", "\n")]
        .iter()
        .find(|(open, _)| start.starts_with(open))
    {
        start = start.split_once(close.1)?.1.trim_start();
    }
    let word = start.split([' ', '\t', '\n', '{']).next()?;
    let opens_with_brace =
        || start.matches(['{', '[']).next() == Some("{") && start.trim_end().ends_with('}');
    let is = |names: &[&str]| names.iter().any(|name| word.eq_ignore_ascii_case(name));
    if is(&["graph", "digraph", "strict"]) && opens_with_brace() {
        Some(
            "is in Graphviz's DOT language, which is not read; convert it to GML with `gv2gml FILE > net.gml`",
        )
    } else if is(&["*vertices", "*network"]) {
        Some(
            "is in Pajek's format, which is not read; convert it to GraphML with networkx: \
              `nx.write_graphml(nx.read_pajek(FILE), \"net.graphml\")`",
        )
    } else if is(&["?SNDlib"]) {
        Some(
            "is in SNDlib's native format, which is not read; use the XML file of the same network",
        )
    } else {
        None
    }
}

/// Tells the kinds of XML and of JSON apart.
fn of_markup(text: &Text, first: &str) -> Option<Format> {
    if first.starts_with('<') {
        return Some(match xml::root_name(text) {
            Some("gexf") => Format::Gexf,
            Some("network") => Format::Sndlib,
            _ => Format::Graphml,
        });
    }
    let has = |name| text.as_str().contains(name);
    json::is_json(text).then(
        || match has("\"nodes\"") && (has("\"edges\"") || has("\"links\"")) {
            true => Format::NodeLink,
            false => Format::Matrix,
        },
    )
}

fn marked_by(line: &str) -> Option<Format> {
    let words: Vec<&str> = line.split_whitespace().take(WORDS_SEARCHED).collect();
    let is_count = |word: &str| word.parse::<u32>().is_ok();
    let opens_graph = |pair: &[&str]| pair[0] == "graph" && pair[1].starts_with('[');
    Some(match words[..] {
        ["*", "GraphBase", ..] => Format::GtitmGb,
        ["GRAPH", "(#nodes", ..] => Format::GtitmAlt,
        ["ts" | "geo" | "hier", count, ..] if is_count(count) => Format::GtitmSpec,
        ["topology", _, ..] if line.contains("E2EGraph") => Format::King,
        [id, place, ..] if is_count(id) && place.starts_with('@') => Format::RocketfuelCch,
        [id, name, ..] if id.starts_with('-') && name.starts_with('=') => Format::RocketfuelCch,
        _ if line.starts_with("Topology:") && line.contains("Nodes") => Format::Brite,
        _ if line == "graph" || line.starts_with("graph[") => Format::Gml,
        _ if words.windows(2).any(opens_graph) => Format::Gml,
        _ => return None,
    })
}

/// Tells tables, matrices and lists apart.
fn of_table(text: &Text, first: &str, config: &UnderlayConfig) -> Option<Format> {
    if first.ends_with('}') && first.contains('{') {
        return Some(Format::EdgeList);
    }
    let grid = LazyCell::new(|| Grid::outline(text));
    let is_short = text
        .data_lines()
        .nth(2 * limits::MATRIX_SITES as usize)
        .is_none();
    if is_short && grid.as_ref().is_some_and(Grid::is_certain) {
        return Some(Format::Matrix);
    }
    if link_csv::has_header(text, config) && !has_link_for_header(text, config) {
        return Some(Format::Csv);
    }
    if caida::is_likely(text) {
        return Some(Format::Caida);
    }
    let is_delimited = first.contains([',', ';', '\t']);
    if !config.columns.is_empty()
        || (is_delimited
            && link_csv::lacks_an_end(text, config)
            && !has_link_for_header(text, config))
    {
        return Some(Format::Csv);
    }
    let is_matrix =
        |test: fn(&Grid<'_>) -> bool| grid.as_ref().is_some_and(test).then_some(Format::Matrix);
    // A file that is in no format is best explained by the reader that it comes nearest to.
    is_matrix(|grid| grid.is_likely())
        .filter(|_| !text.as_str().starts_with('%'))
        .or_else(|| of_list(text))
        .or_else(|| is_matrix(|grid| grid.is_near()))
        .or((is_delimited || grid.as_ref().is_some_and(Grid::has_header)).then_some(Format::Csv))
}

/// Tells lists apart by the number of words on their first lines.
fn of_list(text: &Text) -> Option<Format> {
    let is_skipped = Opening::of(text).is_skipped();
    let mut lines = edge_list::lines(text)
        .skip(is_skipped.into())
        .map(|(_, line)| line);
    let line = lines.next()?;
    let first: Vec<&str> = line.split_whitespace().take(4).collect();
    let is_number = |word: &str| word.parse::<f64>().is_ok();
    let is_cell = |word: &str| word.ends_with([',', ';']);
    let is_pair = || {
        line.split([',', ';'])
            .map(|cell| is_number(cell.trim_matches([' ', '"'])))
            .eq([true, true])
    };
    match (
        &first[..],
        lines.next().map(|next| next.split_whitespace().count()),
    ) {
        ([a, ..], _) if is_cell(a) || first.len() == 1 => is_pair().then_some(Format::EdgeList),
        ([a, b], Some(3)) if is_number(a) && is_number(b) => Some(Format::Inet),
        ([a, b], Some(2) | None) if is_number(a) == is_number(b) => Some(Format::Orbis),
        ([_, _, value], _) if is_number(value) => Some(Format::RocketfuelIntra),
        _ => text.as_str().starts_with('%').then_some(Format::EdgeList),
    }
}

/// Whether what looks like the header `a b` is a link of a list with nodes of those names.
fn has_link_for_header(text: &Text, config: &UnderlayConfig) -> bool {
    const PAIRS: [[&str; 2]; 4] = [["a", "b"], ["b", "a"], ["u", "v"], ["v", "u"]];
    let lines = text
        .data_lines()
        .map(|(_, line)| Vec::from_iter(line.split_whitespace().take(4)));
    let is_plain = |words: &[&str]| {
        matches!(words, [_, _]) || matches!(words, [_, _, value] if value.parse::<f64>().is_ok())
    };
    let is_pair = |words: &Vec<&str>| {
        is_plain(words) && PAIRS.contains(&[&*words[0].to_lowercase(), &*words[1].to_lowercase()])
    };
    let is_heading = |word: &&str| {
        word.len() > 1
            && columns::FROM
                .iter()
                .any(|name| heading_key(name) == heading_key(word))
    };
    let starts_like_list = lines
        .clone()
        .next()
        .is_some_and(|first| is_plain(&first) && !first.iter().any(is_heading));
    if !starts_like_list || !config.columns.is_empty() || link_csv::names_a_delay(text, config) {
        return false;
    }
    lines
        .clone()
        .take(LINES_SEARCHED)
        .find(is_pair)
        .is_some_and(|pair| {
            let mentions =
                lines.filter(|words| words.iter().take(2).any(|word| pair[..2].contains(word)));
            pair.len() > 2 || mentions.take(2).count() > 1
        })
}
