//! Dates as seconds since 1970 in UTC, and as ISO 8601 text.

use toml::value::{Datetime, Offset};

const DAY: i64 = 86_400;
/// The Gregorian calendar repeats after 400 years, which have this many days.
const ERA_DAYS: i64 = 146_097;
/// From 1 March of the year 0 to 1 January 1970.
const EPOCH_DAYS: i64 = 719_468;

/// Reads a year, a month, a day or an instant, year first. With no zone it is UTC.
pub(super) fn parse(text: &str) -> Option<i64> {
    unix_seconds(&in_full(text)?.parse().ok()?)
}

/// The whole seconds since 1970, unless it is only a time of day. With no zone it is UTC.
pub fn unix_seconds(moment: &Datetime) -> Option<i64> {
    let date = moment.date?;
    let days = days_since_epoch(date.year.into(), date.month.into(), date.day.into());
    let seconds = moment.time.map_or(0, |time| {
        let minutes = i64::from(time.hour) * 60 + i64::from(time.minute);
        minutes * 60 + i64::from(time.second.unwrap_or(0))
    });
    let ahead = match moment.offset {
        Some(Offset::Custom { minutes }) => i64::from(minutes) * 60,
        _ => 0,
    };
    Some(days * DAY + seconds - ahead)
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
    let [month, day] = fields;
    (year.len() == 4).then(|| format!("{year}-{month:0>2}-{day:0>2}T{clock}"))
}

fn leading_digits(text: &str) -> (&str, &str) {
    let end = text.find(|c: char| !c.is_ascii_digit());
    text.split_at(end.unwrap_or(text.len()))
}

/// Years are counted from March, which puts the leap day last.
fn days_since_epoch(year: i64, month: i64, day: i64) -> i64 {
    let year = year - i64::from(month <= 2);
    let (era, year) = (year.div_euclid(400), year.rem_euclid(400));
    let in_year = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    era * ERA_DAYS + year * 365 + year / 4 - year / 100 + in_year - EPOCH_DAYS
}

pub(super) fn show(instant: i64) -> String {
    let (days, seconds) = (instant.div_euclid(DAY), instant.rem_euclid(DAY));
    let mut year = 1970 + (days * 400).div_euclid(ERA_DAYS) + 1;
    while days_since_epoch(year, 1, 1) > days {
        year -= 1;
    }
    let has_begun = |month: &i64| days_since_epoch(year, *month, 1) <= days;
    let month = (1..=12).rfind(has_begun).unwrap_or(1);
    let day = days - days_since_epoch(year, month, 1) + 1;
    let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
    format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}Z")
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
