//! Choosing what each fault strikes, and starting and ending it.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use overlaysim_input::quoted;
use overlaysim_protocols::harness::{Command, Environment};
use overlaysim_protocols::{Configured, PeerId};
use overlaysim_sim::{Partition, Simulation};
use overlaysim_underlay::{LinkId, NodeKind, Underlay};
use overlaysim_units::{Invalid, Time, random};
use rand::seq::SliceRandom;

use super::users::Users;
use crate::settings::{Fault, FaultKind, Unit};

/// The peers and servers that faults can strike.
pub(super) struct Hosts<'a> {
    pub users: &'a mut Users,
    pub overlay: &'a Configured,
    pub environment: &'a Environment,
}

/// What a fault in force has struck.
enum Struck {
    Hosts(Vec<u32>),
    Partition(Partition),
    Links(Vec<LinkId>),
    Loss(f64),
}

pub(super) struct Faults {
    faults: Vec<Fault>,
    named_links: Vec<Vec<LinkId>>,
    seed: u64,
    /// Each start and end, with whether it is a start. At one time, ends come first.
    agenda: VecDeque<(Time, bool, usize)>,
    in_force: BTreeMap<usize, Struck>,
}

/// The links that each fault names.
pub(super) fn named_links(
    faults: &[Fault],
    underlay: &Underlay,
) -> Result<Vec<Vec<LinkId>>, Invalid> {
    let graph = &underlay.graph;
    let between = |index: usize, [a, b]: &[String; 2]| {
        let joins = |link: &LinkId| {
            let names = graph
                .edge_endpoints(*link)
                .map(|(x, y)| [underlay.name(x), underlay.name(y)]);
            names.is_some_and(|[x, y]| (x == *a && y == *b) || (x == *b && y == *a))
        };
        let links: Vec<LinkId> = graph.edge_indices().filter(joins).collect();
        let cause = format!(
            "the underlay has no link between {} and {}",
            quoted(a),
            quoted(b)
        );
        Invalid::unless(!links.is_empty(), &format!("fault.{index}.links"), cause).map(|()| links)
    };
    let of_fault = |(index, fault): (usize, &Fault)| {
        let links: Result<Vec<_>, _> = fault
            .links
            .iter()
            .map(|ends| between(index, ends))
            .collect();
        links.map(|links| links.concat())
    };
    faults.iter().enumerate().map(of_fault).collect()
}

impl Faults {
    pub fn new(faults: &[Fault], underlay: &Underlay, seed: u64) -> Result<Self, Invalid> {
        let times = |(index, fault): (usize, &Fault)| {
            [
                (fault.at, true, index),
                (fault.until.unwrap_or(Time::MAX), false, index),
            ]
        };
        let mut agenda: Vec<_> = faults.iter().enumerate().flat_map(times).collect();
        agenda.sort_unstable();
        let named_links = named_links(faults, underlay)?;
        Ok(Self {
            faults: faults.to_vec(),
            named_links,
            seed,
            agenda: agenda.into(),
            in_force: BTreeMap::new(),
        })
    }

    pub fn next_time(&self) -> Time {
        self.agenda.front().map_or(Time::MAX, |next| next.0)
    }

