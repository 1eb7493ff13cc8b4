//! The life of a request, the same in every overlay: search, download, and fall back on the origin.

use overlaysim_sim::Context as Host;
use overlaysim_units::Time;

use super::Alarm;
use super::core::{Core, Errand};
use crate::range::RangeResult;
use crate::record::{Failure, Finding, Located, Record};
use crate::servers::Service;
use crate::transfer::{Purpose, STALL, Transfer};
use crate::{Answer, PeerId, QueryId, Request, Via};

/// Further answers kept in case a download fails.
const SPARE_ANSWERS: usize = 8;

#[derive(Debug, Clone, Copy)]
enum Stage {
    AwaitingJoin,
    Searching,
    /// The overlay has found this holder, and is copying the object nearer before it answers.
    AwaitingCopy(Finding),
    Downloading(Finding),
    AskingOrigin,
    DownloadingFromOrigin(Finding),
}

pub(crate) struct Search {
    request: Request,
    asked: Time,
    stage: Stage,
    deadline: Time,
    spares: Vec<Answer>,
}

impl Search {
    fn number(&self) -> u32 {
        self.request.query.number
    }

    fn wait(&mut self, host: &mut Host<'_>, stage: Stage, limit: Time) {
        (self.stage, self.deadline) = (stage, host.now() + limit);
        Alarm::Request(self.number()).set(host, limit);
    }

    /// Ends it with the object that `transfer` has brought, whose bytes count for this request.
    /// `via` stands unless it has had an answer. Returns the one that stands.
    fn end_with(self, host: &mut Host<'_>, transfer: &Transfer, via: Via) -> Via {
        let (number, now) = (self.number(), host.now());
        let finding = match self.stage {
            Stage::Downloading(finding) | Stage::DownloadingFromOrigin(finding) => finding,
            stage => {
                let finding = match stage {
                    Stage::AwaitingCopy(finding) => Finding {
                        time: now,
                        ..finding
                    },
                    _ => found_now(host, Answer::new(transfer.peer, via, 0)),
                };
                host.report(Record::Supplied { number, finding });
                finding
            }
        };
        let began = transfer.began.map(|began| began.min(finding.located.time));
        host.report(Record::Completed {
            number,
            bytes: transfer.object.size.bytes(),
            download: began.map(|began| now - began),
        });
        finding.answer.via
    }

    /// Ends it with a copy that this peer has fetched for another of its requests. If the origin
    /// sent that, the overlay has not served this request either.
    fn end_without_bytes(self, host: &mut Host<'_>, origin: Option<PeerId>) {
        let mut finding = match origin {
            Some(origin) => found_now(host, Answer::new(origin, Via::Origin, 1)),
            None => found_locally(host),
        };
        match self.stage {
            Stage::AwaitingCopy(earlier) => finding.located.time = earlier.located.time,
            Stage::Downloading(earlier) | Stage::DownloadingFromOrigin(earlier) => {
                (finding.time, finding.located.time) = (earlier.time, earlier.located.time);
            }
            _ => {}
        }
        complete_without_bytes(host, self.number(), finding);
    }
}

fn found_now(host: &Host<'_>, answer: Answer) -> Finding {
    let (time, holder) = (host.now(), answer.holder);
    let located = Located { time, holder };
    Finding {
        answer,
        time,
        located,
    }
}

fn found_locally(host: &Host<'_>) -> Finding {
    found_now(host, Answer::new(host.me(), Via::Local, 0))
}

fn complete_without_bytes(host: &mut Host<'_>, number: u32, finding: Finding) {
    host.report(Record::Supplied { number, finding });
    host.report(Record::Completed {
        number,
        bytes: 0,
        download: None,
    });
}

