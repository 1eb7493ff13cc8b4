//! Reading a table of delays, and telling it from a table of links.

use overlaysim_input::{InputError, Notation, Numbering, Text, quoted};

use super::Matrix;
pub(in crate::import) use super::outline::Grid;
use super::outline::filled;
use super::scale::{Scale, is_missing, number_and_unit};
use crate::UnderlayConfig;
use crate::components::Components;

/// A list of links has two ends and a value.
const WIDEST_LIST: usize = 3;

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
        for (&site, cell) in columns.iter().zip(grid.values(row)) {
            let Some(to) = site.filter(|_| !is_missing(cell)) else {
                continue;
            };
            let blame = |cause| {
                let column = quoted(matrix.sites.name(to as u32));
                text.error(line, format!("column {column} of the matrix: {cause}"))
            };
            let (number, unit) = number_and_unit(cell);
            let delay = notation
                .number(number)
                .and_then(|value| scale.delay(value, unit));
            matrix.set(from, to, delay.map_err(blame)?);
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
    pub(super) fn named_columns(&self) -> Option<&[&'a str]> {
        self.columns
            .as_ref()
            .filter(|_| self.is_named)
            .map(|(_, names)| &names[..])
    }

    /// Whether it is a matrix even if its names are `a` and `b`, or `from` and `to`: most columns
    /// have the name of just one row, or it is square with nothing on its diagonal.
    pub fn is_certain(&self) -> bool {
        let Some(columns) = self.named_columns() else {
            let is_square = self.width() == self.rows.len() && self.width() > WIDEST_LIST;
            return is_square && self.has_header() && self.has_zero_diagonal(&self.rows, 0);
        };
        let paired = self.rows_of(columns).into_iter().flatten().count();
        2 * paired > columns.len() && (paired > 1 || self.rows.len() == 1)
    }

    /// Whether the text is more like a matrix than like a list of links.
    pub fn is_likely(&self) -> bool {
        let width = self.width();
        if width > WIDEST_LIST {
            let may_be_links = !self.is_named && self.misfit().is_none() && !self.has_diagonal();
            return !self.has_header() || (self.rows.len() <= 2 * width && !may_be_links);
        }
        let is_zero = self.has_zero_diagonal(&self.rows, self.is_named.into());
        width > 1
            && width == self.rows.len()
            && self.misfit().is_none()
            && (is_zero || (width == WIDEST_LIST && self.is_more_than_three_links()))
    }

    /// Three rows of three numbers may be links with their weights. Any one sign of a matrix can
    /// arise there by chance, so it takes two.
    fn is_more_than_three_links(&self) -> bool {
        let sites = || 0..WIDEST_LIST;
        let is_symmetric = sites().all(|a| (0..a).all(|b| self.cell(a, b) == self.cell(b, a)));
        let has_least_diagonal = sites().all(|site| self.is_least(site));
        let signs = [
            is_symmetric,
            has_least_diagonal,
            self.falls_apart_as_links(),
        ];
        signs.into_iter().filter(|&sign| sign).count() >= 2
    }

    /// Whether the first two values of the rows, taken for the ends of links, give several networks.
    fn falls_apart_as_links(&self) -> bool {
        let mut nodes = Numbering::default();
        let link = |&(_, row): &(usize, &'a str)| {
            let mut ends = self.values(row).map(|end| nodes.number(end) as usize);
            ends.next().zip(ends.next())
        };
        let links: Vec<(usize, usize)> = self.rows.iter().filter_map(link).collect();
        Components::new(nodes.names().len(), links.into_iter()).count > 1
    }

    /// Whether it is about square, and has names, a diagonal or a row of the wrong length.
    pub fn is_near(&self) -> bool {
        let (width, height) = (self.width(), self.rows.len());
        let is_bare =
            || !self.has_header() && width > 2 && (self.misfit().is_some() || self.has_diagonal());
        width > 1 && height > 1 && width.abs_diff(height) <= 1 && (self.is_named || is_bare())
    }

    /// A rough reading of a cell, which is NaN if it is no number.
    fn cell(&self, row: usize, column: usize) -> Option<f64> {
        let cell = self
            .values(self.rows[row].1)
            .nth(column)
            .filter(|cell| !is_missing(cell))?;
        Some(rough(cell))
    }

    pub(super) fn is_zero(&self, site: usize) -> bool {
        self.cell(site, site).is_none_or(|value| value == 0.0)
    }

    /// Whether most cells on the diagonal look like a site's own delay.
    pub(super) fn has_diagonal(&self) -> bool {
        let sites = self.rows.len();
        2 * (0..sites).filter(|&site| self.is_least(site)).count() > sites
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
}

fn rough(cell: &str) -> f64 {
    number_and_unit(cell)
        .0
        .replace(',', ".")
        .parse()
        .unwrap_or(f64::NAN)
}
