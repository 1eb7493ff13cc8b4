//! A whole simulated network, as whoever runs it sees it.

mod threads;

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;

use overlaysim_underlay::{LinkId, NodeId, PortId, Routes};
use overlaysim_units::{Distribution, Time, random};

use self::threads::Offer;
use crate::Options;
use crate::cut::Cut;
use crate::host::{COUNTER_BITS, Host};
use crate::layout::{Layout, PortPlace, port_index};
use crate::port::Port;
use crate::processor::Processor;
use crate::region::{Boot, Region};
use crate::station::Station;
use crate::{Application, ApplicationPanic, HostCounters, MessageCounters, Observation, Partition};
use crate::{PeerId, PortCounters, ProcessingCounters, Report, Totals};

/// The addresses that fit in an event's order, beside the host's counter.
const MOST_ENDPOINTS: usize = 1 << (u64::BITS - COUNTER_BITS);

/// An application and the node that it runs on. Several may share a node.
pub struct Endpoint {
    node: NodeId,
    application: Box<dyn Application>,
    processing: Option<Box<Distribution<Time>>>,
    reachable: bool,
}

impl Endpoint {
    /// Puts `application` on `node`.
    pub fn new(node: NodeId, application: Box<dyn Application>) -> Self {
        Self {
            node,
            application,
            processing: None,
            reachable: true,
        }
    }

    /// Has its host spend this long on each datagram, and each message of a connection that is not
    /// for content, one after another, before the application hears of it. By default it takes no time.
    #[must_use]
    pub fn processing(mut self, time: Distribution<Time>) -> Self {
        self.processing = (time.mean() > Time::ZERO).then(|| Box::new(time));
        self
    }

    /// With `false`, puts it behind a NAT. It then accepts no connection, and datagrams only from
    /// those that it has sent one in the last two minutes.
    #[must_use]
    pub fn reachable(mut self, reachable: bool) -> Self {
        self.reachable = reachable;
        self
    }

    fn into_station(self, id: PeerId, seed: u64) -> Station {
        let mut host = Host::new(id);
        host.nat = (!self.reachable).then(Box::default);
        host.processor = self.processing.map(|cost| {
            let random = random::stream(seed, "processing", id.0.into());
            Box::new(Processor::new(*cost, random))
        });
        let application = self.application;
        Station { host, application }
    }
}

/// A network and the applications on it.
pub struct Simulation {
    now: Time,
    regions: Vec<Region>,
    lookahead: Time,
    /// Whether the last span that was run had enough work for threads.
    was_busy: bool,
    port_places: Vec<PortPlace>,
    links_down: Vec<LinkId>,
    /// The node of each address.
    nodes: Vec<NodeId>,
    options: Options,
    offer: Option<Offer>,
}

impl Simulation {
    /// A simulation at time zero. The endpoints take their addresses in order, from 0.
    ///
    /// # Panics
    /// With more than 2^24 endpoints.
    pub fn new(
        routes: Arc<Routes>,
        endpoints: impl IntoIterator<Item = Endpoint>,
        options: &Options,
    ) -> Self {
        let endpoints: Vec<Endpoint> = endpoints.into_iter().collect();
        assert!(endpoints.len() <= MOST_ENDPOINTS, "too many endpoints");
        let nodes: Vec<NodeId> = endpoints.iter().map(|endpoint| endpoint.node).collect();
        let cut = Cut::new(&routes, &nodes, options.threads);
        let layout = Layout {
            routes: &routes,
            cut: &cut,
            nodes: &nodes,
            options,
            now: Time::ZERO,
        };
        let port = |id| {
            let random =
                |purpose: &str| random::stream(options.seed, purpose, port_index(id) as u64);
            Port::new(routes.underlay().channel(id), random)
        };
        let stations = endpoints.into_iter().zip(0..);
        let stations =
            stations.map(|(endpoint, id)| endpoint.into_station(PeerId(id), options.seed));
        let (regions, port_places) = layout.build(port, stations);
        let mut simulation = Self {
            now: Time::ZERO,
            regions,
            lookahead: cut.lookahead,
            was_busy: true,
            port_places,
            links_down: Vec::new(),
            nodes,
            options: options.clone(),
            offer: None,
        };
        for peer in 0..simulation.nodes.len() as u32 {
            simulation.schedule(Time::ZERO, PeerId(peer), Boot);
        }
        simulation
    }

    /// The time before which every event has been handled.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The threads in use, which is 1 where the network offers no useful cut.
    pub fn threads(&self) -> usize {
        self.regions.len()
    }

    /// The routes in force.
    pub fn routes(&self) -> &Arc<Routes> {
        &self.regions[0].network.routes
    }

