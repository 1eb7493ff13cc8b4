//! From the times in a recording to simulated time.

use overlaysim_input::{InputError, Row, Table, quoted};
use overlaysim_units::{Invalid, Time};

use super::date;

pub const TIME_NAMES: &[&str] = &[
    "time",
    "time_s",
    "time_ms",
    "time_us",
    "timestamp",
    "timestamp_s",
    "timestamp_ms",
    "timestamp_us",
    "datetime",
    "ts",
    "t",
];
/// Unix time in seconds stays below this for three thousand years; in milliseconds it is above.
const LATEST_IN_SECONDS: f64 = 1e11;
const LEAST_SPEED: f64 = 1e-6;
const GREATEST_SPEED: f64 = 1e9;

pub fn validate(unit: Option<&str>, speed: f64) -> Result<(), Invalid> {
    let cause = "must be a unit of time, such as \"s\", \"ms\" or \"min\"";
    let is_unit = |unit: &str| unit.chars().all(char::is_alphabetic) && step(unit).is_some();
    Invalid::unless(unit.is_none_or(is_unit), "time_unit", cause)?;
    Invalid::unless_within("speed", speed, LEAST_SPEED, GREATEST_SPEED)
}

fn step(unit: &str) -> Option<Time> {
    format!("1{unit}").parse().ok()
}

/// The unit that ends a heading such as `time_ms` or `Arrival (ms)`.
fn unit_in_heading(heading: &str) -> Option<&'static str> {
    let is_gap = |c: char| !c.is_alphanumeric();
    let (_, last) = heading.trim_end_matches(is_gap).rsplit_once(is_gap)?;
    let last = last.to_lowercase().replace(['\u{b5}', '\u{3bc}'], "u");
    ["s", "ms", "us", "ns"]
        .into_iter()
        .find(|&unit| unit == last)
}

/// Reads the times of one column, as seconds.
#[derive(Debug, Clone, Copy)]
pub struct Clock {
    /// What the number 1 stands for, if the user or the heading says.
    step: Option<Time>,
}

impl Clock {
    pub fn new(unit: Option<&str>) -> Self {
        let step = unit.and_then(step);
        Self { step }
    }

    /// A heading such as `time_ms` gives the unit, unless the user does.
    pub fn for_column(unit: Option<&str>, table: &Table<'_>, column: &str) -> Self {
        let stated = table.heading(column).and_then(unit_in_heading);
        Self::new(unit.or(stated))
    }

    pub fn word(self, word: &str) -> Result<f64, String> {
        let number = word.parse().ok().filter(|n: &f64| n.is_finite());
        self.seconds(number.ok_or_else(|| format!("the time {} is not a number", quoted(word)))?)
    }

    pub fn cell(self, row: &Row<'_>, column: &str) -> Result<f64, InputError> {
        let cell = row.text(column)?;
        if cell.ends_with(char::is_alphabetic) && cell.parse::<Time>().is_ok() {
            return row.quantity(column, "").map(Time::secs_f64);
        }
        if !cell.contains([':', '/']) && cell.matches('-').count() < 2 {
            return self
                .seconds(row.number(column)?)
                .map_err(|cause| row.error(cause));
        }
        unix_time(cell).map_err(|cause| row.error(cause))
    }

    fn seconds(self, number: f64) -> Result<f64, String> {
        let seconds = match self.step {
            // Dividing by a whole number is exact where multiplying by 0.001 is not.
            Some(step) if step < Time::SECOND => {
                number / (Time::SECOND.picos() / step.picos()) as f64
            }
            step => number * step.unwrap_or(Time::SECOND).secs_f64(),
        };
        if seconds.abs() > LATEST_IN_SECONDS {
            return Err(format!(
                "the time {number:e} is too large for its unit; set time_unit, for example to \"ms\""
            ));
        }
        Ok(seconds)
    }
}

/// Reads a date, as seconds since 1970.
pub fn unix_time(text: &str) -> Result<f64, String> {
    let cause = "is not a number or a date such as 2024-01-31T23:59:59Z";
    let (seconds, nanos) =
        date::instant(text).ok_or_else(|| format!("the time {} {cause}", quoted(text)))?;
    Ok(seconds as f64 + f64::from(nanos) / 1e9)
}

/// The part of a recording that is replayed, and how fast.
#[derive(Debug, Clone, Copy)]
pub struct Replay {
    /// The recording's earliest time, in seconds.
    pub first: f64,
    pub offset: Time,
    pub speed: f64,
}

impl Replay {
    /// How long after the recording's start `seconds` is.
    pub fn elapsed(&self, seconds: f64) -> f64 {
        seconds - self.first
    }

    /// The simulated time of `seconds`. Whatever is earlier than the offset gives zero.
    pub fn simulated(&self, seconds: f64) -> Time {
        Time::from_secs_f64((self.elapsed(seconds) - self.offset.secs_f64()) / self.speed)
    }
}
