//! How lossy the network is, by what a peer sees of its own calls.

/// Of the last 64 calls. At 1% loss on each of ten links about 9 would be expected.
const HEAVY: u32 = 24;
const LIGHT: u32 = 12;

/// Whether each of the latest calls, in either direction, got through only at a later attempt. A
/// dead peer answers no attempt and a slow one answers the first, so neither passes for loss.
#[derive(Debug, Default)]
pub(super) struct Losses {
    latest: u64,
    is_heavy: bool,
}

impl Losses {
    #[inline]
    pub fn record(&mut self, was_lost: bool) {
        self.latest = self.latest << 1 | u64::from(was_lost);
        if was_lost || self.is_heavy {
            let threshold = if self.is_heavy { LIGHT } else { HEAVY };
            self.is_heavy = self.latest.count_ones() >= threshold;
        }
    }

    pub fn is_heavy(&self) -> bool {
        self.is_heavy
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loss_is_heavy_from_every_other_call_lost_until_it_has_all_but_ended() {
        let mut losses = Losses::default();
        let mut is_heavy_at = |one_in: u32| {
            (1..=100).for_each(|call| losses.record(call % one_in == 0));
            losses.is_heavy()
        };
        assert_eq!(
            [4, 2, 4, 10].map(&mut is_heavy_at),
            [false, true, true, false]
        );
    }
}
