//! The values that one graph, node or edge states, and which of them have been used.

use std::cell::Cell;
use std::cmp::Reverse;

use overlaysim_units::{Bandwidth, Size, Time};

use super::keys::{Key, OLD_SHADOW, Property};
use crate::QueueLimit;
use crate::import::{fields, values};

#[derive(Debug)]
pub(super) struct Value<'a> {
    pub key: Key,
    /// As the file spells it.
    pub name: &'a str,
    pub text: &'a str,
    pub is_default: bool,
    pub is_used: Cell<bool>,
}

/// Getting a value marks it as used, so that nothing can be dropped in silence.
#[derive(Debug, Default)]
pub(super) struct Stated<'a>(pub Vec<Value<'a>>);

impl<'a> Stated<'a> {
    /// An explicit value before any default, then the better name, then the later value.
    pub fn peek(&self, property: Property) -> Option<&Value<'a>> {
        let values = self.0.iter().filter(|v| v.key.property == property);
        values.max_by_key(|value| (!value.is_default, Reverse(value.key.rank)))
    }

    pub fn get(&self, property: Property) -> Option<&Value<'a>> {
        self.peek(property).inspect(|value| value.is_used.set(true))
    }

    /// The names of the values that were not used, but for defaults that another value replaced.
    pub fn unused(&self) -> impl Iterator<Item = &'a str> {
        let is_replaced = |value: &Value<'_>| {
            value.is_default
                && self
                    .peek(value.key.property)
                    .is_some_and(|best| !best.is_default)
        };
        let unused = self
            .0
            .iter()
            .filter(move |v| !v.is_used.get() && !is_replaced(v));
        unused.map(|value| value.name)
    }

    pub fn text(&self, property: Property) -> Option<&'a str> {
        self.get(property).map(|value| value.text)
    }

    pub fn number(&self, property: Property) -> Result<Option<f64>, String> {
        let read = |value: &Value<'_>| fields::number(value.text, value.key.name);
        self.get(property).map(read).transpose()
    }

    pub fn count(&self, property: Property) -> Result<Option<u32>, String> {
        let read = |v: &Value<'_>| fields::count(v.text.trim_end_matches(".0"), v.key.name);
        self.get(property).map(read).transpose()
    }

    /// In the value's own unit, or else in that of its name, or else in packets.
    pub fn queue(&self) -> Result<Option<QueueLimit>, String> {
        let Some(&Value { key, text, .. }) = self.get(Property::Queue) else {
            return Ok(None);
        };
        match (values::is_bare(text), key.measure.queue_unit()) {
            (true, None) => Ok(self.count(Property::Queue)?.map(QueueLimit::Packets)),
            (true, Some(unit)) => QueueLimit::with_unit(&format!("{text}{unit}")).map(Some),
            (false, _) => QueueLimit::with_unit(text).map(Some),
        }
    }

    /// Neither coordinate is used without the other.
    pub fn point(&self, x: Property, y: Property) -> Result<Option<[f64; 2]>, String> {
        if self.peek(x).is_none() || self.peek(y).is_none() {
            return Ok(None);
        }
        Ok(self.number(x)?.zip(self.number(y)?).map(Into::into))
    }

    pub fn loss(&self, property: Property) -> Result<Option<f64>, String> {
        let read = |value: &Value<'_>| {
            let percentage = value.text.strip_suffix('%').map(|n| (n.trim_end(), 100.0));
            let (number, whole) =
                percentage.unwrap_or((value.text, value.key.measure.whole_loss()));
            Ok(fields::number(number, value.key.name)? / whole)
        };
        self.get(property).map(read).transpose()
    }

    /// One way. `unit` and `round_trip` are what is known besides the value's name.
    pub fn delay(
        &self,
        property: Property,
        unit: Option<&str>,
        round_trip: Option<bool>,
    ) -> Result<Option<Time>, String> {
        let read = |value: &Value<'_>| {
            let measure = value.key.measure;
            let delay = values::delay(value.text, measure.delay_unit.or(unit))?;
            Ok(values::one_way(
                delay,
                round_trip.or(Some(measure.is_round_trip)),
            ))
        };
        self.get(property).map(read).transpose()
    }

    /// A bandwidth of 0 stands for none.
    pub fn bandwidth(&self, unit: Option<&str>) -> Result<Option<Bandwidth>, String> {
        let Some(value) = self.peek(Property::Bandwidth) else {
            return Ok(None);
        };
        let named = value.key.measure.bandwidth_unit;
        let prefix = named.is_none().then(|| self.text(Property::SpeedPrefix));
        let prefixed = prefix.flatten().map(|prefix| format!("{prefix}bps"));
        let read = values::bandwidth(value.text, named.or(prefixed.as_deref()).or(unit));
        // The Topology Zoo's `LinkSpeed` is free text, such as "<10" or "2-34".
        if read.is_err() && value.key.name == "link_speed" {
            return Ok(None);
        }
        value.is_used.set(true);
        read.map(|rate| Some(rate).filter(|rate| rate.bits_per_second() > 0))
    }

    pub fn host_rate(&self, property: Property) -> Result<Option<Bandwidth>, String> {
        let read = |&Value { key, text, .. }: &Value<'_>| {
            if !OLD_SHADOW.contains(&key.name) || !values::is_bare(text) {
                return values::bandwidth(text, Some("bps"));
            }
            let per_second: Size = values::quantity(text, "KiB")?;
            Ok(Bandwidth::from_bps(per_second.bytes().saturating_mul(8)))
        };
        self.get(property).map(read).transpose()
    }
}
