//! Range searches: route to the low end, and walk successors to the high end.

use std::sync::Arc;

use overlaysim_units::Time;

use super::message::Message;
use super::payload::{Matches, Search};
use super::routing::{MOST_SETBACKS, PAUSE};
use super::slice::{Key, Span};
use super::steer::{Bracket, Course};
use super::{Call, Context, MagicSquareAgent, Timer};
use crate::overlays::forks::Trail;
use crate::range::{RangeQuery, RangeResult};
use crate::{Answer, PeerId, QueryId};

/// A search is repeated after a third of the user's timeout with no progress, or this if it is less.
const LONGEST_SILENCE: Time = Time::from_secs(5);

/// A search of this peer's own user.
#[derive(Debug)]
pub struct Searching {
    /// As it was first sent.
    search: Search,
    /// The keys that no answer has covered, in order.
    missing: Vec<Span>,
    items: Vec<u32>,
    visited: Vec<PeerId>,
    /// From the holder of the low end.
    answer: Answer,
    has_advanced: bool,
    /// When its user gives up, at the latest.
    deadline: Time,
}

fn longest_silence(context: &Context<'_>) -> Time {
    let third = context.setup().request_timeout().scaled(1.0 / 3.0);
    third.min(LONGEST_SILENCE)
}

impl MagicSquareAgent {
    pub(super) fn search(
        &mut self,
        context: &mut Context<'_>,
        query: QueryId,
        wanted: Arc<RangeQuery>,
    ) {
        let Some(index) = self.index_of(wanted.searched.property()) else {
            return context.not_found(query);
        };
        let rest = Span::of_values(wanted.searched.ordinals());
        self.searches.push(Searching {
            search: Search {
                query,
                index,
                wanted,
                rest,
                bracket: Bracket::default(),
                hops: 0,
                setbacks: 0,
                trail: Trail::default(),
            },
            missing: Vec::from_iter((rest.start < rest.end).then_some(rest)),
            items: Vec::new(),
            visited: Vec::new(),
            answer: Answer::overlay(query.peer, 0),
            has_advanced: false,
            deadline: context.now() + context.setup().request_timeout(),
        });
        self.finish_if_covered(context, self.searches.len() - 1);
        self.repeat_search(context, query);
    }

    fn find_search(&self, query: QueryId) -> Option<usize> {
        let mut searches = self.searches.iter();
        searches.position(|searching| searching.search.query == query)
    }

    /// Asks for what is missing, unless answers are still coming in.
    pub(super) fn repeat_search(&mut self, context: &mut Context<'_>, query: QueryId) {
        let Some(place) = self.find_search(query) else {
            return;
        };
        if !context.is_searching(query) {
            self.searches.remove(place);
            return;
        }
        let silence = longest_silence(context);
        context.set_timer(silence, Timer::RepeatSearch(query));
        let searching = &mut self.searches[place];
        let is_hopeless =
            context.is_loss_heavy() && context.now() + silence / 2 > searching.deadline;
        if std::mem::take(&mut searching.has_advanced) || is_hopeless {
            return;
        }
        let search = searching.search.clone();
        for rest in searching.missing.clone() {
            let search = search.clone();
            self.advance_search(context, Box::new(Search { rest, ..search }));
        }
    }

    pub(super) fn on_search(&mut self, context: &mut Context<'_>, mut search: Box<Search>) {
        search.hops += 1;
        let stage = (search.query, search.rest.start);
        if self.search_forks.admit(stage, search.trail, context.now()) {
            self.advance_search(context, search);
        }
    }

    pub(super) fn fork_search(&mut self, search: &mut Search, now: Time) {
        let stage = (search.query, search.rest.start);
        self.search_forks.fork(stage, &mut search.trail, now);
    }

    fn advance_search(&mut self, context: &mut Context<'_>, mut search: Box<Search>) {
        // Under heavy loss every search is repeated, and its earlier copies would wander on beside it.
        let patience = match context.is_loss_heavy() {
            true => longest_silence(context),
            false => context.setup().request_timeout(),
        };
        if search.trail.is_overdue(context.now(), patience) {
            return;
        }
        search.trail.begin(context.now());
        match self.steer(search.index, search.rest.start, search.bracket) {
            Course::Here => {
                search.rest.start = self.serve(context, &search);
                (search.bracket, search.setbacks) = (Bracket::default(), 0);
                if search.rest.start < search.rest.end {
                    self.advance_search(context, search);
                }
            }
            Course::Forward(next, bracket) => {
                search.bracket = bracket;
                context.call(next, Message::Search(search), Call::Forward);
            }
            Course::Blocked => {
                context.set_timer(PAUSE, Timer::Resume(Box::new(Message::Search(search))));
            }
        }
    }

    pub(super) fn resume_search(&mut self, context: &mut Context<'_>, mut search: Box<Search>) {
        search.bracket = Bracket::default();
        search.setbacks += 1;
        if search.setbacks <= MOST_SETBACKS {
            self.advance_search(context, search);
        }
    }

    /// Answers for this peer's slice, and returns the first key beyond it.
    fn serve(&mut self, context: &mut Context<'_>, search: &Search) -> Key {
        let own = &self.indexes[search.index];
        let end = search.rest.end.min(own.slice.span().end);
        let searched = Span::new(search.rest.start, end);
        let entries = own.entries.within(searched);
        let found = entries.filter(|(_, item)| search.wanted.matches(item));
        let matches = Box::new(Matches {
            query: search.query,
            searched,
            items: found.map(|(key, _)| key.item).collect(),
            hops: search.hops,
        });
        self.searches_served += 1;
        self.ship(context, search.query.peer, Message::Matches(matches));
        end
    }

    pub(super) fn on_matches(&mut self, context: &mut Context<'_>, from: PeerId, matches: Matches) {
        let Some(place) = self.find_search(matches.query) else {
            return;
        };
        let (searching, searched) = (&mut self.searches[place], matches.searched);
        if searched.start == searching.search.rest.start {
            searching.answer = Answer::overlay(from, matches.hops);
        }
        let gaps = searching.missing.iter();
        let missing: Vec<Span> = gaps.flat_map(|gap| gap.without(searched)).collect();
        searching.has_advanced |= missing != searching.missing;
        searching.missing = missing;
        searching.items.extend(matches.items);
        searching.visited.push(from);
        self.finish_if_covered(context, place);
    }

    fn finish_if_covered(&mut self, context: &mut Context<'_>, place: usize) {
        if !self.searches[place].missing.is_empty() {
            return;
        }
        let mut ended = self.searches.remove(place);
        ended.items.sort_unstable();
        ended.items.dedup();
        ended.visited.sort_unstable();
        ended.visited.dedup();
        let result = RangeResult::new(ended.items, ended.visited.len() as u32);
        context.answer_range(ended.search.query, ended.answer, result);
    }
}
