//! The one reader of dates, for descriptions, traces and logs, and their ISO 8601 form.

use jiff::SignedDuration;
use jiff::civil::{DateTime, date};
use jiff::fmt::strtime;
use jiff::fmt::temporal::Pieces;

const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);
/// As web servers write it: `05/Jan/2026:10:00:00 +0000`.
const IN_ACCESS_LOGS: &str = "%d/%b/%Y:%H:%M:%S %z";

/// The whole seconds of [`instant`].
pub fn parse(text: &str) -> Option<i64> {
    instant(text).map(|(seconds, _)| seconds)
}

/// The seconds since 1970 and the nanoseconds after them, of a year, a month, a day or an instant.
/// The year comes first, or else the month is a word. With no zone it is UTC.
pub fn instant(text: &str) -> Option<(i64, i32)> {
    let (local, offset) = match in_full(text) {
        Some(full) => {
            let pieces = Pieces::parse(&full).ok()?;
            let offset = pieces.to_numeric_offset();
            // A zone's name alone would need a database of zones.
            if offset.is_none() && pieces.time_zone_annotation().is_some() {
                return None;
            }
            (pieces.date().to_datetime(pieces.time()?), offset)
        }
        None => {
            let fields = strtime::parse(IN_ACCESS_LOGS, text.trim_matches(['[', ']'])).ok()?;
            (fields.to_datetime().ok()?, fields.offset())
        }
    };
    let nanos = local.subsec_nanosecond();
    let whole = local.duration_since(EPOCH) - SignedDuration::from_nanos(nanos.into());
    let ahead = offset.map_or(0, |offset| offset.seconds());
    Some((whole.as_secs() - i64::from(ahead), nanos))
}

/// Rewrites the shorter and the looser forms that put the year first as RFC 3339.
fn in_full(text: &str) -> Option<String> {
    let (year, mut rest) = leading_digits(text);
    // `2006.5` may be the middle of the year, or May.
    if rest.starts_with('.') && leading_digits(&rest[1..]).1.is_empty() {
        return None;
    }
    let mut fields = ["1", "1"];
    for field in &mut fields {
        if let Some(after) = rest.strip_prefix(['-', '/', '.']) {
            (*field, rest) = leading_digits(after);
        }
    }
    let clock = match rest.strip_prefix(['T', ' ']) {
        Some(clock) if leading_digits(clock).0.len() == 1 => format!("0{clock}"),
        Some(clock) => clock.to_owned(),
        None => format!("00:00:00{rest}"),
    };
    let clock = clock
        .replace(" UTC", "Z")
        .replace(" +", "+")
        .replace(" -", "-");
    let [month, day] = fields;
    (year.len() == 4).then(|| format!("{year}-{month:0>2}-{day:0>2}T{clock}"))
}

fn leading_digits(text: &str) -> (&str, &str) {
    let end = text.find(|c: char| !c.is_ascii_digit());
    text.split_at(end.unwrap_or(text.len()))
}

pub fn show(instant: i64) -> String {
    let moment = EPOCH.saturating_add(SignedDuration::from_secs(instant));
    format!("{moment:.0}Z")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The numbers are those of `date -u +%s -d`.
    #[test]
    fn agrees_with_gnu_date() {
        for (text, instant) in [
            ("1990", 631_152_000),
            ("2030-01", 1_893_456_000),
            ("2000-02-29", 951_782_400),
            ("2000.2.29", 951_782_400),
            ("2000/2/29 0:00", 951_782_400),
            ("2000-02-29+09:00", 951_750_000),
            ("2009-02-13T23:31:30.5Z", 1_234_567_890),
            ("1969-12-31 23:59:59", -1),
            ("1969-12-31 23:59:59.5", -1),
            ("2009-02-13 23:31:30 UTC", 1_234_567_890),
            ("2009-02-14 08:31:30 +0900", 1_234_567_890),
            ("13/Feb/2009:18:31:30 -0500", 1_234_567_890),
            ("9999-12-31T23:59:59Z", 253_402_300_799),
        ] {
            assert_eq!(parse(text), Some(instant), "{text}");
        }
        assert_eq!(show(1_234_567_890), "2009-02-13T23:31:30Z");
    }

    #[test]
    fn refuses_what_is_ambiguous_or_no_date() {
        for text in [
            "01/02/2024",
            "1.2.2024",
            "45000",
            "2006.5",
            "2023-02-29",
            "2024-",
            "2024-06-01T12:00[Europe/Oslo]",
            "30/Feb/2009:18:31:30 -0500",
            "",
        ] {
            assert_eq!(parse(text), None, "{text}");
        }
    }

    #[test]
    fn reads_back_what_it_shows() {
        for instant in (-5_000_000_000..5_000_000_000).step_by(999_983) {
            assert_eq!(parse(&show(instant)), Some(instant));
        }
    }
}
