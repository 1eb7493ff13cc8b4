//! One run, stepped and inspected by a test.

use std::collections::BTreeMap;
use std::path::Path;

use overlaysim_input::Text;
use overlaysim_protocols::harness::Burden;
use overlaysim_protocols::{
    Agent, BroadcastId, Configured, Id, Members, PeerId, Registry, harness,
};
use overlaysim_sim::{MessageCounters, Totals};
use overlaysim_traces::{Caution, DeliveryRecord, Outcome, QueryRecord, RunMetrics};
use overlaysim_units::Time;
use tempfile::TempDir;

use crate::scenario::Scenario;
use crate::settings::Settings;
use crate::simulation::{Run, RunSpec, run_seed};
use crate::workloads::Want;
use crate::workloads::broadcast::Broadcasts;

/// The first run of a scenario: its first overlay, point of the sweep and replication.
///
/// Its methods panic on a bad scenario or a failed run, as a test should.
pub struct Trial {
    run: Run,
    settings: Settings,
    overlay: Option<Configured>,
    dir: TempDir,
}

impl Trial {
    /// Sets up a scenario, given as TOML, with the built-in overlays.
    pub fn new(scenario: &str) -> Self {
        Self::with(scenario, &Registry::default(), 1)
    }

    /// Sets up a scenario with the overlays of `registry`, to run on `threads`.
    pub fn with(scenario: &str, registry: &Registry, threads: usize) -> Self {
        Self::try_with(scenario, registry, threads).unwrap_or_else(|error| panic!("{error}"))
    }

    fn try_with(
        scenario: &str,
        registry: &Registry,
        threads: usize,
    ) -> Result<Self, Box<dyn std::error::Error>> {
        let scenario = Scenario::read(Text::decode("scenario", scenario.into())?, &[], registry)?;
        let case = &scenario.cases[0];
        let settings = scenario.points[case.point].settings.clone();
        let inputs = scenario.load_inputs(case.point)?;
        let (dir, seed) = (TempDir::new()?, run_seed(settings.seed, 0));
        let spec = RunSpec {
            settings: &settings,
            inputs: &inputs,
            overlay: case.overlay.as_ref().map(|overlay| &overlay.configured),
            seed,
            threads,
            keep_topology: false,
        };
        let mut run = Run::new(&spec, dir.path())?;
        run.keep_queries();
        let overlay = spec.overlay.cloned();
        Ok(Self {
            run,
            settings,
            overlay,
            dir,
        })
    }

    /// The simulated time.
    pub fn now(&self) -> Time {
        self.run.now()
    }

    /// Runs until `time`, which must lie within the scenario's duration.
    pub fn run_until(&mut self, time: Time) -> &mut Self {
        assert!(
            time <= self.settings.duration,
            "{time} is beyond the scenario's duration"
        );
        while self.now() < time {
            self.run
                .step(time)
                .unwrap_or_else(|error| panic!("{error}"));
        }
        self
    }

    /// Runs for `span` more.
    pub fn run_for(&mut self, span: Time) -> &mut Self {
        self.run_until(self.now() + span)
    }

    /// Runs until the scenario's duration.
    pub fn run_to_end(&mut self) -> &mut Self {
        self.run_until(self.settings.duration)
    }

