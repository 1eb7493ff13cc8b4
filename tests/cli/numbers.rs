//! Working out a metric from a table's rows, to check the program's own.

use crate::desk::Row;

pub fn numbers<'a>(rows: impl IntoIterator<Item = &'a Row>, column: &str) -> Vec<f64> {
    let cells = rows.into_iter().map(|row| &row[column]);
    let filled = cells.filter(|cell| !cell.is_empty());
    let mut values: Vec<f64> = filled.map(|cell| cell.parse().unwrap()).collect();
    values.sort_by(f64::total_cmp);
    values
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The value that `percent` of `all` do not exceed, of which only the `sorted` ones are finite.
pub fn percentile(sorted: &[f64], all: usize, percent: usize) -> Option<f64> {
    sorted.get((all * percent).div_ceil(100) - 1).copied()
}

#[track_caller]
pub fn assert_metric(run: &Row, metric: &str, expected: impl Into<Option<f64>>) {
    let found = numbers([run], metric).pop();
    match (found, expected.into()) {
        (Some(found), Some(expected)) => assert!(
            (found - expected).abs() <= 1e-4 * expected,
            "{metric} is {found}, not {expected}"
        ),
        (found, expected) => assert_eq!(found, expected, "{metric}"),
    }
}
