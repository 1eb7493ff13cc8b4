//! One direction of a link: a FIFO queue and a wire.
//!
//! A FIFO port knows when a packet will leave as soon as it accepts it. So it keeps only the end
//! times of the packets it holds, and a hop costs one event.

mod codel;
mod managed;

use std::collections::VecDeque;

use overlaysim_underlay::Channel;
use overlaysim_units::Time;
use overlaysim_units::random::Stream;
use rand::RngExt;

pub(crate) use managed::Admission;
use managed::Managed;

use crate::event::Event;
use crate::prefetch::prefetch;
use crate::{DropCause, PortCounters};

const BIT_PICOS_PER_BYTE: u64 = 8 * Time::SECOND.picos();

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

/// What an idle, lossless port never touches.
#[derive(Default)]
struct Backlog {
    /// The end times of the packets ahead of the last one accepted. Some may have passed.
    ends: VecDeque<Time>,
    queue_drops: u64,
    loss_drops: u64,
    loss: Option<Box<(f64, Stream)>>,
    down: bool,
    limit: u32,
    managed: Option<Box<Managed>>,
}

/// It fills exactly one cache line.
#[repr(align(64))]
pub(crate) struct Port {
    /// When the last packet accepted will have been sent.
    busy_until: Time,
    /// The part of a picosecond by which `busy_until` is early, times the bandwidth. Rounding each
    /// packet's time alone would change which packets a congested queue drops.
    carry: u64,
    bits_per_second: u64,
    delay: Time,
    bytes: u64,
    packets: u64,
    backlog: Option<Box<Backlog>>,
    /// The limit for a backlog that is made later. A port with a greater one has its backlog already.
    small_limit: u16,
    /// The router at the far end, numbered within its region, or [`LEAF`] or [`MESH`].
    pub far_router: u32,
    pub far_region: u8,
    nature: Nature,
}

impl Port {
    /// It has its far end once it is laid out.
    pub fn new(channel: &Channel, random: impl Fn(&str) -> Stream) -> Self {
        let managed = Managed::new(channel, || random("jitter"));
        let loss = (channel.loss > 0.0).then(|| Box::new((channel.loss, random("loss"))));
        let mut port = Self {
            busy_until: Time::ZERO,
            carry: 0,
            bits_per_second: channel.bandwidth.bits_per_second(),
            delay: channel.delay,
            bytes: 0,
            packets: 0,
            backlog: None,
            small_limit: channel.queue as u16,
            far_router: LEAF,
            far_region: 0,
            nature: match (&managed, &loss) {
                (Some(_), _) => Nature::Managed,
                (_, Some(_)) => Nature::Unreliable,
                _ => Nature::Plain,
            },
        };
        if port.nature != Nature::Plain || channel.queue > u16::MAX.into() {
            let backlog = port.backlog();
            (backlog.limit, backlog.loss, backlog.managed) = (channel.queue, loss, managed);
        }
        port
    }

    /// `is_direct` if nobody watches it, and the far end is in its own region.
    pub fn lead_to(&mut self, far_router: u32, far_region: u8, is_direct: bool) {
        (self.far_router, self.far_region) = (far_router, far_region);
        if self.nature <= Nature::Plain {
            self.nature = match is_direct && far_router != MESH {
                true => Nature::Direct,
                false => Nature::Plain,
            };
        }
    }

    #[inline]
    fn backlog(&mut self) -> &mut Backlog {
        let limit = self.small_limit.into();
        self.backlog.get_or_insert_with(|| {
            Box::new(Backlog {
                limit,
                ..Backlog::default()
            })
        })
    }

    /// Frees the backlog of a burst that is over by `now`, unless it has more to remember.
    pub fn shed_backlog(&mut self, now: Time) {
        if self.nature <= Nature::Plain && self.busy_until <= now {
            let limit = u32::from(self.small_limit);
            self.backlog
                .take_if(|backlog| backlog.queue_drops == 0 && backlog.limit == limit);
        }
    }

    /// Fetches what several packets in a row will need.
    #[inline(always)]
    pub fn expect_burst(&self) {
        self.backlog
            .as_deref()
            .inspect(|&backlog| prefetch(backlog));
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

    /// Offers a packet at `now`, and returns when it reaches the far end.
    #[inline(always)]
    pub fn offer(&mut self, now: Time, bytes: u16, ties: Ties) -> Result<Time, DropCause> {
        if self.nature > Nature::Plain && self.backlog().down {
            return Err(DropCause::LinkDown);
        }
        if !self.make_way(now, ties) {
            self.backlog().queue_drops += 1;
            return Err(DropCause::Queue);
        }
        self.send(bytes)
    }

    /// The same in the usual case, where the port is direct and has room. Otherwise it does nothing.
    #[inline(always)]
    pub fn offer_directly(&mut self, now: Time, bytes: u16, ties: Ties) -> Option<Time> {
        (self.nature == Nature::Direct && self.make_way(now, ties)).then(|| self.occupy(bytes))
    }

    /// Whether a packet that comes at `now` can be sent, at `busy_until`.
    #[inline(always)]
    fn make_way(&mut self, now: Time, ties: Ties) -> bool {
        if self.busy_until < now {
            (self.busy_until, self.carry) = (now, 0);
        }
        self.busy_until == now || self.admit(ties.freed_by(now))
    }

    /// Puts a packet on the wire at `busy_until`, where it may be lost.
    #[inline(always)]
    fn send(&mut self, bytes: u16) -> Result<Time, DropCause> {
        let arrival = self.occupy(bytes);
        if self.nature > Nature::Plain && self.loses() {
            return Err(DropCause::Loss);
        }
        Ok(arrival)
    }

    #[inline(always)]
    fn occupy(&mut self, bytes: u16) -> Time {
        let work = u64::from(bytes) * BIT_PICOS_PER_BYTE + self.carry;
        self.busy_until += Time::from_picos(work / self.bits_per_second);
        self.carry = work % self.bits_per_second;
        self.packets += 1;
        self.bytes += u64::from(bytes);
        self.busy_until + self.delay
    }

    /// The queue discipline, drop-tail, for a packet that finds the wire busy.
    #[inline(never)]
    fn admit(&mut self, freed_by: Time) -> bool {
        let last_end = self.busy_until;
        let backlog = self.backlog();
        // Reading the list costs a trip to memory, so it is cleared only when its length matters.
        if backlog.ends.len() >= backlog.ends.capacity().min(backlog.limit as usize) {
            while backlog.ends.front().is_some_and(|&end| end <= freed_by) {
                backlog.ends.pop_front();
            }
        }
        let waiting = backlog.ends.len();
        if waiting >= backlog.limit as usize {
            return false;
        }
        backlog.ends.push_back(last_end);
        true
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
        let work = u128::from(self.bytes) * u128::from(BIT_PICOS_PER_BYTE);
        let accepted = u64::try_from(work / u128::from(self.bits_per_second)).unwrap_or(u64::MAX);
        let backlog = self.backlog.as_deref();
        PortCounters {
            packets: self.packets,
            bytes: self.bytes,
            queue_drops: backlog.map_or(0, |backlog| backlog.queue_drops),
            loss_drops: backlog.map_or(0, |backlog| backlog.loss_drops),
            busy: (Time::from_picos(accepted) - self.wait(now)).min(now),
        }
    }
}