    /// Has `peer` given `command` at `time`, which must not have passed.
    pub fn schedule(&mut self, time: Time, peer: PeerId, command: impl Any + Send) {
        assert!(
            time >= self.now,
            "a command for {time} came at {}",
            self.now
        );
        let (region, place) = self.locate(peer);
        self.regions[region].schedule(time, place as u32, Box::new(command));
    }

    /// Handles every event before `limit`. After an error, the simulation cannot go on.
    pub fn run_until(&mut self, limit: Time) -> Result<(), ApplicationPanic> {
        while self.now < limit {
            let effort = self.run_slice(limit)?;
            self.weigh_offer(effort);
        }
        Ok(())
    }

    /// Makes these the links that are down, and reroutes at once. A packet that a link has already
    /// accepted goes on.
    pub fn set_links_down(&mut self, links: Vec<LinkId>) {
        let routes = Arc::new(Routes::without(
            Arc::clone(self.routes().underlay()),
            &links,
        ));
        let before = std::mem::replace(&mut self.links_down, links);
        for (links, down) in [(&before, false), (&self.links_down, true)] {
            for (&link, backward) in links.iter().flat_map(|link| [(link, false), (link, true)]) {
                let (region, place) = self.port_places[port_index(PortId { link, backward })];
                self.regions[usize::from(region)].network.ports[place as usize].set_down(down);
            }
        }
        for region in &mut self.regions {
            region.reroute(Arc::clone(&routes));
        }
    }

    /// Makes these the partitions in force. They drop packets as they are sent.
    pub fn set_partitions(&mut self, partitions: Vec<Partition>) {
        let partitions: Arc<[Partition]> = partitions.into();
        for region in &mut self.regions {
            region.network.partitions = Arc::clone(&partitions);
        }
    }

    /// Loses this share of all packets as they are sent, on top of the loss on links.
    pub fn set_loss(&mut self, share: f64) {
        for region in &mut self.regions {
            region.network.loss = share;
        }
    }

    /// What applications have reported since the last call, by time and then by address.
    pub fn take_reports(&mut self) -> Vec<Report> {
        let regions = self.regions.iter_mut();
        let mut reports: Vec<Report> = regions
            .flat_map(|region| region.network.reports.drain(..))
            .collect();
        reports.sort_by_key(|report| (report.time, report.peer));
        reports
    }

    /// What has been observed since the last call, in order of time.
    pub fn take_observations(&mut self) -> Vec<(Time, Observation)> {
        let taps = self
            .regions
            .iter_mut()
            .filter_map(|region| region.network.tap.as_mut());
        let mut seen: Vec<_> = taps.flat_map(|tap| tap.seen.drain(..)).collect();
        seen.sort_by_key(|&(time, order, _)| (time, order));
        seen.into_iter()
            .map(|(time, _, observation)| (time, observation))
            .collect()
    }

    fn locate(&self, peer: PeerId) -> (usize, usize) {
        let location = self.regions[0].network.directory[peer.index()];
        (location.region.into(), location.place as usize)
    }

    fn station(&self, peer: PeerId) -> &Station {
        let (region, place) = self.locate(peer);
        &self.regions[region].stations[place]
    }

    /// The application at `peer`, if it is an `A`.
    pub fn application<A: Application>(&self, peer: PeerId) -> Option<&A> {
        (&*self.station(peer).application as &dyn Any).downcast_ref()
    }

    /// The counts at one host.
    pub fn host_counters(&self, peer: PeerId) -> HostCounters {
        self.station(peer).host.counters
    }

    /// The counts of one host's [processing](Endpoint::processing), if that takes time.
    pub fn processing_counters(&self, peer: PeerId) -> Option<ProcessingCounters> {
        let processor = self.station(peer).host.processor.as_ref()?;
        Some(processor.counters(self.now))
    }

    /// The counts at one direction of a link.
    pub fn port_counters(&self, port: PortId) -> PortCounters {
        let (region, place) = self.port_places[port_index(port)];
        self.regions[usize::from(region)].network.ports[place as usize].counters(self.now)
    }

    /// The counts of each type of message.
    pub fn message_counters(&self) -> BTreeMap<&'static str, MessageCounters> {
        let mut counters = BTreeMap::new();
        for region in &self.regions {
            region.network.messages.add_to(&mut counters);
        }
        counters
    }

    /// The counts over the whole network.
    pub fn totals(&self) -> Totals {
        let totals = self.regions.iter().map(|region| region.network.totals);
        totals.fold(Totals::default(), Totals::plus)
    }

    /// The packets now in a queue or on a wire.
    pub fn packets_in_flight(&self) -> u64 {
        self.regions
            .iter()
            .map(|region| region.network.packets.len() as u64)
            .sum()
    }
}
