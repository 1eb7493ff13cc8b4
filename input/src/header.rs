//! Finding a table's header row, and with it the delimiter.

use crate::{InputError, Text, nearest, quoted};

/// In order of preference. A space stands for any run of spaces.
const DELIMITERS: [u8; 5] = [b',', b';', b'\t', b'|', b' '];
/// How many lines that are not blank may stand above the header.
const TITLE_LINES: usize = 100;
/// A longer line is not tried as the header.
const HEADER_BYTES: usize = 1 << 16;

/// A column that a reader looks for.
///
/// Headings match whatever their case, spaces and punctuation, so `Delay (ms)` is `delay_ms`.
/// Units are never lost by that: `Loss (%)` is `loss_percent`, and `delays` is not `delay_s`.
#[derive(Debug, Clone, Copy)]
pub struct Column<'a> {
    name: &'a str,
    aliases: &'a [&'a str],
    required: bool,
}

impl<'a> Column<'a> {
    /// A column that the header must have, under `name` or else under the earliest alias.
    pub const fn required(name: &'a str, aliases: &'a [&'a str]) -> Self {
        Self {
            name,
            aliases,
            required: true,
        }
    }

    /// A column that may be absent, in which case its cells are empty.
    pub const fn optional(name: &'a str, aliases: &'a [&'a str]) -> Self {
        Self {
            name,
            aliases,
            required: false,
        }
    }

    fn names(&self) -> impl Iterator<Item = &'a str> {
        std::iter::once(self.name).chain(self.aliases.iter().copied())
    }

    fn find(&self, keys: &[String]) -> Option<Found<'a>> {
        self.names().find_map(|alias| {
            let wanted = heading_key(alias);
            let place = keys.iter().position(|key| *key == wanted)?;
            Some(Found { place, alias })
        })
    }
}

/// Where a column is, and which of its names it has there.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Found<'a> {
    pub place: usize,
    pub alias: &'a str,
}

/// The header row, matched with the columns that a reader looks for.
#[derive(Debug)]
pub(crate) struct Header<'a> {
    pub line: usize,
    /// The offset of the text that follows it.
    pub end: usize,
    pub delimiter: u8,
    pub headings: Vec<String>,
    is_comment: bool,
    columns: Vec<(Column<'a>, Option<Found<'a>>)>,
}

impl<'a> Header<'a> {
    /// The first line that has every required column.
    pub fn find(text: &Text, columns: &[Column<'a>]) -> Result<Self, InputError> {
        let mut end = 0;
        let lines = (1..).zip(text.as_str().split_inclusive('\n'));
        let candidates = lines
            .map(|(number, line)| {
                end += line.len();
                (number, end, line)
            })
            .filter(|(_, _, line)| !line.trim().is_empty())
            .take(TITLE_LINES)
            .filter(|(_, _, line)| line.len() <= HEADER_BYTES);
        let mut best: Option<Self> = None;
        for (line, end, content) in candidates {
            for delimiter in DELIMITERS {
                let header = Self::split(content, line, end, delimiter, columns);
                let is_remark = header.is_comment && header.is_prose();
                if !is_remark && best.as_ref().is_none_or(|best| header.rank() > best.rank()) {
                    best = Some(header);
                }
            }
            if best.as_ref().is_some_and(Self::is_certain) {
                break;
            }
        }
        let header = best.ok_or_else(|| text.error(None, "is empty, or has no header row"))?;
        match header.fault() {
            Some(cause) => Err(text.error(header.line, cause)),
            None => Ok(header),
        }
    }

    fn split(content: &str, line: usize, end: usize, delimiter: u8, all: &[Column<'a>]) -> Self {
        let headings = cells_of_line(content.trim_start_matches('#'), delimiter);
        let keys: Vec<String> = headings
            .iter()
            .map(|heading| heading_key(heading))
            .collect();
        Self {
            line,
            end,
            delimiter,
            headings,
            is_comment: content.starts_with('#'),
            columns: all.iter().map(|c| (*c, c.find(&keys))).collect(),
        }
    }

    fn rank(&self) -> (bool, bool, usize) {
        (self.is_certain(), self.is_complete(), self.places().count())
    }

    /// A comment or a sentence that names the columns is the header only if no other line is.
    fn is_certain(&self) -> bool {
        self.is_complete() && !self.is_comment && !self.is_prose()
    }

    /// Whether it may be a title such as "Links from Seoul to Busan".
    fn is_prose(&self) -> bool {
        self.delimiter == b' ' && self.unused().next().is_some()
    }

    fn is_complete(&self) -> bool {
        self.missing().is_none() && self.places().next().is_some()
    }

    fn missing(&self) -> Option<&Column<'a>> {
        let absent = self.columns.iter().filter(|(_, found)| found.is_none());
        absent.map(|(column, _)| column).find(|c| c.required)
    }

    fn fault(&self) -> Option<String> {
        if let Some(column) = self.missing() {
            let names: Vec<&str> = column.names().collect();
            let hint = nearest(column.name, self.unused())
                .map(|near| format!("; is {} a misspelling?", quoted(near)));
            return Some(format!(
                "the header row has no column `{}`{}",
                names.join("` or `"),
                hint.unwrap_or_default()
            ));
        }
        let used: Vec<String> = self
            .places()
            .map(|at| heading_key(&self.headings[at]))
            .collect();
        let twice = self
            .unused()
            .find(|name| used.contains(&heading_key(name)))?;
        Some(format!("the column {} appears twice", quoted(twice)))
    }

    pub fn column(&self, name: &str) -> Option<Found<'a>> {
        self.columns.iter().find(|(c, _)| c.name == name)?.1
    }

