//! The part of a run that exists only if it has an overlay: the peers, their users and their judge.

use std::collections::BTreeMap;
use std::sync::Arc;

use overlaysim_protocols::harness::{self, Converged, Environment, Record};
use overlaysim_protocols::{Configured, Object, PeerId, Setup};
use overlaysim_sim::{Application, Endpoint, Simulation};
use overlaysim_traces::{Caution, Classes, PeerRecord, RunWriter};
use overlaysim_underlay::Routes;
use overlaysim_units::Time;

use super::cautions::{Unsettled, Watch};
use super::judge::Judge;
use super::overlay_metrics::{FAILED_DOWNLOADS, OverlayMetrics};
use super::users::{Stage, Users};
use super::{RunSpec, population, survey};
use crate::settings::Start;
use crate::workloads::{Plan, Truth};

pub(super) struct Peers {
    pub overlay: Configured,
    /// Its parameters that were left to the program, with the values chosen.
    pub chosen: BTreeMap<String, String>,
    pub environment: Arc<Environment>,
    pub users: Users,
    pub judge: Judge,
    classes: Classes,
    metrics: OverlayMetrics,
    /// The queries that each peer had received when the warm-up ended.
    load_at_warmup: Vec<u64>,
    pub watch: Watch,
}

impl Peers {
    /// Adds the peers, and then the servers, to `endpoints`.
    pub fn new(
        spec: &RunSpec<'_>,
        overlay: &Configured,
        routes: &Routes,
        writer: &mut RunWriter,
        endpoints: &mut Vec<Endpoint>,
    ) -> Self {
        let (settings, inputs, seed) = (spec.settings, spec.inputs, spec.seed);
        let typical = survey::with_mean_jitter(routes);
        let routes = typical.as_ref().unwrap_or(routes);
        let (overlay, chosen) = survey::fit(overlay, routes, &settings.peers, seed);
        let (runnable, underlay) = (overlay.runnable(), routes.underlay());
        let bits = runnable.id_bits();
        let classes = classes(spec);
        writer.divide(classes.clone());
        let workload = inputs.workload.start(&plan(spec, bits), writer);
        let outline = workload.outline();
        let objects = Arc::clone(&outline.objects);
        let environment = population::environment(settings, underlay, objects, seed);
        let setups = population::peers(spec, underlay, &environment, bits);
        let users = Users::new(spec, &setups, outline, bits);
        let metrics = OverlayMetrics::new(&overlay, settings, &setups);
        let ids = setups.iter().map(|setup| setup.id).collect();
        let clients = setups.iter().filter(|setup| !runnable.owns_keys(setup));
        let truth =
            Truth::new(runnable.ownership(), ids).with_clients(clients.map(|setup| setup.address));
        let is_up = |setup: &&Setup| users.is_up_at_first(setup.address.0);
        let converged: Option<Vec<Setup>> = (settings.peers.start == Start::Converged)
            .then(|| setups.iter().filter(is_up).cloned().collect());
        let applications =
            applications(&overlay, &environment, routes, setups, converged.as_deref());
        endpoints.extend(population::endpoints(spec, underlay, applications));
        Self {
            metrics,
            load_at_warmup: Vec::new(),
            classes,
            watch: Watch::new(settings, outline, &overlay),
            judge: Judge::new(truth, workload, users.count(), environment.origin, bits),
            overlay,
            chosen,
            environment,
            users,
        }
    }

