//! Finds where a faulty key got its value: a line of the file, or an argument of the command.

use overlaysim_input::{InputError, Text};
use overlaysim_units::Invalid;
use toml::de::{DeTable, DeValue};

use super::keys::{below, is_within};
use super::sweep::Choice;

/// Something that gave keys their value after the file was read.
#[derive(Debug, Clone)]
pub(super) struct Amendment {
    /// The argument, as it was typed.
    pub(super) argument: String,
    /// The keys, with overlays by number.
    pub(super) keys: Vec<String>,
}

/// The sources of a scenario's values.
#[derive(Debug, Clone)]
pub(super) struct Sources {
    pub(super) text: Text,
    pub(super) amendments: Vec<Amendment>,
    /// The overlays' names, once they are known. Faults give an overlay by its number.
    pub(super) overlays: Vec<String>,
}

/// The deepest part of a key that the file has.
struct Place {
    line: usize,
    is_exact: bool,
}

impl Sources {
    /// The error for `fault`, which arose at the `point` of the sweep.
    pub(super) fn blame(&self, fault: &Invalid, point: &[Choice<'_>]) -> InputError {
        let mut cause = match fault.key.as_str() {
            "" => fault.cause.clone(),
            key => format!("{}: {}", self.with_overlay_name(key), fault.cause),
        };
        if !point.is_empty() {
            let choices: Vec<String> = point.iter().map(Choice::to_string).collect();
            cause += &format!(" (where the sweep has {})", choices.join(", "));
        }
        // A default can be wrong because of another key, which the cause then names.
        let words = fault.cause.split(|c: char| !is_key_character(c));
        let mut suspects = std::iter::once(fault.key.as_str()).chain(words);
        let exact = suspects.find_map(|key| self.source_of(key, point, &cause));
        let nearest_table = || self.place(&fault.key).map(|place| place.line);
        exact.unwrap_or_else(|| self.text.error(nearest_table(), cause))
    }

    fn source_of(&self, key: &str, point: &[Choice<'_>], cause: &str) -> Option<InputError> {
        let place = self.place(key).filter(|place| place.is_exact);
        // A fault in a distribution names the table, not the key inside it that was changed.
        let is_small_table = place.is_none() || key.contains('.');
        let sets = |keys: &[String]| {
            let inside = |set| is_small_table && is_within(set, key);
            keys.iter().any(|set| is_within(key, set) || inside(set))
        };
        if let Some(choice) = point.iter().find(|choice| sets(&choice.axis.targets)) {
            return self.source_of(&choice.key_in_file(), &[], cause);
        }
        match self.amendments.iter().rfind(|change| sets(&change.keys)) {
            Some(change) => Some(InputError::new(&change.argument, None, cause)),
            None => Some(self.text.error(place?.line, cause)),
        }
    }

    fn with_overlay_name(&self, key: &str) -> String {
        let named = self.overlays.iter().enumerate().find_map(|(index, name)| {
            let rest = below(key, &format!("overlay.{index}"))?;
            Some(Invalid::new(rest, "").inside(&format!("overlay.{name}")))
        });
        named.map_or_else(|| key.to_owned(), |named| named.key)
    }

    fn place(&self, key: &str) -> Option<Place> {
        let root = DeTable::parse(self.text.as_str()).ok()?.into_inner();
        let (offset, rest) = descend(&DeValue::Table(root), key)?;
        Some(Place {
            line: self.text.line_at(offset),
            is_exact: rest.is_empty(),
        })
    }
}

fn is_key_character(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '.' | '_')
}

/// The offset of the deepest part of `key` below `value`, and what is left of the key there.
fn descend<'k>(value: &DeValue<'_>, key: &'k str) -> Option<(usize, &'k str)> {
    let step = |name: &str, offset: usize, child: &DeValue<'_>| {
        let rest = below(key, name)?;
        Some(descend(child, rest).unwrap_or((offset, rest)))
    };
    let found: Vec<_> = match value {
        DeValue::Table(table) => (table.iter())
            .filter_map(|(name, child)| step(name.get_ref(), name.span().start, child.get_ref()))
            .collect(),
        DeValue::Array(items) => (items.iter().enumerate())
            .filter_map(|(n, item)| step(&n.to_string(), item.span().start, item.get_ref()))
            .collect(),
        _ => return None,
    };
    found.into_iter().min_by_key(|(_, rest)| rest.len())
}
