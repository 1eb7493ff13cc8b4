//! Finding the names and the numbers of a matrix in its text.

use overlaysim_input::{Text, heading_key, is_comment};
use rustc_hash::FxHashSet;

use super::scale::{is_missing, number_and_unit};

/// A space stands for any run of blanks.
const DELIMITERS: [char; 5] = [';', '\t', ',', '|', ' '];

type Line<'a> = (usize, &'a str);

/// Where the numbers and names of a matrix stand, whether or not they fit together.
pub(in crate::import) struct Grid<'a> {
    pub(super) delimiter: char,
    /// The lines above the header, and the remarks below the rows.
    pub(super) titles: Vec<Line<'a>>,
    /// The header's line, and the names in it without the corner.
    pub(super) columns: Option<(usize, Vec<&'a str>)>,
    pub(super) rows: Vec<Line<'a>>,
    /// Whether each row has its name.
    pub(super) is_named: bool,
    /// The cell in which it stands.
    name_place: usize,
    /// Whether the numbers along the edges were taken for names although they may be delays.
    pub(super) has_doubtful_names: bool,
}

fn cells(line: &str, delimiter: char) -> impl Iterator<Item = &str> + Clone {
    // Markdown has bars at the ends too.
    let framed = line
        .strip_prefix("| ")
        .and_then(|l| l.trim_end().strip_suffix('|'));
    let line = framed.filter(|_| delimiter == '|').unwrap_or(line);
    let mut is_quoted = false;
    let parts = move |c| {
        is_quoted ^= c == '"';
        !is_quoted && (c == delimiter || (delimiter == ' ' && c == '\t'))
    };
    line.split(parts)
        .filter(move |cell| delimiter != ' ' || !cell.is_empty())
        .map(|cell| cell.trim().trim_matches('"'))
}

/// How many `cells` there are, up to the last that is not empty.
pub(super) fn filled<'a>(cells: impl Iterator<Item = &'a str>) -> usize {
    let filled = (1..).zip(cells).filter(|(_, cell)| !cell.is_empty());
    filled.last().map_or(0, |(count, _)| count)
}

/// In any notation and with any unit of time, but neither an address nor a date.
pub(super) fn is_number(cell: &str) -> bool {
    const POINTS_IN_AN_ADDRESS: usize = 3;
    let (number, _) = number_and_unit(cell);
    let digits = number
        .trim_start_matches(['+', '-'])
        .split(['e', 'E'])
        .next()
        .unwrap_or_default();
    number.ends_with(|c: char| c.is_ascii_digit() || c == '.')
        && digits.contains(|c: char| c.is_ascii_digit())
        && digits
            .chars()
            .all(|c| c.is_ascii_digit() || ".,'\u{a0}\u{202f}".contains(c))
        && digits.matches('.').count() < POINTS_IN_AN_ADDRESS
}

/// Whether a line is mostly numbers, after what may be a name. One bad cell makes it no title.
fn is_row(line: &str, delimiter: char) -> bool {
    let filled = cells(line, delimiter)
        .skip(1)
        .filter(|cell| !cell.is_empty());
    2 * filled
        .clone()
        .filter(|cell| is_missing(cell) || is_number(cell))
        .count()
        > filled.count()
}

/// Whether `names` are 0, 1, 2, ... or 1, 2, 3, ...
pub(super) fn count_up(names: &[&str]) -> bool {
    let from = |first: usize| {
        names
            .iter()
            .zip(first..)
            .all(|(name, n)| name.parse() == Ok(n as f64))
    };
    from(0) || from(1)
}

impl<'a> Grid<'a> {
    pub fn outline(text: &'a Text) -> Option<Self> {
        const LINES_TRIED: usize = 20;
        let is_rule = |line: &str| line.contains("---") && !line.contains(char::is_alphanumeric);
        let is_blank = |line: &str| line.chars().all(|c| DELIMITERS.contains(&c));
        let is_data = |line: &str| !is_comment(line) && !is_blank(line) && !is_rule(line);
        let mut rows: Vec<Line<'_>> = (1..)
            .zip(text.as_str().lines())
            .filter(|line| is_data(line.1))
            .collect();
        let delimiter_of = |line| DELIMITERS.into_iter().find(|&mark| is_row(line, mark));
        let delimiter = rows
            .iter()
            .rev()
            .take(LINES_TRIED)
            .find_map(|row| delimiter_of(row.1))?;
        let start = rows.iter().position(|(_, line)| is_row(line, delimiter))?;
        let mut grid = Self {
            delimiter,
            titles: rows.drain(..start).collect(),
            columns: None,
            rows,
            is_named: false,
            name_place: 0,
            has_doubtful_names: false,
        };
        grid.take_empty_row();
        let remarks = grid.take_remarks();
        if grid.take_names_further_in().is_none() {
            grid.take_names_along_edges(text);
        }
        grid.titles.extend(remarks);
        Some(grid)
    }