    /// Has a peer's user ask for an object, and runs until the request has ended.
    pub fn fetch(&mut self, peer: PeerId, object: u32) -> QueryRecord<'static> {
        let kind = self.settings.workload.kind;
        assert!(
            self.settings.workload.moves_content(),
            "the {kind} workload has no objects to fetch"
        );
        self.ask(peer, Want::Object(object))
    }

    /// Has a peer's user look up a key, and runs until the request has ended.
    pub fn look_up(&mut self, peer: PeerId, key: Id) -> QueryRecord<'static> {
        self.ask(peer, Want::Key(key))
    }

    fn ask(&mut self, peer: PeerId, want: Want) -> QueryRecord<'static> {
        const STEP: Time = Time::from_millis(100);
        let number = self.run.ask(peer.0, want).expect("the peer is online");
        loop {
            self.run_for(STEP);
            let mut ended = self
                .run
                .queries()
                .filter(|row| row.outcome != Outcome::Pending);
            if let Some(row) = ended.find(|row| row.query == number) {
                return row;
            }
        }
    }

    pub(super) fn broadcasts(&mut self) -> &mut Broadcasts {
        let broadcasts = self.run.workload();
        broadcasts.expect("the scenario's workload is broadcast")
    }

    /// Has a peer's user publish a message now, on the first topic that it subscribes to.
    pub fn broadcast(&mut self, peer: PeerId) -> BroadcastId {
        let now = self.now();
        let published = self.broadcasts().publish_from(now, peer);
        let (message, command) = published.expect("the peer is online, and subscribes to a topic");
        self.run.tell(peer, command);
        message
    }

    /// The rows of `deliveries.csv` for a recent message, as they stand.
    pub fn deliveries(&mut self, message: BroadcastId) -> Vec<DeliveryRecord> {
        let rows = self.broadcasts().deliveries(message);
        rows.expect("the message was published, and is still followed")
    }

    /// Crashes a peer now.
    pub fn crash(&mut self, peer: PeerId) {
        self.run.take_away(peer.0, false);
    }

    /// Has a peer leave gracefully now.
    pub fn leave(&mut self, peer: PeerId) {
        self.run.take_away(peer.0, true);
    }

    /// Brings back a peer after [`crash`](Self::crash) or [`leave`](Self::leave).
    pub fn restart(&mut self, peer: PeerId) {
        self.run.bring_back(peer.0);
    }

    /// The rows of `queries.csv` so far, in order of asking, with `key` left empty.
    pub fn queries(&self) -> Vec<QueryRecord<'static>> {
        self.run.queries().collect()
    }

    /// The rows of the requests made from `time` on that have been answered or have failed.
    pub fn ended_since(&self, time: Time) -> Vec<QueryRecord<'static>> {
        let has_ended = |row: &QueryRecord<'_>| row.outcome.is_decided();
        self.run
            .queries()
            .filter(|row| row.time >= time && has_ended(row))
            .collect()
    }

    /// The peers that are online and have joined, with their agents.
    ///
    /// # Panics
    /// If `A` is not the overlay's agent.
    pub fn members<A: Agent>(&self) -> Members<'_, A> {
        harness::members(self.run.simulation(), self.settings.peers.count)
    }

    /// Whether every peer that is online has joined, and the overlay's invariants hold.
    pub fn check(&self) -> Result<(), String> {
        self.run.check()
    }

    /// The stub domain of a peer's host.
    pub fn stub_domain(&self, peer: PeerId) -> Option<u32> {
        let underlay = self.run.simulation().routes().underlay();
        underlay.stub_domain(underlay.peer_hosts[peer.index()])
    }

    /// The propagation delay between two peers, there and back.
    pub fn round_trip(&self, a: PeerId, b: PeerId) -> Option<Time> {
        let routes = self.run.simulation().routes();
        let hosts = &routes.underlay().peer_hosts;
        routes.round_trip(hosts[a.index()], hosts[b.index()])
    }

    /// The counts of each type of message so far.
    pub fn messages(&self) -> BTreeMap<&'static str, MessageCounters> {
        self.run.simulation().message_counters()
    }

    /// The engine's counts so far.
    pub fn totals(&self) -> Totals {
        self.run.simulation().totals()
    }

    /// The packets now in a queue or on a wire.
    pub fn packets_in_flight(&self) -> u64 {
        self.run.simulation().packets_in_flight()
    }

    pub(super) fn burden(&self) -> Burden {
        let overlay = self.overlay.as_ref().expect("the scenario has an overlay");
        overlay
            .runnable()
            .burden(self.run.simulation(), self.settings.peers.count)
    }

    pub(super) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Runs to the end, and returns the metrics of `runs.csv`.
    pub fn finish(self) -> RunMetrics {
        self.finish_and_read(|metrics, _| metrics)
    }

    /// Runs to the end, and returns the run's cautions.
    pub fn cautions(mut self) -> Vec<Caution> {
        self.run_to_end();
        let outcome = self.run.finish().unwrap_or_else(|error| panic!("{error}"));
        outcome.cautions
    }

    /// Runs to the end, and lets `read` see the metrics and the folder of traces, which is then removed.
    pub fn finish_and_read<T>(mut self, read: impl FnOnce(RunMetrics, &Path) -> T) -> T {
        self.run_to_end();
        let outcome = self.run.finish().unwrap_or_else(|error| panic!("{error}"));
        read(outcome.metrics, self.dir.path())
    }
}

#[cfg(test)]
mod tests {
    use overlaysim_protocols::chord::ChordAgent;

    use super::*;

    #[test]
    fn a_trial_can_go_on_in_another_thread() {
        let mut trial = Trial::new("peers.count = 2\noverlay = [{ kind = 'pastry' }]");
        let thread = std::thread::spawn(move || trial.run_until(Time::SECOND).now());
        assert_eq!(thread.join().unwrap(), Time::SECOND);
    }

    #[test]
    #[should_panic(expected = "the peers do not run")]
    fn the_members_of_another_overlay_are_not_an_empty_list() {
        Trial::new("peers.count = 2\noverlay = [{ kind = 'pastry' }]").members::<ChordAgent>();
    }

    #[test]
    #[should_panic(expected = "the lookups workload has no objects")]
    fn fetching_where_there_is_no_content_is_not_a_lookup() {
        Trial::new("peers.count = 2\nworkload.kind = 'lookups'\noverlay = [{ kind = 'pastry' }]")
            .fetch(PeerId(0), 0);
    }
}
