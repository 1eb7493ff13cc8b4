//! The error that every settings check returns.

/// A setting that cannot be used. The scenario reader turns `key` into a file and line.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{key}: {cause}")]
#[non_exhaustive]
pub struct Invalid {
    /// The dotted key, relative to the table that was checked. Arrays count from 0: `fault.0.at`.
    pub key: String,
    /// What is wrong, and what would be right.
    pub cause: String,
}

impl Invalid {
    /// Blames `key` for `cause`.
    pub fn new(key: impl Into<String>, cause: impl Into<String>) -> Self {
        Self {
            key: key.into(),
            cause: cause.into(),
        }
    }

    /// Fails with `cause` unless `holds`.
    pub fn unless(holds: bool, key: &str, cause: impl Into<String>) -> Result<(), Self> {
        if holds {
            Ok(())
        } else {
            Err(Self::new(key, cause))
        }
    }

    /// Fails unless `value` lies in `low..=high`. NaN lies in no range.
    pub fn unless_within<T>(key: &str, value: T, low: T, high: T) -> Result<(), Self>
    where
        T: PartialOrd + std::fmt::Display,
    {
        let holds = low <= value && value <= high;
        let cause = format!("must be from {low} to {high}, not {value}");
        Self::unless(holds, key, cause)
    }

    /// The same error, seen from the table that holds `table`.
    #[must_use]
    pub fn inside(self, table: &str) -> Self {
        let key = match self.key.as_str() {
            "" => table.to_owned(),
            key => format!("{table}.{key}"),
        };
        Self { key, ..self }
    }
}
