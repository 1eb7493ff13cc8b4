//! Turns the messages of the TOML parser and of serde into a scenario writer's terms.

use overlaysim_input::{InputError, Text, nearest, quoted};
use overlaysim_units::Invalid;
use serde::de::DeserializeOwned;

const UNKNOWN_KEY: &str = "unknown field `";
const UNKNOWN_VALUE: &str = "unknown variant `";
const MISSING_KEY: &str = "missing field `";

/// Rust's names for what was expected, and ours.
const EXPECTED: [(&str, &str); 10] = [
    ("u8", "a whole number from 0 to 255"),
    ("u16", "a whole number from 0 to 65535"),
    ("u32", "a whole number from 0 to 4294967295"),
    ("u64", "a whole number from 0 up"),
    ("usize", "a whole number from 0 up"),
    ("f64", "a number"),
    ("a boolean", "true or false"),
    (
        "a sequence",
        "a list in [ ], or tables headed [[like this]]",
    ),
    ("path string", "a path in quotes"),
    ("struct ", "a table"),
];

/// What word processors and other programs put in a line, and what to do about it.
const HINTS: [(&[char], &str); 4] = [
    (&['“', '”', '„', '‘', '’'], "use straight quotes"),
    (&['\u{a0}', '\u{202f}'], "it holds a no-break space"),
    (&['\\'], "put a Windows path in 'single quotes'"),
    (&['−', '–', '—'], "use a plain - as the minus sign"),
];

/// Blames the line at which `text` stops being TOML.
pub(super) fn syntax_error(text: &Text, error: &toml::de::Error) -> InputError {
    let line = error.span().map(|span| text.line_at(span.start));
    let mut cause = error.message().trim().replace('\n', "; ");
    if let Some(content) = line.and_then(|line| text.as_str().lines().nth(line - 1)) {
        cause += &format!(", in {}", quoted(content.trim()));
        if let Some((_, hint)) = HINTS.iter().find(|(marks, _)| content.contains(*marks)) {
            cause += &format!("; {hint}");
        }
    }
    text.error(line, cause)
}

/// Reads `value` as a `T`. `also_valid` are keys of its top level that were taken out before.
pub(super) fn read<T: DeserializeOwned>(
    value: toml::Value,
    also_valid: &[&str],
) -> Result<T, Invalid> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let key = error.path().to_string().replace('[', ".").replace(']', "");
        let fault = Invalid::new(key.trim_matches('.'), error.inner().message());
        explain(fault, also_valid)
    })
}

/// Rewrites a fault that serde reported, and leaves any other as it is.
pub(super) fn explain(mut fault: Invalid, also_valid: &[&str]) -> Invalid {
    if let Some((word, mut valid)) = choices(&fault.cause, UNKNOWN_KEY) {
        // Inside a tagged table, serde's path stops short of the key.
        let mut key = fault.key.clone();
        if !key.ends_with(word) {
            key = Invalid::new(word, "").inside(&key).key;
        }
        let key = key.trim_start_matches('.');
        if key == word {
            valid.extend(also_valid);
        }
        return Invalid::new(key, format!("unknown key; {}", advice(word, &valid)));
    }
    if let Some((word, valid)) = choices(&fault.cause, UNKNOWN_VALUE) {
        fault.cause = format!("unknown value {}; {}", quoted(word), advice(word, &valid));
    } else if let Some(key) = fault.cause.strip_prefix(MISSING_KEY) {
        fault.cause = format!("needs the key `{key}");
    } else if let Some((found, expected)) = fault.cause.rsplit_once(", expected ") {
        let ours = EXPECTED.iter().find(|(name, _)| expected.starts_with(name));
        let expected = ours.map_or(expected, |(_, ours)| ours);
        let found = found.replace("type: map", "type: table");
        let found = found.replace("type: sequence", "type: list");
        fault.cause = format!("{found}, expected {expected}");
    }
    fault
}

/// The word that serde did not know, and those that it would have.
fn choices<'m>(message: &'m str, opening: &str) -> Option<(&'m str, Vec<&'m str>)> {
    let (word, valid) = message.strip_prefix(opening)?.split_once("`, ")?;
    Some((word, valid.split('`').skip(1).step_by(2).collect()))
}

/// The nearest of the `valid` words, or else all of them.
pub(crate) fn advice(word: &str, valid: &[&str]) -> String {
    match nearest(word, valid.iter().copied()) {
        Some(close) => format!("did you mean `{close}`?"),
        None if valid.is_empty() => "there is nothing to choose from".to_owned(),
        None => format!("valid here: {}", valid.join(", ")),
    }
}