    /// Starts and ends the faults that are due. Returns a warning for each that found nothing to strike.
    pub fn apply(
        &mut self,
        simulation: &mut Simulation,
        mut hosts: Option<Hosts<'_>>,
    ) -> Vec<String> {
        let mut warnings = Vec::new();
        while let Some((time, starts, index)) =
            self.agenda.pop_front_if(|next| next.0 <= simulation.now())
        {
            let before = self.hosts_down();
            if !starts {
                self.in_force.remove(&index);
            } else if let Some(struck) = self.choose(index, simulation, hosts.as_ref()) {
                self.in_force.insert(index, struck);
            } else if self.faults[index].fraction() > 0.0 {
                warnings.push(format!("the fault at {time} found nothing to strike"));
            }
            match (self.faults[index].kind, &mut hosts) {
                (FaultKind::Crash, Some(hosts)) => {
                    self.update_hosts(simulation, hosts, &before, index)
                }
                (kind, _) => self.update_network(simulation, kind),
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
        hosts: &mut Hosts<'_>,
        before: &BTreeSet<u32>,
        index: usize,
    ) {
        let (now, after) = (simulation.now(), self.hosts_down());
        for &host in before.symmetric_difference(&after) {
            match (host < hosts.users.count(), after.contains(&host)) {
                (true, true) => {
                    hosts
                        .users
                        .take_away(simulation, now, host, self.faults[index].graceful)
                }
                (true, false) => hosts.users.bring_back(simulation, now, host),
                (false, true) => simulation.schedule(now, PeerId(host), Command::Crash),
                (false, false) => simulation.schedule(now, PeerId(host), Command::Start),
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

    fn choose(
        &self,
        index: usize,
        simulation: &Simulation,
        hosts: Option<&Hosts<'_>>,
    ) -> Option<Struck> {
        let fault = &self.faults[index];
        match fault.kind {
            FaultKind::Loss => Some(Struck::Loss(fault.fraction())),
            FaultKind::LinkDown => self
                .choose_links(index, simulation.routes().underlay())
                .map(Struck::Links),
            FaultKind::Crash => self
                .choose_hosts(index, simulation, hosts?)
                .map(Struck::Hosts),
            FaultKind::Partition => {
                let chosen = self.choose_hosts(index, simulation, hosts?)?;
                let mut cut_off = vec![false; *chosen.iter().max()? as usize + 1];
                chosen
                    .into_iter()
                    .for_each(|host| cut_off[host as usize] = true);
                Some(Struck::Partition(Partition {
                    cut_off,
                    one_way: fault.one_way,
                }))
            }
        }
    }

    /// The fault's fraction of `candidates`, rounded, or `None` if that is nothing.
    fn share<T>(&self, index: usize, mut candidates: Vec<T>) -> Option<Vec<T>> {
        candidates.shuffle(&mut random::stream(self.seed, "fault", index as u64));
        candidates
            .truncate((candidates.len() as f64 * self.faults[index].fraction()).round() as usize);
        (!candidates.is_empty()).then_some(candidates)
    }

    fn choose_links(&self, index: usize, underlay: &Underlay) -> Option<Vec<LinkId>> {
        let graph = &underlay.graph;
        let joins_routers = |link: &LinkId| {
            graph
                .edge_endpoints(*link)
                .is_some_and(|(a, b)| [a, b].iter().all(|&end| graph[end].kind != NodeKind::Host))
        };
        match &self.named_links[index] {
            named if named.is_empty() => {
                self.share(index, graph.edge_indices().filter(joins_routers).collect())
            }
            named => self.share(index, named.clone()),
        }
    }

    fn choose_hosts(
        &self,
        index: usize,
        simulation: &Simulation,
        hosts: &Hosts<'_>,
    ) -> Option<Vec<u32>> {
        let fault = &self.faults[index];
        let role = match fault.role.as_deref() {
            Some("bootstrap") => return self.share(index, vec![hosts.environment.bootstrap.0]),
            Some("origin") => return self.share(index, vec![hosts.environment.origin.0]),
            Some("rendezvous") => return self.share(index, vec![hosts.environment.rendezvous.0]),
            role => role,
        };
        let role_of = |peer| {
            hosts
                .overlay
                .runnable()
                .describe(simulation, PeerId(peer))
                .0?
                .role
        };
        // A crash of random peers is a share of those online. Other faults strike places, whoever is there.
        let takes_offline = fault.kind == FaultKind::Partition
            || fault.by == Unit::StubDomain
            || !fault.peers.is_empty();
        let named = if fault.peers.is_empty() {
            (0..hosts.users.count()).collect()
        } else {
            fault.peers.clone()
        };
        let candidates = named.into_iter().filter(|&peer| {
            (takes_offline || hosts.users.is_online(peer))
                && (role.is_none() || role_of(peer) == role)
        });
        let underlay = simulation.routes().underlay();
        let mut units: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        for peer in candidates {
            let host = underlay.peer_hosts[peer as usize];
            let domain = || {
                underlay
                    .stub_domain(host)
                    .unwrap_or(underlay.router_of(host).index() as u32)
            };
            units
                .entry(if fault.by == Unit::Peer {
                    peer
                } else {
                    domain()
                })
                .or_default()
                .push(peer);
        }
        self.share(index, units.into_values().collect())
            .map(|units| units.concat())
    }
}
