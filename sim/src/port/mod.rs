//! One direction of a link: a FIFO queue and a wire.
//!
//! A FIFO port knows when a packet will leave as soon as it accepts it. So it keeps only the times
//! of the packets that wait, and a hop costs one event.

mod backlog;
mod codel;
mod managed;
mod rate;
mod waits;

use std::hint::{cold_path, select_unpredictable};

use overlaysim_underlay::Channel;
use overlaysim_units::Time;
use overlaysim_units::random::Stream;
use rand::RngExt;

use backlog::Backlog;
pub(crate) use managed::Admission;
use managed::Managed;
use rate::Rate;
pub(crate) use waits::Waits;

use crate::event::{Event, Kind};
use crate::{DropCause, PortCounters};

const GREATEST_SMALL_LIMIT: u32 = u16::MAX as u32 - 1;

/// Stands for a node that forwards nothing, so that what reaches it is delivered.
pub(crate) const LEAF: u32 = u32::MAX;
/// Stands for a site of a mesh, where nothing waits, so that what reaches it needs no event there.
pub(crate) const MESH: u32 = u32::MAX - 1;

/// A packet on its way through a port.
#[derive(Clone, Copy)]
pub(crate) struct Passage {
    /// Its time is when the packet was offered.
    pub event: Event,
    /// The further delay, or the loss, between this link and the next node.
    pub beyond: Result<Time, DropCause>,
}

/// Which comes first when a packet reaches a full queue just as another leaves it. TCP's
/// acknowledgements make such ties common.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ties {
    DepartureFirst,
    /// As in ns-3. Recovery with SACK repeats the burst that filled the queue, and would otherwise
    /// win a long run of ties of which the least jitter loses one.
    ArrivalFirst,
}

impl Ties {
    /// The latest departure that has freed its place for an arrival at `now`.
    #[inline(always)]
    fn freed_by(self, now: Time) -> Time {
        /// Each link on the way may have rounded a picosecond off either time.
        const ROUNDING: Time = Time::from_picos(100);
        match self {
            Self::DepartureFirst => now,
            Self::ArrivalFirst => now - ROUNDING,
        }
    }
}

/// How much of its [`Backlog`] a port must consult.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Nature {
    /// It is plain, nobody watches it, and it leads to a router or host of its own region.
    Direct,
    Plain,
    /// It is lossy, or has ever been down.
    Unreliable,
    /// It has a [`Managed`] part, and may be unreliable too.
    Managed,
}

/// It fills exactly one cache line.
#[repr(align(64))]
pub(crate) struct Port {
    /// When the last packet accepted will have been sent.
    busy_until: Time,
    rate: Rate,
    delay: Time,
    bytes: u64,
    packets: u32,
    backlog: Option<Box<Backlog>>,
    /// The limit for a backlog that is made later. A port with a greater one has its backlog already.
    small_limit: u16,
    /// The packets that have waited since the wire was last idle. Once it is above `small_limit` the
    /// port is crowded, and counts no further: it keeps its waits itself.
    streak: u16,
    /// The router at the far end, numbered within its region, or [`LEAF`] or [`MESH`].
    pub far_router: u32,
    pub far_region: u8,
    /// The event of a packet that reaches the far end.
    far_kind: Kind,
    nature: Nature,
}

const _: () = assert!(size_of::<Port>() == 64);

impl Port {
    /// It has its far end once it is laid out.
    pub fn new(channel: &Channel, random: impl Fn(&str) -> Stream) -> Self {
        let managed = Managed::new(channel, || random("jitter"));
        let loss = (channel.loss > 0.0).then(|| Box::new((channel.loss, random("loss"))));
        let mut port = Self {
            busy_until: Time::ZERO,
            rate: Rate::new(channel.bandwidth),
            delay: channel.delay,
            bytes: 0,
            packets: 0,
            backlog: None,
            small_limit: channel.queue.min(GREATEST_SMALL_LIMIT) as u16,
            streak: 0,
            far_router: LEAF,
            far_region: 0,
            far_kind: Kind::Delivery,
            nature: match (&managed, &loss) {
                (Some(_), _) => Nature::Managed,
                (_, Some(_)) => Nature::Unreliable,
                _ => Nature::Plain,
            },
        };
        if port.nature != Nature::Plain || channel.queue > GREATEST_SMALL_LIMIT {
            let backlog = port.backlog();
            (backlog.limit, backlog.loss, backlog.managed) = (channel.queue, loss, managed);
        }
        port
    }

    /// `is_direct` if nobody watches it, and the far end is in its own region.
    pub fn lead_to(&mut self, far_router: u32, far_region: u8, is_direct: bool) {
        (self.far_router, self.far_region) = (far_router, far_region);
        self.far_kind = match far_router {
            LEAF => Kind::Delivery,
            MESH => Kind::Downlink,
            _ => Kind::Hop,
        };
        if self.nature <= Nature::Plain {
            self.nature = match is_direct && far_router != MESH {
                true => Nature::Direct,
                false => Nature::Plain,
            };
        }
    }

    /// Its delay, if it leads to a host.
    pub fn delay_to_host(&self) -> Option<Time> {
        (self.far_router == LEAF).then_some(self.delay)
    }

    /// The event and place of a packet for `host` that reaches the far end, which is no mesh.
    #[inline(always)]
    pub fn arrival(&self, host: u32) -> (Kind, u32) {
        let place = select_unpredictable(self.far_router == LEAF, host, self.far_router);
        (self.far_kind, place)
    }

    #[inline]
    fn backlog(&mut self) -> &mut Backlog {
        let limit = self.small_limit.into();
        self.backlog
            .get_or_insert_with(|| Box::new(Backlog::new(limit)))
    }

