//! Whether a link was full while the requests ran, and with what.

use std::ops::Range;

use overlaysim_protocols::PeerId;
use overlaysim_sim::Simulation;
use overlaysim_traces::Caution;
use overlaysim_underlay::{NodeKind, PortId, Underlay};
use overlaysim_units::Time;

use super::{BUSY_SHARE, percent};
use crate::settings::Settings;
use crate::workloads::Outline;

/// Upkeep that takes this share of a link at least doubles the time of all else.
const UPKEEP_SHARE: f64 = 0.5;

/// The engine's counts at one moment.
struct Counts {
    time: Time,
    /// Of each port.
    busy: Vec<Time>,
    /// Of each peer and server.
    upkeep_bytes: Vec<u64>,
    bytes: u64,
}

fn ports(underlay: &Underlay) -> impl Iterator<Item = PortId> {
    let links = underlay.graph.edge_indices();
    links.flat_map(|link| [false, true].map(|backward| PortId { link, backward }))
}

impl Counts {
    fn of(simulation: &Simulation) -> Self {
        let underlay = simulation.routes().underlay();
        let hosts = underlay.peer_hosts.len() + underlay.server_hosts.len();
        let hosts = || (0..hosts as u32).map(|host| simulation.host_counters(PeerId(host)));
        let busy = |port| simulation.port_counters(port).busy;
        Self {
            time: simulation.now(),
            busy: ports(underlay).map(busy).collect(),
            upkeep_bytes: hosts().map(|host| host.upkeep_bytes_sent).collect(),
            bytes: hosts().map(|host| host.bytes_sent).sum(),
        }
    }
}

pub(super) struct Links {
    /// Flows may be there to fill a link.
    has_flows: bool,
    /// What users were doing, and the key to raise for less of it.
    load: (&'static str, &'static str),
    has_classes: bool,
    at_start: Option<Counts>,
    is_judged: bool,
    /// The counts when copies last arrived, if that was after the window.
    after_backlog: Option<Counts>,
    caution: Option<Caution>,
}

impl Links {
    pub fn new(settings: &Settings, outline: &Outline) -> Self {
        Self {
            has_flows: settings.traffic.is_some(),
            load: match outline.has_requests {
                true => ("requests ran", outline.pace_key),
                false => ("measuring", outline.pace_key),
            },
            has_classes: !settings.peers.class.is_empty(),
            at_start: None,
            is_judged: false,
            after_backlog: None,
            caution: None,
        }
    }

    pub fn look(&mut self, simulation: &Simulation, window: &Range<Time>) {
        if self.is_judged || simulation.now() < window.start {
            return;
        }
        if simulation.now() < window.end {
            self.at_start.get_or_insert_with(|| Counts::of(simulation));
        } else if let Some(before) = &self.at_start {
            self.is_judged = true;
            let underlay = simulation.routes().underlay();
            self.caution = self.judge(underlay, before, &Counts::of(simulation));
        }
    }

    /// Copies of broadcasts have just arrived.
    pub fn look_at_backlog(&mut self, simulation: &Simulation) {
        if self.is_judged && self.caution.is_none() && !self.has_flows {
            self.after_backlog = Some(Counts::of(simulation));
        }
    }

    pub fn caution(self, underlay: &Underlay, window: &Range<Time>) -> Option<Caution> {
        let backlog = self.judge_backlog(underlay, window);
        self.caution.or(backlog)
    }

    /// TCP leaves an overloaded link idle at times, and sends the rest when the window is over.
    fn judge_backlog(&self, underlay: &Underlay, window: &Range<Time>) -> Option<Caution> {
        let (before, after) = self.at_start.as_ref().zip(self.after_backlog.as_ref())?;
        let busy = after.busy.iter().zip(&before.busy);
        let busy = ports(underlay).zip(busy.map(|(&after, &before)| after - before));
        let (port, busy) = busy.max_by_key(|&(_, busy)| busy)?;
        let share = busy.secs_f64() / (window.end - window.start).secs_f64();
        (share >= BUSY_SHARE).then(|| {
            let ((link, key), share) = (describe(underlay, port, self.has_classes), percent(share));
            let detail = format!(
                "The messages asked for {share} of {link} while they were published, so times \
                 measure its backlog. Raise {key} or `{}`.",
                self.load.1
            );
            Caution::new("overloaded", detail)
        })
    }

