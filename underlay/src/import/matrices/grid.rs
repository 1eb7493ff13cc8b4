//! A table of delays, whose rows and columns go by their names if they have any.

use overlaysim_input::{
    InputError, Notation, Numbering, Text, heading_key, is_error_value, listed, name_key, quoted,
};
use rustc_hash::FxHashMap;

pub(in crate::import) use super::outline::Grid;
use super::outline::{count_up, filled};
use super::scale::{Scale, is_missing, number_and_unit};
use super::{Matrix, declare};
use crate::UnderlayConfig;

/// A list of links has two ends and a value.
const WIDEST_LIST: usize = 3;
/// What spreadsheets call the rows and columns that sum up the others.
const SUMMARIES: [&str; 5] = ["total", "grandtotal", "average", "mean", "median"];

pub(super) fn read(text: &Text, config: &UnderlayConfig) -> Result<Matrix, InputError> {
    let grid = Grid::outline(text)
        .ok_or_else(|| text.error(None, "has no rows of numbers, as a matrix has"))?;
    if let Some((line, cause)) = grid.misfit() {
        return Err(text.error(line, cause));
    }
    let (sites, columns) = grid
        .sites()
        .map_err(|(line, cause)| text.error(line, cause))?;
    let matrix = Matrix::new(sites, grid.rows.len() * columns.len());
    let mut matrix = matrix.map_err(|cause| text.error(None, cause))?;
    let mut scale = Scale::new(config.delay_unit.as_deref(), config.round_trip);
    let all = grid.rows.iter().flat_map(|row| grid.values(row.1));
    let notation = Notation::survey(
        all.map(|cell| number_and_unit(cell).0),
        grid.delimiter as u8,
    );
    for (from, &(line, row)) in grid.rows.iter().enumerate() {
        for (&to, cell) in columns
            .iter()
            .zip(grid.values(row))
            .filter(|(_, cell)| !is_missing(cell))
        {
            let (number, unit) = number_and_unit(cell);
            let delay = notation
                .number(number)
                .and_then(|value| scale.delay(value, unit));
            matrix.set(from, to, delay.map_err(|cause| text.error(line, cause))?);
        }
    }
    grid.add_notes(&mut matrix, &columns);
    matrix.unstated = scale.unstated(text);
    matrix.finish(text)
}

impl<'a> Grid<'a> {
    pub fn has_header(&self) -> bool {
        self.columns.is_some()
    }

    fn width(&self) -> usize {
        let by_header = self.columns.as_ref().map(|(_, names)| names.len());
        by_header.unwrap_or_else(|| {
            self.rows
                .iter()
                .take(2)
                .map(|row| filled(self.values(row.1)))
                .max()
                .unwrap_or(0)
        })
    }

    /// The columns' names, if the rows have names too.
    fn named_columns(&self) -> Option<&[&'a str]> {
        self.columns
            .as_ref()
            .filter(|_| self.is_named)
            .map(|(_, names)| &names[..])
    }

    /// Whether most columns have the name of a row, and of only one, as no table of links has.
    pub fn has_paired_names(&self) -> bool {
        let Some(columns) = self.named_columns() else {
            return false;
        };
        let paired = self.rows_of(columns).into_iter().flatten().count();
        2 * paired > columns.len() && (paired > 1 || self.rows.len() == 1)
    }

    /// Whether the text is more like a matrix than like a list of links.
    pub fn is_likely(&self) -> bool {
        let width = self.width();
        if width > WIDEST_LIST {
            return !self.has_header() || self.rows.len() <= 2 * width;
        }
        let is_symmetric =
            || (0..width).all(|a| (0..a).all(|b| self.cell(a, b) == self.cell(b, a)));
        let is_zero = |site| self.cell(site, site).is_none_or(|value| value == 0.0);
        width > 1
            && width == self.rows.len()
            && self.misfit().is_none()
            && ((0..width).all(is_zero)
                || (is_symmetric() && (0..width).all(|site| self.is_least(site))))
    }

    /// Whether it is about square, and either has names or is a matrix with a fault.
    pub fn is_near(&self) -> bool {
        let (width, height) = (self.width(), self.rows.len());
        width > 1
            && height > 1
            && width.abs_diff(height) <= 1
            && (self.is_named || (!self.has_header() && width > 2))
    }

    /// A rough reading of a cell, which is NaN if it is no number.
    fn cell(&self, row: usize, column: usize) -> Option<f64> {
        let cell = self
            .values(self.rows[row].1)
            .nth(column)
            .filter(|cell| !is_missing(cell))?;
        Some(rough(cell))
    }

    /// Whether the cell on the diagonal is less than the others of its row, as a site's own is.
    fn is_least(&self, site: usize) -> bool {
        let own = self.cell(site, site).unwrap_or(0.0);
        let mut others = self
            .values(self.rows[site].1)
            .enumerate()
            .filter(|&(column, _)| column != site);
        own <= 0.0 || !others.any(|(_, cell)| rough(cell) > 0.0 && rough(cell) <= own)
    }

    /// The first row that has too many or too few values, and what is wrong with it.
    fn misfit(&self) -> Option<(usize, String)> {
        let size = self.named_columns().map_or(self.rows.len(), <[_]>::len);
        let fits = |row: &str| filled(self.values(row)) <= size && self.values(row).count() >= size;
        let &(line, row) = self.rows.iter().find(|row| !fits(row.1))?;
        let width = filled(self.values(row));
        let cause = match self.named_columns() {
            Some(_) => {
                format!("has {width} values, but the header of this matrix names {size} columns")
            }
            None => format!(
                "has {width} values, but a matrix of {size} rows needs {size} in each, or names along both \
                 edges; if this is a table of links, it needs a header row, or underlay.format = \"edge-list\""
            ),
        };
        Some((line, cause))
    }

