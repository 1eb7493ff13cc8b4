//! The `[[fault]]` tables.

use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

use crate::validation::validate_share;

/// The roles that name a server.
pub const SERVER_ROLES: [&str; 3] = ["bootstrap", "origin", "rendezvous"];
const DEFAULT_FRACTION: f64 = 0.1;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FaultKind {
    /// The chosen peers, or a server, go offline at once.
    #[default]
    Crash,
    /// The chosen peers are cut off from the other peers and the servers.
    Partition,
    /// The chosen links go down, and routes avoid them.
    LinkDown,
    /// `fraction` of all packets are lost, end to end.
    Loss,
}

/// What `fraction` is a share of.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Unit {
    #[default]
    Peer,
    /// Whole stub domains; on an underlay without them, routers.
    StubDomain,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fault {
    pub at: Time,
    #[serde(default)]
    pub kind: FaultKind,
    /// When it ends. Unset: never.
    pub until: Option<Time>,
    pub fraction: Option<f64>,
    #[serde(default)]
    pub by: Unit,
    /// Chooses among the peers with this role, or names `origin`, `rendezvous` or `bootstrap`.
    pub role: Option<String>,
    /// Chooses among these peers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub peers: Vec<u32>,
    /// Chooses among the links between these pairs of nodes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<[String; 2]>,
    /// Whether crashing peers say goodbye.
    #[serde(default)]
    pub graceful: bool,
    /// Whether a partition drops only the packets that the chosen peers send.
    #[serde(default)]
    pub one_way: bool,
}

impl Fault {
    /// Unless it is given, all of those named, or else a tenth.
    pub fn fraction(&self) -> f64 {
        let names_some = self.role.is_some() || !self.peers.is_empty() || !self.links.is_empty();
        self.fraction
            .unwrap_or(if names_some { 1.0 } else { DEFAULT_FRACTION })
    }

    pub(super) fn validate(&self, peers: u32) -> Result<(), Invalid> {
        let cause = format!("must be later than `at`, {}", self.at);
        Invalid::unless(
            self.until.is_none_or(|until| until > self.at),
            "until",
            cause,
        )?;
        validate_share("fraction", self.fraction())?;
        self.peers
            .iter()
            .try_for_each(|&peer| Invalid::unless_within("peers", peer, 0, peers - 1))?;
        let strikes_peers = matches!(self.kind, FaultKind::Crash | FaultKind::Partition);
        let is_server = self
            .role
            .as_deref()
            .is_some_and(|role| SERVER_ROLES.contains(&role));
        let is_plain = self.by == Unit::Peer && self.peers.is_empty() && !self.graceful;
        Invalid::unless(
            is_plain || !is_server,
            "role",
            "names a server, so `by`, `peers` and `graceful` cannot go with it",
        )?;
        let uses = [
            ("by", self.by != Unit::Peer, strikes_peers),
            ("role", self.role.is_some(), strikes_peers),
            ("peers", !self.peers.is_empty(), strikes_peers),
            (
                "links",
                !self.links.is_empty(),
                self.kind == FaultKind::LinkDown,
            ),
            ("graceful", self.graceful, self.kind == FaultKind::Crash),
            ("one_way", self.one_way, self.kind == FaultKind::Partition),
        ];
        uses.into_iter().try_for_each(|(key, is_set, applies)| {
            Invalid::unless(
                applies || !is_set,
                key,
                "does not apply to this kind of fault",
            )
        })
    }
}
