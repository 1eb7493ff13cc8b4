//! A run in progress. It advances in steps of at most a second: users and faults schedule their
//! commands, the engine runs, and the judge hears what the peers reported.

use std::any::Any;
use std::path::Path;

use overlaysim_protocols::PeerId;
use overlaysim_protocols::harness::Command;
use overlaysim_sim::{Options, Simulation, Totals};
use overlaysim_traces::{NetworkSecond, QueryRecord, RunShape, RunWriter};
use overlaysim_units::{Invalid, Time};

use super::faults::Faults;
use super::flows::PlacedFlow;
use super::observers::Observers;
use super::peers::Peers;
use super::users::{Stage, Users};
use super::{RunError, RunOutcome, RunSpec, final_tables};
use crate::workloads::Want;

pub struct Run {
    shape: RunShape,
    simulation: Simulation,
    peers: Option<Peers>,
    flows: Vec<PlacedFlow>,
    faults: Faults,
    observers: Observers,
    writer: RunWriter,
    /// The totals at the start of the second being simulated.
    totals: Totals,
    warnings: Vec<String>,
}

impl Run {
    pub fn new(spec: &RunSpec<'_>, dir: &Path) -> Result<Self, RunError> {
        let (settings, inputs, seed) = (spec.settings, spec.inputs, spec.seed);
        let count = spec.overlay.map_or(0, |_| settings.peers.count);
        let mut shape = RunShape::default();
        shape.duration = settings.duration;
        shape.warmup = settings.warmup;
        shape.peers = count.into();
        shape.detail = settings.trace.detail();
        let mut writer = RunWriter::create(dir, shape)?;
        let routes = inputs.routes(settings, seed);
        if spec.keep_topology {
            final_tables::write_topology(&mut writer, routes.underlay());
        }
        let mut endpoints = Vec::new();
        let peers = spec
            .overlay
            .map(|overlay| Peers::new(spec, overlay, &routes, &mut writer, &mut endpoints));
        let flows = match &inputs.flows {
            Some(file) => file
                .place(&routes, &mut endpoints)
                .map_err(|error| Invalid::new("traffic.file", error.to_string()))?,
            None => Vec::new(),
        };
        let faults = Faults::new(&settings.fault, routes.underlay(), seed)?;
        let observers = Observers::new(&settings.trace, count, dir, &mut writer)?;
        let mut options = Options::default();
        options.seed = seed;
        options.tcp = settings.tcp;
        options.threads = spec.threads;
        options.watch = observers.watch.clone();
        let mut simulation = Simulation::new(routes, endpoints, &options);
        if let Some(peers) = &peers {
            simulation.schedule(Time::ZERO, peers.environment.rendezvous, Command::Start);
        }
        let warnings = Vec::from_iter(thread_warning(spec.threads, simulation.threads()));
        Ok(Self {
            shape,
            simulation,
            peers,
            flows,
            faults,
            observers,
            writer,
            totals: Totals::default(),
            warnings,
        })
    }

    pub fn now(&self) -> Time {
        self.simulation.now()
    }

    pub fn simulation(&self) -> &Simulation {
        &self.simulation
    }

    pub fn offer_threads(&mut self, threads: usize) {
        self.simulation.offer_threads(threads);
    }

    /// Advances to the next whole second, fault, end of the warm-up or `limit`, whichever is first.
    pub fn step(&mut self, limit: Time) -> Result<(), RunError> {
        let now = self.now();
        // A fault strikes the peers that arrive at its very moment too.
        self.let_users_act(now + Time::from_picos(1));
        let warnings = self.faults.apply(&mut self.simulation, self.peers.as_mut());
        self.warnings.extend(warnings);
        let second_end = Time::from_secs(now.secs() + 1).min(self.shape.duration);
        let warmup = Some(self.shape.warmup)
            .filter(|&warmup| warmup > now)
            .unwrap_or(Time::MAX);
        let end = limit
            .min(second_end)
            .min(warmup)
            .min(self.faults.next_time());
        self.let_users_act(end);
        let outcome = self.simulation.run_until(end);
        self.observers.write(&mut self.writer, &mut self.simulation);
        outcome?;
        if let Some(peers) = &mut self.peers {
            peers.hear_reports(&mut self.simulation, &mut self.writer);
            if end == warmup {
                peers.end_warmup(&self.simulation);
            }
        }
        if end == second_end {
            self.write_second()?;
        }
        Ok(())
    }

