//! What a sender knows from selective acknowledgements, and what it concludes (RFC 6675).

use std::ops::Range;

use super::congestion::DUPLICATE_THRESHOLD;
use super::ranges::Ranges;

#[derive(Debug)]
pub(super) struct Scoreboard {
    segment: u64,
    /// The first byte that is not acknowledged cumulatively.
    first: u64,
    /// What has arrived beyond `first`. A receiver here never discards it, so it outlives a timeout.
    arrived: Ranges,
    /// Every hole below this is lost: IsLost.
    lost_until: u64,
    /// Every hole below this has been sent again: HighRxt.
    resent_until: u64,
    /// The bytes of those holes.
    resent: u64,
    /// A rescue is allowed once `first` has passed this: RescueRxt.
    pub rescue_after: u64,
}

impl Scoreboard {
    pub fn new(segment: u64, first: u64) -> Self {
        Self {
            segment,
            first,
            arrived: Ranges::default(),
            lost_until: first,
            resent_until: first,
            resent: 0,
            rescue_after: u64::MAX,
        }
    }

    /// Whether nothing has arrived out of order.
    pub fn is_empty(&self) -> bool {
        self.arrived.is_empty()
    }

    pub fn has_arrived(&self, number: u64) -> bool {
        self.arrived.containing(number).is_some()
    }

    pub fn first_is_lost(&self) -> bool {
        self.first < self.lost_until
    }

    pub fn first_is_resent(&self) -> bool {
        self.first < self.resent_until
    }

    /// Takes in a cumulative acknowledgement of new data.
    pub fn acknowledge(&mut self, first: u64) {
        let filled = self.first..first.min(self.resent_until);
        self.resent -= self.arrived.missing(filled);
        self.arrived.remove_below(first);
        self.first = first;
        self.lost_until = self.lost_until.max(first);
        self.resent_until = self.resent_until.max(first);
    }

    /// Takes in the blocks of a SACK option, and returns whether they told anything new.
    pub fn update(&mut self, blocks: &[Range<u64>]) -> bool {
        let mut is_news = false;
        for block in blocks {
            let block = block.start.max(self.first)..block.end;
            if self.arrived.missing(block.clone()) > 0 {
                let filled = block.start..block.end.min(self.resent_until);
                self.resent -= self.arrived.missing(filled);
                self.arrived.insert(block);
                is_news = true;
            }
        }
        self.lost_until = self.lost_until.max(self.overtaken_until());
        is_news
    }

    /// A hole is lost once three separate blocks, or more than two segments, have arrived above it.
    fn overtaken_until(&self) -> u64 {
        let (threshold, mut bytes) = (u64::from(DUPLICATE_THRESHOLD), 0);
        let mut blocks = self.arrived.highest_first().zip(1..);
        let found = blocks.find(|&(block, count)| {
            bytes += block.end - block.start;
            count == threshold || bytes > (threshold - 1) * self.segment
        });
        found.map_or(self.first, |(block, _)| block.start)
    }

    /// Takes all that was sent and has not arrived for lost, retransmissions too.
    pub fn on_timeout(&mut self, highest_sent: u64) {
        self.lost_until = highest_sent;
        (self.resent_until, self.resent) = (self.first, 0);
        self.rescue_after = u64::MAX;
    }

    /// Takes back what [`Self::on_timeout`] concluded.
    pub fn undo_timeout(&mut self) {
        self.lost_until = self.overtaken_until();
    }

    /// The bytes thought to be in the network: SetPipe.
    pub fn pipe(&self, highest_sent: u64) -> u64 {
        self.arrived.missing(self.lost_until..highest_sent) + self.resent
    }

    /// The first hole that is lost and has not been sent again: rule 1 of NextSeg.
    pub fn lost_hole(&self) -> Option<Range<u64>> {
        self.arrived.first_gap(self.resent_until..self.lost_until)
    }

    /// The first hole that has not been sent again, lost or not: rule 3.
    pub fn any_hole(&self) -> Option<Range<u64>> {
        let highest = self.arrived.highest_first().next()?;
        self.arrived.first_gap(self.resent_until..highest.start)
    }

    /// The last bytes that have not arrived, if a rescue is allowed: rule 4.
    pub fn rescue(&self, highest_sent: u64) -> Option<Range<u64>> {
        let mut blocks = self.arrived.highest_first().peekable();
        let top = blocks.next_if(|block| block.end == highest_sent);
        let end = top.map_or(highest_sent, |block| block.start);
        let start = blocks.next().map_or(self.first, |block| block.end);
        (self.first > self.rescue_after && start < end).then_some(start..end)
    }

    /// Notes that the start of a hole from rule 1 or 3 has been sent again.
    pub fn on_resent(&mut self, range: &Range<u64>) {
        self.resent += range.end - range.start;
        self.resent_until = range.end;
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    const SEGMENT: u64 = 4;
    const SENT: u64 = 120;

    /// IsLost of RFC 6675, section 4, byte by byte.
    fn is_lost(arrived: &[bool], byte: u64) -> bool {
        let above = &arrived[byte as usize..];
        let blocks = above.windows(2).filter(|pair| !pair[0] && pair[1]).count();
        blocks >= 3 || above.iter().filter(|&&is| is).count() as u64 > 2 * SEGMENT
    }

    #[test]
    fn it_agrees_with_the_rfc_worked_byte_by_byte() {
        let random = &mut overlaysim_units::random::stream(1, "scoreboard", 0);
        for _ in 0..300 {
            let mut board = Scoreboard::new(SEGMENT, 0);
            let (mut arrived, mut lost) = ([false; SENT as usize], [false; SENT as usize]);
            let (mut first, mut resent_until) = (0, 0);
            while first < SENT {
                let start = random.random_range(first..SENT);
                let block = start..SENT.min(start + random.random_range(1..=SEGMENT));
                let is_news = block.clone().any(|byte| !arrived[byte as usize]);
                arrived[block.start as usize..block.end as usize].fill(true);
                if start == first {
                    first = (first..SENT)
                        .find(|&b| !arrived[b as usize])
                        .unwrap_or(SENT);
                    board.acknowledge(first);
                } else {
                    assert_eq!(board.update(&[block]), is_news);
                }
                let holes = || (first..SENT).filter(|&byte| !arrived[byte as usize]);
                holes().for_each(|byte| lost[byte as usize] |= is_lost(&arrived, byte));
                let in_network =
                    |b: u64| u64::from(!lost[b as usize]) + u64::from(b < resent_until);
                assert_eq!(board.pipe(SENT), holes().map(in_network).sum::<u64>());
                let next = holes().find(|&byte| byte >= resent_until && lost[byte as usize]);
                assert_eq!(board.lost_hole().map(|hole| hole.start), next);
                if let Some(hole) = board.lost_hole().filter(|_| random.random_bool(0.3)) {
                    resent_until = hole.end.min(hole.start + SEGMENT);
                    board.on_resent(&(hole.start..resent_until));
                }
            }
        }
    }
}
