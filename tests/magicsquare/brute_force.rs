//! Checking `ranges.csv` against `items.csv`, with none of the simulator's own code.

use std::collections::BTreeMap;
use std::path::Path;

pub type Row = BTreeMap<String, String>;

pub fn table(dir: &Path, file: &str) -> Vec<Row> {
    let mut reader = csv::Reader::from_path(dir.join(file)).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

pub fn number(row: &Row, column: &str) -> f64 {
    let cell = row[column].parse();
    cell.unwrap_or_else(|_| panic!("no {column} in {row:?}"))
}

/// Sizes compare as numbers, and ISO dates and texts as text.
fn lies_within(item: &Row, property: &str, low: &str, high: &str) -> bool {
    let cell = &item[property];
    match (cell.parse::<u64>(), low.parse(), high.parse()) {
        (Ok(size), Ok(low), Ok(high)) => (low..=high).contains(&size),
        _ => cell.split('|').any(|value| (low..=high).contains(&value)),
    }
}

fn matches(item: &Row, query: &Row) -> bool {
    let passes = |(property, wanted): (&str, &str)| {
        let (low, high) = wanted.split_once("..").unwrap_or((wanted, wanted));
        lies_within(item, property, low, high)
    };
    lies_within(item, &query["property"], &query["low"], &query["high"])
        && query["filter"].split_once('=').is_none_or(passes)
}

/// Fails unless the search returned all of `items` that match it, and nothing else.
pub fn compare(query: &Row, items: &[Row]) -> Result<(), String> {
    let right = items.iter().filter(|item| matches(item, query)).count();
    if query["returned"] == right.to_string() && query["spurious"] == "0" {
        return Ok(());
    }
    Err(format!("{right} items match {query:?}"))
}

/// The searches made from `start` on, all of which must have been exact.
pub fn exact_searches(dir: &Path, start: f64) -> Vec<Row> {
    let items = table(dir, "items.csv");
    let mut queries = table(dir, "ranges.csv");
    queries.retain(|query| number(query, "time_s") >= start);
    for query in &queries {
        compare(query, &items).unwrap();
        assert_eq!(query["expected"], query["returned"], "{query:?}");
    }
    assert!(queries.len() > 20, "only {} searches", queries.len());
    queries
}