    fn take_names_along_edges(&mut self, text: &'a Text) {
        self.is_named = self.has_numbers_along_both_edges();
        if self.is_named || self.has_numbered_columns() {
            self.titles.push(self.rows.remove(0));
        }
        self.is_named = self.is_named || self.has_words_as_names() || self.has_numbered_rows();
        self.columns = self.column_names().or_else(|| self.commented_names(text));
    }

    /// The rows' names may follow an index or a longer name, and show by being the header's too.
    fn take_names_further_in(&mut self) -> Option<()> {
        const ROWS_TRIED: usize = 5;
        let &(number, header) = self.titles.last()?;
        let mut names = self.filled_cells(header);
        let mut words: FxHashSet<&str> = names.iter().copied().collect();
        words.retain(|name| !name.is_empty() && !is_number(name));
        let place_in = |row: &Line<'a>| self.cells(row.1).position(|cell| words.contains(cell));
        let place = self.rows.iter().take(ROWS_TRIED).find_map(place_in)?;
        if place == 0 || place >= names.len() {
            return None;
        }
        words.remove(names.remove(place));
        let cells = self
            .rows
            .iter()
            .filter_map(|row| self.cells(row.1).nth(place));
        let paired = cells.filter(|cell| words.remove(cell)).count();
        (paired > 1 && 2 * paired > self.rows.len()).then(|| {
            self.titles.pop();
            self.columns = Some((number, names));
            (self.is_named, self.name_place) = (true, place);
        })
    }

    fn cells(&self, line: &'a str) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        cells(line, self.delimiter)
    }

    fn filled_cells(&self, line: &'a str) -> Vec<&'a str> {
        self.cells(line).take(filled(self.cells(line))).collect()
    }

    /// The cells in which the rows have their names, if they have any.
    pub(super) fn name_cells(&self) -> Vec<&'a str> {
        let name = |row: &Line<'a>| self.cells(row.1).nth(self.name_place).unwrap_or_default();
        self.rows.iter().map(name).collect()
    }

    pub(super) fn values(&self, row: &'a str) -> impl Iterator<Item = &'a str> + use<'a> {
        let name = self.is_named.then_some(self.name_place);
        let cells = self.cells(row).enumerate();
        cells.filter_map(move |(place, cell)| (Some(place) != name).then_some(cell))
    }

    /// Whether the line above the rows has this many cells, and so is their header.
    fn has_title_of(&self, width: usize) -> bool {
        let fits = |line: &Line<'a>| self.filled_cells(line.1).len() == width;
        self.delimiter != ' ' && self.titles.last().is_some_and(fits)
    }

    /// The first row of a triangle may have nothing but its name.
    fn take_empty_row(&mut self) {
        if let [.., (_, header), last] = self.titles[..]
            && let [name] = self.filled_cells(last.1)[..]
            && self.cells(header).any(|heading| heading == name)
        {
            self.titles.pop();
            self.rows.insert(0, last);
        }
    }

