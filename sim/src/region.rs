//! The event loop over one part of the network and the hosts in it.

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use overlaysim_underlay::Routes;
use overlaysim_units::Time;
use slab::Slab;

use crate::delivery::Delivery;
use crate::event::{Event, Kind};
use crate::network::{Location, Network};
use crate::port::Port;
use crate::prepare;
use crate::queue::{EventQueue, NARROWEST_SLOT, Opened};
use crate::routers::Routers;
use crate::station::Station;
use crate::{ConnectionId, Context, PeerId};

/// The packet-hops between two sweeps for idle backlogs: for each port, and in all.
const SWEEP_HOPS_PER_PORT: u64 = 16;
const LEAST_SWEEP_HOPS: u64 = 4_000_000;

/// A panic in an application. The simulation cannot go on after it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ApplicationPanic {
    /// The simulated time.
    pub time: Time,
    /// The host whose event was being handled.
    pub peer: PeerId,
    /// The panic's message.
    pub message: String,
}

impl fmt::Display for ApplicationPanic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            time,
            peer,
            message,
        } = self;
        write!(
            out,
            "peer {peer} panicked at {time} of simulated time: {message}"
        )
    }
}

impl std::error::Error for ApplicationPanic {}

/// The command that every host gets first.
pub(crate) struct Boot;

// Two regions on one cache line would slow each other's threads.
#[repr(align(128))]
pub(crate) struct Region {
    pub network: Network,
    pub stations: Vec<Station>,
    pub commands: Slab<Box<dyn Any + Send>>,
    routers: Routers,
    /// The host that was last handed an event.
    active: PeerId,
    /// The count of packet-hops at the last sweep.
    swept: u64,
}

impl Region {
    pub fn new(network: Network) -> Self {
        Self {
            network,
            stations: Vec::new(),
            commands: Slab::new(),
            routers: Routers::default(),
            active: PeerId(0),
            swept: 0,
        }
    }

    /// Routers can be handled apart from hosts if nothing that either does in a slot can reach the
    /// other, or another router, before it ends. That takes links of at least a slot's delay, no
    /// host on a router, and no port that sets itself events. The queue must still be empty.
    pub fn part_routers_from_hosts(&mut self, shortest_delay: Time) {
        let is_on_leaf = |location: &Location| location.access.is_leaf();
        let is_safe = shortest_delay >= NARROWEST_SLOT
            && self.network.directory.iter().all(is_on_leaf)
            && !self.network.ports.iter().any(Port::is_managed);
        if is_safe && !self.network.routers.is_empty() {
            self.routers = Routers::new(&self.network);
            let to_hosts = self
                .network
                .ports
                .iter()
                .filter_map(Port::delay_to_host)
                .min();
            let to_hosts = Some(to_hosts.unwrap_or(Time::MAX));
            self.network.queue = EventQueue::new(shortest_delay, to_hosts, self.network.now);
        }
    }

    pub fn reroute(&mut self, routes: Arc<Routes>) {
        self.network.routes = routes;
        self.routers.forget_routes();
    }

    pub fn schedule(&mut self, time: Time, place: u32, command: Box<dyn Any + Send>) {
        if self.commands.is_empty() {
            // It is largest at the start, when every host has commands.
            self.commands = Slab::new();
        }
        let slot = self.commands.insert(command) as u64;
        let host = &mut self.stations[place as usize].host;
        self.network
            .queue
            .push(host.timer(time, Kind::Command, slot));
    }

    /// Handles every event before `limit`.
    pub fn run_until(&mut self, limit: Time) -> Result<(), ApplicationPanic> {
        self.sweep_backlogs();
        catch_unwind(AssertUnwindSafe(|| self.handle_events(limit))).map_err(|payload| {
            let text = payload.downcast_ref::<&str>().copied();
            let text = text.or(payload.downcast_ref::<String>().map(String::as_str));
            let message = text.unwrap_or("no message").to_owned();
            ApplicationPanic {
                time: self.network.now,
                peer: self.active,
                message,
            }
        })
    }

    /// Without it, every port would keep the memory of its longest queue.
    fn sweep_backlogs(&mut self) {
        let Network {
            now, ports, totals, ..
        } = &mut self.network;
        let period = LEAST_SWEEP_HOPS.max(SWEEP_HOPS_PER_PORT * ports.len() as u64);
        if totals.packet_hops >= self.swept + period {
            self.swept = totals.packet_hops;
            ports.iter_mut().for_each(|port| port.shed_backlog(*now));
        }
    }

    fn handle_events(&mut self, limit: Time) {
        loop {
            self.handle_main_lane(limit);
            loop {
                match self
                    .network
                    .queue
                    .open_next(limit, &mut self.routers.arrivals)
                {
                    Opened::Main => break,
                    Opened::Hops(count) => self.routers.forward(&mut self.network, count),
                    Opened::LastHops(count) => {
                        return self.routers.forward(&mut self.network, count);
                    }
                }
            }
        }
    }

    /// Handles the current and late events before `limit`.
    #[inline(never)]
    fn handle_main_lane(&mut self, limit: Time) {
        loop {
            while let Some(event) = self.network.queue.pop_from_batch() {
                self.handle(event);
            }
            let batch = self.network.queue.open_batch(limit, prepare::BATCH);
            if !batch.is_empty() {
                prepare::prepare(&mut self.network, &self.stations, batch);
            } else if let Some(event) = self.network.queue.pop_before(limit) {
                self.handle(event);
            } else {
                return;
            }
        }
    }

    #[inline(always)]
    fn handle(&mut self, event: Event) {
        if let Some(tap) = &mut self.network.tap {
            tap.begin(&event);
        }
        if event.kind == Kind::Exit {
            return self.network.leave(event.place, event);
        }
        match event.kind {
            Kind::Delivery => self.deliver(event),
            Kind::Hop => self.network.forward(event),
            Kind::Downlink => self.network.transmit_down(event),
            Kind::Dequeue => self.network.dequeue(event),
            _ => self.wake(event),
        }
    }

    fn enter(&mut self, time: Time, place: u32) -> Delivery<'_> {
        let Station { host, application } = &mut self.stations[place as usize];
        (self.network.now, self.active) = (time, host.id);
        Delivery {
            context: Context {
                network: &mut self.network,
                host,
            },
            application: &mut **application,
        }
    }

    #[inline(never)]
    fn wake(&mut self, event: Event) {
        let command =
            (event.kind == Kind::Command).then(|| self.commands.remove(event.slot as usize));
        let mut delivery = self.enter(event.time, event.place);
        let (context, application) = (&mut delivery.context, &mut *delivery.application);
        match (command, event.kind) {
            (Some(command), _) if command.is::<Boot>() => application.on_boot(context),
            (Some(command), _) => application.on_command(context, command),
            _ if event.size != context.host.power_cycle || !context.host.powered => {}
            (_, Kind::Timer) => application.on_timer(context, event.token()),
            (_, Kind::Processed) => delivery.on_processed(),
            (_, kind) => {
                delivery.on_connection_timer(kind, ConnectionId::from_token(event.token()))
            }
        }
    }

    #[inline(never)]
    fn deliver(&mut self, event: Event) {
        self.enter(event.time, event.place).on_packet(event);
    }
}
