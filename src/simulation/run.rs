//! A run in progress. It advances in steps of at most a second: users and faults schedule their
//! commands, the engine runs, and the judge hears what the peers reported.

use std::path::Path;

use overlaysim_protocols::PeerId;
use overlaysim_protocols::harness::Command;
use overlaysim_sim::{Flow, Options, Simulation, Totals};
use overlaysim_traces::{NetworkSecond, QueryRecord, RunShape, RunWriter};
use overlaysim_units::{Invalid, Time};

use super::faults::{Faults, Hosts};
use super::observers::Observers;
use super::peers::Peers;
use super::users::{Stage, Want};
use super::{RunError, RunOutcome, RunSpec, final_tables};

pub struct Run {
    shape: RunShape,
    simulation: Simulation,
    peers: Option<Peers>,
    /// Each with its id and the address of its sender.
    flows: Vec<(String, Flow, PeerId)>,
    faults: Faults,
    observers: Observers,
    writer: RunWriter,
    /// The totals at the start of the second being simulated.
    totals: Totals,
    warnings: Vec<String>,
}

impl Run {
    pub fn new(spec: &RunSpec<'_>, dir: &Path) -> Result<Self, RunError> {
        let RunSpec {
            settings,
            inputs,
            seed,
            ..
        } = *spec;
        let count = spec.overlay.map_or(0, |_| settings.peers.count);
        let (duration, warmup, detail) =
            (settings.duration, settings.warmup, settings.trace.detail());
        let shape = RunShape {
            duration,
            warmup,
            peers: count.into(),
            detail,
        };
        let mut writer = RunWriter::create(dir, shape)?;
        let routes = inputs.routes(seed, count);
        if spec.keep_topology {
            final_tables::write_topology(&mut writer, routes.underlay());
        }
        let mut endpoints = Vec::new();
        let peers = spec
            .overlay
            .map(|overlay| Peers::new(spec, overlay, &routes, &mut writer, &mut endpoints));
        let resolved = inputs
            .flows
            .as_ref()
            .map(|flows| flows.resolve(&routes))
            .transpose();
        let mut flows = Vec::new();
        for (id, flow) in resolved
            .map_err(|error| Invalid::new("traffic.file", error.to_string()))?
            .unwrap_or_default()
        {
            let first = PeerId(endpoints.len() as u32);
            endpoints.extend(flow.endpoints(first));
            flows.push((id, flow, first));
        }
        let faults = Faults::new(&settings.fault, routes.underlay(), seed)?;
        let observers = Observers::new(&settings.trace, count, dir, &mut writer)?;
        let mut options = Options::default();
        (options.seed, options.threads, options.watch) =
            (seed, spec.threads, observers.watch.clone());
        let mut simulation = Simulation::new(routes, endpoints, &options);
        if let Some(peers) = &peers {
            simulation.schedule(Time::ZERO, peers.environment.rendezvous, Command::Start);
        }
        let warnings = thread_warning(spec.threads, simulation.threads())
            .into_iter()
            .collect();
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

    /// Advances to the next whole second, fault or `limit`, whichever is first.
    pub fn step(&mut self, limit: Time) -> Result<(), RunError> {
        let now = self.now();
        // A fault strikes the peers that arrive at its very moment too.
        self.let_users_act(now + Time::from_picos(1));
        let hosts = self.peers.as_mut().map(
            |Peers {
                 users,
                 overlay,
                 environment,
                 ..
             }| Hosts {
                users,
                overlay,
                environment,
            },
        );
        self.warnings
            .extend(self.faults.apply(&mut self.simulation, hosts));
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
            peers.hear_reports(&mut self.simulation, &mut self.writer, end == warmup);
            self.warnings
                .extend(peers.publishing_warning(&self.simulation));
        }
        if end == second_end {
            self.write_second()?;
        }
        Ok(())
    }

    fn let_users_act(&mut self, limit: Time) {
        if let Some(Peers { users, judge, .. }) = &mut self.peers {
            users.act_until(
                &mut Stage {
                    simulation: &mut self.simulation,
                    judge,
                },
                limit,
            );
        }
    }

