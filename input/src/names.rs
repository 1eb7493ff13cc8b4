//! Comparing and numbering the names and headings in a file.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// What is compared of a name: its composed form, since macOS writes `ü` as two characters.
pub fn name_key(name: &str) -> Cow<'_, str> {
    if name.is_ascii() || is_nfc(name) {
        Cow::Borrowed(name)
    } else {
        Cow::Owned(name.nfc().collect())
    }
}

/// What is left of a heading or an attribute's name to compare: its letters and digits in lower
/// case, and whatever else states a unit.
pub fn heading_key(heading: &str) -> String {
    let heading = &spell_out_bytes(&name_key(heading));
    let mut key = String::new();
    for character in heading.chars() {
        match character {
            '\u{b5}' | '\u{3bc}' => key.push('u'),
            // In front of a heading it opens a comment.
            '%' if !key.is_empty() => key.push_str("percent"),
            _ if character.is_alphanumeric() => key.extend(character.to_lowercase()),
            _ => {}
        }
    }
    // `delays` is a plural and states no unit, but `mbits` can only be `mbit_s`.
    if ends_in_seconds(heading) && !key.ends_with("bits") {
        key.push('_');
    }
    key
}

/// Only its case tells `MBps` from `Mbps`.
fn spell_out_bytes(heading: &str) -> String {
    let mut spelt = heading.to_owned();
    if ["Bps", "B/s"].iter().any(|unit| heading.contains(unit)) {
        for prefix in ['k', 'K', 'M', 'G'] {
            for unit in ["Bps", "B/s"] {
                spelt = spelt.replace(&format!("{prefix}{unit}"), &format!("{prefix}byte/s"));
            }
        }
    }
    spelt
}

/// Whether the last word is `s`, as in `delay_s`, `Delay (s)` and `delayS`.
fn ends_in_seconds(heading: &str) -> bool {
    let mut backwards = heading.chars().rev().skip_while(|c| !c.is_alphanumeric());
    match (backwards.next(), backwards.next()) {
        (Some('s'), Some(before)) => !before.is_alphanumeric(),
        (Some('S'), Some(before)) => !before.is_alphanumeric() || before.is_lowercase(),
        _ => false,
    }
}

/// Numbers names from 0 in order of appearance. Names with one [`name_key`] are one name, which
/// keeps its first spelling.
#[derive(Debug, Default)]
pub struct Numbering {
    numbers: FxHashMap<Arc<str>, u32>,
    names: Vec<Arc<str>>,
}

impl Numbering {
    /// The number of `name`, which is added if it is new.
    pub fn number(&mut self, name: &str) -> u32 {
        let key = name_key(name);
        if let Some(&known) = self.numbers.get(&*key) {
            return known;
        }
        let (number, spelling) = (self.names.len() as u32, Arc::from(name));
        let key = match key {
            Cow::Borrowed(_) => Arc::clone(&spelling),
            Cow::Owned(composed) => composed.into(),
        };
        self.numbers.insert(key, number);
        self.names.push(spelling);
        number
    }

    /// The number of `name`, if it has one.
    pub fn find(&self, name: &str) -> Option<u32> {
        self.numbers.get(&*name_key(name)).copied()
    }

    /// The name that has `number`.
    pub fn name(&self, number: u32) -> &str {
        &self.names[number as usize]
    }

    /// The names, in the order of their numbers.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.names.iter().map(|name| &**name)
    }
}
