//! The cells of one row, as typed values.

use std::borrow::Cow;

use overlaysim_units::Quantity;

use crate::{InputError, Table, is_error_value, is_missing, number, quoted};

/// Floats hold every whole number up to this.
const EXACT_FLOATS: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// One row of a [`Table`]. Cells are named by their [`Column`](crate::Column)'s own name, whatever
/// the file calls it. The `optional_` getters give `None` for an empty cell or an absent column.
#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    table: &'a Table<'a>,
}

impl<'a> Row<'a> {
    pub(crate) fn new(table: &'a Table<'a>) -> Self {
        Self { table }
    }

    /// The line on which the row starts.
    pub fn line(&self) -> usize {
        self.table.line
    }

    /// Blames this row for `cause`.
    pub fn error(&self, cause: impl Into<String>) -> InputError {
        self.table.text.error(self.line(), cause)
    }

    /// A cell's trimmed text. A spreadsheet's error, such as `#N/A`, is refused.
    pub fn text(&self, column: &str) -> Result<&'a str, InputError> {
        let cell = self.optional_text(column);
        self.present(column, cell.filter(|cell| !is_error_value(cell)))
    }

    /// A finite number.
    pub fn number(&self, column: &str) -> Result<f64, InputError> {
        self.present(column, self.optional_number(column)?)
    }

    /// A whole number from 0 up. `1e6` and `100.0` are whole.
    pub fn integer<T: TryFrom<u64>>(&self, column: &str) -> Result<T, InputError> {
        self.present(column, self.optional_integer(column)?)
    }

    /// A time, bandwidth or size, converted exactly. A bare number is in `unit`, such as `"s"` or
    /// `"bps"`; if `unit` is empty, the cell must name its own.
    pub fn quantity<Q: Quantity>(&self, column: &str, unit: &str) -> Result<Q, InputError> {
        self.present(column, self.optional_quantity(column, unit)?)
    }

    /// As [`Row::text`].
    pub fn optional_text(&self, column: &str) -> Option<&'a str> {
        let place = self.table.header.column(column)?.place;
        self.table.cells().nth(place).filter(|c| !c.is_empty())
    }

    /// As [`Row::number`]. `5%` is 0.05.
    pub fn optional_number(&self, column: &str) -> Result<Option<f64>, InputError> {
        let Some((digits, suffix)) = self.numeral(column, false)? else {
            return Ok(None);
        };
        match (digits.parse::<f64>(), suffix) {
            (Ok(value), "") if value.is_finite() => Ok(Some(value)),
            (Ok(value), "%") if value.is_finite() => Ok(Some(value / 100.0)),
            _ => Err(self.refuse(column, "is not a number")),
        }
    }

    /// As [`Row::integer`].
    pub fn optional_integer<T: TryFrom<u64>>(&self, column: &str) -> Result<Option<T>, InputError> {
        let Some((digits, suffix)) = self.numeral(column, true)? else {
            return Ok(None);
        };
        let is_whole = |value: &f64| value.fract() == 0.0 && (0.0..=EXACT_FLOATS).contains(value);
        let from_float = || digits.parse().ok().filter(is_whole).map(|v| v as u64);
        let value = (digits.parse::<u64>().ok().or_else(from_float))
            .filter(|_| suffix.is_empty())
            .ok_or_else(|| self.refuse(column, "is not a whole number from 0 up"))?;
        let narrowed = T::try_from(value).map_err(|_| self.refuse(column, "is too large"))?;
        Ok(Some(narrowed))
    }

    /// As [`Row::quantity`].
    pub fn optional_quantity<Q: Quantity>(
        &self,
        column: &str,
        unit: &str,
    ) -> Result<Option<Q>, InputError> {
        let is_count = Q::UNITS.contains(&(unit, 1));
        let Some((digits, suffix)) = self.numeral(column, is_count)? else {
            return Ok(None);
        };
        if digits.parse::<f64>().is_err() {
            return Err(self.refuse(column, "is not a number"));
        }
        let unit = if suffix.is_empty() { unit } else { suffix };
        match format!("{digits}{unit}").parse() {
            Ok(quantity) => Ok(Some(quantity)),
            Err(cause) => Err(self.error(format!("`{}`: {cause}", self.heading(column)))),
        }
    }

    /// The cell's number in plain form, and what follows it.
    fn numeral(
        &self,
        column: &str,
        is_count: bool,
    ) -> Result<Option<(Cow<'a, str>, &'a str)>, InputError> {
        let Some(cell) = self.optional_text(column).filter(|cell| !is_missing(cell)) else {
            return Ok(None);
        };
        let last_digit = cell.rfind(|c: char| c.is_ascii_digit());
        let (written, suffix) = cell.split_at(last_digit.map_or(0, |last| last + 1));
        let is_count = is_count && suffix.is_empty();
        let is_decimal = |mark| self.table.notation().is_decimal(mark, is_count);
        match number::plain(written, is_decimal) {
            Some(digits) => Ok(Some((digits, suffix.trim_start_matches('.').trim()))),
            None => Err(self.refuse(column, number::AMBIGUOUS)),
        }
    }

    fn present<T>(&self, column: &str, value: Option<T>) -> Result<T, InputError> {
        value.ok_or_else(|| match self.optional_text(column) {
            Some(_) => self.refuse(column, "stands for no value"),
            None => self.error(format!("`{}` has no value", self.heading(column))),
        })
    }

    fn refuse(&self, column: &str, cause: &str) -> InputError {
        let cell = quoted(self.optional_text(column).unwrap_or_default());
        self.error(format!("`{}`: {cell} {cause}", self.heading(column)))
    }

    fn heading<'b>(&'b self, column: &'b str) -> &'b str {
        let header = &self.table.header;
        let found = header.column(column);
        found.map_or(column, |found| &header.headings[found.place])
    }
}
