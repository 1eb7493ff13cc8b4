//! One file's description.

use super::Property;
use crate::Id;

/// The file's key, and the address of the peer that shares it.
const REFERENCE_BYTES: u64 = 26;
/// A property's code, and the length of its value.
const STATEMENT_BYTES: u64 = 3;
pub(super) const NUMBER_BYTES: u64 = 8;

#[derive(Debug, Clone, PartialEq, Eq)]
enum Value {
    Number(i64),
    Text(Box<str>),
}

/// A file's description: RDF statements whose subject is the file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Item {
    /// Its number among the run's items.
    pub id: u32,
    statements: Vec<(Property, Value)>,
}

impl Item {
    /// A description that says nothing yet.
    pub fn new(id: u32) -> Self {
        Self {
            id,
            statements: Vec::new(),
        }
    }

    /// Sets a size or date.
    ///
    /// # Panics
    /// If the property is text.
    #[must_use]
    pub fn with_number(mut self, property: Property, number: i64) -> Self {
        assert!(property.is_ranged(), "`{property}` is text");
        self.statements.retain(|(stated, _)| *stated != property);
        self.statements.push((property, Value::Number(number)));
        self
    }

    /// Adds a value of a text property.
    ///
    /// # Panics
    /// If the property is a size or date.
    #[must_use]
    pub fn with_text(mut self, property: Property, text: &str) -> Self {
        assert!(!property.is_ranged(), "`{property}` is not text");
        self.statements.push((property, Value::Text(text.into())));
        self
    }

    /// Its size or one of its dates.
    pub fn number(&self, property: Property) -> Option<i64> {
        self.values(property).find_map(|value| match value {
            Value::Number(number) => Some(*number),
            Value::Text(_) => None,
        })
    }

    /// Its values of a text property.
    pub fn texts(&self, property: Property) -> impl Iterator<Item = &str> {
        self.values(property).filter_map(|value| match value {
            Value::Number(_) => None,
            Value::Text(text) => Some(&**text),
        })
    }

    /// The numbers under which an index of `property` lists it.
    pub(crate) fn ordinals(&self, property: Property) -> impl Iterator<Item = i64> {
        self.values(property).map(|value| match value {
            Value::Number(number) => *number,
            Value::Text(text) => ordinal_of(text),
        })
    }

    /// What it adds to a message: its statements, the file's key and its publisher's address.
    pub fn wire_bytes(&self) -> u64 {
        let bytes = self.statements.iter().map(|(_, value)| match value {
            Value::Number(_) => STATEMENT_BYTES + NUMBER_BYTES,
            Value::Text(text) => STATEMENT_BYTES + text.len() as u64,
        });
        REFERENCE_BYTES + bytes.sum::<u64>()
    }

    fn values(&self, property: Property) -> impl Iterator<Item = &Value> {
        let statements = self.statements.iter();
        statements.filter_map(move |(stated, value)| (*stated == property).then_some(value))
    }
}

/// The leading bits of a text's hash.
pub(super) fn ordinal_of(text: &str) -> i64 {
    (Id::hash(text).high() >> u64::BITS) as i64
}
