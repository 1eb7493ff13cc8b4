//! Starting and ending faults.

mod targets;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use overlaysim_protocols::PeerId;
use overlaysim_protocols::harness::Command;
use overlaysim_sim::{Partition, Simulation};
use overlaysim_underlay::{LinkId, Underlay};
use overlaysim_units::{Invalid, Time};

use super::peers::Peers;
use crate::settings::{Fault, FaultKind};
use targets::Targets;

/// What a fault in force has struck.
enum Struck {
    Hosts(Vec<u32>),
    Partition(Partition),
    Links(Vec<LinkId>),
    Loss(f64),
}

/// At one time, ends come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    End,
    Start,
}

pub(super) struct Faults {
    faults: Vec<Targets>,
    /// Each start and end, in order, with the index of its fault.
    agenda: VecDeque<(Time, Change, usize)>,
    in_force: BTreeMap<usize, Struck>,
}

impl Faults {
    /// Fails if a fault names a link that `underlay` does not have.
    pub fn new(faults: &[Fault], underlay: &Underlay, seed: u64) -> Result<Self, Invalid> {
        let (mut targets, mut agenda) = (Vec::new(), Vec::new());
        for (index, fault) in faults.iter().enumerate() {
            targets.push(Targets::new(fault, index, underlay, seed)?);
            agenda.push((fault.at, Change::Start, index));
            agenda.extend(fault.until.map(|until| (until, Change::End, index)));
        }
        agenda.sort_unstable();
        Ok(Self {
            faults: targets,
            agenda: agenda.into(),
            in_force: BTreeMap::new(),
        })
    }

    pub fn next_time(&self) -> Time {
        self.agenda.front().map_or(Time::MAX, |next| next.0)
    }

    /// Starts and ends the faults that are due. Returns a warning for each that found nothing to
    /// strike.
    pub fn apply(
        &mut self,
        simulation: &mut Simulation,
        mut peers: Option<&mut Peers>,
    ) -> Vec<String> {
        let mut warnings = Vec::new();
        let now = simulation.now();
        while let Some((time, change, index)) = self.agenda.pop_front_if(|next| next.0 <= now) {
            let before = self.hosts_down();
            let targets = &self.faults[index];
            if change == Change::End {
                self.in_force.remove(&index);
            } else if let Some(struck) = targets.choose(simulation, peers.as_deref()) {
                self.in_force.insert(index, struck);
            } else if targets.fault.fraction() > 0.0 {
                warnings.push(format!("the fault at {time} found nothing to strike"));
            }
            let Fault { kind, graceful, .. } = targets.fault;
            match (kind, &mut peers) {
                (FaultKind::Crash, Some(peers)) => {
                    self.update_hosts(simulation, peers, &before, graceful)
                }
                _ => self.update_network(simulation, kind),
            }
        }
        warnings
    }

    fn hosts_down(&self) -> BTreeSet<u32> {
        let lists = self.in_force.values().filter_map(|struck| match struck {
            Struck::Hosts(hosts) => Some(hosts),
            _ => None,
        });
        lists.flatten().copied().collect()
    }

    fn update_hosts(
        &self,
        simulation: &mut Simulation,
        peers: &mut Peers,
        before: &BTreeSet<u32>,
        graceful: bool,
    ) {
        let (now, after) = (simulation.now(), self.hosts_down());
        let (users, mut stage) = peers.on_stage(simulation);
        for &host in before.symmetric_difference(&after) {
            let (is_peer, is_down) = (host < users.count(), after.contains(&host));
            match (is_peer, is_down) {
                (true, true) => users.take_away(&mut stage, now, host, graceful),
                (true, false) => users.bring_back(&mut stage, now, host),
                (false, true) => stage.simulation.schedule(now, PeerId(host), Command::Crash),
                (false, false) => stage.simulation.schedule(now, PeerId(host), Command::Start),
            }
        }
    }

    fn update_network(&self, simulation: &mut Simulation, changed: FaultKind) {
        let (mut partitions, mut links, mut survival) = (Vec::new(), Vec::new(), 1.0);
        for struck in self.in_force.values() {
            match struck {
                Struck::Partition(partition) => partitions.push(partition.clone()),
                Struck::Links(down) => links.extend(down),
                Struck::Loss(share) => survival *= 1.0 - share,
                Struck::Hosts(_) => {}
            }
        }
        match changed {
            FaultKind::LinkDown => simulation.set_links_down(links),
            FaultKind::Loss => simulation.set_loss(1.0 - survival),
            FaultKind::Partition | FaultKind::Crash => simulation.set_partitions(partitions),
        }
    }
}
