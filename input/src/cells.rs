//! Parting a line into cells, and what some cells stand for.

/// Stands for any run of spaces and tabs.
pub(crate) const BLANKS: u8 = b' ';

/// What statistics programs and databases write for a missing value.
const MISSING: [&str; 7] = ["NA", "N/A", "#N/A", "null", "None", "-", "\\N"];
/// What spreadsheets write in place of a value that they could not work out.
const ERRORS: [&str; 9] = [
    "#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#ERROR!",
];

/// Whether a cell is empty, or says that it has no value.
pub fn is_missing(cell: &str) -> bool {
    cell.is_empty() || MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Whether a cell is a spreadsheet's error, such as `#N/A`.
pub fn is_error_value(cell: &str) -> bool {
    cell.starts_with('#') && ERRORS.contains(&cell)
}

/// Whether a line starts with `#`, other than as part of a spreadsheet's error.
pub fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with('#') && !ERRORS.iter().any(|error| line.starts_with(error))
}

pub(crate) fn reader(content: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(content.as_bytes())
}

/// The trimmed cells of one line.
pub(crate) fn of_line(line: &str, delimiter: u8) -> Vec<String> {
    let Some(Ok(mut record)) = reader(line, delimiter).into_records().next() else {
        return Vec::new();
    };
    part_at_tabs(&mut record, delimiter);
    of_record(&record, delimiter).map(str::to_owned).collect()
}

/// The parser knows one delimiter, but [`BLANKS`] are two.
pub(crate) fn part_at_tabs(record: &mut csv::StringRecord, delimiter: u8) {
    if delimiter == BLANKS && record.as_slice().contains('\t') {
        *record = record.iter().flat_map(|cell| cell.split('\t')).collect();
    }
}

/// The trimmed cells of a record.
pub(crate) fn of_record(record: &csv::StringRecord, delimiter: u8) -> impl Iterator<Item = &str> {
    record
        .iter()
        .filter(move |cell| delimiter != BLANKS || !cell.is_empty())
        .map(trim)
}

/// Removes blanks, and the quotes that survive parsing when a blank precedes them.
fn trim(cell: &str) -> &str {
    let trimmed = cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}');
    let inner = trimmed.strip_prefix('"').and_then(|c| c.strip_suffix('"'));
    inner.filter(|_| cell.starts_with(' ')).unwrap_or(trimmed)
}
