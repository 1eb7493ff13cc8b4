//! The part of a run that exists only if it has an overlay: the peers, their users and their judge.

use std::sync::Arc;

use overlaysim_protocols::harness::{self, Converged, Environment, Record};
use overlaysim_protocols::{Configured, PeerId};
use overlaysim_sim::{Endpoint, Simulation};
use overlaysim_traces::{PeerRecord, RunWriter};
use overlaysim_underlay::Routes;
use overlaysim_units::Time;

use super::catalogue::Catalogue;
use super::judge::Judge;
use super::overlay_metrics::{FAILED_DOWNLOADS, OverlayMetrics};
use super::truth::Truth;
use super::users::Users;
use super::{RunSpec, population};
use crate::ranges::Ranges;
use crate::settings::{SETTLING, Start};

pub(super) struct Peers {
    pub overlay: Configured,
    pub environment: Arc<Environment>,
    pub users: Users,
    pub judge: Judge,
    metrics: OverlayMetrics,
    /// The queries that each peer had received when the warm-up ended.
    load_at_warmup: Vec<u64>,
    /// When publishing should be over, until that has been checked.
    published_by: Option<Time>,
}

impl Peers {
    pub fn new(
        spec: &RunSpec<'_>,
        overlay: &Configured,
        routes: &Routes,
        writer: &mut RunWriter,
        endpoints: &mut Vec<Endpoint>,
    ) -> Self {
        let RunSpec {
            settings,
            inputs,
            seed,
            ..
        } = *spec;
        let (runnable, underlay) = (overlay.runnable(), routes.underlay());
        let bits = runnable.id_bits();
        let catalogue = || Catalogue::new(&settings.content, inputs.log.as_deref(), bits, seed);
        let catalogue = settings.workload.moves_content().then(catalogue);
        let objects = catalogue
            .as_ref()
            .map(|catalogue| Arc::clone(&catalogue.objects));
        let environment =
            population::environment(settings, underlay, objects.unwrap_or_default(), seed);
        let setups = population::peers(settings, &environment, bits);
        let users = Users::new(spec, &setups, catalogue, bits);
        let truth = Truth::new(
            runnable.ownership(),
            setups.iter().map(|setup| setup.id).collect(),
        );
        let ranges = inputs
            .descriptions
            .as_ref()
            .map(|descriptions| Ranges::new(settings, descriptions, seed, writer));

        let host = |peer: PeerId| underlay.peer_hosts[peer.index()];
        let round_trip = |a, b| routes.round_trip(host(a), host(b)).unwrap_or(Time::MAX);
        let first = setups
            .iter()
            .filter(|setup| users.is_up_at_first(setup.address.0));
        let first: Option<Vec<_>> =
            (settings.peers.start == Start::Converged).then(|| first.cloned().collect());
        let converged = first.as_deref().map(|peers| Converged {
            peers,
            round_trip: &round_trip,
        });
        let applications = runnable.applications(&environment, setups, converged);
        let nodes = underlay.peer_hosts.iter().chain(&underlay.server_hosts);
        endpoints.extend(
            nodes
                .zip(applications)
                .map(|(&node, application)| Endpoint { node, application }),
        );
        Self {
            overlay: overlay.clone(),
            judge: Judge::new(truth, ranges, users.count(), environment.origin, bits),
            metrics: OverlayMetrics::new(overlay, settings),
            load_at_warmup: Vec::new(),
            published_by: Some(
                settings
                    .requests_start()
                    .max(settings.publish_at() + SETTLING),
            ),
            environment,
            users,
        }
    }

    pub fn hear_reports(
        &mut self,
        simulation: &mut Simulation,
        writer: &mut RunWriter,
        is_warm: bool,
    ) {
        let count = self.users.count();
        for report in simulation.take_reports() {
            match *report.record.downcast().expect("peers report only records") {
                Record::Counted(name, amount) => self.metrics.count(name, amount),
                Record::DownloadFailed => self.metrics.count(FAILED_DOWNLOADS, 1),
                record if report.peer.0 < count => {
                    self.judge
                        .hear(simulation.routes(), report.time, report.peer, record)
                }
                _ => {}
            }
        }
        self.judge.write(writer, simulation.now(), false);
        self.metrics
            .write_if_due(writer, simulation, &self.overlay, count);
        if is_warm {
            self.load_at_warmup = (0..count)
                .map(|peer| simulation.host_counters(PeerId(peer)).queries_received)
                .collect();
        }
    }

    /// A warning, once, if requests are being made for objects that the overlay has not been given.
    pub fn publishing_warning(&mut self, simulation: &Simulation) -> Option<String> {
        let time = self
            .published_by
            .take_if(|time| *time <= simulation.now())?;
        let left = harness::unpublished(simulation, &self.environment);
        (left > 0)
            .then(|| format!("at {time}, the origin had yet to publish {left} copies of objects"))
    }

    pub fn with_row(
        &self,
        simulation: &Simulation,
        peer: u32,
        write: impl FnOnce(&PeerRecord<'_>),
    ) {
        let (runnable, underlay) = (self.overlay.runnable(), simulation.routes().underlay());
        let (description, stored_bytes) = runnable.describe(simulation, PeerId(peer));
        let (description, counters) = (
            description.unwrap_or_default(),
            simulation.host_counters(PeerId(peer)),
        );
        write(&PeerRecord {
            peer,
            host: &underlay.name(underlay.peer_hosts[peer as usize]),
            overlay_id: &description
                .overlay_id
                .unwrap_or_else(|| self.judge.truth.id(peer).hex(runnable.id_bits())),
            role: description.role.unwrap_or_default(),
            group: &description.group.unwrap_or_default(),
            online: self.users.is_online(peer),
            queries_received: counters.queries_received,
            bytes_sent: counters.bytes_sent,
            bytes_received: counters.bytes_received,
            stored_bytes,
            entries: description.entries,
            queries_after_warmup: counters.queries_received
                - self.load_at_warmup.get(peer as usize).unwrap_or(&0),
        });
    }
}
