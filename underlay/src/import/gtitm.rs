//! GT-ITM's graphs: the `.alt` text form and the Stanford GraphBase `.gb` form.

use overlaysim_input::{InputError, Text, quoted};
use overlaysim_units::Time;
use rustc_hash::FxHashMap;

use super::draft::{Draft, DraftLink, Place};
use super::fields::{self, check_count};
use crate::NodeKind;

/// What GT-ITM's converter for ns-2 gives a unit of length.
const DELAY_PER_LENGTH: Time = Time::from_millis(10);

/// Adds vertices, whose names (`T:0.1`, `S:0.1/2.3`) give their tier and domain.
#[derive(Default)]
struct Vertices {
    transit_domains: FxHashMap<String, u32>,
    stub_domains: FxHashMap<String, u32>,
}

impl Vertices {
    fn add(
        &mut self,
        draft: &mut Draft,
        index: &str,
        label: &str,
        point: Option<[f64; 2]>,
    ) -> Result<(), String> {
        let number = |domains: &mut FxHashMap<String, u32>, member: &str| {
            let domain = member.rsplit_once('.').map_or(member, |(domain, _)| domain);
            let next = domains.len() as u32;
            *domains.entry(domain.to_owned()).or_insert(next)
        };
        let node = draft.declare(index)?;
        node.kind = match label.split_once(':') {
            Some(("T", member)) => NodeKind::Transit {
                domain: number(&mut self.transit_domains, member),
            },
            Some(("S", member)) => NodeKind::Stub {
                domain: number(&mut self.stub_domains, member),
            },
            _ => NodeKind::Router,
        };
        node.label = (label != index && !label.is_empty()).then(|| label.into());
        node.place = point.map(Place::Plane);
        Ok(())
    }
}

fn new_draft() -> Draft {
    let mut draft = Draft::new();
    draft.delay_per_length = DELAY_PER_LENGTH;
    draft
}

/// Flat graphs have no policy, and write a weight of 0.
fn link(ends: [u32; 2], length: f64, weight: Option<f64>) -> DraftLink {
    DraftLink {
        ends,
        length: Some(length),
        weight: weight.filter(|&weight| weight != 0.0),
        ..DraftLink::default()
    }
}

pub(super) fn read_alt(text: &Text) -> Result<Draft, InputError> {
    let mut draft = new_draft();
    let mut vertices = Vertices::default();
    let (mut block, mut header) = ("", None);
    for line in text.data_lines() {
        let captions = ["GRAPH", "VERTICES", "EDGES"];
        if let Some(caption) = captions.iter().find(|&&c| line.1.starts_with(c)) {
            block = caption;
            continue;
        }
        fields::parse(text, line, |fields| match block {
            "GRAPH" => {
                header = Some((
                    line.0,
                    fields.count("node count")?,
                    fields.count("arc count")?,
                ));
                Ok(())
            }
            "VERTICES" => {
                let (index, label) = (fields.word("index")?, fields.word("name")?);
                vertices.add(&mut draft, index, label, Some(fields.point()?))
            }
            "EDGES" => {
                let from = draft.find(fields.word("first node")?)?;
                let to = draft.find(fields.word("second node")?)?;
                let length = fields.number("length")?;
                let weight = fields.optional().map(|word| fields::number(word, "weight"));
                draft.add_link(link([from, to], length, weight.transpose()?))
            }
            _ => Ok(()),
        })?;
    }
    let (line, nodes, arcs) = header.ok_or_else(|| text.error(None, "has no GRAPH block"))?;
    check_count("nodes", nodes, draft.nodes.len()).map_err(|cause| text.error(line, cause))?;
    // GT-ITM counts self-loops that it does not write, so fewer links need not be a fault.
    if let Err(note) = check_count("links", arcs / 2, draft.links.len()) {
        draft.notes.push(note);
    }
    Ok(draft)
}

/// A line of a `.gb` file with its continuations, and the number of its first line.
type Record = (usize, String);

/// Which of GraphBase's utility fields are present, by the letters on the first line.
struct Layout {
    /// The column of a vertex's x, which its y follows.
    point: Option<usize>,
    has_weight: bool,
}

