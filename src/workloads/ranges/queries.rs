//! What users search for, and which items they should find.

use std::collections::BTreeMap;
use std::sync::Arc;

use overlaysim_protocols::range::{Condition, Item, Property, RangeQuery};
use overlaysim_units::random::{self, Stream};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_distr::Zipf;

use super::settings::{Over, RangeSettings};

/// How many different queries there are when some are more popular.
const REPERTOIRE: usize = 1_000;

pub struct Queries {
    settings: RangeSettings,
    items: Arc<[Arc<Item>]>,
    /// For each property in use, the value and id of each item that has it, in order. Text counts as 0.
    columns: BTreeMap<Property, Vec<(i64, u32)>>,
    /// In order of popularity.
    repertoire: Option<(Vec<Arc<RangeQuery>>, Zipf<f64>)>,
}

impl Queries {
    pub fn new(settings: &RangeSettings, items: Arc<[Arc<Item>]>, seed: u64) -> Self {
        let column = |&property: &Property| {
            let row = |item: &Arc<Item>| {
                let text = || item.texts(property).next().map(|_| 0);
                Some((item.number(property).or_else(text)?, item.id))
            };
            let mut rows: Vec<_> = items.iter().filter_map(row).collect();
            rows.sort_unstable();
            (property, rows)
        };
        let in_use = settings.properties.iter().chain([&settings.filter]);
        let mut queries = Self {
            settings: settings.clone(),
            columns: in_use.map(column).collect(),
            items,
            repertoire: None,
        };
        if settings.zipf > 0.0 {
            let mut random = random::stream(seed, "popular-ranges", 0);
            let all = (0..REPERTOIRE).map(|_| queries.draw(&mut random)).collect();
            let popularity = Zipf::new(REPERTOIRE as f64, settings.zipf);
            queries.repertoire = Some((all, popularity.expect("the settings were validated")));
        }
        queries
    }

    pub fn draw(&self, random: &mut Stream) -> Arc<RangeQuery> {
        if let Some((all, popularity)) = &self.repertoire {
            return Arc::clone(&all[random.sample(popularity) as usize - 1]);
        }
        let property = self.settings.properties.choose(random);
        let property = *property.expect("the settings were validated");
        let mut query = RangeQuery::new(self.condition(property, random));
        if random.random_bool(self.settings.filtered) {
            query = query.and(self.condition(self.settings.filter, random));
        }
        Arc::new(query)
    }

    /// A range of a size or date, or the text of a random item.
    fn condition(&self, property: Property, random: &mut Stream) -> Condition {
        let (column, width) = (&self.columns[&property], self.settings.width);
        if !property.is_ranged() {
            let item = column.choose(random).map(|row| &self.items[row.1 as usize]);
            let texts: Vec<&str> = item.iter().flat_map(|item| item.texts(property)).collect();
            return Condition::equals(property, texts.choose(random).copied().unwrap_or_default());
        }
        let (Some(&(least, _)), Some(&(greatest, _))) = (column.first(), column.last()) else {
            return Condition::within(property, 0, 0);
        };
        match self.settings.over {
            Over::Items => {
                let count = ((width * column.len() as f64).round() as usize).max(1);
                let first = random.random_range(0..=column.len() - count);
                Condition::within(property, column[first].0, column[first + count - 1].0)
            }
            Over::Values => {
                let whole = greatest - least;
                let length = ((width * whole as f64) as i64).min(whole);
                let low = random.random_range(least..=greatest - length);
                Condition::within(property, low, low + length)
            }
        }
    }

    /// The ids of all items that match, found without the overlay.
    pub fn matching<'a>(&'a self, query: &'a RangeQuery) -> impl Iterator<Item = u32> + 'a {
        let mut rows = &self.columns[&query.searched.property()][..];
        if let Some(range) = query.searched.range() {
            rows = &rows[..rows.partition_point(|(value, _)| value <= range.end())];
            rows = &rows[rows.partition_point(|(value, _)| value < range.start())..];
        }
        let ids = rows.iter().map(|&(_, id)| id);
        ids.filter(|&id| query.matches(&self.items[id as usize]))
    }
}