    fn judge(&self, underlay: &Underlay, before: &Counts, after: &Counts) -> Option<Caution> {
        let span = (after.time - before.time).secs_f64();
        let upkeep = after.upkeep_bytes.iter().zip(&before.upkeep_bytes);
        let upkeep = || {
            upkeep
                .clone()
                .map(|(after, before)| (after - before) as f64)
        };
        let busy = after.busy.iter().zip(&before.busy);
        let busy = busy.map(|(&after, &before)| (after - before).secs_f64() / span);
        let busy = || ports(underlay).zip(busy.clone());

        // Packets do not say why they were sent. What a host sends is known, and a link between
        // routers is taken to carry the mix of the whole network.
        let hosts = underlay.peer_hosts.iter().chain(&underlay.server_hosts);
        let of_hosts = hosts.zip(upkeep()).filter_map(|(&host, bytes)| {
            let port = underlay.ports(host).next()?;
            let capacity = underlay.channel(port).bandwidth.bits_per_second() as f64 * span;
            Some((port, 8.0 * bytes / capacity))
        });
        let mix = upkeep().sum::<f64>() / (after.bytes - before.bytes).max(1) as f64;
        let inner = busy().filter(|&(port, _)| !self.has_flows && !is_access(underlay, port));
        let of_routers = inner.map(|(port, busy)| (port, busy * mix.min(1.0)));

        let greatest = |a: &(PortId, f64), b: &(PortId, f64)| a.1.total_cmp(&b.1);
        let (port, share) = of_hosts.chain(of_routers).max_by(greatest)?;
        if share >= UPKEEP_SHARE {
            let ((link, key), share) = (describe(underlay, port, self.has_classes), percent(share));
            let detail = format!(
                "Upkeep alone asked for {share} of {link}. Raise {key}, or lengthen the overlay's \
                 periods of upkeep."
            );
            return Some(Caution::new("upkeep-saturates", detail));
        }
        let (port, share) = busy().max_by(greatest)?;
        (share >= BUSY_SHARE && !self.has_flows).then(|| {
            let ((link, key), share) = (describe(underlay, port, self.has_classes), percent(share));
            let (activity, pace_key) = self.load;
            let detail = format!(
                "While {activity}, {link} was busy {share} of the time, so times measure its \
                 queue. Raise {key} or `{pace_key}`."
            );
            Caution::new("overloaded", detail)
        })
    }
}

fn is_access(underlay: &Underlay, port: PortId) -> bool {
    let (from, to) = underlay.ends(port);
    [from, to]
        .iter()
        .any(|&node| underlay.graph[node].kind == NodeKind::Host)
}

/// The link in words, and the key of its bandwidth.
fn describe(underlay: &Underlay, port: PortId, has_classes: bool) -> (String, &'static str) {
    use NodeKind::{Host, Stub, Transit};
    let (from, to) = underlay.ends(port);
    let key = match (underlay.graph[from].kind, underlay.graph[to].kind) {
        _ if [from, to].iter().any(|n| underlay.server_hosts.contains(n)) => {
            "`underlay.server.bandwidth`"
        }
        (Host, _) if has_classes => "`up` in that peer's class",
        (_, Host) if has_classes => "`down` in that peer's class",
        (Host, _) | (_, Host) => "`underlay.access.bandwidth`",
        (Stub { domain: a }, Stub { domain: b }) if a == b => "`underlay.stub.bandwidth`",
        (Stub { .. }, _) | (_, Stub { .. }) => "`underlay.uplink.bandwidth`",
        (Transit { .. }, Transit { .. }) => "`underlay.transit.bandwidth`",
        _ => "`underlay.imported.bandwidth` or the file's",
    };
    let bandwidth = underlay.channel(port).bandwidth;
    let (from, to) = (underlay.name(from), underlay.name(to));
    (format!("the {bandwidth} link from {from} to {to}"), key)
}
