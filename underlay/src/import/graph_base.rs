//! GT-ITM's graphs in the Stanford GraphBase `.gb` form.

use overlaysim_input::{InputError, Text, quoted};

use super::draft::{Draft, DraftLink};
use super::fields::{self, check_count};
use super::gtitm::{Vertices, link, new_draft};

/// A vertex starts with its name and first arc; an arc with its target, next arc and length.
const VERTEX_FIELDS: usize = 2;
const ARC_FIELDS: usize = 3;

/// A line of a `.gb` file with its continuations, and the number of its first line.
type Record = (usize, String);

/// Which of GraphBase's utility fields are present, by the letters on the first line.
struct Layout {
    /// The column of a vertex's x, which its y follows.
    point: Option<usize>,
    has_weight: bool,
}

pub(super) fn read(text: &Text) -> Result<Draft, InputError> {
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
        let used = VERTEX_FIELDS + layout.point.map_or(0, |_| 2);
        note_further_fields(&mut draft, *line, row, used);
    }
    let mut unread: Vec<Option<&Record>> = rows("* Arcs")?.iter().map(Some).collect();
    for (from, vertex) in (0..).zip(vertex_rows) {
        let mut current = vertex;
        while let Some(arc) = next_arc(text, current, &mut unread)? {
            add_arc(&mut draft, from, &arc.1, &layout).map_err(|c| text.error(arc.0, c))?;
            let used = ARC_FIELDS + usize::from(layout.has_weight);
            note_further_fields(&mut draft, arc.0, &arc.1, used);
            current = arc;
        }
    }
    let spare = padded[vertex_rows.len()..].iter();
    let is_padding = |row: &str| row.chars().all(|c| "\",0".contains(c));
    let before = &records[..section("* GraphBase")?];
    let after = &records[section("* Checksum")? + 1..];
    let unused = spare
        .chain(unread.into_iter().flatten())
        .chain(before)
        .chain(after);
    for (line, row) in unused.filter(|(_, row)| !is_padding(row)) {
        draft.ignored.line("lines", *line, row);
    }
    Ok(draft)
}

fn note_further_fields(draft: &mut Draft, line: usize, row: &str, used: usize) {
    if column(row, used).is_ok() {
        draft.ignored.line("further fields of lines", line, row);
    }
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
    let weight = layout.has_weight.then(weight).transpose()?;
    draft.add_link(DraftLink {
        directed: true,
        ..link([from, to], length, weight)
    })
}
