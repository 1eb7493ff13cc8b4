//! The numbers of a figure as a table, for those who redraw it.

use overlaysim_traces::{Cell, table_bytes};

use crate::chart::{Axis, Chart, Point};

const COLUMNS: [&str; 12] = [
    "chart", "series", "x", "y", "y_low", "y_high", "x_low", "x_high", "x_title", "x_unit",
    "y_title", "y_unit",
];

/// A value in the axis's own unit, without a prefix, or the name of a category.
fn value(axis: &Axis, value: f64) -> Cell<'_> {
    match axis.categories.get(value as usize) {
        Some(name) => name.as_str().into(),
        None => value.into(),
    }
}

fn row<'a>(number: u32, chart: &'a Chart, series: &'a str, point: &Point) -> Vec<Cell<'a>> {
    let (x, y) = (&chart.x, &chart.y);
    let mut row = vec![
        number.into(),
        series.into(),
        value(x, point.x),
        value(y, point.y),
    ];
    for (low, high) in [point.y_interval, point.x_interval].map(Option::unzip) {
        row.extend([low, high].map(Cell::from));
    }
    row.extend([&x.title, &x.unit, &y.title, &y.unit].map(|text| Cell::from(text.as_str())));
    row
}

/// A row for each point of each of `charts`, which are numbered from 1. A gap has no `y`.
pub(crate) fn of_charts(charts: &[Chart]) -> Vec<u8> {
    let mut rows = Vec::new();
    for (number, chart) in (1..).zip(charts) {
        for series in &chart.series {
            let points = series.points.iter();
            rows.extend(points.map(|point| row(number, chart, &series.name, point)));
        }
    }
    table_bytes(&COLUMNS, &rows)
}
