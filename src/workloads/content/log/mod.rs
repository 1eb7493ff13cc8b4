//! Request logs: tables with a header, lines of `time id bytes`, and web servers' access logs.

mod access_log;
mod requests;
#[cfg(test)]
mod tests;

use std::path::Path;

use overlaysim_input::{Ignored, InputError, Table, Text, lookalikes, quoted, read_text};
use overlaysim_units::{Invalid, Size, Time};
use serde::{Deserialize, Serialize};

use self::requests::{LARGEST_OBJECT, Recording};
use crate::recorded::clock::{self, Clock, Replay, TIME_NAMES};
use crate::recorded::{counted, optional, required};

const OBJECT_NAMES: &[&str] = &[
    "object",
    "object_id",
    "url",
    "uri",
    "path",
    "key",
    "file",
    "content_id",
    "item",
    "id",
    "obj_id",
];
const BYTES_NAMES: &[&str] = &[
    "bytes",
    "size",
    "size_bytes",
    "object_size",
    "content_length",
    "size_byte",
    "object_size_bytes",
    "object_size_byte",
    "obj_size",
];
const CLIENT_NAMES: &[&str] = &[
    "client",
    "client_id",
    "client_ip",
    "peer",
    "user",
    "user_id",
    "host",
    "ip",
];
const STATUS_NAMES: &[&str] = &["status", "status_code", "response"];

/// The `[workload.log]` table: how to read and replay `workload.file`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LogFormat {
    /// How long after the log's earliest request the replay begins.
    offset: Time,
    /// How much of the log is used, in the log's own time. Unset: all that follows the offset.
    length: Option<Time>,
    /// The seconds of the log that pass in one simulated second.
    speed: f64,
    time_unit: Option<String>,
    /// The only statuses whose requests are replayed. Unset: any.
    statuses: Option<Vec<u16>>,
    /// The size of an object for which the log gives none but 0.
    unknown_size: Size,
    columns: Columns,
}

/// Headings, for a table that does not use the usual ones.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Columns {
    time: Option<String>,
    object: Option<String>,
    bytes: Option<String>,
    client: Option<String>,
    status: Option<String>,
}

impl Default for LogFormat {
    fn default() -> Self {
        Self {
            offset: Time::ZERO,
            length: None,
            speed: 1.0,
            time_unit: None,
            statuses: None,
            unknown_size: Size::from_bytes(1_000),
            columns: Columns::default(),
        }
    }
}

/// One line of a request log.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LoggedRequest {
    /// The simulated time since `workload.start`.
    pub time: Time,
    /// The client, numbered from 0 in order of appearance, if the log names one.
    pub client: Option<u32>,
    /// An index into [`RequestLog::objects`].
    pub object: u32,
}

/// Requests to replay.
#[derive(Debug)]
pub struct RequestLog {
    /// Each object's name and size.
    pub objects: Vec<(String, Size)>,
    /// In order of time.
    pub requests: Vec<LoggedRequest>,
    pub warnings: Vec<String>,
}

impl LogFormat {
    pub fn validate(&self) -> Result<(), Invalid> {
        clock::validate(self.time_unit.as_deref(), self.speed)?;
        Invalid::unless_within(
            "unknown_size",
            self.unknown_size,
            Size::from_bytes(1),
            LARGEST_OBJECT,
        )
    }

    pub fn read(&self, path: &Path) -> Result<RequestLog, InputError> {
        self.parse(&read_text(path)?)
    }

    fn parse(&self, text: &Text) -> Result<RequestLog, InputError> {
        let mut recording = if access_log::is_likely(text) {
            self.read_access_log(text)?
        } else if is_headerless(text) {
            self.read_lines(text)?
        } else {
            self.read_table(text)?
        };
        let backward = recording.sort();
        let (requests, used) = self.replayed(&recording);
        if requests.is_empty() {
            let cause =
                "has no requests to replay; workload.log.offset, length and statuses choose them";
            return Err(text.error(None, cause));
        }
        let sizes: Vec<_> = used.iter().map(|&object| recording.sizes[object]).collect();
        let mut notes = recording.notes;
        notes.extend(self.notes(backward, &sizes));
        notes.extend(lookalikes(recording.clients.names()));
        let mut warnings = [text.warnings(), &recording.warnings].concat();
        warnings.extend(notes.iter().map(|note| text.error(None, note).to_string()));
        let describe = |&object: &usize| {
            let size = recording.sizes[object].map_or(self.unknown_size, |(_, largest)| largest);
            (recording.objects.name(object as u32).to_owned(), size)
        };
        Ok(RequestLog {
            objects: used.iter().map(describe).collect(),
            requests,
            warnings,
        })
    }

    /// What was done about requests out of order, and about the `sizes` of the replayed objects.
    fn notes(&self, backward: usize, sizes: &[Option<(Size, Size)>]) -> Vec<String> {
        let known = sizes.iter().flatten();
        let varying = known.filter(|(least, greatest)| least != greatest).count();
        let unknown = sizes.iter().filter(|size| size.is_none()).count();
        let assumed = format!("assumed {} (workload.log.unknown_size)", self.unknown_size);
        let notes = [
            counted(
                backward,
                "requests earlier than the one before",
                "sorted by time",
            ),
            counted(varying, "objects with several sizes", "the largest is used"),
            counted(unknown, "objects with no size", &assumed),
        ];
        notes.into_iter().flatten().collect()
    }

