//! The `[underlay]` table of a scenario.

use std::collections::BTreeMap;
use std::path::PathBuf;

use overlaysim_input::{heading_key, limits, quoted};
use overlaysim_units::{Bandwidth, Invalid, Quantity, Time};
use serde::{Deserialize, Serialize};

use crate::bounds::GREATEST_DELAY;
use crate::generate::edges::EdgeRules;
use crate::generate::transit_stub;
use crate::tier::{self, Tier};
use crate::weights::Weights;
use crate::{Format, Routing};

/// What `underlay.columns` can name.
const ROLES: [&str; 10] = [
    "a",
    "b",
    "delay",
    "bandwidth",
    "queue",
    "loss",
    "discipline",
    "jitter",
    "length",
    "weight",
];

/// Where the routers come from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum UnderlayKind {
    /// Drawn as GT-ITM draws them.
    #[default]
    TransitStub,
    /// One site for each peer, evenly spaced on a circle.
    Ring,
    /// One site for each peer, at random in a square.
    Plane,
    /// Sites whose delays the scenario lists.
    Sites,
    /// Read from a file.
    File,
}

/// The settings of an underlay. [`UnderlayConfig::load`] makes them ready to build.
///
/// It is deserialised from the keys of a scenario's `[underlay]` table. Those that say how to
/// understand a file can also be set as fields.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct UnderlayConfig {
    /// Where the routers come from.
    pub(crate) kind: UnderlayKind,
    /// The topology or latency matrix of a `file` underlay.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) file: Option<PathBuf>,
    /// The one-way delays of a `sites` underlay, a row for each sender.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) delays: Vec<Vec<Time>>,
    /// The file's format. Unset, it is recognised by content.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<Format>,
    /// The unit of delays for which the file names none, such as `ms`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delay_unit: Option<String>,
    /// The unit of bandwidths for which the file names none, such as `Mbps`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bandwidth_unit: Option<String>,
    /// Whether the file's delays are round trips, which are halved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub round_trip: Option<bool>,
    /// The file's own headings, by the role of their column: `a`, `b`, `delay`, `bandwidth`,
    /// `queue`, `loss`, `discipline`, `jitter`, `length` or `weight`. They also name the attributes
    /// of a graph's edges.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub columns: BTreeMap<String, String>,
    /// Whether the file's bandwidths are used. If not, links get those of their tier.
    pub(crate) keep_bandwidth: bool,
    /// The transit domains.
    pub(crate) transit_domains: u32,
    /// The mean routers of a transit domain.
    pub(crate) transit_routers: u32,
    /// The mean stub domains under a transit router.
    pub(crate) stubs_per_transit: u32,
    /// The mean routers of a stub domain.
    pub(crate) stub_routers: u32,
    /// Links from a transit router to a stub that is not under it.
    pub(crate) extra_transit_stub_links: u32,
    /// Links between two stub domains.
    pub(crate) extra_stub_stub_links: u32,
    /// The least and greatest number of hosts on a stub or imported router.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) hosts_per_router: Option<[u32; 2]>,
    /// The proportions in which the sites, or the routers of a file, have peers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) weights: Option<Weights>,
    /// What routes minimise.
    pub(crate) routing: Routing,
    /// The delay of one unit of link length. If set, generated links take their delay from it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delay_per_length: Option<Time>,
    /// The one-way delay half way round a ring, or along the diagonal of a plane.
    pub(crate) diameter: Time,
    /// From a peer's host to its router.
    #[serde(deserialize_with = "tier::access")]
    pub(crate) access: Tier,
    /// Inside a stub domain.
    #[serde(deserialize_with = "tier::stub")]
    pub(crate) stub: Tier,
    /// Out of a stub domain.
    #[serde(deserialize_with = "tier::uplink")]
    pub(crate) uplink: Tier,
    /// Between transit routers.
    #[serde(deserialize_with = "tier::transit")]
    pub(crate) transit: Tier,
    /// From a server's host to its router.
    #[serde(deserialize_with = "tier::server")]
    pub(crate) server: Tier,
    /// What the links of a file without tiers get where the file is silent.
    #[serde(deserialize_with = "tier::imported")]
    pub(crate) imported: Tier,
    /// Which pairs the transit-stub generator links.
    pub(crate) edges: EdgeRules,
}

impl Default for UnderlayConfig {
    fn default() -> Self {
        Self {
            kind: UnderlayKind::default(),
            file: None,
            delays: Vec::new(),
            format: None,
            delay_unit: None,
            bandwidth_unit: None,
            round_trip: None,
            columns: BTreeMap::new(),
            keep_bandwidth: true,
            transit_domains: 1,
            transit_routers: 4,
            stubs_per_transit: 3,
            stub_routers: 8,
            extra_transit_stub_links: 0,
            extra_stub_stub_links: 0,
            hosts_per_router: None,
            weights: None,
            routing: Routing::default(),
            delay_per_length: None,
            diameter: Time::from_millis(100),
            access: Tier::access(),
            stub: Tier::stub(),
            uplink: Tier::uplink(),
            transit: Tier::transit(),
            server: Tier::server(),
            imported: Tier::imported(),
            edges: EdgeRules::default(),
        }
    }
}