    /// The users, and where their actions go.
    pub fn on_stage<'a>(
        &'a mut self,
        simulation: &'a mut Simulation,
    ) -> (&'a mut Users, Stage<'a>) {
        let judge = &mut self.judge;
        (&mut self.users, Stage { simulation, judge })
    }

    /// Passes what peers have reported to the judge and the metrics, and writes what that settles.
    pub fn hear_reports(&mut self, simulation: &mut Simulation, writer: &mut RunWriter) {
        let count = self.users.count();
        for report in simulation.take_reports() {
            match *report.record.downcast().expect("peers report only records") {
                Record::Counted(name, amount) => self.metrics.count(name, amount),
                Record::DownloadFailed { holder, lost } => {
                    self.metrics.count(FAILED_DOWNLOADS, 1);
                    if holder.0 < count && self.judge.truth.is_member(holder.0) {
                        self.watch.download_abandoned(report.time, lost);
                    }
                }
                Record::AnsweredLate(wait) => self.watch.answered_late(report.time, wait),
                record if report.peer.0 < count => {
                    if let Record::Distributed(bytes) = record {
                        self.watch.copy_arrived(bytes);
                    }
                    self.judge
                        .hear(simulation.routes(), report.time, report.peer, record)
                }
                _ => {}
            }
        }
        self.write_queries(writer, simulation.now(), false);
        self.watch.delays(self.judge.workload.take_delays());
        let view = View {
            simulation,
            overlay: &self.overlay,
            environment: &self.environment,
            users: &self.users,
            truth: &self.judge.truth,
        };
        self.watch.look(simulation, self.users.online(), &view);
        self.metrics
            .write_if_due(writer, simulation, &self.overlay, count);
    }

    fn write_queries(&mut self, writer: &mut RunWriter, now: Time, is_end: bool) {
        self.judge
            .write(writer, now, is_end, |row| self.watch.query(row));
    }

    pub fn end_warmup(&mut self, simulation: &Simulation) {
        let load = |peer| simulation.host_counters(PeerId(peer)).queries_received;
        self.load_at_warmup = (0..self.users.count()).map(load).collect();
    }

    /// The peer's role in the overlay now, such as `root`.
    pub fn role(&self, simulation: &Simulation, peer: u32) -> Option<&'static str> {
        let (description, _) = self.overlay.runnable().describe(simulation, PeerId(peer));
        description?.role
    }

    /// Whether every peer that is online has joined, and the overlay's own invariants hold.
    pub fn check(&self, simulation: &Simulation) -> Result<(), String> {
        let count = self.users.count();
        let is_outside =
            |&peer: &u32| self.users.is_online(peer) && !self.judge.truth.is_member(peer);
        match (0..count).find(is_outside) {
            Some(peer) => Err(format!("peer {peer} is online, but has not joined")),
            None => self.overlay.runnable().check(simulation, count),
        }
    }

    /// Writes the queries that remain, and `peers.csv`. Returns the run's cautions.
    pub fn finish(mut self, simulation: &Simulation, writer: &mut RunWriter) -> Vec<Caution> {
        let count = self.users.count();
        self.write_queries(writer, simulation.now(), true);
        for peer in 0..count {
            self.write_peer(simulation, writer, peer);
        }
        let of_workload = self.judge.workload.finish(writer, simulation.now());
        self.watch.delays(self.judge.workload.take_delays());
        let mut cautions = self.watch.cautions(simulation, of_workload);
        cautions.extend(self.overlay.runnable().cautions(simulation, count));
        cautions
    }

    fn write_peer(&self, simulation: &Simulation, writer: &mut RunWriter, peer: u32) {
        let (runnable, underlay) = (self.overlay.runnable(), simulation.routes().underlay());
        let (description, stored_bytes) = runnable.describe(simulation, PeerId(peer));
        let description = description.unwrap_or_default();
        let given_id = || self.judge.truth.id(peer).hex(runnable.id_bits());
        let overlay_id = description.overlay_id.unwrap_or_else(given_id);
        let node = underlay.peer_hosts[peer as usize];
        let (host, site) = (underlay.name(node), underlay.name(underlay.router_of(node)));
        let counters = simulation.host_counters(PeerId(peer));
        let load_at_warmup = self.load_at_warmup.get(peer as usize).unwrap_or(&0);

        let mut row = PeerRecord::default();
        row.peer = peer;
        row.host = &host;
        row.overlay_id = &overlay_id;
        row.role = description.role.unwrap_or_default();
        row.group = description.group.as_deref().unwrap_or_default();
        row.online = self.users.is_online(peer);
        row.queries_received = counters.queries_received;
        row.bytes_sent = counters.bytes_sent;
        row.bytes_received = counters.bytes_received;
        row.stored_bytes = stored_bytes;
        row.entries = description.entries;
        row.queries_after_warmup = counters.queries_received - load_at_warmup;
        let class = self.classes.of(peer);
        row.class = class.map_or("", |class| &self.classes.names()[class]);
        row.site = &site;
        writer.peer(&row);
    }
}

fn classes(spec: &RunSpec<'_>) -> Classes {
    let peers = &spec.settings.peers;
    if peers.class.is_empty() {
        return Classes::default();
    }
    let name = |class: u8| &peers.class[usize::from(class)].name;
    Classes::new(&Vec::from_iter(
        peers.class_of_each(spec.seed).into_iter().map(name),
    ))
}

fn plan<'a>(spec: &RunSpec<'a>, bits: u32) -> Plan<'a> {
    let settings = spec.settings;
    Plan {
        content: &settings.content,
        workload: &settings.workload,
        seed: spec.seed,
        peers: settings.peers.count,
        bits,
        has_bounded_stores: settings
            .peers
            .classes()
            .iter()
            .any(|class| class.store().is_some()),
        is_converged: settings.peers.start == Start::Converged,
        publish_at: settings.publish_at(),
        start: settings.requests_start(),
        warmup: settings.warmup,
        duration: settings.duration,
        metrics_interval: settings.trace.metrics_interval,
    }
}

struct View<'a> {
    simulation: &'a Simulation,
    overlay: &'a Configured,
    environment: &'a Environment,
    users: &'a Users,
    truth: &'a Truth,
}

impl Unsettled for View<'_> {
    fn newcomers(&self) -> usize {
        let is_new = |&peer: &u32| self.users.is_online(peer) && !self.truth.has_been_member(peer);
        (0..self.users.count()).filter(is_new).count()
    }

    fn unpublished(&self) -> usize {
        harness::unpublished(self.simulation, self.environment)
    }

    fn copies_under_way(&self) -> Vec<Object> {
        let runnable = self.overlay.runnable();
        runnable.copies_under_way(self.simulation, self.users.count())
    }
}

/// What runs on each peer and then on each server. The peers in `converged` start with settled
/// tables.
fn applications(
    overlay: &Configured,
    environment: &Arc<Environment>,
    routes: &Routes,
    setups: Vec<Setup>,
    converged: Option<&[Setup]>,
) -> Vec<Box<dyn Application>> {
    let host = |peer: PeerId| routes.underlay().peer_hosts[peer.index()];
    let round_trip = |a, b| routes.round_trip(host(a), host(b)).unwrap_or(Time::MAX);
    let converged = converged.map(|peers| Converged {
        peers,
        round_trip: &round_trip,
    });
    overlay
        .runnable()
        .applications(environment, setups, converged)
}
