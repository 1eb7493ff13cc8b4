//! Numbers as spreadsheets write them: decimal commas and grouped digits.

use std::borrow::Cow;

/// Marks that can only group digits.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];

/// What a file's unambiguous numbers show about its decimal mark.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Marks {
    point: bool,
    comma: bool,
}

impl Marks {
    /// Takes note of a cell such as `0,25`, whose mark cannot be grouping digits.
    pub fn observe(&mut self, cell: &str) {
        let Some((whole, rest)) = cell.split_once(['.', ',']) else {
            return;
        };
        let decimals = rest.split(['e', 'E']).next().unwrap_or(rest);
        if !is_digits(whole) || !is_digits(decimals) {
            return;
        }
        match cell[whole.len()..].chars().next() {
            Some(',') if !is_grouped(cell, ',') => self.comma = true,
            Some('.') if !is_grouped(cell, '.') => self.point = true,
            _ => {}
        }
    }

    /// Whether the mark of `1.234` or `1,234` is a decimal mark, if the file shows it.
    pub fn is_decimal(self, mark: char, delimiter: u8) -> Option<bool> {
        match (mark, self.point, self.comma) {
            ('.', true, false) | (',', false, true) => Some(true),
            ('.', false, false) if delimiter != b';' => Some(true),
            (',', false, false) if delimiter == b';' => Some(true),
            (',', true, false) if delimiter != b';' => Some(false),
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
