//! Availability traces, and the times, dates and columns that workloads' files share with them.

mod availability;
pub mod clock;
pub mod date;
mod sessions;
#[cfg(test)]
mod tests;

use overlaysim_input::Column;
pub use overlaysim_input::counted;

pub use availability::{Availability, AvailabilityFormat};

/// A column that the user may name, and that otherwise goes by one of its `usual` names. Rows call
/// it by the first of those.
pub fn required<'a>(chosen: &'a Option<String>, usual: &'a [&'a str]) -> Column<'a> {
    Column::required(usual[0], &usual[1..]).under(chosen.as_deref())
}

/// It is required if the user names it.
pub fn optional<'a>(chosen: &'a Option<String>, usual: &'a [&'a str]) -> Column<'a> {
    Column::optional(usual[0], &usual[1..]).under(chosen.as_deref())
}
