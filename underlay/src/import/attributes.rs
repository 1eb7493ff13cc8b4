//! What the named attributes of GraphML and GML mean.

use std::sync::LazyLock;

use overlaysim_input::{heading_key, quoted};
use overlaysim_units::{Bandwidth, Quantity, Size, Time};
use rustc_hash::FxHashMap;

use super::columns::{self, BANDWIDTHS, DELAYS, Measure};
use super::draft::{Draft, DraftLink, Place};
use super::fields;
use crate::{NodeKind, UnderlayConfig};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Property {
    Delay,
    Bandwidth,
    SpeedPrefix,
    Queue,
    Loss,
    Length,
    Weight,
    Label,
    Longitude,
    Latitude,
    X,
    Y,
    HostUp,
    HostDown,
    TransitDomain,
    StubDomain,
    DelayUnit,
    BandwidthUnit,
}

const PROPERTIES: usize = Property::BandwidthUnit as usize + 1;

/// What Shadow called a host's rates while its files were GraphML, in KiB/s with latencies in ms.
const OLD_SHADOW: [&str; 2] = ["bandwidth_up", "bandwidth_down"];

/// The names of every property but the delay and the bandwidth, whose names can state a unit.
const NAMES: [(Property, &[&str]); PROPERTIES - 2] = [
    (Property::SpeedPrefix, &["link_speed_units"]),
    (Property::Queue, columns::QUEUE),
    (Property::Loss, columns::LOSS),
    (Property::Length, columns::LENGTH),
    (Property::Weight, columns::WEIGHT),
    (Property::Label, &["label", "name"]),
    (Property::Longitude, &["longitude", "lon", "lng", "long"]),
    (Property::Latitude, &["latitude", "lat"]),
    (Property::X, &["x"]),
    (Property::Y, &["y"]),
    (Property::HostUp, &["host_bandwidth_up", OLD_SHADOW[0]]),
    (Property::HostDown, &["host_bandwidth_down", OLD_SHADOW[1]]),
    (Property::TransitDomain, &["transit_domain"]),
    (Property::StubDomain, &["stub_domain"]),
    (Property::DelayUnit, &["delay_unit"]),
    (
        Property::BandwidthUnit,
        &["bandwidth_unit", "capacity_unit"],
    ),
];

/// An attribute name that has a meaning.
#[derive(Debug, Clone, Copy)]
pub(super) struct Key {
    property: Property,
    name: &'static str,
    /// Of two names for one property, that of lower rank counts.
    rank: usize,
    measure: Option<&'static Measure>,
}

static KEYS: LazyLock<FxHashMap<String, Key>> = LazyLock::new(|| {
    let mut names = Vec::new();
    for (property, plain) in NAMES {
        names.extend(plain.iter().map(|&name| (property, name, None)));
    }
    for (property, measures) in [
        (Property::Delay, &DELAYS),
        (Property::Bandwidth, &BANDWIDTHS),
    ] {
        names.extend(measures.iter().map(|m| (property, &*m.name, Some(m))));
    }
    let key = |(rank, (property, name, measure))| Key {
        property,
        name,
        rank,
        measure,
    };
    let keys = names.into_iter().enumerate().map(key);
    keys.map(|key| (heading_key(key.name), key)).collect()
});

impl Key {
    /// Case and punctuation do not matter.
    pub fn named(name: &str) -> Option<Self> {
        KEYS.get(&heading_key(name)).copied()
    }
}

/// The meaningful attributes of a graph, node or edge.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Attributes<'a>([Option<(Key, &'a str)>; PROPERTIES]);

impl<'a> Attributes<'a> {
    pub fn set(&mut self, key: Key, value: &'a str) {
        let value = value.trim();
        let is_missing = ["", "nan", "none"]
            .iter()
            .any(|m| value.eq_ignore_ascii_case(m));
        let slot = &mut self.0[key.property as usize];
        if !is_missing && slot.is_none_or(|(held, _)| key.rank <= held.rank) {
            *slot = Some((key, value));
        }
    }

