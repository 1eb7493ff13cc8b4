//! Chord's own rule: one distinct finger each period, in turn.

use super::{Level, Refresh, Table};

#[derive(Debug)]
pub(super) struct Periodic {
    turn: u32,
}

impl Periodic {
    pub(super) fn new(turn: u32) -> Self {
        Self { turn }
    }
}

/// The levels beyond the successor list that need a lookup of their own, the nearest first.
pub(super) fn distinct_levels(table: &Table) -> impl Iterator<Item = Level> {
    let levels = table.reach().farther().rev();
    levels.filter(|&level| !table.fingers.is_repeat(table.me().id, level))
}

impl Refresh for Periodic {
    fn on_period(&mut self, table: &Table) -> Option<Level> {
        let count = distinct_levels(table).count() as u32;
        self.turn = self.turn.wrapping_add(1).checked_rem(count)?;
        distinct_levels(table).nth(self.turn as usize)
    }

    fn is_periodic(&self) -> bool {
        true
    }
}
