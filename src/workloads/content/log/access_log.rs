//! The access logs of Apache and nginx, in the common or the combined format.

use overlaysim_input::{Ignored, InputError, Text};
use overlaysim_units::Size;

use super::requests::Recording;
use crate::recorded::clock::unix_time;
use crate::recorded::counted;

/// Statuses from this one up say that the request failed.
const FIRST_ERROR: u16 = 400;

/// `client ident user [date] "request" status bytes ...`, perhaps after a virtual host.
#[derive(Debug)]
struct Entry<'a> {
    before_date: Vec<&'a str>,
    seconds: f64,
    request: &'a str,
    status: u16,
    size: Option<Size>,
    rest: &'a str,
}

impl<'a> Entry<'a> {
    fn of(line: &'a str) -> Option<Self> {
        let (start, rest) = line.split_once(" [")?;
        let (date, rest) = rest.split_once("] \"")?;
        // Old servers did not escape the quotes in a request, so its end shows by what follows.
        let after_request = |(end, _)| {
            let mut words = rest[end + 1..].trim_start().splitn(3, ' ');
            let status = words.next().filter(|word| word.len() == 3)?.parse().ok()?;
            let size = match words.next()? {
                "-" => None,
                bytes => Some(Size::from_bytes(bytes.parse().ok()?)),
            };
            Some((&rest[..end], status, size, words.next().unwrap_or_default()))
        };
        let (request, status, size, rest) = rest.match_indices("\" ").find_map(after_request)?;
        Some(Self {
            before_date: start.split_whitespace().collect(),
            seconds: unix_time(date).ok()?,
            request,
            status,
            size,
            rest,
        })
    }

    /// The virtual host, if one comes first, and the client.
    fn hosts(&self) -> (Option<&'a str>, Option<&'a str>) {
        match self.before_date[..] {
            [server, client, "-", _] if client != "-" => (Some(server), Some(client)),
            _ => (None, self.before_date.first().copied()),
        }
    }

    /// The method and the path, unless the client sent something other than HTTP.
    fn method_and_path(&self) -> Option<(&'a str, &'a str)> {
        let (method, rest) = self.request.split_once(' ')?;
        let path = rest
            .rsplit_once(" HTTP/")
            .map_or(rest, |(path, _)| path)
            .trim();
        let is_method = !method.is_empty() && method.bytes().all(|byte| byte.is_ascii_uppercase());
        (is_method && !path.is_empty()).then_some((method, path))
    }

    fn name_unused(&self, ignored: &mut Ignored, number: usize) {
        let known = 1 + usize::from(self.hosts().0.is_some());
        if self.before_date.iter().skip(known).any(|word| *word != "-") {
            ignored.name("fields", "user");
        }
        let mut rest = self.rest;
        for field in ["referer", "user agent"] {
            let Some(after) = after_quoted(rest) else {
                break;
            };
            ignored.name("fields", field);
            rest = after.trim_start();
        }
        if !rest.is_empty() {
            ignored.line("values at the ends of lines", number, rest);
        }
    }
}

/// What follows the quoted string with which `text` starts.
fn after_quoted(text: &str) -> Option<&str> {
    let mut is_escaped = false;
    let closes = |next| {
        let was_escaped = is_escaped;
        is_escaped = next == '\\' && !was_escaped;
        next == '"' && !was_escaped
    };
    Some(text.strip_prefix('"')?.split_once(closes)?.1)
}

/// A log that was cut out of a longer one may start with part of a line.
pub(super) fn is_likely(text: &Text) -> bool {
    const LINES_TRIED: usize = 5;
    let mut lines = text.data_lines().take(LINES_TRIED);
    lines.any(|(_, line)| Entry::of(line).is_some())
}

/// Servers log whatever reaches them, so lines that are no requests are left out with a warning.
pub(super) fn read(text: &Text, statuses: Option<&[u16]>) -> Result<Recording, InputError> {
    let (mut recording, mut ignored) = (Recording::default(), Ignored::default());
    let (mut failed, mut not_get) = (0, 0);
    for (number, line) in text.data_lines() {
        let Some(((method, path), entry)) =
            Entry::of(line).and_then(|entry| Some((entry.method_and_path()?, entry)))
        else {
            ignored.line("lines that are no requests", number, line);
            continue;
        };
        if statuses.is_some_and(|wanted| !wanted.contains(&entry.status)) {
            continue;
        }
        failed += usize::from(statuses.is_none() && entry.status >= FIRST_ERROR);
        not_get += usize::from(method != "GET");
        entry.name_unused(&mut ignored, number);
        let (server, client) = entry.hosts();
        let object = [server.unwrap_or_default(), path].concat();
        let added = recording.add(entry.seconds, client, &object, entry.size);
        added.map_err(|cause| text.error(number, cause))?;
    }
    let rule = "replayed like the others, unless workload.log.statuses leaves them out";
    recording
        .notes
        .extend(counted(failed, "requests that failed", rule));
    recording.notes.extend(counted(
        not_get,
        "requests other than GET",
        "replayed as downloads",
    ));
    recording.notes.extend(ignored.notes());
    Ok(recording)
}
