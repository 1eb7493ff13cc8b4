//! One line of a file whose fields are parted by blanks.

use std::str::SplitWhitespace;

use overlaysim_input::{Ignored, InputError, Text, quoted};

/// What warnings call the words that a format has no use for.
pub(super) const EXTRA_VALUES: &str = "values at the ends of lines";

/// Methods fail with a bare cause; [`parse`] adds the file and line.
pub(super) struct Fields<'a> {
    words: SplitWhitespace<'a>,
    line: usize,
}

/// Reads one numbered line with `read`.
pub(super) fn parse<'a, T>(
    text: &Text,
    (number, line): (usize, &'a str),
    read: impl FnOnce(&mut Fields<'a>) -> Result<T, String>,
) -> Result<T, InputError> {
    let words = line.split_whitespace();
    read(&mut Fields {
        words,
        line: number,
    })
    .map_err(|cause| text.error(number, cause))
}

impl<'a> Fields<'a> {
    pub fn optional(&mut self) -> Option<&'a str> {
        self.words.next()
    }

    pub fn word(&mut self, what: &str) -> Result<&'a str, String> {
        let missing = || format!("the line ends before the {what}");
        self.optional().ok_or_else(missing)
    }

    pub fn number(&mut self, what: &str) -> Result<f64, String> {
        number(self.word(what)?, what)
    }

    pub fn count(&mut self, what: &str) -> Result<u32, String> {
        count(self.word(what)?, what)
    }

    pub fn point(&mut self) -> Result<[f64; 2], String> {
        Ok([self.number("x coordinate")?, self.number("y coordinate")?])
    }

    /// Names what is left of the line, up to any comment, as unused.
    pub fn ignore_rest(&mut self, ignored: &mut Ignored) {
        let rest = self.words.by_ref().take_while(|w| !w.starts_with('#'));
        let rest: Vec<&str> = rest.collect();
        if !rest.is_empty() {
            ignored.line(EXTRA_VALUES, self.line, &rest.join(" "));
        }
    }

    pub fn end(&mut self) -> Result<(), String> {
        match self.optional() {
            Some(extra) => Err(format!("unexpected {} at the end", quoted(extra))),
            None => Ok(()),
        }
    }
}

/// A number of moderate size, so that sums and squares of such numbers stay finite.
pub(super) fn number(word: &str, what: &str) -> Result<f64, String> {
    const GREATEST: f64 = 1e18;
    let value = word.parse().ok().filter(|v: &f64| v.abs() <= GREATEST);
    value.ok_or_else(|| format!("the {what} must be a number, not {}", quoted(word)))
}

pub(super) fn count(word: &str, what: &str) -> Result<u32, String> {
    let wrong = |_| format!("the {what} must be a whole number, not {}", quoted(word));
    word.parse().map_err(wrong)
}

/// Fails unless a file holds as many of something as its header says.
pub(super) fn check_count(what: &str, stated: u32, found: usize) -> Result<(), String> {
    if stated as usize == found {
        return Ok(());
    }
    Err(format!(
        "states {stated} {what}, but the file has {found}; it may have been cut short or edited"
    ))
}
