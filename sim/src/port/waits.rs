//! The packets that have found their wire busy, at all ports together.
//!
//! A port needs to know who waits only when its queue may be full, which most never are. Until then,
//! noting a wait here costs no branch and no trip to memory.

use overlaysim_units::Time;

use super::{Port, Ties};

const LEAST_ROOM: usize = 512;
/// More take less memory at their ports.
const MOST_KEPT: usize = 4096;
/// After a clearing there is room for this many times the waits that go on.
const SLACK: usize = 4;

#[derive(Clone, Copy, Default)]
struct Wait {
    until: Time,
    port: u32,
}

#[derive(Default)]
pub(crate) struct Waits {
    /// The first `count` are in use, each port's in order.
    room: Vec<Wait>,
    count: usize,
}

impl Waits {
    /// Notes a wait at `port` if there `is_one`. Returns false if there is no room.
    #[inline(always)]
    pub(super) fn note(&mut self, is_one: bool, port: u32, until: Time) -> bool {
        let count = self.count;
        let Some(vacancy) = self.room.get_mut(count) else {
            return false;
        };
        *vacancy = Wait { until, port };
        self.count = count + usize::from(is_one);
        true
    }

    /// Gets ready for a packet that comes to `ports[index]` at `now`. None will come to any port
    /// before `earliest`.
    #[inline(always)]
    pub fn expect(
        &mut self,
        ports: &mut [Port],
        index: u32,
        now: Time,
        earliest: impl Fn() -> Time,
    ) {
        if ports[index as usize].becomes_crowded(now) {
            self.hand_over(ports, earliest());
        } else if self.count == self.room.len() {
            self.forget_before(earliest());
            if self.count > MOST_KEPT {
                self.hand_over(ports, earliest());
            }
            let room = LEAST_ROOM.max(SLACK * self.count);
            self.room.resize(room, Wait::default());
        }
    }

    /// Leaves each wait that goes on with its port.
    #[inline(never)]
    pub fn hand_over(&mut self, ports: &mut [Port], earliest: Time) {
        let over = self.forget_before(earliest);
        for wait in &self.room[..std::mem::take(&mut self.count)] {
            ports[wait.port as usize]
                .backlog()
                .remember(wait.until, over);
        }
    }

    /// Returns the time up to which waits no longer matter.
    #[inline(never)]
    fn forget_before(&mut self, earliest: Time) -> Time {
        let over = Ties::ArrivalFirst.freed_by(earliest);
        let (waits, mut kept) = (&mut self.room[..self.count], 0);
        for place in 0..waits.len() {
            let wait = waits[place];
            waits[kept] = wait;
            kept += usize::from(wait.until > over);
        }
        self.count = kept;
        over
    }
}