    pub fn places(&self) -> impl Iterator<Item = usize> {
        let found = self.columns.iter().filter_map(|(_, found)| *found);
        found.map(|found| found.place)
    }

    /// The headings that no column claims.
    pub fn unused(&self) -> impl Iterator<Item = &str> {
        let headings = self.headings.iter().enumerate();
        headings
            .filter(|(place, name)| !name.is_empty() && !self.places().any(|at| at == *place))
            .map(|(_, heading)| heading.as_str())
    }

    /// The absent column that `heading` may have been meant as.
    pub fn suggestion(&self, heading: &str) -> Option<&'a str> {
        let absent = self.columns.iter().filter(|(_, found)| found.is_none());
        nearest(heading, absent.flat_map(|(column, _)| column.names()))
    }
}

pub(crate) fn reader(content: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(content.as_bytes())
}

/// The trimmed cells of one line.
pub(crate) fn cells_of_line(line: &str, delimiter: u8) -> Vec<String> {
    match reader(line, delimiter).into_records().next() {
        Some(Ok(record)) => cells(&record, delimiter).map(str::to_owned).collect(),
        _ => Vec::new(),
    }
}

/// The trimmed cells of a record.
pub(crate) fn cells(record: &csv::StringRecord, delimiter: u8) -> impl Iterator<Item = &str> {
    record
        .iter()
        .filter(move |cell| delimiter != b' ' || !cell.is_empty())
        .map(trim)
}

/// Removes blanks, and the quotes that survive parsing when a blank precedes them.
fn trim(cell: &str) -> &str {
    let trimmed = cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}');
    let inner = trimmed.strip_prefix('"').and_then(|c| c.strip_suffix('"'));
    inner.filter(|_| cell.starts_with(' ')).unwrap_or(trimmed)
}

/// What is left of a heading or an attribute's name to compare: its letters and digits in lower
/// case, and whatever else states a unit.
#[doc(hidden)]
pub fn heading_key(heading: &str) -> String {
    let heading = &spell_out_bytes(heading);
    let mut key = String::new();
    for character in heading.chars() {
        match character {
            '\u{b5}' | '\u{3bc}' => key.push('u'),
            // In front of a heading it opens a comment.
            '%' if !key.is_empty() => key.push_str("percent"),
            _ if character.is_alphanumeric() => key.extend(character.to_lowercase()),
            _ => {}
        }
    }
    // `delays` is a plural and states no unit, but `mbits` can only be `mbit_s`.
    if ends_in_seconds(heading) && !key.ends_with("bits") {
        key.push('_');
    }
    key
}

/// Only its case tells `MBps` from `Mbps`.
fn spell_out_bytes(heading: &str) -> String {
    let mut spelt = heading.to_owned();
    if ["Bps", "B/s"].iter().any(|unit| heading.contains(unit)) {
        for prefix in ['k', 'K', 'M', 'G'] {
            for unit in ["Bps", "B/s"] {
                spelt = spelt.replace(&format!("{prefix}{unit}"), &format!("{prefix}byte/s"));
            }
        }
    }
    spelt
}

/// Whether the last word is `s`, as in `delay_s`, `Delay (s)` and `delayS`.
fn ends_in_seconds(heading: &str) -> bool {
    let mut backwards = heading.chars().rev().skip_while(|c| !c.is_alphanumeric());
    match (backwards.next(), backwards.next()) {
        (Some('s'), Some(before)) => !before.is_alphanumeric(),
        (Some('S'), Some(before)) => !before.is_alphanumeric() || before.is_lowercase(),
        _ => false,
    }
}
