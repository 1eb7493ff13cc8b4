//! The packet-level engine: a clock, link queues, UDP and TCP, under applications that do no I/O.
//!
//! Every packet crosses every link of its route, with transmission time, a queue,
//! propagation delay and random loss. An [`Application`] sees only its [`Context`], which offers no
//! topology and no other host's state.
//!
//! ```
//! use std::sync::Arc;
//! use overlaysim_sim::{Flow, FlowKind, Options, PeerId, Simulation};
//! use overlaysim_underlay::{Channel, Link, Node, NodeKind, Routes, Underlay};
//! use overlaysim_units::{Bandwidth, Time};
//!
//! let mut underlay = Underlay::default();
//! let [a, b] = [0, 1].map(|_| underlay.graph.add_node(Node::new(NodeKind::Router)));
//! let (bandwidth, delay) = (Bandwidth::from_mbps(8), Time::from_millis(10));
//! underlay.graph.add_edge(a, b, Link::symmetric(Channel::new(bandwidth, delay, 10)));
//!
//! let kind = FlowKind::Udp { stop: Time::SECOND, rate: Bandwidth::from_bps(80_000) };
//! let flow = Flow::new(a, b, Time::ZERO, 1000, kind);
//! let routes = Arc::new(Routes::new(Arc::new(underlay)));
//! let mut simulation = Simulation::new(routes, flow.endpoints(PeerId(0)), &Options::default());
//! simulation.run_until(Time::from_secs(2))?;
//!
//! let result = flow.result(&simulation, PeerId(0));
//! assert_eq!(result.received_packets, Some(10));
//! assert_eq!(result.mean_delay, Some(Time::from_millis(11)));
//! # Ok::<(), overlaysim_sim::ApplicationPanic>(())
//! ```

mod application;
mod context;
mod counters;
mod cut;
mod delivery;
mod event;
mod flow;
mod governor;
mod host;
mod launch;
mod layout;
mod message;
mod migration;
mod nat;
mod network;
mod options;
mod packet;
mod parallel;
mod partition;
mod peer_id;
mod pool;
mod port;
mod prefetch;
mod prepare;
mod processor;
mod queue;
mod region;
mod report;
mod routers;
mod simulation;
mod station;
mod tap;
mod tcp;

pub use application::{Application, StreamEvent};
pub use context::Context;
pub use counters::{HostCounters, MessageCounters, PortCounters, ProcessingCounters, Totals};
pub use flow::{Flow, FlowKind, FlowResult};
pub use message::{Class, Message, QueryId};
pub use options::Options;
pub use packet::{DropCause, UDP_HEADER_BYTES};
pub use partition::Partition;
pub use peer_id::PeerId;
#[doc(hidden)]
pub use prefetch::prefetch;
pub use region::ApplicationPanic;
pub use report::Report;
pub use simulation::{Endpoint, Simulation};
pub use tap::{Capture, Observation, PacketEvent, Step, TcpHeader, Watch};
pub use tcp::{
    Congestion, ConnectionId, RoundTripEstimate, StreamOptions, TCP_HEADER_BYTES, TcpSettings,
};
