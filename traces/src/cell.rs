//! Values as CSV text: exact times, empty cells for undefined values, and no formulas.

use overlaysim_units::Time;

use crate::nanos::{NANOS_PER_SECOND, nearest_nanos, whole_nanos};

/// A spreadsheet shows a cell that starts with this as text.
pub(crate) const TEXT_MARK: char = '\'';

/// One value of a row. Integers, floats, times, texts and options of them convert with `into()`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// Undefined.
    Empty,
    /// A whole number.
    Count(u64),
    /// Written with the fewest digits that read back exactly; empty unless finite.
    Number(f64),
    /// Written in seconds, to the nearest nanosecond.
    Time(Time),
    /// Written with a leading apostrophe if a spreadsheet would take it for a formula.
    Text(&'a str),
}

impl Cell<'_> {
    /// A point in time. It is rounded down, so that it stays in its second.
    pub fn instant(time: Time) -> Self {
        Self::Time(whole_nanos(time))
    }
}

impl From<u64> for Cell<'_> {
    fn from(count: u64) -> Self {
        Self::Count(count)
    }
}

impl From<u32> for Cell<'_> {
    fn from(count: u32) -> Self {
        Self::Count(count.into())
    }
}

impl From<f64> for Cell<'_> {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<Time> for Cell<'_> {
    fn from(time: Time) -> Self {
        Self::Time(time)
    }
}

impl From<bool> for Cell<'_> {
    fn from(flag: bool) -> Self {
        Self::Text(if flag { "true" } else { "false" })
    }
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl<'a, T: Into<Cell<'a>>> From<Option<T>> for Cell<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

/// Appends `cells` to `out` as one line.
pub(crate) fn push_row(out: &mut Vec<u8>, cells: &[Cell<'_>]) {
    for (index, cell) in cells.iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        match *cell {
            Cell::Count(count) => push_digits(out, count, 1),
            Cell::Number(number) if number.is_finite() => {
                // Adding zero turns -0 into 0.
                out.extend((number + 0.0).to_string().bytes());
            }
            Cell::Empty | Cell::Number(_) => {}
            Cell::Time(time) => {
                let nanos = nearest_nanos(time);
                push_digits(out, nanos / NANOS_PER_SECOND, 1);
                out.push(b'.');
                push_digits(out, nanos % NANOS_PER_SECOND, 9);
            }
            Cell::Text(text) => push_text(out, text),
        }
    }
    out.push(b'\n');
}

/// Appends a header line to `out`.
pub(crate) fn push_header(out: &mut Vec<u8>, columns: &[&str]) {
    let cells: Vec<Cell<'_>> = columns.iter().map(|&name| name.into()).collect();
    push_row(out, &cells);
}

/// `fmt` would take most of the time spent on a row.
fn push_digits(out: &mut Vec<u8>, mut value: u64, least_width: usize) {
    let mut digits = [b'0'; 20];
    let mut start = digits.len();
    while value > 0 {
        start -= 1;
        digits[start] += (value % 10) as u8;
        value /= 10;
    }
    out.extend_from_slice(&digits[start.min(digits.len() - least_width)..]);
}

fn push_text(out: &mut Vec<u8>, text: &str) {
    // Semicolons and tabs are quoted too, because some spreadsheets split at them.
    let splits = |byte| matches!(byte, b',' | b'"' | b'\n' | b'\r' | b';' | b'\t');
    let quoted = text.bytes().fold(false, |found, byte| found | splits(byte));
    if quoted {
        out.push(b'"');
    }
    if needs_text_mark(text) {
        out.push(TEXT_MARK as u8);
    }
    if quoted {
        out.extend(text.replace('"', "\"\"").bytes());
        out.push(b'"');
    } else {
        out.extend_from_slice(text.as_bytes());
    }
}

/// A text that starts with the mark gets another, so that readers can always take one off.
fn needs_text_mark(text: &str) -> bool {
    let starts = ['=', '+', '-', '@', TEXT_MARK];
    text.trim_start().starts_with(starts) && !text.parse().is_ok_and(f64::is_finite)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(cells: &[Cell<'_>]) -> String {
        let mut out = Vec::new();
        push_row(&mut out, cells);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn numbers_and_times_are_exact() {
        let cells = [
            0u64.into(),
            u64::MAX.into(),
            Time::ZERO.into(),
            Time::from_picos(1_999_999_999_500).into(),
            Time::from_picos(10_000_000_000_000_001_499).into(),
            0.1.into(),
            (-0.0).into(),
        ];
        assert_eq!(
            line(&cells),
            "0,18446744073709551615,0.000000000,2.000000000,10000000.000000001,0.1,0\n"
        );
    }

    #[test]
    fn undefined_values_are_empty() {
        let cells = [f64::NAN.into(), f64::INFINITY.into(), None::<u64>.into()];
        assert_eq!(line(&cells), ",,\n");
    }

    #[test]
    fn texts_never_become_formulas() {
        for (text, written) in [
            ("=1+1", "'=1+1"),
            (" @SUM(A1)", "' @SUM(A1)"),
            ("-2+3", "'-2+3"),
            ("-inf", "'-inf"),
            ("'x", "''x"),
            ("-2.5", "-2.5"),
            ("a;=1", "\"a;=1\""),
            ("=\"a\",b", "\"'=\"\"a\"\",b\""),
        ] {
            assert_eq!(line(&[text.into()]), format!("{written}\n"));
        }
    }
}
