//! The end of a transfer. The first whole copy of an object serves all that wait for it at this
//! peer, the user's requests and the agent's pull alike, and the other fetches are aborted.

use overlaysim_sim::Context as Host;
use smallvec::{SmallVec, smallvec};

use super::core::Core;
use crate::TransferEvent;
use crate::content::Stowage;
use crate::record::Record;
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
            (_, Ending::NoRoom) => TransferEvent::Refused { from: peer, object },
            (_, Ending::AlreadyHere) => return self.place(host, transfer),
            (_, Ending::Moved) => return self.on_arrival(host, transfer),
        }]
    }

    fn on_arrival(&mut self, host: &mut Host<'_>, transfer: Transfer) -> Events {
        let (object, mut events) = (transfer.object, Events::new());
        // A copy that reaches a peer that is asking for it is that peer's download.
        let is_download = self.deliver(host, &transfer);
        if !is_download {
            host.report(Record::Distributed(object.size.bytes()));
        }
        let overtaken = self.transfers.abort_fetches(host, object);
        let pull = (transfer.purpose == Purpose::Pull).then_some(transfer);
        let pushed = (transfer.purpose == Purpose::Receive).then_some(transfer);
        for copy in pull.or(overtaken).into_iter().chain(pushed) {
            events.extend(self.place(host, copy));
        }
        if is_download && self.setup.shares {
            let stowage = self.store.keep(host, object);
            events.extend(evictions(&stowage));
            events.extend(stowage.is_stored.then_some(TransferEvent::Kept { object }));
        }
        events
    }

    /// Stores the copy of a pull, or of another peer's push.
    fn place(&mut self, host: &mut Host<'_>, transfer: Transfer) -> Events {
        let (from, object) = (transfer.peer, transfer.object);
        let stowage = self.store.place(host, object, transfer.displaces);
        let outcome = match transfer.purpose {
            _ if !stowage.is_stored => TransferEvent::Refused { from, object },
            Purpose::Receive => TransferEvent::Received { from, object },
            _ => TransferEvent::Pulled { from, object },
        };
        evictions(&stowage).chain([outcome]).collect()
    }
}

fn evictions(stowage: &Stowage) -> impl Iterator<Item = TransferEvent> {
    let evicted = stowage.evicted.iter();
    evicted.map(|&object| TransferEvent::Evicted { object })
}
