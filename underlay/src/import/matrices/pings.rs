//! A table with a row for each measurement between two sites.

use overlaysim_input::{Column, InputError, Numbering, Row, Table, Text, counted};
use overlaysim_units::Time;

use super::Matrix;
use super::scale::{self, Scale};
use crate::UnderlayConfig;
use crate::import::columns::{self, Measure, PINGS};
use crate::import::{edge_list, fields};

#[derive(Debug)]
struct Pings {
    sites: Numbering,
    scale: Scale,
    /// The sender, the receiver and the one-way delay of each that was answered.
    answered: Vec<(u32, u32, Time)>,
    failed: usize,
    warnings: Vec<String>,
}

pub(in crate::import) fn read(text: &Text, config: &UnderlayConfig) -> Result<Matrix, InputError> {
    let [a, b] = columns::ends(config);
    let delay = Column::required("delay", &PINGS).under(config.heading("delay"));
    let pings = match Table::new(text, &[a, b, delay]) {
        Ok(table) => Pings::of_table(table, config)?,
        Err(_) if config.columns.is_empty() && is_headerless(text) => {
            Pings::of_lines(text, config)?
        }
        Err(mut error) => {
            error.cause += " (underlay.columns names the columns `a`, `b` and `delay`)";
            return Err(error);
        }
    };
    let mut matrix = pings.into_matrix(text)?;
    for role in config
        .columns
        .keys()
        .filter(|role| !["a", "b", "delay"].contains(&role.as_str()))
    {
        matrix.notes.push(format!(
            "underlay.columns has no effect on the `{role}` of pings"
        ));
    }
    matrix.finish(text)
}

/// Whether the first line is `a b delay`.
fn is_headerless(text: &Text) -> bool {
    let first = text
        .data_lines()
        .next()
        .and_then(|(_, line)| three_words(line));
    first.is_some_and(|[.., delay]| scale::number_and_unit(delay).0.parse::<f64>().is_ok())
}

fn three_words(line: &str) -> Option<[&str; 3]> {
    Vec::from_iter(edge_list::words(line).take(4))
        .try_into()
        .ok()
}

impl Pings {
    fn new(measure: Measure, config: &UnderlayConfig) -> Self {
        let unit = measure.delay_unit.or(config.delay_unit.as_deref());
        Self {
            sites: Numbering::default(),
            scale: Scale::new(
                unit,
                config.round_trip.or(measure.is_round_trip.then_some(true)),
            ),
            answered: Vec::new(),
            failed: 0,
            warnings: Vec::new(),
        }
    }

    fn of_table(mut table: Table<'_>, config: &UnderlayConfig) -> Result<Self, InputError> {
        let measure = table.heading("delay").map(Measure::of);
        let mut pings = Self::new(measure.unwrap_or_default(), config);
        while let Some(row) = table.next_row()? {
            let (value, unit) = measurement(&row)?;
            let added = pings.add([row.text("a")?, row.text("b")?], value, unit);
            added.map_err(|cause| row.error(cause))?;
        }
        pings.warnings = table.warnings();
        Ok(pings)
    }

    fn of_lines(text: &Text, config: &UnderlayConfig) -> Result<Self, InputError> {
        let mut pings = Self::new(Measure::default(), config);
        let mut read = |line| match three_words(line).ok_or("is not `a b delay`")? {
            [from, to, delay] if scale::is_missing(delay) => pings.add([from, to], 0.0, None),
            [from, to, delay] => {
                let (number, unit) = scale::number_and_unit(delay);
                pings.add([from, to], fields::number(number, "delay")?, unit)
            }
        };
        for (number, line) in text.data_lines() {
            read(line).map_err(|cause| text.error(number, cause))?;
        }
        Ok(pings)
    }

    fn add(&mut self, ends: [&str; 2], value: f64, unit: Option<Time>) -> Result<(), String> {
        let [from, to] = ends.map(|name| self.sites.number(name));
        match self.scale.delay(value, unit)? {
            Some(delay) => self.answered.push((from, to, delay)),
            None => self.failed += 1,
        }
        Ok(())
    }

    /// Each direction of a pair has the median of its own measurements.
    fn into_matrix(mut self, text: &Text) -> Result<Matrix, InputError> {
        self.answered.sort_unstable();
        let directions = self.answered.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        let matrix = Matrix::new(self.sites, directions.clone().count());
        let mut matrix = matrix.map_err(|cause| text.error(None, cause))?;
        for repeats in directions {
            let (from, to, below) = repeats[(repeats.len() - 1) / 2];
            let (.., above) = repeats[repeats.len() / 2];
            matrix.set(from as usize, to as usize, Some((below + above) / 2));
        }
        let mirrored = matrix.mirror();
        let mut note = |count, what, rule| matrix.notes.extend(counted(count, what, rule));
        let what = "pings that are missing, zero or negative";
        note(self.failed, what, "left out");
        let what = "pairs measured in one direction only";
        note(mirrored, what, "the way back is the same");
        matrix.unstated = self.scale.unstated(text);
        matrix.warnings = self.warnings;
        Ok(matrix)
    }
}

/// A row's number, which is 0 if the ping failed, and its own unit if it has one.
fn measurement(row: &Row<'_>) -> Result<(f64, Option<Time>), InputError> {
    let cell = row.optional_text("delay").unwrap_or_default();
    if scale::is_missing(cell) {
        return Ok((0.0, None));
    }
    match scale::number_and_unit(cell) {
        (number, Some(unit)) if number.starts_with('-') => Ok((0.0, Some(unit))),
        (_, Some(unit)) => {
            let delay: Time = row.quantity("delay", "")?;
            Ok((delay.picos() as f64 / unit.picos() as f64, Some(unit)))
        }
        (_, None) => Ok((row.number("delay")?, None)),
    }
}
