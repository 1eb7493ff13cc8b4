//! JSON, taken apart one level at a time so that every value keeps its place in the text.

use std::borrow::Cow;
use std::fmt;

use overlaysim_input::{InputError, Text};
use serde::Deserializer;
use serde::de::{MapAccess, Visitor};
use serde_json::value::RawValue;

/// What Python writes although JSON lacks it.
const NOT_FINITE: [&str; 3] = ["NaN", "Infinity", "-Infinity"];

/// A well-formed value.
#[derive(Debug, Clone, Copy)]
pub(super) struct Json<'a>(&'a str);

pub(super) type Members<'a> = Vec<(String, Json<'a>)>;

pub(super) struct Document<'a> {
    text: &'a Text,
    content: Cow<'a, str>,
}

pub(super) fn is_json(text: &Text) -> bool {
    text.as_str().trim_start().starts_with(['{', '['])
}

impl<'a> Document<'a> {
    pub fn new(text: &'a Text) -> Self {
        let content = quote_not_finite(text.as_str());
        Self { text, content }
    }

    pub fn root(&self) -> Result<Json<'_>, InputError> {
        let refuse = |error: serde_json::Error| {
            let cause = format!("is not well-formed JSON: {error}");
            self.text.error(error.line().max(1), cause)
        };
        let root: &RawValue = serde_json::from_str(&self.content).map_err(refuse)?;
        Ok(Json(root.get()))
    }

    /// Blames the line on which `value` starts.
    pub fn error(&self, value: Json<'_>, cause: impl Into<String>) -> InputError {
        let offset = value.0.as_ptr().addr() - self.content.as_ptr().addr();
        self.text
            .error(1 + self.content[..offset].matches('\n').count(), cause)
    }
}

impl<'a> Json<'a> {
    /// As it is written.
    pub fn source(self) -> &'a str {
        self.0
    }

    /// The names and values of an object, in the file's order and with any repeats.
    pub fn members(self) -> Option<Members<'a>> {
        serde_json::Deserializer::from_str(self.0)
            .deserialize_map(InOrder)
            .ok()
    }

    /// The values of an array.
    pub fn items(self) -> Option<Vec<Self>> {
        let items: Vec<&RawValue> = serde_json::from_str(self.0).ok()?;
        Some(items.into_iter().map(|item| Self(item.get())).collect())
    }

    pub fn is_object(self) -> bool {
        self.0.starts_with('{')
    }

    pub fn is_string(self) -> bool {
        self.0.starts_with('"')
    }

    /// The text of a string, a number or a truth value. That of `null` is empty.
    pub fn scalar(self) -> Option<Cow<'a, str>> {
        match self.0.as_bytes() {
            [b'{' | b'[', ..] => None,
            b"null" => Some(Cow::Borrowed("")),
            [b'"', ..] => serde_json::from_str::<String>(self.0).ok().map(Cow::Owned),
            _ => Some(Cow::Borrowed(self.0)),
        }
    }
}

/// Takes the member with this name out of `members`.
pub(super) fn take<'a>(members: &mut Members<'a>, name: &str) -> Option<Json<'a>> {
    let place = members.iter().position(|(key, _)| key == name)?;
    Some(members.remove(place).1)
}

/// Looks for an object that `is_wanted`, from `root` down through the largest object of each
/// level. Returns its members, and the names of all that stood beside those on the way.
pub(super) fn unwrapped<'a>(
    root: Json<'a>,
    is_wanted: impl Fn(&Members<'a>) -> bool,
) -> Option<(Members<'a>, Vec<String>)> {
    const MOST_WRAPPERS: usize = 4;
    let (mut members, mut beside) = (root.members()?, Vec::new());
    for _ in 0..=MOST_WRAPPERS {
        if is_wanted(&members) {
            return Some((members, beside));
        }
        let objects = (0..members.len()).filter(|&place| members[place].1.is_object());
        let largest = objects.max_by_key(|&place| members[place].1.0.len())?;
        let (_, inner) = members.remove(largest);
        beside.extend(members.into_iter().map(|(name, _)| name));
        members = inner.members()?;
    }
    None
}

struct InOrder;

impl<'a> Visitor<'a> for InOrder {
    type Value = Members<'a>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<Map: MapAccess<'a>>(self, mut map: Map) -> Result<Self::Value, Map::Error> {
        let mut members = Vec::new();
        while let Some((name, value)) = map.next_entry::<String, &RawValue>()? {
            members.push((name, Json(value.get())));
        }
        Ok(members)
    }
}

/// Makes strings of the numbers that are not finite. Lines keep their numbers.
fn quote_not_finite(json: &str) -> Cow<'_, str> {
    if !NOT_FINITE.iter().any(|word| json.contains(word)) {
        return Cow::Borrowed(json);
    }
    let (mut quoted, mut rest) = (String::new(), json);
    let (mut in_string, mut is_escaped) = (false, false);
    while let Some(next) = rest.chars().next() {
        let word = NOT_FINITE
            .iter()
            .find(|&word| !in_string && rest.starts_with(word));
        match word {
            Some(word) => quoted.extend(["\"", word, "\""]),
            None => quoted.push(next),
        }
        rest = &rest[word.map_or(next.len_utf8(), |word| word.len())..];
        in_string ^= next == '"' && !is_escaped;
        is_escaped = next == '\\' && !is_escaped;
    }
    Cow::Owned(quoted)
}
