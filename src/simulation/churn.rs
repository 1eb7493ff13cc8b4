//! When each peer's machine is up, by distributions or by a trace. No overlay can change it.

use std::sync::Arc;

use overlaysim_units::Time;
use overlaysim_units::random::{self, Stream};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::recorded::Availability;
use crate::settings::{Churn, Settings};

pub(super) struct Schedule {
    churn: Churn,
    start: Time,
    streams: Vec<Stream>,
    /// The trace, and which of its machines each peer replays.
    replay: Option<(Arc<Availability>, Vec<usize>)>,
}

impl Schedule {
    pub fn new(settings: &Settings, trace: Option<&Arc<Availability>>, seed: u64) -> Option<Self> {
        let churn = settings.churn.clone()?;
        let replay = trace.map(|trace| {
            let mut machines: Vec<usize> = (0..trace.machines.len()).collect();
            machines.shuffle(&mut random::stream(seed, "machines", 0));
            (Arc::clone(trace), machines)
        });
        let streams =
            (0..settings.peers.count).map(|peer| random::stream(seed, "churn", peer.into()));
        Some(Self {
            start: churn.start.unwrap_or(settings.joining_ends()),
            churn,
            streams: streams.collect(),
            replay,
        })
    }

    fn spans(&self, peer: u32) -> Option<&[(Time, Time)]> {
        let (trace, machines) = self.replay.as_ref()?;
        Some(&trace.machines[machines[peer as usize]])
    }

    pub fn is_up_at_first(&self, peer: u32) -> bool {
        self.spans(peer)
            .is_none_or(|spans| spans.first().is_some_and(|span| span.0 == Time::ZERO))
    }

    pub fn leaves_gracefully(&mut self, peer: u32) -> bool {
        self.streams[peer as usize].random::<f64>() < self.churn.graceful
    }

    /// When the spell that the peer begins at `now` ends, or [`Time::MAX`].
    pub fn spell_end(&mut self, peer: u32, now: Time, is_up: bool) -> Time {
        if let Some(spans) = self.spans(peer) {
            let next = spans.get(spans.partition_point(|span| span.1 <= now));
            return next.map_or(Time::MAX, |&(start, end)| if is_up { end } else { start });
        }
        let end = self.draw_spell_end(peer, now.max(self.start), is_up);
        let until = self.churn.until.unwrap_or(Time::MAX);
        match is_up {
            true if end < until => end,
            false if self.churn.returns => end.min(until),
            _ => Time::MAX,
        }
    }

    /// A spell that outlasts a change of its distribution is drawn afresh at the change.
    fn draw_spell_end(&mut self, peer: u32, mut start: Time, is_up: bool) -> Time {
        loop {
            let spell = self.churn.spell_at(start, is_up);
            let end = start + spell.sample(&mut self.streams[peer as usize]);
            match self.churn.next_change(start, is_up) {
                change if change < end => start = change,
                _ => return end,
            }
        }
    }
}
