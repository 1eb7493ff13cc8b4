//! The life of a request, the same in every overlay: search, download, and fall back on the origin.

use overlaysim_sim::Context as Host;
use overlaysim_units::Time;

use super::Alarm;
use super::core::{Core, Errand};
use crate::harness::{Failure, Record};
use crate::range::RangeResult;
use crate::servers::Service;
use crate::transfer::{Ending, Purpose, Transfer};
use crate::{Answer, Object, QueryId, Request, TransferEvent, Via};

/// Further answers kept in case a download fails.
const SPARE_ANSWERS: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    AwaitingJoin,
    Searching,
    Downloading,
    AskingOrigin,
    DownloadingFromOrigin,
}

pub(crate) struct Search {
    request: Request,
    stage: Stage,
    deadline: Time,
    spares: Vec<Answer>,
    /// Whether the overlay has copied the object to this very peer since it asked.
    has_arrived: bool,
}

impl Search {
    /// The overlay gave no answer, so a copy that it made here was not a download after all.
    fn disown_copy(&mut self, host: &mut Host<'_>) {
        if let (true, Some(object)) = (std::mem::take(&mut self.has_arrived), self.request.object) {
            host.report(Record::Distributed(object.size.bytes()));
        }
    }
}

impl Core {
    /// Takes a request from the user, and returns it if the agent should have it now.
    pub fn request(&mut self, host: &mut Host<'_>, request: Request) -> Option<Request> {
        let number = request.query.number;
        if request
            .object
            .is_some_and(|object| self.store.holds(object.id))
        {
            let answer = Answer::new(host.me(), Via::Local, 0);
            host.report(Record::Answered {
                number,
                answer,
                range: None,
            });
            host.report(Record::Completed { number, bytes: 0 });
            return None;
        }
        let timeout = self.setup.request_timeout();
        Alarm::Request(number).set(host, timeout);
        let for_agent = self.has_joined().then(|| request.clone());
        let stage = if for_agent.is_some() {
            Stage::Searching
        } else {
            Stage::AwaitingJoin
        };
        if self.searches.is_empty() {
            self.searches.reserve_exact(1);
        }
        let deadline = host.now() + timeout;
        self.searches.push(Search {
            request,
            stage,
            deadline,
            spares: Vec::new(),
            has_arrived: false,
        });
        for_agent
    }

    pub fn abort_requests(&mut self, host: &mut Host<'_>) {
        for mut search in std::mem::take(&mut self.searches) {
            search.disown_copy(host);
            host.report(Record::Aborted {
                number: search.request.query.number,
            });
        }
    }

    pub fn next_request_after_join(&mut self) -> Option<Request> {
        let search = self
            .searches
            .iter_mut()
            .find(|search| search.stage == Stage::AwaitingJoin)?;
        search.stage = Stage::Searching;
        Some(search.request.clone())
    }

    fn find(&self, number: u32) -> Option<(usize, Stage)> {
        let index = self
            .searches
            .iter()
            .position(|search| search.request.query.number == number)?;
        Some((index, self.searches[index].stage))
    }

    fn find_query(&self, query: QueryId) -> Option<(usize, Stage)> {
        assert_eq!(
            query.peer, self.setup.address,
            "a request is answered at the peer that made it"
        );
        self.find(query.number)
    }

    pub fn is_searching(&self, query: QueryId) -> bool {
        matches!(self.find_query(query), Some((_, Stage::Searching)))
    }

    pub fn answer(
        &mut self,
        host: &mut Host<'_>,
        query: QueryId,
        answer: Answer,
        range: Option<Box<RangeResult>>,
    ) {
        match self.find_query(query) {
            Some((index, Stage::Searching)) => self.accept(host, index, answer, range),
            Some((index, Stage::Downloading))
                if self.searches[index].spares.len() < SPARE_ANSWERS =>
            {
                self.searches[index].spares.push(answer);
            }
            _ => {}
        }
    }

    fn accept(
        &mut self,
        host: &mut Host<'_>,
        index: usize,
        answer: Answer,
        range: Option<Box<RangeResult>>,
    ) {
        let search = &mut self.searches[index];
        let number = search.request.query.number;
        host.report(Record::Answered {
            number,
            answer,
            range,
        });
        let Some(object) = search.request.object else {
            self.searches.remove(index);
            return;
        };
        if self.store.holds(object.id) {
            let bytes = if search.has_arrived {
                object.size.bytes()
            } else {
                0
            };
            return self.complete(host, index, object, bytes);
        }
        let is_origin = search.stage == Stage::AskingOrigin;
        search.stage = if is_origin {
            Stage::DownloadingFromOrigin
        } else {
            Stage::Downloading
        };
        let download = Transfer::new(Purpose::Download(number), answer.holder, object);
        self.transfers.start(host, download);
    }