    fn let_users_act(&mut self, limit: Time) {
        if let Some(peers) = &mut self.peers {
            let (users, mut stage) = peers.on_stage(&mut self.simulation);
            users.act_until(&mut stage, limit);
        }
    }

    fn write_second(&mut self) -> Result<(), RunError> {
        let totals = self.simulation.totals();
        let added = totals.since(std::mem::replace(&mut self.totals, totals));
        let mut second = NetworkSecond::default();
        second.peer_queries = added.peer_queries;
        second.messages = added.messages;
        second.control_bytes = added.control_bytes;
        second.upkeep_bytes = added.upkeep_bytes;
        second.packet_hops = added.packet_hops;
        second.packets_dropped = added.packets_dropped;
        if let Some(peers) = &mut self.peers {
            let moved = peers.judge.workload.take_moved();
            if moved.delivered + moved.distributed > 0 {
                peers.watch.content_moved(&self.simulation);
            }
            second.peers_online = peers.users.online();
            second.content_bytes = moved.delivered;
            second.distribution_bytes = moved.distributed;
            second.offered_bytes = Some(moved.wanted);
            second.is_settled = Some(peers.watch.is_settled());
        }
        Ok(self.writer.second(second)?)
    }

    /// Whether every peer that is online has joined, and the overlay's own invariants hold.
    pub fn check(&self) -> Result<(), String> {
        let peers = self.peers.as_ref();
        peers.map_or(Ok(()), |peers| peers.check(&self.simulation))
    }

    /// Writes the tables that describe the end of the run, and closes every file.
    pub fn finish(self) -> Result<RunOutcome, RunError> {
        let (simulation, mut writer) = (&self.simulation, self.writer);
        let (mut chosen, mut cautions) = Default::default();
        if let Some(mut peers) = self.peers {
            chosen = std::mem::take(&mut peers.chosen);
            cautions = peers.finish(simulation, &mut writer);
            final_tables::write_messages(&mut writer, simulation);
        }
        self.observers.finish()?;
        final_tables::write_flows(&mut writer, simulation, &self.flows);
        final_tables::write_links(&mut writer, simulation);
        Ok(RunOutcome {
            shape: writer.shape(),
            metrics: writer.finish()?,
            warnings: self.warnings,
            chosen,
            cautions,
        })
    }
}

/// What tests can do besides stepping.
impl Run {
    fn on_stage(&mut self) -> (Time, &mut Users, Stage<'_>) {
        let peers = self.peers.as_mut().expect("the scenario has an overlay");
        let (users, stage) = peers.on_stage(&mut self.simulation);
        (stage.simulation.now(), users, stage)
    }

    /// Keeps every row of `queries.csv` in memory from now on.
    pub fn keep_queries(&mut self) {
        if let Some(peers) = &mut self.peers {
            peers.judge.kept = Some(Vec::new());
        }
    }

    /// The rows that were kept, and then those not yet written, as they stand.
    pub fn queries(&self) -> impl Iterator<Item = QueryRecord<'static>> {
        self.peers.iter().flat_map(|peers| {
            let kept = peers.judge.kept.iter().flatten().copied();
            kept.chain(peers.judge.unwritten())
        })
    }

    /// Makes a request now, unless the peer is offline. Returns its number in the traces.
    pub fn ask(&mut self, peer: u32, want: Want) -> Option<u64> {
        let (now, users, mut stage) = self.on_stage();
        users.ask(&mut stage, now, peer, want)
    }

    /// The workload, if it is a `W`.
    pub fn workload<W: Any>(&mut self) -> Option<&mut W> {
        (&mut *self.peers.as_mut()?.judge.workload as &mut dyn Any).downcast_mut()
    }

    /// Gives a peer a command now.
    pub fn tell(&mut self, peer: PeerId, command: Command) {
        self.simulation.schedule(self.now(), peer, command);
    }

    pub fn take_away(&mut self, peer: u32, gracefully: bool) {
        let (now, users, mut stage) = self.on_stage();
        users.take_away(&mut stage, now, peer, gracefully);
    }

    pub fn bring_back(&mut self, peer: u32) {
        let (now, users, mut stage) = self.on_stage();
        users.bring_back(&mut stage, now, peer);
    }
}

fn thread_warning(wanted: usize, used: usize) -> Option<String> {
    match used {
        _ if used >= wanted => None,
        1 => Some(
            "the underlay has no delay long enough to cut along, so each run uses one thread"
                .to_owned(),
        ),
        _ => Some(format!(
            "the underlay is best cut into {used} parts, so each run uses {used} threads"
        )),
    }
}
