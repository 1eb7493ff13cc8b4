//! The keys of the `ranges` workload.

use overlaysim_protocols::Configured;
use overlaysim_protocols::range::Property;
use overlaysim_units::Invalid;
use serde::{Deserialize, Serialize};

const GREATEST_ZIPF: f64 = 10.0;

/// `workload.values`: how the sizes and dates of generated items are spread.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Values {
    #[default]
    Uniform,
    Skewed,
}

/// What a range's width is a share of, and what its position is uniform over.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Over {
    /// The items, in order of value.
    #[default]
    Items,
    /// The numbers from the least value to the greatest.
    Values,
}

/// The `[workload.ranges]` table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RangeSettings {
    /// Each query searches one of these.
    pub properties: Vec<Property>,
    pub width: f64,
    pub over: Over,
    /// The share of queries that also name a value of `filter`.
    pub filtered: f64,
    pub filter: Property,
    /// Above 0, queries repeat, and some are more popular than others.
    pub zipf: f64,
}

impl Default for RangeSettings {
    fn default() -> Self {
        Self {
            properties: vec![Property::Size],
            width: 0.01,
            over: Over::default(),
            filtered: 0.0,
            filter: Property::Type,
            zipf: 0.0,
        }
    }
}

impl RangeSettings {
    pub fn validate(&self) -> Result<(), Invalid> {
        let cause = "must name at least one property";
        Invalid::unless(!self.properties.is_empty(), "properties", cause)?;
        Invalid::unless_within("width", self.width, 0.0, 1.0)?;
        Invalid::unless_within("filtered", self.filtered, 0.0, 1.0)?;
        Invalid::unless_within("zipf", self.zipf, 0.0, GREATEST_ZIPF)
    }

    /// An overlay with an `indexed` parameter can search only the properties named there.
    pub fn validate_for(&self, overlay: &Configured) -> Result<(), Invalid> {
        let indexed = overlay.parameters().get("indexed");
        let Some(indexed) = indexed.and_then(toml::Value::as_array) else {
            return Ok(());
        };
        self.properties.iter().try_for_each(|property| {
            let kind = overlay.kind().name;
            let cause = format!("{kind} has no index of `{property}`; add it to its `indexed`");
            Invalid::unless(
                indexed.contains(&property.name().into()),
                "properties",
                cause,
            )
        })
    }
}