pub(super) fn read_gb(text: &Text) -> Result<Draft, InputError> {
    let records = records(text);
    let section = |caption: &str| {
        let start = records.iter().position(|(_, r)| r.starts_with(caption));
        start.ok_or_else(|| text.error(None, format!("has no line `{caption}`; is it cut short?")))
    };
    let rows = |caption: &str| -> Result<&[Record], InputError> {
        let rest = &records[section(caption)? + 1..];
        Ok(&rest[..rest.iter().take_while(|r| !r.1.starts_with('*')).count()])
    };
    section("* Checksum")?;
    let (first_line, first) = &records[section("* GraphBase")?];
    let layout = layout(first).ok_or_else(|| text.error(*first_line, "has no util_types"))?;
    let [(line, graph)] = rows("* GraphBase")? else {
        return Err(text.error(*first_line, "must be followed by one line about the graph"));
    };
    let blame = |cause| text.error(*line, cause);
    let nodes = column(graph, 1).and_then(|n| fields::count(n, "node count"));
    let nodes = nodes.map_err(blame)?;
    let padded = rows("* Vertices")?;
    let vertex_rows = &padded[..padded.len().min(nodes as usize)];
    check_count("nodes", nodes, vertex_rows.len()).map_err(blame)?;

    let mut draft = new_draft();
    let mut vertices = Vertices::default();
    for (index, (line, row)) in vertex_rows.iter().enumerate() {
        let label = row.split('"').nth(1).unwrap_or_default();
        point(row, &layout)
            .and_then(|point| vertices.add(&mut draft, &index.to_string(), label, point))
            .map_err(|cause| text.error(*line, cause))?;
    }
    let mut unread: Vec<Option<&Record>> = rows("* Arcs")?.iter().map(Some).collect();
    for (from, vertex) in (0..).zip(vertex_rows) {
        let mut current = vertex;
        while let Some(arc) = next_arc(text, current, &mut unread)? {
            add_arc(&mut draft, from, &arc.1, &layout).map_err(|c| text.error(arc.0, c))?;
            current = arc;
        }
    }
    Ok(draft)
}

fn records(text: &Text) -> Vec<Record> {
    let mut records: Vec<Record> = Vec::new();
    for (number, line) in text.data_lines() {
        match records.last_mut() {
            Some((_, open)) if open.ends_with('\\') => {
                open.pop();
                open.push_str(line);
            }
            _ => records.push((number, line.to_owned())),
        }
    }
    records
}

fn layout(first_line: &str) -> Option<Layout> {
    const X: usize = 3;
    const FIRST_ARC_FIELD: usize = 6;
    let letters = first_line.split_once("util_types ")?.1.as_bytes();
    let before_x = letters.get(..X)?.iter().filter(|&&l| l != b'Z').count();
    Some(Layout {
        point: (letters.get(X..X + 2)? == b"II").then_some(2 + before_x),
        has_weight: *letters.get(FIRST_ARC_FIELD)? == b'I',
    })
}

/// A comma-separated field. Only the first may be a string, and that may hold commas.
fn column(row: &str, place: usize) -> Result<&str, String> {
    let after_string = row.rsplit('"').next().unwrap_or(row);
    let field = after_string.split(',').nth(place).map(str::trim);
    field.ok_or_else(|| format!("has no field {}", place + 1))
}

fn point(row: &str, layout: &Layout) -> Result<Option<[f64; 2]>, String> {
    let coordinate = |place| fields::number(column(row, place)?, "coordinate");
    let read = |x| Ok([coordinate(x)?, coordinate(x + 1)?]);
    layout.point.map(read).transpose()
}

/// Follows the chain of arcs from a vertex or arc. A bare `0` ends it.
fn next_arc<'a>(
    text: &Text,
    (line, row): &Record,
    unread: &mut [Option<&'a Record>],
) -> Result<Option<&'a Record>, InputError> {
    let pointer = column(row, 1).map_err(|cause| text.error(*line, cause))?;
    if pointer == "0" {
        return Ok(None);
    }
    let index = pointer.strip_prefix('A').and_then(|n| n.parse().ok());
    let arc = index.and_then(|index: usize| unread.get_mut(index)?.take());
    let cause = || format!("{} is no arc, or one in two chains", quoted(pointer));
    arc.map(Some).ok_or_else(|| text.error(*line, cause()))
}

fn add_arc(draft: &mut Draft, from: u32, row: &str, layout: &Layout) -> Result<(), String> {
    let to = draft.find(column(row, 0)?.trim_start_matches('V'))?;
    let length = fields::number(column(row, 2)?, "length")?;
    let weight = || fields::number(column(row, 3)?, "weight");
    draft.add_link(DraftLink {
        directed: true,
        ..link(
            [from, to],
            length,
            layout.has_weight.then(weight).transpose()?,
        )
    })
}