    /// For each column the only row with its name, or else with its name in other case and
    /// punctuation.
    fn rows_of(&self, columns: &[&str]) -> Vec<Option<usize>> {
        let index = |names: &[&str], key: fn(&str) -> String| {
            let mut places = FxHashMap::default();
            for (place, name) in names.iter().enumerate() {
                places
                    .entry(key(name))
                    .and_modify(|known| *known = None)
                    .or_insert(Some(place));
            }
            move |name: &str| places.get(&key(name)).copied().flatten()
        };
        let rows = self.first_cells();
        let exact = index(&rows, |name| name_key(name).into_owned());
        let (loose, loose_column) = (index(&rows, loose_key), index(columns, loose_key));
        let row_of = |name: &&str| exact(name).or_else(|| loose_column(name).and(loose(name)));
        columns.iter().map(row_of).collect()
    }

    /// Whether the columns that have no row's name are just other spellings of the rows at their
    /// places: all other columns are at the places of their rows, and the diagonal looks like one.
    fn goes_by_place(&self, rows: &[Option<usize>]) -> bool {
        let unpaired = || (0..rows.len()).filter(|&place| rows[place].is_none());
        rows.len() == self.rows.len()
            && (0..)
                .zip(rows)
                .all(|(place, row)| row.is_none_or(|row| row == place))
            && 2 * unpaired().filter(|&place| self.is_least(place)).count() > unpaired().count()
    }

    /// The sites, which start with the rows, and the site of each column. Fails with a line.
    fn sites(&self) -> Result<(Numbering, Vec<usize>), (usize, String)> {
        let (mut sites, count) = (Numbering::default(), self.rows.len());
        let (header, columns) = self.columns.clone().unwrap_or_default();
        let rows = self.first_cells();
        let paired = self.rows_of(&columns);
        let has_no_pair = columns.len() == count && paired.iter().all(Option::is_none);
        if columns.len() == count && (!self.is_named || (has_no_pair && count_up(&rows))) {
            for name in columns {
                add_site(&mut sites, name).map_err(|cause| (header, cause))?;
            }
            return Ok((sites, (0..count).collect()));
        }
        for (place, name) in rows.iter().enumerate() {
            let number = place.to_string();
            let name = if self.is_named { name } else { &*number };
            add_site(&mut sites, name).map_err(|cause| (self.rows[place].0, cause))?;
        }
        if self.named_columns().is_none() || self.goes_by_place(&paired) {
            return Ok((sites, (0..count).collect()));
        }
        let (mut seen, mut places) = (Numbering::default(), Vec::new());
        for (name, row) in columns.into_iter().zip(paired) {
            add_site(&mut seen, name).map_err(|cause| (header, cause))?;
            places.push(row.unwrap_or_else(|| sites.number(name) as usize));
        }
        Ok((sites, places))
    }

    /// Says what was assumed in giving the columns their `sites`.
    fn add_notes(&self, matrix: &mut Matrix, sites: &[usize]) {
        let rule = "kept, with the delays of the other direction";
        let mut has_column = vec![false; matrix.len()];
        sites.iter().for_each(|&site| has_column[site] = true);
        let rows = 0..self.rows.len();
        matrix.note_sites(
            "sites with a row but no column",
            rows.filter(|&row| !has_column[row]),
            rule,
        );
        matrix.note_sites(
            "sites with a column but no row",
            self.rows.len()..matrix.len(),
            rule,
        );
        let columns = self.named_columns().unwrap_or_default().iter().zip(sites);
        let respelt = columns.filter(|&(name, &site)| matrix.sites.find(name) != Some(site as u32));
        let pairs = respelt.map(|(name, &site)| {
            format!(
                "{} for {}",
                quoted(name),
                quoted(matrix.sites.name(site as u32))
            )
        });
        let pairs = listed(pairs);
        if !pairs.is_empty() {
            matrix
                .notes
                .push(format!("columns with no row of their name: took {pairs}"));
        }
        if self.has_doubtful_names {
            let note = "the first row and column are read as names; if they are delays, write 0 on the diagonal";
            matrix.notes.push(note.to_owned());
        }
        for &(number, line) in self
            .titles
            .iter()
            .filter(|line| !line.1.starts_with("sep="))
        {
            matrix.ignored.line("lines above the matrix", number, line);
        }
    }
}

fn rough(cell: &str) -> f64 {
    number_and_unit(cell)
        .0
        .replace(',', ".")
        .parse()
        .unwrap_or(f64::NAN)
}

/// Only words are compared loosely, since `10.1.11.1` is not `10.11.1.1`.
fn loose_key(name: &str) -> String {
    match name.contains(char::is_alphabetic) {
        true => heading_key(name).replace('_', ""),
        false => name.to_owned(),
    }
}

fn add_site(sites: &mut Numbering, name: &str) -> Result<(), String> {
    if name.is_empty() || is_error_value(name) {
        return Err(format!(
            "a site of this matrix has {} for a name",
            quoted(name)
        ));
    }
    if SUMMARIES.contains(&&*heading_key(name)) && sites.names().len() > 1 {
        return Err(format!(
            "{} sums up the matrix and is no site; remove it",
            quoted(name)
        ));
    }
    declare(sites, name)
}
