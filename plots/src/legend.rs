//! A legend in rows of its own, where it cannot cover data.

use crate::picture::{Align, MARGIN, Picture, Rect};
use crate::style::LABEL;

const KEY_GAP: f64 = 3.5;
const ENTRY_GAP: f64 = 10.0;
const KEY_HEIGHT: f64 = 6.0;
const MOST_LINES: usize = 4;

/// Adds `names` below what is in `picture`. `draw_key` draws the sample for the name at a place
/// into a rectangle `key_width` wide.
pub(crate) fn add(
    picture: &mut Picture,
    names: &[&str],
    key_width: f64,
    mut draw_key: impl FnMut(&mut Picture, usize, Rect),
) {
    let room = picture.size.width() - 2.0 * MARGIN;
    let lead = key_width + KEY_GAP;
    let names = Vec::from_iter(names.iter().map(|name| lines(name, room - lead)));
    let widest = |lines: &Vec<String>| lines.iter().map(|l| LABEL.width(l)).fold(0.0, f64::max);
    let widths: Vec<f64> = names.iter().map(|lines| lead + widest(lines)).collect();
    let columns = columns(&widths, room);
    let start = (picture.size.width() - total_width(&columns)) / 2.0;
    for (row, names) in names.chunks(columns.len().max(1)).enumerate() {
        let mut left = start;
        let baseline = picture.height + LABEL.size;
        let top = baseline - (LABEL.cap_height() + KEY_HEIGHT) / 2.0;
        for (column, lines) in names.iter().enumerate() {
            let key = Rect::new((left, top), (left + key_width, top + KEY_HEIGHT));
            draw_key(picture, row * columns.len() + column, key);
            for (below, line) in (0..).zip(lines) {
                let y = baseline + f64::from(below) * LABEL.line_height();
                picture.text(line, (left + lead, y), Align::Start, LABEL);
            }
            left += columns[column] + ENTRY_GAP;
        }
        let tallest = names.iter().map(Vec::len).fold(1, usize::max);
        picture.height += tallest as f64 * LABEL.line_height();
    }
}

/// `name` in lines of `width`. It is not simply shortened, since the series of a sweep may differ
/// only in the middle of their names.
fn lines(name: &str, width: f64) -> Vec<String> {
    let mut lines = LABEL.wrap(name, width);
    if lines.len() > MOST_LINES {
        let rest = lines.split_off(MOST_LINES - 1).join(" ");
        lines.push(LABEL.shorten(&rest, width));
    }
    lines
}

fn total_width(columns: &[f64]) -> f64 {
    columns.iter().map(|width| width + ENTRY_GAP).sum::<f64>() - ENTRY_GAP
}

/// The widths of the columns in the grid with the fewest rows that fits into `room`.
fn columns(entries: &[f64], room: f64) -> Vec<f64> {
    let with_rows = |rows: usize| -> Vec<f64> {
        let count = entries.len().div_ceil(rows);
        let column = |first: usize| entries[first..].iter().step_by(count).copied();
        (0..count).map(|i| column(i).fold(0.0, f64::max)).collect()
    };
    let mut grids = (1..=entries.len()).map(with_rows);
    let fits = |grid: &Vec<f64>| grid.len() == 1 || total_width(grid) <= room;
    grids.find(fits).unwrap_or_default()
}