    /// The requests between the offset and the length, and the recorded numbers of their objects.
    fn replayed(&self, recording: &Recording) -> (Vec<LoggedRequest>, Vec<usize>) {
        let replay = Replay {
            first: recording.requests.first().map_or(0.0, |line| line.seconds),
            offset: self.offset,
            speed: self.speed,
        };
        let end = self
            .length
            .map_or(f64::INFINITY, |length| (self.offset + length).secs_f64());
        let window = self.offset.secs_f64()..end;
        let (mut objects, mut clients) = (Renumbering::default(), Renumbering::default());
        let requests = recording
            .requests
            .iter()
            .filter(|line| window.contains(&replay.elapsed(line.seconds)))
            .map(|line| LoggedRequest {
                time: replay.simulated(line.seconds),
                client: line.client.map(|client| clients.number(client)),
                object: objects.number(line.object),
            })
            .collect();
        (requests, objects.old)
    }

    fn read_access_log(&self, text: &Text) -> Result<Recording, InputError> {
        let mut recording = access_log::read(text, self.statuses.as_deref())?;
        if self.time_unit.is_some() || self.columns != Columns::default() {
            let note = "workload.log.columns and time_unit have no effect on an access log";
            recording.notes.push(note.to_owned());
        }
        Ok(recording)
    }

    fn read_lines(&self, text: &Text) -> Result<Recording, InputError> {
        if self.statuses.is_some() || self.columns != Columns::default() {
            let cause = "has no header row, so workload.log.columns and statuses do not apply";
            return Err(text.error(None, cause));
        }
        let clock = Clock::new(self.time_unit.as_deref());
        let mut recording = Recording::default();
        let mut ignored = Ignored::default();
        let mut read = |number, line| {
            let ([time, object, bytes], rest) =
                three_words(line).ok_or("is not `time id bytes`")?;
            if !rest.is_empty() {
                ignored.line("values at the ends of lines", number, rest);
            }
            let wrong = |_| format!("the size {} is not a whole number of bytes", quoted(bytes));
            let size = Size::from_bytes(bytes.parse().map_err(wrong)?);
            recording.add(clock.word(time)?, None, object, Some(size))
        };
        for (number, line) in text.data_lines() {
            read(number, line).map_err(|cause| text.error(number, cause))?;
        }
        recording.notes = ignored.notes();
        Ok(recording)
    }

    fn read_table(&self, text: &Text) -> Result<Recording, InputError> {
        let names = &self.columns;
        let mut columns = vec![
            required(&names.time, TIME_NAMES),
            required(&names.object, OBJECT_NAMES),
            optional(&names.bytes, BYTES_NAMES),
            optional(&names.client, CLIENT_NAMES),
        ];
        if self.statuses.is_some() || names.status.is_some() {
            columns.push(required(&names.status, STATUS_NAMES));
        }
        let mut table = Table::new(text, &columns).map_err(|mut error| {
            error.cause += " (workload.log.columns names the columns)";
            error
        })?;
        let clock = Clock::for_column(self.time_unit.as_deref(), &table, "time");
        let mut recording = Recording::default();
        while let Some(row) = table.next_row()? {
            if let Some(wanted) = &self.statuses
                && !wanted.contains(&row.integer("status")?)
            {
                continue;
            }
            let (seconds, size) = (
                clock.cell(&row, "time")?,
                row.optional_quantity("bytes", "B")?,
            );
            recording
                .add(
                    seconds,
                    row.optional_text("client"),
                    row.text("object")?,
                    size,
                )
                .map_err(|cause| row.error(cause))?;
        }
        recording.warnings = table.warnings();
        Ok(recording)
    }
}

/// Whether the first line is `time id bytes`.
fn is_headerless(text: &Text) -> bool {
    let is_number = |word: &str| word.parse::<f64>().is_ok();
    let first = text.data_lines().next();
    let words = first.and_then(|(_, line)| three_words(line));
    words.is_some_and(|([time, _, bytes], _)| is_number(time) && is_number(bytes))
}

/// The first three words, and what follows them, such as the features that cache simulators add.
fn three_words(line: &str) -> Option<([&str; 3], &str)> {
    let mut rest = line;
    let mut word = || {
        let word = rest.split_whitespace().next()?;
        rest = &rest.trim_start()[word.len()..];
        Some(word)
    };
    Some(([word()?, word()?, word()?], rest))
}

/// Numbers things afresh from 0, in the order in which the replay meets them.
#[derive(Debug, Default)]
struct Renumbering {
    new: rustc_hash::FxHashMap<u32, u32>,
    old: Vec<usize>,
}

impl Renumbering {
    fn number(&mut self, old: u32) -> u32 {
        *self.new.entry(old).or_insert_with(|| {
            self.old.push(old as usize);
            self.old.len() as u32 - 1
        })
    }
}
