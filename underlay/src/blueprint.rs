//! An underlay's settings with its file read, ready to be built for any seed.

use std::path::Path;

use overlaysim_input::{InputError, limits, read_text};
use overlaysim_units::{Bandwidth, Invalid};

use crate::components::Components;
use crate::config::UnderlayKind;
use crate::generate::{space, transit_stub};
use crate::hosts::{self, Places};
use crate::import::{self, Content, Matrix, Spec};
use crate::network::Network;
use crate::{AccessLink, NodeKind, Underlay, UnderlayConfig};

/// What errors name in the place of a file.
const TABLE: &str = "[underlay]";

/// Builds the underlay of each run. It can be shared between threads.
#[derive(Debug)]
pub struct Blueprint {
    config: UnderlayConfig,
    source: Source,
    warnings: Vec<String>,
    host_warnings: Vec<String>,
}

#[derive(Debug)]
enum Source {
    TransitStub,
    Spec(Spec),
    Ring,
    Plane,
    Fixed(Box<Underlay>, Places),
}

impl Source {
    /// Whether `[underlay.stub]`, `.uplink` and `.transit` have links to describe.
    fn has_tiered_links(&self) -> bool {
        match self {
            Self::TransitStub => true,
            Self::Spec(spec) => !spec.is_flat(),
            _ => self.links_a(|kind| kind != NodeKind::Router),
        }
    }

    /// The same for `[underlay.imported]`.
    fn has_other_links(&self) -> bool {
        match self {
            Self::Spec(spec) => spec.is_flat(),
            _ => self.links_a(|kind| kind == NodeKind::Router),
        }
    }

    /// Whether it is a fixed graph with such a node.
    fn links_a(&self, is_such: fn(NodeKind) -> bool) -> bool {
        let Self::Fixed(underlay, _) = self else {
            return false;
        };
        underlay.mesh.is_none() && underlay.graph.node_weights().any(|node| is_such(node.kind))
    }
}

impl UnderlayConfig {
    /// Checks the settings, and reads the file if there is one.
    pub fn load(&self) -> Result<Blueprint, InputError> {
        let invalid = |error: Invalid| InputError::new(TABLE, None, error.to_string());
        self.validate().map_err(invalid)?;
        let (mut warnings, mut host_warnings) = (Vec::new(), Vec::new());
        let source = match (&self.file, self.kind) {
            (Some(path), _) => {
                let file = import::read(&read_text(path)?, self)?;
                (warnings, host_warnings) = (file.warnings, file.host_warnings);
                self.source(file.content, path, &mut host_warnings)?
            }
            (None, UnderlayKind::Sites) => {
                let matrix = Matrix::of_rows(&self.delays);
                let matrix = matrix.map_err(|cause| invalid(Invalid::new("delays", cause)))?;
                self.source(
                    Content::Matrix(matrix),
                    Path::new(TABLE),
                    &mut host_warnings,
                )?
            }
            (None, UnderlayKind::Ring) => Source::Ring,
            (None, UnderlayKind::Plane) => Source::Plane,
            (None, _) => Source::TransitStub,
        };
        let unused = self.unused_keys(&source).into_iter();
        warnings.extend(unused.map(|key| format!("underlay.{key} has no effect in this scenario")));
        Ok(Blueprint {
            config: self.clone(),
            source,
            warnings,
            host_warnings,
        })
    }

    /// The keys that are set, but that this kind of underlay does not read.
    fn unused_keys(&self, source: &Source) -> Vec<&'static str> {
        let usual = Self::default();
        let mut keys = Vec::new();
        let mut note = |is_set: bool, key| keys.extend(is_set.then_some(key));
        if self.kind != UnderlayKind::File {
            note(self.format.is_some(), "format");
            note(self.delay_unit.is_some(), "delay_unit");
            note(self.bandwidth_unit.is_some(), "bandwidth_unit");
            note(self.round_trip.is_some(), "round_trip");
            note(!self.columns.is_empty(), "columns");
            note(!self.keep_bandwidth, "keep_bandwidth");
        }
        if self.kind != UnderlayKind::TransitStub {
            note(
                self.transit_domains != usual.transit_domains,
                "transit_domains",
            );
            note(
                self.transit_routers != usual.transit_routers,
                "transit_routers",
            );
            note(
                self.stubs_per_transit != usual.stubs_per_transit,
                "stubs_per_transit",
            );
            note(self.stub_routers != usual.stub_routers, "stub_routers");
            note(
                self.extra_transit_stub_links > 0,
                "extra_transit_stub_links",
            );
            note(self.extra_stub_stub_links > 0, "extra_stub_stub_links");
            note(self.edges != usual.edges, "edges");
        }
        if !matches!(self.kind, UnderlayKind::Ring | UnderlayKind::Plane) {
            note(self.diameter != usual.diameter, "diameter");
        }
        let (has_tiers, has_others) = (source.has_tiered_links(), source.has_other_links());
        note(!has_tiers && self.stub != usual.stub, "stub");
        note(!has_tiers && self.uplink != usual.uplink, "uplink");
        note(!has_tiers && self.transit != usual.transit, "transit");
        note(!has_others && self.imported != usual.imported, "imported");
        note(
            !(has_tiers || has_others) && self.delay_per_length.is_some(),
            "delay_per_length",
        );
        let has_weights = self.weights.is_some();
        match source {
            Source::Fixed(..) => note(
                has_weights && self.hosts_per_router.is_some(),
                "hosts_per_router",
            ),
            _ => note(has_weights, "weights"),
        }
        keys
    }

    /// What the file at `path` gives, with the peers' places as `weights` says.
    fn source(
        &self,
        content: Content,
        path: &Path,
        warnings: &mut Vec<String>,
    ) -> Result<Source, InputError> {
        let mut network = match content {
            Content::Graph(network) => network,
            Content::Spec(spec) => return Ok(Source::Spec(spec)),
            Content::Matrix(matrix) => {
                if let Some(error) = matrix.unstated {
                    return Err(error);
                }
                let mut network = Network::plain(matrix.underlay(), None);
                network.places = Places::among(&network.underlay, matrix.components().largest);
                network
            }
        };
        if let Some(weights) = &self.weights {
            let connected = match network.underlay.mesh {
                Some(_) => network.places.for_peers.clone(),
                None => Components::of(&network.underlay).largest,
            };
            let weighted = weights.resolve((&network, path), &connected, warnings)?;
            network.places.weighted = Some(weighted);
        }
        Ok(Source::Fixed(network.underlay.into(), network.places))
    }
}

