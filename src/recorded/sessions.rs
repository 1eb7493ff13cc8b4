//! The sessions of an availability trace, read from `.avt` and `.evt` lines or from a table.

use overlaysim_input::{InputError, Table, Text, quoted};
use overlaysim_units::Time;

use super::Numbering;
use super::clock::{Clock, Replay};

const UP: [&str; 6] = ["up", "join", "online", "on", "1", "true"];
const DOWN: [&str; 6] = ["down", "leave", "offline", "off", "0", "false"];

#[derive(Debug, Clone, Copy)]
struct Session {
    machine: u32,
    start: f64,
    /// Infinite if it never ends.
    end: f64,
}

/// A machine comes up or goes down.
#[derive(Debug, Clone, Copy)]
struct Event {
    machine: u32,
    time: f64,
    is_up: bool,
}

/// A trace as its file has it, in seconds.
#[derive(Debug, Default)]
pub(super) struct Recording {
    pub machines: Numbering,
    sessions: Vec<Session>,
    events: Vec<Event>,
    pub warnings: Vec<String>,
}

/// Whether the first line is `id count start end ...` or `time id up`.
pub(super) fn is_headerless(text: &Text) -> bool {
    text.data_lines().next().is_some_and(|(_, line)| {
        let count = line.split_whitespace().nth(1);
        event_words(line).is_some() || count.is_some_and(|count| count.parse::<u32>().is_ok())
    })
}

fn event_words(line: &str) -> Option<(&str, &str, bool)> {
    match line.split_whitespace().take(4).collect::<Vec<_>>()[..] {
        [time, machine, state] => Some((time, machine, is_up(state).ok()?)),
        _ => None,
    }
}

fn is_up(state: &str) -> Result<bool, String> {
    let is_among = |words: &[&str]| words.iter().any(|word| state.eq_ignore_ascii_case(word));
    match (is_among(&UP), is_among(&DOWN)) {
        (false, false) => Err(format!(
            "the state {} is neither up nor down",
            quoted(state)
        )),
        (up, _) => Ok(up),
    }
}

impl Recording {
    pub fn from_lines(text: &Text, clock: Clock) -> Result<Self, InputError> {
        let first = text.data_lines().next();
        let read = match first.and_then(|(_, line)| event_words(line)) {
            Some(_) => Self::read_event_line,
            None => Self::read_avt_line,
        };
        let mut recording = Self::default();
        for (number, line) in text.data_lines() {
            read(&mut recording, line, clock).map_err(|cause| text.error(number, cause))?;
        }
        Ok(recording)
    }

    pub fn from_sessions(
        mut table: Table<'_>,
        [machine, start, end]: [&str; 3],
        unit: Option<&str>,
    ) -> Result<Self, InputError> {
        let start_clock = Clock::for_column(unit, &table, start);
        let end_clock = Clock::for_column(unit, &table, end);
        let mut recording = Self::default();
        while let Some(row) = table.next_row()? {
            let from = start_clock.cell(&row, start)?;
            let until = match row.optional_text(end) {
                Some(_) => end_clock.cell(&row, end)?,
                None => f64::INFINITY,
            };
            let added = recording.add_session(row.text(machine)?, from, until);
            added.map_err(|cause| row.error(cause))?;
        }
        recording.warnings = table.warnings();
        Ok(recording)
    }

    pub fn from_events(
        mut table: Table<'_>,
        [machine, time, state]: [&str; 3],
        unit: Option<&str>,
    ) -> Result<Self, InputError> {
        let clock = Clock::for_column(unit, &table, time);
        let mut recording = Self::default();
        while let Some(row) = table.next_row()? {
            let up = is_up(row.text(state)?).map_err(|cause| row.error(cause))?;
            recording.add_event(row.text(machine)?, clock.cell(&row, time)?, up);
        }
        recording.warnings = table.warnings();
        Ok(recording)
    }

    fn read_event_line(&mut self, line: &str, clock: Clock) -> Result<(), String> {
        let (time, machine, up) =
            event_words(line).ok_or("is not `time id up` or `time id down`")?;
        self.add_event(machine, clock.word(time)?, up);
        Ok(())
    }

    fn read_avt_line(&mut self, line: &str, clock: Clock) -> Result<(), String> {
        let words: Vec<&str> = line.split_whitespace().collect();
        let [machine, count, ref times @ ..] = words[..] else {
            return Err("is not `id count start end ...`".to_owned());
        };
        let (pairs, odd) = times.as_chunks::<2>();
        if count.parse() != Ok(pairs.len()) || !odd.is_empty() {
            let (count, times) = (quoted(count), times.len());
            return Err(format!("states {count} sessions, but has {times} times"));
        }
        for [start, end] in pairs {
            self.add_session(machine, clock.word(start)?, clock.word(end)?)?;
        }
        Ok(())
    }

    fn add_session(&mut self, machine: &str, start: f64, end: f64) -> Result<(), String> {
        if end < start {
            return Err("a session ends before it starts".to_owned());
        }
        let machine = self.machines.number(machine);
        self.sessions.push(Session {
            machine,
            start,
            end,
        });
        Ok(())
    }

    fn add_event(&mut self, machine: &str, time: f64, is_up: bool) {
        let machine = self.machines.number(machine);
        self.events.push(Event {
            machine,
            time,
            is_up,
        });
    }

    pub fn earliest(&self) -> Option<f64> {
        let starts = self.sessions.iter().map(|session| session.start);
        let times = self.events.iter().map(|event| event.time);
        starts.chain(times).reduce(f64::min)
    }

    /// Turns events into sessions. Returns a note if some changed nothing.
    pub fn pair_events(&mut self) -> Option<String> {
        self.events
            .sort_by(|a, b| a.machine.cmp(&b.machine).then(a.time.total_cmp(&b.time)));
        let mut idle = 0;
        for history in self.events.chunk_by(|a, b| a.machine == b.machine) {
            let mut open: Option<Session> = None;
            for &Event {
                machine,
                time,
                is_up,
            } in history
            {
                match (open, is_up) {
                    (None, true) => {
                        open = Some(Session {
                            machine,
                            start: time,
                            end: f64::INFINITY,
                        })
                    }
                    (Some(session), false) => {
                        self.sessions.push(Session {
                            end: time,
                            ..session
                        });
                        open = None;
                    }
                    _ => idle += 1,
                }
            }
            self.sessions.extend(open);
        }
        let rule = "ignored; a machine is down until it first comes up";
        (idle > 0).then(|| format!("events that repeat their machine's state ({idle}): {rule}"))
    }

    /// The spans of each machine that is up in the run, and how many sessions overlapped.
    pub fn spans(&mut self, replay: &Replay, duration: Time) -> (Vec<Vec<(Time, Time)>>, usize) {
        self.sessions
            .sort_by(|a, b| a.machine.cmp(&b.machine).then(a.start.total_cmp(&b.start)));
        let (mut machines, mut overlaps) = (Vec::new(), 0);
        for history in self.sessions.chunk_by(|a, b| a.machine == b.machine) {
            let mut spans: Vec<(Time, Time)> = Vec::new();
            for &Session { start, end, .. } in history {
                let (start, end) = (replay.simulated(start), replay.simulated(end));
                match spans.last_mut() {
                    _ if start == end || start >= duration => {}
                    Some(last) if start <= last.1 => {
                        overlaps += usize::from(start < last.1);
                        last.1 = last.1.max(end);
                    }
                    _ => spans.push((start, end)),
                }
            }
            machines.extend((!spans.is_empty()).then_some(spans));
        }
        (machines, overlaps)
    }
}