impl UnderlayConfig {
    /// The default settings for the underlay in a file.
    pub fn from_file(path: impl Into<PathBuf>) -> Self {
        Self {
            kind: UnderlayKind::File,
            file: Some(path.into()),
            ..Self::default()
        }
    }

    /// Checks everything that depends on neither the file's content nor the number of peers.
    pub fn validate(&self) -> Result<(), Invalid> {
        self.validate_file()?;
        self.validate_delays()?;
        for (name, tier) in [
            ("access", &self.access),
            ("stub", &self.stub),
            ("uplink", &self.uplink),
            ("transit", &self.transit),
            ("server", &self.server),
            ("imported", &self.imported),
        ] {
            tier.validate().map_err(|error| error.inside(name))?;
        }
        if let Some([least, greatest]) = self.hosts_per_router {
            let key = "hosts_per_router";
            Invalid::unless(least <= greatest, key, "must be [least, greatest]")?;
            Invalid::unless_within(key, greatest, 0, limits::PEERS)?;
        }
        if let Some(weights) = &self.weights {
            weights
                .validate()
                .map_err(|error| error.inside("weights"))?;
        }
        Invalid::unless_within("diameter", self.diameter, Time::ZERO, GREATEST_DELAY)?;
        let per_length = self.delay_per_length.unwrap_or_default();
        Invalid::unless_within("delay_per_length", per_length, Time::ZERO, Time::SECOND)?;
        transit_stub::validate(self)
    }

    fn validate_file(&self) -> Result<(), Invalid> {
        let is_file = self.kind == UnderlayKind::File;
        let has_file = self.file.is_some();
        let needed = "\"file\" needs file = \"...\"";
        Invalid::unless(has_file || !is_file, "kind", needed)?;
        let unused = "is only read with kind = \"file\"";
        Invalid::unless(is_file || !has_file, "file", unused)?;
        if let Some(unit) = &self.delay_unit {
            let cause = "must be \"s\", \"ms\", \"us\" or \"ns\"";
            let is_known = matches!(unit.as_str(), "s" | "ms" | "us" | "ns");
            Invalid::unless(is_known, "delay_unit", cause)?;
        }
        if let Some(unit) = &self.bandwidth_unit {
            let cause = "must be a unit of bandwidth, such as \"bps\" or \"Mbps\"";
            Invalid::unless(is_bandwidth_unit(unit), "bandwidth_unit", cause)?;
        }
        self.validate_columns()
    }

    fn validate_delays(&self) -> Result<(), Invalid> {
        let (is_sites, sites) = (self.kind == UnderlayKind::Sites, self.delays.len());
        let needed = r#""sites" needs delays = [["5ms", "40ms"], ["40ms", "5ms"]] or the like"#;
        Invalid::unless(sites > 0 || !is_sites, "kind", needed)?;
        Invalid::unless(
            is_sites || sites == 0,
            "delays",
            "is only read with kind = \"sites\"",
        )?;
        for (from, row) in self.delays.iter().enumerate() {
            let cause = format!(
                "must have a delay for each of the {sites} rows, not {}",
                row.len()
            );
            Invalid::unless(row.len() == sites, &format!("delays.{from}"), cause)?;
            for (to, &delay) in row.iter().enumerate() {
                let key = format!("delays.{from}.{to}");
                Invalid::unless_within(&key, delay, Time::ZERO, GREATEST_DELAY)?;
                let cause = "must be above 0, since it is between two sites";
                Invalid::unless(delay > Time::ZERO || from == to, &key, cause)?;
            }
        }
        Ok(())
    }

    fn validate_columns(&self) -> Result<(), Invalid> {
        let mut headings = Vec::new();
        for (role, heading) in &self.columns {
            let (known, key) = (ROLES.join(", "), heading_key(heading));
            let cause = format!("has no role {}; the roles are {known}", quoted(role));
            Invalid::unless(ROLES.contains(&role.as_str()), "columns", cause)?;
            let cause = format!("must give `{role}` a heading of its own");
            let is_own = !key.is_empty() && !headings.contains(&key);
            Invalid::unless(is_own, "columns", cause)?;
            headings.push(key);
        }
        Ok(())
    }

    /// The heading that the user chose for the column with this role.
    pub(crate) fn heading(&self, role: &str) -> Option<&str> {
        self.columns.get(role).map(String::as_str)
    }

    /// The paths in these settings, so that a scenario reader can resolve them.
    pub fn paths_mut(&mut self) -> Vec<&mut PathBuf> {
        let mut paths = Vec::from_iter(&mut self.file);
        if let Some(Weights::File(path)) = &mut self.weights {
            paths.push(path);
        }
        paths
    }
}

fn is_bandwidth_unit(unit: &str) -> bool {
    let mut units = Bandwidth::UNITS.iter().chain(Bandwidth::ALIASES);
    units.any(|&(name, _)| name == unit)
}
