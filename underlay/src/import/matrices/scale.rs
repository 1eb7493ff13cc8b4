//! What the numbers of a matrix stand for.

use overlaysim_input::{InputError, Text};
use overlaysim_units::Time;

use crate::bounds::GREATEST_DELAY;
use crate::import::values;

/// What programs and people write where they have no delay.
const MISSING: [&str; 8] = [
    "NaN", "inf", "Infinity", "timeout", "*", "--", "\u{2013}", "\u{2014}",
];

pub(super) fn is_missing(cell: &str) -> bool {
    let is_word = || {
        overlaysim_input::is_missing(cell)
            || MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
    };
    !cell.starts_with(|c: char| c.is_ascii_digit()) && is_word()
}

/// A cell's number, and its own unit if it has one.
pub(super) fn number_and_unit(cell: &str) -> (&str, Option<Time>) {
    match values::split_unit(cell) {
        // In a table of sites, `5m` and `5d` are more likely names than minutes and days.
        (number, unit) if unit.ends_with(['s', 'c']) => {
            values::step(unit).map_or((cell, None), |step| (number, Some(step)))
        }
        _ => (cell, None),
    }
}

#[derive(Debug)]
pub(super) struct Scale {
    /// What a bare 1 stands for.
    step: Option<Time>,
    round_trip: Option<bool>,
    /// Whether some number has had no unit.
    lacks_unit: bool,
}

impl Scale {
    pub fn new(unit: Option<&str>, round_trip: Option<bool>) -> Self {
        Self {
            step: unit.and_then(values::step),
            round_trip,
            lacks_unit: false,
        }
    }

    /// The one-way delay. Values of 0 or less stand for a failed measurement.
    pub fn delay(&mut self, value: f64, own_unit: Option<Time>) -> Result<Option<Time>, String> {
        if value <= 0.0 {
            return Ok(None);
        }
        let unit = own_unit.or(self.step);
        self.lacks_unit |= unit.is_none();
        let delay =
            values::one_way(unit.unwrap_or(Time::from_millis(1)), self.round_trip).scaled(value);
        if delay > GREATEST_DELAY && unit.is_some() && self.round_trip.is_some() {
            return Err(format!(
                "{value} is a delay of over an hour; is the unit right?"
            ));
        }
        Ok(Some(delay.min(GREATEST_DELAY)))
    }

    /// The refusal to use the delays read so far, if their meaning had to be guessed.
    pub fn unstated(&self, text: &Text) -> Option<InputError> {
        let keys = [
            self.lacks_unit
                .then_some("underlay.delay_unit (such as \"ms\")"),
            self.round_trip
                .is_none()
                .then_some("underlay.round_trip (true or false)"),
        ];
        let keys = Vec::from_iter(keys.into_iter().flatten()).join(" and ");
        let cause = format!("this matrix does not say what its numbers are; set {keys}");
        (!keys.is_empty()).then(|| text.error(None, cause))
    }
}