    fn complete(&mut self, host: &mut Host<'_>, index: usize, object: Object, bytes: u64) {
        let number = self.searches.remove(index).request.query.number;
        host.report(Record::Completed { number, bytes });
        if self.setup.shares {
            self.store.keep(host, object);
        }
    }

    pub fn not_found(&mut self, host: &mut Host<'_>, query: QueryId) {
        if let Some((index, Stage::Searching)) = self.find_query(query) {
            self.fall_back(host, index, Failure::Miss);
        }
    }

    pub fn on_request_deadline(&mut self, host: &mut Host<'_>, number: u32) {
        match self.find(number) {
            Some((index, _)) if host.now() < self.searches[index].deadline => {}
            Some((index, Stage::AwaitingJoin | Stage::Searching)) => {
                self.fall_back(host, index, Failure::Timeout)
            }
            Some((index, Stage::AskingOrigin)) => self.fail(host, index, Failure::Timeout),
            _ => {}
        }
    }

    /// The origin gets a timeout of its own.
    fn fall_back(&mut self, host: &mut Host<'_>, index: usize, failure: Failure) {
        let search = &mut self.searches[index];
        search.disown_copy(host);
        if search.request.object.is_none() || !self.setup.origin_fallback() {
            return self.fail(host, index, failure);
        }
        let (number, timeout) = (search.request.query.number, self.setup.request_timeout());
        (search.stage, search.deadline) = (Stage::AskingOrigin, host.now() + timeout);
        Alarm::Request(number).set(host, timeout);
        self.ask_origin(host, number);
    }

    pub fn ask_origin(&mut self, host: &mut Host<'_>, number: u32) {
        if let Some((index, Stage::AskingOrigin)) = self.find(number) {
            let message = Service::Fallback(self.searches[index].request.query);
            self.call_server(host, self.setup.origin(), message, Errand::Fallback(number));
        }
    }

    pub fn on_origin_ready(&mut self, host: &mut Host<'_>, number: u32) {
        if let Some((index, Stage::AskingOrigin)) = self.find(number) {
            let answer = Answer::new(self.setup.origin(), Via::Origin, 1);
            self.accept(host, index, answer, None);
        }
    }

    fn fail(&mut self, host: &mut Host<'_>, index: usize, failure: Failure) {
        let number = self.searches.remove(index).request.query.number;
        host.report(Record::Failed { number, failure });
    }

    /// Stores what a transfer brought, and returns what the agent should hear of it.
    pub fn on_transfer_ended(
        &mut self,
        host: &mut Host<'_>,
        transfer: Transfer,
        ending: Ending,
    ) -> Option<TransferEvent> {
        let Transfer {
            purpose,
            peer,
            object,
        } = transfer;
        let event = match (purpose, ending) {
            (Purpose::Download(number), _) => {
                return self.on_download_ended(host, number, object, ending);
            }
            (Purpose::Push, Ending::Failed) => {
                return Some(TransferEvent::PushFailed { to: peer, object });
            }
            (Purpose::Push, _) => return Some(TransferEvent::Pushed { to: peer, object }),
            (_, Ending::Failed) => return Some(TransferEvent::PullFailed { from: peer, object }),
            (Purpose::Pull, _) => TransferEvent::Pulled { from: peer, object },
            (Purpose::Receive, _) => TransferEvent::Received { from: peer, object },
        };
        if ending == Ending::Moved {
            // A copy that reaches a peer that is asking for it is that peer's download.
            let awaits = |search: &&mut Search| {
                search.request.object == Some(object)
                    && search.stage == Stage::Searching
                    && !search.has_arrived
            };
            match self.searches.iter_mut().find(awaits) {
                Some(search) => search.has_arrived = true,
                None => host.report(Record::Distributed(object.size.bytes())),
            }
        }
        self.store.place(host, object);
        Some(event)
    }

    fn on_download_ended(
        &mut self,
        host: &mut Host<'_>,
        number: u32,
        object: Object,
        ending: Ending,
    ) -> Option<TransferEvent> {
        let (index, stage) = self.find(number)?;
        let spares = &mut self.searches[index].spares;
        if ending != Ending::Failed {
            self.complete(host, index, object, object.size.bytes());
            return self.setup.shares.then_some(TransferEvent::Kept { object });
        }
        host.report(Record::DownloadFailed);
        if stage == Stage::DownloadingFromOrigin {
            self.fail(host, index, Failure::Timeout);
        } else if spares.is_empty() {
            self.fall_back(host, index, Failure::Timeout);
        } else {
            let next = spares.remove(0);
            self.accept(host, index, next, None);
        }
        None
    }
}
