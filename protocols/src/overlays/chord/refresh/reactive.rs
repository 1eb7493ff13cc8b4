//! Reactive Chord: every request renews the finger whose interval starts last before its key.

use super::{Demand, Level, Refresh, Table};

#[derive(Debug)]
pub(super) struct Reactive;

impl Refresh for Reactive {
    fn on_request(&mut self, table: &Table, demand: Demand) -> Option<Level> {
        let level = table.level_of(demand.key);
        (level < table.reach()).then_some(level)
    }
}
