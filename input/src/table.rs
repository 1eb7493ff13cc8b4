//! Delimited tables with a header row.

use std::cell::OnceCell;

use crate::cells::{self, BLANKS};
use crate::header::Header;
use crate::{Column, Ignored, InputError, Notation, Row, Text, is_comment, listed, quoted};

/// The rows of a CSV or TSV file, read one at a time.
///
/// The delimiter is a comma, semicolon, tab, bar or run of blanks. The header may be a comment.
/// Lines above it, blank rows, `#` comments and repeats of the header are skipped.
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
    /// The places of the columns that have no heading, and have had no value so far.
    unnamed: Vec<usize>,
    ignored: Ignored,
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
            reader: cells::reader(body, header.delimiter),
            record: csv::StringRecord::new(),
            line: header.line,
            next_line: header.line + 1,
            repeats: 0,
            unnamed: (0..header.headings.len())
                .filter(|&place| header.headings[place].is_empty())
                .collect(),
            ignored: lines_above(text, &header),
            notation: OnceCell::new(),
            header,
        })
    }

    /// The name or alias under which the header has `column`, if it has it.
    pub fn heading(&self, column: &str) -> Option<&'a str> {
        self.header.column(column).map(|found| found.alias)
    }

    /// Warnings about the columns that are not read, and the lines that were skipped so far.
    pub fn warnings(&self) -> Vec<String> {
        let causes = self
            .ignored
            .notes()
            .into_iter()
            .chain(self.ignored_columns());
        let warning = |cause| self.text.error(self.header.line, cause).to_string();
        causes.map(warning).collect()
    }

    /// How many of the rows read so far were skipped as repeats of the header.
    pub fn header_repeats(&self) -> usize {
        self.repeats
    }

    fn ignored_columns(&self) -> Option<String> {
        let describe = |heading| match self.header.suggestion(heading) {
            Some(near) => format!("{} (did you mean `{near}`?)", quoted(heading)),
            None => quoted(heading),
        };
        let unused = listed(self.header.unused().map(describe));
        (!unused.is_empty()).then(|| format!("ignored columns: {unused}"))
    }

    /// The next row that holds data.
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>, InputError> {
        while let Some(raw) = self.next_record()? {
            if is_comment(raw) {
                self.note_comment(raw);
            } else if self.cells().eq(&self.header.headings) {
                self.repeats += 1;
            } else if !self.cells().all(str::is_empty) {
                if let Some(cause) = self.fault(raw) {
                    return Err(self.text.error(self.line, cause));
                }
                self.note_unnamed();
                return Ok(Some(Row::new(self)));
            }
        }
        Ok(None)
    }

    /// A comment that is as full as a row may be one whose first name starts with `#`.
    fn note_comment(&mut self, raw: &str) {
        let is_prose = self.header.delimiter == BLANKS && raw.trim_start().starts_with("# ");
        if !is_prose && self.cells().count() == self.header.headings.len() {
            self.ignored
                .line("rows that start with `#`", self.line, raw);
        }
    }

    fn note_unnamed(&mut self) {
        let (record, delimiter) = (&self.record, self.header.delimiter);
        let is_filled = |place: &mut usize| {
            let cell = cells::of_record(record, delimiter).nth(*place);
            cell.is_some_and(|cell| !cell.is_empty())
        };
        for place in self.unnamed.extract_if(.., is_filled) {
            let name = format!("column {}", place + 1);
            self.ignored.name("columns without a heading", &name);
        }
    }

    /// Why the record, which was written as `raw`, cannot be a row.
    fn fault(&self, raw: &str) -> Option<String> {
        let width = self.header.headings.len();
        let is_padded = self.header.delimiter == BLANKS && raw.trim().contains('\t');
        let advice = if self.cells().skip(width).any(|cell| !cell.is_empty()) {
            "a cell that holds the delimiter, such as a decimal comma, needs quotes"
        } else if is_padded && self.cells().count() < width {
            "among padded cells, an empty one must be written as NA"
        } else {
            let cause = "looks like a row of totals, which is not data; remove it";
            return self.is_totals_row().then(|| cause.to_owned());
        };
        let count = self.cells().count();
        Some(format!(
            "has {count} cells but the header has {width}; {advice}"
        ))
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
        let is_open = || raw.matches('"').count() % 2 == 1 || is_comment(raw);
        if raw.trim_end().contains('\n') && is_open() {
            return Err(self.text.error(self.line, "a quote is never closed"));
        }
        cells::part_at_tabs(&mut self.record, self.header.delimiter);
        Ok(Some(raw))
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        cells::of_record(&self.record, self.header.delimiter)
    }

    /// It takes a pass over the file, so it waits until a number could be read in two ways.
    pub(crate) fn notation(&self) -> &Notation {
        self.notation.get_or_init(|| {
            let delimiter = self.header.delimiter;
            let mut notation = Notation::survey([], delimiter);
            for mut record in cells::reader(self.body, delimiter).records().flatten() {
                cells::part_at_tabs(&mut record, delimiter);
                let cell = |place| cells::of_record(&record, delimiter).nth(place);
                for cell in self.header.places().filter_map(cell) {
                    notation.observe(cell);
                }
            }
            notation
        })
    }
}

/// Comments, and Excel's `sep=;`, hold no data.
fn lines_above(text: &Text, header: &Header<'_>) -> Ignored {
    let mut ignored = Ignored::default();
    for (number, line) in (1..header.line).zip(text.as_str().lines()) {
        let is_remark = is_comment(line) || line.starts_with('%') || line.starts_with("sep=");
        if !is_remark && line.contains(char::is_alphanumeric) {
            ignored.line("lines above this header", number, line);
        }
    }
    ignored
}
