//! Life in a group: leaves report to the root, which ranks them in the cache list.

use std::sync::Arc;

use super::group::Root;
use super::message::{Report, RosaryMessage};
use super::term::{CacheList, Candidate};
use super::{Call, Context, RosaryAgent};
use crate::PeerId;

/// The leaf's part.
impl RosaryAgent {
    pub(super) fn report(&mut self, context: &mut Context<'_>) {
        let Some(group) = self.settled_group() else {
            return;
        };
        let term = group.term;
        if term.address() == context.me() {
            // The claim is from an earlier life of this peer.
            return self.elect(context);
        }
        let report = Report {
            term,
            leaf: self.me,
            version: (group.list.term == term).then_some(group.list.version),
            digests: self.digests(group),
        };
        let message = RosaryMessage::Report(Box::new(report));
        context.call(term.address(), message, Call::Report(term));
    }

    pub(super) fn on_cache_list(&mut self, context: &mut Context<'_>, list: Arc<CacheList>) {
        self.learn_term(context, list.term);
        if let Some(group) = self.group.as_mut().filter(|group| group.term == list.term) {
            group.list = list;
        }
    }

    /// The roots that any member can name, for a peer that cannot reach the rendezvous point.
    pub(super) fn on_ask_roots(&self, context: &mut Context<'_>) {
        match self.settled_group() {
            Some(group) => context.reply(RosaryMessage::Roots(vec![group.term])),
            None => context.refuse(),
        }
    }
}

/// The root's part.
impl RosaryAgent {
    pub(super) fn on_handshake(&mut self, context: &mut Context<'_>, newcomer: Candidate) {
        let has_room = |root: &Root| {
            root.members() < self.config.max_group || root.leaves.contains_key(&newcomer.address)
        };
        if self.root.as_deref().is_some_and(has_room) {
            self.enrol(context, newcomer, None);
        } else {
            context.refuse();
        }
    }

    pub(super) fn on_report(&mut self, context: &mut Context<'_>, report: &Report) {
        self.learn_term(context, report.term);
        let Some(term) = self.term().filter(|term| term.group == report.term.group) else {
            return context.refuse();
        };
        if self.root.is_some() {
            let version = report.version.filter(|_| report.term == term);
            self.enrol(context, report.leaf, version);
            if let Some(digests) = report.digests {
                self.compare_catalogues(context, report.leaf.address, digests);
            }
        } else if term > report.term {
            context.reply(RosaryMessage::NewRoot(term));
        } else {
            context.refuse();
        }
    }

    /// Notes that a leaf is alive, and replies with the cache list unless the leaf has it.
    fn enrol(&mut self, context: &mut Context<'_>, leaf: Candidate, version: Option<u32>) {
        let entry = (leaf, context.now());
        if let Some(root) = &mut self.root
            && root.leaves.insert(leaf.address, entry).is_none()
        {
            self.revise_cache_list();
        }
        if let Some(group) = &self.group
            && version != Some(group.list.version)
        {
            context.reply(RosaryMessage::CacheList(Arc::clone(&group.list)));
        }
    }

    pub(super) fn drop_leaf(&mut self, leaf: PeerId) {
        if let Some(root) = &mut self.root {
            root.leaves.remove(&leaf);
            self.revise_cache_list();
        }
    }

    pub(super) fn revise_cache_list(&mut self) {
        if let (Some(group), Some(root)) = (&mut self.group, &self.root) {
            let mut list = root.cache_list(group.term, &group.list);
            if list != *group.list {
                list.version = list.version.wrapping_add(1);
                group.list = Arc::new(list);
            }
        }
    }

    /// What a root does once in each report interval.
    pub(super) fn tend_group(&mut self, context: &mut Context<'_>) {
        let Some(root) = &mut self.root else {
            return;
        };
        let oldest = context.now() - self.config.report_lifetime();
        root.leaves.retain(|_, &mut (_, heard)| heard >= oldest);
        if context.now() >= root.since + self.config.join_timeout {
            root.inter.abandon_search();
        }
        self.revise_cache_list();
        self.register(context);
    }
}
