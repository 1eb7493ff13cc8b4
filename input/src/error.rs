//! Saying what is wrong with a file.

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};

/// The most characters of a file's content that a message repeats.
const QUOTED_CHARS: usize = 60;

/// A file that cannot be used. It displays as `file:line: cause`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputError {
    /// The file.
    pub path: PathBuf,
    /// The line, counted from 1, if the fault has one.
    pub line: Option<usize>,
    /// What is wrong, and what would be right.
    pub cause: String,
}

impl InputError {
    /// Blames a file, or one line of it, for `cause`.
    pub fn new(path: impl AsRef<Path>, line: Option<usize>, cause: impl Into<String>) -> Self {
        Self {
            path: path.as_ref().to_owned(),
            line,
            cause: cause.into(),
        }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.path.display())?;
        if let Some(line) = self.line {
            write!(out, ":{line}")?;
        }
        write!(out, ": {}", self.cause)
    }
}

impl std::error::Error for InputError {}

/// `text` in quotes for a message, cut short if it is long.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(QUOTED_CHARS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The candidate that `word` is most likely a misspelling of, if any is close.
///
/// ```
/// use overlaysim_input::nearest;
///
/// assert_eq!(nearest("Bandwith", ["delay", "bandwidth"]), Some("bandwidth"));
/// assert_eq!(nearest("zebra", ["delay", "bandwidth"]), None);
/// ```
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LEAST_SIMILARITY: f64 = 0.78;
    let comparable = |text: &str| -> String {
        let lower = text.chars().flat_map(char::to_lowercase);
        lower.take(QUOTED_CHARS).collect()
    };
    let word = comparable(word);
    candidates
        .into_iter()
        .map(|name| (strsim::jaro_winkler(&word, &comparable(name)), name))
        .filter(|&(similarity, _)| similarity >= LEAST_SIMILARITY)
        .min_by(|a, b| b.0.total_cmp(&a.0))
        .map(|(_, name)| name)
}

/// A warning if two of these distinct `names` differ only in case or in a final full stop, and so
/// may be meant as one.
///
/// ```
/// use overlaysim_input::lookalikes;
///
/// assert!(lookalikes(["Seoul", "Busan", "SEOUL"]).is_some());
/// assert_eq!(lookalikes(["Seoul", "Busan"]), None);
/// ```
pub fn lookalikes<'a>(names: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let mut seen = HashMap::new();
    let is_word = |name: &&str| !name.bytes().all(|byte| byte.is_ascii_digit());
    names.into_iter().filter(is_word).find_map(|name| {
        let earlier = seen.insert(name.trim_end_matches('.').to_lowercase(), name)?;
        let (earlier, name) = (quoted(earlier), quoted(name));
        Some(format!(
            "the names {earlier} and {name} look alike, but count as different"
        ))
    })
}
