//! Talking to the user on standard error, which may have been closed.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::io::{self, Write};

/// How many runs a message names.
const MOST_NAMES: usize = 3;

/// Writes one line. A reader that has gone away is no reason to stop simulating.
pub(crate) fn note(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub(crate) fn warn(warning: &str) {
    note(&format!("warning: {warning}"));
}

/// Such as `1 run` or `3 runs`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    match count {
        1 => format!("1 {noun}"),
        _ => format!("{count} {noun}s"),
    }
}

/// The first few of `names`, with commas between them.
pub(crate) fn abridged(names: &[impl AsRef<str>]) -> String {
    let shown = names.iter().take(MOST_NAMES).map(AsRef::as_ref);
    let more = (names.len() > MOST_NAMES).then_some("...");
    Vec::from_iter(shown.chain(more)).join(", ")
}

/// A command line that a POSIX shell splits into exactly `words`.
pub(super) fn command_line(words: &[&OsStr]) -> String {
    let words = words.iter().map(|word| quote(word.to_string_lossy()));
    words.collect::<Vec<_>>().join(" ")
}

fn quote(word: Cow<'_, str>) -> Cow<'_, str> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-./=:,+".contains(c);
    match !word.is_empty() && word.chars().all(is_plain) {
        true => word,
        false => format!("'{}'", word.replace('\'', r"'\''")).into(),
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::process::Command;

    use super::*;

    #[test]
    fn a_shell_gets_the_words_back() {
        let words = ["a; b", "it's", "$HOME `id`", "", "*", "<b>x</b>", "a\\b"];
        let script = format!("printf '%s|' {}", command_line(&words.map(OsStr::new)));
        let output = Command::new("sh").args(["-c", &script]).output().unwrap();
        assert_eq!(output.stdout, (words.join("|") + "|").into_bytes());
    }
}
