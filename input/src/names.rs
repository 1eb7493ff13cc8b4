//! Comparing and numbering the names in a file.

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
