//! The kinds of topology file, and how each is recognised.

use std::fmt;
use std::str::FromStr;

use overlaysim_input::{InputError, Text};
use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};

use super::grid::Grid;
use super::link_csv;

/// How far into a file its format's mark may stand.
const LINES_SEARCHED: usize = 20;
const WORDS_SEARCHED: usize = 20;

/// The kinds of topology file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Format {
    /// A table with a header and a row for each link.
    Csv,
    /// GraphML, as from the Topology Zoo or networkx.
    #[serde(alias = "zoo-graphml", alias = "shadow-graphml")]
    Graphml,
    /// GML, as from the Topology Zoo or Shadow.
    #[serde(alias = "zoo-gml", alias = "shadow-gml")]
    Gml,
    /// A GT-ITM graph as text.
    GtitmAlt,
    /// A GT-ITM graph in Stanford GraphBase's format.
    GtitmGb,
    /// GT-ITM's input, which becomes the settings of a generator.
    GtitmSpec,
    /// BRITE's output.
    Brite,
    /// Inet's output.
    Inet,
    /// Two nodes on each line.
    Orbis,
    /// A Rocketfuel router map.
    RocketfuelCch,
    /// Two nodes and a latency or weight on each line.
    RocketfuelIntra,
    /// A latency matrix in p2psim's layout.
    #[serde(alias = "king-p2psim")]
    King,
    /// A square table of latencies.
    #[serde(alias = "latency-matrix")]
    Matrix,
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(out)
    }
}

impl FromStr for Format {
    type Err = serde::de::value::Error;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::deserialize(name.into_deserializer())
    }
}

impl Format {
    pub(super) fn recognise(text: &Text) -> Result<Self, InputError> {
        let mut lines = text.data_lines().map(|(_, line)| line).take(LINES_SEARCHED);
        let first = lines
            .clone()
            .next()
            .ok_or_else(|| text.error(None, "is empty"))?;
        if first.starts_with('<') {
            return Ok(Self::Graphml);
        }
        if let Some(format) = lines.find_map(Self::marked_by) {
            return Ok(format);
        }
        if link_csv::has_header(text) && !starts_with_link(text) {
            return Ok(Self::Csv);
        }
        if Grid::is_likely(text) {
            let is_table = first.contains([',', ';', '\t']) && link_csv::lacks_an_end(text);
            return Ok(if is_table { Self::Csv } else { Self::Matrix });
        }
        // A table with a faulty header is best explained by the table reader.
        let broken_table = first.contains([',', ';', '\t']).then_some(Self::Csv);
        let found = Self::of_list(text);
        let cause = "is in no known topology format; if it is one, name it with underlay.format";
        found
            .or(broken_table)
            .ok_or_else(|| text.error(None, cause))
    }

    fn marked_by(line: &str) -> Option<Self> {
        let words: Vec<&str> = line.split_whitespace().take(WORDS_SEARCHED).collect();
        let is_count = |word: &str| word.parse::<u32>().is_ok();
        let opens_graph = |pair: &[&str]| pair[0] == "graph" && pair[1].starts_with('[');
        Some(match words[..] {
            ["*", "GraphBase", ..] => Self::GtitmGb,
            ["GRAPH", "(#nodes", ..] => Self::GtitmAlt,
            ["ts" | "geo" | "hier", count, ..] if is_count(count) => Self::GtitmSpec,
            ["topology", _, ..] if line.contains("E2EGraph") => Self::King,
            [id, place, ..] if is_count(id) && place.starts_with('@') => Self::RocketfuelCch,
            [id, name, ..] if id.starts_with('-') && name.starts_with('=') => Self::RocketfuelCch,
            _ if line.starts_with("Topology:") && line.contains("Nodes") => Self::Brite,
            _ if line == "graph" || line.starts_with("graph[") => Self::Gml,
            _ if words.windows(2).any(opens_graph) => Self::Gml,
            _ => return None,
        })
    }

    /// Tells lists apart by the number of words on their first two lines.
    fn of_list(text: &Text) -> Option<Self> {
        let mut lines = text.data_lines().map(|(_, line)| line.split_whitespace());
        let first: Vec<&str> = lines.next()?.take(4).collect();
        let is_number = |word: &str| word.parse::<f64>().is_ok();
        let is_cell = |word: &str| word.ends_with([',', ';']);
        match (&first[..], lines.next().map(Iterator::count)) {
            ([a, ..], _) if is_cell(a) => None,
            ([a, b], Some(3)) if is_number(a) && is_number(b) => Some(Self::Inet),
            ([a, b], Some(2) | None) if is_number(a) == is_number(b) => Some(Self::Orbis),
            ([_, _, value], _) if is_number(value) => Some(Self::RocketfuelIntra),
            _ => None,
        }
    }
}

/// Whether what looks like the header `a b` is the first link of a list with nodes of those names.
fn starts_with_link(text: &Text) -> bool {
    let mut lines = text.data_lines().map(|(_, line)| line.split_whitespace());
    let first: Vec<&str> = lines.next().into_iter().flatten().take(4).collect();
    let (ends, is_plain) = match &first[..] {
        ends @ [_, _] => (ends, true),
        [ends @ .., value] if ends.len() == 2 => (ends, value.parse::<f64>().is_ok()),
        _ => return false,
    };
    let mentions_end =
        |line: std::str::SplitWhitespace<'_>| line.take(2).any(|w| ends.contains(&w));
    is_plain && matches!(ends, ["a" | "A", "b" | "B"] | ["u", "v"]) && lines.any(mentions_end)
}