impl Core {
    /// Takes a request from the user, and returns it if the agent should have it now.
    pub fn request(&mut self, host: &mut Host<'_>, request: Request) -> Option<Request> {
        let number = request.query.number;
        if let Some(object) = request.object {
            if self.store.read(object.id) {
                complete_without_bytes(host, number, found_locally(host));
                return None;
            }
            host.report(Record::Wanted(object.size.bytes()));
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
            asked: host.now(),
            stage,
            deadline,
            spares: Vec::new(),
        });
        for_agent
    }

    pub fn abort_requests(&mut self, host: &mut Host<'_>) {
        for search in std::mem::take(&mut self.searches) {
            let number = search.number();
            host.report(Record::Aborted { number });
        }
    }

    pub fn next_request_after_join(&mut self) -> Option<Request> {
        let search = self
            .searches
            .iter_mut()
            .find(|search| matches!(search.stage, Stage::AwaitingJoin))?;
        search.stage = Stage::Searching;
        Some(search.request.clone())
    }

    fn find(&self, number: u32) -> Option<(usize, Stage)> {
        let index = self
            .searches
            .iter()
            .position(|search| search.number() == number)?;
        Some((index, self.searches[index].stage))
    }

    /// Most users await nothing at most times, and then take no room.
    fn take_search(&mut self, index: usize) -> Search {
        let search = self.searches.remove(index);
        if self.searches.is_empty() {
            self.searches.shrink_to_fit();
        }
        search
    }

    fn find_query(&self, query: QueryId) -> Option<(usize, Stage)> {
        assert_eq!(
            query.peer, self.setup.address,
            "a request is answered at the peer that made it"
        );
        self.find(query.number)
    }

    pub fn is_searching(&self, query: QueryId) -> bool {
        let found = self.find_query(query);
        matches!(found, Some((_, Stage::Searching | Stage::AwaitingCopy(_))))
    }

    pub fn located(&mut self, host: &mut Host<'_>, query: QueryId, answer: Answer) {
        let (index, finding) = match self.find_query(query) {
            Some((index, Stage::AwaitingCopy(known))) if known.answer.holder == answer.holder => {
                (index, known)
            }
            Some((index, Stage::Searching | Stage::AwaitingCopy(_))) => {
                (index, found_now(host, answer))
            }
            _ => return self.note_if_late(host, query),
        };
        self.searches[index].wait(host, Stage::AwaitingCopy(finding), STALL);
    }

    pub fn answer(
        &mut self,
        host: &mut Host<'_>,
        query: QueryId,
        answer: Answer,
        range: Option<Box<RangeResult>>,
    ) {
        match self.find_query(query) {
            Some((index, Stage::Searching | Stage::AwaitingCopy(_))) => {
                self.accept(host, index, answer, range)
            }
            Some((index, Stage::Downloading(_))) => {
                let spares = &mut self.searches[index].spares;
                let is_kept = spares.len() < SPARE_ANSWERS && !answer.calls_back;
                spares.extend(is_kept.then_some(answer));
            }
            _ => self.note_if_late(host, query),
        }
    }

    fn note_if_late(&mut self, host: &mut Host<'_>, query: QueryId) {
        if let Some(asked) = self.given_up.take(query.number) {
            host.report(Record::AnsweredLate(host.now() - asked));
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
        let (number, mut finding) = (search.number(), found_now(host, answer));
        if let Stage::AwaitingCopy(earlier) = search.stage {
            finding.located = earlier.located;
        }
        host.report(Record::Answered {
            number,
            finding,
            range,
        });
        let Some(object) = search.request.object else {
            self.take_search(index);
            return;
        };
        search.stage = match search.stage {
            Stage::AskingOrigin => Stage::DownloadingFromOrigin(finding),
            _ => Stage::Downloading(finding),
        };
        let download = Transfer::new(Purpose::Download(number), answer.holder, object);
        match answer.calls_back {
            true => self.transfers.await_call(host, number, download),
            false => self.transfers.start(host, download),
        }
    }

    pub fn not_found(&mut self, host: &mut Host<'_>, query: QueryId) {
        if let Some((index, Stage::Searching | Stage::AwaitingCopy(_))) = self.find_query(query) {
            self.fall_back(host, index, Failure::Miss);
        }
    }

    pub fn on_request_deadline(&mut self, host: &mut Host<'_>, number: u32) {
        match self.find(number) {
            Some((index, _)) if host.now() < self.searches[index].deadline => {}
            Some((index, Stage::AwaitingJoin | Stage::Searching | Stage::AwaitingCopy(_))) => {
                self.fall_back(host, index, Failure::Timeout)
            }
            Some((index, Stage::AskingOrigin)) => self.fail(host, index, Failure::Timeout),
            _ => {}
        }
    }

    /// The origin gets a timeout of its own.
    fn fall_back(&mut self, host: &mut Host<'_>, index: usize, failure: Failure) {
        let search = &mut self.searches[index];
        let number = search.number();
        if let Stage::Searching = search.stage {
            self.given_up.note(number, search.asked);
        }
        if search.request.object.is_none() || !self.setup.origin_fallback() {
            return self.fail(host, index, failure);
        }
        search.wait(host, Stage::AskingOrigin, self.setup.request_timeout());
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
        let number = self.take_search(index).number();
        host.report(Record::Failed { number, failure });
    }

    pub(super) fn on_download_failed(&mut self, host: &mut Host<'_>, number: u32) {
        let Some((index, stage)) = self.find(number) else {
            return;
        };
        let (holder, lost) = match stage {
            Stage::Downloading(found) => (found.answer.holder, host.now() - found.time),
            _ => (self.setup.origin(), Time::ZERO),
        };
        host.report(Record::DownloadFailed { holder, lost });
        let spares = &mut self.searches[index].spares;
        if let Stage::DownloadingFromOrigin(_) = stage {
            self.fail(host, index, Failure::Timeout);
        } else if spares.is_empty() {
            self.fall_back(host, index, Failure::Timeout);
        } else {
            let next = spares.remove(0);
            self.accept(host, index, next, None);
        }
    }

    /// Ends every request for the object that `transfer` has brought. Returns whether there was one.
    pub(super) fn deliver(&mut self, host: &mut Host<'_>, transfer: &Transfer) -> bool {
        let wants = |search: &Search| search.request.object == Some(transfer.object);
        let first = match transfer.purpose {
            Purpose::Download(number) => self.find(number).map(|(index, _)| index),
            _ => self.searches.iter().position(wants),
        };
        let Some(first) = first else {
            return false;
        };
        let via = match transfer.peer == self.setup.origin() {
            true => Via::Origin,
            false => Via::Overlay,
        };
        let via = self.take_search(first).end_with(host, transfer, via);
        let origin = (via == Via::Origin).then(|| self.setup.origin());
        for other in self.searches.extract_if(.., |search| wants(search)) {
            other.end_without_bytes(host, origin);
        }
        true
    }
}
