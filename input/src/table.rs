//! Delimited tables with a header row.

use std::cell::OnceCell;

use crate::header::{self, Header};
use crate::{Column, InputError, Notation, Row, Text, quoted};

/// The rows of a CSV or TSV file, read one at a time.
///
/// The delimiter is a comma, semicolon, tab, bar or run of spaces. Lines above the header, blank
/// rows, `#` comments and repeats of the header are skipped.
#[derive(Debug)]
pub struct Table<'a> {
    pub(crate) text: &'a Text,
    pub(crate) header: Header<'a>,
    record: csv::StringRecord,
    /// The line on which `record` starts.
    pub(crate) line: usize,
    body: &'a str,
    reader: csv::Reader<&'a [u8]>,
    /// The first line that has not been read.
    next_line: usize,
    /// The rows so far that were the same as the header.
    repeats: usize,
    notation: OnceCell<Notation>,
}

impl<'a> Table<'a> {
    /// Finds the header: the first line that has every required column.
    pub fn new(text: &'a Text, columns: &[Column<'a>]) -> Result<Self, InputError> {
        let header = Header::find(text, columns)?;
        let body = &text.as_str()[header.end..];
        Ok(Self {
            text,
            body,
            reader: header::reader(body, header.delimiter),
            record: csv::StringRecord::new(),
            line: header.line,
            next_line: header.line + 1,
            repeats: 0,
            notation: OnceCell::new(),
            header,
        })
    }

    /// The name or alias under which the header has `column`, if it has it.
    pub fn heading(&self, column: &str) -> Option<&'a str> {
        self.header.column(column).map(|found| found.alias)
    }

    /// Warnings about columns that are not read, and about rows above the header.
    pub fn warnings(&self) -> Vec<String> {
        let causes = self.rows_above().into_iter().chain(self.ignored_columns());
        let warning = |cause| self.text.error(self.header.line, cause).to_string();
        causes.map(warning).collect()
    }

    /// How many of the rows read so far were skipped as repeats of the header.
    pub fn header_repeats(&self) -> usize {
        self.repeats
    }

    /// A title is skipped in silence, but a line as full as the header may be data.
    fn rows_above(&self) -> Option<String> {
        let delimiter = self.header.delimiter;
        let is_full = |line: &&str| {
            let cells = header::cells_of_line(line, delimiter);
            let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
            !line.starts_with('#') && filled == self.header.headings.len()
        };
        let above = self.text.as_str().lines().take(self.header.line - 1);
        let count = above.filter(is_full).count();
        (count > 0).then(|| format!("rows above this header ({count}): left out"))
    }

    fn ignored_columns(&self) -> Option<String> {
        const MOST_NAMED: usize = 10;
        let describe = |heading| match self.header.suggestion(heading) {
            Some(near) => format!("{} (did you mean `{near}`?)", quoted(heading)),
            None => quoted(heading),
        };
        let unused = self.header.unused().take(MOST_NAMED);
        let unused: Vec<String> = unused.map(describe).collect();
        (!unused.is_empty()).then(|| format!("ignored columns: {}", unused.join(", ")))
    }

    /// The next row that holds data.
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>, InputError> {
        while let Some(raw) = self.next_record()? {
            let headings = &self.header.headings;
            let is_blank = self.cells().all(str::is_empty);
            if is_blank || raw.trim_start().starts_with('#') {
                continue;
            }
            if self.cells().eq(headings) {
                self.repeats += 1;
                continue;
            }
            if self.cells().skip(headings.len()).any(|c| !c.is_empty()) {
                let cause = format!(
                    "has {} cells but the header has {}; a cell that holds the delimiter, \
                     such as a decimal comma, needs quotes",
                    self.cells().count(),
                    headings.len()
                );
                return Err(self.text.error(self.line, cause));
            }
            if self.is_totals_row() {
                let cause = "looks like a row of totals, which is not data; remove it";
                return Err(self.text.error(self.line, cause));
            }
            return Ok(Some(Row::new(self)));
        }
        Ok(None)
    }

    fn is_totals_row(&self) -> bool {
        const CAPTIONS: [&str; 4] = ["total", "totals", "grand total", "sum"];
        let is_caption = |cell: &str| CAPTIONS.iter().any(|c| cell.eq_ignore_ascii_case(c));
        let rest = &self.body[self.reader.position().byte() as usize..];
        self.cells().next().is_some_and(is_caption) && !rest.contains(char::is_alphanumeric)
    }

    /// Reads a record, and returns it as written.
    fn next_record(&mut self) -> Result<Option<&'a str>, InputError> {
        let start = self.reader.position().byte() as usize;
        let more = self.reader.read_record(&mut self.record);
        if !more.map_err(|error| self.text.error(self.next_line, error.to_string()))? {
            return Ok(None);
        }
        let consumed = &self.body[start..self.reader.position().byte() as usize];
        let raw = consumed.trim_start_matches('\n');
        self.line = self.next_line + (consumed.len() - raw.len());
        self.next_line = self.line + raw.matches('\n').count();
        if raw.trim_end().contains('\n') && raw.matches('"').count() % 2 == 1 {
            return Err(self.text.error(self.line, "a quote is never closed"));
        }
        Ok(Some(raw))
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        header::cells(&self.record, self.header.delimiter)
    }

    /// It takes a pass over the file, so it waits until a number could be read in two ways.
    pub(crate) fn notation(&self) -> &Notation {
        self.notation.get_or_init(|| {
            let delimiter = self.header.delimiter;
            let mut notation = Notation::survey([], delimiter);
            for record in header::reader(self.body, delimiter).records().flatten() {
                let cell = |place| header::cells(&record, delimiter).nth(place);
                for cell in self.header.places().filter_map(cell) {
                    notation.observe(cell);
                }
            }
            notation
        })
    }
}
