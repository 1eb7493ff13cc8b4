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
#[derive(PartialEq, PartialOrd)]
enum Value<'a> {
    Size(u64),
    Text(&'a str),
}

impl<'a> Value<'a> {
    fn of(property: &str, text: &'a str) -> Self {
        match property {
            "size" => Self::Size(text.parse().unwrap()),
            _ => Self::Text(text),
        }
    }
}

/// Every value of each property, with its item's row. Parsing cells anew for each search would
/// take many times as long as the simulation.
pub struct Items<'a>(BTreeMap<&'a str, Vec<(Value<'a>, usize)>>);

impl<'a> Items<'a> {
    pub fn new(rows: &'a [Row]) -> Self {
        let mut columns = BTreeMap::<_, Vec<_>>::new();
        for (place, row) in rows.iter().enumerate() {
            for (property, cell) in row {
                let texts = cell.split('|').filter(|text| !text.is_empty());
                let values = texts.map(|text| (Value::of(property, text), place));
                columns.entry(property.as_str()).or_default().extend(values);
            }
        }
        Self(columns)
    }

    /// The rows with a value from `low` to `high`, in order.
    fn within(&self, property: &str, low: &str, high: &str) -> Vec<usize> {
        let (low, high) = (Value::of(property, low), Value::of(property, high));
        let mut places = Vec::new();
        for (value, place) in self.0.get(property).map_or(&[][..], Vec::as_slice) {
            if low <= *value && *value <= high {
                places.push(*place);
            }
        }
        places.dedup();
        places
    }

    /// Fails unless the search returned all the items that match it, and nothing else.
    pub fn compare(&self, query: &Row) -> Result<(), String> {
        let mut matching = self.within(&query["property"], &query["low"], &query["high"]);
        if let Some((property, wanted)) = query["filter"].split_once('=') {
            let (low, high) = wanted.split_once("..").unwrap_or((wanted, wanted));
            let passing = self.within(property, low, high);
            matching.retain(|place| passing.binary_search(place).is_ok());
        }
        let right = matching.len();
        if query["returned"] == right.to_string() && query["spurious"] == "0" {
            return Ok(());
        }
        Err(format!("{right} items match {query:?}"))
    }
}

/// The searches made from `start` on, all of which must have been exact.
pub fn exact_searches(dir: &Path, start: f64) -> Vec<Row> {
    let rows = table(dir, "items.csv");
    let items = Items::new(&rows);
    let mut queries = table(dir, "ranges.csv");
    queries.retain(|query| number(query, "time_s") >= start);
    for query in &queries {
        items.compare(query).unwrap();
        assert_eq!(query["expected"], query["returned"], "{query:?}");
    }
    assert!(queries.len() > 20, "only {} searches", queries.len());
    queries
}
