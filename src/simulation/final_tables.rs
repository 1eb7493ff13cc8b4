//! The tables that are written all at once: the topology, and the engine's counters when a run ends.

use overlaysim_sim::Simulation;
use overlaysim_traces::{FlowRecord, LinkRecord, MessageRecord, NodeRecord, RunWriter};
use overlaysim_underlay::{NodeKind, PortId, Underlay};

use super::flows::PlacedFlow;

/// The largest network that is worth drawing.
const MOST_DRAWN_NODES: usize = 5_000;

pub(super) fn write_links(writer: &mut RunWriter, simulation: &Simulation) {
    let underlay = simulation.routes().underlay();
    for link in underlay.graph.edge_indices() {
        for port in [false, true].map(|backward| PortId { link, backward }) {
            let (from, to) = underlay.ends(port);
            let (from, to) = (underlay.name(from), underlay.name(to));
            let counters = simulation.port_counters(port);
            let mut row = LinkRecord::default();
            row.from = &from;
            row.to = &to;
            row.packets = counters.packets;
            row.bytes = counters.bytes;
            row.queue_drops = counters.queue_drops;
            row.loss_drops = counters.loss_drops;
            row.utilisation = counters.busy.secs_f64() / simulation.now().secs_f64();
            writer.link(&row);
        }
    }
}

pub(super) fn write_messages(writer: &mut RunWriter, simulation: &Simulation) {
    for (kind, counters) in simulation.message_counters() {
        let mut row = MessageRecord::default();
        row.kind = kind;
        row.sent = counters.sent;
        row.delivered = counters.delivered;
        row.bytes = counters.bytes;
        writer.message(&row);
    }
}

pub(super) fn write_flows(writer: &mut RunWriter, simulation: &Simulation, flows: &[PlacedFlow]) {
    for PlacedFlow { id, flow, sender } in flows {
        let result = flow.result(simulation, *sender);
        let mut row = FlowRecord::default();
        row.id = id;
        row.sent_packets = result.sent_packets;
        row.received_packets = result.received_packets;
        row.received_bytes = result.received_bytes;
        row.mean_delay = result.mean_delay;
        row.completion = result.completion;
        writer.flow(&row);
    }
}

pub(super) fn write_topology(writer: &mut RunWriter, underlay: &Underlay) {
    if underlay.graph.node_count() > MOST_DRAWN_NODES {
        return;
    }
    for node in underlay.graph.node_indices() {
        let kind = match underlay.graph[node].kind {
            NodeKind::Host if underlay.server_hosts.contains(&node) => "server",
            NodeKind::Host => "host",
            NodeKind::Transit { .. } => "transit",
            NodeKind::Stub { .. } => "stub",
            _ => "router",
        };
        let (name, position) = (underlay.name(node), underlay.graph[node].position);
        let mut row = NodeRecord::default();
        row.node = &name;
        row.kind = kind;
        row.position = position.map(|[x, y]| (x.into(), y.into()));
        writer.node(&row);
    }
}
