//! A square table of numbers, with or without names along its edges.

use overlaysim_input::{InputError, Notation, Text};

/// A space stands for any run of blanks.
const DELIMITERS: [char; 4] = [';', '\t', ',', ' '];
const MISSING: [&str; 7] = ["", "-", "NA", "N/A", "NaN", "inf", "null"];

/// Where the numbers and names of a matrix stand in its text.
pub(super) struct Grid<'a> {
    text: &'a Text,
    delimiter: char,
    /// The line above the numbers.
    header: Option<&'a str>,
    rows: Vec<(usize, &'a str)>,
    /// Whether each row starts with its name.
    is_named: bool,
}

fn cells(line: &str, delimiter: char) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let parts = move |c| {
        is_quoted ^= c == '"';
        !is_quoted && (c == delimiter || (delimiter == ' ' && c == '\t'))
    };
    line.split(parts)
        .filter(move |cell| delimiter != ' ' || !cell.is_empty())
        .map(|cell| cell.trim().trim_matches('"'))
}

fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

fn is_value(cell: &str) -> bool {
    let is_in_number = |c: char| c.is_ascii_digit() || "+-.,eE\u{a0}\u{202f}".contains(c);
    is_missing(cell)
        || (cell.chars().all(is_in_number) && cell.contains(|c: char| c.is_ascii_digit()))
}

/// Whether a line is mostly numbers, after what may be a name. One bad cell makes it no title.
fn is_row(line: &str, delimiter: char) -> bool {
    let filled = || {
        cells(line, delimiter)
            .skip(1)
            .filter(|cell| !cell.is_empty())
    };
    2 * filled().filter(|cell| is_value(cell)).count() > filled().count()
}

fn lines(text: &Text) -> impl Iterator<Item = (usize, &str)> + Clone {
    let is_blank = |line: &str| line.chars().all(|c| DELIMITERS.contains(&c));
    let numbered = (1..).zip(text.as_str().lines());
    numbered.filter(move |(_, line)| !is_blank(line) && !line.starts_with('#'))
}

impl<'a> Grid<'a> {
    /// The table's outline, whether or not it is square.
    fn outline(text: &'a Text) -> Option<Self> {
        const LINES_TRIED: usize = 20;
        let mut rows: Vec<(usize, &str)> = lines(text).collect();
        let delimiter_of = |line| DELIMITERS.into_iter().find(|&mark| is_row(line, mark));
        let delimiter = rows
            .iter()
            .rev()
            .take(LINES_TRIED)
            .find_map(|row| delimiter_of(row.1))?;
        let first_cell = |line| cells(line, delimiter).next().unwrap_or_default();
        let mut start = rows.iter().position(|(_, line)| is_row(line, delimiter))?;
        // Names that are numbers show themselves by standing along both edges.
        let below = rows[start + 1..].iter().map(|(_, line)| first_cell(line));
        let has_numbers_as_names = first_cell(rows[start].1).parse::<f64>().is_err()
            && cells(rows[start].1, delimiter)
                .skip(1)
                .filter(|c| !c.is_empty())
                .eq(below);
        start += usize::from(has_numbers_as_names);
        let header = rows.drain(..start).next_back().map(|(_, line)| line);
        let is_named = has_numbers_as_names || rows.iter().all(|row| !is_value(first_cell(row.1)));
        Some(Self {
            text,
            delimiter,
            header,
            rows,
            is_named,
        })
    }

    /// Whether the text is more like a matrix than like a list of links.
    pub fn is_likely(text: &'a Text) -> bool {
        const WIDEST_LIST: usize = 3;
        let Some(grid) = Self::outline(text) else {
            return false;
        };
        let is_zero = |cell: &str| is_missing(cell) || cell.parse() == Ok(0.0);
        let has_diagonal = |(place, row): (usize, &(usize, &str))| {
            grid.values(row.1).nth(place).is_some_and(is_zero)
        };
        let width = grid.rows.first().map_or(0, |row| grid.width(row.1));
        width > WIDEST_LIST
            || (width > 1
                && width == grid.rows.len()
                && grid.rows.iter().enumerate().all(has_diagonal))
    }

    pub fn find(text: &'a Text) -> Result<Self, InputError> {
        let grid = Self::outline(text).ok_or_else(|| text.error(None, "has no rows of numbers"))?;
        let size = grid.rows.len();
        for &(line, row) in &grid.rows {
            let width = grid.width(row);
            if width > size || grid.values(row).count() < size {
                let cause = format!(
                    "has {width} values, but a matrix of {size} rows needs {size} in each; \
                     if this is a table of links, it needs a header row"
                );
                return Err(text.error(line, cause));
            }
        }
        grid.check_column_names()?;
        Ok(grid)
    }

    fn values(&self, row: &'a str) -> impl Iterator<Item = &'a str> {
        cells(row, self.delimiter).skip(usize::from(self.is_named))
    }

    /// The values of a row, up to the last that is not empty.
    fn width(&self, row: &'a str) -> usize {
        let filled = (1..)
            .zip(self.values(row))
            .filter(|(_, cell)| !cell.is_empty());
        filled.last().map_or(0, |(count, _)| count)
    }

    fn column_names(&self) -> Option<Vec<Box<str>>> {
        let names = cells(self.header?, self.delimiter).filter(|name| !name.is_empty());
        let mut names: Vec<Box<str>> = names.map(Box::from).collect();
        let corner = names.len().checked_sub(self.rows.len())?;
        (corner <= usize::from(self.is_named)).then(|| names.split_off(corner))
    }

    /// Columns in another order than the rows would give every pair the wrong delay.
    fn check_column_names(&self) -> Result<(), InputError> {
        let (Some(mut columns), mut rows) = (self.column_names(), self.names()) else {
            return Ok(());
        };
        let is_same_order = columns == rows;
        columns.sort();
        rows.sort();
        if columns == rows && !is_same_order {
            return Err(self
                .text
                .error(None, "its columns are not in the order of its rows"));
        }
        Ok(())
    }

    /// The names in the file, or else numbers from 0.
    pub fn names(&self) -> Vec<Box<str>> {
        if self.is_named {
            let name = |row: &(usize, &'a str)| cells(row.1, self.delimiter).next();
            return self.rows.iter().filter_map(name).map(Box::from).collect();
        }
        let numbers = || (0..self.rows.len()).map(|n| n.to_string().into()).collect();
        let is_title = self.delimiter == ' ';
        self.column_names()
            .filter(|_| !is_title)
            .unwrap_or_else(numbers)
    }

    /// Gives `store` the row, column and value of every cell that has one.
    pub fn read(
        &self,
        mut store: impl FnMut(usize, usize, f64) -> Result<(), String>,
    ) -> Result<(), InputError> {
        let all = self.rows.iter().flat_map(|row| self.values(row.1));
        let notation = Notation::survey(all, self.delimiter as u8);
        for (from, &(line, row)) in self.rows.iter().enumerate() {
            for (to, cell) in self.values(row).enumerate().filter(|(_, c)| !is_missing(c)) {
                notation
                    .number(cell)
                    .and_then(|value| store(from, to, value))
                    .map_err(|cause| self.text.error(line, cause))?;
            }
        }
        Ok(())
    }
}
