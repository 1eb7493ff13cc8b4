//! Delays and bandwidths, in the spellings of the programs that write topologies.

use overlaysim_input::quoted;
use overlaysim_units::{Bandwidth, Quantity, Time};

/// More than any link has. The rule for bandwidths out of range then applies.
pub(super) const INFINITE: Bandwidth = Bandwidth::from_bps(u64::MAX);

/// Shadow's names for units of time, which may also be plural.
const TIME_UNITS: [(&str, &str); 12] = [
    ("nanosecond", "ns"),
    ("nsec", "ns"),
    ("microsecond", "us"),
    ("usec", "us"),
    ("millisecond", "ms"),
    ("msec", "ms"),
    ("second", "s"),
    ("sec", "s"),
    ("minute", "min"),
    ("min", "min"),
    ("hour", "h"),
    ("hr", "h"),
];
/// What Shadow puts before `bit`, long and short.
const BIT_PREFIXES: [(&str, &str, u64); 10] = [
    ("", "", 1),
    ("kilo", "k", 1_000),
    ("kilo", "K", 1_000),
    ("mega", "M", 1_000_000),
    ("giga", "G", 1_000_000_000),
    ("tera", "T", 1_000_000_000_000),
    ("kibi", "Ki", 1 << 10),
    ("mebi", "Mi", 1 << 20),
    ("gibi", "Gi", 1 << 30),
    ("tebi", "Ti", 1 << 40),
];

pub(super) fn is_bare(value: &str) -> bool {
    value.parse::<f64>().is_ok()
}

pub(super) fn is_infinite(value: &str) -> bool {
    value.parse() == Ok(f64::INFINITY)
}

/// A value's number, and the letters that follow it.
pub(super) fn split_unit(value: &str) -> (&str, &str) {
    let number = value.trim_end_matches(char::is_alphabetic);
    (number.trim_end(), &value[number.len()..])
}

/// What the number 1 stands for under a unit of time.
pub(super) fn step(unit: &str) -> Option<Time> {
    delay(&format!("1{unit}"), None).ok()
}

pub(super) fn one_way(delay: Time, is_round_trip: Option<bool>) -> Time {
    match is_round_trip {
        Some(true) => delay / 2,
        _ => delay,
    }
}

/// A value with its own unit, or else a bare number of `unit`.
pub(super) fn quantity<Q: Quantity>(value: &str, unit: &str) -> Result<Q, String> {
    let unit = if is_bare(value) { unit } else { "" };
    format!("{value}{unit}")
        .parse::<Q>()
        .map_err(|e| e.to_string())
}

/// The unit for a bare `value`, which must be known. A value with its own needs none.
fn required<'a>(what: &str, value: &str, unit: Option<&'a str>) -> Result<&'a str, String> {
    let cause = || {
        format!(
            "the {what} {} has no unit; set underlay.{what}_unit",
            quoted(value)
        )
    };
    unit.or((!is_bare(value)).then_some("")).ok_or_else(cause)
}

pub(super) fn delay(value: &str, unit: Option<&str>) -> Result<Time, String> {
    let (number, own) = split_unit(value);
    let singular = own.strip_suffix('s').unwrap_or(own);
    match TIME_UNITS.iter().find(|(long, _)| *long == singular) {
        Some((_, short)) => quantity(number, short),
        None if own == "m" => quantity(number, "min"),
        None => quantity(value, required("delay", value, unit)?),
    }
}

/// Shadow writes `1 Gbit` for a gigabit a second.
pub(super) fn bandwidth(value: &str, unit: Option<&str>) -> Result<Bandwidth, String> {
    if is_infinite(value) {
        return Ok(INFINITE);
    }
    let (number, own) = split_unit(value);
    let prefix = own.strip_suffix("bit").or(own.strip_suffix("bits"));
    let is_meant =
        |(long, short, _): &&(&str, &str, u64)| [Some(*long), Some(*short)].contains(&prefix);
    match (BIT_PREFIXES.iter().find(is_meant), number.parse::<f64>()) {
        (Some(&(.., scale)), Ok(count)) if count >= 0.0 => {
            Ok(Bandwidth::from_bps((count * scale as f64).round() as u64))
        }
        _ => quantity(value, required("bandwidth", value, unit)?),
    }
}