    fn get(&self, property: Property) -> Option<(Key, &'a str)> {
        self.0[property as usize]
    }

    fn text(&self, property: Property) -> Option<&'a str> {
        self.get(property).map(|(_, value)| value)
    }

    fn number(&self, property: Property) -> Result<Option<f64>, String> {
        let read = |(key, value): (Key, &str)| fields::number(value, key.name);
        self.get(property).map(read).transpose()
    }

    fn count(&self, property: Property) -> Result<Option<u32>, String> {
        let read =
            |(key, value): (Key, &str)| fields::count(value.trim_end_matches(".0"), key.name);
        self.get(property).map(read).transpose()
    }

    fn loss(&self) -> Result<Option<f64>, String> {
        let read = |(key, value): (Key, &str)| {
            Ok(fields::number(value, key.name)? / columns::whole_loss(key.name))
        };
        self.get(Property::Loss).map(read).transpose()
    }

    fn place(&self) -> Result<Option<Place>, String> {
        let pair = |x, y| Ok::<_, String>(self.number(x)?.zip(self.number(y)?));
        match pair(Property::Longitude, Property::Latitude)? {
            Some((longitude, latitude)) if latitude.abs() <= 90.0 && longitude.abs() <= 360.0 => {
                Ok(Some(Place::Globe([longitude, latitude])))
            }
            Some((longitude, latitude)) => Err(format!(
                "longitude {longitude} and latitude {latitude} are not a place on Earth"
            )),
            None => Ok(pair(Property::X, Property::Y)?.map(|(x, y)| Place::Plane([x, y]))),
        }
    }

    fn host_rate(&self, property: Property) -> Result<Option<Bandwidth>, String> {
        let read = |(key, value): (Key, &str)| {
            if !OLD_SHADOW.contains(&key.name) || !is_bare(value) {
                return bandwidth(value, Some("bps"));
            }
            let per_second: Size = quantity(value, "KiB")?;
            Ok(Bandwidth::from_bps(per_second.bytes().saturating_mul(8)))
        };
        self.get(property).map(read).transpose()
    }
}

/// Fills a draft from attributes. All nodes must be added before any edge.
pub(super) struct GraphReader<'a> {
    draft: Draft,
    config: &'a UnderlayConfig,
    delay_unit: Option<&'a str>,
    bandwidth_unit: Option<&'a str>,
}

impl<'a> GraphReader<'a> {
    pub fn new(config: &'a UnderlayConfig, graph: &Attributes<'a>) -> Self {
        let unit = |chosen: &'a Option<String>, stated| chosen.as_deref().or(graph.text(stated));
        Self {
            draft: Draft::new(),
            config,
            delay_unit: unit(&config.delay_unit, Property::DelayUnit),
            bandwidth_unit: unit(&config.bandwidth_unit, Property::BandwidthUnit),
        }
    }

    pub fn add_node(&mut self, id: &str, attributes: &Attributes<'_>) -> Result<(), String> {
        let node = self.draft.declare(id)?;
        node.label = attributes.text(Property::Label).map(Box::from);
        node.place = attributes.place()?;
        node.host_rates = [
            attributes.host_rate(Property::HostUp)?,
            attributes.host_rate(Property::HostDown)?,
        ];
        if let Some(domain) = attributes.count(Property::TransitDomain)? {
            node.kind = NodeKind::Transit { domain };
        } else if let Some(domain) = attributes.count(Property::StubDomain)? {
            node.kind = NodeKind::Stub { domain };
        }
        // Host rates mark a file of Shadow's, whose specification settles bare latencies.
        if let Some((key, _)) = attributes.get(Property::HostUp) {
            let unit = if OLD_SHADOW.contains(&key.name) {
                "ms"
            } else {
                "s"
            };
            self.delay_unit.get_or_insert(unit);
        }
        Ok(())
    }