    /// Frees the backlog of a burst that is over by `now`, unless it has more to remember.
    pub fn shed_backlog(&mut self, now: Time) {
        if self.nature <= Nature::Plain && self.busy_until <= now {
            let limit = u32::from(self.small_limit);
            self.backlog.take_if(|backlog| {
                backlog.queue_drops == 0 && backlog.laps == 0 && backlog.limit == limit
            });
        }
    }

    pub fn set_down(&mut self, down: bool) {
        self.nature = self.nature.max(Nature::Unreliable);
        self.backlog().down = down;
    }

    /// Whether packets go through [`Self::enqueue`] instead of [`Self::offer`].
    #[inline(always)]
    pub fn is_managed(&self) -> bool {
        self.nature == Nature::Managed
    }

    /// Offers a packet to this port, whose number is `index`, and returns when it reaches the far end.
    /// [`Waits::expect`] must have been called for it, or it may be dropped from a queue with room.
    #[inline(always)]
    pub fn offer(
        &mut self,
        index: u32,
        event: &Event,
        waits: &mut Waits,
        ties: Ties,
    ) -> Result<Time, DropCause> {
        if self.nature > Nature::Plain && self.backlog().down {
            return Err(DropCause::LinkDown);
        }
        if !self.make_way(index, event.time, waits, ties) {
            self.backlog().queue_drops += 1;
            return Err(DropCause::Queue);
        }
        self.send(event.time, event.size)
    }

    /// The same in the usual case, where the port is direct and the packet need not be expected.
    /// Otherwise it does nothing.
    #[inline(always)]
    pub fn offer_directly(
        &mut self,
        index: u32,
        event: &Event,
        waits: &mut Waits,
        ties: Ties,
    ) -> Option<Time> {
        (self.nature == Nature::Direct && self.make_way(index, event.time, waits, ties))
            .then(|| self.occupy(event.time, event.size))
    }

    /// Takes in a packet that comes at `now`. Returns false, with no effect on any result, if the queue
    /// is full or [`Waits::expect`] has work to do. Whether the wire is busy cannot be predicted, so
    /// nothing branches on it.
    #[inline(always)]
    fn make_way(&mut self, index: u32, now: Time, waits: &mut Waits, ties: Ties) -> bool {
        let is_busy = now < self.busy_until;
        let streak = select_unpredictable(is_busy, u32::from(self.streak) + 1, 0);
        if streak > self.small_limit.into() {
            cold_path();
            return self.streak > self.small_limit && self.admit(ties.freed_by(now));
        }
        if !waits.note(is_busy, index, self.busy_until) {
            return false;
        }
        self.streak = streak as u16;
        true
    }

    /// Whether a packet that comes at `now` is the first that may find the queue full. The port must
    /// then be handed its waits.
    #[inline(always)]
    fn becomes_crowded(&mut self, now: Time) -> bool {
        let does = self.streak == self.small_limit && now < self.busy_until;
        self.streak += u16::from(does);
        does
    }

    /// Puts a packet on the wire as soon as that is free, where it may be lost.
    #[inline(always)]
    fn send(&mut self, now: Time, bytes: u16) -> Result<Time, DropCause> {
        let arrival = self.occupy(now, bytes);
        if self.nature > Nature::Plain && self.loses() {
            return Err(DropCause::Loss);
        }
        Ok(arrival)
    }

    #[inline(always)]
    fn occupy(&mut self, now: Time, bytes: u16) -> Time {
        let time = self.rate.time_of_next(bytes, self.busy_until < now);
        self.busy_until = self.busy_until.max(now) + time;
        self.packets = self.packets.wrapping_add(1);
        if self.packets == 0 {
            self.count_lap();
        }
        self.bytes += u64::from(bytes);
        self.busy_until + self.delay
    }

    #[cold]
    fn count_lap(&mut self) {
        self.backlog().laps += 1;
    }

    /// For a packet that finds the port crowded.
    #[inline(never)]
    fn admit(&mut self, freed_by: Time) -> bool {
        let start = self.busy_until;
        self.backlog().admit(start, freed_by)
    }

    fn loses(&mut self) -> bool {
        let backlog = self.backlog();
        let lost = backlog
            .loss
            .as_deref_mut()
            .is_some_and(|(chance, random)| random.random_bool(*chance));
        backlog.loss_drops += u64::from(lost);
        lost
    }

    /// How long a packet offered at `now` would wait for the wire.
    pub fn wait(&self, now: Time) -> Time {
        self.busy_until - now
    }

    pub fn counters(&self, now: Time) -> PortCounters {
        let backlog = self.backlog.as_deref();
        PortCounters {
            packets: u64::from(backlog.map_or(0, |backlog| backlog.laps)) << u32::BITS
                | u64::from(self.packets),
            bytes: self.bytes,
            queue_drops: backlog.map_or(0, |backlog| backlog.queue_drops),
            loss_drops: backlog.map_or(0, |backlog| backlog.loss_drops),
            busy: (self.rate.time_of_all(self.bytes) - self.wait(now)).min(now),
        }
    }
}

#[cfg(test)]
mod tests {
    use overlaysim_units::{Bandwidth, random};

    use super::*;

    #[test]
    fn the_count_of_packets_goes_beyond_32_bits_and_outlives_a_sweep() {
        let channel = Channel::new(Bandwidth::from_mbps(1), Time::ZERO, 10);
        let mut port = Port::new(&channel, |purpose| random::stream(1, purpose, 0));
        port.packets = u32::MAX - 1;
        (0..3).for_each(|_| _ = port.occupy(Time::ZERO, 100));
        port.shed_backlog(Time::SECOND);
        assert_eq!(port.counters(Time::SECOND).packets, (1 << 32) + 1);
    }
}
