//! Numbers as spreadsheets write them: decimal commas and grouped digits.

use std::borrow::Cow;

use crate::quoted;

/// Marks that can only group digits.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];

pub(crate) const AMBIGUOUS: &str = "is ambiguous: its mark may be a decimal mark or may group \
    thousands; write it without grouping, or with one more decimal";

/// How a file has been seen to use the point, or the comma.
#[derive(Debug, Clone, Copy, Default)]
struct Uses {
    decimal: bool,
    grouping: bool,
}

/// How one file writes numbers, as shown by those of its numbers that can only be read one way.
///
/// ```
/// use overlaysim_input::Notation;
///
/// assert_eq!(Notation::survey(["0,25"], b'\t').number("1,234"), Ok(1.234));
/// assert_eq!(Notation::survey(["0.25"], b'\t').number("1,234"), Ok(1234.0));
/// assert!(Notation::survey(["25"], b'\t').number("1,234").is_err());
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Notation {
    point: Uses,
    comma: Uses,
    delimiter: u8,
}

impl Notation {
    /// Learns from the `cells` of a file whose columns are parted by `delimiter`.
    pub fn survey<'a>(cells: impl IntoIterator<Item = &'a str>, delimiter: u8) -> Self {
        let mut notation = Self {
            point: Uses::default(),
            comma: Uses::default(),
            delimiter,
        };
        for cell in cells {
            notation.observe(cell);
        }
        notation
    }

    /// Reads a finite number, or says why `cell` is none.
    pub fn number(&self, cell: &str) -> Result<f64, String> {
        let refuse = |cause| format!("{} {cause}", quoted(cell));
        let digits = plain(cell, |mark| self.is_decimal(mark, false));
        let value = digits.ok_or_else(|| refuse(AMBIGUOUS))?.parse().ok();
        value
            .filter(|v: &f64| v.is_finite())
            .ok_or_else(|| refuse("is not a number"))
    }

    /// Learns from one cell, if it can only be read one way.
    pub(crate) fn observe(&mut self, cell: &str) {
        const POINTS_IN_AN_ADDRESS: usize = 3;
        let digits = cell.split(['e', 'E']).next().unwrap_or(cell);
        let Some((whole, last)) = digits.rsplit_once(['.', ',']) else {
            return;
        };
        let (mark, other, uses, other_uses) = match digits[whole.len()..].starts_with('.') {
            true => ('.', ',', &mut self.point, &mut self.comma),
            false => (',', '.', &mut self.comma, &mut self.point),
        };
        if is_grouped(cell, mark) {
            let marks = cell.matches(mark).count();
            uses.grouping |= marks > 1 && (mark, marks) != ('.', POINTS_IN_AN_ADDRESS);
        } else if is_digits(last) && (is_digits(whole) || is_grouped(whole, other)) {
            uses.decimal = true;
            other_uses.grouping |= whole.contains(other);
        }
    }

    /// Whether the mark of `1.234` or `1,234` is a decimal mark, if the file shows it. Where a
    /// count is expected, the delimiter's custom is not enough to make it one.
    pub(crate) fn is_decimal(&self, mark: char, is_count: bool) -> Option<bool> {
        let (own, other) = match mark {
            '.' => (self.point, self.comma),
            _ => (self.comma, self.point),
        };
        let customary = if self.delimiter == b';' { ',' } else { '.' };
        // The mark's own uses settle it. Failing those the other mark's do, and then custom.
        match (own.decimal, own.grouping, other.decimal || other.grouping) {
            (true, false, _) if !other.decimal => Some(true),
            (false, true, _) => Some(false),
            (false, false, true) if !other.decimal => Some(true),
            (false, false, true) if (mark, customary) == (',', '.') => Some(false),
            (false, false, false) if mark == customary && !is_count => Some(true),
            _ => None,
        }
    }
}

/// Rewrites a number with a decimal point and no grouping. `is_decimal` settles `1.234` and
/// `1,234`; the result is `None` if it cannot. Anything that is no number passes unchanged.
pub(crate) fn plain(
    number: &str,
    is_decimal: impl Fn(char) -> Option<bool>,
) -> Option<Cow<'_, str>> {
    let unsigned = number.strip_prefix('+').unwrap_or(number);
    let is_mark = |c: char| c == '.' || c == ',' || SPACERS.contains(&c);
    let Some(first) = unsigned.chars().find(|&c| is_mark(c)) else {
        return Some(Cow::Borrowed(unsigned));
    };
    let other_mark = unsigned.find(|c| c != first && (c == '.' || c == ','));
    let (whole, decimals) = unsigned.split_at(other_mark.unwrap_or(unsigned.len()));
    let is_only_mark = decimals.is_empty() && whole.matches(first).count() == 1;
    let grouping = is_grouped(whole.trim_start_matches('-'), first)
        && (!is_only_mark || SPACERS.contains(&first) || !is_decimal(first)?);
    Some(if grouping {
        Cow::Owned(whole.replace(first, "") + &decimals.replace(',', "."))
    } else if first == ',' && is_only_mark {
        Cow::Owned(unsigned.replace(',', "."))
    } else {
        Cow::Borrowed(unsigned)
    })
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `mark` parts the digits into thousands.
fn is_grouped(digits: &str, mark: char) -> bool {
    let mut groups = digits.split(mark);
    let leads = |group: &str| is_digits(group) && group.len() <= 3 && !group.starts_with('0');
    groups.next().is_some_and(leads) && groups.all(|group| is_digits(group) && group.len() == 3)
}
