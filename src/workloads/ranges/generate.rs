//! Invented descriptions, with all fifteen properties.

use overlaysim_protocols::range::{Item, Property};
use overlaysim_units::random::{self, Stream};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::Values;

const MEDIAN_BYTES: f64 = 1e6;
/// The standard deviation of the logarithm of size.
const SIZE_SPREAD: f64 = 2.0;
const MEDIAN_AGE_SECONDS: f64 = 365.0 * 86_400.0;
const AGE_SPREAD: f64 = 1.0;
/// On average this many files have the same title.
const FILES_PER_TITLE: u32 = 4;
const PEOPLE: u32 = 1_000;
const KEYWORDS: u32 = 500;

/// Each type, with a format and its file extension.
const TYPES: [[&str; 3]; 4] = [
    ["document", "application/pdf", "pdf"],
    ["image", "image/jpeg", "jpg"],
    ["audio", "audio/mpeg", "mp3"],
    ["video", "video/mp4", "mp4"],
];
const CATEGORIES: [&str; 5] = ["drama", "comedy", "history", "science", "travel"];
const RIGHTS: [&str; 3] = ["public domain", "share alike", "all rights reserved"];

pub fn items(count: u32, values: Values, seed: u64) -> Vec<Item> {
    let mut random = random::stream(seed, "items", 0);
    let generate = |id| {
        let item = with_numbers(Item::new(id), values, &mut random);
        with_texts(item, count, &mut random)
    };
    (0..count).map(generate).collect()
}

/// Skewed sizes are lognormal, and so are the ages of files at the end of the dates' domain.
fn with_numbers(item: Item, values: Values, random: &mut Stream) -> Item {
    let (sizes, dates) = (Property::Size.domain(), Property::CreatedDate.domain());
    let mut lognormal = |median: f64, spread: f64| {
        let deviation: f64 = random.sample(StandardNormal);
        (median * (spread * deviation).exp()) as i64
    };
    let (size, created) = match values {
        Values::Skewed => {
            let size = lognormal(MEDIAN_BYTES, SIZE_SPREAD);
            let age = lognormal(MEDIAN_AGE_SECONDS, AGE_SPREAD);
            (size, (dates.end - age).max(dates.start))
        }
        Values::Uniform => (
            random.random_range(sizes),
            random.random_range(dates.clone()),
        ),
    };
    item.with_number(Property::Size, size)
        .with_number(Property::CreatedDate, created)
        .with_number(
            Property::ModifiedDate,
            random.random_range(created..=dates.end),
        )
}

fn with_texts(item: Item, count: u32, random: &mut Stream) -> Item {
    let [kind, format, extension] = TYPES[random.random_range(0..TYPES.len())];
    let category = CATEGORIES[random.random_range(0..CATEGORIES.len())];
    let rights = RIGHTS[random.random_range(0..RIGHTS.len())];
    let mut numbered = |word: &str, among: u32| format!("{word} {}", random.random_range(0..among));
    let title = numbered("Work", count.div_ceil(FILES_PER_TITLE));
    let name = format!("file-{}.{extension}", item.id);
    item.with_text(Property::Name, &name)
        .with_text(Property::Title, &title)
        .with_text(Property::Type, kind)
        .with_text(Property::Category, category)
        .with_text(Property::Format, format)
        .with_text(Property::Creator, &numbered("Person", PEOPLE))
        .with_text(Property::Modifier, &numbered("Person", PEOPLE))
        .with_text(Property::Description, &format!("{title} as {kind}"))
        .with_text(Property::Source, &numbered("File", count))
        .with_text(Property::Relation, &numbered("File", count))
        .with_text(Property::Keyword, &numbered("topic", KEYWORDS))
        .with_text(Property::Keyword, &numbered("place", KEYWORDS))
        .with_text(Property::Rights, rights)
}
