//! The tables that are written from the engine's counters when a run ends.

use overlaysim_sim::{Flow, PeerId, Simulation};
use overlaysim_traces::{FlowRecord, LinkRecord, MessageRecord, NodeRecord, RunWriter};
use overlaysim_underlay::{NodeKind, PortId, Underlay};

pub(super) fn write_links(writer: &mut RunWriter, simulation: &Simulation) {
    let underlay = simulation.routes().underlay();
    for link in underlay.graph.edge_indices() {
        for port in [false, true].map(|backward| PortId { link, backward }) {
            let ((from, to), counters) = (underlay.ends(port), simulation.port_counters(port));
            writer.link(&LinkRecord {
                from: &underlay.name(from),
                to: &underlay.name(to),
                packets: counters.packets,
                bytes: counters.bytes,
                queue_drops: counters.queue_drops,
                loss_drops: counters.loss_drops,
                utilisation: counters.busy.secs_f64() / simulation.now().secs_f64(),
            });
        }
    }
}

pub(super) fn write_messages(writer: &mut RunWriter, simulation: &Simulation) {
    for (kind, counters) in simulation.message_counters() {
        writer.message(&MessageRecord {
            kind,
            sent: counters.sent,
            delivered: counters.delivered,
            bytes: counters.bytes,
        });
    }
}

pub(super) fn write_flows(
    writer: &mut RunWriter,
    simulation: &Simulation,
    flows: &[(String, Flow, PeerId)],
) {
    for (id, flow, first) in flows {
        let result = flow.result(simulation, *first);
        writer.flow(&FlowRecord {
            id,
            sent_packets: result.sent_packets,
            received_packets: result.received_packets,
            received_bytes: result.received_bytes,
            mean_delay: result.mean_delay,
            completion: result.completion,
        });
    }
}

pub(super) fn write_topology(writer: &mut RunWriter, underlay: &Underlay) {
    if underlay.graph.node_count() > NodeRecord::MOST_NODES {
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
        let position = underlay.graph[node]
            .position
            .map(|[x, y]| (x.into(), y.into()));
        writer.node(&NodeRecord {
            node: &underlay.name(node),
            kind,
            position,
        });
    }
}
