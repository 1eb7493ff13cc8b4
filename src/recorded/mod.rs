//! Availability traces and request logs.

mod availability;
mod clock;
mod request_log;
mod sessions;
#[cfg(test)]
mod tests;

use overlaysim_input::{Column, lookalikes};

pub use availability::{Availability, AvailabilityFormat};
pub use request_log::{LogFormat, RequestLog};

/// A column that the user may name, and that otherwise goes by one of its usual names.
#[derive(Debug, Clone, Copy)]
struct Field<'a> {
    /// What rows call it.
    name: &'a str,
    column: Column<'a>,
}

impl<'a> Field<'a> {
    fn required(chosen: Option<&'a str>, usual: &'a [&'a str]) -> Self {
        let (name, aliases) = chosen.map_or((usual[0], &usual[1..]), |name| (name, &[]));
        let column = Column::required(name, aliases);
        Self { name, column }
    }

    /// It is required if the user names it.
    fn optional(chosen: Option<&'a str>, usual: &'a [&'a str]) -> Self {
        let mut field = Self::required(chosen, usual);
        if chosen.is_none() {
            field.column = Column::optional(usual[0], &usual[1..]);
        }
        field
    }
}

/// Numbers names from 0 in order of appearance.
#[derive(Debug, Default)]
struct Numbering(rustc_hash::FxHashMap<Box<str>, u32>);

impl Numbering {
    fn number(&mut self, name: &str) -> u32 {
        let next = self.0.len() as u32;
        match self.0.get(name) {
            Some(&known) => known,
            None => *self.0.entry(name.into()).or_insert(next),
        }
    }

    /// A note if two names may be meant as one.
    fn lookalikes(self) -> Option<String> {
        lookalikes(self.into_names().iter().map(String::as_str))
    }

    /// The names, in the order of their numbers.
    fn into_names(self) -> Vec<String> {
        let mut names = vec![String::new(); self.0.len()];
        for (name, number) in self.0 {
            names[number as usize] = name.into();
        }
        names
    }
}
