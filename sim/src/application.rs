//! What runs on a host, above the transport.

use std::any::Any;

use overlaysim_units::Time;

use crate::{ConnectionId, Context, Message, PeerId};

/// What a TCP connection tells its application.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum StreamEvent<'a> {
    /// The handshake is complete, at either end.
    Opened,
    /// This many more bytes have arrived in order.
    Bytes(u64),
    /// The last byte of a message has arrived in order.
    Message(&'a dyn Message),
    /// The other end closed the connection, after all that it sent had arrived.
    Closed,
    /// The connection was reset, or timed out.
    Failed,
    /// All that was written has been sent once. See [`Context::notify_when_sent`].
    Sent,
}

/// A state machine that is told of events and acts through a [`Context`].
///
/// While its host is powered off it hears only commands.
#[allow(unused_variables)]
pub trait Application: Any + Send {
    /// Called once, at time zero. The host starts powered on.
    fn on_boot(&mut self, context: &mut Context<'_>) {}

    /// A command scheduled from outside the network has fallen due.
    fn on_command(&mut self, context: &mut Context<'_>, command: Box<dyn Any + Send>) {}

    /// A timer has expired.
    fn on_timer(&mut self, context: &mut Context<'_>, token: u64) {}

    /// Every packet of a datagram has arrived.
    fn on_datagram(&mut self, context: &mut Context<'_>, from: PeerId, message: Box<dyn Message>) {}

    /// A datagram is about to arrive, so that what it will need may be fetched. It changes nothing.
    #[doc(hidden)]
    fn expect_datagram(&self) {}

    /// A packet that carries only the time of its sending has arrived.
    fn on_stamp(&mut self, context: &mut Context<'_>, sent: Time) {}

    /// Something has happened on a connection with `peer`.
    fn on_stream(
        &mut self,
        context: &mut Context<'_>,
        connection: ConnectionId,
        peer: PeerId,
        event: StreamEvent<'_>,
    ) {
    }
}
