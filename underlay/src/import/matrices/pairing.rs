//! Which site each row and column of a matrix stands for. They go by name wherever they have one.

use overlaysim_input::{Numbering, heading_key, is_error_value, listed, name_key, quoted};
use rustc_hash::FxHashMap;

use super::outline::{Grid, count_up, is_number};
use super::{Matrix, declare};

/// What spreadsheets call the rows and columns that sum up the others.
const SUMMARIES: [&str; 5] = ["total", "grandtotal", "average", "mean", "median"];
/// What tables call the columns of numbers that describe a row: its index, place or statistics.
const DESCRIPTIONS: [&str; 14] = [
    "",
    "id",
    "index",
    "unnamed0",
    "lat",
    "latitude",
    "lng",
    "long",
    "longitude",
    "avg",
    "min",
    "max",
    "sum",
    "std",
];

/// The site of each column. One without numbers, such as a column of remarks, has none.
type Columns = Vec<Option<usize>>;

impl Grid<'_> {
    /// For each column the only row with its name, or else with its name in other case and
    /// punctuation.
    pub(super) fn rows_of(&self, columns: &[&str]) -> Vec<Option<usize>> {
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
        let rows = self.name_cells();
        let exact = index(&rows, |name| name_key(name).into_owned());
        let (loose, loose_column) = (index(&rows, loose_key), index(columns, loose_key));
        let row_of = |name: &&str| exact(name).or_else(|| loose_column(name).and(loose(name)));
        columns.iter().map(row_of).collect()
    }

    /// Whether the columns that have no row's name are just other spellings of the rows at their
    /// places. Then the other columns are at the places of their rows, and the diagonal shows it.
    fn goes_by_place(&self, rows: &[Option<usize>]) -> bool {
        let is_in_place = |(place, row): (usize, &Option<usize>)| match row {
            Some(row) => *row == place,
            None => self.is_zero(place),
        };
        rows.len() == self.rows.len()
            && (rows.iter().enumerate().all(is_in_place)
                || (rows.iter().all(Option::is_none) && self.has_diagonal()))
    }

    /// The sites, which start with the rows, and the site of each column. Fails with a line.
    pub(super) fn sites(&self) -> Result<(Numbering, Columns), (usize, String)> {
        let (mut sites, count) = (Numbering::default(), self.rows.len());
        let (header, columns) = self.columns.clone().unwrap_or_default();
        let rows = self.name_cells();
        let paired = self.rows_of(&columns);
        let has_no_pair = columns.len() == count && paired.iter().all(Option::is_none);
        if columns.len() == count && (!self.is_named || (has_no_pair && count_up(&rows))) {
            for name in columns {
                add_site(&mut sites, name).map_err(|cause| (header, cause))?;
            }
            return Ok((sites, (0..count).map(Some).collect()));
        }
        for (place, name) in rows.iter().enumerate() {
            let number = place.to_string();
            let name = if self.is_named { name } else { &*number };
            add_site(&mut sites, name).map_err(|cause| (self.rows[place].0, cause))?;
        }
        if self.named_columns().is_none() || self.goes_by_place(&paired) {
            return Ok((sites, (0..count).map(Some).collect()));
        }
        let (mut seen, mut places) = (Numbering::default(), Vec::new());
        let has_latitude = columns
            .iter()
            .any(|name| loose_key(name).starts_with("lat"));
        for ((name, row), has_numbers) in columns.into_iter().zip(paired).zip(self.have_numbers()) {
            let has_delays = has_numbers && !is_description(name, has_latitude);
            if has_delays || row.is_some() {
                add_site(&mut seen, name).map_err(|cause| (header, cause))?;
            }
            places.push(row.or_else(|| has_delays.then(|| sites.number(name) as usize)));
        }
        Ok((sites, places))
    }

    /// For each named column, whether it has any number.
    fn have_numbers(&self) -> Vec<bool> {
        let mut have = vec![false; self.named_columns().map_or(0, <[_]>::len)];
        for (_, row) in &self.rows {
            for (has, cell) in have.iter_mut().zip(self.values(row)) {
                *has = *has || is_number(cell);
            }
        }
        have
    }

    /// Says what was assumed in giving the columns their `sites`.
    pub(super) fn add_notes(&self, matrix: &mut Matrix, sites: &Columns) {
        let rule = "kept, with the delays of the other direction";
        let mut has_column = vec![false; matrix.len()];
        sites
            .iter()
            .flatten()
            .for_each(|&site| has_column[site] = true);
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
        let mut pairs = Vec::new();
        for (name, site) in self.named_columns().unwrap_or_default().iter().zip(sites) {
            match site.map(|site| site as u32) {
                None => matrix.ignored.name("columns", name),
                Some(site) if matrix.sites.find(name) == Some(site) => {}
                Some(site) => pairs.push(format!(
                    "{} for {}",
                    quoted(name),
                    quoted(matrix.sites.name(site))
                )),
            }
        }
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
            matrix.ignored.line("lines around the matrix", number, line);
        }
    }
}

/// `ID` and `MIN` may be the codes of places, and `lon` alone is London.
fn is_description(heading: &str, has_latitude: bool) -> bool {
    let key = loose_key(heading);
    let is_code = matches!(heading.len(), 2 | 3) && !heading.contains(char::is_lowercase);
    !is_code && (DESCRIPTIONS.contains(&&*key) || (key == "lon" && has_latitude))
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
