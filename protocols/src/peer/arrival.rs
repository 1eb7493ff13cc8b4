//! The end of a transfer. The first whole copy of an object serves all that wait for it at this
//! peer, the user's requests and the agent's pull alike, and the other fetches are aborted.

use overlaysim_sim::Context as Host;
use smallvec::{SmallVec, smallvec};

use super::core::Core;
use crate::TransferEvent;
use crate::harness::Record;
use crate::transfer::{Ending, Purpose, Transfer};

type Events = SmallVec<[TransferEvent; 2]>;

impl Core {
    /// Stores what a transfer brought, and returns what the agent should hear of it.
    pub fn on_transfer_ended(
        &mut self,
        host: &mut Host<'_>,
        transfer: Transfer,
        ending: Ending,
    ) -> Events {
        let Transfer { peer, object, .. } = transfer;
        smallvec![match (transfer.purpose, ending) {
            (Purpose::Download(number), Ending::Failed) => {
                self.on_download_failed(host, number);
                return Events::new();
            }
            (Purpose::Push, Ending::Failed) => TransferEvent::PushFailed { to: peer, object },
            (Purpose::Push, _) => TransferEvent::Pushed { to: peer, object },
            (_, Ending::Failed) => TransferEvent::PullFailed { from: peer, object },
            (_, Ending::AlreadyHere) => self.pulled(host, transfer),
            (_, Ending::Moved) => return self.on_arrival(host, transfer),
        }]
    }

    fn on_arrival(&mut self, host: &mut Host<'_>, transfer: Transfer) -> Events {
        let Transfer { peer, object, .. } = transfer;
        let mut events = Events::new();
        // A copy that reaches a peer that is asking for it is that peer's download.
        let is_download = self.deliver(host, &transfer);
        if !is_download {
            host.report(Record::Distributed(object.size.bytes()));
        }
        let overtaken = self.transfers.abort_fetches(host, object);
        let pull = (transfer.purpose == Purpose::Pull).then_some(transfer);
        events.extend(pull.or(overtaken).map(|pull| self.pulled(host, pull)));
        if transfer.purpose == Purpose::Receive {
            self.store.place(host, object);
            events.push(TransferEvent::Received { from: peer, object });
        }
        if is_download && self.setup.shares {
            self.store.keep(host, object);
            events.push(TransferEvent::Kept { object });
        }
        events
    }

    fn pulled(&mut self, host: &mut Host<'_>, pull: Transfer) -> TransferEvent {
        let Transfer { peer, object, .. } = pull;
        self.store.place(host, object);
        TransferEvent::Pulled { from: peer, object }
    }
}