    /// `end` looks up the id that the edge gives as its `source` or `target`.
    pub fn add_edge<'id>(
        &mut self,
        end: impl Fn(&str) -> Result<&'id str, String>,
        directed: bool,
        attributes: &Attributes<'_>,
    ) -> Result<(), String> {
        let (from, to) = (end("source")?, end("target")?);
        self.draft.add_link(DraftLink {
            ends: [self.draft.find(from)?, self.draft.find(to)?],
            directed,
            delay: self.delay(attributes)?,
            length: attributes.number(Property::Length)?,
            bandwidth: self.bandwidth(attributes)?,
            queue: attributes.count(Property::Queue)?,
            loss: attributes.loss()?,
            weight: attributes.number(Property::Weight)?,
        })
    }

    /// The draft of the first of the file's graphs.
    pub fn finish(mut self, has_more_graphs: bool) -> Draft {
        if has_more_graphs {
            let note = "holds several graphs; the first is read";
            self.draft.notes.push(note.to_owned());
        }
        self.draft
    }

    fn delay(&self, attributes: &Attributes<'_>) -> Result<Option<Time>, String> {
        let Some((key, value)) = attributes.get(Property::Delay) else {
            return Ok(None);
        };
        let unit = key.measure.and_then(|m| m.unit).or(self.delay_unit);
        let delay: Time = quantity(&shorten_unit(value), required("delay", value, unit)?)?;
        let by_name = key.measure.is_some_and(Measure::is_round_trip);
        let is_round_trip = self.config.round_trip.unwrap_or(by_name);
        Ok(Some(if is_round_trip { delay / 2 } else { delay }))
    }

    fn bandwidth(&self, attributes: &Attributes<'_>) -> Result<Option<Bandwidth>, String> {
        let Some((key, value)) = attributes.get(Property::Bandwidth) else {
            return Ok(None);
        };
        let prefixed = attributes
            .text(Property::SpeedPrefix)
            .map(|p| format!("{p}bps"));
        let stated = key.measure.and_then(|m| m.unit).or(prefixed.as_deref());
        match bandwidth(value, stated.or(self.bandwidth_unit)) {
            // The Topology Zoo's `LinkSpeed` is free text, such as "<10" or "2-34".
            Err(_) if key.name == "link_speed" => Ok(None),
            read => read.map(|rate| Some(rate).filter(|rate| rate.bits_per_second() > 0)),
        }
    }
}

fn is_bare(value: &str) -> bool {
    value.parse::<f64>().is_ok()
}

/// The unit for a bare `value`, which must be known. A value with its own needs none.
fn required<'a>(what: &str, value: &str, unit: Option<&'a str>) -> Result<&'a str, String> {
    let cause = || {
        format!(
            "the {what} {} has no unit; set underlay.{what}_unit",
            quoted(value)
        )
    };
    unit.or((!is_bare(value)).then_some("")).ok_or_else(cause)
}

/// A value with its own unit, or else a bare number of `unit`.
fn quantity<Q: Quantity>(value: &str, unit: &str) -> Result<Q, String> {
    let unit = if is_bare(value) { unit } else { "" };
    format!("{value}{unit}")
        .parse::<Q>()
        .map_err(|e| e.to_string())
}

/// Shadow writes `1 Gbit` for a gigabit a second.
fn bandwidth(value: &str, unit: Option<&str>) -> Result<Bandwidth, String> {
    match value.strip_suffix("bit").or(value.strip_suffix("bits")) {
        Some(start) => quantity(&format!("{start}bit/s"), ""),
        None => quantity(value, required("bandwidth", value, unit)?),
    }
}

/// Shadow also accepts units of time spelled out.
fn shorten_unit(value: &str) -> String {
    let singular = value.strip_suffix('s').unwrap_or(value);
    let long = [
        ("nanosecond", "ns"),
        ("microsecond", "us"),
        ("millisecond", "ms"),
        ("second", "s"),
    ];
    let shorten =
        |(long, short): (&str, &str)| Some(singular.strip_suffix(long)?.to_owned() + short);
    long.into_iter()
        .find_map(shorten)
        .unwrap_or_else(|| value.to_owned())
}
