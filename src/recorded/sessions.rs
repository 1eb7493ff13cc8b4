//! The sessions of an availability trace, read from `.avt` and `.evt` lines or from a table.

use overlaysim_input::{InputError, Numbering, Table, Text, is_error_value, is_missing, quoted};
use overlaysim_units::Time;

use super::clock::{Clock, Replay};
use super::counted;

const UP: [&str; 5] = ["up", "join", "online", "on", "true"];
const DOWN: [&str; 5] = ["down", "leave", "offline", "off", "false"];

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
    /// The spells in which a machine was down.
    downtime: Vec<Session>,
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
    // pandas and spreadsheets may write 1 as `1.0`.
    let is = |flag: f64| state.parse() == Ok(flag);
    match (is_among(&UP) || is(1.0), is_among(&DOWN) || is(0.0)) {
        (false, false) => Err(format!(
            "the state {} is neither up nor down",
            quoted(state)
        )),
        (up, _) => Ok(up),
    }
}

fn sort(spells: &mut [Session]) {
    spells.sort_by(|a, b| a.machine.cmp(&b.machine).then(a.start.total_cmp(&b.start)));
}

/// In order, with none that is empty or overlaps another.
fn merged(mut spells: Vec<Session>) -> Vec<Session> {
    spells.retain(|spell| spell.start < spell.end);
    sort(&mut spells);
    spells.dedup_by(|next, held| {
        let overlaps = next.machine == held.machine && next.start < held.end;
        if overlaps {
            held.end = held.end.max(next.end);
        }
        overlaps
    });
    spells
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

    pub fn from_sessions(mut table: Table<'_>, unit: Option<&str>) -> Result<Self, InputError> {
        let start_clock = Clock::for_column(unit, &table, "start");
        let end_clock = Clock::for_column(unit, &table, "end");
        let has_states = table.heading("state").is_some();
        let mut recording = Self::default();
        while let Some(row) = table.next_row()? {
            let from = start_clock.cell(&row, "start")?;
            let until = match row.optional_text("end") {
                Some(cell) if is_error_value(cell) || !is_missing(cell) => {
                    end_clock.cell(&row, "end")?
                }
                _ => f64::INFINITY,
            };
            let up = !has_states || is_up(row.text("state")?).map_err(|cause| row.error(cause))?;
            let added = recording.add_spell(row.text("machine")?, [from, until], up);
            added.map_err(|cause| row.error(cause))?;
        }
        recording.warnings = table.warnings();
        Ok(recording)
    }

    pub fn from_events(mut table: Table<'_>, unit: Option<&str>) -> Result<Self, InputError> {
        let clock = Clock::for_column(unit, &table, "time");
        let mut recording = Self::default();
        while let Some(row) = table.next_row()? {
            let up = is_up(row.text("state")?).map_err(|cause| row.error(cause))?;
            recording.add_event(row.text("machine")?, clock.cell(&row, "time")?, up);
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
            self.add_spell(machine, [clock.word(start)?, clock.word(end)?], true)?;
        }
        Ok(())
    }

    fn add_spell(
        &mut self,
        machine: &str,
        [start, end]: [f64; 2],
        is_up: bool,
    ) -> Result<(), String> {
        if end < start {
            return Err("a session ends before it starts".to_owned());
        }
        let machine = self.machines.number(machine);
        let spells = if is_up {
            &mut self.sessions
        } else {
            &mut self.downtime
        };
        spells.push(Session {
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
        let starts = self
            .sessions
            .iter()
            .chain(&self.downtime)
            .map(|spell| spell.start);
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
        counted(idle, "events that repeat their machine's state", rule)
    }

    /// Cuts the spells of downtime out of the sessions. Returns a note if that took a rule.
    pub fn take_out_downtime(&mut self) -> Option<String> {
        let last = self
            .downtime
            .iter()
            .map(|spell| spell.end)
            .reduce(f64::max)?;
        let (first, has_only_downtime) = (self.earliest()?, self.sessions.is_empty());
        if has_only_downtime {
            let machines = 0..self.machines.names().len() as u32;
            let throughout = |machine| Session {
                machine,
                start: first,
                end: last,
            };
            self.sessions.extend(machines.map(throughout));
        }
        let downtime = merged(std::mem::take(&mut self.downtime));
        let (mut kept, mut cuts) = (Vec::new(), 0);
        for mut session in merged(std::mem::take(&mut self.sessions)) {
            let is_over =
                |down: &Session| (down.machine, down.end) <= (session.machine, session.start);
            for down in &downtime[downtime.partition_point(is_over)..] {
                if down.machine != session.machine || down.start >= session.end {
                    break;
                }
                kept.push(Session {
                    end: down.start,
                    ..session
                });
                session.start = down.end;
                cuts += 1;
            }
            kept.push(session);
        }
        kept.retain(|session| session.start < session.end);
        self.sessions = kept;
        match has_only_downtime {
            true => Some(
                "lists only downtime; its machines are up for the rest of the trace".to_owned(),
            ),
            false => counted(
                cuts,
                "spells of downtime within a session",
                "the machine is down",
            ),
        }
    }

    /// The spans of each machine that is up in the run, and how many sessions overlapped.
    pub fn spans(&mut self, replay: &Replay, duration: Time) -> (Vec<Vec<(Time, Time)>>, usize) {
        sort(&mut self.sessions);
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