    /// Takes off the last lines while they have just some words, which are no column's name.
    fn take_remarks(&mut self) -> Vec<Line<'a>> {
        let header = self.titles.last().unwrap_or(&self.rows[0]).1;
        let names: FxHashSet<&str> = self.cells(header).collect();
        let is_remark = |row: &&Line<'a>| matches!(self.filled_cells(row.1)[..], [words] if !is_number(words) && !names.contains(words));
        let remarks = self.rows[1..].iter().rev().take_while(is_remark).count();
        self.rows.split_off(self.rows.len() - remarks)
    }

    /// Names that are numbers show themselves by standing along both edges. So do the delays of a
    /// symmetric matrix with nothing on its diagonal, but those are seldom whole and distinct.
    fn has_numbers_along_both_edges(&mut self) -> bool {
        let [(_, first), (_, second), ..] = self.rows[..] else {
            return false;
        };
        let top = self.filled_cells(first);
        let width = self.cells(second).count();
        let names = match top[0].parse::<f64>() {
            _ if self.has_title_of(width) => return false,
            Err(_) => &top[1..],
            // R leaves out the corner.
            Ok(_) if [width, self.rows.len()] == [top.len() + 1; 2] => &top[..],
            Ok(_) => return false,
        };
        let below = &self.name_cells()[1..];
        let distinct: FxHashSet<&str> = names.iter().copied().collect();
        let shared = below.iter().filter(|name| distinct.contains(*name)).count();
        if distinct.len() < names.len() || 2 * shared <= names.len().max(below.len()) {
            return false;
        }
        let has_no_diagonal = (0..)
            .zip(&self.rows)
            .all(|(place, row)| self.cells(row.1).nth(place).is_none_or(is_missing));
        if has_no_diagonal && names == below && !count_up(names) {
            self.has_doubtful_names =
                top[0].is_empty() && names.iter().all(|name| name.parse::<u64>().is_ok());
            return self.has_doubtful_names;
        }
        true
    }

    /// pandas numbers the columns even where it leaves out the numbers of the rows.
    fn has_numbered_columns(&self) -> bool {
        const NARROWEST: usize = 3;
        let top = self.filled_cells(self.rows[0].1);
        let may_be_a_list = top.len() < NARROWEST && self.delimiter.is_whitespace();
        let are_ids = || top.len() > NARROWEST && self.has_zero_diagonal(&self.rows[1..], 0);
        self.rows.len() == top.len() + 1
            && (count_up(&top) || are_ids())
            && !may_be_a_list
            && !self.has_title_of(top.len())
    }

    /// And it numbers the rows, whatever stands above them.
    fn has_numbered_rows(&self) -> bool {
        let sites = self.rows.len();
        let has_corner = self
            .titles
            .last()
            .is_some_and(|line| self.cells(line.1).next() == Some(""));
        sites > 2
            && (has_corner || self.has_zero_diagonal(&self.rows, 1))
            && self.cells(self.rows[0].1).count() == sites + 1
            && count_up(&self.name_cells())
    }

    /// Whether `rows` have no delay on the diagonal that starts in their cell `first`.
    pub(super) fn has_zero_diagonal(&self, rows: &[Line<'a>], first: usize) -> bool {
        let is_zero = |cell: &str| {
            is_missing(cell) || number_and_unit(cell).0.replace(',', ".").parse() == Ok(0.0)
        };
        (first..)
            .zip(rows)
            .all(|(place, row)| self.cells(row.1).nth(place).is_some_and(is_zero))
    }

    /// `NA` may be North America or no value, and so counts for neither.
    fn has_words_as_names(&self) -> bool {
        let mut firsts = self.name_cells();
        firsts.retain(|cell| !is_missing(cell));
        2 * firsts.iter().filter(|cell| !is_number(cell)).count() > firsts.len()
    }

    fn column_names(&mut self) -> Option<(usize, Vec<&'a str>)> {
        let &(number, line) = self.titles.last()?;
        let names = self.names_in(line, self.delimiter != ' ')?;
        self.titles.pop();
        Some((number, names))
    }

    /// NumPy writes its header as a comment.
    fn commented_names(&self, text: &'a Text) -> Option<(usize, Vec<&'a str>)> {
        let number = self.rows[0].0 - 1;
        let line = text
            .as_str()
            .lines()
            .nth(number.checked_sub(1)?)?
            .strip_prefix('#')?;
        Some((
            number,
            self.names_in(line, self.delimiter != ' ' && !line.trim().contains(' '))?,
        ))
    }

    /// The names of the columns, if `line` has them: if it has some row's name, or if it `may_differ`
    /// from the rows and has a cell for each column.
    fn names_in(&self, line: &'a str, may_differ: bool) -> Option<Vec<&'a str>> {
        let mut names = self.filled_cells(line);
        let rows: FxHashSet<String> = match self.is_named {
            true => self.name_cells().into_iter().map(heading_key).collect(),
            false => FxHashSet::default(),
        };
        let is_row = |name: &&str| rows.contains(&heading_key(name));
        let widest = |count: fn(&Self, &'a str) -> usize| {
            self.rows.iter().map(|row| count(self, row.1)).max()
        };
        let written = widest(|grid, row| grid.values(row).count())?;
        let given = widest(|grid, row| filled(grid.values(row)))?;
        let first = names.first()?;
        let is_corner = !is_row(first) && (names.len() > given || names.iter().any(is_row));
        if self.is_named && (first.is_empty() || names.len() > written || is_corner) {
            names.remove(0);
        }
        let fits = may_differ && (given..=written).contains(&names.len()) && !names.contains(&"");
        (fits || (names.len() > 1 || self.rows.len() == 1) && names.iter().any(is_row))
            .then_some(names)
    }
}