impl Blueprint {
    /// What was assumed about the file, and the keys that were set in vain.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Further warnings, which matter only if hosts are attached.
    pub fn host_warnings(&self) -> &[String] {
        &self.host_warnings
    }

    /// About how many routers or sites, and how many links between them, there are under `peers`.
    #[doc(hidden)]
    pub fn size(&self, peers: u32) -> (u64, u64) {
        let generated = |routers: u64| (routers, 2 * routers);
        match &self.source {
            Source::TransitStub => generated(transit_stub::stub_routers(&self.config)),
            Source::Spec(spec) => generated(spec.edge_routers()),
            Source::Ring | Source::Plane => (peers.into(), 0),
            Source::Fixed(underlay, _) => {
                let graph = &underlay.graph;
                (graph.node_count() as u64, graph.edge_count() as u64)
            }
        }
    }

    /// Fails if [`Blueprint::build`] could not place this many peers.
    pub fn check(&self, peers: u32) -> Result<(), Invalid> {
        let cause = format!("holds at most {} peers, not {peers}", limits::PEERS);
        Invalid::unless(peers <= limits::PEERS, "", cause)?;
        let routers = match &self.source {
            Source::Ring | Source::Plane => {
                let cause = "has one site for each peer, so it needs an overlay with peers";
                return Invalid::unless(peers > 0, "kind", cause);
            }
            Source::Fixed(underlay, _) if underlay.mesh.is_some() => return Ok(()),
            Source::Fixed(_, places) if places.weighted.is_some() => return Ok(()),
            Source::Fixed(_, places) => places.for_peers.len() as u64,
            Source::Spec(spec) => spec.edge_routers(),
            Source::TransitStub => transit_stub::stub_routers(&self.config),
        };
        hosts::check_room(&self.config, routers, peers)
    }

    /// The routers, then a host for each peer, then a host for each server.
    ///
    /// The routers and the peers' places do not depend on `servers`. Hosts without a peer would
    /// carry nothing, so they are left out.
    ///
    /// # Panics
    ///
    /// May panic if [`Blueprint::check`] fails for `peers`.
    pub fn build(&self, seed: u64, peers: u32, servers: u32) -> Underlay {
        self.build_for(seed, &vec![&AccessLink::default(); peers as usize], servers)
    }

    /// As [`Blueprint::build`], for peers of these classes. Their places do not depend on those.
    #[doc(hidden)]
    pub fn build_for(&self, seed: u64, classes: &[&AccessLink], servers: u32) -> Underlay {
        let (config, peers) = (&self.config, classes.len() as u32);
        let mut underlay = match &self.source {
            Source::TransitStub => transit_stub::generate(config, seed),
            Source::Spec(spec) => spec.generate(seed),
            Source::Ring => space::ring(peers, config.diameter),
            Source::Plane => space::plane(peers, config.diameter, seed),
            Source::Fixed(underlay, _) => Underlay::clone(underlay),
        };
        underlay.routing = config.routing;
        let places = match &self.source {
            Source::Fixed(_, places) => places,
            _ => &Places::all(&underlay),
        };
        hosts::attach(&mut underlay, places, config, seed, classes, servers);
        underlay
    }

    /// Upload rates as peers of these classes would have them, the same for every run.
    #[doc(hidden)]
    pub fn usual_uploads(&self, classes: &[&AccessLink]) -> Vec<Bandwidth> {
        match &self.source {
            Source::Fixed(_, places) => places.uploads(&self.config, classes),
            _ => Places::default().uploads(&self.config, classes),
        }
    }
}