    fn write_second(&mut self) -> Result<(), RunError> {
        let totals = self.simulation.totals();
        let added = totals.since(std::mem::replace(&mut self.totals, totals));
        let moved = self
            .peers
            .as_mut()
            .map(|peers| std::mem::take(&mut peers.judge.moved))
            .unwrap_or_default();
        let second = NetworkSecond {
            peers_online: self.peers.as_ref().map_or(0, |peers| peers.users.online()),
            content_bytes: moved.to_askers,
            peer_queries: added.peer_queries,
            messages: added.messages,
            control_bytes: added.control_bytes,
            upkeep_bytes: added.upkeep_bytes,
            distribution_bytes: moved.distributed,
            packet_hops: added.packet_hops,
            packets_dropped: added.packets_dropped,
        };
        Ok(self.writer.second(second)?)
    }

    /// Whether every peer that is online has joined, and the overlay's own invariants hold.
    pub fn check(&self) -> Result<(), String> {
        let Some(Peers {
            overlay,
            users,
            judge,
            ..
        }) = &self.peers
        else {
            return Ok(());
        };
        match (0..users.count()).find(|&peer| users.is_online(peer) && !judge.truth.is_member(peer))
        {
            Some(peer) => Err(format!("peer {peer} is online, but has not joined")),
            None => overlay.runnable().check(&self.simulation, users.count()),
        }
    }

    pub fn finish(self) -> Result<RunOutcome, RunError> {
        let Self {
            shape,
            simulation,
            mut writer,
            warnings,
            ..
        } = self;
        if let Some(mut peers) = self.peers {
            peers.judge.write(&mut writer, simulation.now(), true);
            (0..peers.users.count())
                .for_each(|peer| peers.with_row(&simulation, peer, |row| writer.peer(row)));
            final_tables::write_messages(&mut writer, &simulation);
        }
        self.observers.finish()?;
        final_tables::write_flows(&mut writer, &simulation, &self.flows);
        final_tables::write_links(&mut writer, &simulation);
        Ok(RunOutcome {
            shape,
            metrics: writer.finish()?,

            warnings,
        })
    }
}

/// What tests can do besides stepping.
impl Run {
    fn peers_mut(&mut self) -> (&mut Peers, &mut Simulation) {
        (
            self.peers.as_mut().expect("the scenario has an overlay"),
            &mut self.simulation,
        )
    }

    pub fn keep_queries(&mut self) {
        self.peers
            .iter_mut()
            .for_each(|peers| peers.judge.kept = Some(Vec::new()));
    }

    pub fn queries(&self) -> impl Iterator<Item = QueryRecord<'static>> {
        let judges = self.peers.iter().map(|peers| &peers.judge);
        judges.flat_map(|judge| {
            judge
                .kept
                .iter()
                .flatten()
                .copied()
                .chain(judge.unwritten())
        })
    }

    pub fn ask(&mut self, peer: u32, want: Want) -> Option<u64> {
        let (Peers { users, judge, .. }, simulation) = self.peers_mut();
        let now = simulation.now();
        users.ask(&mut Stage { simulation, judge }, now, peer, want)
    }

    pub fn take_away(&mut self, peer: u32, gracefully: bool) {
        let (peers, simulation) = self.peers_mut();
        peers
            .users
            .take_away(simulation, simulation.now(), peer, gracefully);
    }

    pub fn bring_back(&mut self, peer: u32) {
        let (peers, simulation) = self.peers_mut();
        peers.users.bring_back(simulation, simulation.now(), peer);
    }
}

fn thread_warning(wanted: usize, used: usize) -> Option<String> {
    match used {
        _ if used >= wanted => None,
        1 => Some(
            "the underlay has no long links to cut along, so each run uses one thread".to_owned(),
        ),
        _ => Some(format!(
            "the underlay is best cut into {used} parts, so each run uses {used} threads"
        )),
    }
}
