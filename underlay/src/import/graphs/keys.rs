//! What the name of an attribute means.

use std::sync::LazyLock;

use overlaysim_input::heading_key;
use rustc_hash::FxHashMap;

use crate::UnderlayConfig;
use crate::import::columns::{self, BANDWIDTHS, DELAYS, Measure};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Property {
    Delay,
    Bandwidth,
    SpeedPrefix,
    Queue,
    Loss,
    Discipline,
    Jitter,
    Length,
    Weight,
    Label,
    Longitude,
    Latitude,
    X,
    Y,
    HostUp,
    HostDown,
    HostLoss,
    SiteDelay,
    SiteLoss,
    TransitDomain,
    StubDomain,
    DelayUnit,
    BandwidthUnit,
}

/// What Shadow called a host's rates while its files were GraphML, in KiB/s with latencies in ms.
pub(super) const OLD_SHADOW: [&str; 2] = ["bandwidth_up", "bandwidth_down"];

/// The properties that `underlay.columns` can name.
const ROLES: [(&str, Property); 8] = [
    ("delay", Property::Delay),
    ("bandwidth", Property::Bandwidth),
    ("queue", Property::Queue),
    ("loss", Property::Loss),
    ("discipline", Property::Discipline),
    ("jitter", Property::Jitter),
    ("length", Property::Length),
    ("weight", Property::Weight),
];

static USUAL: LazyLock<FxHashMap<String, (usize, Property, &str)>> = LazyLock::new(|| {
    let all: [(Property, &[&str]); _] = [
        (Property::Delay, &DELAYS),
        (Property::Bandwidth, &BANDWIDTHS),
        (Property::SpeedPrefix, &["link_speed_units"]),
        (Property::Queue, columns::QUEUE),
        (Property::Loss, columns::LOSS),
        (Property::Discipline, columns::DISCIPLINE),
        (
            Property::Jitter,
            &columns::JITTER[..columns::JITTER.len() - 1],
        ),
        (Property::Length, columns::LENGTH),
        (Property::Weight, columns::WEIGHT),
        (Property::Label, &["label", "name", "node_label"]),
        (Property::Longitude, &["longitude", "lon", "lng", "long"]),
        (Property::Latitude, &["latitude", "lat"]),
        (Property::X, &["x"]),
        (Property::Y, &["y"]),
        (Property::HostUp, &["host_bandwidth_up", OLD_SHADOW[0]]),
        (Property::HostDown, &["host_bandwidth_down", OLD_SHADOW[1]]),
        (Property::HostLoss, &["host_loss"]),
        (
            Property::SiteDelay,
            &["site_delay_s", "site_delay_ms", "site_delay"],
        ),
        (Property::SiteLoss, &["site_loss"]),
        (Property::TransitDomain, &["transit_domain"]),
        (Property::StubDomain, &["stub_domain"]),
        (Property::DelayUnit, &["delay_unit"]),
        (
            Property::BandwidthUnit,
            &["bandwidth_unit", "capacity_unit"],
        ),
    ];
    let names = all
        .into_iter()
        .flat_map(|(property, names)| names.iter().map(move |&name| (property, name)));
    let entry = |(rank, (property, name))| (heading_key(name), (rank, property, name));
    (1..).zip(names).map(entry).collect()
});

/// An attribute name that has a meaning.
#[derive(Debug, Clone, Copy)]
pub(super) struct Key {
    pub property: Property,
    /// In its usual spelling, or the role that the user gave it.
    pub name: &'static str,
    /// Of two names for one property, that of lower rank counts.
    pub rank: usize,
    pub measure: Measure,
}

/// The meanings of the names that one file has used so far.
#[derive(Debug, Default)]
pub(super) struct Keys(FxHashMap<Box<str>, Option<Key>>);

impl Keys {
    /// Case and punctuation do not matter. The names that the user chose hold for edges only.
    pub fn meaning(&mut self, name: &str, chosen: Option<&UnderlayConfig>) -> Option<Key> {
        if let Some(&known) = self.0.get(name) {
            return known;
        }
        let key = heading_key(name);
        let is_chosen = |&(role, property): &(&'static str, Property)| {
            let heading = chosen?.heading(role).filter(|h| heading_key(h) == key)?;
            Some(((0, property, role), Measure::of(heading)))
        };
        let usual = || USUAL.get(&key).map(|&usual| (usual, Measure::of(usual.2)));
        let found = ROLES.iter().find_map(is_chosen).or_else(usual);
        let meaning = found.map(|((rank, property, name), measure)| Key {
            property,
            name,
            rank,
            measure,
        });
        self.0.insert(name.into(), meaning);
        meaning
    }

    /// Whether some name has had the meaning that the user gave to `role`.
    pub fn has_filled(&self, role: &str) -> bool {
        self.0
            .values()
            .flatten()
            .any(|key| key.rank == 0 && key.name == role)
    }
}
