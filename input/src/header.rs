//! Finding a table's header row, and with it the delimiter.

use crate::cells::{self, BLANKS};
use crate::{InputError, Text, heading_key, is_comment, nearest, quoted};

/// In order of preference.
const DELIMITERS: [u8; 5] = [b',', b';', b'\t', b'|', BLANKS];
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
    /// The heading that the user chose, in place of the name and the aliases.
    chosen: Option<&'a str>,
}

impl<'a> Column<'a> {
    /// A column that the header must have, under `name` or else under the earliest alias.
    pub const fn required(name: &'a str, aliases: &'a [&'a str]) -> Self {
        Self {
            name,
            aliases,
            required: true,
            chosen: None,
        }
    }

    /// A column that may be absent, in which case its cells are empty.
    pub const fn optional(name: &'a str, aliases: &'a [&'a str]) -> Self {
        Self {
            name,
            aliases,
            required: false,
            chosen: None,
        }
    }

    /// If the user has chosen a heading, the header must have the column under that one. Rows
    /// still call it by its own name.
    #[doc(hidden)]
    #[must_use]
    pub const fn under(self, chosen: Option<&'a str>) -> Self {
        Self {
            required: self.required || chosen.is_some(),
            chosen,
            ..self
        }
    }

    fn names(&self) -> impl Iterator<Item = &'a str> {
        let aliases = self.chosen.map_or(self.aliases, |_| &[]);
        std::iter::once(self.chosen.unwrap_or(self.name)).chain(aliases.iter().copied())
    }
}

/// A column, with the keys of the headings that it may have, best first.
struct Wanted<'a> {
    column: Column<'a>,
    keys: Vec<(String, &'a str)>,
}

impl<'a> Wanted<'a> {
    /// A heading that the user chose for one column is the last resort of any other.
    fn all(columns: &[Column<'a>]) -> Vec<Self> {
        let chosen = columns.iter().filter_map(|column| column.chosen);
        let taken: Vec<String> = chosen.map(heading_key).collect();
        let wanted = |&column: &Column<'a>| {
            let mut keys: Vec<_> = column.names().map(|n| (heading_key(n), n)).collect();
            keys.retain(|(key, _)| column.required || !taken.contains(key));
            keys.sort_by_key(|(key, _)| taken.contains(key));
            Self { column, keys }
        };
        columns.iter().map(wanted).collect()
    }

    fn find(&self, keys: &[String]) -> Option<Found<'a>> {
        self.keys.iter().find_map(|(wanted, alias)| {
            let place = keys.iter().position(|key| key == wanted)?;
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
    /// That of the rows below it.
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
        let wanted = Wanted::all(columns);
        let mut best: Option<Self> = None;
        for (line, end, content) in candidates {
            for delimiter in DELIMITERS {
                let header = Self::split(content, line, end, delimiter, &wanted);
                let is_remark = header.is_comment && header.is_prose() && !header.heads(text);
                if !is_remark && best.as_ref().is_none_or(|best| header.rank() > best.rank()) {
                    best = Some(header);
                }
            }
            if best.as_ref().is_some_and(Self::is_certain) {
                break;
            }
        }
        let mut header = best.ok_or_else(|| text.error(None, "is empty, or has no header row"))?;
        header.follow_rows(text);
        match header.fault() {
            Some(cause) => Err(text.error(header.line, cause)),
            None => Ok(header),
        }
    }

    fn split(content: &str, line: usize, end: usize, delimiter: u8, all: &[Wanted<'a>]) -> Self {
        let comment = uncommented(content);
        let headings = cells::of_line(comment.unwrap_or(content), delimiter);
        let keys: Vec<String> = headings
            .iter()
            .map(|heading| heading_key(heading))
            .collect();
        Self {
            line,
            end,
            delimiter,
            headings,
            is_comment: comment.is_some(),
            columns: all.iter().map(|c| (c.column, c.find(&keys))).collect(),
        }
    }

    fn first_row<'t>(&self, text: &'t Text) -> Option<&'t str> {
        let mut below = text.as_str()[self.end..].lines().take(TITLE_LINES);
        let row = below.find(|line| !line.trim().is_empty() && !is_comment(line))?;
        (row.len() <= HEADER_BYTES).then_some(row)
    }

    /// Whether these words are headings although some are unknown: they start with a known one,
    /// or have several, and they are as many as the cells below.
    fn heads(&self, text: &Text) -> bool {
        const SEVERAL: usize = 3;
        let fits = |row| {
            let count = |delimiter| cells::of_line(row, delimiter).len();
            DELIMITERS.map(count).contains(&self.headings.len())
        };
        self.is_complete()
            && (self.places().any(|place| place == 0) || self.places().count() >= SEVERAL)
            && self.first_row(text).is_some_and(fits)
    }

    /// A header that was typed above the rows may have another delimiter than they have, and
    /// rows may be padded with tabs.
    fn follow_rows(&mut self, text: &Text) {
        let Some(row) = self.first_row(text) else {
            return;
        };
        let width = self.headings.len();
        let own = cells::of_line(row, self.delimiter);
        let candidates: &[u8] = match self.delimiter {
            BLANKS if row.contains('\t') => b"\t",
            b'\t' if own.iter().skip(width).any(|cell| !cell.is_empty()) => &[BLANKS],
            _ if own.len() == 1 => &DELIMITERS,
            _ => &[],
        };
        let fits = |&&delimiter: &&u8| cells::of_line(row, delimiter).len() == width;
        if width > 1
            && let Some(&delimiter) = candidates.iter().find(fits)
        {
            self.delimiter = delimiter;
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
        self.delimiter == BLANKS && self.unused().next().is_some()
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
            const MOST_OFFERED: usize = 6;
            let names: Vec<&str> = column.names().take(MOST_OFFERED).collect();
            let hint = nearest(names[0], self.unused())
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

/// The line without the `#` or `%` that makes it a comment, and without a label such as `Fields:`.
fn uncommented(line: &str) -> Option<&str> {
    const LABELS: [&str; 4] = ["fields", "columns", "format", "header"];
    let is_marked = is_comment(line) || line.starts_with("% ");
    let rest = line.trim_start().trim_start_matches(['#', '%']);
    let is_label = |word: &str| LABELS.iter().any(|l| word.trim().eq_ignore_ascii_case(l));
    let labelled = rest.split_once(':').filter(|(word, _)| is_label(word));
    is_marked.then(|| labelled.map_or(rest, |(_, rest)| rest))
}
