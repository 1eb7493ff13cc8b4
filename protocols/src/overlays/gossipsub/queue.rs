//! The copies that wait for a busy connection. Control frames do not wait here, and so overtake them.

use std::collections::VecDeque;
use std::sync::Arc;

use overlaysim_units::Time;

use super::{CANCELLED, Context, EXPIRED, Frame, GossipSubAgent};
use crate::{BroadcastId, PeerId};

const CAPACITY: usize = 5_000;

/// Each copy, with the time after which it is not worth sending.
pub(super) type Queue = VecDeque<(Arc<Frame>, Time)>;

impl GossipSubAgent {
    pub(super) fn send_copy(
        &mut self,
        context: &mut Context<'_>,
        to: PeerId,
        frame: &Arc<Frame>,
        patience: Time,
    ) {
        let queue = self.queues.entry(to).or_default();
        if queue.len() < CAPACITY {
            queue.push_back((Arc::clone(frame), context.now() + patience));
        } else {
            context.count(EXPIRED, 1);
        }
        self.flush(context, to);
    }

    pub(super) fn cancel_copy(&mut self, context: &mut Context<'_>, to: PeerId, id: BroadcastId) {
        let Some(queue) = self.queues.get_mut(&to) else {
            return;
        };
        let is_it =
            |frame: &Frame| matches!(frame, Frame::Data(broadcast, _) if broadcast.id == id);
        if let Some(place) = queue.iter().position(|(frame, _)| is_it(frame)) {
            queue.remove(place);
            context.count(CANCELLED, 1);
        }
    }

    /// Writes copies while the connection has room.
    pub(super) fn flush(&mut self, context: &mut Context<'_>, to: PeerId) {
        let (Some(link), Some(queue)) = (self.neighbours.link(to), self.queues.get_mut(&to)) else {
            return;
        };
        while context.unsent(link) <= self.config.send_buffer.bytes() {
            match queue.pop_front() {
                Some((frame, expiry)) if context.now() <= expiry => context.write(link, frame),
                Some(_) => context.count(EXPIRED, 1),
                None => break,
            }
        }
        if queue.is_empty() {
            self.queues.remove(&to);
        } else {
            context.notify_when_sent(link);
        }
    }
}
