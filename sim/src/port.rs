//! One direction of a link: a FIFO queue and a wire.
//!
//! A FIFO port knows when a packet will leave as soon as it accepts it. So it keeps only the end
//! times of the packets it holds, and a hop costs one event.

use std::collections::VecDeque;

use overlaysim_underlay::Channel;
use overlaysim_units::Time;
use overlaysim_units::random::Stream;
use rand::RngExt;

use crate::{DropCause, PortCounters};

const BIT_PICOS_PER_BYTE: u64 = 8 * Time::SECOND.picos();

/// Stands for a node that forwards nothing, so that what reaches it is delivered.
pub(crate) const LEAF: u32 = u32::MAX;

/// What an idle, lossless port never touches.
#[derive(Default)]
struct Backlog {
    /// The end times of the packets ahead of the last one accepted. Some may have passed.
    ends: VecDeque<Time>,
    queue_drops: u64,
    loss_drops: u64,
    loss: Option<(f64, Stream)>,
    down: bool,
    limit: u32,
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
    /// The router at the far end, numbered within its region, or [`LEAF`].
    pub far_router: u32,
    pub far_region: u8,
    /// Whether it is lossy, or has ever been down.
    is_unreliable: bool,
}

impl Port {
    pub fn new(
        channel: &Channel,
        far_router: u32,
        far_region: u8,
        random: impl FnOnce() -> Stream,
    ) -> Self {
        let mut port = Self {
            busy_until: Time::ZERO,
            carry: 0,
            bits_per_second: channel.bandwidth.bits_per_second(),
            delay: channel.delay,
            bytes: 0,
            packets: 0,
            backlog: None,
            small_limit: channel.queue as u16,
            far_router,
            far_region,
            is_unreliable: channel.loss > 0.0,
        };
        if port.is_unreliable || channel.queue > u16::MAX.into() {
            port.backlog().limit = channel.queue;
            port.backlog().loss = port.is_unreliable.then(|| (channel.loss, random()));
        }
        port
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

    pub fn set_down(&mut self, down: bool) {
        self.is_unreliable = true;
        self.backlog().down = down;
    }

    /// Offers a packet at `now`, and returns when it reaches the far end.
    #[inline(always)]
    pub fn offer(&mut self, now: Time, bytes: u16) -> Result<Time, DropCause> {
        if self.is_unreliable && self.backlog().down {
            return Err(DropCause::LinkDown);
        }
        if self.busy_until < now {
            (self.busy_until, self.carry) = (now, 0);
        } else if self.busy_until > now && !self.admit(now) {
            return Err(DropCause::Queue);
        }
        let work = u64::from(bytes) * BIT_PICOS_PER_BYTE + self.carry;
        self.busy_until += Time::from_picos(work / self.bits_per_second);
        self.carry = work % self.bits_per_second;
        self.packets += 1;
        self.bytes += u64::from(bytes);
        if self.is_unreliable && self.loses() {
            return Err(DropCause::Loss);
        }
        Ok(self.busy_until + self.delay)
    }

    /// The queue discipline, drop-tail, for a packet that finds the wire busy. A transmission that
    /// ends at `now` has already freed its place.
    #[inline]
    fn admit(&mut self, now: Time) -> bool {
        let last_end = self.busy_until;
        let backlog = self.backlog();
        while backlog.ends.front().is_some_and(|&end| end <= now) {
            backlog.ends.pop_front();
        }
        let waiting = backlog.ends.len();
        if waiting >= backlog.limit as usize {
            backlog.queue_drops += 1;
            return false;
        }
        backlog.ends.push_back(last_end);
        true
    }

    fn loses(&mut self) -> bool {
        let backlog = self.backlog();
        let lost = backlog
            .loss
            .as_mut()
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
