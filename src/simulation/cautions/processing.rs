//! Whether a peer kept up with its messages while the run was measured.

use std::ops::Range;

use overlaysim_protocols::PeerId;
use overlaysim_sim::{ProcessingCounters, Simulation};
use overlaysim_traces::Caution;
use overlaysim_units::Time;

use super::{BUSY_SHARE, percent};

/// The counts of the peers that take time over messages.
fn counts(simulation: &Simulation) -> Vec<(PeerId, ProcessingCounters)> {
    let peers = (0..simulation.routes().underlay().peer_hosts.len() as u32).map(PeerId);
    let of = |peer| Some((peer, simulation.processing_counters(peer)?));
    peers.filter_map(of).collect()
}

#[derive(Default)]
pub(super) struct Processing {
    at_start: Option<(Time, Vec<(PeerId, ProcessingCounters)>)>,
    pub caution: Option<Caution>,
}

impl Processing {
    pub fn look(&mut self, simulation: &Simulation, window: &Range<Time>) {
        let now = simulation.now();
        if window.contains(&now) {
            self.at_start
                .get_or_insert_with(|| (now, counts(simulation)));
        } else if let Some((start, before)) = self.at_start.take() {
            self.caution = judge(now - start, &before, &counts(simulation));
        }
    }
}

fn judge(
    span: Time,
    before: &[(PeerId, ProcessingCounters)],
    after: &[(PeerId, ProcessingCounters)],
) -> Option<Caution> {
    let overloaded = before
        .iter()
        .zip(after)
        .filter_map(|((peer, before), (_, after))| {
            let (drops, busy) = (after.drops - before.drops, after.busy - before.busy);
            (drops > 0 || busy >= span.scaled(BUSY_SHARE)).then_some((
                drops,
                busy,
                *peer,
                after.longest_wait,
            ))
        });
    let count = overloaded.clone().count();
    let (drops, busy, peer, wait) = overloaded.max()?;
    let detail = format!(
        "{count} of the peers could not keep up with their messages, so times and failures measure \
         their queues. Peer {peer} was busy {} of the time and dropped {drops} packets; a message \
         waited up to {:.2} s there. Lower `processing`, or the load.",
        percent(busy.secs_f64() / span.secs_f64()),
        wait.secs_f64()
    );
    Some(Caution::new("busy-peers", detail))
}
