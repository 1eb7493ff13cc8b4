//! RFC 5681: a segment more each round trip, and half after a loss.

use super::{Controller, Progress};

#[derive(Debug)]
pub(super) struct NewReno;

impl Controller for NewReno {
    fn boxed_clone(&self) -> Box<dyn Controller> {
        Box::new(Self)
    }

    fn grows_unused(&self) -> bool {
        true
    }

    fn growth(&mut self, window: u64, segment: u64, _: &Progress) -> u64 {
        (segment * segment / window).max(1)
    }

    fn on_loss(&mut self, _: u64, in_flight: u64) -> u64 {
        in_flight / 2
    }
}
